"""Records out: SAC and miniSEED."""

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


def _short_codes(stations: Sequence[Station]) -> dict[str, str]:
    """miniSEED has room for five characters. Longer codes are cut, and numbered if they clash."""
    codes = {s.code: s.code for s in stations if re.fullmatch(r"[A-Za-z0-9]{1,5}", s.code)}
    for code in sorted({station.code for station in stations} - {*codes}):
        stem = re.sub(r"[^A-Z0-9]", "", code.upper())[:5] or "S"
        trials = (stem[: 5 - len(str(n or ""))] + str(n or "") for n in range(10**5))
        codes[code] = next(trial for trial in trials if trial not in codes.values())
    return codes


def write_mseed(path: Path, records: Sequence[Record], origin_time: datetime) -> dict[str, str]:
    """Write one file of doubles, and return the station codes that had to be changed."""
    codes, origin = _short_codes([r.station for r in records]), obspy.UTCDateTime(origin_time)
    stream = obspy.Stream()
    for record in records:
        names = {"network": record.station.network[:2], "location": record.location[:2]}
        names |= {"station": codes[record.station.code], "channel": record.channel[-3:]}
        header = {key: re.sub(r"[^ -~]", "_", name) for key, name in names.items()}
        timing = {"delta": record.dt, "starttime": origin + record.start}
        stream += obspy.Trace(np.ma.masked_invalid(record.values), header | timing).split()
    with path.open("xb") as file:
        stream.write(file, "MSEED", encoding="FLOAT64", reclen=512)
    return {old: new for old, new in codes.items() if old != new}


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
    """Write NET.STA.LOC.CHA.sac. `event` is its latitude, longitude and depth in m.

    The record's start counts from `origin_time`. Unless that `is_origin` of an earthquake, the
    file has no origin time, and its reference time is the first sample's. `kept` are fields of
    another file's header, which take the place of those that are unknown.
    """
    station, (up, north, east) = record.station, record.axis or UNKNOWN
    data = record.values.astype(np.float32)
    trace = SACTrace(data=data, delta=record.dt, iztype="io" if is_origin else "ib")
    origin = obspy.UTCDateTime(origin_time)
    trace.reftime = origin if is_origin else origin + record.start
    lead = origin - trace.reftime  # SAC's reference time stops at milliseconds
    header = {
        "o": lead if is_origin else None,
        "b": lead + record.start,
        "khole": record.location[:8] or None,
        **{"knetwk": station.network or None, "kstnm": station.code[:8], "kcmpnm": record.channel},
        **{"stla": station.latitude, "stlo": station.longitude, "stdp": station.depth},
        **({"evla": event[0], "evlo": event[1], "evdp": event[2] / 1e3} if event else {}),
        "kuser0": unit,
        "cmpaz": math.degrees(math.atan2(east, north)) % 360,
        "cmpinc": math.degrees(math.acos(up)),
    }
    for key, value in [*(kept or {}).items(), *header.items()]:
        if value is not None and value == value:  # neither unknown nor NaN
            setattr(trace, key, value)
    name = f"{station.network or 'XX'}.{station.code}.{record.location}.{record.channel}.sac"
    with (folder / re.sub(r"[^\w.+-]", lambda m: f"%{ord(m[0]):02X}", name)).open("xb") as file:
        trace.write(file)
