"""Which subfaults touch, within segments and across their joins."""

from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats, Indices
from ruptinv.source.fault import Fault


@dataclass(frozen=True)
class Mesh:
    """Subfaults as cells. A conductance is an edge's length over the distance across it."""

    pairs: Indices  # (edge, 2)
    conductance: Floats
    bottom: Indices  # cells whose lower edge is the base of the fault
    bottom_conductance: Floats
    surface: Indices  # cells whose upper edge is at the ground, or within half a cell of it


def _across_joins(fault: Fault, cells: Indices, outward: Floats, reach: float) -> Indices:
    """The cell of another segment that continues each cell past an outer edge, or -1."""
    own = fault.segment_index[cells[0]]
    edge = fault.cells.centre[cells] + outward * reach
    found, best = np.full(len(cells), -1), np.full(len(cells), np.inf)
    for index in np.flatnonzero(fault.cells.least_gaps[own] <= reach).tolist():
        if index == own:
            continue
        plane = fault.cells.planes[index]
        others = np.flatnonzero(fault.segment_index == index)
        rows, columns = fault.segments[index].shape
        beyond = plane.nearest(edge + outward * reach / 2) - plane.corner
        row = np.minimum(beyond @ plane.down * rows // plane.width, rows - 1).clip(0)
        column = np.minimum(beyond @ plane.along * columns // plane.length, columns - 1).clip(0)
        cell = others[(row * columns + column).astype(int)]
        gap = plane.distance(edge)
        # Sharing a corner, or running alongside, is not continuing.
        inside = plane.distance(fault.cells.centre[cells])
        joined = (gap <= reach) & (inside > gap + reach / 4) & (gap < best)
        found[joined], best[joined] = cell[joined], gap[joined]
    return found


def mesh(fault: Fault) -> Mesh:
    """Find every shared edge. Segments join where an edge is within half a subfault of another."""
    edges: dict[tuple[int, int], float] = {}
    bottom: dict[int, float] = {}
    surface: list[int] = []
    for plane, cells in zip(fault.cells.planes, fault.grids(np.arange(len(fault))), strict=True):
        width, length = np.divide((plane.width, plane.length), cells.shape)
        for a, b, value in (
            (cells[:, :-1], cells[:, 1:], width / length),
            (cells[:-1], cells[1:], length / width),
        ):
            edges |= dict.fromkeys(zip(a.ravel().tolist(), b.ravel().tolist(), strict=True), value)
        for outer, outward, across, side in (
            (cells[:, 0], -plane.along, length, width),
            (cells[:, -1], plane.along, length, width),
            (cells[0], -plane.down, width, length),
            (cells[-1], plane.down, width, length),
        ):
            joined = _across_joins(fault, outer, outward, across / 2)
            for cell, other in zip(outer.tolist(), joined.tolist(), strict=True):
                if other >= 0:
                    distance = np.linalg.norm(fault.cells.centre[cell] - fault.cells.centre[other])
                    shared = min(side, side * np.sqrt(fault.area[other] / fault.area[cell]))
                    edges[min(cell, other), max(cell, other)] = shared / max(distance, across / 2)
                elif outward is plane.down:
                    bottom[cell] = length / width
        if plane.corner[2] <= width * plane.down[2] / 2:
            surface += cells[0].tolist()
    return Mesh(
        np.array(list(edges), dtype=np.intp).reshape(-1, 2),
        np.array(list(edges.values())),
        np.array(list(bottom), dtype=np.intp),
        np.array(list(bottom.values())),
        np.array(surface, dtype=np.intp),
    )
