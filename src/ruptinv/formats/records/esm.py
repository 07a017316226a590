"""The ASCII format of the Engineering Strong Motion database and of ITACA."""

import math
import re
from collections.abc import Iterator

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.raw import Raw, last_block, stated_unit, utc
from ruptinv.formats.text import number

MARK = r"\A\s*EVENT_NAME:"
_START = "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"


def read(text: str) -> Iterator[Raw]:
    lines, header = text.lstrip().split("\n"), dict[str, tuple[str, int]]()
    first = next((i for i, line in enumerate(lines) if ":" not in line), len(lines))
    for index, line in enumerate(lines[:first]):
        key, _, value = line.partition(":")
        if value.strip():
            header[key.strip()] = value.strip(), index
    for key in ("STATION_CODE", "STREAM", "UNITS", "SAMPLING_INTERVAL_S", "NDATA"):
        if key not in header:
            raise InputError(f"the header has no {key}: the file is damaged, so replace it")
    if "SPECTR" in header.get("DATA_TYPE", ("", 0))[0].upper():
        raise InputError("this is a response spectrum, not a record: narrow the pattern")

    def optional(key: str, default: float) -> float:
        return number(*header[key]) if key in header else default

    written, line_of_time = header.get(_START, ("", 0))
    time = re.fullmatch(r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d\.?\d*)", written)
    yield Raw(
        network=header.get("NETWORK", ("", 0))[0],
        station=header["STATION_CODE"][0],
        location=header.get("LOCATION", ("", 0))[0],
        channel=header["STREAM"][0],
        values=last_block(lines, first, number(*header["NDATA"])),
        dt=number(*header["SAMPLING_INTERVAL_S"]),
        start=utc([*map(float, time.groups())], line_of_time) if time else None,
        latitude=optional("STATION_LATITUDE_DEGREE", math.nan),
        longitude=optional("STATION_LONGITUDE_DEGREE", math.nan),
        depth=optional("SENSOR_DEPTH_M", 0.0),
        depth_from="header" if "SENSOR_DEPTH_M" in header else "not given",
        unit=stated_unit(*header["UNITS"]),
        high_pass=optional("LOW_CUT_FREQUENCY_HZ", 0.0),
    )
