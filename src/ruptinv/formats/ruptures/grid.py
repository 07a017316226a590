"""From the places in the rows of a file to a rectangle of subfaults.

The rows are believed before the header, which often rounds the sizes or counts nodes for cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, Indices, geographic, within
from ruptcore.mechanism import fault_axes
from ruptinv.source.fault import Hypocenter, Segment
from ruptinv.source.frame import Frame

_SAME_SIZE = 0.04  # the relative difference within which the rows bear out a stated size
_NEARLY_FLAT = 0.05  # the sine of a dip under which depths cannot tell the rows apart
_CLOSEST_ROWS = 5  # m
_SLIGHT_LOWERING = 50  # m: a segment is lowered by this much without a note
_SLIGHT_MOVE = 150  # m: a subfault is moved by this much without a note


@dataclass
class Grid:
    """A segment as a file describes it.

    Attributes
    ----------
    segment : Segment
        Its rake is still to be set.
    order : ndarray of int, shape (subfault,)
        The file's row for each subfault, counted within the segment.
    notes : list of str
        What had to be changed.
    """

    segment: Segment
    order: Indices
    notes: list[str]


def middle(latitude: Floats, longitude: Floats) -> Frame:
    """A frame at the mean of some places, on whichever side of the date line."""
    for extreme in (np.min, np.max):
        geographic(float(extreme(latitude)), float(extreme(longitude)))
    at_first = Frame(float(latitude[0]), float(longitude[0]))
    north, east, _ = at_first.project(latitude, longitude)
    return _moved(at_first, north.mean(), east.mean())


def _moved(frame: Frame, north: float, east: float) -> Frame:
    """The frame whose origin is so many m from that of another."""
    latitude, longitude = frame.locate(north, east)
    return Frame(float(latitude), float(longitude))


def placed(
    frame: Frame,
    *,
    depth: float,
    strike: float,
    dip: float,
    shape: tuple[int, int],
    cell: tuple[float, float],
) -> tuple[Segment, list[str]]:
    """The segment whose centre is at `depth` under the frame's origin, and any note on that.

    `shape` is (rows, columns), and `cell` is a subfault's (length, width) in m. A segment that
    would stick out of the ground is lowered.
    """
    rows, columns = shape
    length = columns * cell[0]
    width = rows * cell[1]
    within("the dip", dip, 0, 90, "degrees")
    half_height = width / 2 * np.sin(np.radians(dip))
    centre = Hypocenter(frame.latitude, frame.longitude, max(depth, half_height))

    def through_centre(strike_at_centre: float) -> Segment:
        return Segment.through(
            centre,
            (length / 2, width / 2),
            strike=strike_at_centre,
            dip=dip,
            rake=0,
            length=length,
            width=width,
            subfault=cell,
        )

    # The strike holds at the top edge, where north is not quite that of the centre.
    strike_at_top = through_centre(strike).strike
    segment = replace(through_centre(2 * strike - strike_at_top), strike=strike % 360)
    notes = []
    lowering = half_height - depth
    if lowering > _SLIGHT_LOWERING:
        notes.append(
            f"its top is {lowering / 1e3:.2g} km above ground, so it is lowered by that much"
        )
    return segment, notes


def gridded(
    places: Floats,
    *,
    strike: float,
    dip: float,
    cell: tuple[float | None, float | None],
    whole: tuple[float | None, float | None] = (None, None),
    rows: int | None = None,
    top: float | None = None,
    at_tops: bool = False,
) -> Grid:
    """Find the regular grid on a plane that the places of a segment's subfaults form.

    Parameters
    ----------
    places : ndarray, shape (subfault, 3)
        Latitude, longitude and depth in m, in the file's order.
    strike, dip : float
        In degrees.
    cell, whole : (float or None, float or None)
        The stated length and width in m of a subfault, and of the segment.
    rows : int, optional
        Their number, if the places are known to come row by row from the top.
    top : float, optional
        The stated depth of the segment's top edge, in m.
    at_tops : bool
        Whether the places are said to be on the subfaults' top edges, and not at their centres.
    """
    latitude, longitude, depth = places.T
    frame = middle(latitude, longitude)
    north, east, _ = frame.project(latitude, longitude)
    offsets = np.column_stack([north, east, depth - depth.mean()])
    strike_axis, dip_axis, normal = fault_axes(strike, dip)
    sine = np.sin(np.radians(dip))
    along = offsets @ strike_axis
    # Depths are more precise than latitudes and longitudes.
    down = offsets[:, 2] / sine if sine > _NEARLY_FLAT else offsets @ dip_axis

    if rows:
        order = np.arange(len(places)).reshape(rows, -1)
    else:
        order = _sorted_into_rows(along, down, stated_width=cell[1])
    row, column = np.indices(order.shape)
    cell_length, along_misses = _spacing(along[order], column, cell[0], whole[0])
    cell_width, down_misses = _spacing(down[order], row, cell[1], whole[1])
    normal_misses = (offsets @ normal)[order]
    largest_miss = np.sqrt(np.max(normal_misses**2 + along_misses**2 + down_misses**2))

    notes = []
    centre_depth = float(depth.mean())
    half_height = cell_width * sine / 2
    if at_tops and top is not None and abs(depth.min() - top - half_height) < 0.1 * half_height:
        notes.append("its coordinates are centres, although its header says top edges")
    elif at_tops:
        to_centre = dip_axis * cell_width / 2
        frame = _moved(frame, to_centre[0], to_centre[1])
        centre_depth += half_height
    segment, placing_notes = placed(
        frame,
        depth=centre_depth,
        strike=strike,
        dip=dip,
        shape=(order.shape[0], order.shape[1]),
        cell=(cell_length, cell_width),
    )

    cell_size = min(cell_length, cell_width)
    if largest_miss > 0.1 * max(segment.length, segment.width) + cell_size:
        raise InputError(
            f"a subfault is {largest_miss / 1e3:,.3g} km off the plane that the header describes: "
            "correct its row, or give each plane as a segment"
        )
    if largest_miss > max(cell_size / 2, _SLIGHT_MOVE):
        notes.append(f"subfaults move by up to {largest_miss / 1e3:.2g} km to lie on one plane")
    return Grid(segment, order.ravel(), notes + placing_notes)


def _sorted_into_rows(along: Floats, down: Floats, stated_width: float | None) -> Indices:
    """The index of the place at each (row, column). A wide gap down dip starts a new row."""
    gaps = np.diff(np.sort(down))
    wide = max(gaps.max(initial=0) / 2, (stated_width or 0) / 3, _CLOSEST_ROWS)
    rows = 1 + int(np.sum(gaps > wide))
    if len(down) % rows:
        raise InputError(
            f"its {len(down)} subfaults do not fill {rows} equal rows: replace the file"
        )
    by_row = np.argsort(down).reshape(rows, -1)
    return np.take_along_axis(by_row, np.argsort(along[by_row]), axis=1)


def _spacing(
    positions: Floats, index: Indices, stated_cell: float | None, stated_whole: float | None
) -> tuple[float, Floats]:
    """The size of the subfaults in one direction, and how far each is from its place on the grid.

    `positions` are in m from the middle of the segment, and `index` counts the subfaults in that
    direction. Both have the shape (row, column). The rows' own size is the least-squares slope of
    the one against the other.
    """
    count = index.max() + 1
    centred = index - index.mean()
    slope = None
    if count > 1:
        slope = float(np.sum(centred * positions) / np.sum(centred**2))
        if slope <= 0:
            raise InputError("its subfaults do not follow the strike and dip: replace the file")
    size = _believed_size(slope, [stated_cell, (stated_whole or 0) / count])
    return size, positions - size * centred


def _believed_size(measured: float | None, stated: Sequence[float | None]) -> float:
    """The stated size that the rows bear out best, or else the one `measured` from them."""
    sizes = [size for size in stated if size and size > 0]
    if measured:
        near = [size for size in sizes if abs(size / measured - 1) < _SAME_SIZE]
        return min(near, key=lambda size: abs(size - measured), default=measured)
    if not sizes:
        raise InputError("the size of the subfaults is not given: add it to the header")
    return sizes[-1]
