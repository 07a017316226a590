"""The nodes on which a plane's stress is sampled, and the weights that average it over cells.

The stress of a step in slip goes as 1 / x. Samples half a spacing to either side of the step, and
so on outwards, give its integral under a smooth weight almost exactly. So a lattice puts every
step midway between two nodes: it divides large cells evenly, and averages small ones.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ruptcore.internal.checks import Floats, Indices
from ruptcore.internal.patches import Patch

# Lengths are in units of the averaging length.
_WIDEST_SPACING = 1.25  # of nodes that divide cells
_MERGED_SPACING = 0.6  # of nodes that stand for several cells, whose averaging blurs the slip
_MARGIN = 4.5  # by which the nodes pass a plane's edges: three times the widest Gaussian


def overlaps(new_edges: Floats, old_edges: Floats) -> Floats:
    """Return the share of each new interval that each old one covers, as (new, old)."""
    inside = np.clip(old_edges, new_edges[:-1, None], new_edges[1:, None])
    return np.diff(inside, axis=1) / np.diff(new_edges)[:, None]


def _cubic_kernel(x: Floats) -> Floats:
    """Return the kernel of Catmull-Rom interpolation, which unlike a linear one blurs nothing."""
    x = np.minimum(np.abs(x), 2)
    return np.where(x < 1, 1 + x**2 * (1.5 * x - 2.5), (1 - x) * (2 - x) ** 2 / 2)


@dataclass(frozen=True, eq=False)
class Axis:
    """The nodes along one side of a plane. Distances are in m from the plane's first corner.

    Attributes
    ----------
    cell_edges : ndarray, shape (cell + 1,)
        The edges of the fault's cells.
    slip_edges : ndarray
        The edges of the intervals in which slip is taken as uniform: the cells, or coarser ones.
    spacing : float
        The distance between nodes.
    nodes : ndarray, shape (node,)
        The nodes, which go on past both ends of the plane, but not above the ground.
    ground : float
        Where the axis reaches the ground, at zero or before.
    """

    cell_edges: Floats
    slip_edges: Floats
    spacing: float
    nodes: Floats
    ground: float

    @classmethod
    def over(cls, size: float, cells: int, averaging: float, ground: float = -math.inf) -> "Axis":
        """Place nodes on a side of `size` m, for an averaging length in m."""
        cell_edges = np.linspace(0, size, cells + 1)
        finest = _MERGED_SPACING * averaging
        if size / cells >= finest:
            count = cells * math.ceil(size / cells / (_WIDEST_SPACING * averaging))
            slip_edges = cell_edges
        elif size >= finest:
            count = round(size / finest)
            slip_edges = np.linspace(0, size, count + 1)
        else:
            # A sliver's slip is spread over one spacing, about its middle if the ground allows.
            count = 1
            slip_edges = max((size - finest) / 2, ground) + np.array([0, finest])
        spacing = (slip_edges[-1] - slip_edges[0]) / count
        margin = round(_MARGIN * averaging / spacing)
        nodes = slip_edges[0] + spacing * (np.arange(-margin, count + margin) + 0.5)
        buried = nodes > ground + 1e-6 * spacing
        return cls(cell_edges, slip_edges, spacing, nodes[buried], ground)

    @property
    def node_edges(self) -> Floats:
        """The edges of the intervals for which the nodes stand."""
        return np.append(self.nodes, self.nodes[-1] + self.spacing) - self.spacing / 2

    def block_count(self, longest: float) -> int:
        """Count the blocks of up to `longest` m that span the slip; but never more than it has."""
        span = self.slip_edges[-1] - self.slip_edges[0]
        return min(math.ceil(span / longest), len(self.slip_edges) - 1)

    def block_edges(self, count: int) -> Floats:
        """Return the edges of so many equal blocks that span the slip."""
        return np.linspace(self.slip_edges[0], self.slip_edges[-1], count + 1)

    def gaussian_weights(self, deviation: float) -> Floats:
        """Return the (cell, node) weights that blur by a Gaussian and then average over each cell.

        What would fall above the ground is reflected in it.
        """
        below_edge = ndtr((self.cell_edges[:, None] - self.nodes) / deviation)
        below_edge += ndtr((self.cell_edges[:, None] + self.nodes - 2 * self.ground) / deviation)
        weights = np.diff(below_edge, axis=0)
        return weights / weights.sum(axis=1, keepdims=True)

    def around(self, places: Floats, reach: Floats) -> tuple[Indices, Floats]:
        """Return the numbers of the nodes around each place, and their shares, as (place, node).

        The numbers go on past both ends of `nodes`, but not above the ground. With a `reach` of one
        spacing, the shares are those of cubic interpolation. A longer one, in m, averages as well.
        """
        half = math.ceil(2 * reach.max() / self.spacing)
        before = np.floor((places - self.nodes[0]) / self.spacing).astype(int)
        numbers = before[:, None] + np.arange(1 - half, 1 + half)
        nodes = self.node_at(numbers)
        shares = _cubic_kernel((nodes - places[:, None]) / reach[:, None])
        shares *= self.spacing / reach[:, None]
        return np.where(nodes > self.ground, numbers, 0), shares

    def node_at(self, numbers: Indices) -> Floats:
        """Return the places of nodes, whose numbers may lie beyond those of `nodes`."""
        return self.nodes[0] + self.spacing * numbers


class Lattice:
    """The nodes of one plane of the fault.

    Parameters
    ----------
    plane : Patch
        The whole plane.
    shape : (int, int)
        The number of its cells down dip and along strike.
    averaging : float
        The length in m over which the stress is to be averaged.
    """

    def __init__(self, plane: Patch, shape: tuple[int, int], averaging: float) -> None:
        self.plane = plane
        self.normal = np.cross(plane.down, plane.along)
        self.averaging = averaging
        ground = -plane.corner[2] / plane.down[2] if plane.down[2] > 0 else -math.inf
        self.down = Axis.over(plane.width, shape[0], averaging, ground)
        self.along = Axis.over(plane.length, shape[1], averaging)
        self.spacing = max(self.down.spacing, self.along.spacing)
        self.shape = len(self.down.nodes), len(self.along.nodes)

    @cached_property
    def positions(self) -> Floats:
        """The north, east and depth of the nodes in m, as (node, 3), row by row."""
        positions = self.plane.at(self.along.nodes, self.down.nodes[:, None]).reshape(-1, 3)
        positions[:, 2] = np.maximum(positions[:, 2], 0)
        return positions

    @cached_property
    def steps(self) -> Floats:
        """The vectors in m from a node to the next one down dip and along strike, as (2, 3)."""
        return np.array(
            [self.down.spacing * self.plane.down, self.along.spacing * self.plane.along]
        )

    def block_counts(self, longest: float) -> tuple[int, int]:
        """Count the rows and columns of blocks, of up to `longest` m, into which slip can merge."""
        return self.down.block_count(longest), self.along.block_count(longest)

    def averaged(self, values: Floats, down_edges: Floats, along_edges: Floats) -> Floats:
        """Return the means, between other edges, of values that are uniform in each cell."""
        down = overlaps(down_edges, self.down.cell_edges)
        along = overlaps(along_edges, self.along.cell_edges)
        return down @ values @ along.T

    def blurred(self, values: Floats, deviation: float) -> Floats:
        """Return each cell's mean of values at the nodes, blurred by a Gaussian of so many m."""
        down = self.down.gaussian_weights(deviation)
        along = self.along.gaussian_weights(deviation)
        return down @ values.reshape(self.shape) @ along.T
