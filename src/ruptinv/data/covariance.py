"""The covariance of the errors of synthetic seismograms (Cohee, 1995, section 4.4)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruptcore.internal.checks import Floats, InputError, one_of, place, positive, vector
from ruptinv.data.processing import DERIVATIVES, Processing
from ruptinv.notices import Notice

# No pattern of error counts as smaller than this share of the station's largest. Without a floor,
# the little that the filter leaves outside its band would be raised to full weight.
_FLOOR = 0.05
_LEAST_VARIANCE = 1e-3  # nor as smaller than this share of the mean station's
_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class TheoryCovariance:
    """Errors that are correlated in time and between components, but not between stations.

    The covariance of two samples at a station is that of their components times the correlation
    at their lag (Cohee, 1995, section 4.4).

    Parameters
    ----------
    band : (float, float)
        The pass band in Hz for which it holds.
    fit : str
        The quantity for which it holds: "displacement", "velocity" or "acceleration".
    stations : mapping from str to ndarray, shape (3, 3)
        By name, the covariance of the up, north and east errors, summed over the window, as a share
        of the station's signal power. Its trace is the share unexplained.
    dt : float
        The interval in s between the lags of `correlation`.
    correlation : ndarray, shape (lag,)
        The errors' autocorrelation at lags of 0, dt, 2 dt and so on.
    """

    band: tuple[float, float]
    fit: str
    stations: Mapping[str, Floats]
    dt: float
    correlation: Floats

    def __post_init__(self) -> None:
        one_of("fit", self.fit, DERIVATIVES)
        positive("dt", self.dt)
        if len(vector("band", self.band)) != 2:
            raise InputError("band must be two corners in Hz")
        correlation = vector("correlation", self.correlation)
        if abs(correlation[0] - 1) > _ROUNDING or np.abs(correlation).max() > 1 + _ROUNDING:
            raise InputError("correlation must start at 1 and stay between -1 and 1")
        if not self.stations:
            raise InputError("the covariance has no station: give at least one")
        matrices = {name: _checked(name, matrix) for name, matrix in self.stations.items()}
        object.__setattr__(self, "correlation", correlation)
        object.__setattr__(self, "stations", matrices)

    @cached_property
    def _mean_variance(self) -> float:
        """The variance of one component, on average over the stations."""
        return float(np.mean([np.trace(matrix) for matrix in self.stations.values()]) / 3)


def _checked(name: str, given: Floats) -> Floats:
    """Return a station's matrix as an array, if it can be a covariance."""
    with place(f"station {name}"):
        matrix = np.array(given, dtype=float)
        if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
            raise InputError("the covariance must be 3 rows of 3 finite numbers")
        size = np.trace(matrix)
        asymmetry = np.abs(matrix - matrix.T).max()
        least_variance = np.linalg.eigvalsh(matrix)[0]
        if size <= 0 or max(asymmetry, -least_variance) > _ROUNDING * size:
            raise InputError("the covariance must be symmetric, with no negative variance")
        return matrix


def require_matching_band(covariance: TheoryCovariance, processing: Processing) -> None:
    """Refuse a covariance that was found for another band or quantity."""
    if covariance.fit != processing.fit or not np.allclose(covariance.band, processing.band):
        raise InputError(
            f"the covariance is for {covariance.fit} at "
            f"{covariance.band[0]:g}-{covariance.band[1]:g} Hz, but "
            f"{processing.fit} at {processing.band[0]:g}-{processing.band[1]:g} Hz is fitted: "
            "calibrate again with these settings"
        )


def uncovered_stations(covariance: TheoryCovariance, names: Collection[str]) -> list[str]:
    """Return a warning if it has no entry for some of these stations, and otherwise none."""
    missing = ", ".join(sorted(set(names) - set(covariance.stations)))
    if not missing:
        return []
    text = f"the covariance has no entry for {missing}: the mean of the others is used"
    return [Notice("no_covariance", text)]


def whitening_matrix(
    covariance: TheoryCovariance, name: str, axes: Floats, times: Sequence[Floats]
) -> Floats:
    """Return the inverse root of a station's covariance, scaled to be about 1 on average.

    It acts on traces laid end to end. `axes` holds their unit vectors (up, north, east) as rows,
    and `times` the times of each one's samples in s.
    """
    mean_variance = covariance._mean_variance
    of_components = covariance.stations.get(name, mean_variance * np.eye(3))
    between_traces = axes @ of_components @ axes.T / mean_variance

    correlation = covariance.correlation
    time = np.concatenate(times)
    lags = covariance.dt * np.arange(len(correlation))
    in_time = np.interp(np.abs(time[:, None] - time), lags, correlation, right=0)
    # Filtered samples repeat each other this many times.
    repeats = (2 * correlation @ correlation - 1) * covariance.dt / (time[1] - time[0])
    in_time /= max(repeats, 1)

    trace_of_sample = np.repeat(np.arange(len(times)), [len(each) for each in times])
    between_samples = between_traces[np.ix_(trace_of_sample, trace_of_sample)] * in_time
    variances, patterns = np.linalg.eigh(between_samples)
    variances = np.maximum(variances, 0) + max(_FLOOR * variances[-1], _LEAST_VARIANCE)
    return (patterns / np.sqrt(variances)) @ patterns.T
