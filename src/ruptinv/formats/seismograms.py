"""Records through ObsPy: SAC and miniSEED in, SAC out."""

import glob
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np
import obspy
from obspy.io.sac import SACTrace

from ruptcore._checks import InputError, place
from ruptinv.data.records import DIRECTIONS, Record, Station
from ruptinv.formats.table import FilePath

_LONGEST_GAP = 600.0  # s: pieces farther apart than this stay separate records
_UNKNOWN = (math.nan, math.nan, math.nan)


def matching_files(patterns: Iterable[FilePath], folder: FilePath = "") -> list[Path]:
    """The files that the names or wildcard patterns match. Each must match something."""
    found: list[Path] = []
    for pattern in patterns:
        matches = [Path(folder, pattern)]
        if not matches[0].is_file():
            names = glob.glob(str(pattern), root_dir=folder or None, recursive=True)  # noqa: PTH207
            matches = [path for name in sorted(names) if (path := Path(folder, name)).is_file()]
        if not matches:
            raise InputError(
                f"no file matches {Path(folder, pattern)}: give a name or a pattern such as "
                '"waveforms/*.sac", and check the folder'
            )
        found += matches
    return list(dict.fromkeys(found))


def _read(path: Path) -> Iterator[tuple[obspy.Trace, str, list[str]]]:
    raw = path.read_bytes()
    for format_name in ("SAC", "MSEED"):  # named, since guessing would also try unpickling
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                stream = obspy.read(io.BytesIO(raw), format_name, check_compression=False)
            except Exception:  # ObsPy raises every kind, Exception itself included
                continue
        damage = [f"{path}: {w.message}" for w in caught if "MSEED" in w.category.__name__]
        yield from ((trace, str(path), damage[:1]) for trace in stream)
        return
    raise InputError(
        f"{path}: this is not a whole SAC or miniSEED file: replace it, or narrow the pattern"
    )


def _direction(trace: obspy.Trace) -> tuple[float, float, float] | None:
    """The sensor's axis from a SAC header: None if it has none, NaN if it belies the channel."""
    header, component = trace.stats.get("sac", {}), trace.stats.channel[-1:].upper()
    azimuth, incidence = header.get("cmpaz"), header.get("cmpinc")
    if component == "Z":
        # Some writers store SEED's dip, -90 for up, where SAC wants the angle from the vertical.
        return (-1.0, 0.0, 0.0) if incidence == 180 else None
    if incidence is None or component in DIRECTIONS:
        incidence = 90
    if azimuth is None or (component not in DIRECTIONS and azimuth == incidence == 0):
        return None
    a, i = math.radians(azimuth), math.radians(incidence)
    axis = (math.cos(i), math.sin(i) * math.cos(a), math.sin(i) * math.sin(a))
    nominal = DIRECTIONS.get(component, axis)
    return axis if abs(np.dot(axis, nominal)) > 0.7 else _UNKNOWN


def _station(trace: obspy.Trace, listed: Sequence[Station] | None) -> tuple[Station, list[str]]:
    """The listed station, or the one in the header."""
    stats, header = trace.stats, trace.stats.get("sac", {})
    position = [float(str(header.get(key, math.nan))) for key in ("stla", "stlo")]
    named = [station for station in listed or () if station.code == stats.station]
    fitting = [s for s in named if s.network == stats.network] or [
        s for s in named if not (s.network and stats.network)
    ]
    if len(fitting) != 1:
        own = Station(stats.station, *position, network=stats.network)
        note = f"{own.name} is not in the station file: its header's coordinates are used"
        return own, [note] * (listed is not None)
    station = replace(fitting[0], network=stats.network or fitting[0].network)
    east = ((station.longitude - position[1] + 180) % 360 - 180) * math.cos(
        math.radians(position[0])
    )
    gap = 111.2 * math.hypot(station.latitude - position[0], east)
    note = f"{station.name}: the station file, which is used, and the header differ by {gap:.3g} km"
    return station, [note] * (gap > 0.5)


def _joined(pieces: list[Record]) -> Iterator[Record]:
    """Join the consecutive pieces of one channel, with NaN in the gaps."""
    whole, *rest = sorted(pieces, key=lambda piece: piece.start)
    for piece in rest:
        gap = (piece.start - whole.end) / whole.dt - 1
        if math.isclose(piece.dt, whole.dt) and -0.5 < gap < _LONGEST_GAP / whole.dt:
            values = np.concatenate([whole.values, np.full(round(gap), np.nan), piece.values])
            whole = replace(whole, values=values, notes=whole.notes + piece.notes)
        else:
            yield whole
            whole = piece
    yield whole


def read_records(
    files: FilePath | Iterable[FilePath] | obspy.Stream,
    origin_time: datetime | obspy.UTCDateTime | str,
    stations: Sequence[Station] | None = None,
    *,
    scale: float = 1.0,
) -> list[Record]:
    """Read SAC or miniSEED files, or take an ObsPy stream.

    Args:
        files: names or wildcard patterns, or a stream.
        origin_time: of the earthquake; UTC unless it says otherwise.
        stations: coordinates that take the place of those in SAC headers.
        scale: the factor that brings the samples to SI units.
    """
    if isinstance(files, obspy.Stream):
        traces: Iterable[tuple[obspy.Trace, str, list[str]]] = [(t, "", []) for t in files]
    else:
        paths = matching_files([files] if isinstance(files, str | PathLike) else files)
        traces = (trace for path in paths for trace in _read(path))
    origin, channels = obspy.UTCDateTime(origin_time), dict[str, list[Record]]()
    for trace, source, notes in traces:
        stats = trace.stats
        if trace.data.dtype.kind not in "iuf":
            raise InputError(f"{source}: {trace.id} holds text, not samples: remove that channel")
        with place(source or trace.id):
            station, doubts = _station(trace, stations)
        record = Record(
            *(station, stats.channel, trace.data.astype(float) * scale, stats.delta),
            stats.starttime - origin,
            location=stats.location,
            direction=_direction(trace),
            source=source,
            notes=(*notes, *doubts),
        )
        channels.setdefault(trace.id, []).append(record)
    return [record for pieces in channels.values() for record in _joined(pieces)]


def write_sac(
    folder: Path, record: Record, origin_time: datetime, unit: str, event: Sequence[float]
) -> None:
    """Write NET.STA.LOC.CHA.sac. `event` is its latitude, longitude and depth in m."""
    station, (up, north, east) = record.station, record._axis or DIRECTIONS["Z"]
    trace = SACTrace(data=record.values.astype(np.float32), delta=record.dt, iztype="io")
    trace.reftime = origin = obspy.UTCDateTime(origin_time)
    trace.o = origin - trace.reftime  # SAC's reference time stops at milliseconds
    header = {
        "b": trace.o + record.start,
        **{"knetwk": station.network or None, "kstnm": station.code[:8], "kcmpnm": record.channel},
        **{"stla": station.latitude, "stlo": station.longitude, "stdp": station.depth},
        **{"evla": event[0], "evlo": event[1], "evdp": event[2] / 1e3, "kuser0": unit},
        "cmpaz": math.degrees(math.atan2(east, north)) % 360,
        "cmpinc": math.degrees(math.acos(up)),
    }
    for key, value in header.items():
        setattr(trace, key, value)
    name = f"{station.network or 'XX'}.{station.code}.{record.location}.{record.channel}.sac"
    with (folder / re.sub(r"[^\w.+-]", lambda m: f"%{ord(m[0]):02X}", name)).open("xb") as file:
        trace.write(file)
