"""Catalogue solutions: QuakeML, CMTSOLUTION, NDK and what else ObsPy reads."""

import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import double_couple, moment_magnitude
from ruptcore._checks import InputError, finite, place
from ruptcore.mechanism import fault_axes, nodal_planes, scalar_moment
from ruptinv.fault.geometry import Hypocenter
from ruptinv.formats import plugins
from ruptinv.formats.ruptures.cmtsolution import SPHERICAL
from ruptinv.formats.text import FilePath, opening, read_text

Plane = tuple[float, float, float]


@dataclass(frozen=True)
class Event:
    """An earthquake of a catalogue.

    Attributes:
        origin_time, hypocenter: of the start of rupture, not of the centroid.
        magnitude: Mw, if the file has that or a moment; else whichever it prefers.
        planes: strike, dip and rake of both nodal planes; empty if there is no mechanism.
        notes: what had to be assumed.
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


def catalogue(path: Path) -> Any | None:
    """ObsPy's, or None if it is no such file. Text is first decoded, however it was saved."""
    if "\0" in (head := opening(path)) or head.lstrip().startswith("<"):
        name = plugins.recognised("event", path)
        with place(path):
            return name and plugins.read("event", path, name)[0]
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    with tempfile.TemporaryDirectory() as folder, place(path):
        (plain := Path(folder, "event")).write_text("\n".join(lines) + "\n", encoding="utf-8")
        name = plugins.recognised("event", plain)
        return name and plugins.read("event", plain, name)[0]


def _mechanism(event: Any) -> tuple[tuple[Plane, ...], float | None]:
    """The planes, and the moment in N m."""
    for focus in [event.preferred_focal_mechanism(), *event.focal_mechanisms]:
        tensor = focus and focus.moment_tensor
        moment, parts = tensor and tensor.scalar_moment, np.zeros(6)
        for name, (index, sign) in SPHERICAL.items() if tensor and tensor.tensor else ():
            parts[index] = sign * (tensor.tensor[f"m_{name}"] or 0)
        if parts.any():
            size = scalar_moment(parts)
            return tuple(nodal_planes(parts / size)), moment or float(size)
        plane = focus and focus.nodal_planes and focus.nodal_planes.nodal_plane_1
        if plane and None not in (angles := (plane.strike, plane.dip, plane.rake)):
            return both_planes(angles), moment
    return (), None


def _converted(event: Any) -> Event:
    origins = [event.preferred_origin(), *event.origins]
    whole = [o for o in origins if o and None not in (o.time, o.latitude, o.longitude, o.depth)]
    if not whole:
        raise InputError("it has no origin with time, place and depth: give a fuller solution")
    derived = {f.moment_tensor.derived_origin_id for f in event.focal_mechanisms if f.moment_tensor}
    origin = min(
        whole,
        key=lambda o: (
            o.origin_type == "centroid"
            or (o.origin_type != "hypocenter" and o.resource_id in derived)
        ),
    )
    notes = ["it gives only a centroid, which is taken as the hypocentre"] * (
        origin.origin_type == "centroid"
    )
    notes += ["its mechanism is flagged as unreliable"] * any(
        f.evaluation_status == "rejected" for f in event.focal_mechanisms
    )
    (planes, moment), sizes = _mechanism(event), [event.preferred_magnitude(), *event.magnitudes]
    sizes = [size for size in sizes if size and size.mag is not None]
    size = min(
        sizes, key=lambda m: not str(m.magnitude_type).lower().startswith("mw"), default=None
    )
    names = [
        d.text for d in sorted(event.event_descriptions, key=lambda d: d.type == "earthquake name")
    ]
    return Event(
        " ".join(names[0].split()) if names and names[0] else "",
        origin.time.datetime.replace(tzinfo=UTC),
        Hypocenter(origin.latitude, origin.longitude, max(origin.depth, 0.0)),
        moment_magnitude(moment) if moment else size.mag if size else None,
        planes,
        tuple(notes),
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
