"""Reading the .fsp files of SRCMOD and the USGS. Positions come from LAT, LON and Z alone."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ruptcore import Boxcar, Exponential, InputError, SlipRate, SmoothRamp, Triangle
from ruptcore.internal.checks import Floats, place, within
from ruptinv.formats.ruptures.grid import Grid, assembled, gridded, in_order
from ruptinv.formats.text import NUMBER, limited, number, numbers
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture_model import AT_ONCE, RuptureModel

MARK = r"FINITE-SOURCE RUPTURE MODEL|^% *EventTAG"
SHAPES: dict[str, Callable[[float], SlipRate]] = {
    "triang": Triangle,
    "boxcar": Boxcar,
    "cosine": SmoothRamp,
    "exponential": Exponential,
}
_UNKNOWN = (999, -99, -999, 9999)
# The label of the header's line on which each key belongs.
_HOMES = {
    "Mo": "Size",
    **dict.fromkeys(["STRK", "DIP", "RAKE", "Htop"], "Mech"),
    **dict.fromkeys(["avTr", "avVr"], "Rupt"),
    **dict.fromkeys(["Nx", "Nz", "Dx", "Dz", "Nsg", "SHF"], "Invs"),
}


@dataclass
class _Part:
    """The header, or one segment: its comment lines, its columns' names and its rows.

    The event's name is kept apart, since it can hold any words, such as "dip = 40".
    """

    text: str = ""
    event: str = ""
    names: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def value(self, key: str, line: str = "", unit: float = 1) -> float | None:
        """The number after `key =`, or None if it is unknown.

        It is sought on lines that start with `line`. By default that is the key's usual line, and
        then any other.
        """
        found = None
        for start in [line] if line else [_HOMES.get(key, ""), ""]:
            pattern = rf"^% *{start}.*?\b{key} *= *({NUMBER})?"
            found = found or re.search(pattern, self.text, re.IGNORECASE | re.MULTILINE)
        given = number(found[1], 0) if found and found[1] else None
        return None if given is None or given in _UNKNOWN else unit * given

    def needed(self, key: str, line: str = "") -> float:
        if (value := self.value(key, line)) is None:
            raise InputError(f"the header gives no {key}: add it")
        return value


def _parts(text: str) -> list[_Part]:
    parts = [_Part()]
    for index, line in enumerate(text.expandtabs().split("\n")):
        line = line.strip()
        if re.match(r"% *SEGMENT *#", line, re.IGNORECASE):
            parts.append(_Part())
        part = parts[-1]
        if re.match(r"%* *LAT +LON", line, re.IGNORECASE):
            names = line.lstrip("%").upper().split()
            part.names = [re.sub(r"^RKTW", "RAKETW", name) for name in names]
        elif event := re.match(r"% *Event *(TAG)? *:(.*)", line, re.IGNORECASE):
            if not (event[1] or part.event):
                part.event = event[2]
        elif line.startswith("%") and len(part.text) < 50_000:
            part.text += line + "\n"
        elif line and part.names and not line.startswith("%"):
            part.rows.append(numbers(line, index, len(part.names)))
            if len(part.rows[-1]) > len(part.names):
                raise InputError(f"line {index + 1} has more values than columns: correct it")
    return parts


def _grid(part: _Part, head: _Part) -> Grid:
    alone = part is head
    if not part.rows or not {"Z", "SLIP"} <= {*part.names}:
        raise InputError("there are no rows of LAT, LON, Z and SLIP: replace the file")
    stated = part.value("Nsbfs")
    if stated is None and alone and (nx := head.value("Nx")) and (nz := head.value("Nz")):
        stated = nx * nz
    if stated not in (None, len(part.rows)):
        raise InputError(
            f"{stated:g} subfaults are announced, but there are {len(part.rows)}: the file is cut "
            "short or damaged, so replace it"
        )
    dx, dz = (part.value(key, unit=1e3) or head.value(key, unit=1e3) for key in ("Dx", "Dz"))
    size = "Size" * alone
    return gridded(
        np.array(part.rows)[:, [0, 1, part.names.index("Z")]] * [1, 1, 1e3],
        part.needed("STRK" if alone else "STRIKE"),
        part.needed("DIP"),
        (dx, dz),
        (part.value("LEN", size, 1e3), part.value("WID", size, 1e3)),
        top=part.value("Htop" if alone else "Z2top", unit=1e3),
        at_tops=not re.search(r"given for cent", head.text, re.IGNORECASE),
    )


def _window_names(c: dict[str, Floats]) -> list[str]:
    return [name for name in c if re.fullmatch(r"TW\d+", name)]


def _windows(c: dict[str, Floats], rake: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Slip and rake as (subfault, window), scaled so that they add up to SLIP."""
    count = len(_window_names(c))
    if any(f"TW{i + 1}" not in c for i in range(count)):
        raise InputError("the columns TW1, TW2 and so on skip a number: correct their names")
    slips = np.column_stack([c[f"TW{i + 1}"] for i in range(count)])
    rakes = np.column_stack([c.get(f"RAKETW{i + 1}", rake) for i in range(count)])
    total = np.abs(np.sum(slips * np.exp(1j * np.radians(rakes)), axis=1))
    slack, plain = 0.02 * np.abs(c["SLIP"]).max(), slips.sum(axis=1)
    if np.abs(plain - c["SLIP"]).max() < slack < np.abs(total - np.abs(c["SLIP"])).max():
        rakes, total = np.repeat(rake[:, None], count, axis=1), np.abs(plain)
        notes.append("its windows add up to SLIP only without their own rakes, so all get RAKE")
    if (gap := np.abs(total - np.abs(c["SLIP"])).max()) > slack:
        notes.append(f"its windows miss SLIP by up to {gap:.2g} m, and are scaled to it")
    slips[total < 1e-9], rakes[total < 1e-9, 0] = np.eye(count)[0], rake[total < 1e-9]
    return slips * (np.abs(c["SLIP"]) / np.where(total < 1e-9, 1, total))[:, None], rakes


def _window_length(head: _Part, notes: list[str]) -> float | None:
    """The header's, or else that of triangles that overlap by half; None if it has no clue."""
    length = head.value("LEN", "Invs")
    if length and length > 0:
        return length
    shift = head.value("SHF")
    if shift and shift > 0:
        notes.append(f"its time windows have no LEN, so twice SHF is taken: {2 * shift:g} s")
        return 2 * shift
    notes.append(
        "its time windows have no LEN and no SHF, so they are not used: each subfault slips once, "
        "by SLIP along RAKE"
    )
    return None


def _step(head: _Part, length: float, count: int) -> float:
    """SHF is the shift between windows in some files and their overlap in others; avTr tells."""
    shift, whole = head.value("SHF") or 0.0, head.value("avTr")
    steps = [step for step in (shift, round(length - shift, 9)) if step > 0] or [length]
    return (
        min(steps, key=lambda step: abs(length + (count - 1) * step - whole)) if whole else steps[0]
    )


def _timing(
    c: dict[str, Floats], head: _Part, windows: int, length: float | None, notes: list[str]
) -> dict[str, Any]:
    """`length` is that of a window, if there are several."""
    named = re.search(r"^% *SVF *: *(\S*)", head.text, re.MULTILINE)
    word = named[1].lower() if named else ""
    shape = next((kind for name, kind in SHAPES.items() if name[:6] in word), Triangle)
    if windows == 1:
        length = head.value("avTr")
    timing: dict[str, Any] = {"velocity": head.value("avVr", unit=1e3) or None}
    if timing["velocity"]:
        within("avVr", timing["velocity"] / 1e3, 0.02, 1e3, "km/s")
    if length and length > 0:
        timing["slip_rate"] = shape(within("the rise time", length, 1e-4, 1e4, "s"))
        timing["window_step"] = _step(head, length, windows) if windows > 1 else None
    if "TRUP" in c and not np.isin(c["TRUP"], _UNKNOWN).any():
        timing["rupture_time"] = c["TRUP"] - min(c["TRUP"].min(), 0)
        if timing["velocity"] == AT_ONCE:
            timing["velocity"] = None
    elif windows > 1 and not timing["velocity"]:
        timing["rupture_time"] = np.zeros(len(c["SLIP"]))
        notes.append("it has no front, so its windows are counted from the origin time")
    if "RISE" in c and windows == 1 and (given := (c["RISE"] > 0) & (c["RISE"] < 999)).any():
        typical = length if length and length > 0 else float(c["RISE"][given].mean())
        timing["slip_rates"] = [*map(shape, np.where(given, c["RISE"], typical).tolist())]
        if lacking := int(np.sum(~given & (c["SLIP"] != 0))):
            notes.append(f"{lacking} subfaults slip but have no RISE, so they get {typical:.3g} s")
    if timing.keys() & {"slip_rate", "slip_rates"} and shape is Triangle and "trian" not in word:
        notes.append(f"its slip function, {word or 'unknown'}, is taken as a triangle")
    return timing


def _rigidity(c: dict[str, Floats], area: Floats, stated: float | None) -> Floats | None:
    potency = area * np.abs(c["SLIP"])
    if "SF_MOMENT" in c and c["SF_MOMENT"].any():
        mean = c["SF_MOMENT"].sum() / potency.sum()
        return np.where(potency > 0, c["SF_MOMENT"] / np.maximum(potency, 1e-30), mean)
    return np.full(len(area), stated / potency.sum()) if stated else None


def _identity(head: _Part) -> dict[str, Any]:
    name = re.sub(r"\[[^\[]*$", "", head.event)  # the last bracket holds the authors
    identity: dict[str, Any] = {"name": " ".join(name.split())}
    if time := re.search(r"^% Origin time: (\S+)", head.text, re.MULTILINE):
        with suppress(ValueError):
            identity["origin_time"] = datetime.fromisoformat(time[1]).astimezone(UTC)
    return identity


def read(text: str) -> RuptureModel:
    head, *parts = _parts(text)
    parts, notes = parts or [head], list[str]()
    limited(sum(len(part.rows) for part in parts), "subfaults")
    if (announced := head.value("Nsg")) and announced != len(parts):
        raise InputError(
            f"{announced:g} segments are announced, but there are {len(parts)}: the file is cut "
            "short or damaged, so replace it"
        )
    grids = []
    for index, part in enumerate(parts, 1):
        with place(f"segment {index}"):
            grids.append(_grid(part, head))
            if part.names != parts[0].names:
                raise InputError("its columns are not those of the first: make them alike")
    table = np.concatenate([part.rows for part in parts])[in_order(grids)]
    c = dict(zip(parts[0].names, table.T, strict=True))
    rake = c["RAKE"] if "RAKE" in c else np.full(len(table), head.needed("RAKE"))
    length = _window_length(head, notes) if len(_window_names(c)) > 1 else None
    slips, rakes = _windows(c, rake, notes) if length else (c["SLIP"][:, None], rake[:, None])
    counts = [len(grid.order) for grid in grids]
    area = np.repeat([g.segment.length * g.segment.width / len(g.order) for g in grids], counts)
    stated = head.value("Mo")
    return assembled(
        grids,
        Hypocenter(
            head.needed("LAT", "Loc"), head.needed("LON", "Loc"), 1e3 * head.needed("DEP", "Loc")
        ),
        slips,
        rakes,
        **_timing(c, head, slips.shape[1], length, notes) | _identity(head),
        notes=notes,
        rigidity=_rigidity(c, area, stated),
        stated_moment=stated,
    )
