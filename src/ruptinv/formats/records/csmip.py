"""Volume 2 files of the California Strong Motion Instrumentation Program."""

import re
from collections.abc import Iterator

from obspy import UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.raw import Raw, block, oriented, stated_unit, utc
from ruptinv.formats.text import NUMBER, number

MARK = r"\A\s*corrected accelerogram"
_ZONES = {"UTC": 0, "GMT": 0, "PDT": 7, "PST": 8, "MDT": 6, "MST": 7}  # hours to add
_TIME = r"(?:TRIGGER|START) TIME: *(\d+)/ ?(\d+)/(\d+),? +(\d+): ?(\d+): ?(\d*\.?\d+) *([A-Z]{3})"
_SITE = r"STATION (?:NO|ID)\.? *(\w+) +(\d*\.\d+) *([NS]),? *(\d*\.\d+) *([EW])"
_DATA = rf"\s*(\d+) POINTS OF ACCEL DATA .* AT +({NUMBER}) +SEC.*(?:UNITS:|, IN) *([A-Z/2]+)"


def _start(header: str, line: int) -> UTCDateTime | None:
    if not (found := re.search(_TIME, header)) or found[7] not in _ZONES:
        return None
    month, day, year, *time = map(float, found.groups()[:6])
    year += 0 if year > 100 else 1900 if year > 60 else 2000
    return utc([year, month, day, *time], line + 4) + 3600 * _ZONES[found[7]]


def _channel(lines: list[str], first: int, stop: int) -> Raw:
    header = "\n".join(lines[first : first + 25])
    site = re.search(_SITE, header)
    label = re.search(r"^CHAN +\d+: *(\d+ DEG|\S+)", header, re.MULTILINE)
    data = next(((i, m) for i in range(first, stop) if (m := re.match(_DATA, lines[i]))), None)
    if not (site and label and data):
        missing = "station" if not site else "channel" if not label else "acceleration"
        raise InputError(f"line {first + 1}: this channel names no {missing}: replace the file")
    index, match = data
    width = re.search(r"\(\d+F(\d+)\.", lines[index])
    values, end = block(lines, index + 1, int(match[1]), int(width[1]) if width else 10)
    if not any(line.startswith("/&") for line in lines[end:stop]):
        raise InputError(
            f"line {stop}: the channel has no end mark: the file is cut short, so replace it"
        )
    corner = re.search(rf"FILTERED WITH \D*(?:3 DB \D*)?AT +(?:[\d.]+ *- *)?({NUMBER})", header)
    channel, direction = oriented(label[1])
    return Raw(
        station=site[1],
        channel=channel,
        direction=direction,
        values=values,
        dt=number(match[2], index),
        start=_start(header, first),
        latitude=float(site[2]) * (1 if site[3] == "N" else -1),
        longitude=float(site[4]) * (1 if site[5] == "E" else -1),
        unit=stated_unit(match[3], index),
        high_pass=number(corner[1], first) if corner else 0.0,
    )


def read(text: str) -> Iterator[Raw]:
    """The acceleration of each channel. Velocity and displacement are only its integrals."""
    lines = text.upper().split("\n")
    starts = [
        i for i, line in enumerate(lines) if line.lstrip().startswith("CORRECTED ACCELEROGRAM")
    ]
    if sum(line.startswith("/&") for line in lines) > len(starts):
        raise InputError("a channel has lost its first line: the file is damaged, so replace it")
    for first, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        yield _channel(lines, first, stop)
