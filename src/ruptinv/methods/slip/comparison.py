"""How alike two slip models are, on faults that need not be the same."""

from dataclasses import dataclass

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.formats.ruptures.exchange import exported
from ruptinv.source.fault import Fault
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.slip_model import SlipModel

_REACH = 0.25  # how far off a plane still counts, as a share of the root of its fault's area
_MOST_POINTS = 1e6  # at which one slip is looked up


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two slip models side by side, as `compare_slip` returns them. Pairs are (first, second).

    Attributes
    ----------
    slip : ndarray, shape (subfault,)
        The second's in m, averaged over each subfault of the first; zero where it has no fault.
    correlation : float
        Of that with the first's slip, weighted by area; NaN if either is uniform.
    overlap : float
        The share of the first's area that lies across from the second's fault.
    moments : pair of float or None
        In N m; None where a file gives no rigidity.
    centroids : pair of (latitude, longitude, depth)
        Weighted by slip times area, with the depth in m.
    centroid_distance : float
        In m.
    """

    slip: Floats
    correlation: float
    overlap: float
    moments: tuple[float | None, float | None]
    centroids: tuple[tuple[float, float, float], tuple[float, float, float]]
    centroid_distance: float


def _points_in_frame_of(fault: Fault, other: Fault) -> Floats:
    """An even grid on each subfault, fine beside the other's subfaults, in the other's frame."""
    wanted = 2 * np.sqrt(fault.area.max() / other.area.min())
    affordable = max(np.sqrt(_MOST_POINTS / len(fault)), 2)
    per_side = int(np.clip(wanted, 4, affordable))
    points = fault.cells.quadrature(per_side, "midpoint").position
    latitude, longitude = fault.cells.frame.locate(*points[:, :2].T)
    north, east, _ = other.cells.frame.project(latitude, longitude)
    return np.column_stack([north, east, points[:, 2]])


def resampled(other: RuptureModel, fault: Fault) -> tuple[Floats, Floats]:
    """The slip across from each subfault of `fault`, and the share of it that has any there."""
    points = _points_in_frame_of(fault, other.fault)
    reach = _REACH * np.sqrt(other.fault.area.sum())
    slip = np.zeros(len(points))
    least_gap = np.full(len(points), reach)
    for plane, grid in zip(other.fault.cells.planes, other.fault.grids(other.slip), strict=True):
        offset = points - plane.corner
        shares = offset @ np.transpose([plane.down / plane.width, plane.along / plane.length])
        gap = np.abs(offset @ np.cross(plane.along, plane.down))
        nearer = ((shares >= 0) & (shares < 1)).all(axis=1) & (gap < least_gap)
        row, column = (shares[nearer] * grid.shape).astype(int).T
        slip[nearer] = grid[row, column]
        least_gap[nearer] = gap[nearer]
    covered = least_gap < reach
    return slip.reshape(len(fault), -1).mean(axis=1), covered.reshape(len(fault), -1).mean(axis=1)


def _centroid(model: RuptureModel) -> tuple[float, float, float]:
    fault = model.fault
    north, east, depth = np.average(fault.cells.centre, axis=0, weights=model.slip * fault.area)
    latitude, longitude = fault.cells.frame.locate(north, east)
    return float(latitude), float(longitude), float(depth)


def _correlation(first: Floats, second: Floats, area: Floats) -> float:
    if not all(np.ptp(slip) > 1e-9 * slip.max() for slip in (first, second)):
        return np.nan
    covariance = np.cov([first, second], aweights=area, ddof=0)
    return float(covariance[0, 1] / np.sqrt(np.diag(covariance).prod()))


def compare_slip(first: SlipModel | RuptureModel, second: SlipModel | RuptureModel) -> Comparison:
    """Compare two slip models on the subfaults of the first.

    Parameters
    ----------
    first, second : SlipModel or RuptureModel
        Their faults may differ. Each place on the first takes the slip of the nearest plane of the
        second that lies across from it.

    Returns
    -------
    Comparison
        Their correlation, moments and centroids.
    """
    one = exported(first)
    other = exported(second)
    if not (one.slip.any() and other.slip.any()):
        raise InputError("a slip is zero everywhere, so there is nothing to compare: give some")
    slip, covered = resampled(other, one.fault)
    if not covered.any():
        raise InputError("the two faults lie apart: give models of the same earthquake and plane")
    centroids = _centroid(one), _centroid(other)
    latitude, longitude, depth = np.transpose(centroids)
    north, east, _ = one.fault.cells.frame.project(latitude, longitude)
    return Comparison(
        slip=slip,
        correlation=_correlation(one.slip, slip, one.fault.area),
        overlap=float(np.average(covered, weights=one.fault.area)),
        moments=(one.moment, other.moment),
        centroids=centroids,
        centroid_distance=float(np.linalg.norm(np.diff([north, east, depth]))),
    )
