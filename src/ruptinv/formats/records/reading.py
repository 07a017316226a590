"""Finding the files of records, and choosing the reader for each."""

import glob
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TypeVar

import obspy

from ruptcore.internal.checks import InputError, place
from ruptinv.data.notes import merged
from ruptinv.data.records import Record, Station
from ruptinv.formats import plugins
from ruptinv.formats.records import cosmos, csmip, esm, peer, streams
from ruptinv.formats.records.completing import Known, by_hand
from ruptinv.formats.records.joining import joined
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.responses import read_instruments
from ruptinv.formats.text import FilePath, limited, opening, read_text, tell

Item = TypeVar("Item")
Files = FilePath | Iterable[FilePath]

# The formats that ObsPy does not read: what shows a file to be of each, and its reader.
_MARKS = {"CSMIP V2": csmip.MARK, "COSMOS": cosmos.MARK, "PEER": peer.MARK, "ESM": esm.MARK}
_READERS = {"CSMIP V2": csmip.read, "COSMOS": cosmos.read, "PEER": peer.read, "ESM": esm.read}
_SHORTEST_INTERVAL = 1e-7  # s
_LONGEST_INTERVAL = 1e5  # s


def read_records(
    files: Files | obspy.Stream,
    origin_time: datetime | obspy.UTCDateTime | str,
    stations: Sequence[Station] | None = None,
    *,
    scale: float = 1.0,
    responses: Files = (),
    start_times: Mapping[str, float] | None = None,
    azimuths: Mapping[str, float] | None = None,
    epicenter: tuple[float, float] | None = None,
    remove_response: bool = True,
) -> list[Record]:
    """Read CSMIP V2, COSMOS, PEER or ESM files, or any that ObsPy reads; or take its stream.

    A file, channel or response that is faulty costs only itself. A record whose response is faulty
    stays in counts, has no `quantity`, and is rejected by every method.

    Parameters
    ----------
    files : str, path, iterable of those, or obspy.Stream
        Names or wildcard patterns, each of which must match something. Formats are told by content.
    origin_time : datetime, obspy.UTCDateTime or str
        That of the earthquake, in UTC unless it says otherwise.
    stations : sequence of Station, optional
        Coordinates that take the place of those in the files.
    scale : float
        The factor that brings the samples to SI units, where neither the format nor a response
        does.
    responses : str, path, or iterable of those
        StationXML, or SAC's poles and zeros. They are removed from the records that are in counts,
        and give coordinates, depths and directions too.
    start_times : mapping of str to float, optional
        By the name of a station or a trace, the first sample's time after the origin, in s.
    azimuths : mapping of str to float, optional
        By the name of a trace, a horizontal sensor's direction in degrees east of north.
    epicenter : (float, float), optional
        Latitude and longitude, which give R and T channels their directions.
    remove_response : bool
        False keeps the counts, for `moment_rate` alone, which applies the response instead.

    Returns
    -------
    list of Record
        One for each channel, in SI units and with its start in s after the origin time. The
        pieces of a channel are joined, with NaN in the gaps.

    Raises
    ------
    InputError
        If a pattern matches nothing, or if no file can be read.

    Warns
    -----
    UserWarning
        For everything that is left out, or had to be assumed.
    """
    records, notes = records_and_notes(
        files if isinstance(files, obspy.Stream) else _paths(files),
        origin_time,
        stations,
        scale=scale,
        responses=_paths(responses),
        remove_response=remove_response,
    )
    records = by_hand(records, start_times or {}, azimuths or {}, epicenter)
    for record in records:
        notes += record.notes
    tell(merged(notes))
    return records


def records_and_notes(
    files: Sequence[Path] | obspy.Stream,
    origin_time: datetime | obspy.UTCDateTime | str,
    stations: Sequence[Station] | None = None,
    *,
    scale: float = 1.0,
    responses: Sequence[Path] = (),
    inventory: Path | None = None,
    remove_response: bool = True,
) -> tuple[list[Record], list[str]]:
    """The records, and a warning for each file or channel that is left out.

    The arguments are those of `read_records`. An `inventory` gives places and directions alone.
    """
    unread_records: list[str] = []
    if isinstance(files, obspy.Stream):
        raws = [streams.from_trace(trace) for trace in files]
    else:
        raws, unread_records = _from_each(files, read_raw)
    raws, unsampled = _with_samples(raws)
    instruments, unread_responses = _from_each(responses, lambda path: read_instruments([path]))
    known = Known(
        origin=obspy.UTCDateTime(origin_time),
        stations=stations,
        scale=scale,
        instruments=instruments if responses else None,
        inventory=read_instruments([inventory]) if inventory else (),
        remove=remove_response,
    )
    return known.records(list(joined(raws))), unread_records + unsampled + unread_responses


def matching_files(patterns: Iterable[FilePath], folder: FilePath = "") -> list[Path]:
    """The files that the names or wildcard patterns match. Each must match something."""
    found: list[Path] = []
    for pattern in patterns:
        found += _matches(str(pattern), folder)
    return list(dict.fromkeys(found))


def _matches(pattern: str, folder: FilePath) -> list[Path]:
    """The file of exactly that name, which may hold brackets; or else those of the pattern."""
    if Path(folder, pattern).is_file():
        return [Path(folder, pattern)]
    names = glob.glob(pattern, root_dir=folder or None, recursive=True)  # noqa: PTH207
    paths = [Path(folder, name) for name in sorted(names)]
    if files := [path for path in paths if path.is_file()]:
        return files
    if "\\" in pattern:  # as written on Windows
        return _matches(pattern.replace("\\", "/"), folder)
    raise InputError(
        f"no file matches {Path(folder, pattern)}: give a name or a pattern such as "
        '"waveforms/*.sac", and check the folder'
    )


def _paths(files: Files) -> list[Path]:
    return matching_files([files] if isinstance(files, str | PathLike) else files)


def record_format(path: Path) -> str | None:
    """Our name or ObsPy's for the format of a file, or None if it holds no records."""
    head = opening(path)
    for name, mark in _MARKS.items():
        if re.search(mark, head, re.IGNORECASE):
            return name
    return plugins.recognised("waveform", path)


def read_raw(path: Path) -> list[Raw]:
    """Every channel of a file, as the file gives it."""
    name = record_format(path)
    text = read_text(path) if name in _READERS else ""
    with place(path):
        if not name:
            raise InputError(
                "this is not a whole SAC, miniSEED, CSMIP, COSMOS, PEER or ESM file, nor another "
                "that ObsPy reads: unpack or replace it, or narrow the pattern"
            )
        raws = list(_READERS[name](text) if name in _READERS else streams.read(path, name))
        if not raws:
            raise InputError("it holds no record: replace it, or narrow the pattern")
        for raw in raws:
            limited(len(raw.values), "samples")
            raw.files = (str(path),)
    return raws


def _from_each(
    paths: Sequence[Path], read: Callable[[Path], list[Item]]
) -> tuple[list[Item], list[str]]:
    """What the files hold, and a warning for each that cannot be read. One at least must be."""
    found: list[Item] = []
    errors = []
    for path in paths:
        try:
            found += read(path)
        except InputError as error:
            errors.append(error)
    if errors and len(errors) == len(paths):
        raise errors[0]
    return found, [f"a file is left out: {error}" for error in errors]


def _with_samples(raws: Sequence[Raw]) -> tuple[list[Raw], list[str]]:
    """The channels that hold samples, and a warning for each of the others."""
    sound = []
    faults = []
    for raw in raws:
        if len(raw.values) and _SHORTEST_INTERVAL < raw.dt < _LONGEST_INTERVAL:
            sound.append(raw)
        else:
            where = f"{raw.source}, " if raw.source else ""
            faults.append(
                f"{where}{raw.name} has {len(raw.values)} samples, every {raw.dt:g} s: replace it"
            )
    if faults and not sound:
        raise InputError(faults[0])
    return sound, [f"a channel is left out: {fault}" for fault in faults]
