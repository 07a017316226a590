"""Tables of picks, of apparent durations, and of windows cut from records."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.table import Row, read_table

_ALIASES = {
    "apparent_tau_c_s": "duration_s",
    "takeoff_from_down_deg": "takeoff_deg",
    "source_speed_km_s": "speed_km_s",
}


def time_in(row: Row, column: str) -> datetime:
    try:
        time = datetime.fromisoformat(row.text(column))
    except ValueError:
        raise InputError(
            f"{row.place}: {column} must be a time, such as 2013-03-11T16:56:05.7Z"
        ) from None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _phase(row: Row) -> str:
    if (phase := row.text("phase")[0].upper()) not in "PS":
        raise InputError(f"{row.place}: phase is {row.text('phase')!r}: write P or S")
    return phase


def read_picks(path: Path, origin: datetime, until: float) -> dict[tuple[str, str], float]:
    """Those within `until` seconds after the origin time, so that a file can serve many events."""
    picks: dict[tuple[str, str], float] = {}
    for row in read_table(path, ("station", "phase", "time_utc")):
        key, time = (
            (row.text("station"), _phase(row)),
            (time_in(row, "time_utc") - origin).total_seconds(),
        )
        if 0 <= time < min(until, picks.get(key, np.inf)):
            picks[key] = time
    return picks


def read_durations(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place, and its values in SI units. The ray is left out if the file has none."""
    ray = {"azimuth": "azimuth_deg", "takeoff": "takeoff_deg", "speed": "speed_km_s"}
    optional = {
        "misfit": "waveform_misfit",
        "travel_time": "travel_time_s",
        "max_frequency": "band_top_hz",
    }
    others = ["used", *ray.values(), *optional.values()]
    for row in read_table(path, ("station", "phase", "duration_s"), others, _ALIASES):
        used = row.number("used", 1)
        values: dict[str, Any] = {"station": row.text("station"), "phase": _phase(row)}
        values |= {
            "duration": row.number("duration_s", None if used else np.nan),
            "rejected": "not used in the table" * (not used),
        }
        if any(row.cells.get(column) for column in ray.values()):
            values |= {
                name: row.number(column) * (1e3 if name == "speed" else 1)
                for name, column in ray.items()
            }
        for name, column in optional.items():
            if row.cells.get(column):
                values[name] = row.number(column)
        yield row.place, values


def read_windows(path: Path) -> tuple[float, dict[str, Floats]]:
    """The sampling interval, and a trace for each column but time_s, by its name in lower case.

    An empty cell is a gap, and is read as NaN.
    """
    rows = read_table(path, ["time_s"])
    steps = np.diff([row.number("time_s") for row in rows])
    if len(steps) < 8 or steps.min() <= 0 or np.ptp(steps) > 0.02 * steps.mean():
        raise InputError(
            f"{path}: time_s must rise in even steps, for ten rows or more: correct it"
        )
    names = [name for name in rows[0].cells if name and name != "time_s"]
    return float(steps.mean()), {
        name: np.array([row.number(name, np.nan) for row in rows]) for name in names
    }
