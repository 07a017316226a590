"""Which way each component of a sensor points.

A file gives an azimuth and a second angle, the *tilt*. SEED's tilt is the dip, down from the
horizontal. SAC's is the incidence, from the upward vertical. Many programs put the one where the
other belongs, or fill both angles with zeros. So the components of a sensor are judged together,
and against their names.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ruptinv.data.records import DIRECTIONS, component_of

Axis = tuple[float, float, float]
UNKNOWN: Axis = (math.nan, math.nan, math.nan)
DOWN: Axis = (-1.0, 0.0, 0.0)
_OPPOSITES: dict[str, Axis] = {
    "DOWN": DOWN,
    "DWN": DOWN,
    "DN": DOWN,
    "SOUTH": (0, -1, 0),
    "WEST": (0, 0, -1),
}
SAME_DIRECTION = 3.0  # degrees, within which two files say the same of a sensor
_SLACK = 10.0  # degrees by which an angle may miss the level or the vertical, and still mean it
_ROUGHLY_PARALLEL = 0.7  # the cosine of about 45 degrees
_STEEP = 45  # degrees of dip, beyond which a component is more vertical than level


def axis(azimuth: float, dip: float = 0.0) -> Axis:
    """A unit vector (up, north, east). The dip counts down from the horizontal."""
    if abs(dip) == 90:
        return DOWN if dip > 0 else DIRECTIONS["Z"]
    up = -math.sin(math.radians(dip))
    level = math.cos(math.radians(dip))
    return up, level * math.cos(math.radians(azimuth)), level * math.sin(math.radians(azimuth))


def angle_between(one: Axis, other: Axis) -> float:
    """The angle in degrees between two unit vectors."""
    return math.degrees(math.acos(np.clip(np.dot(one, other), -1, 1)))


@dataclass(frozen=True)
class Angles:
    """What a file says of a component, in degrees. `is_dip` is true if the tilt is surely a dip."""

    azimuth: float | None = None
    tilt: float | None = None
    is_dip: bool = False


@dataclass(frozen=True)
class Pointing:
    """A direction, which is None if only the channel's name tells it; and a doubt, if any."""

    direction: Axis | None = None
    doubt: str = ""


def _near(angle: float | None, value: float) -> bool:
    return angle is not None and abs(angle - value) <= _SLACK


def _roughly_parallel(one: Axis, other: Axis) -> bool:
    """Whether two unit vectors point about the same way, or about opposite ways."""
    return bool(abs(np.dot(one, other)) > _ROUGHLY_PARALLEL)


def _suits_name(direction: Axis, component: str) -> bool:
    """Whether a direction is about that of a Z, an N or an E. Any suits the other names."""
    return _roughly_parallel(direction, DIRECTIONS.get(component, direction))


def _level_components(components: set[str]) -> set[str]:
    """The components that are level by their names. Beside a 3, a 1 or 2 may be the vertical."""
    numbered = set() if "3" in components and "Z" not in components else {"1", "2"}
    return components & ({"N", "E", "R", "T"} | numbered)


def _tilts_are_dips(sensor: Mapping[str, Angles]) -> bool | None:
    """Whether the tilts are SEED's dips or SAC's incidences; None if nothing shows it."""
    level = [sensor[component] for component in _level_components(set(sensor))]
    level_at_ninety = sum(_near(angles.tilt, 90) for angles in level)
    if any(angles.is_dip for angles in sensor.values()):
        return level_at_ninety < 2  # no sensor has two verticals
    if level_at_ninety:
        return False
    if any(angles.tilt is not None and angles.tilt < 0 for angles in sensor.values()):
        return True
    if any(_near(angles.tilt, 0) and angles.azimuth for angles in level):
        return True
    # Of three components, two are horizontal.
    at_zero = [angles for angles in sensor.values() if _near(angles.tilt, 0)]
    at_ninety = [angles for angles in sensor.values() if _near(angles.tilt, 90)]
    if len(at_zero) == 2 and len(at_ninety) == 1:
        return True
    if len(at_ninety) == 2 and len(at_zero) == 1:
        return False
    return None


def _dip(angles: Angles, dips: bool | None) -> float | None:
    """The tilt as a dip. If nothing shows the convention, it is the one that makes it level."""
    if angles.tilt is None:
        return None
    if dips is None:
        dips = angles.tilt < 45
    return angles.tilt if dips else angles.tilt - 90


def _on_record(component: str, sensor: Mapping[str, Angles]) -> Pointing | None:
    """What an operator's inventory says, or None if it is silent or holds only placeholders.

    That is where a turned, tilted or miswired sensor is put on record, so it overrules the name.
    """
    angles = sensor[component]
    dip = angles.tilt
    if dip is None or (angles.azimuth is None and abs(dip) <= _STEEP):
        return None
    if component == "Z" and dip == angles.azimuth == 0:
        if not any(abs(other.tilt or 0) > _STEEP for other in sensor.values()):
            return None
    elif component != "Z" and _is_placeholder(component, sensor, dips=True):
        return None
    if angles.azimuth is None:
        dip = math.copysign(90, dip)
    direction = axis(angles.azimuth or 0.0, dip)
    if _suits_name(direction, component):
        return Pointing(direction)
    doubt = (
        f"its azimuth of {angles.azimuth or 0:g} and dip of {dip:g} belie its name, and are used"
    )
    return Pointing(direction, doubt)


def _vertical(angles: Angles, dips: bool | None) -> Pointing:
    """The direction of a component that is named Z."""
    if _near(angles.tilt, 180) or (dips and _near(angles.tilt, 90)):
        return Pointing(DOWN)
    if angles.tilt is None or _near(angles.tilt, 0) or _near(angles.tilt, -90):
        return Pointing()
    if dips is None:
        dips = angles.tilt < 0  # an incidence is never negative
    dip = _dip(angles, dips) or 0.0
    if abs(dip) > _STEEP and angles.azimuth is not None:
        return Pointing(axis(angles.azimuth, dip))
    return Pointing(
        doubt=f"it is named as a vertical, but its file gives a tilt of {angles.tilt:g} degrees. "
        "It is taken to point up: if it points down, make that tilt 180"
    )


def _horizontal(component: str, sensor: Mapping[str, Angles], dips: bool | None) -> Pointing:
    """The direction of a component whose name says that it is level."""
    angles = sensor[component]
    dip = _dip(angles, dips) or 0.0
    if component in ("1", "2") and abs(dip) > _STEEP:
        # Some boreholes number their vertical too.
        if "Z" not in sensor and abs(dip) > 90 - _SLACK and not angles.azimuth:
            return Pointing(axis(0, math.copysign(90, dip)))
        return Pointing(UNKNOWN)
    if angles.azimuth is None or _is_placeholder(component, sensor, dips):
        return Pointing()
    if component in ("R", "T") or abs(dip) > _STEEP:
        dip = 0.0  # such a tilt is left over from before a rotation, or is a placeholder
    if _suits_name(axis(angles.azimuth), component):
        return Pointing(axis(angles.azimuth, dip))
    return Pointing(UNKNOWN)


def _any_way(angles: Angles, dips: bool | None) -> Pointing:
    """The direction of a component whose name says nothing."""
    if angles.tilt is None:
        return Pointing(None if angles.azimuth is None else axis(angles.azimuth))
    if dips is None and angles.tilt == 0 and not angles.azimuth:
        return Pointing()
    if dips is None:
        dips = angles.tilt == 0  # a vertical has no use for an azimuth
    dip = angles.tilt if dips else angles.tilt - 90
    if angles.azimuth is None and abs(dip) != 90:
        return Pointing()
    return Pointing(axis(angles.azimuth or 0.0, dip))


def _is_placeholder(component: str, sensor: Mapping[str, Angles], dips: bool | None) -> bool:
    """Whether a level component's two zeros stand for "not set", rather than for north."""
    angles = sensor[component]
    if angles.azimuth != 0 or angles.tilt:
        return False
    level = [sensor[other] for other in _level_components(set(sensor)) - {component}]
    if dips:
        level = [other for other in level if not abs(other.tilt or 0) > _STEEP]
    other_azimuths = [other.azimuth for other in level]
    if 0 in other_azimuths:
        return True
    if component in ("1", "2"):
        return not (dips or any(other_azimuths))
    return not (angles.is_dip and any(other_azimuths))


def _without_parallels(found: dict[str, Pointing], level: set[str]) -> dict[str, Pointing]:
    """The directions, with those of 1 and 2 unknown if they are alike: either may be wrong."""
    if not {"1", "2"} <= level:
        return found
    one = found["1"].direction
    other = found["2"].direction
    if one and other and _roughly_parallel(one, other):
        return found | {"1": Pointing(UNKNOWN), "2": Pointing(UNKNOWN)}
    return found


def _pointing(component: str, sensor: Mapping[str, Angles], dips: bool | None) -> Pointing:
    """The direction of one component. `dips` is as `_tilts_are_dips` gives it."""
    angles = sensor[component]
    if not math.isfinite((angles.azimuth or 0) + (angles.tilt or 0)):
        return Pointing(UNKNOWN)
    stated = _on_record(component, sensor) if angles.is_dip and dips else None
    if stated:
        return stated
    if component == "Z":
        return _vertical(angles, dips)
    if component in _level_components(set(sensor)):
        return _horizontal(component, sensor, dips)
    return _any_way(angles, dips)


def pointings(channels: Mapping[str, Angles]) -> dict[str, Pointing]:
    """The direction of each channel of one sensor, from what its files say."""
    sensor = {component_of(channel): angles for channel, angles in channels.items()}
    dips = _tilts_are_dips(sensor)
    by_component = {component: _pointing(component, sensor, dips) for component in sensor}
    by_component = _without_parallels(by_component, _level_components(set(sensor)))
    by_channel = {}
    for channel in channels:
        if channel.upper() in _OPPOSITES:
            by_channel[channel] = Pointing(_OPPOSITES[channel.upper()])
        else:
            by_channel[channel] = by_component[component_of(channel)]
    return by_channel


def along_path(component: str, stated: Axis | None, leaving: float, arriving: float) -> Axis | None:
    """The direction of an R or a T, or None if the `stated` one does not suit the path.

    R points away from the source, and T a quarter turn clockwise from it. `leaving` and `arriving`
    are the path's azimuths at the source and at the station. Only the second holds at the sensor,
    but PySEP writes the first. ObsPy's rotation leaves the azimuths of north and east in place.
    """
    turn = 90.0 if component == "T" else 0.0
    if stated is None or angle_between(stated, axis(turn)) < 0.01:
        return axis(arriving + turn)
    for angle in (turn, turn + 180):
        if angle_between(stated, axis(leaving + angle)) < 0.5:
            return axis(arriving + angle)
        if angle_between(stated, axis(arriving + angle)) < _SLACK:
            return stated
    return None
