"""The buried edges of a fault: those that meet neither the ground nor another segment."""

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.source.fault import Fault

SIDES = "top", "bottom", "first", "far"  # The last two are the ends along strike.


def buried_sides(fault: Fault) -> list[set[str]]:
    """Return, for each segment, those of its `SIDES` that are buried."""
    mesh = fault.cells.neighbours
    owners = fault.segment_index[mesh.pairs]
    joins = mesh.pairs[owners[:, 0] != owners[:, 1]]
    numbers = np.arange(len(fault))
    result = []
    for joined, at_ground in zip(
        fault.grids(np.isin(numbers, joins)),
        fault.grids(np.isin(numbers, mesh.surface)),
        strict=True,
    ):
        cells = joined[0], joined[-1], joined[:, 0], joined[:, -1]
        buried = {side for side, own in zip(SIDES, cells, strict=True) if own.mean() <= 0.5}
        result.append(buried - {"top"} if at_ground[0].any() else buried)
    return result


def _arch(count: int, *, from_zero: bool, to_zero: bool) -> Floats:
    """A half or a quarter of a sine at the centres of a row of cells, or else ones."""
    places = (np.arange(count) + 0.5) / count
    start = 0.0 if from_zero else 0.5
    end = 1.0 if to_zero else 0.5
    return np.sin(np.pi * (start + (end - start) * places))


def crack_shape(fault: Fault) -> Floats:
    """Return a value of at most one for each subfault, which falls towards buried edges.

    It falls as the root of the distance, as the slip of a crack does.
    """
    grids = []
    for (rows, columns), buried in zip(fault.cells.shapes, buried_sides(fault), strict=True):
        down = _arch(rows, from_zero="top" in buried, to_zero="bottom" in buried)
        along = _arch(columns, from_zero="first" in buried, to_zero="far" in buried)
        grids.append(np.sqrt(np.outer(down, along)).ravel())
    return np.concatenate(grids)
