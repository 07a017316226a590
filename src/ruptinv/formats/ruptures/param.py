"""Reading the .param files of the USGS, which are in cm and dyne cm.

Where in its subfault a row's coordinates lie varies from file to file. The outline of each segment
is symmetric about its centre in all of them, so that places the segment.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ruptcore import InputError, Sampled, SlipRate, SmoothRamp
from ruptcore.internal.checks import Floats, place, within
from ruptinv.formats.ruptures.grid import Grid, assembled, gridded, in_order, middle, placed
from ruptinv.formats.text import NUMBER, limited, number, numbers
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture_model import RuptureModel

MARK = r"^\s*#\s*Total number of fault_segments"
_SIZES = rf"nx.*?= *(\d+) +Dx *= *({NUMBER}) *km.*?= *(\d+) +Dy *= *({NUMBER})"
_START = rf"EQ in cell *(\d+) *, *(\d+)\. *Lon: *({NUMBER}) +Lat: *({NUMBER})"


@dataclass
class _Part:
    sizes: list[float]
    outline: list[list[float]] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)


def _parts(text: str) -> list[_Part]:
    parts: list[_Part] = []
    for index, line in enumerate(text.split("\n")):
        if sizes := re.search(_SIZES, line[:300]):
            parts.append(_Part([number(word, index) for word in sizes.groups()]))
        elif line.strip() and not line.lstrip().startswith("#"):
            if not parts:
                raise InputError(f"line {index + 1} comes before any segment: replace the file")
            outline = len(parts[-1].outline) < 5
            values = numbers(line, index, 3 if outline else 11)
            if len(values) != (3 if outline else 11):
                raise InputError(f"line {index + 1} has too many values: replace the file")
            (parts[-1].outline if outline else parts[-1].rows).append(values)
    return parts


def _grid(part: _Part) -> Grid:
    columns, dx, rows, dz = part.sizes
    if limited(columns * rows, "subfaults") != len(part.rows) or not part.rows:
        raise InputError(
            f"{columns * rows:g} subfaults are announced, but there are {len(part.rows)}: the file "
            "is cut short or damaged, so replace it"
        )
    table, cell = np.array(part.rows), (1e3 * dx, 1e3 * dz)
    strike, dip = np.median(table[:, 5:7], axis=0).tolist()
    grid = gridded(table[:, :3] * [1, 1, 1e3], strike, dip, cell, rows=int(rows))
    longitude, latitude, depth = np.transpose(part.outline[:4])
    shape, frame = (int(rows), int(columns)), middle(latitude, longitude)
    if (
        np.hypot(*frame.project(table[:, 0], table[:, 1])[:2]).max()
        > np.hypot(dx * columns, dz * rows) * 1e3
    ):
        raise InputError("its outline does not enclose its subfaults: replace the file")
    segment, notes = placed(frame, 1e3 * depth.mean(), strike, dip, shape, cell)
    return Grid(segment, grid.order, notes)


def _pulse(rise: float, fall: float) -> SlipRate:
    """Half a cosine up, and another down."""
    whole = within("t_ris + t_fal", rise + fall, 0, 1e4, "s")
    if rise == fall or min(rise, fall) < 0:
        return SmoothRamp(max(whole, 0.01))
    phase = np.interp(np.linspace(0, whole, 201), [0, rise, whole], [0, np.pi, 2 * np.pi])
    shape = 1 - np.cos(phase)
    return Sampled(shape / (shape.sum() * whole / 200), whole / 200)


def _hypocenter(text: str, grid: Grid, table: Floats) -> Hypocenter:
    if not (found := re.search(_START, text)):
        latitude, longitude, depth = table[table[:, 7].argmin(), :3]
        return Hypocenter(latitude, longitude, 1e3 * depth)
    segment = grid.segment
    down = (int(found[2]) - 0.5) / segment.shape[0] * segment.width
    depth = segment.top + down * np.sin(np.radians(segment.dip))
    return Hypocenter(number(found[4], 2), number(found[3], 2), float(depth))


def read(text: str) -> RuptureModel:
    parts, grids = _parts(text), []
    announced = re.search(r"fault_segments *= *(\d+)", text)
    if not parts or not announced or int(announced[1]) != len(parts):
        raise InputError("the segments are not as many as announced: replace the file")
    for index, part in enumerate(parts, 1):
        with place(f"segment {index}"):
            grids.append(_grid(part))
    table = np.concatenate([part.rows for part in parts])[in_order(grids)]
    slip, rake, _, _, time, rise, fall, moment = table[:, 3:].T
    area = np.concatenate([[1e6 * p.sizes[1] * p.sizes[3]] * len(p.rows) for p in parts])
    potency, moment = area * np.abs(slip) / 100, moment / 1e7
    mean = moment.sum() / max(potency.sum(), 1e-30)
    times = list(zip(rise.tolist(), fall.tolist(), strict=True))
    pulses = {pair: _pulse(*pair) for pair in set(times)}
    return assembled(
        *(grids, _hypocenter(text, grids[0], table), slip[:, None] / 100, rake[:, None]),
        rupture_time=time,
        slip_rates=[pulses[pair] for pair in times],
        rigidity=np.where(potency > 0, moment / np.maximum(potency, 1e-30), mean),
    )
