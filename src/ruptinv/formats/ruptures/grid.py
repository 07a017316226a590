"""From the rows of a file to rectangles of subfaults, and to a rupture model.

The rows are believed before the header, which often rounds the sizes or counts nodes for cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, Indices, geographic, place, within
from ruptcore.mechanism import fault_axes
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.frame import Frame
from ruptinv.source.rupture_model import RuptureModel


@dataclass
class Grid:
    """A segment, the file's row for each of its subfaults, and what had to be changed."""

    segment: Segment
    order: Indices
    notes: list[str]


def middle(latitude: Floats, longitude: Floats) -> Frame:
    """A frame at the mean of some places, on whichever side of the date line."""
    for extreme in (np.min, np.max):
        geographic(float(extreme(latitude)), float(extreme(longitude)))
    frame = Frame(float(latitude[0]), float(longitude[0]))
    north, east, _ = frame.project(latitude, longitude)
    return Frame(*map(float, frame.locate(north.mean(), east.mean())))


def placed(
    frame: Frame,
    depth: float,
    strike: float,
    dip: float,
    shape: tuple[int, int],
    cell: tuple[float, float],
) -> tuple[Segment, list[str]]:
    """The segment with its centre at `depth` under the frame's. `cell` is (along, down)."""
    length, width = shape[1] * cell[0], shape[0] * cell[1]
    half = width / 2 * np.sin(np.radians(within("the dip", dip, 0, 90, "degrees")))
    centre = Hypocenter(frame.latitude, frame.longitude, max(depth, half))
    sizes: dict[str, Any] = {
        "dip": dip,
        "rake": 0,
        "length": length,
        "width": width,
        "subfault": cell,
    }
    through = partial(Segment.through, centre, (length / 2, width / 2), **sizes)
    # The strike holds at the top edge, where north is not quite that of the centre.
    segment = replace(
        through(strike=2 * strike - through(strike=strike).strike), strike=strike % 360
    )
    note = f"its top is {(half - depth) / 1e3:.2g} km above ground, so it is lowered by that much"
    return segment, [note] * bool(half - depth > 50)


def _size(measured: float | None, stated: Sequence[float | None]) -> float:
    """The stated size that the rows bear out best, or else theirs."""
    sizes = [size for size in stated if size and size > 0]
    if measured:
        near = [size for size in sizes if abs(size / measured - 1) < 0.04]
        return min(near, key=lambda size: abs(size - measured), default=measured)
    if not sizes:
        raise InputError("the size of the subfaults is not given: add it to the header")
    return sizes[-1]


def gridded(
    places: Floats,
    strike: float,
    dip: float,
    cell: tuple[float | None, float | None],
    whole: tuple[float | None, float | None] = (None, None),
    rows: int | None = None,
    top: float | None = None,
    at_tops: bool = False,
) -> Grid:
    """Find the grid in `places`: (subfault, latitude, longitude and depth in m).

    Args:
        cell, whole: the stated sizes of a subfault and of the segment, (along strike, down dip).
        rows: their number, if the places are known to come row by row from the top.
        top, at_tops: the stated depth of the top edge, and whether the places are said to be on
            the subfaults' top edges.
    """
    frame, n, notes = middle(places[:, 0], places[:, 1]), len(places), []
    north, east, _ = frame.project(places[:, 0], places[:, 1])
    offsets = np.column_stack([north, east, places[:, 2] - places[:, 2].mean()])
    along, down, off = (offsets @ axis for axis in fault_axes(strike, dip))
    sine = np.sin(np.radians(dip))
    down = offsets[:, 2] / sine if sine > 0.05 else down  # depths are the more precise
    if rows:
        order = np.arange(n).reshape(rows, -1)
    else:
        gaps = np.diff(np.sort(down))
        least = max(gaps.max(initial=0) / 2, (cell[1] or 0) / 3, 5)
        rows = 1 + int(np.sum(gaps > least))
        if n % rows:
            raise InputError(f"its {n} subfaults do not fill {rows} equal rows: replace the file")
        order = np.argsort(down).reshape(rows, -1)
        order = np.take_along_axis(order, np.argsort(along[order]), axis=1)
    sizes, errors = [], off**2
    for k, (values, index) in enumerate(
        zip((along, down), np.indices(order.shape)[::-1], strict=True)
    ):
        count, centred = index.max() + 1, index - index.mean()
        step = float(np.sum(centred * values[order]) / np.sum(centred**2)) if count > 1 else None
        if step is not None and step <= 0:
            raise InputError("its subfaults do not follow the strike and dip: replace the file")
        sizes.append(_size(step, [cell[k], (whole[k] or 0) / count]))
        errors[order] += (values[order] - sizes[k] * centred) ** 2
    depth, half = float(places[:, 2].mean()), sizes[1] * sine / 2
    if at_tops and top is not None and abs(places[:, 2].min() - top - half) < 0.1 * half:
        at_tops = False
        notes.append("its coordinates are centres, although its header says top edges")
    if at_tops:
        shift = fault_axes(strike, dip)[1] * sizes[1] / 2
        frame, depth = Frame(*map(float, frame.locate(*shift[:2]))), depth + half
    segment, more = placed(frame, depth, strike, dip, (rows, n // rows), (sizes[0], sizes[1]))
    if (worst := np.sqrt(errors.max())) > 0.1 * max(segment.length, segment.width) + min(sizes):
        raise InputError(
            f"a subfault is {worst / 1e3:,.3g} km off the plane that the header describes: correct "
            "its row, or give each plane as a segment"
        )
    if worst > max(min(sizes) / 2, 150):
        notes.append(f"subfaults move by up to {worst / 1e3:.2g} km to lie on one plane")
    return Grid(segment, order.ravel(), notes + more)


def in_order(grids: Sequence[Grid]) -> Indices:
    """The file's row for each subfault of the whole fault."""
    starts = np.cumsum([0] + [len(grid.order) for grid in grids])
    return np.concatenate([grid.order + start for grid, start in zip(grids, starts, strict=False)])


def _on_the_fault(segments: Sequence[Segment], given: Hypocenter) -> tuple[Hypocenter, float]:
    """The nearest place on the fault, and its distance."""
    first = segments[0]
    fault = Fault(segments, Hypocenter(first.latitude, first.longitude, first.top))
    where = np.array([*fault.cells.frame.project(given.latitude, given.longitude)[:2], given.depth])
    north, east, depth = min(
        (p.nearest(where) for p in fault.cells.planes),
        key=lambda x: float(np.linalg.norm(x - where)),
    )
    latitude, longitude = map(float, fault.cells.frame.locate(north, east))
    moved = Hypocenter(latitude, longitude, max(float(depth), 0))
    return moved, float(np.linalg.norm(where - [north, east, depth]))


def assembled(
    grids: Sequence[Grid],
    start: Hypocenter,
    slip: Floats,
    rake: Floats,
    notes: Sequence[str] = (),
    **rest: Any,
) -> RuptureModel:
    """`slip` and `rake` are (subfault, window). Each segment gets the mean rake of its slip."""
    slip, rake = np.abs(slip), np.where(slip < 0, rake + 180, rake)
    if not slip.any() or slip.max() > 1e3 or np.abs(rake).max() > 1e3:
        raise InputError("its slip is zero everywhere, or slip or rake is absurd: check the file")
    ends = np.cumsum([len(grid.order) for grid in grids])[:-1]
    vectors = np.split((slip + 1e-12) * np.exp(1j * np.radians(rake)), ends)
    segments = [
        replace(grid.segment, rake=round(float(np.angle(own.sum(), deg=True)), 6))
        for grid, own in zip(grids, vectors, strict=True)
    ]
    with place("its hypocentre"):
        moved, gap = _on_the_fault(segments, start)
    changes = [f"segment {i}: {note}" for i, grid in enumerate(grids, 1) for note in grid.notes]
    if gap > 1e3:
        changes.append(f"its hypocentre is {gap / 1e3:.2g} km off the fault, and is moved onto it")
    for name, most in (("rupture_time", 1e5), ("rigidity", 1e13)):
        if (values := rest.get(name)) is not None and not 0 <= values.min() <= values.max() < most:
            raise InputError(f"a {name.replace('_', ' ')} is negative or absurd: check the file")
    return RuptureModel(
        fault=Fault(segments, moved),
        window_slip=slip,
        window_rake=rake,
        notes=(*changes, *notes),
        **rest,
    )
