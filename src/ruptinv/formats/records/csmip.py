"""Volume 2 files of the California Strong Motion Instrumentation Program.

Each channel has a header of text, two of numbers, its acceleration, velocity and displacement, and
an end mark. All that is needed is in the text, which is matched in upper case since the case and
the spacing have changed over the years.
"""

import re
from collections.abc import Iterator

from obspy import UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.components import oriented
from ruptinv.formats.records.fields import block, utc
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.units import stated_unit
from ruptinv.formats.text import NUMBER, number

MARK = r"\A\s*corrected accelerogram"
_FIRST_WORDS = "CORRECTED ACCELEROGRAM"
_END_MARK = "/&"
_TEXT_LINES = 25
_TIME_LINE = 4  # of the text, from 0
_FIELD_WIDTH = 10  # characters, if no Fortran format is stated
_HOURS_TO_UTC = {"UTC": 0, "GMT": 0, "PDT": 7, "PST": 8, "MDT": 6, "MST": 7}
_LAST_YEAR_OF_2000S = 60  # among years of two digits

_TIME = re.compile(
    r"(?:TRIGGER|START) TIME: *(?P<month>\d+)/ ?(?P<day>\d+)/(?P<year>\d+),? +"
    r"(?P<hour>\d+): ?(?P<minute>\d+): ?(?P<second>\d*\.?\d+) *(?P<zone>[A-Z]{3})"
)
_SITE = re.compile(
    r"STATION (?:NO|ID)\.? *(?P<code>\w+) +"
    r"(?P<latitude>\d*\.\d+) *(?P<north_south>[NS]),? *(?P<longitude>\d*\.\d+) *(?P<east_west>[EW])"
)
_COMPONENT = re.compile(r"^CHAN +\d+: *(?P<label>\d+ DEG|\S+)", re.MULTILINE)
# If the filter has a ramp, such as 0.05-0.10, its upper end is the corner.
_FILTER = re.compile(rf"FILTERED WITH \D*(?:3 DB \D*)?AT +(?:[\d.]+ *- *)?(?P<corner>{NUMBER})")
_ACCELERATION = re.compile(
    rf"\s*(?P<count>\d+) POINTS OF ACCEL DATA .* AT +(?P<dt>{NUMBER}) +SEC"
    r".*(?:UNITS:|, IN) *(?P<unit>[A-Z/2]+)"
)
_FORTRAN_FORMAT = re.compile(r"\(\d+F(?P<width>\d+)\.")


def read(text: str) -> Iterator[Raw]:
    """The acceleration of each channel. Velocity and displacement are only its integrals."""
    lines = text.upper().split("\n")
    starts = [index for index, line in enumerate(lines) if line.lstrip().startswith(_FIRST_WORDS)]
    if sum(line.startswith(_END_MARK) for line in lines) > len(starts):
        raise InputError("a channel has lost its first line: the file is damaged, so replace it")
    for first, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        yield _channel(lines, first, stop)


def _channel(lines: list[str], first: int, stop: int) -> Raw:
    """The channel on the lines from `first` up to `stop`."""
    header = "\n".join(lines[first : first + _TEXT_LINES])
    site = _SITE.search(header)
    if not site:
        raise _lacking("station", first)
    component = _COMPONENT.search(header)
    if not component:
        raise _lacking("channel", first)

    data_line, announced = _start_of_acceleration(lines, first, stop)
    fortran = _FORTRAN_FORMAT.search(lines[data_line])
    width = int(fortran["width"]) if fortran else _FIELD_WIDTH
    values, end = block(lines, data_line + 1, int(announced["count"]), width)
    if not any(line.startswith(_END_MARK) for line in lines[end:stop]):
        raise InputError(
            f"line {stop}: the channel has no end mark: the file is cut short, so replace it"
        )

    channel, direction = oriented(component["label"])
    latitude = float(site["latitude"])
    longitude = float(site["longitude"])
    high_pass = _FILTER.search(header)
    return Raw(
        station=site["code"],
        channel=channel,
        direction=direction,
        values=values,
        dt=number(announced["dt"], data_line),
        start=_start(header, first + _TIME_LINE),
        latitude=latitude if site["north_south"] == "N" else -latitude,
        longitude=longitude if site["east_west"] == "E" else -longitude,
        unit=stated_unit(announced["unit"], data_line),
        high_pass=number(high_pass["corner"], first) if high_pass else 0.0,
    )


def _lacking(what: str, first: int) -> InputError:
    return InputError(f"line {first + 1}: this channel names no {what}: replace the file")


def _start_of_acceleration(lines: list[str], first: int, stop: int) -> tuple[int, re.Match[str]]:
    """The line that announces a channel's samples, and what it says."""
    for index in range(first, stop):
        if announced := _ACCELERATION.match(lines[index]):
            return index, announced
    raise _lacking("acceleration", first)


def _start(header: str, line: int) -> UTCDateTime | None:
    """The time of the first sample, unless it is missing or in an unknown zone."""
    time = _TIME.search(header)
    if not time or time["zone"] not in _HOURS_TO_UTC:
        return None
    year = float(time["year"])
    if year <= _LAST_YEAR_OF_2000S:
        year += 2000
    elif year <= 100:
        year += 1900
    rest = [float(time[name]) for name in ("month", "day", "hour", "minute", "second")]
    return utc([year, *rest], line) + 3600 * _HOURS_TO_UTC[time["zone"]]
