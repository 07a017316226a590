"""The size of a trial plane: it grows where slip meets an edge, and shrinks where there is none."""

import math
from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.search.placement import FreePlane

_AT_AN_EDGE = 0.3  # of the largest row's or column's slip: an edge with more is moved out
_NONE = 0.12  # of the same: those at an end with less are cut off
_GROWTH = 0.3  # of the extent of the slip, by which an edge is moved out
_FEWEST = 3  # rows or columns


def _span(profile: Floats, places: Floats) -> tuple[float, float]:
    """The ends in m that a row of subfaults should have, from its slip at those places."""
    order = np.argsort(places)
    places = places[order]
    profile = profile[order] / profile.max()
    size = places[1] - places[0]
    slipping = places[profile >= _NONE]
    growth = _GROWTH * (np.ptp(slipping) + size)
    ends = []
    for side, end in ((-1, 0), (1, -1)):
        if profile[end] > _AT_AN_EDGE:
            margin = size / 2 + growth
        else:
            margin = size / 2 if profile[end] >= _NONE else size
        ends.append(float(slipping[end] + side * margin))
    # The hypocentre stays on the fault.
    return min(ends[0], -size / 2), max(ends[1], size / 2)


def cut_into(plane: FreePlane, subfaults: int, finest: float = 0.0) -> FreePlane:
    """The same plane in about so many square subfaults, which are no smaller than `finest` m."""
    extent = plane.extent
    length = extent.behind + extent.ahead
    width = plane.above + extent.below
    side = max(math.sqrt(length * width / subfaults), finest)
    rows = max(round(width / side), _FEWEST)
    columns = max(min(round(length / side), round(subfaults / rows)), _FEWEST)
    return replace(plane, extent=replace(extent, rows=rows, columns=columns))


def fitted_to(plane: FreePlane, slip: Floats) -> FreePlane:
    """The plane with the edges that its slip (subfault,) calls for. It is still to be cut."""
    if not slip.any():
        return plane
    grid = slip.reshape(plane.extent.rows, plane.extent.columns)
    down, along = plane.coordinates
    # Slip is squared, so that the low and wide slip which only fits noise counts for little.
    top, bottom = _span(np.sqrt(np.sum(grid**2, axis=1)), down)
    first, last = _span(np.sqrt(np.sum(grid**2, axis=0)), along)
    # A plane that is nearly at the ground stays there, whatever the depth and the dip become.
    is_at_ground = plane.to_the_ground + top < (down[1] - down[0]) / 2
    above = 1.3 * plane.to_the_ground if is_at_ground else -top
    return replace(
        plane, extent=replace(plane.extent, behind=-first, ahead=last, above=above, below=bottom)
    )
