"""One earthquake of a catalogue."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import double_couple, moment_magnitude
from ruptcore.internal.checks import InputError, finite, place
from ruptcore.mechanism import fault_axes, nodal_planes, scalar_moment
from ruptinv.formats.events.catalogues import catalogue
from ruptinv.formats.events.mechanisms import is_moment_magnitude
from ruptinv.formats.events.notes import notes_of
from ruptinv.formats.events.origins import starting_origin
from ruptinv.formats.events.tensors import Plane, contradicts, has_planes, stated_planes, tensor_of
from ruptinv.formats.text import FilePath
from ruptinv.source.fault import Hypocenter

_TO_THE_MINUTE = len("2019-07-06T03:19")  # characters of an ISO time


@dataclass(frozen=True)
class Event:
    """An earthquake as a catalogue gives it, from `read_event`.

    Attributes
    ----------
    name : str
        Its region or name. It may be empty.
    origin_time : datetime
        Of the start of rupture, and not of the centroid; in UTC.
    hypocenter : Hypocenter
        Where rupture started, with its depth in m.
    magnitude : float or None
        Mw, if the file has that or a moment; else whichever magnitude it prefers, if any.
    planes : tuple of (float, float, float)
        Strike, dip and rake of both nodal planes, in degrees. Empty if there is no mechanism.
    notes : tuple of str
        What had to be assumed or put right, and where the file contradicts itself.
    """

    name: str
    origin_time: datetime
    hypocenter: Hypocenter
    magnitude: float | None
    planes: tuple[Plane, ...]
    notes: tuple[str, ...] = ()


def read_event(path: FilePath, select: str | None = None) -> Event:
    """Read one earthquake from QuakeML, CMTSOLUTION, NDK, or another format that ObsPy reads.

    The event is checked against itself: its planes against its tensor, its moment against its
    magnitude, and its centroid against its hypocentre.

    Parameters
    ----------
    path : str or path
        The file, whose format is told by its content; or a result folder of `ruptinv point`.
    select : str, optional
        If the file has several events, part of the identifier, the name or the ISO time of one.

    Returns
    -------
    Event
        Read its `notes`, which say what was put right or is in doubt.

    Raises
    ------
    InputError
        Unless just one event is meant, and has a time, a place and a depth.
    """
    if Path(path).is_dir():
        path = Path(path, "event.xml")
    events = catalogue(Path(path))
    if not events:
        raise InputError(f"{path}: this holds no event in QuakeML, CMTSOLUTION or NDK: replace it")
    chosen = [event for event in events if (select or "") in _label(event)]
    with place(path):
        if len(chosen) != 1:
            raise InputError(
                f"{len(chosen)} of its {len(events)} events are meant: select one by its time, "
                f"such as {_label(events[0])[:_TO_THE_MINUTE]}"
            )
        return _converted(chosen[0])


def both_planes(plane: Plane) -> tuple[Plane, Plane]:
    """The given nodal plane, and then the other: that whose normal is at right angles to its."""
    strike, dip, rake = (finite("an angle", angle) for angle in plane)
    _, _, normal = fault_axes(strike, dip)

    def cosine_to_given(other: Plane) -> float:
        _, _, other_normal = fault_axes(other[0], other[1])
        return float(np.abs(other_normal @ normal))

    return plane, min(nodal_planes(double_couple(strike, dip, rake)), key=cosine_to_given)


def _label(event: Any) -> str:
    """All that an event of ObsPy can be selected by, its times first."""
    times = [origin.time for origin in event.origins]
    descriptions = [description.text for description in event.event_descriptions]
    return " ".join(str(part) for part in (*times, event.resource_id.id, *descriptions))


def _converted(event: Any) -> Event:
    """Our event for one of ObsPy's."""
    origin = starting_origin(event)
    if origin is None:
        raise InputError("it has no origin with time, place and depth: give a fuller solution")
    planes, moment = _planes_and_moment(event)
    notes = notes_of(event)
    if any(mechanism.evaluation_status == "rejected" for mechanism in event.focal_mechanisms):
        notes.append("its mechanism is flagged as unreliable")
    if moment and not planes:
        notes.append("its tensor is isotropic, so it has no nodal planes")
    if origin.depth < 0:
        notes.append(f"its hypocentre is {-origin.depth:g} m above sea level, and is put at 0 m")
    return Event(
        name=_name(event),
        origin_time=origin.time.datetime.replace(tzinfo=UTC),
        hypocenter=Hypocenter(origin.latitude, origin.longitude, max(origin.depth, 0.0)),
        magnitude=moment_magnitude(moment) if moment else _magnitude(event),
        planes=planes,
        notes=tuple(notes),
    )


def _name(event: Any) -> str:
    """The first description. A region goes before an "earthquake name", which is often a code."""
    if not event.event_descriptions:
        return ""
    description = min(event.event_descriptions, key=lambda each: each.type == "earthquake name")
    return " ".join((description.text or "").split())


def _planes_and_moment(event: Any) -> tuple[tuple[Plane, ...], float | None]:
    """The planes, and the moment in N m, of the first mechanism that has planes or a tensor.

    The planes are the tensor's, unless it has none or contradicts those that are stated.
    """
    for mechanism in filter(None, [event.preferred_focal_mechanism(), *event.focal_mechanisms]):
        moment = mechanism.moment_tensor.scalar_moment if mechanism.moment_tensor else None
        stated = stated_planes(mechanism)
        tensor = tensor_of(mechanism)
        if tensor is not None:
            of_tensor = float(scalar_moment(tensor))
            moment = moment or of_tensor
            refuted = stated and all(contradicts(tensor, plane) for plane in stated)
            if has_planes(tensor) and not refuted:
                return tuple(nodal_planes(tensor / of_tensor)), moment
        if stated:
            return both_planes(stated[0]), moment
        if tensor is not None:
            return (), moment
    return (), None


def _magnitude(event: Any) -> float | None:
    """The stated Mw, or else the preferred magnitude."""
    candidates = [event.preferred_magnitude(), *event.magnitudes]
    given = [magnitude for magnitude in candidates if magnitude and magnitude.mag is not None]
    if not given:
        return None
    return next(filter(is_moment_magnitude, given), given[0]).mag
