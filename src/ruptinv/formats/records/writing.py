"""Writing records as SAC and miniSEED."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import obspy
from obspy.io.sac import SACTrace

from ruptinv.data.records import Record, Station
from ruptinv.formats.records.directions import UNKNOWN

SAC_UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s2"}
_MSEED_STATION = 5  # characters
_SAC_TEXT = 8  # characters


def write_mseed(path: Path, records: Sequence[Record], origin_time: datetime) -> dict[str, str]:
    """Write one new file of doubles, and return the station codes that had to be changed."""
    codes = _short_codes([record.station for record in records])
    origin = obspy.UTCDateTime(origin_time)
    stream = obspy.Stream()
    for record in records:
        header = {
            "network": _printable_ascii(record.station.network[:2]),
            "station": codes[record.station.code],
            "location": _printable_ascii(record.location[:2]),
            "channel": _printable_ascii(record.channel[-3:]),
            "delta": record.dt,
            "starttime": origin + record.start,
        }
        with_gaps = obspy.Trace(np.ma.masked_invalid(record.values), header)
        stream += with_gaps.split()
    with path.open("xb") as file:
        stream.write(file, "MSEED", encoding="FLOAT64", reclen=512)
    return {old: new for old, new in codes.items() if old != new}


def _printable_ascii(code: str) -> str:
    return re.sub(r"[^ -~]", "_", code)


def _short_codes(stations: Sequence[Station]) -> dict[str, str]:
    """A code of miniSEED for each station's. Longer ones are cut, and numbered if they clash."""
    given = {station.code for station in stations}
    codes = {code: code for code in given if re.fullmatch(r"[A-Za-z0-9]{1,5}", code)}
    for code in sorted(given - codes.keys()):
        stem = re.sub(r"[^A-Z0-9]", "", code.upper())[:_MSEED_STATION] or "S"
        short = stem
        clashes = 0
        while short in codes.values():
            clashes += 1
            short = stem[: _MSEED_STATION - len(str(clashes))] + str(clashes)
        codes[code] = short
    return codes


def write_sac(
    folder: Path,
    record: Record,
    origin_time: datetime,
    unit: str | None,
    event: Sequence[float] | None,
    *,
    is_origin: bool = True,
    kept: Mapping[str, float | str | None] | None = None,
) -> None:
    """Write a record as the new file NET.STA.LOC.CHA.sac.

    Parameters
    ----------
    folder : Path
        Where the file goes.
    record : Record
        Its start counts from `origin_time`.
    origin_time : datetime
        The file's reference time.
    unit : str or None
        For the field kuser0: one of the values of `SAC_UNITS`.
    event : sequence of float, or None
        The earthquake's latitude, longitude and depth in m.
    is_origin : bool
        False if `origin_time` is not that of an earthquake. The file then has no origin time, and
        its reference time is the first sample's.
    kept : mapping, optional
        Fields of another file's header, which take the place of those that are unknown.
    """
    trace = SACTrace(
        data=record.values.astype(np.float32),
        delta=record.dt,
        iztype="io" if is_origin else "ib",
    )
    origin = obspy.UTCDateTime(origin_time)
    trace.reftime = origin if is_origin else origin + record.start
    after_reference = origin - trace.reftime  # SAC's reference time stops at milliseconds

    station = record.station
    up, north, east = record.axis or UNKNOWN
    header = {
        "o": after_reference if is_origin else None,
        "b": after_reference + record.start,
        "knetwk": station.network or None,
        "kstnm": station.code[:_SAC_TEXT],
        "khole": record.location[:_SAC_TEXT] or None,
        "kcmpnm": record.channel,
        "stla": station.latitude,
        "stlo": station.longitude,
        "stdp": station.depth,
        "cmpaz": math.degrees(math.atan2(east, north)) % 360,
        "cmpinc": math.degrees(math.acos(up)),
        "kuser0": unit,
    }
    if event:
        header["evla"] = event[0]
        header["evlo"] = event[1]
        header["evdp"] = event[2] / 1e3
    for fields in (kept or {}, header):
        for key, value in fields.items():
            if _is_known(value):
                setattr(trace, key, value)
    with (folder / _sac_name(record)).open("xb") as file:
        trace.write(file)


def _is_known(value: float | str | None) -> bool:
    if value is None:
        return False
    return isinstance(value, str) or not math.isnan(value)


def _sac_name(record: Record) -> str:
    """The file's name, with a code such as %2F for each character that might not be allowed."""
    station = record.station
    name = f"{station.network or 'XX'}.{station.code}.{record.location}.{record.channel}.sac"
    return re.sub(r"[^\w.+-]", lambda character: f"%{ord(character[0]):02X}", name)
