"""Files of events as ObsPy's catalogues, checked against the file and against themselves."""

import re
import tempfile
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import InputError, place
from ruptinv.formats import plugins
from ruptinv.formats.events import alignment
from ruptinv.formats.events.mechanisms import check_mechanisms, check_unit_of_cmtsolution
from ruptinv.formats.events.notes import add_note, notes_of
from ruptinv.formats.events.origins import check_origins
from ruptinv.formats.events.tensors import restore_tensors
from ruptinv.formats.text import opening, read_text

# Formats, by ObsPy's names.
_NOT_PLAIN_TEXT = ("QUAKEML", "SCML", "SC3ML", "CSZ")
_WITHOUT_EMPTY_LINES = ("CSV", "EVENTTXT", "FNETMT", "HYPODDPHA", "SCARDEC", "ZMAP")


def catalogue(path: Path) -> Any | None:
    """Read a file as ObsPy's catalogue, with each event checked and put right.

    Text is first decoded, however it was saved. `catalogue_notes` gives what was in doubt.

    Returns
    -------
    obspy.Catalog or None
        None if the file is in no format of events.
    """
    head = opening(path)
    if "\0" in head or head.lstrip().startswith("<"):
        with place(path):
            events = _read_as_it_is(path)
    else:
        text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
        with tempfile.TemporaryDirectory() as folder, place(path):
            events = _read_text(text, scratch=Path(folder, "event"))
    with place(path):
        for event in events or ():
            check_mechanisms(event)
            check_origins(event)
    return events


def catalogue_notes(events: Any) -> list[str]:
    """What was put right or is in doubt in a `catalogue`. Of several events, each is numbered."""
    notes = []
    for number, event in enumerate(events, 1):
        prefix = f"event {number}: " if len(events) > 1 else ""
        notes += [prefix + note for note in notes_of(event)]
    return notes


def _read_as_it_is(path: Path) -> Any | None:
    """The events in XML or in a binary file."""
    format = plugins.recognised("event", path)
    if not format:
        return None
    if format not in _NOT_PLAIN_TEXT:
        raise InputError(f"this {format} file holds bytes that are not text: replace it")
    events, _ = plugins.read("event", path, format)
    return events


def _read_text(text: str, scratch: Path) -> Any | None:
    """The events in a text. ObsPy is given it as the file `scratch`."""
    format: str | None = None
    ndk_records = 0
    if alignment.is_cmtsolution(text):
        format = "CMTSOLUTION"
        text = alignment.aligned_cmtsolution(text)
    elif alignment.is_ndk(text):
        format = "NDK"
        text, ndk_records = alignment.aligned_ndk(text)

    # Empty lines part the events of some formats, and keep others from being recognised.
    with_empty_lines = re.sub(r"\A\s*\n", "", text).removesuffix("\n") + "\n"
    without_empty_lines = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    if not format:
        format = _format_of(without_empty_lines, scratch)
    text = without_empty_lines if format in _WITHOUT_EMPTY_LINES else with_empty_lines
    if not format:
        format = _format_of(text, scratch)
    if not format:
        return None

    if format == "NLLOC_HYP":
        _refuse_local_coordinates(text)
    if format == "NORDIC":  # whose columns count bytes
        scratch.write_text(text, encoding="latin-1", errors="replace")
    else:
        scratch.write_text(text, encoding="utf-8")
    events, _ = plugins.read("event", scratch, format)
    restore_tensors(events, format, text)
    if format == "CMTSOLUTION" and len(events) == 1:
        check_unit_of_cmtsolution(events[0])
    damaged = ndk_records - len(events)
    if damaged > 0:
        for event in events:
            add_note(event, f"{damaged} of its {ndk_records} records are damaged and are left out")
    return events


def _format_of(text: str, scratch: Path) -> str | None:
    scratch.write_text(text, encoding="utf-8")
    return plugins.recognised("event", scratch)


def _refuse_local_coordinates(text: str) -> None:
    """Stop at NonLinLoc's kilometres on a local grid, which ObsPy would return as degrees."""
    if re.search(r"^TRANSFORM\s+NONE", text, re.MULTILINE):
        raise InputError(
            "its coordinates are km on a local grid (TRANSFORM NONE): give latitude and longitude"
        )
