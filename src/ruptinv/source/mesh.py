"""Which cells touch, within planes and across their joins."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ruptcore.internal.checks import Floats, Indices

if TYPE_CHECKING:
    from ruptinv.source.cells import Cells


@dataclass(frozen=True)
class Mesh:
    """The edges that cells share. A conductance is an edge's length over the distance across it.

    Attributes
    ----------
    pairs : ndarray, shape (edge, 2)
        The two cells on the sides of each shared edge.
    conductance : ndarray, shape (edge,)
        That of each shared edge.
    bottom, bottom_conductance : ndarray
        The cells whose lower edge is the base of the fault, and the conductance of that edge.
    surface : ndarray
        The cells whose upper edge is at the ground, or within half a cell of it.
    """

    pairs: Indices
    conductance: Floats
    bottom: Indices
    bottom_conductance: Floats
    surface: Indices


@dataclass(frozen=True)
class _Border:
    """The cells along one side of a plane, with their sizes in m across that side and along it."""

    members: Indices
    outward: Floats
    across: float
    edge_length: float
    is_base: bool = False


def _across_joins(cells: "Cells", border: _Border) -> Indices:
    """Find the cell of another plane that continues each cell past an outer edge, or -1."""
    own = cells.plane_index[border.members[0]]
    reach = border.across / 2
    centres = cells.centre[border.members]
    edge = centres + border.outward * reach
    found = np.full(len(centres), -1)
    least_gap = np.full(len(centres), np.inf)
    for index in np.flatnonzero(cells.least_gaps[own] <= reach).tolist():
        if index == own:
            continue
        plane = cells.planes[index]
        others = np.flatnonzero(cells.plane_index == index)
        rows, columns = cells.shapes[index]
        beyond = plane.nearest(edge + border.outward * reach / 2) - plane.corner
        row = np.clip(beyond @ plane.down * rows // plane.width, 0, rows - 1)
        column = np.clip(beyond @ plane.along * columns // plane.length, 0, columns - 1)
        candidate = others[(row * columns + column).astype(int)]
        gap = plane.distance(edge)
        # Sharing a corner, or running alongside, is not continuing.
        leads_away = plane.distance(centres) > gap + reach / 4
        joined = (gap <= reach) & leads_away & (gap < least_gap)
        found[joined] = candidate[joined]
        least_gap[joined] = gap[joined]
    return found


def _join_conductance(cells: "Cells", border: _Border, cell: int, other: int) -> float:
    """Return the conductance between a cell of the border and one of another plane."""
    distance = float(np.linalg.norm(cells.centre[cell] - cells.centre[other]))
    size_ratio = np.sqrt(cells.area[other] / cells.area[cell])
    shared = border.edge_length * min(1, size_ratio)
    return shared / max(distance, border.across / 2)


def _pairs(first: Indices, second: Indices) -> list[tuple[int, int]]:
    return list(zip(first.ravel().tolist(), second.ravel().tolist(), strict=True))


def find_neighbours(cells: "Cells") -> Mesh:
    """Find every shared edge. Planes join where an edge is within half a cell of another plane."""
    edges: dict[tuple[int, int], float] = {}
    bottom: dict[int, float] = {}
    surface: list[int] = []
    for plane, grid in zip(cells.planes, cells.grids(np.arange(len(cells))), strict=True):
        width, length = np.divide((plane.width, plane.length), grid.shape)
        edges |= dict.fromkeys(_pairs(grid[:, :-1], grid[:, 1:]), width / length)
        edges |= dict.fromkeys(_pairs(grid[:-1], grid[1:]), length / width)
        for border in (
            _Border(grid[:, 0], -plane.along, across=length, edge_length=width),
            _Border(grid[:, -1], plane.along, across=length, edge_length=width),
            _Border(grid[0], -plane.down, across=width, edge_length=length),
            _Border(grid[-1], plane.down, across=width, edge_length=length, is_base=True),
        ):
            for cell, other in _pairs(border.members, _across_joins(cells, border)):
                if other >= 0:
                    pair = min(cell, other), max(cell, other)
                    edges[pair] = _join_conductance(cells, border, cell, other)
                elif border.is_base:
                    bottom[cell] = length / width
        if plane.corner[2] <= width * plane.down[2] / 2:
            surface += grid[0].tolist()
    return Mesh(
        pairs=np.array(list(edges), dtype=np.intp).reshape(-1, 2),
        conductance=np.array(list(edges.values())),
        bottom=np.array(list(bottom), dtype=np.intp),
        bottom_conductance=np.array(list(bottom.values())),
        surface=np.array(surface, dtype=np.intp),
    )
