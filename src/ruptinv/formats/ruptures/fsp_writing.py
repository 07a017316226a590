"""Writing .fsp files as SRCMOD does: coordinates are those of each subfault's top edge."""

from collections.abc import Iterator
from typing import TextIO

import numpy as np

from ruptcore import SlipRate, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptinv.formats.ruptures.fsp import SHAPES
from ruptinv.source.rupture_model import AT_ONCE, RuptureModel, subfault_moments, window_lags
from ruptinv.version import __version__

_RULE = "% " + "-" * 98
_UNKNOWN = 999.0


def _rise(pulse: SlipRate) -> float:
    """Of its own shape if the format has that, or else of the triangle with its mean time."""
    known = type(pulse) in SHAPES.values()
    return getattr(pulse, "rise_time", 0.0) if known else max(2 * pulse.centroid, 1e-3)


def _columns(model: RuptureModel) -> dict[str, Floats]:
    fault = model.fault
    north, east, depth = np.transpose(
        [patch.at(patch.length / 2, 0) for patch in fault.cells.patches]
    )
    latitude, longitude = fault.cells.frame.locate(north, east)
    c = {"LAT": latitude, "LON": longitude, "X==EW": east / 1e3, "Y==NS": north / 1e3}
    c |= {"Z": depth / 1e3, "SLIP": model.slip, "RAKE": model.rake}
    if model.rupture_time is not None:
        c["TRUP"] = model.rupture_time
    if model.slip_rates is not None:
        last = ((model.window_slip > 0) * window_lags(model)).max(axis=1)
        c["RISE"] = last + np.array([*map(_rise, model.slip_rates)])
    if model.rigidity is not None:
        c["SF_MOMENT"] = subfault_moments(model)
    for i in range(len(window_lags(model)) * (len(window_lags(model)) > 1)):
        c |= {f"TW{i + 1}": model.window_slip[:, i], f"rakeTW{i + 1}": model.window_rake[:, i]}
    return c


def _header(model: RuptureModel) -> Iterator[str]:
    fault, start, moment, lags = (
        model.fault,
        model.fault.hypocenter,
        model.moment,
        window_lags(model),
    )
    first, plane = fault.segments[fault.start.segment], fault.cells.planes[fault.start.segment]
    along, down = np.array([plane.along, plane.down]) @ (fault.start.position - plane.corner) / 1e3
    rise, shape = _UNKNOWN, "unknown"
    if pulses := model.slip_rates:
        rise = float(np.average([*map(_rise, pulses)], weights=model.slip))
        shape = next((name for name, kind in SHAPES.items() if kind is type(pulses[0])), "triang")
    magnitude = moment_magnitude(moment) if moment else _UNKNOWN
    speed = model.velocity / 1e3 if model.velocity and model.velocity < AT_ONCE else _UNKNOWN
    date = f"{model.origin_time:%m/%d/%Y}" if model.origin_time else ""
    yield "% " + "  FINITE-SOURCE RUPTURE MODEL  ".center(98, "-")
    yield f"% Event : {' '.join(model.name.split())}  {date}  [ruptinv {__version__}]"
    yield "% EventTAG: ruptinv"
    yield (
        f"% Loc  : LAT = {start.latitude:.6f}  LON = {start.longitude:.6f}  "
        f"DEP = {start.depth / 1e3:.4f}"
    )
    yield (
        f"% Size : LEN = {sum(s.length for s in fault.segments) / 1e3:.7g} km  "
        f"WID = {max(s.width for s in fault.segments) / 1e3:.7g} km  "
        f"Mw = {magnitude:.2f}  Mo = {moment or _UNKNOWN:.6e} Nm"
    )
    yield (
        f"% Mech : STRK = {first.strike % 360:.3f}  DIP = {first.dip:.3f}  "
        f"RAKE = {first.rake:.3f}  Htop = {min(s.top for s in fault.segments) / 1e3:.4f} km"
    )
    yield (
        f"% Rupt : HypX = {along:.3f} km  HypZ = {down:.3f} km  avTr = {rise + lags[-1]:.6g} s  "
        f"avVr = {speed:.6g} km/s"
    )
    yield "% " + "  inversion-related parameters  ".center(98, "-")
    yield f"% Invs : Nx = {first.shape[1]}  Nz = {first.shape[0]}  Fmin = 999 Hz  Fmax = 999 Hz"
    yield (
        f"% Invs : Dx = {first.length / first.shape[1] / 1e3:.8g} km  "
        f"Dz = {first.width / first.shape[0] / 1e3:.8g} km"
    )
    yield f"% Invs : Ntw = {len(lags)}  Nsg = {len(fault.segments)}  (time windows, segments)"
    yield f"% Invs : LEN = {rise:.6g} s  SHF = {model.window_step or 0:.6g} s  (length, shift)"
    yield f"% SVF  : {shape}  (slip-velocity function)"
    if model.origin_time:
        yield f"% Origin time: {model.origin_time.isoformat()}"
    yield from (_RULE, "% SOURCE MODEL PARAMETERS")
    if len(fault.segments) == 1:
        yield f"%   Nsbfs = {len(fault)} subfaults"
    yield "%   X, Y, Z in km; SLIP and TW in m; RAKE in deg; TRUP and RISE in s; SF_MOMENT in N m"
    yield "%   Coordinates are given for top-center of each subfault or segment"


def _segment(model: RuptureModel, index: int) -> Iterator[str]:
    s = model.fault.segments[index]
    yield _RULE
    yield f"% SEGMENT # {index + 1}:  STRIKE = {s.strike % 360:.3f} deg  DIP = {s.dip:.3f} deg"
    yield f"%   LEN = {s.length / 1e3:.7g} km  WID = {s.width / 1e3:.7g} km"
    yield f"%   Dx = {s.length / s.shape[1] / 1e3:.8g} km  Dz = {s.width / s.shape[0] / 1e3:.8g} km"
    yield f"%   depth to top:  Z2top = {s.top / 1e3:.4f} km"
    yield "%   coordinates of top-center:"
    yield f"%   LAT = {s.latitude:.6f},  LON = {s.longitude:.6f}"
    yield f"%   Nsbfs = {s.shape[0] * s.shape[1]} subfaults"


def write(file: TextIO, model: RuptureModel) -> None:
    columns, fault = _columns(model), model.fault
    table, lines = np.transpose(list(columns.values())), [*_header(model)]
    forms = ["12.6f", "12.6f"] + ["14.6e"] * (len(columns) - 2)
    for index in range(len(fault.segments)):
        lines += _segment(model, index) if len(fault.segments) > 1 else ()
        lines += ["%" + "".join(f"{name:>15}" for name in columns)[6:], _RULE]
        rows = table[fault.segment_index == index].tolist()
        lines += [" ".join(map(format, row, forms)) for row in rows]
    file.writelines(f"{line}\n" for line in lines)
