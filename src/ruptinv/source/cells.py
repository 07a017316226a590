"""The subfaults of a fault as cells in space: all that a solver needs of its shape."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.patches import Patch
from ruptinv.source.frame import Frame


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
        centres = []
        for plane, (rows, columns) in zip(planes, shapes, strict=True):
            down = (np.arange(rows) + 0.5) / rows * plane.width
            along = (np.arange(columns) + 0.5) / columns * plane.length
            centres.append(plane.at(along, down[:, None]).reshape(-1, 3))
        self.centre = np.concatenate(centres)

    def __len__(self) -> int:
        return len(self.area)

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
