"""Catalogue solutions: QuakeML, CMTSOLUTION, NDK and what else ObsPy reads."""

import re
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import double_couple, moment_magnitude
from ruptcore.internal.checks import InputError, finite, place
from ruptcore.mechanism import fault_axes, nodal_planes, scalar_moment
from ruptinv.formats import event_checks, event_text, plugins
from ruptinv.formats.text import FilePath, opening, read_text
from ruptinv.source.fault import Hypocenter

Plane = tuple[float, float, float]
_NOT_PLAIN_TEXT = ("QUAKEML", "SCML", "SC3ML", "CSZ")
_WITHOUT_EMPTY_LINES = ("CSV", "EVENTTXT", "FNETMT", "HYPODDPHA", "SCARDEC", "ZMAP")


@dataclass(frozen=True)
class Event:
    """An earthquake of a catalogue.

    Attributes:
        origin_time, hypocenter: of the start of rupture, not of the centroid.
        magnitude: Mw, if the file has that or a moment; else whichever it prefers.
        planes: strike, dip and rake of both nodal planes; empty if there is no mechanism.
        notes: what had to be assumed or put right, and where the file contradicts itself.
    """

    name: str
    origin_time: datetime
    hypocenter: Hypocenter
    magnitude: float | None
    planes: tuple[Plane, ...]
    notes: tuple[str, ...] = ()


def both_planes(plane: Plane) -> tuple[Plane, Plane]:
    """The given plane, and then the other."""
    found = nodal_planes(double_couple(*(finite("an angle", angle) for angle in plane)))
    axes = [abs(fault_axes(*p[:2])[2] @ fault_axes(*plane[:2])[2]) for p in found]
    return plane, found[int(np.argmin(axes))]


def _read_text(text: str, scratch: Path) -> Any | None:
    """The events in a text. ObsPy is given it as the file `scratch`."""
    name: str | None = None
    expected = 0
    if event_text.is_cmtsolution(text):
        name = "CMTSOLUTION"
        text = event_text.aligned_cmtsolution(text)
    elif event_text.is_ndk(text):
        name = "NDK"
        text, expected = event_text.aligned_ndk(text)
    # Empty lines part the events of some formats, and keep others from being recognised.
    whole = re.sub(r"\A\s*\n", "", text).removesuffix("\n") + "\n"
    packed = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    scratch.write_text(packed, encoding="utf-8")
    name = name or plugins.recognised("event", scratch)
    text = packed if name in _WITHOUT_EMPTY_LINES else whole
    scratch.write_text(text, encoding="utf-8")
    name = name or plugins.recognised("event", scratch)
    if not name:
        return None
    if name == "NORDIC":  # whose columns count bytes
        scratch.write_text(text, encoding="latin-1", errors="replace")
    event_checks.refuse_local_coordinates(name, text)
    events = plugins.read("event", scratch, name)[0]
    event_checks.restore_tensors(events, name, text)
    if name == "CMTSOLUTION" and len(events) == 1:
        event_checks.check_unit_of_cmtsolution(events[0])
    if len(events) < expected:
        note = f"{expected - len(events)} of its {expected} records are damaged and are left out"
        for event in events:
            event_checks.add_note(event, note)
    return events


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
        name = plugins.recognised("event", path)
        with place(path):
            if name and name not in _NOT_PLAIN_TEXT:
                raise InputError(f"this {name} file holds bytes that are not text: replace it")
            events = plugins.read("event", path, name)[0] if name else None
    else:
        text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
        with tempfile.TemporaryDirectory() as folder, place(path):
            events = _read_text(text, Path(folder, "event"))
    with place(path):
        for event in events or ():
            event_checks.check_event(event)
    return events


def catalogue_notes(events: Any) -> list[str]:
    """What was put right or is in doubt in a `catalogue`. Of several events, each is numbered."""
    notes = []
    for number, event in enumerate(events, 1):
        prefix = f"event {number}: " if len(events) > 1 else ""
        notes += [prefix + note for note in event_checks.notes_of(event)]
    return notes


def _mechanism(event: Any) -> tuple[tuple[Plane, ...], float | None]:
    """The planes, and the moment in N m."""
    for focus in filter(None, [event.preferred_focal_mechanism(), *event.focal_mechanisms]):
        moment = focus.moment_tensor.scalar_moment if focus.moment_tensor else None
        stated = event_checks.stated_planes(focus)
        tensor = event_checks.tensor_of(focus)
        if tensor is not None:
            size = float(scalar_moment(tensor))
            moment = moment or size
            refuted = stated and all(event_checks.contradicts(tensor, plane) for plane in stated)
            if event_checks.has_planes(tensor) and not refuted:
                return tuple(nodal_planes(tensor / size)), moment
        if stated:
            return both_planes(stated[0]), moment
        if tensor is not None:
            return (), moment
    return (), None


def _magnitude(event: Any) -> float | None:
    """The stated Mw, or else the preferred magnitude."""
    sizes = [event.preferred_magnitude(), *event.magnitudes]
    sizes = [size for size in sizes if size and size.mag is not None]
    of_moment = [size for size in sizes if str(size.magnitude_type).lower().startswith("mw")]
    return (of_moment or sizes)[0].mag if sizes else None


def _converted(event: Any) -> Event:
    origin = event_checks.starting_origin(event)
    if origin is None:
        raise InputError("it has no origin with time, place and depth: give a fuller solution")
    planes, moment = _mechanism(event)
    notes = event_checks.notes_of(event)
    if any(focus.evaluation_status == "rejected" for focus in event.focal_mechanisms):
        notes.append("its mechanism is flagged as unreliable")
    if moment and not planes:
        notes.append("its tensor is isotropic, so it has no nodal planes")
    if origin.depth < 0:
        notes.append(f"its hypocentre is {-origin.depth:g} m above sea level, and is put at 0 m")
    descriptions = sorted(event.event_descriptions, key=lambda each: each.type == "earthquake name")
    name = descriptions[0].text if descriptions else None
    return Event(
        name=" ".join((name or "").split()),
        origin_time=origin.time.datetime.replace(tzinfo=UTC),
        hypocenter=Hypocenter(origin.latitude, origin.longitude, max(origin.depth, 0.0)),
        magnitude=moment_magnitude(moment) if moment else _magnitude(event),
        planes=planes,
        notes=tuple(notes),
    )


def read_event(path: FilePath, select: str | None = None) -> Event:
    """Read one earthquake. Of several, `select` is part of its identifier, name or ISO time.

    A result folder of `ruptinv point` will do too.
    """
    path = Path(path, "event.xml") if Path(path).is_dir() else path
    if not (events := catalogue(Path(path))):
        raise InputError(f"{path}: this holds no event in QuakeML, CMTSOLUTION or NDK: replace it")

    def label(event: Any) -> str:
        words = [event.resource_id.id, *(d.text for d in event.event_descriptions)]
        return " ".join(map(str, [*(origin.time for origin in event.origins), *words]))

    chosen = [event for event in events if (select or "") in label(event)]
    with place(path):
        if len(chosen) != 1:
            raise InputError(
                f"{len(chosen)} of its {len(events)} events are meant: select one by its time, "
                f"such as {label(events[0])[:16]}"
            )
        return _converted(chosen[0])
