"""Records in any format, brought to SI units and to times after the origin."""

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
_OWN = {
    "CSMIP V2": (csmip.MARK, csmip.read),
    "COSMOS": (cosmos.MARK, cosmos.read),
    "PEER": (peer.MARK, peer.read),
    "ESM": (esm.MARK, esm.read),
}
Files = FilePath | Iterable[FilePath]


def matching_files(patterns: Iterable[FilePath], folder: FilePath = "") -> list[Path]:
    """The files that the names or wildcard patterns match. Each must match something."""
    found: list[Path] = []
    for pattern in patterns:
        matches = [Path(folder, pattern)]
        if not matches[0].is_file():
            names = glob.glob(str(pattern), root_dir=folder or None, recursive=True)  # noqa: PTH207
            matches = [path for name in sorted(names) if (path := Path(folder, name)).is_file()]
        if not matches and "\\" in str(pattern):  # as written on Windows
            matches = matching_files([str(pattern).replace("\\", "/")], folder)
        if not matches:
            raise InputError(
                f"no file matches {Path(folder, pattern)}: give a name or a pattern such as "
                '"waveforms/*.sac", and check the folder'
            )
        found += matches
    return list(dict.fromkeys(found))


def _paths(files: Files) -> list[Path]:
    return matching_files([files] if isinstance(files, str | PathLike) else files)


def record_format(path: Path) -> str | None:
    head = opening(path)
    own = (name for name, (mark, _) in _OWN.items() if re.search(mark, head, re.IGNORECASE))
    return next(own, None) or plugins.recognised("waveform", path)


def read_raw(path: Path) -> list[Raw]:
    name = record_format(path)
    text = read_text(path) if name in _OWN else ""
    with place(path):
        if not name:
            raise InputError(
                "this is not a whole SAC, miniSEED, CSMIP, COSMOS, PEER or ESM file, nor another "
                "that ObsPy reads: unpack or replace it, or narrow the pattern"
            )
        found = list(_OWN[name][1](text) if text else streams.read(path, name))
        if not found:
            raise InputError("it holds no record: replace it, or narrow the pattern")
        for raw in found:
            limited(len(raw.values), "samples")
            raw.files = (str(path),)
    return found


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


def _sampled(raws: Sequence[Raw]) -> tuple[list[Raw], list[str]]:
    """The channels that hold samples, and a warning for each of the others."""
    sound, faults = [], []
    for raw in raws:
        if len(raw.values) and 1e-7 < raw.dt < 1e5:
            sound.append(raw)
        else:
            where = f"{raw.source}, " if raw.source else ""
            faults.append(
                f"{where}{raw.name} has {len(raw.values)} samples, every {raw.dt:g} s: replace it"
            )
    if faults and not sound:
        raise InputError(faults[0])
    return sound, [f"a channel is left out: {fault}" for fault in faults]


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
    if isinstance(files, obspy.Stream):
        raws, notes = [streams.from_trace(trace) for trace in files], list[str]()
    else:
        raws, notes = _from_each(files, read_raw)
    raws, unsampled = _sampled(raws)
    instruments, unread = _from_each(responses, lambda path: read_instruments([path]))
    known = Known(
        origin=obspy.UTCDateTime(origin_time),
        stations=stations,
        scale=scale,
        instruments=instruments if responses else None,
        inventory=read_instruments([inventory]) if inventory else (),
        remove=remove_response,
    )
    return known.records(list(joined(raws))), notes + unsampled + unread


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

    A file, channel or response that is faulty costs only itself. It draws a warning, as does
    everything that had to be assumed. A record whose response is faulty stays in counts, has no
    `quantity`, and is rejected by every method.

    Args:
        files: names or wildcard patterns, or a stream.
        origin_time: of the earthquake; UTC unless it says otherwise.
        stations: coordinates that take the place of those in the files.
        scale: the factor that brings the samples to SI units, where neither the format nor a
            response does.
        responses: StationXML, or SAC's poles and zeros. They are removed from the records that
            are in counts, and give coordinates, depths and directions too.
        start_times: by name of station or trace, the first sample's time after the origin in s.
        azimuths: by name of trace, a horizontal sensor's direction in degrees east of north.
        epicenter: latitude and longitude, which give R and T channels their directions.
        remove_response: false keeps the counts, for `moment_rate` alone, which applies it instead.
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
    tell(merged([*notes, *(note for record in records for note in record.notes)]))
    return records
