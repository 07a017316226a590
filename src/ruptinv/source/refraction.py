"""First arrivals across one segment whose speed changes from subfault to subfault.

They are shortest paths through a fine grid, on which each node is joined to all within a few steps.
Paths can thus head in about a hundred directions, and their times err by under 1 %.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ruptcore.internal.checks import Floats, Indices
from ruptcore.internal.patches import Patch

_NODES, _REACH = 6000, 6  # nodes a segment, roughly; and the longest link in steps


class _Grid:
    """Nodes and links. Places are complex: down dip plus i times along strike, in steps."""

    def __init__(self, width: float, length: float, slowness: Floats) -> None:
        rows, columns = slowness.shape
        step = min(math.sqrt(width * length / _NODES), width / rows / 2, length / columns / 2)
        self._per_cell = math.ceil(width / rows / step), math.ceil(length / columns / step)
        self._slowness = slowness
        self.shape = rows * self._per_cell[0] + 1, columns * self._per_cell[1] + 1
        self.step = width / (self.shape[0] - 1), length / (self.shape[1] - 1)
        self.size = math.prod(self.shape)
        i, j = np.indices(self.shape).reshape(2, -1)
        links = []
        for a, b in np.ndindex(_REACH + 1, 2 * _REACH + 1):
            if math.gcd(a, b := b - _REACH) == 1 and (a or b > 0):
                start = np.flatnonzero(
                    (i + a < self.shape[0]) & (j + b >= 0) & (j + b < self.shape[1])
                )
                place = i[start] + 1j * j[start]
                time = self.crossing(place, place + complex(a, b))
                links.append((time, start, start + a * self.shape[1] + b))
        self.links = [np.concatenate(each) for each in zip(*links, strict=True)]

    def crossing(self, start: np.ndarray, end: np.ndarray) -> Floats:
        """The time along straight lines."""
        total, span, parts = 0.0, end - start, 2 * _REACH
        rows, columns = self._slowness.shape
        for fraction in (np.arange(parts) + 0.5) / parts:
            place = start + fraction * span
            row = np.clip(place.real // self._per_cell[0], 0, rows - 1).astype(int)
            column = np.clip(place.imag // self._per_cell[1], 0, columns - 1).astype(int)
            total += self._slowness[row, column]
        return total / parts * np.hypot(span.real * self.step[0], span.imag * self.step[1])

    def around(self, places: np.ndarray, reach: int) -> tuple[Indices, Floats]:
        """For each place, the nodes near it and the time to each."""
        a, b = np.indices((2 * reach, 2 * reach)).reshape(2, -1) - reach + 1
        i = np.clip(np.floor(places.real).astype(int)[:, None] + a, 0, self.shape[0] - 1)
        j = np.clip(np.floor(places.imag).astype(int)[:, None] + b, 0, self.shape[1] - 1)
        return i * self.shape[1] + j, self.crossing(places[:, None], i + 1j * j)


@lru_cache(maxsize=8)
def _grid(width: float, length: float, shape: tuple[int, int], slowness: bytes) -> _Grid:
    return _Grid(width, length, np.frombuffer(slowness).reshape(shape))


class Refracted:
    """The front on a segment, from the places at which it has entered."""

    def __init__(self, plane: Patch, speed: float, factor: Floats) -> None:
        """The speed is multiplied by `factor`, which is (down dip, along strike)."""
        self._plane, self._speed = plane, speed
        self._grid = _grid(plane.width, plane.length, factor.shape, (1 / factor).tobytes())
        self._nodes = np.full(self._grid.size, np.inf)
        self._places, self._times = np.empty(0, complex), np.empty(0)

    def _on_grid(self, positions: Floats) -> np.ndarray:
        offset, (down, along) = positions - self._plane.corner, self._grid.step
        return offset @ self._plane.down / down + 1j * offset @ self._plane.along / along

    def enter(self, positions: Floats, times: Floats) -> None:
        grid, places = self._grid, self._on_grid(positions)
        self._places, self._times = np.append(self._places, places), np.append(self._times, times)
        nodes, onward = grid.around(places, _REACH)
        np.minimum.at(self._nodes, nodes, times[:, None] + onward / self._speed)
        # One extra node stands for time zero. A link of no length would count as no link.
        known = np.flatnonzero(np.isfinite(self._nodes))
        extra = self._nodes[known] * self._speed + 1e9, np.full(len(known), grid.size), known
        cost, start, end = (np.concatenate(pair) for pair in zip(grid.links, extra, strict=True))
        ends = start.astype(np.int32), end.astype(np.int32)
        graph = sparse.csr_array((cost, ends), shape=(grid.size + 1,) * 2)
        self._nodes = (dijkstra(graph, False, grid.size)[:-1] - 1e9) / self._speed

    def __call__(self, positions: Floats) -> Floats:
        parts = np.array_split(self._on_grid(positions), 1 + len(positions) // 2000)
        return np.concatenate([self._at(part) for part in parts])

    def _at(self, places: np.ndarray) -> Floats:
        nodes, onward = self._grid.around(places, 2)
        time = (self._nodes[nodes] + onward / self._speed).min(axis=1)
        place, entry = np.nonzero(np.abs(places[:, None] - self._places) < _REACH)
        direct = self._grid.crossing(self._places[entry], places[place]) / self._speed
        np.minimum.at(time, place, self._times[entry] + direct)
        return time
