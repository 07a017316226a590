"""Where a record's sensor stood and which way it pointed, from all that is known of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from obspy.geodetics import degrees2kilometers, locations2degrees

from ruptinv.data.records import DEEPEST_SENSOR, Station, component_of, has_depth
from ruptinv.formats.records.directions import (
    SAME_DIRECTION,
    Angles,
    Pointing,
    along_path,
    angle_between,
    axis,
    pointings,
)
from ruptinv.formats.records.instruments import Instrument
from ruptinv.formats.records.raw import Raw, TakenFrom

_SAME_PLACE = 0.5  # km
_SAME_DEPTH = 10.0  # m


def kilometres_between(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The distance on a sphere between two latitudes and longitudes; NaN if one is unknown."""
    if not math.isfinite(sum(one) + sum(other)):
        return math.nan
    return float(degrees2kilometers(locations2degrees(*one, *other)))


def _sensor(raw: Raw) -> str:
    """The part of a record's codes that the components of one sensor share."""
    letters = raw.channel[:-1] if len(raw.channel) == 3 else ""
    return f"{raw.network}.{raw.station}.{raw.location}.{letters}"


def _by_sensor(raws: Sequence[Raw], angles: Sequence[Angles]) -> Iterator[Pointing]:
    """Each record's direction, judged beside the other components of its sensor."""
    sensors: dict[str, dict[str, Angles]] = {}
    for raw, own in zip(raws, angles, strict=True):
        sensors.setdefault(_sensor(raw), {})[raw.channel] = own
    for raw, own in zip(raws, angles, strict=True):
        channels = sensors[_sensor(raw)] | {raw.channel: own}  # a channel may be there twice
        yield pointings(channels)[raw.channel]


def _rotated(raw: Raw, leaving: float, arriving: float) -> Raw:
    """An R or a T with the direction that the path in its header gives it."""
    component = component_of(raw.channel)
    direction = along_path(component, raw.direction, leaving, arriving)
    notes = []
    if direction is None:
        direction = along_path(component, None, leaving, arriving)
        notes.append("its cmpaz does not suit its back azimuth, which is used instead")
    elif component == "R" and angle_between(direction, axis(arriving)) > 90:
        notes.append("its cmpaz, which is used, points towards the source: check its polarity")
    raw = replace(raw, direction=direction, direction_from=TakenFrom.BACK_AZIMUTH)
    return raw.with_notes(*notes)


def with_header_directions(raws: Sequence[Raw]) -> list[Raw]:
    """The records with the directions that the angles in their SAC headers mean."""
    # Beside an L, a T is across the instrument, not across the path.
    unrotated = {_sensor(raw) for raw in raws if component_of(raw.channel) == "L"}
    changed = []
    for raw, found in zip(raws, _by_sensor(raws, [raw.angles for raw in raws]), strict=True):
        if found.direction:
            raw = replace(raw, direction=found.direction, direction_from=TakenFrom.HEADER)
        if found.doubt:
            raw = raw.with_notes(found.doubt)
        is_rotated = component_of(raw.channel) in ("R", "T") and _sensor(raw) not in unrotated
        if is_rotated and raw.path_azimuths:
            raw = _rotated(raw, *raw.path_azimuths)
        changed.append(raw)
    return changed


def _at_instrument(raw: Raw, instrument: Instrument, found: Pointing) -> Raw:
    """The record with what its instrument's file says, which overrules its own header."""
    notes = [*raw.notes, *instrument.doubts]
    if not math.isnan(instrument.latitude):
        distance = kilometres_between(
            (instrument.latitude, instrument.longitude), (raw.latitude, raw.longitude)
        )
        if distance > _SAME_PLACE:
            notes.append(
                f"its inventory, which is used, and its header differ by {distance:.3g} km"
            )
        raw = replace(raw, latitude=instrument.latitude, longitude=instrument.longitude)
    if instrument.depth or (instrument.depth == 0 and not raw.depth):
        raw = replace(raw, depth=instrument.depth, depth_from=instrument.name)
    if found.doubt:
        notes.append(found.doubt)
    if direction := found.direction:
        angle = angle_between(direction, raw.direction or direction)
        if angle > SAME_DIRECTION:
            notes.append(
                f"its inventory, which is used, and its header differ by {angle:.0f} degrees"
            )
        raw = replace(raw, direction=direction, direction_from=instrument.name)
    return replace(raw, notes=notes)


def with_instruments(raws: Sequence[Raw], instruments: Sequence[Instrument | None]) -> list[Raw]:
    """The records with the place, depth and direction of their instruments, where they have one."""
    angles = [instrument.angles if instrument else Angles() for instrument in instruments]
    return [
        _at_instrument(raw, instrument, found) if instrument else raw
        for raw, instrument, found in zip(raws, instruments, _by_sensor(raws, angles), strict=True)
    ]


def _same_code(one: str, other: str) -> bool:
    """Whether two codes are the same but for case, or the leading zeros that spreadsheets drop."""
    if one.isdecimal() and other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    return one.upper() == other.upper()


def _in_list(raw: Raw, listed: Sequence[Station]) -> Station | None:
    """The one station that a record's codes can mean. An exact match goes before a loose one."""
    named = [station for station in listed if station.code == raw.station]
    if not named:
        named = [station for station in listed if _same_code(station.code, raw.station)]
    fitting = [station for station in named if station.network.upper() == raw.network.upper()]
    if not fitting:
        fitting = [station for station in named if not (station.network and raw.network)]
    return fitting[0] if len(fitting) == 1 else None


def _possible(raw: Raw) -> Raw:
    """The record without a place or a depth that cannot be."""
    if abs(raw.latitude) > 90 or abs(raw.longitude) > 360:
        doubt = f"its coordinates {raw.latitude:g}, {raw.longitude:g} are impossible, and not used"
        raw = replace(raw, latitude=math.nan, longitude=math.nan).with_notes(doubt)
    if not 0 <= raw.depth <= DEEPEST_SENSOR:
        doubt = f"its sensor's depth of {raw.depth:g} m is taken as 0: give depth_m if it is buried"
        raw = replace(raw, depth=0.0, depth_from=TakenFrom.NOWHERE).with_notes(doubt)
    return raw


def with_station(raw: Raw, listed: Sequence[Station] | None) -> Raw:
    """The record at its place in the user's list. A list without depths leaves the sensor's own."""
    raw = _possible(raw)
    if listed is None:
        return raw
    station = _in_list(raw, listed)
    if not station:
        return raw.with_notes("it is not in the station file, so its header's coordinates are used")
    notes = list(raw.notes)
    distance = kilometres_between(
        (station.latitude, station.longitude), (raw.latitude, raw.longitude)
    )
    if distance > _SAME_PLACE:
        notes.append(f"the station file, which is used, and the header differ by {distance:.3g} km")
    if has_depth(station):
        if raw.depth and abs(raw.depth - station.depth) > _SAME_DEPTH:
            notes.append(
                f"the station file, which is used, puts its sensor at a depth of {station.depth:g} "
                f"m, and not {raw.depth:g} m"
            )
        raw = replace(raw, depth=station.depth, depth_from=TakenFrom.STATION_FILE)
    return replace(
        raw,
        network=raw.network or station.network,
        latitude=station.latitude,
        longitude=station.longitude,
        notes=notes,
    )
