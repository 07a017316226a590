"""Reading the .param files of the USGS, which are in km, cm of slip and dyne cm.

Each segment has a comment with its sizes, five corners that outline it, and a row a subfault:

    #Fault_segment = 1 nx(Along-strike)= 11 Dx= 20.00km ny(downdip)= 11 Dy= 15.00km
    #Boundary of Fault_segment 1. EQ in cell 9,6. Lon: 84.7251 Lat: 28.1654
    #Lon. Lat. Depth
    #Lat. Lon. depth slip rake strike dip t_rup t_ris t_fal mo

Where in its subfault a row's coordinates lie varies from file to file. The outline of each segment
is symmetric about its centre in all of them, so that places the segment.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ruptcore import InputError, Sampled, SlipRate, SmoothRamp
from ruptcore.internal.checks import Floats, place, within
from ruptinv.formats.ruptures.assembly import assembled, in_order, rigidities
from ruptinv.formats.ruptures.grid import Grid, gridded, middle, placed
from ruptinv.formats.text import NUMBER, limited, number, numbers
from ruptinv.source.fault import Hypocenter, Segment
from ruptinv.source.rupture_model import RuptureModel

MARK = r"^\s*#\s*Total number of fault_segments"
_SIZES = rf"nx.*?= *(\d+) +Dx *= *({NUMBER}) *km.*?= *(\d+) +Dy *= *({NUMBER})"
_HYPOCENTER = (
    r"EQ in cell *\d+ *, *(?P<row>\d+)\. *"
    rf"Lon: *(?P<longitude>{NUMBER}) +Lat: *(?P<latitude>{NUMBER})"
)
_HYPOCENTER_LINE = 2  # from 0
_LONGEST_COMMENT = 300  # characters of a line that are searched for the sizes
_CORNERS = 5  # the last repeats the first
# The fields of a subfault's row.
_FIELDS = 11
_LAT, _LON, _DEPTH, _SLIP, _RAKE, _STRIKE, _DIP, _T_RUP, _T_RIS, _T_FAL, _MO = range(_FIELDS)
_SHORTEST_RISE = 0.01  # s
_PULSE_INTERVALS = 200  # at which a pulse is sampled if its two halves differ


@dataclass
class _Part:
    """One segment as the file gives it."""

    columns: float  # nx
    cell_length: float  # Dx, in km
    rows: float  # ny
    cell_width: float  # Dy, in km
    outline: list[list[float]] = field(default_factory=list)
    subfaults: list[list[float]] = field(default_factory=list)


def read(text: str) -> RuptureModel:
    """The rupture in the text of a .param file."""
    parts = _parts(text)
    announced = re.search(r"fault_segments *= *(\d+)", text)
    if not parts or not announced or int(announced[1]) != len(parts):
        raise InputError("the segments are not as many as announced: replace the file")
    grids = []
    for index, part in enumerate(parts):
        with place(f"segment {index + 1}"):
            grids.append(_grid(part))
    table = np.concatenate([part.subfaults for part in parts])[in_order(grids)]

    cell_areas = [1e6 * part.cell_length * part.cell_width for part in parts]
    area = np.repeat(cell_areas, [len(part.subfaults) for part in parts])
    potency = area * np.abs(table[:, _SLIP]) / 100
    durations = [(rise, fall) for rise, fall in table[:, [_T_RIS, _T_FAL]].tolist()]
    pulses = {(rise, fall): _pulse(rise, fall) for rise, fall in set(durations)}
    return assembled(
        grids,
        _hypocenter(text, grids[0].segment, table),
        slip=table[:, [_SLIP]] / 100,
        rake=table[:, [_RAKE]],
        rupture_time=table[:, _T_RUP],
        rigidity=rigidities(table[:, _MO] / 1e7, potency),
        slip_rates=[pulses[pair] for pair in durations],
    )


def _parts(text: str) -> list[_Part]:
    """The segments of a file, each from the comment with its sizes on."""
    parts: list[_Part] = []
    for index, line in enumerate(text.split("\n")):
        if sizes := re.search(_SIZES, line[:_LONGEST_COMMENT]):
            nx, dx, ny, dy = (number(word, index) for word in sizes.groups())
            parts.append(_Part(columns=nx, cell_length=dx, rows=ny, cell_width=dy))
        elif line.strip() and not line.lstrip().startswith("#"):
            if not parts:
                raise InputError(f"line {index + 1} comes before any segment: replace the file")
            part = parts[-1]
            if len(part.outline) < _CORNERS:
                part.outline.append(_exactly(3, line, index))
            else:
                part.subfaults.append(_exactly(_FIELDS, line, index))
    return parts


def _exactly(count: int, line: str, index: int) -> list[float]:
    """The numbers of a line that must have `count` of them."""
    values = numbers(line, index, least=count)
    if len(values) > count:
        raise InputError(f"line {index + 1} has too many values: replace the file")
    return values


def _grid(part: _Part) -> Grid:
    """The subfaults of a segment: in the order of its rows, and at the place of its outline."""
    announced = part.columns * part.rows
    if limited(announced, "subfaults") != len(part.subfaults) or not part.subfaults:
        raise InputError(
            f"{announced:g} subfaults are announced, but there are {len(part.subfaults)}: the file "
            "is cut short or damaged, so replace it"
        )
    table = np.array(part.subfaults)
    cell = (1e3 * part.cell_length, 1e3 * part.cell_width)
    strike, dip = np.median(table[:, [_STRIKE, _DIP]], axis=0).tolist()
    by_rows = gridded(
        table[:, [_LAT, _LON, _DEPTH]] * [1, 1, 1e3],
        strike=strike,
        dip=dip,
        cell=cell,
        rows=int(part.rows),
    )

    longitude, latitude, depth = np.transpose(part.outline[: _CORNERS - 1])
    frame = middle(latitude, longitude)
    north, east, _ = frame.project(table[:, _LAT], table[:, _LON])
    diagonal = 1e3 * np.hypot(part.cell_length * part.columns, part.cell_width * part.rows)
    if np.hypot(north, east).max() > diagonal:
        raise InputError("its outline does not enclose its subfaults: replace the file")
    segment, notes = placed(
        frame,
        depth=1e3 * depth.mean(),
        strike=strike,
        dip=dip,
        shape=(int(part.rows), int(part.columns)),
        cell=cell,
    )
    return Grid(segment, by_rows.order, notes)


def _pulse(rise: float, fall: float) -> SlipRate:
    """A slip rate that goes up as half a cosine for `rise` s, and down as another for `fall` s."""
    duration = within("t_ris + t_fal", rise + fall, 0, 1e4, "s")
    if rise == fall or min(rise, fall) < 0:
        return SmoothRamp(max(duration, _SHORTEST_RISE))
    time = np.linspace(0, duration, _PULSE_INTERVALS + 1)
    phase = np.interp(time, [0, rise, duration], [0, np.pi, 2 * np.pi])
    shape = 1 - np.cos(phase)
    area = shape.sum() * duration / _PULSE_INTERVALS
    return Sampled(shape / area, duration / _PULSE_INTERVALS)


def _hypocenter(text: str, first_segment: Segment, table: Floats) -> Hypocenter:
    """The stated epicentre at the depth of its cell, or else the first subfault to break."""
    stated = re.search(_HYPOCENTER, text)
    if not stated:
        first = table[table[:, _T_RUP].argmin()]
        return Hypocenter(first[_LAT], first[_LON], 1e3 * first[_DEPTH])
    down_dip = (int(stated["row"]) - 0.5) / first_segment.shape[0] * first_segment.width
    depth = first_segment.top + down_dip * np.sin(np.radians(first_segment.dip))
    return Hypocenter(
        latitude=number(stated["latitude"], _HYPOCENTER_LINE),
        longitude=number(stated["longitude"], _HYPOCENTER_LINE),
        depth=float(depth),
    )
