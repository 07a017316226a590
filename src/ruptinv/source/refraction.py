"""First arrivals across one segment whose speed changes from subfault to subfault.

They are shortest paths through a fine grid, on which each node is joined to all within a few steps.
Paths can thus head in about a hundred directions, and their times err by under 1 %.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ruptcore.internal.checks import Complexes, Floats, Indices
from ruptcore.internal.patches import Patch

_NODES = 6000  # on a segment, roughly
_REACH = 6  # the longest link, in steps
_PLACES_AT_ONCE = 2000  # which bounds the memory
_HEAD_START = 1e9  # m, added to the links from time zero: one of no length would count as no link


class _Grid:
    """Nodes and the links between them. Places are complex: down dip plus i times along strike.

    Places are counted in steps. The slowness is relative to the segment's, so a cost is the length
    in m that would take as long at the segment's speed.
    """

    def __init__(self, width: float, length: float, slowness: Floats) -> None:
        rows, columns = slowness.shape
        step = min(math.sqrt(width * length / _NODES), width / rows / 2, length / columns / 2)
        self._steps_a_row = math.ceil(width / rows / step)
        self._steps_a_column = math.ceil(length / columns / step)
        self._slowness = slowness
        self.shape = rows * self._steps_a_row + 1, columns * self._steps_a_column + 1
        self.step_down = width / (self.shape[0] - 1)
        self.step_along = length / (self.shape[1] - 1)
        self.size = math.prod(self.shape)

        row, column = np.indices(self.shape).reshape(2, -1)
        costs = []
        starts = []
        ends = []
        for down, along in _directions():
            end_column = column + along
            stays_on = (row + down < self.shape[0]) & (end_column >= 0)
            stays_on &= end_column < self.shape[1]
            start = np.flatnonzero(stays_on)
            place = row[start] + 1j * column[start]
            costs.append(self.crossing(place, place + complex(down, along)))
            starts.append(start)
            ends.append(start + down * self.shape[1] + along)
        self.link_cost = np.concatenate(costs)
        self.link_start = np.concatenate(starts)
        self.link_end = np.concatenate(ends)

    def crossing(self, start: Complexes, end: Complexes) -> Floats:
        """Return the cost of the straight lines between places."""
        rows, columns = self._slowness.shape
        span = end - start
        samples = 2 * _REACH
        total = 0.0
        for fraction in (np.arange(samples) + 0.5) / samples:
            place = start + fraction * span
            row = np.clip(place.real // self._steps_a_row, 0, rows - 1).astype(int)
            column = np.clip(place.imag // self._steps_a_column, 0, columns - 1).astype(int)
            total += self._slowness[row, column]
        return total / samples * np.hypot(span.real * self.step_down, span.imag * self.step_along)

    def around(self, places: Complexes, reach: int) -> tuple[Indices, Floats]:
        """Return the nodes within `reach` steps of each place, and the cost of going to each."""
        down, along = np.indices((2 * reach, 2 * reach)).reshape(2, -1) - reach + 1
        row = np.clip(np.floor(places.real).astype(int)[:, None] + down, 0, self.shape[0] - 1)
        column = np.clip(np.floor(places.imag).astype(int)[:, None] + along, 0, self.shape[1] - 1)
        return row * self.shape[1] + column, self.crossing(places[:, None], row + 1j * column)


def _directions() -> list[tuple[int, int]]:
    """List the steps down dip and along strike of a node's links: none twice, and none reversed."""
    return [
        (down, along)
        for down in range(_REACH + 1)
        for along in range(-_REACH, _REACH + 1)
        if math.gcd(down, along) == 1 and (down > 0 or along > 0)
    ]


@lru_cache(maxsize=8)
def _grid(width: float, length: float, shape: tuple[int, int], slowness: bytes) -> _Grid:
    """Make a grid once for all the trial speeds. The slowness is in bytes, which can be hashed."""
    return _Grid(width, length, np.frombuffer(slowness).reshape(shape))


class Refracted:
    """The front on a segment, from the places at which it has entered.

    Its `speed` in m/s is multiplied by `factor`, which is (down dip, along strike).
    """

    def __init__(self, plane: Patch, speed: float, factor: Floats) -> None:
        self._plane = plane
        self._speed = speed
        self._grid = _grid(plane.width, plane.length, factor.shape, (1 / factor).tobytes())
        self._node_times = np.full(self._grid.size, np.inf)
        self._entry_places = np.empty(0, complex)
        self._entry_times = np.empty(0)

    def _on_grid(self, positions: Floats) -> Complexes:
        offset = positions - self._plane.corner
        down = offset @ self._plane.down / self._grid.step_down
        along = offset @ self._plane.along / self._grid.step_along
        return down + 1j * along

    def enter(self, positions: Floats, times: Floats) -> None:
        """Let the front enter at these positions and times, and bring every node up to date."""
        grid = self._grid
        places = self._on_grid(positions)
        self._entry_places = np.append(self._entry_places, places)
        self._entry_times = np.append(self._entry_times, times)
        nodes, onward = grid.around(places, _REACH)
        np.minimum.at(self._node_times, nodes, times[:, None] + onward / self._speed)

        # One extra node stands for time zero, and is linked to each node whose time is known.
        time_zero = grid.size
        known = np.flatnonzero(np.isfinite(self._node_times))
        cost = np.append(grid.link_cost, self._node_times[known] * self._speed + _HEAD_START)
        start = np.append(grid.link_start, np.full(len(known), time_zero)).astype(np.int32)
        end = np.append(grid.link_end, known).astype(np.int32)
        graph = sparse.csr_array((cost, (start, end)), shape=(grid.size + 1, grid.size + 1))
        least_cost = dijkstra(graph, directed=False, indices=time_zero)[:-1]
        self._node_times = (least_cost - _HEAD_START) / self._speed

    def __call__(self, positions: Floats) -> Floats:
        parts = np.array_split(self._on_grid(positions), 1 + len(positions) // _PLACES_AT_ONCE)
        return np.concatenate([self._at(part) for part in parts])

    def _at(self, places: Complexes) -> Floats:
        """Return the first arrival from the nodes around each place, or straight from an entry."""
        nodes, onward = self._grid.around(places, 2)
        time = (self._node_times[nodes] + onward / self._speed).min(axis=1)
        place, entry = np.nonzero(np.abs(places[:, None] - self._entry_places) < _REACH)
        direct = self._grid.crossing(self._entry_places[entry], places[place]) / self._speed
        np.minimum.at(time, place, self._entry_times[entry] + direct)
        return time
