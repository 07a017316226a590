"""The COSMOS strong-motion format, version 1.20.

Each channel has some lines of text, a header of integers, a header of real numbers, comments, the
samples and an end mark. The first line of each part announces its length. Header values are
numbered from 1, as in the format's specification.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from obspy import UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.components import oriented
from ruptinv.formats.records.directions import Axis
from ruptinv.formats.records.fields import block, utc
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.units import stated_unit

Header = dict[int, float]  # the values that are set, by their number

MARK = r"\A.*\(format v0?1\.\d+ with +\d+ text lines\)"
_UNSET = -999
_END_MARKS = ("end-of-data", "/&")

# In the header of integers.
_STATION_NUMBER = 8
_STRUCTURE_NORTH = 21  # its azimuth in degrees
_YEAR = 40  # of the first sample, as are the next four
_MONTH = 42
_DAY = 43
_HOUR = 44
_MINUTE = 45
_AZIMUTH = 54  # 1 to 360 degrees, or one of the codes below
_AZIMUTH_IN_STRUCTURE = 55  # from the structure's north

# In the header of real numbers.
_LATITUDE = 1
_LONGITUDE = 2
_SECOND = 30  # of the first sample
_HIGH_PASS = 54  # Hz
_INTERVAL = 62  # ms

# Codes in place of an azimuth: for a vertical, and for the second of two unoriented horizontals.
_VERTICALS = {400: "UP", 401: "DOWN"}
_SECOND_HORIZONTALS = {700: "T", 701: "T", 801: "H2"}


@dataclass(frozen=True)
class _Codes:
    network: str = ""
    station: str = ""
    location: str = ""
    channel: str = ""


def read(text: str) -> Iterator[Raw]:
    """Every channel. Of one that comes with its integrals, only the highest derivative."""
    lines = text.split("\n")
    channels = []
    index = 0
    while index < len(lines):
        if not lines[index].strip():
            index += 1
        elif announced := re.search(r"with +(\d+) text lines", lines[index], re.IGNORECASE):
            raw, index = _channel(lines, index, text_lines=int(announced[1]))
            channels.append(raw)
        else:
            raise InputError(f"line {index + 1} does not start a channel: replace the file")
    orders = [raw.unit.order if raw.unit else 0 for raw in channels]
    return (raw for raw, order in zip(channels, orders, strict=True) if order == max(orders))


def _channel(lines: list[str], first: int, text_lines: int) -> tuple[Raw, int]:
    """The channel that starts on the line `first`, and the line after its end mark."""
    integers_line = first + text_lines
    integers, reals_line = _header(lines, integers_line, "integer")
    reals, comments_line = _header(lines, reals_line, "real")
    comment_count, _ = _announced(lines, comments_line, "comment")
    data_line = comments_line + 1 + comment_count
    sample_count, width = _announced(lines, data_line, r".*pts")
    values, end_line = block(lines, data_line + 1, sample_count, width)

    codes = _codes(
        text="\n".join(lines[first:integers_line]),
        comments="\n".join(lines[comments_line:data_line]),
        station_number=integers.get(_STATION_NUMBER),
    )
    if _INTERVAL not in reals or not codes.station:
        raise InputError(
            f"line {first + 1}: it has no station or no sampling interval: replace the file"
        )
    if end_line >= len(lines) or not lines[end_line].lower().startswith(_END_MARKS):
        raise InputError(
            f"line {end_line + 1}: the samples do not end here: the file is damaged, so replace it"
        )
    channel, direction = _component(integers, codes.channel)
    unit = re.search(r"units *= *([^(,]*)", lines[data_line], re.IGNORECASE)
    raw = Raw(
        network=codes.network,
        station=codes.station,
        location=codes.location,
        channel=channel,
        direction=direction,
        values=values,
        dt=reals[_INTERVAL] / 1e3,
        start=_start(integers, reals, integers_line),
        latitude=reals.get(_LATITUDE, math.nan),
        longitude=reals.get(_LONGITUDE, math.nan),
        unit=stated_unit(unit[1].strip() if unit else "", data_line),
        high_pass=reals.get(_HIGH_PASS, 0.0),
    )
    return raw, end_line + 1


def _announced(lines: list[str], index: int, what: str) -> tuple[int, int]:
    """The count that a line announces, and the width of the fields in its Fortran format, or 0."""
    line = lines[index] if index < len(lines) else ""
    count = re.match(rf"\s*(\d+) +{what}", line, re.IGNORECASE)
    if not count:
        raise InputError(f"line {index + 1} is not the one that COSMOS has here: replace the file")
    width = re.search(r"format *= *\( *\d*[IFEG](\d+)", line, re.IGNORECASE)
    return int(count[1]), int(width[1]) if width else 0


def _header(lines: list[str], index: int, what: str) -> tuple[Header, int]:
    """The header of numbers that a line announces, and the line after it."""
    count, width = _announced(lines, index, what)
    values, end = block(lines, index + 1, count, width)
    header = {number: float(value) for number, value in enumerate(values, 1) if value != _UNSET}
    return header, end


def _codes(text: str, comments: str, station_number: float | None) -> _Codes:
    """The SEED codes in the comments; or else the code in the text, or the station's number."""
    if seed := re.search(r"<SCNL>(\w+)\.(\w{3})\.(\w*)\.(\w*)", comments):
        station, channel, network, location = seed.groups()
        return _Codes(network=network, station=station, location=location, channel=channel)
    if site := re.search(r"code: *(\w*) *- *(\w+)", text, re.IGNORECASE):
        return _Codes(network=site[1], station=site[2])
    if station_number:
        return _Codes(station=f"{station_number:.0f}")
    return _Codes()


def _start(integers: Header, reals: Header, line: int) -> UTCDateTime | None:
    """The time of the first sample, unless a part of it is not set."""
    to_the_minute = (_YEAR, _MONTH, _DAY, _HOUR, _MINUTE)
    if _SECOND not in reals or any(number not in integers for number in to_the_minute):
        return None
    return utc([*(integers[number] for number in to_the_minute), reals[_SECOND]], line)


def _component(integers: Header, seed_channel: str) -> tuple[str, Axis | None]:
    """The channel and the direction: from the azimuth if there is one, or else the SEED code."""
    azimuth = integers.get(_AZIMUTH, 0)
    in_structure = integers.get(_AZIMUTH_IN_STRUCTURE, 0)
    if not azimuth and 0 < in_structure <= 360 and _STRUCTURE_NORTH in integers:
        azimuth = (in_structure + integers[_STRUCTURE_NORTH]) % 360 or 360

    if 0 < azimuth <= 360:
        label = f"{azimuth:g} DEG"
    elif 360 < azimuth <= max(_VERTICALS):
        label = _VERTICALS.get(int(azimuth), "H1")
    elif seed_channel:
        label = seed_channel[-1]
    else:
        label = _SECOND_HORIZONTALS.get(int(azimuth), "H1")
    channel, direction = oriented(label)
    if seed_channel:  # which knows the band and the kind of sensor
        channel = seed_channel[:2] + channel[2:]
    return channel, direction
