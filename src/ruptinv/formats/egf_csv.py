"""Tables of picks, of apparent durations, and of windows cut from records."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.table import Row, read_table
from ruptinv.formats.text import in_utc

_ALIASES = {
    "apparent_tau_c_s": "duration_s",
    "takeoff_from_down_deg": "takeoff_deg",
    "source_speed_km_s": "speed_km_s",
}
_RAY_COLUMNS = ("azimuth_deg", "takeoff_deg", "speed_km_s")
# The other columns that a table of durations may have, and the key of each one's value.
_OPTIONAL_COLUMNS = {
    "waveform_misfit": "misfit",
    "travel_time_s": "travel_time",
    "band_top_hz": "max_frequency",
}
_FEWEST_STEPS = 8  # of time in a window
_EVEN_STEPS = 0.02  # of their mean, by which those steps may differ


def time_in(row: Row, column: str) -> datetime:
    """The ISO time in a cell, which is in UTC unless it says otherwise."""
    try:
        time = datetime.fromisoformat(row.text(column))
    except ValueError:
        raise InputError(
            f"{row.place}: {column} must be a time, such as 2013-03-11T16:56:05.7Z"
        ) from None
    return in_utc(time)


def _phase(row: Row) -> str:
    """P or S, from the first letter of a name such as Pg or sn."""
    name = row.text("phase")
    phase = name[0].upper()
    if phase not in "PS":
        raise InputError(f"{row.place}: phase is {name!r}: write P or S")
    return phase


def read_picks(path: Path, origin: datetime, until: float) -> dict[tuple[str, str], float]:
    """The earliest pick of each station and phase, in s after the origin time.

    Only those within `until` seconds count, so that one file can serve many events.
    """
    picks: dict[tuple[str, str], float] = {}
    for row in read_table(path, ("station", "phase", "time_utc")):
        station = row.text("station")
        phase = _phase(row)
        time = (time_in(row, "time_utc") - origin).total_seconds()
        if 0 <= time < min(until, picks.get((station, phase), np.inf)):
            picks[station, phase] = time
    return picks


def read_durations(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place, and its values in SI units. The ray is left out if the row has none."""
    rows = read_table(
        path,
        required=("station", "phase", "duration_s"),
        optional=("used", *_RAY_COLUMNS, *_OPTIONAL_COLUMNS),
        aliases=_ALIASES,
    )
    for row in rows:
        used = row.number("used", default=1)
        values: dict[str, Any] = {
            "station": row.text("station"),
            "phase": _phase(row),
            "duration": row.number("duration_s", default=None if used else np.nan),
            "rejected": "" if used else "not used in the table",
        }
        if any(row.cells.get(column) for column in _RAY_COLUMNS):
            values["azimuth"] = row.number("azimuth_deg")
            values["takeoff"] = row.number("takeoff_deg")
            values["speed"] = 1e3 * row.number("speed_km_s")
        for column, key in _OPTIONAL_COLUMNS.items():
            if row.cells.get(column):
                values[key] = row.number(column)
        yield row.place, values


def read_windows(path: Path) -> tuple[float, dict[str, Floats]]:
    """The sampling interval, and a trace for each column but time_s, by its name in lower case.

    An empty cell is a gap, and is read as NaN.
    """
    rows = read_table(path, ["time_s"])
    steps = np.diff([row.number("time_s") for row in rows])
    if len(steps) < _FEWEST_STEPS or steps.min() <= 0 or np.ptp(steps) > _EVEN_STEPS * steps.mean():
        raise InputError(
            f"{path}: time_s must rise in even steps, for ten rows or more: correct it"
        )
    names = [name for name in rows[0].cells if name and name != "time_s"]
    traces = {name: np.array([row.number(name, default=np.nan) for row in rows]) for name in names}
    return float(steps.mean()), traces
