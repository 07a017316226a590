"""Where the integrand is sampled in wavenumber, and with what weights.

Poles and branch points lie below about omega over the slowest Rayleigh speed. Up to there the
integrand is sampled on a *grid* at the zeros of J0(k R). With the weights 2 / (R J1)^2 that rule
is exact, without end corrections, until waves have travelled 2 R - r (see Ogata, 2005).

Beyond, the integrand is smooth and is sampled at the Chebyshev nodes of growing *panels*. The
interpolation is folded into the Bessel tables, so a node costs what a grid point does. Panels
overlap the grid: each block of frequencies changes over at the first edge past its own poles.

Past the poles of the highest frequency the grid fades out, and Gauss rules take over under a taper
that is the longer the nearer the receiver. Such a taper changes nothing at that distance, and it
ends integrals that would never converge, as for a source at the receiver's depth.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ruptcore.internal.checks import Floats, Indices, InputError

REACH = 110.0  # a taper's length times the distance beyond which it changes nothing (1e-13)
_GROWTH = 1.25  # of one panel over the last
_MAX_GRID = 2e7  # wavenumbers a frequency


@dataclass(frozen=True)
class Quadrature:
    """The grid and the panels. Table rows are the first `dense` grid points, then the nodes."""

    grid: Floats
    grid_weights: Floats
    dense: int
    edges: Floats
    edge_index: Indices
    nodes: int
    handover: float
    handover_length: float

    @property
    def rows(self) -> int:
        return self.dense + self.nodes * (len(self.edges) - 1)

    def _node_angles(self) -> Floats:
        return np.pi * (np.arange(self.nodes)[::-1] + 0.5) / self.nodes

    def wavenumbers(self) -> Floats:
        """Return the wavenumber of each table row."""
        low = self.edges[:-1, None]
        high = self.edges[1:, None]
        nodes = (low + high) / 2 + (high - low) / 2 * np.cos(self._node_angles())
        return np.concatenate([self.grid[: self.dense], nodes.ravel()])

    def ranges(self, smooth_from: float) -> Indices:
        """Return the (start, stop) rows for an integrand that is smooth from this wavenumber on."""
        panel = min(int(np.searchsorted(self.edges, smooth_from)), len(self.edges) - 1)
        first_node = self.dense + self.nodes * panel
        return np.array([[0, self.edge_index[panel]], [first_node, self.rows]], dtype=np.intp)

    def table_arguments(self) -> dict[str, object]:
        """Return what the kernels' `fill_tables` needs, apart from the distances and the output."""
        to_nodes = np.cos(np.outer(self._node_angles(), np.arange(self.nodes))) * 2 / self.nodes
        to_nodes[:, 0] /= 2
        return {
            "grid": self.grid,
            "grid_weights": self.grid_weights,
            "dense": self.dense,
            "edges": self.edges,
            "edge_index": self.edge_index,
            "to_nodes": to_nodes,
            "handover": self.handover,
            "handover_length": self.handover_length,
            "reach": REACH,
        }


def _bessel_zeros(n: int) -> Floats:
    """Return the first n zeros of J0."""
    b = (np.arange(n) + 0.75) * np.pi
    zeros = b + 1 / (8 * b) - 31 / (384 * b**3)  # McMahon's series: exact after the first hundreds
    for _ in range(3):
        zeros[:300] += scipy.special.j0(zeros[:300]) / scipy.special.j1(zeros[:300])
    return zeros


def _taper_end(distances: Floats) -> float:
    """Return the length in wavenumber of the taper that the nearest receiver needs."""
    return REACH / distances.min() if distances.min() > 0 else math.inf


def dynamic_quadrature(
    path: float, smooth_from: float, negligible_from: float, distances: Floats, nodes: int
) -> Quadrature:
    """Make a rule that is exact until waves have travelled `path` = 2 R, less the distance."""
    step = 2 * math.pi / path
    grid_end = min(smooth_from, negligible_from)
    if grid_end > _MAX_GRID * step:
        raise InputError(
            f"this needs {grid_end / step:.1e} wavenumbers a frequency: "
            "lower max_frequency, shorten the window, or check the units of dt and distances"
        )
    index = [32.0]  # an edge at index n lies halfway between grid points n - 1 and n

    def extend(limit: float) -> None:
        while (index[-1] + 0.25) * step < limit:
            index.append(max(8 * math.floor(index[-1] * _GROWTH / 8), index[-1] + 8))

    extend(grid_end)
    dense = int(index[-1])
    handover = (dense + 0.25) * step
    handover_length = REACH / (path - distances.max())
    extend(min(negligible_from, handover + _taper_end(distances)))
    size = min(dense + 8 * math.ceil(handover_length / step / 8), int(index[-1]))
    zeros = _bessel_zeros(size)
    # The weights include the transform's 1 / (2 pi).
    weights = 4 / (math.pi * (path * scipy.special.j1(zeros)) ** 2)
    indices = np.array(index, dtype=float)
    return Quadrature(
        grid=2 * zeros / path,
        grid_weights=weights,
        dense=dense,
        edges=(indices + 0.25) * step,
        edge_index=np.minimum(indices, size).astype(np.intp),
        nodes=nodes,
        handover=handover,
        handover_length=handover_length,
    )


def static_quadrature(
    largest_scale: float, negligible_from: float, distances: Floats, nodes: int
) -> Quadrature:
    """Make a rule of panels alone, for an integrand with no feature over `largest_scale` m."""
    last = min(negligible_from, _taper_end(distances))
    first = min(0.1 / largest_scale, last / _GROWTH)
    panels = math.ceil(math.log(last / first) / math.log(_GROWTH))
    edges = np.append(0.0, first * _GROWTH ** np.arange(panels + 1))
    return Quadrature(
        grid=np.empty(0),
        grid_weights=np.empty(0),
        dense=0,
        edges=edges,
        edge_index=np.zeros(len(edges), np.intp),
        nodes=nodes,
        handover=0.0,
        handover_length=0.0,
    )
