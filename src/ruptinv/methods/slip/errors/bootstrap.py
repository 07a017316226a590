"""Error bars: the solution is found again for many plausible changes of what it rests on.

Each replicate draws three things.

- Stations, with replacement. To first order, counting a station twice adds the pull of its residual
  once more. The residual is the one it would have if it were left out, since a fit hides the rest.
- Errors of the velocity model.
- Roughness that the regularisation would suppress, as strong as that which the records resolve.

All three change only the right-hand side, so the replicates share one matrix.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import linalg, sparse, special

from ruptcore.internal.checks import Floats, InputError, count, within
from ruptinv.methods.slip.errors.layers import LayerErrors
from ruptinv.predict.records import Observations
from ruptinv.solvers.nearby import nearby_solutions
from ruptinv.solvers.resampling import shortened_if_wide

SIGMAS = float(special.ndtri(0.95))  # to either side, for 90 %
FEWEST_STATIONS = 4
UNFINISHED = (
    "the replicates for the error bars did not converge, so the bars may be too small: raise the "
    "smoothing"
)
_SLACK = 0.05  # bounds the left-out residual of a station that alone decides something


def checked_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}: give a whole number, zero or more")
    return seed


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    """How error bars are made.

    Args:
        replicates: how many times the solution is found again.
        seed: of the random draws.
        model_error: the standard deviation of the velocity model's speeds, as a share of them.
    """

    replicates: int = 200
    seed: int = 0
    model_error: float = 0.03

    def __post_init__(self) -> None:
        within("replicates", count("replicates", self.replicates), 20, 10_000, "replicates")
        checked_seed(self.seed)
        within("model_error", self.model_error, 0, 0.2, "(a share, not per cent)")


DEFAULT_BOOTSTRAP = Bootstrap()


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard deviations, 90 % intervals, and the replicates that they come from.

    Attributes:
        slip_std: one value a subfault, in m. The slip's interval is 1.645 of these to either side.
        moment_interval: in N m.
        velocity_interval: in m/s, if the rupture velocity was scanned. It cannot pass the scan.
        slips, moments: one row or value a replicate.
    """

    slip_std: Floats
    moment_interval: tuple[float, float]
    velocity_interval: tuple[float, float] | None
    slips: Floats
    moments: Floats


def spread(replicates: Floats, estimate: Floats | float) -> Floats:
    """The rms distance from the estimate, which also counts a shift of all replicates."""
    return np.sqrt(np.mean((replicates - estimate) ** 2, axis=0))


def interval(replicates: Floats, estimate: float) -> tuple[float, float]:
    """For a positive quantity: 90 %, from the scatter of its logarithm.

    If the replicates lie above the estimate, as non-negative slip makes moments do, the estimate is
    likely to lie above the truth. So their shift widens the other side.
    """
    logs = np.log(np.maximum(replicates / estimate, 0.01))
    below, above = (SIGMAS * np.hypot(logs.std(), max(sign * logs.mean(), 0)) for sign in (1, -1))
    return estimate * float(np.exp(-below)), estimate * float(np.exp(above))


def too_few(observations: Observations) -> list[str]:
    """A warning, if the stations are too few to show their scatter."""
    stations = len(observations.stations)
    return [
        f"error bars need at least {FEWEST_STATIONS} stations and there are {stations}, so they "
        "may be far too small"
    ] * (stations < FEWEST_STATIONS)


@contextmanager
def or_warning(failures: list[str]) -> Iterator[None]:
    """A solution is worth having even if its error bars cannot be made."""
    try:
        yield
    except np.linalg.LinAlgError:
        failures.append("the system is too ill-conditioned for error bars: raise the smoothing")
    except InputError as error:
        failures.append(f"there are no error bars: {error}")


class Draws:
    """The random part of every replicate.

    Attributes:
        extra: how many more times than once each site counts, as (replicate, site).
        layers: each error of the velocity model in standard deviations, as (replicate, error).
    """

    def __init__(
        self, observations: Observations, errors: LayerErrors, settings: Bootstrap
    ) -> None:
        self._observations, self._errors = observations, errors
        self._random = np.random.default_rng(settings.seed)
        n, size = len(observations.stations), settings.replicates
        counts = self._random.multinomial(n, np.full(n, 1 / n), size)
        # The scatter of few stations is itself uncertain: Student's t in place of the Gaussian.
        wider = special.stdtrit(max(n - 1, 2), 0.95) / SIGMAS
        owners = [observations.stations[site.station] for site in observations.sites]
        self.extra = wider * (counts - 1)[:, owners]
        self.layers = self._random.standard_normal((size, len(errors.moment)))

    def moments(self, found: Floats) -> Floats:
        """Moments that were found, corrected for the rigidity of each replicate's true layers."""
        return found / np.exp(self.layers @ np.log1p(self._errors.moment))

    def misfits(self, predicted: Sequence[Floats]) -> Floats:
        """In each replicate, the misfit of fixed synthetics, less what all synthetics share."""
        sites = self._observations.sites
        residuals = [site.data - own for site, own in zip(sites, predicted, strict=True)]
        pairs = zip(self._errors.waves, residuals, strict=True)
        shared = np.sum([waves @ residual for waves, residual in pairs], axis=0)
        return (1 + self.extra) @ [r @ r for r in residuals] + 2 * self.layers @ shared

    def solutions(
        self,
        total: Floats,
        x: Floats,
        gradient: Floats,
        rows: Iterable[tuple[Floats, Floats]],
        prior: sparse.csr_array | Floats,
        variance: Callable[[float], float],
        more: Floats | float = 0.0,
    ) -> tuple[Floats, bool]:
        """The replicates of x >= 0, and whether they converged. `total` is destroyed.

        Args:
            total, gradient: the regularised A'A, and the gradient of half the objective at x.
            rows: each site's kernel (unknown, sample) and its residual.
            prior: the regularising rows.
            variance: that of each of those rows, given how many unknowns the records resolve.
            more: a further change of the right-hand side, for each replicate.
        """
        free, size = np.flatnonzero(x > 0), len(self.extra)
        block = total[np.ix_(free, free)]
        diagonal = np.diag(block).copy()
        block.flat[:: len(free) + 1] *= 1 + 1e-10
        factor = linalg.cholesky(block.T, lower=True, overwrite_a=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        stiffness = 3 * len(free) / (np.einsum("ij,ij->j", inverse, inverse) @ diagonal)
        own, shared, resolved = [], np.zeros((self.layers.shape[1], len(x))), 0.0
        for site, changes in zip(rows, self._errors.waves, strict=True):
            kernel, residual, waves = shortened_if_wide(*site, changes)
            influence = linalg.blas.dtrmm(1.0, inverse, kernel[free].T, side=1, lower=1, trans_a=1)
            resolved += float(np.sum(influence**2))
            own.append(kernel @ _left_out(influence, residual))
            shared += waves @ kernel.T
        del block, factor, inverse
        unseen = self._random.standard_normal((size, prior.shape[0])) @ prior
        pulls = self.extra @ own + self.layers @ shared + more
        pulls += np.sqrt(variance(max(resolved, 1))) * unseen
        return nearby_solutions(total, x, gradient, pulls, float(np.clip(stiffness, 1e-7, 1)))


def _left_out(influence: Floats, residual: Floats) -> Floats:
    """(I - V V')^-1 r: the residual of rows that are left out, V V' being their hat matrix."""
    samples, free = influence.shape
    influence = influence * np.sqrt(1 - _SLACK)
    if samples <= free:
        return np.linalg.solve(np.eye(samples) - influence @ influence.T, residual)
    inner = np.linalg.solve(np.eye(free) - influence.T @ influence, residual @ influence)
    return residual + influence @ inner
