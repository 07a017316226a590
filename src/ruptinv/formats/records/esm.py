"""The ASCII format of the Engineering Strong Motion database and of ITACA.

A file holds one channel: lines of ``KEY: value``, and then a sample a line.
"""

import math
import re
from collections.abc import Iterator, Sequence

from obspy import UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.fields import last_block, utc
from ruptinv.formats.records.raw import Raw, TakenFrom
from ruptinv.formats.records.units import stated_unit
from ruptinv.formats.text import number

MARK = r"\A\s*EVENT_NAME:"
_REQUIRED = ("STATION_CODE", "STREAM", "UNITS", "SAMPLING_INTERVAL_S", "NDATA")
_START = "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"


class _Header:
    """The entries that have a value. `line` gives each one's line, from 0."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._values: dict[str, str] = {}
        self.line: dict[str, int] = {}
        for index, line in enumerate(lines):
            key, _, value = line.partition(":")
            if value.strip():
                self._values[key.strip()] = value.strip()
                self.line[key.strip()] = index

    def text(self, key: str) -> str:
        """The value of an entry, or nothing."""
        return self._values.get(key, "")

    def number(self, key: str, default: float = math.nan) -> float:
        """The number in an entry, or the `default` if it is empty."""
        return number(self._values[key], self.line[key]) if key in self._values else default


def read(text: str) -> Iterator[Raw]:
    """The one channel of a file."""
    lines = text.lstrip().split("\n")
    first_sample = next((index for index, line in enumerate(lines) if ":" not in line), len(lines))
    header = _Header(lines[:first_sample])
    for key in _REQUIRED:
        if not header.text(key):
            raise InputError(f"the header has no {key}: the file is damaged, so replace it")
    if "SPECTR" in header.text("DATA_TYPE").upper():
        raise InputError("this is a response spectrum, not a record: narrow the pattern")
    yield Raw(
        network=header.text("NETWORK"),
        station=header.text("STATION_CODE"),
        location=header.text("LOCATION"),
        channel=header.text("STREAM"),
        values=last_block(lines, first_sample, header.number("NDATA")),
        dt=header.number("SAMPLING_INTERVAL_S"),
        start=_start(header),
        latitude=header.number("STATION_LATITUDE_DEGREE"),
        longitude=header.number("STATION_LONGITUDE_DEGREE"),
        depth=header.number("SENSOR_DEPTH_M", default=0.0),
        depth_from=TakenFrom.HEADER if header.text("SENSOR_DEPTH_M") else TakenFrom.NOWHERE,
        unit=stated_unit(header.text("UNITS"), header.line["UNITS"]),
        high_pass=header.number("LOW_CUT_FREQUENCY_HZ", default=0.0),
    )


def _start(header: _Header) -> UTCDateTime | None:
    """The time of the first sample, which is written as 20190728_160905.700."""
    time = re.fullmatch(r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d\.?\d*)", header.text(_START))
    if not time:
        return None
    return utc([float(part) for part in time.groups()], header.line[_START])
