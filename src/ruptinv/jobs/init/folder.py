"""Telling the files in a folder from a data centre apart, by their content."""

import glob
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ruptcore import InputError
from ruptinv.formats.records import read_raw, record_format
from ruptinv.formats.records.responses import read_instruments, response_format
from ruptinv.formats.stations_csv import read_stations


@dataclass
class Contents:
    """The files of a folder by what they hold. `stations` is the one that gives coordinates."""

    stations: Path | None
    records: list[Path] = field(default_factory=list)
    responses: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)


def _codes_listed(path: Path) -> set[str]:
    """The codes in a table of stations; none if the file is something else."""
    with suppress(InputError):
        return {station.code for station in read_stations(path)}
    return set()


def _station_list(contents: Contents) -> Path | None:
    """The table that names the most of the records' stations. Others may be of GNSS sites."""
    tables = {path: codes for path in contents.others if (codes := _codes_listed(path))}
    if not tables:
        return None
    recorded: set[str] = set()
    for path in contents.records:
        with suppress(InputError):  # it is named when the records are read
            recorded |= {raw.station for raw in read_raw(path)}
    best = max(tables, key=lambda path: len(tables[path] & recorded))
    return best if tables[best] & recorded else None


def has_responses(path: Path) -> bool:
    """Whether a file holds responses, since StationXML may give no more than coordinates.

    A faulty file counts, so that it is named when it is read.
    """
    name = response_format(path)
    if not name:
        return False
    try:
        instruments = read_instruments([path])
    except InputError:
        return True
    return name == "SACPZ" or any(not isinstance(each.response, str) for each in instruments)


def folder_contents(folder: Path, stations: Path | None) -> Contents:
    """Sort the files of a folder into records, responses, a table of stations and the rest.

    Subfolders count too, but for hidden ones and the results of earlier jobs.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder: give the one that holds the records")
    contents = Contents(stations)
    results = [path.parent for path in folder.rglob("summary.json") if path.parent != folder]
    for path in sorted(folder.rglob("*")):
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if hidden or not path.is_file() or any(map(path.is_relative_to, results)):
            continue
        if record_format(path):
            contents.records.append(path)
        elif has_responses(path):
            contents.responses.append(path)
        elif path != stations:
            contents.others.append(path)
    if not contents.records:
        raise InputError(f"{folder} holds no record in a known format: unpack any archive in it")
    if not stations:
        contents.stations = _station_list(contents)
        if contents.stations:
            contents.others.remove(contents.stations)
    return contents


def _in_one_folder(paths: set[Path], folder: Path) -> list[str | Path]:
    """Wildcards by suffix or by a common start, and the files that those do not cover."""
    found: list[str | Path] = []
    for suffix in sorted({path.suffix for path in paths}):
        own = {path for path in paths if path.suffix == suffix}
        wildcard = f"*{glob.escape(suffix)}"
        if len(own) > 1 and own == set(folder.glob(wildcard)):
            found.append(wildcard)
        else:
            found += sorted(own)
    start = os.path.commonprefix([path.name for path in paths])  # noqa: RUF071 (such as SAC_PZs_)
    wildcard = f"{glob.escape(start)}*"
    if len(found) > 1 and start and paths == set(folder.glob(wildcard)):
        return [wildcard]
    return found


def file_patterns(paths: Collection[Path], relative: Callable[[Path], str]) -> list[str]:
    """Return wildcards where they match just these files, and otherwise their names.

    `relative` gives a path as the project file is to name it.
    """
    patterns = []
    for folder in sorted({path.parent for path in paths}):
        own = {path for path in paths if path.parent == folder}
        for entry in _in_one_folder(own, folder):
            if isinstance(entry, Path):
                patterns.append(relative(entry))
            else:
                patterns.append(f"{glob.escape(relative(folder))}/{entry}")
    return patterns
