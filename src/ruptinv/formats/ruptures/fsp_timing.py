"""When each subfault of an .fsp file slips: its time windows, its front and its slip rates.

The header gives LEN and SHF, the length of a time window and the shift between two; avTr, the mean
rise time; avVr, the mean rupture velocity; and SVF, the shape of the slip rate. The columns are
TW1, TW2 and so on for the slip in each window, with RAKETW1 and so on for their rakes; TRUP for the
rupture time; and RISE for the rise time. Any of these may be missing.

What has to be assumed is appended to the `notes` that each function is given.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruptcore import Boxcar, Exponential, InputError, SlipRate, SmoothRamp, Triangle
from ruptcore.internal.checks import Floats, within
from ruptinv.formats.ruptures.fsp_text import UNKNOWN_VALUES, Part
from ruptinv.source.rupture_model import AT_ONCE

Columns = dict[str, Floats]
Shape = Callable[[float], SlipRate]

# By a word in SVF, of which the first six letters are enough.
SHAPES: dict[str, Shape] = {
    "triang": Triangle,
    "boxcar": Boxcar,
    "cosine": SmoothRamp,
    "exponential": Exponential,
}
_ROUNDING = 0.02  # of the peak slip, by which the sum of the windows may miss SLIP
_NO_SLIP = 1e-9  # m


@dataclass(frozen=True)
class Windows:
    """The slip of each time window.

    Attributes
    ----------
    slip, rake : ndarray, shape (subfault, window)
        In m and degrees.
    length : float or None
        Of one window in s. None if each subfault slips once.
    """

    slip: Floats
    rake: Floats
    length: float | None = None


@dataclass(frozen=True, kw_only=True)
class Timing:
    """Those fields of a `RuptureModel` that concern time. What the file lacks is None."""

    velocity: float | None
    slip_rate: SlipRate | None
    window_step: float | None
    rupture_time: Floats | None
    slip_rates: list[SlipRate] | None


def read_windows(columns: Columns, header: Part, notes: list[str]) -> Windows:
    """The windows of the columns TW1, TW2 and so on; or else a single one, of SLIP along RAKE."""
    if "RAKE" in columns:
        rake = columns["RAKE"]
    else:
        rake = np.full(len(columns["SLIP"]), header.needed("RAKE"))
    count = sum(1 for name in columns if re.fullmatch(r"TW\d+", name))
    length = _window_length(header, notes) if count > 1 else None
    if not length:
        return Windows(columns["SLIP"][:, None], rake[:, None])

    numbers = range(1, count + 1)
    if any(f"TW{number}" not in columns for number in numbers):
        raise InputError("the columns TW1, TW2 and so on skip a number: correct their names")
    stated = Windows(
        slip=np.column_stack([columns[f"TW{number}"] for number in numbers]),
        rake=np.column_stack([columns.get(f"RAKETW{number}", rake) for number in numbers]),
        length=length,
    )
    return _scaled_to(stated, columns["SLIP"], rake, notes)


def _window_length(header: Part, notes: list[str]) -> float | None:
    """The header's LEN, or else that of triangles that overlap by half; None if it has no clue."""
    length = header.value("LEN", "Invs")
    if length and length > 0:
        return length
    shift = header.value("SHF")
    if shift and shift > 0:
        notes.append(f"its time windows have no LEN, so twice SHF is taken: {2 * shift:g} s")
        return 2 * shift
    notes.append(
        "its time windows have no LEN and no SHF, so they are not used: each subfault slips once, "
        "by SLIP along RAKE"
    )
    return None


def _scaled_to(stated: Windows, slip: Floats, rake: Floats, notes: list[str]) -> Windows:
    """The windows, scaled so that they add up to each subfault's final `slip`."""
    slips = stated.slip.copy()
    rakes = stated.rake.copy()
    count = slips.shape[1]
    size = np.abs(slip)
    tolerance = _ROUNDING * size.max()

    total = np.abs(np.sum(slips * np.exp(1j * np.radians(rakes)), axis=1))
    scalar_sum = slips.sum(axis=1)
    if np.abs(scalar_sum - slip).max() < tolerance < np.abs(total - size).max():
        rakes = np.repeat(rake[:, None], count, axis=1)
        total = np.abs(scalar_sum)
        notes.append("its windows add up to SLIP only without their own rakes, so all get RAKE")
    gap = np.abs(total - size).max()
    if gap > tolerance:
        notes.append(f"its windows miss SLIP by up to {gap:.2g} m, and are scaled to it")

    # A subfault whose windows are all empty has its whole slip in the first.
    empty = total < _NO_SLIP
    slips[empty] = np.eye(count)[0]
    rakes[empty, 0] = rake[empty]
    factor = size / np.where(empty, 1, total)
    return Windows(slips * factor[:, None], rakes, stated.length)


def read_timing(columns: Columns, header: Part, windows: Windows, notes: list[str]) -> Timing:
    """The front and the slip rates, from the columns if they have them and from the header."""
    count = windows.slip.shape[1]
    velocity = header.value("avVr", unit=1e3) or None
    if velocity:
        within("avVr", velocity / 1e3, 0.02, 1e3, "km/s")

    named = re.search(r"^% *SVF *: *(\S*)", header.comments, re.MULTILINE)
    shape_name = named[1].lower() if named else ""
    shape = next((kind for name, kind in SHAPES.items() if name[:6] in shape_name), Triangle)
    rise_time = windows.length if count > 1 else header.value("avTr")
    slip_rate = None
    window_step = None
    if rise_time and rise_time > 0:
        slip_rate = shape(within("the rise time", rise_time, 1e-4, 1e4, "s"))
        if count > 1:
            window_step = _window_step(header, rise_time, count)

    rupture_time = None
    if "TRUP" in columns and not np.isin(columns["TRUP"], UNKNOWN_VALUES).any():
        rupture_time = columns["TRUP"] - min(columns["TRUP"].min(), 0)
        if velocity == AT_ONCE:
            velocity = None
    elif count > 1 and not velocity:
        rupture_time = np.zeros(len(columns["SLIP"]))
        notes.append("it has no front, so its windows are counted from the origin time")

    slip_rates = None
    if "RISE" in columns and count == 1:
        slip_rates = _own_slip_rates(columns, shape, rise_time, notes)
    if (slip_rate or slip_rates) and shape is Triangle and "trian" not in shape_name:
        notes.append(f"its slip function, {shape_name or 'unknown'}, is taken as a triangle")
    return Timing(
        velocity=velocity,
        slip_rate=slip_rate,
        window_step=window_step,
        rupture_time=rupture_time,
        slip_rates=slip_rates,
    )


def _window_step(header: Part, length: float, count: int) -> float:
    """The time in s from the start of one window to that of the next.

    SHF is that shift in some files, and the windows' overlap in others. The reading is taken with
    which all the windows together last most nearly avTr.
    """
    shift = header.value("SHF") or 0.0
    whole = header.value("avTr")
    readings = [step for step in (shift, round(length - shift, 9)) if step > 0] or [length]
    if not whole:
        return readings[0]
    return min(readings, key=lambda step: abs(length + (count - 1) * step - whole))


def _own_slip_rates(
    columns: Columns, shape: Shape, mean_rise_time: float | None, notes: list[str]
) -> list[SlipRate] | None:
    """A slip rate for each subfault from the column RISE, or None if that is unknown throughout."""
    rise_time = columns["RISE"]
    given = (rise_time > 0) & (rise_time < 999)
    if not given.any():
        return None
    if mean_rise_time and mean_rise_time > 0:
        typical = mean_rise_time
    else:
        typical = float(rise_time[given].mean())
    if lacking := int(np.sum(~given & (columns["SLIP"] != 0))):
        notes.append(f"{lacking} subfaults slip but have no RISE, so they get {typical:.3g} s")
    return [shape(time) for time in np.where(given, rise_time, typical).tolist()]
