"""The rupture velocity that a source really has, which need not be its rupture's common one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.notices import Notice
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Front, Rupture
from ruptinv.source.slip_model import SlipModel, window_moments

NOTHING_TO_SCAN = Notice(
    "nothing_to_scan",
    "every segment has a rupture velocity of its own, so the list of velocities was not scanned: "
    "remove a segment's own velocity to scan it",
)
_SAME_SLOPE = 0.02  # Given times within this share of the front's slope count as the front's.


@dataclass(frozen=True, eq=False)
class FrontSpeed:
    """One figure for the speed of a front, and what it stands for.

    Attributes
    ----------
    velocity : float
        In m/s. A mean is harmonic and by area, so that it keeps the travel times.
    segments : ndarray, shape (segment,)
        The same for each segment; NaN where given times do not grow with distance.
    basis : str
        "uniform" if the whole front has that speed; "common" if the segments with no speed of
        their own have it; "mean" if it is a mean of different speeds; and "fitted" if it is a mean
        of the slopes of given rupture times.
    """

    velocity: float
    segments: Floats
    basis: str


def _mean(speeds: Floats, area: Floats) -> float:
    """Return the harmonic mean, which is exact if all are alike."""
    if np.ptp(speeds) == 0:
        return float(speeds[0])
    return float(1 / np.average(1 / speeds, weights=area))


def _has_own_speed(fault: Fault, rupture: Rupture) -> Floats:
    """Mark each subfault whose segment ignores the common velocity."""
    return np.isin(fault.segment_index, list(rupture.segment_velocity))


def front_speed(fault: Fault, rupture: Rupture) -> FrontSpeed:
    """Return the speed with which a rupture's front crosses a fault."""
    numbers = range(len(fault.segments))
    by_segment = np.array([rupture.segment_velocity.get(i, rupture.velocity) for i in numbers])
    speeds = by_segment[fault.segment_index].astype(float)
    if rupture.speed_factor is not None:
        speeds *= rupture.speed_factor
    members = [fault.segment_index == number for number in numbers]
    segments = np.array([_mean(speeds[inside], fault.area[inside]) for inside in members])
    if np.ptp(speeds) == 0:
        return FrontSpeed(float(speeds[0]), segments, "uniform")
    if rupture.speed_factor is None and not _has_own_speed(fault, rupture).all():
        return FrontSpeed(rupture.velocity, segments, "common")
    return FrontSpeed(_mean(speeds, fault.area), segments, "mean")


def segment_slowness(source: SlipModel, times: Floats) -> Floats:
    """Fit each segment's slope in s/m of times (..., subfault) against the front's path.

    The fit is weighted by moment. It is NaN where the slip lies at one distance, or there is none.
    """
    fault = source.fault
    moments = window_moments(source).sum(axis=1)
    uniform = replace(
        source.rupture, delay=0.0, segment_delay={}, segment_velocity={}, speed_factor=None
    )
    path = uniform.velocity * Front(fault, uniform)(fault.segment_index, fault.cells.centre)
    slopes = np.full((*times.shape[:-1], len(fault.segments)), np.nan)
    for segment in range(len(fault.segments)):
        weights = moments * (fault.segment_index == segment)
        if weights.any() and np.ptp(path[weights > 0]) > 1:
            centred = path - np.average(path, weights=weights)
            slopes[..., segment] = times @ (weights * centred) / (weights @ centred**2)
    return slopes


def source_speed(source: SlipModel) -> FrontSpeed:
    """Return the speed of a timed source's front, or that of its rupture times if given."""
    fault = source.fault
    front = front_speed(fault, source.rupture)
    if np.ptp(source.history.time_shift) < 1e-9:
        return front
    arrival = Front(fault, source.rupture)(fault.segment_index, fault.cells.centre)
    expected, given = segment_slowness(source, np.array([arrival, source.rupture_time]))
    differs = np.abs(given - expected) > _SAME_SLOPE * np.abs(expected)
    if not differs.any():
        return front
    fitted = np.divide(1, given, out=np.full(len(given), np.nan), where=given > 0)
    segments = np.where(differs, fitted, front.segments)
    known = np.isfinite(segments)
    if not known.any():
        return FrontSpeed(np.nan, segments, "fitted")
    area = np.bincount(fault.segment_index, fault.area)
    return FrontSpeed(_mean(segments[known], area[known]), segments, "fitted")


def trial_ruptures(
    fault: Fault, rupture: Rupture, velocities: Sequence[float] | Floats
) -> tuple[list[Rupture], list[str]]:
    """Return the rupture at each of the velocities, slowest first, and any warning.

    If no segment takes the common velocity there is one trial, which has the segments' mean.
    """
    speeds = np.unique(velocities).tolist()
    if not _has_own_speed(fault, rupture).all():
        return [replace(rupture, velocity=float(speed)) for speed in speeds], []
    only = replace(rupture, velocity=front_speed(fault, rupture).velocity)
    if len(speeds) > 1:
        return [only], [NOTHING_TO_SCAN]
    return [only], []
