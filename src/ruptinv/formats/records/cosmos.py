"""The COSMOS strong-motion format, version 1.20. Header values are numbered from 1, as there."""

import math
import re
from collections.abc import Iterator

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.directions import Axis
from ruptinv.formats.records.raw import QUANTITIES, Raw, block, oriented, stated_unit, utc

MARK = r"\A.*\(format v0?1\.\d+ with +\d+ text lines\)"
_UNSET = -999


def _announced(lines: list[str], index: int, what: str) -> tuple[int, int]:
    """The count and the field width that a line announces."""
    line = lines[index] if index < len(lines) else ""
    if not (count := re.match(rf"\s*(\d+) +{what}", line, re.IGNORECASE)):
        raise InputError(f"line {index + 1} is not the one that COSMOS has here: replace the file")
    width = re.search(r"format *= *\( *\d*[IFEG](\d+)", line, re.IGNORECASE)
    return int(count[1]), int(width[1]) if width else 0


def _header(lines: list[str], index: int, what: str) -> tuple[dict[int, float], int]:
    values, end = block(lines, index + 1, *_announced(lines, index, what))
    return {i: float(value) for i, value in enumerate(values, 1) if value != _UNSET}, end


def _direction(integers: dict[int, float], code: str) -> tuple[str, Axis | None]:
    azimuth = integers.get(54, 0)
    if not azimuth and 0 < integers.get(55, 0) <= 360 and 21 in integers:
        azimuth = (integers[55] + integers[21]) % 360 or 360  # against the structure's north
    label = {400: "UP", 401: "DOWN", 700: "T", 701: "T", 801: "H2"}.get(int(azimuth), "H1")
    known = 0 < azimuth <= 401
    channel, direction = oriented(
        f"{azimuth:g} DEG" if 0 < azimuth <= 360 else label if known else code[-1:] or label
    )
    return code[:2] + channel[2:] if code else channel, direction


def _channel(lines: list[str], first: int, texts: int) -> tuple[Raw, int]:
    integers, index = _header(lines, first + texts, "integer")
    reals, index = _header(lines, index, "real")
    comments, index = index, index + 1 + _announced(lines, index, "comment")[0]
    count, width = _announced(lines, index, r".*pts")
    unit = re.search(r"units *= *([^(,]*)", lines[index], re.IGNORECASE)
    values, end = block(lines, index + 1, count, width)
    site = re.search(r"code: *(\w*) *- *(\w+)", "\n".join(lines[first:][:texts]), re.IGNORECASE)
    seed = re.search(r"<SCNL>(\w+)\.(\w{3})\.(\w*)\.(\w*)", "\n".join(lines[comments:index]))
    number = integers.get(8)
    if 62 not in reals or not (seed or site or number):
        raise InputError(
            f"line {first + 1}: it has no station or no sampling interval: replace the file"
        )
    if end >= len(lines) or not lines[end].lower().startswith(("end-of-data", "/&")):
        raise InputError(
            f"line {end + 1}: the samples do not end here: the file is damaged, so replace it"
        )
    time = [integers.get(i) for i in (40, 42, 43, 44, 45)] + [reals.get(30)]
    channel, direction = _direction(integers, seed[2] if seed else "")
    raw = Raw(
        network=seed[3] if seed else site[1] if site else "",
        station=seed[1] if seed else site[2] if site else f"{number:.0f}",
        location=seed[4] if seed else "",
        channel=channel,
        direction=direction,
        values=values,
        dt=reals[62] / 1e3,
        start=None if None in time else utc([x or 0 for x in time], first + texts),
        latitude=reals.get(1, math.nan),
        longitude=reals.get(2, math.nan),
        unit=stated_unit(unit[1].strip() if unit else "", index),
        high_pass=reals.get(54, 0.0),
    )
    return raw, end + 1


def read(text: str) -> Iterator[Raw]:
    """Every channel. Of one that comes with its integrals, only the highest derivative."""
    lines, index, found = text.split("\n"), 0, []
    while index < len(lines):
        if not lines[index].strip():
            index += 1
        elif texts := re.search(r"with +(\d+) text lines", lines[index], re.IGNORECASE):
            raw, index = _channel(lines, index, int(texts[1]))
            found.append((QUANTITIES.index(raw.unit[0]) if raw.unit else 0, raw))
        else:
            raise InputError(f"line {index + 1} does not start a channel: replace the file")
    return (raw for order, raw in found if order == max(order for order, _ in found))
