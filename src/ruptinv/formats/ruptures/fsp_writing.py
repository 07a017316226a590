"""Writing .fsp files as SRCMOD does: coordinates are those of each subfault's top edge."""

from collections.abc import Iterator
from typing import TextIO

import numpy as np

from ruptcore import SlipRate, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptinv.formats.ruptures.fsp_timing import SHAPES
from ruptinv.source.fault import Segment
from ruptinv.source.rupture_model import AT_ONCE, RuptureModel, subfault_moments, window_lags
from ruptinv.version import __version__

_RULE = "% " + "-" * 98
_UNKNOWN = 999.0
_SHORTEST_RISE = 1e-3  # s


def write(file: TextIO, model: RuptureModel) -> None:
    """Write the header, and then a table for each segment with a row a subfault."""
    fault = model.fault
    columns = _columns(model)
    table = np.transpose(list(columns.values()))
    titles = "%" + "".join(f"{name:>15}" for name in columns)[6:]
    number_formats = ["12.6f", "12.6f"] + ["14.6e"] * (len(columns) - 2)

    lines = [*_event_lines(model), *_inversion_lines(model), *_legend(model)]
    for index, segment in enumerate(fault.segments):
        if len(fault.segments) > 1:
            lines += _segment_lines(segment, number=index + 1)
        lines += [titles, _RULE]
        for row in table[fault.segment_index == index].tolist():
            lines.append(" ".join(map(format, row, number_formats)))
    file.writelines(f"{line}\n" for line in lines)


def _rise_time(pulse: SlipRate) -> float:
    """A pulse's rise time if the format has its shape, or else that of an equivalent triangle.

    That triangle has the same centroid.
    """
    if type(pulse) in SHAPES.values():
        return getattr(pulse, "rise_time", 0.0)
    return max(2 * pulse.centroid, _SHORTEST_RISE)


def _mean_rise_time(model: RuptureModel) -> float:
    """The rise time of one window in s, averaged with the slip as weight."""
    if not model.slip_rates:
        return _UNKNOWN
    rise_times = [_rise_time(pulse) for pulse in model.slip_rates]
    return float(np.average(rise_times, weights=model.slip))


def _shape_name(model: RuptureModel) -> str:
    """The word for SVF, after the slip rate of the first subfault."""
    if not model.slip_rates:
        return "unknown"
    first = type(model.slip_rates[0])
    return next((name for name, shape in SHAPES.items() if shape is first), "triang")


def _columns(model: RuptureModel) -> dict[str, Floats]:
    """The table's columns under their titles, in the file's units."""
    cells = model.fault.cells
    top_centres = [patch.at(patch.length / 2, 0) for patch in cells.patches]
    north, east, depth = np.transpose(top_centres)
    latitude, longitude = cells.frame.locate(north, east)
    lags = window_lags(model)
    columns = {
        "LAT": latitude,
        "LON": longitude,
        "X==EW": east / 1e3,
        "Y==NS": north / 1e3,
        "Z": depth / 1e3,
        "SLIP": model.slip,
        "RAKE": model.rake,
    }
    if model.rupture_time is not None:
        columns["TRUP"] = model.rupture_time
    if model.slip_rates is not None:
        last_lag = np.where(model.window_slip > 0, lags, 0.0).max(axis=1)
        columns["RISE"] = last_lag + np.array([_rise_time(pulse) for pulse in model.slip_rates])
    if model.rigidity is not None:
        columns["SF_MOMENT"] = subfault_moments(model)
    if len(lags) > 1:
        for window in range(len(lags)):
            columns[f"TW{window + 1}"] = model.window_slip[:, window]
            columns[f"rakeTW{window + 1}"] = model.window_rake[:, window]
    return columns


def _cell_sizes(segment: Segment) -> str:
    """The entries Dx and Dz, for the length and the width of a subfault."""
    rows, columns = segment.shape
    length = segment.length / columns / 1e3
    width = segment.width / rows / 1e3
    return f"Dx = {length:.8g} km  Dz = {width:.8g} km"


def _event_lines(model: RuptureModel) -> Iterator[str]:
    """The lines Event, Loc, Size, Mech and Rupt. The angles are those of the starting segment."""
    fault = model.fault
    date = f"{model.origin_time:%m/%d/%Y}" if model.origin_time else ""
    yield "% " + "  FINITE-SOURCE RUPTURE MODEL  ".center(98, "-")
    yield f"% Event : {' '.join(model.name.split())}  {date}  [ruptinv {__version__}]"
    yield "% EventTAG: ruptinv"

    hypocenter = fault.hypocenter
    yield (
        f"% Loc  : LAT = {hypocenter.latitude:.6f}  LON = {hypocenter.longitude:.6f}  "
        f"DEP = {hypocenter.depth / 1e3:.4f}"
    )

    length = sum(segment.length for segment in fault.segments)
    width = max(segment.width for segment in fault.segments)
    moment = model.moment
    magnitude = moment_magnitude(moment) if moment else _UNKNOWN
    yield (
        f"% Size : LEN = {length / 1e3:.7g} km  WID = {width / 1e3:.7g} km  "
        f"Mw = {magnitude:.2f}  Mo = {moment or _UNKNOWN:.6e} Nm"
    )

    first = fault.segments[fault.start.segment]
    top = min(segment.top for segment in fault.segments)
    yield (
        f"% Mech : STRK = {first.strike % 360:.3f}  DIP = {first.dip:.3f}  "
        f"RAKE = {first.rake:.3f}  Htop = {top / 1e3:.4f} km"
    )

    plane = fault.cells.planes[fault.start.segment]
    along, down = np.array([plane.along, plane.down]) @ (fault.start.position - plane.corner) / 1e3
    all_windows = _mean_rise_time(model) + window_lags(model)[-1]
    speed = model.velocity / 1e3 if model.velocity and model.velocity < AT_ONCE else _UNKNOWN
    yield (
        f"% Rupt : HypX = {along:.3f} km  HypZ = {down:.3f} km  avTr = {all_windows:.6g} s  "
        f"avVr = {speed:.6g} km/s"
    )


def _inversion_lines(model: RuptureModel) -> Iterator[str]:
    """The lines Invs and SVF, and the origin time, which the format has no field for."""
    fault = model.fault
    first = fault.segments[fault.start.segment]
    rows, columns = first.shape
    windows = len(window_lags(model))
    yield "% " + "  inversion-related parameters  ".center(98, "-")
    yield f"% Invs : Nx = {columns}  Nz = {rows}  Fmin = 999 Hz  Fmax = 999 Hz"
    yield f"% Invs : {_cell_sizes(first)}"
    yield f"% Invs : Ntw = {windows}  Nsg = {len(fault.segments)}  (time windows, segments)"
    yield (
        f"% Invs : LEN = {_mean_rise_time(model):.6g} s  SHF = {model.window_step or 0:.6g} s  "
        "(length, shift)"
    )
    yield f"% SVF  : {_shape_name(model)}  (slip-velocity function)"
    if model.origin_time:
        yield f"% Origin time: {model.origin_time.isoformat()}"


def _legend(model: RuptureModel) -> Iterator[str]:
    """The lines above the tables, with their units."""
    yield _RULE
    yield "% SOURCE MODEL PARAMETERS"
    if len(model.fault.segments) == 1:
        yield f"%   Nsbfs = {len(model.fault)} subfaults"
    yield "%   X, Y, Z in km; SLIP and TW in m; RAKE in deg; TRUP and RISE in s; SF_MOMENT in N m"
    yield "%   Coordinates are given for top-center of each subfault or segment"


def _segment_lines(segment: Segment, number: int) -> Iterator[str]:
    """The lines above the table of one segment among several."""
    rows, columns = segment.shape
    strike = segment.strike % 360
    yield _RULE
    yield f"% SEGMENT # {number}:  STRIKE = {strike:.3f} deg  DIP = {segment.dip:.3f} deg"
    yield f"%   LEN = {segment.length / 1e3:.7g} km  WID = {segment.width / 1e3:.7g} km"
    yield f"%   {_cell_sizes(segment)}"
    yield f"%   depth to top:  Z2top = {segment.top / 1e3:.4f} km"
    yield "%   coordinates of top-center:"
    yield f"%   LAT = {segment.latitude:.6f},  LON = {segment.longitude:.6f}"
    yield f"%   Nsbfs = {rows * columns} subfaults"
