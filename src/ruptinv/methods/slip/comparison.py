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


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two slip models side by side. Pairs are (first, second).

    Attributes:
        slip: the second's, averaged over each subfault of the first; zero where it has no fault.
        correlation: of that with the first's slip, weighted by area; NaN if either is uniform.
        overlap: the share of the first's area that lies across from the second's fault.
        moments: in N m; None where a file gives no rigidity.
        centroids: latitude, longitude and depth in m, weighted by slip times area.
        centroid_distance: in m.
    """

    slip: Floats
    correlation: float
    overlap: float
    moments: tuple[float | None, float | None]
    centroids: tuple[tuple[float, float, float], tuple[float, float, float]]
    centroid_distance: float


def resampled(other: RuptureModel, fault: Fault) -> tuple[Floats, Floats]:
    """The slip across from each subfault of `fault`, and the share of it that has any there."""
    theirs = other.fault
    side = int(
        np.clip(
            2 * np.sqrt(fault.area.max() / theirs.area.min()), 4, max(np.sqrt(1e6 / len(fault)), 2)
        )
    )
    grid = (np.arange(side) + 0.5) / side
    ours = np.reshape(
        [p.at(grid * p.length, grid[:, None] * p.width) for p in fault.cells.patches], (-1, 3)
    )
    north, east, _ = theirs.cells.frame.project(*fault.cells.frame.locate(*ours[:, :2].T))
    places = np.column_stack([north, east, ours[:, 2]])
    slip, nearest = (
        np.zeros(len(places)),
        np.full(len(places), reach := _REACH * np.sqrt(theirs.area.sum())),
    )
    for plane, values in zip(theirs.cells.planes, theirs.grids(other.slip), strict=True):
        offset = places - plane.corner
        shares = offset @ np.transpose([plane.down / plane.width, plane.along / plane.length])
        gap = np.abs(offset @ np.cross(plane.along, plane.down))
        better = ((shares >= 0) & (shares < 1)).all(axis=1) & (gap < nearest)
        row, column = (shares[better] * values.shape).astype(int).T
        slip[better], nearest[better] = values[row, column], gap[better]
    return slip.reshape(len(fault), -1).mean(axis=1), (nearest < reach).reshape(
        len(fault), -1
    ).mean(axis=1)


def _centroid(model: RuptureModel) -> tuple[float, float, float]:
    fault = model.fault
    north, east, depth = np.average(fault.cells.centre, axis=0, weights=model.slip * fault.area)
    latitude, longitude = fault.cells.frame.locate(north, east)
    return float(latitude), float(longitude), float(depth)


def compare_slip(first: SlipModel | RuptureModel, second: SlipModel | RuptureModel) -> Comparison:
    """Compare on the first's subfaults. Each place takes the slip of the nearest plane across."""
    one, other = exported(first), exported(second)
    if not (one.slip.any() and other.slip.any()):
        raise InputError("a slip is zero everywhere, so there is nothing to compare: give some")
    (slip, covered), area = resampled(other, one.fault), one.fault.area
    if not covered.any():
        raise InputError("the two faults lie apart: give models of the same earthquake and plane")
    covariance = np.cov([one.slip, slip], aweights=area, ddof=0)
    varied = all(np.ptp(each) > 1e-9 * each.max() for each in (one.slip, slip))
    centroids = _centroid(one), _centroid(other)
    places = np.array([[*one.fault.cells.frame.project(*at[:2])[:2], at[2]] for at in centroids])
    return Comparison(
        slip,
        float(covariance[0, 1] / np.sqrt(np.diag(covariance).prod())) if varied else np.nan,
        float(np.average(covered, weights=area)),
        (one.moment, other.moment),
        centroids,
        float(np.linalg.norm(places[0] - places[1])),
    )
