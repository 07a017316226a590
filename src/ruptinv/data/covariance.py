"""The covariance of the errors of synthetic seismograms (Cohee, 1995, section 4.4)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruptcore.internal.checks import Floats, InputError, one_of, place, positive, vector
from ruptinv.data.processing import DERIVATIVES, Processing

# No pattern of error counts as smaller than this share of the station's largest. Without a floor,
# the little that the filter leaves outside its band would be raised to full weight.
_FLOOR = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class TheoryCovariance:
    """Errors that are correlated in time and between components, but not between stations.

    Args:
        band, fit: the pass band in Hz and the quantity for which it holds.
        stations: by name, the 3 x 3 covariance of the up, north and east errors, summed over the
            window, as a share of the station's signal power. Its trace is the share unexplained.
        dt, correlation: the errors' autocorrelation at lags of 0, dt, 2 dt and so on.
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
        if abs(correlation[0] - 1) > 1e-6 or np.abs(correlation).max() > 1 + 1e-6:
            raise InputError("correlation must start at 1 and stay between -1 and 1")
        if not self.stations:
            raise InputError("the covariance has no station: give at least one")
        matrices = {name: _checked(name, matrix) for name, matrix in self.stations.items()}
        object.__setattr__(self, "correlation", correlation)
        object.__setattr__(self, "stations", matrices)

    @cached_property
    def _mean(self) -> Floats:
        return np.mean([np.trace(matrix) for matrix in self.stations.values()]) * np.eye(3) / 3


def _checked(name: str, given: Floats) -> Floats:
    with place(f"station {name}"):
        matrix = np.array(given, dtype=float)
        if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
            raise InputError("the covariance must be 3 rows of 3 finite numbers")
        size = np.trace(matrix)
        skew = np.abs(matrix - matrix.T).max()
        if size <= 0 or max(skew, -np.linalg.eigvalsh(matrix)[0]) > 1e-6 * size:
            raise InputError("the covariance must be symmetric, with no negative variance")
        return matrix


def require_matching_band(covariance: TheoryCovariance, processing: Processing) -> None:
    if covariance.fit != processing.fit or not np.allclose(covariance.band, processing.band):
        raise InputError(
            f"the covariance is for {covariance.fit} at "
            f"{covariance.band[0]:g}-{covariance.band[1]:g} Hz, but "
            f"{processing.fit} at {processing.band[0]:g}-{processing.band[1]:g} Hz is fitted: "
            "calibrate again with these settings"
        )


def uncovered_stations(covariance: TheoryCovariance, names: Collection[str]) -> list[str]:
    """A warning, if there are stations that it does not cover."""
    missing = ", ".join(sorted({*names} - {*covariance.stations}))
    return [f"the covariance has no entry for {missing}: the mean of the others is used"] * bool(
        missing
    )


def whitening_matrix(
    covariance: TheoryCovariance, name: str, axes: Floats, times: Sequence[Floats]
) -> Floats:
    """The inverse root, for traces along `axes` laid end to end. It is about 1 on average."""
    between = (
        axes @ covariance.stations.get(name, covariance._mean) @ axes.T / covariance._mean[0, 0]
    )
    trace = np.repeat(np.arange(len(times)), [len(time) for time in times])
    time, lags = np.concatenate(times), covariance.dt * np.arange(len(covariance.correlation))
    in_time = np.interp(np.abs(time[:, None] - time), lags, covariance.correlation, right=0)
    # Filtered samples repeat each other this many times.
    in_time /= max(
        (2 * covariance.correlation @ covariance.correlation - 1)
        * covariance.dt
        / (time[1] - time[0]),
        1,
    )
    values, vectors = np.linalg.eigh(between[np.ix_(trace, trace)] * in_time)
    values = np.maximum(values, 0) + max(_FLOOR * values[-1], 1e-3)
    return (vectors / np.sqrt(values)) @ vectors.T
