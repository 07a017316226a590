"""The subfaults of a fault as cells in space: all that a solver needs of its shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, Indices
from ruptcore.internal.patches import Patch, gauss_points
from ruptinv.source.frame import Frame
from ruptinv.source.mesh import Mesh, find_neighbours


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Points and weights for means over cells. The points of a cell follow each other.

    Attributes
    ----------
    position : ndarray, shape (point, 3)
        North, east and depth in m.
    owner : ndarray, shape (point,)
        The cell that holds each point.
    share : ndarray, shape (point,)
        The part of that cell's area for which the point stands. A cell's shares add up to one.
    """

    position: Floats
    owner: Indices
    share: Floats


class Cells:
    """Rectangular planes, each cut into equal cells.

    Cells are numbered by plane, then by row from the top, then along strike.

    Parameters
    ----------
    frame : Frame
        The map in which positions are (north, east, depth) in m.
    planes : sequence of Patch
        The whole planes.
    shapes : sequence of (int, int)
        For each plane, the number of cells down dip and along strike.
    strikes, dips : sequence of float
        Of each plane in degrees. The strikes are measured from the frame's north.

    Attributes
    ----------
    plane_index, area, strike, dip : ndarray, shape (cell,)
        The plane that holds each cell, its area in square metres, and its angles in degrees.
    lengths, widths : ndarray, shape (cell,)
        The size of each cell along strike and down dip, in m.
    centre : ndarray, shape (cell, 3)
        The position of each cell's centre.
    """

    def __init__(
        self,
        frame: Frame,
        planes: Sequence[Patch],
        shapes: Sequence[tuple[int, int]],
        strikes: Sequence[float],
        dips: Sequence[float],
    ) -> None:
        self.frame = frame
        self.planes = list(planes)
        self.shapes = list(shapes)
        counts = [rows * columns for rows, columns in shapes]
        self.plane_index = np.repeat(np.arange(len(counts)), counts)
        self.strike = np.repeat(strikes, counts)
        self.dip = np.repeat(dips, counts)
        areas = [plane.length * plane.width for plane in planes]
        self.area = np.repeat(np.divide(areas, counts), counts)
        self.lengths = np.repeat(
            [plane.length / shape[1] for plane, shape in zip(planes, shapes, strict=True)], counts
        )
        self.widths = np.repeat(
            [plane.width / shape[0] for plane, shape in zip(planes, shapes, strict=True)], counts
        )
        centres = []
        for plane, (rows, columns) in zip(planes, shapes, strict=True):
            down = (np.arange(rows) + 0.5) / rows * plane.width
            along = (np.arange(columns) + 0.5) / columns * plane.length
            centres.append(plane.at(along, down[:, None]).reshape(-1, 3))
        self.centre = np.concatenate(centres)

    def __len__(self) -> int:
        return len(self.area)

    def grids(self, values: ArrayLike) -> list[Floats]:
        """Lay out one value a cell as a (down dip, along strike) array for each plane."""
        values = np.asarray(values)
        return [
            values[self.plane_index == index].reshape(shape)
            for index, shape in enumerate(self.shapes)
        ]

    def quadrature(
        self,
        per_side: int,
        rule: Literal["gauss", "midpoint"] = "gauss",
        members: Indices | slice = slice(None),
    ) -> Quadrature:
        """Place `per_side` squared points in each cell, or in some `members` alone.

        Gauss's rule is for smooth integrands: it is exact to the degree 2 `per_side` - 1. The
        midpoint rule spreads equal shares evenly, which suits histograms and kinks.
        """
        if rule == "gauss":
            nodes, weights = gauss_points(per_side)
        else:
            nodes = (np.arange(per_side) + 0.5) / per_side
            weights = np.full(per_side, 1 / per_side)
        places = self._within(np.tile(nodes, per_side), np.repeat(nodes, per_side), members)
        return Quadrature(
            position=places.reshape(-1, 3),
            owner=np.repeat(np.arange(len(self))[members], per_side**2),
            share=np.tile(np.outer(weights, weights).ravel(), len(places)),
        )

    def distance(self, points: Floats) -> Floats:
        """Return the distance in m from points (..., 3) to the nearest part of the fault."""
        return np.min([plane.distance(points) for plane in self.planes], axis=0)

    @cached_property
    def neighbours(self) -> Mesh:
        """The edges that cells share, within planes and across their joins."""
        return find_neighbours(self)

    @cached_property
    def outlines(self) -> Floats:
        """The corners, as (cell, 4, 3): the upper two along strike, then the lower two back."""
        return self._within(along=[0, 1, 1, 0], down=[0, 0, 1, 1])

    @cached_property
    def top_centres(self) -> Floats:
        """The middle of each cell's upper edge, as (cell, 3)."""
        return self._within(along=[0.5], down=[0])[:, 0]

    @cached_property
    def _corners(self) -> Floats:
        """The upper corner at which each cell's strike starts, as (cell, 3)."""
        corners = []
        for plane, (rows, columns) in zip(self.planes, self.shapes, strict=True):
            along = np.arange(columns) * (plane.length / columns)
            down = np.arange(rows) * (plane.width / rows)
            corners.append(plane.at(along, down[:, None]).reshape(-1, 3))
        return np.concatenate(corners)

    def _within(
        self, along: ArrayLike, down: ArrayLike, members: Indices | slice = slice(None)
    ) -> Floats:
        """Return (cell, place, 3) for places given as fractions of a cell's length and width."""
        plane_index = self.plane_index[members]
        along_axes = np.array([plane.along for plane in self.planes])[plane_index, None]
        down_axes = np.array([plane.down for plane in self.planes])[plane_index, None]
        forward = np.outer(self.lengths[members], np.asarray(along))[..., None] * along_axes
        downward = np.outer(self.widths[members], np.asarray(down))[..., None] * down_axes
        return self._corners[members, None] + forward + downward

    @cached_property
    def patches(self) -> list[Patch]:
        """Each cell as a rectangle."""
        patches = []
        for plane, shape in zip(self.planes, self.shapes, strict=True):
            width, length = np.divide((plane.width, plane.length), shape)
            for row, column in np.ndindex(shape):
                patches.append(plane.part(column * length, row * width, length, width))
        return patches

    @cached_property
    def least_gaps(self) -> Floats:
        """For each pair of planes, a distance in m that is no more than the gap between them."""
        middles = np.array([plane.at(plane.length / 2, plane.width / 2) for plane in self.planes])
        radii = np.array([np.hypot(plane.length, plane.width) / 2 for plane in self.planes])
        return np.linalg.norm(middles[:, None] - middles, axis=2) - np.add.outer(radii, radii)
