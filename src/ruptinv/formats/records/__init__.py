"""Records in any format, brought to SI units and to times after the origin."""

import glob
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np
import obspy

from ruptcore._checks import InputError, place
from ruptinv.data.records import Record, Station
from ruptinv.formats import plugins
from ruptinv.formats.records import completing, cosmos, csmip, esm, peer, streams
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.responses import read_instruments
from ruptinv.formats.text import FilePath, limited, opening, read_text

_LONGEST_GAP = 600.0  # s: pieces farther apart than this stay separate records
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
            if not (limited(len(raw.values), "samples") and 1e-7 < raw.dt < 1e5):
                raise InputError(
                    f"it has {len(raw.values)} samples, every {raw.dt:g} s: replace it"
                )
    return found


def _joined(pieces: list[tuple[Raw, str]]) -> Iterator[tuple[Raw, str]]:
    """Join the consecutive pieces of one channel, with NaN in the gaps."""
    (whole, source), *rest = sorted(pieces, key=lambda piece: float(piece[0].start or 0))
    for piece, other in rest:
        timed = whole.start is not None and piece.start is not None
        gap = float(piece.start or 0) - float(whole.start or 0) - len(whole.values) * whole.dt
        alike = timed and math.isclose(piece.dt, whole.dt) and piece.unit == whole.unit
        if alike and -0.5 * whole.dt < gap < _LONGEST_GAP:
            with place(other):
                missing = np.full(limited(abs(round(gap / whole.dt)), "samples"), np.nan)
            values = np.concatenate([whole.values, missing, piece.values])
            whole = replace(whole, values=values, notes=whole.notes + piece.notes)
        else:
            yield whole, source
            whole, source = piece, other
    yield whole, source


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

    Args:
        files: names or wildcard patterns, or a stream.
        origin_time: of the earthquake; UTC unless it says otherwise.
        stations: coordinates that take the place of those in the files.
        scale: the factor that brings the samples to SI units, where the format does not.
        responses: StationXML, or SAC's poles and zeros. They are removed from the records, which
            must be in counts, and give coordinates and directions too.
        start_times: by name of station or trace, the first sample's time after the origin in s.
        azimuths: by name of trace, a horizontal sensor's direction in degrees east of north.
        epicenter: latitude and longitude, which give R and T channels their directions.
        remove_response: false keeps the counts, for `moment_rate` alone, which applies it instead.
    """
    if isinstance(files, obspy.Stream):
        found = [(streams.from_trace(trace), "") for trace in files]
    else:
        found = [(raw, str(path)) for path in _paths(files) for raw in read_raw(path)]
    channels: dict[str, list[tuple[Raw, str]]] = {}
    for raw, source in found:
        channels.setdefault(raw.id, []).append((raw, source))
    known = completing.Known(
        obspy.UTCDateTime(origin_time),
        stations,
        scale,
        read_instruments(_paths(responses)),
        remove_response,
    )
    records = [known.record(*each) for pieces in channels.values() for each in _joined(pieces)]
    return completing.by_hand(records, start_times or {}, azimuths or {}, epicenter)
