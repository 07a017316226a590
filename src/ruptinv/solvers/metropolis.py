"""Metropolis sampling of non-negative variables with a Gaussian prior.

A random walk in hundreds of correlated variables, many of them near zero, hardly moves. So the main
proposal swings through a Gaussian that approximates the posterior, bouncing off zero, and
Metropolis's rule corrects for the approximation. The last few variables, in which the misfit has
many minima, also take random steps of all sizes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop
from ruptinv.solvers.gauss_newton import descend
from ruptinv.solvers.nnls import nnls

_REFRESH = 50  # steps of the warm-up between approximations
_COOLING = 150  # stages of the search
_ACCEPTED = 0.6  # the share of swings that the warm-up aims at
_WIDEST_ANGLE = 1.6  # radians of a swing: a quarter of a period forgets the start
_BOUNCES = 1000  # a variable, after which a swing is given up
_SHORTEST_SEARCH_STEP = 0.05  # of a rough variable, in standard deviations of its prior
_SHORTEST_CHAIN_STEP = 3e-3


class Posterior(ABC):
    """A density exp(-energy) of non-negative variables, whose energy is a misfit plus a prior's.

    Attributes
    ----------
    precision, pull : ndarray
        The prior's energy is x' precision x / 2 - pull' x.
    rough : int
        The number of variables, the last ones, in which the misfit has many minima.
    """

    precision: Floats
    pull: Floats
    rough: int

    @abstractmethod
    def misfit(self, x: Floats) -> float:
        """Return minus the log of the likelihood."""

    @abstractmethod
    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """Return an approximate Hessian of the misfit, and its gradient."""

    def prior(self, x: Floats) -> float:
        """Return the prior's energy."""
        return float(x @ (self.precision @ x / 2 - self.pull))

    def energy(self, x: Floats) -> float:
        """Return minus the log of the posterior, but for a constant."""
        return self.misfit(x) + self.prior(x)

    def quadratic(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the precision and the pull of the Gaussian that touches the posterior at x."""
        hessian, gradient = self.slopes(x)
        return self.precision + hessian, self.pull + hessian @ x - gradient

    def step(self, x: Floats, random: np.random.Generator, shortest: float) -> Floats:
        """Move one rough variable, by `shortest` to twice its prior's standard deviation."""
        index = len(x) - 1 - random.integers(self.rough)
        deviations = np.exp(random.uniform(np.log(shortest), np.log(2)))
        size = deviations / np.sqrt(self.precision[index, index])
        trial = x.copy()
        trial[index] = abs(x[index] + size * random.standard_normal())
        return trial

    def minimum(self, x: Floats) -> Floats:
        """Descend from x towards the nearest minimum of the energy, by a few Newton steps."""

        def newton_step(point: Floats) -> Floats:
            precision, pull = self.quadratic(point)
            return nnls(precision, pull, start=point) - point

        descent = descend(
            objective=self.energy,
            step=newton_step,
            start=x,
            floor=np.zeros_like(x),
            damping=1.0,
            tolerance=0.0,
            most_steps=8,
            progress=lambda _: None,
        )
        return descent.x

    def search(self, random: np.random.Generator, stop: Stop) -> Floats:
        """Find a start for a chain: anneal the rough variables from a draw, and then fit all."""
        x = nnls(self.precision, self.pull)
        if self.rough:
            x = self._annealed(x, random, stop)
            if stop[0]:
                return x
        return self.minimum(x)

    def _annealed(self, mode: Floats, random: np.random.Generator, stop: Stop) -> Floats:
        """Anneal the rough variables. The misfit's spread over the prior sets the first heat."""
        rough = slice(-self.rough, None)
        deviation = np.diag(self.precision)[rough] ** -0.5
        misfits = []
        for _ in range(8):
            x = mode.copy()
            x[rough] = np.abs(mode[rough] + deviation * random.normal(size=self.rough))
            misfits.append(self.misfit(x))
        misfit = misfits[-1]
        hottest = max(float(np.std(misfits)), 1)
        for heat in np.geomspace(hottest, hottest / 100, _COOLING).repeat(2 * self.rough):
            if stop[0]:
                break
            trial = self.step(x, random, _SHORTEST_SEARCH_STEP)
            trial_misfit = self.misfit(trial)
            rise = (trial_misfit - misfit) / max(heat, 1) + self.prior(trial) - self.prior(x)
            if _accepts(rise, random):
                x = trial
                misfit = trial_misfit
        return x


def _accepts(rise: float, random: np.random.Generator) -> bool:
    """Apply Metropolis's rule: accept a rise of energy with the chance exp(-rise)."""
    return rise < random.exponential()


@dataclass(frozen=True, eq=False)
class _Gaussian:
    """An approximation of the posterior. Its covariance is root' root."""

    precision: Floats
    root: Floats
    covariance: Floats
    mean: Floats

    @classmethod
    def touching(cls, posterior: Posterior, anchor: Floats) -> "_Gaussian":
        precision, pull = posterior.quadratic(anchor)
        root = np.linalg.inv(np.linalg.cholesky(precision))
        covariance = root.T @ root
        return cls(precision=precision, root=root, covariance=covariance, mean=covariance @ pull)


@dataclass(eq=False)
class Chain:
    """All of a chain's state. Its steps do not depend on how they are cut into runs.

    Attributes
    ----------
    random : numpy.random.Generator
        The chain's own stream of random numbers.
    anchor : ndarray, shape (variable,)
        Where the approximating Gaussian touches the posterior.
    path : list of ndarray
        The start, and the place after each step.
    angle : float
        The typical length of a swing in radians, which the warm-up tunes.
    accepted : int
        The number of swings accepted after the warm-up.
    """

    random: np.random.Generator
    anchor: Floats
    path: list[Floats]
    angle: float = 1.0
    accepted: int = 0
    _gaussian: _Gaussian | None = field(default=None, repr=False)

    def _swing(self, gaussian: _Gaussian, x: Floats) -> tuple[Floats, float]:
        """Return a proposal, and the change of the approximation's energy."""
        trial = x.copy()
        velocity = self.random.standard_normal(len(x)) @ gaussian.root
        time = self.angle * self.random.uniform(0.6, 1.2)
        most_bounces = _BOUNCES * len(x)
        swing = kernels().swing
        if not swing(gaussian.mean, gaussian.covariance, trial, velocity, time, most_bounces):
            return x, -np.inf
        return trial, float((trial - x) @ gaussian.precision @ ((trial + x) / 2 - gaussian.mean))

    def _tune(self, excess: float) -> None:
        """Lengthen the swings if this one's chance was above the aim, and else shorten them."""
        chance = np.exp(-max(excess, 0))
        self.angle = float(min(self.angle * np.exp((chance - _ACCEPTED) / 8), _WIDEST_ANGLE))

    def advance(self, posterior: Posterior, until: int, warmup: int, stop: Stop) -> None:
        """Lengthen the path, whose first entry is the start, to `until` steps."""
        x = self.path[-1]
        energy = posterior.energy(x)
        while len(self.path) <= until and not stop[0]:
            number = len(self.path)
            if number < 0.8 * warmup and number % _REFRESH == 0:
                self.anchor = np.mean(self.path[-_REFRESH:], axis=0)
                self._gaussian = None
            if self._gaussian is None:
                self._gaussian = _Gaussian.touching(posterior, self.anchor)

            trial, expected_rise = self._swing(self._gaussian, x)
            trial_energy = posterior.energy(trial)
            excess = trial_energy - energy - expected_rise
            if _accepts(excess, self.random):
                x = trial
                energy = trial_energy
                if number > warmup:
                    self.accepted += 1
            if number <= warmup:
                self._tune(excess)

            if posterior.rough:
                trial = posterior.step(x, self.random, _SHORTEST_CHAIN_STEP)
                trial_energy = posterior.energy(trial)
                if _accepts(trial_energy - energy, self.random):
                    x = trial
                    energy = trial_energy
            self.path.append(x)
