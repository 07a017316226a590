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


class Posterior(ABC):
    """The prior's energy is x' precision x / 2 - pull' x. The last `rough` variables are rough."""

    precision: Floats
    pull: Floats
    rough: int

    @abstractmethod
    def misfit(self, x: Floats) -> float:
        """Minus the log of the likelihood."""

    @abstractmethod
    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """An approximate Hessian of that, and its gradient."""

    def prior(self, x: Floats) -> float:
        return float(x @ (self.precision @ x / 2 - self.pull))

    def energy(self, x: Floats) -> float:
        return self.misfit(x) + self.prior(x)

    def quadratic(self, x: Floats) -> tuple[Floats, Floats]:
        """The precision and the pull of the Gaussian that touches the posterior at x."""
        hessian, gradient = self.slopes(x)
        return self.precision + hessian, self.pull + hessian @ x - gradient

    def step(self, x: Floats, random: np.random.Generator, shortest: float) -> Floats:
        """One rough variable moves, by `shortest` to twice its prior's standard deviation."""
        i, trial = len(x) - 1 - random.integers(self.rough), x.copy()
        size = np.exp(random.uniform(np.log(shortest), np.log(2))) / np.sqrt(self.precision[i, i])
        trial[i] = abs(x[i] + size * random.standard_normal())
        return trial

    def minimum(self, x: Floats) -> Floats:
        """The nearest."""
        return descend(
            *(self.energy, lambda at: nnls(*self.quadratic(at), at) - at, x, 0 * x),
            damping=1.0, tolerance=0.0, most_steps=8, progress=lambda _: None,
        ).x  # fmt: skip

    def search(self, random: np.random.Generator, stop: Stop) -> Floats:
        """A start: the rough variables are annealed from a draw, and then all are fitted."""
        x = nnls(self.precision, self.pull)
        if self.rough:
            spread, tried = np.diag(self.precision)[-self.rough :] ** -0.5, []
            for _ in range(8):
                trial = x.copy()
                trial[-self.rough :] = np.abs(
                    x[-self.rough :] + spread * random.normal(size=self.rough)
                )
                tried.append(misfit := self.misfit(trial))
            x, hottest = trial, max(float(np.std(tried)), 1)
            for heat in np.geomspace(hottest, hottest / 100, _COOLING).repeat(2 * self.rough):
                if stop[0]:
                    return x
                value = self.misfit(trial := self.step(x, random, 0.05))
                if (value - misfit) / max(heat, 1) + self.prior(trial) - self.prior(
                    x
                ) < random.exponential():
                    x, misfit = trial, value
        return self.minimum(x)


@dataclass(eq=False)
class Chain:
    """All of a chain's state. Its steps do not depend on how they are cut into runs."""

    random: np.random.Generator
    anchor: Floats  # where the approximation touches
    path: list[Floats]
    angle: float = 1.0
    accepted: int = 0
    _gaussian: tuple[Floats, Floats, Floats, Floats] | None = field(default=None, repr=False)

    def _swing(self, posterior: Posterior, x: Floats) -> tuple[Floats, float]:
        """A proposal, and the change of the approximation's energy."""
        if self._gaussian is None:
            precision, pull = posterior.quadratic(self.anchor)
            root = np.linalg.inv(np.linalg.cholesky(precision))
            self._gaussian = precision, root, (covariance := root.T @ root), covariance @ pull
        precision, root, covariance, mean = self._gaussian
        trial, velocity = x.copy(), self.random.standard_normal(len(x)) @ root
        time = self.angle * self.random.uniform(0.6, 1.2)
        if not kernels().swing(mean, covariance, trial, velocity, time, 1000 * len(x)):
            return x, -np.inf
        return trial, float((trial - x) @ precision @ ((trial + x) / 2 - mean))

    def advance(self, posterior: Posterior, until: int, warmup: int, stop: Stop) -> None:
        """Lengthen the path, whose first entry is the start, to `until` steps."""
        x, random = self.path[-1], self.random
        energy = posterior.energy(x)
        while (done := len(self.path)) <= until and not stop[0]:
            if done < 0.8 * warmup and done % _REFRESH == 0:
                self.anchor, self._gaussian = np.mean(self.path[-_REFRESH:], axis=0), None
            trial, expected = self._swing(posterior, x)
            excess = (value := posterior.energy(trial)) - energy - expected
            if excess < random.exponential():
                x, energy, self.accepted = trial, value, self.accepted + (done > warmup)
            if done <= warmup:
                chance = np.exp(-max(excess, 0))
                self.angle = float(min(self.angle * np.exp((chance - _ACCEPTED) / 8), 1.6))
            if posterior.rough:
                value = posterior.energy(trial := posterior.step(x, random, 3e-3))
                if value - energy < random.exponential():
                    x, energy = trial, value
            self.path.append(x)
