"""What ObsPy read of an event, checked against the file and against itself.

Its objects are put right in place. Each doubt becomes a comment on the event, so that it goes with
the event into a converted file.
"""

import re
from typing import Any

import numpy as np
from pyproj import Geod

from ruptcore import double_couple, kagan_angle, moment_magnitude
from ruptcore.internal.checks import Floats, InputError
from ruptcore.mechanism import scalar_moment
from ruptinv.formats.ruptures.cmtsolution import SPHERICAL

Plane = tuple[float, float, float]

_MARK = "ruptinv: "
_SAME = 10.0  # degrees of Kagan angle, which rounding can explain
_DIFFERENT = 25.0  # degrees, beyond which two mechanisms are not the same solution
_DYNE_CM = 1e7  # in one N m


def add_note(event: Any, note: str) -> None:
    """Attach a doubt to an event of ObsPy."""
    from obspy.core.event import Comment

    if note not in notes_of(event):
        event.comments.append(Comment(text=_MARK + note, force_resource_id=False))


def notes_of(event: Any) -> list[str]:
    """The doubts that are attached to an event of ObsPy."""
    texts = [comment.text or "" for comment in event.comments]
    return [text.removeprefix(_MARK) for text in texts if text.startswith(_MARK)]


def tensor_of(focus: Any) -> Floats | None:
    """A focal mechanism's tensor as (nn, ee, dd, ne, nd, ed), unless it has none."""
    if not focus.moment_tensor or not focus.moment_tensor.tensor:
        return None
    parts = np.zeros(6)
    for name, (index, sign) in SPHERICAL.items():
        parts[index] = sign * (focus.moment_tensor.tensor[f"m_{name}"] or 0)
    return parts if parts.any() else None


def _set_tensor(focus: Any, parts: Floats) -> None:
    from obspy.core.event import Tensor

    values = {f"m_{name}": sign * float(parts[index]) for name, (index, sign) in SPHERICAL.items()}
    focus.moment_tensor.tensor = Tensor(**values)


def stated_planes(focus: Any) -> list[Plane]:
    """Strike, dip and rake of those nodal planes that a focal mechanism gives whole."""
    if not focus.nodal_planes:
        return []
    planes = [focus.nodal_planes.nodal_plane_1, focus.nodal_planes.nodal_plane_2]
    angles = [(plane.strike, plane.dip, plane.rake) for plane in planes if plane]
    return [plane for plane in angles if None not in plane]


def has_planes(tensor: Floats) -> bool:
    """Whether a tensor has enough shear to define nodal planes, as an explosion has not."""
    deviatoric = tensor - tensor[:3].mean() * np.array([1, 1, 1, 0, 0, 0])
    return bool(np.linalg.norm(deviatoric) > 0.01 * np.linalg.norm(tensor))


def angle_to_plane(tensor: Floats, plane: Plane) -> float:
    """The Kagan angle between a tensor and the double couple of a plane, in degrees."""
    return float(kagan_angle(tensor / scalar_moment(tensor), double_couple(*plane)))


def contradicts(tensor: Floats, plane: Plane) -> bool:
    """Whether a tensor and a plane cannot be the same solution."""
    return has_planes(tensor) and angle_to_plane(tensor, plane) > _DIFFERENT


def _label(plane: Plane) -> str:
    return "/".join(f"{angle:.0f}" for angle in plane)


def restore_tensors(events: Any, format: str, text: str) -> None:
    """Take the tensors from the file itself, in the formats of which ObsPy misreads them."""
    mechanisms = [
        focus for event in events for focus in event.focal_mechanisms if focus.moment_tensor
    ]
    if format == "FNETMT":
        # The axes are north, east and down, and the unit has a column of its own.
        rows = re.findall(r"^\s*\d{4}/\d\d/\d\d,\S+\s.*;.*$", text, re.MULTILINE)
        for focus, row in zip(mechanisms, rows, strict=True):
            nn, ne, nd, ee, ed, dd, unit = map(float, row.split()[13:20])
            _set_tensor(focus, unit * np.array([nn, ee, dd, ne, nd, ed]))
    elif format == "SCARDEC":
        # The file has planes and a moment, and no tensor.
        for focus in mechanisms:
            plane = stated_planes(focus)[0]
            _set_tensor(focus, double_couple(*plane, focus.moment_tensor.scalar_moment))
    elif format == "NORDIC":
        # Column 49 says whether the axes are Cartesian, and the next two hold the exponent.
        rows = re.findall(r"^.MT.{76}M\s*?$", text, re.MULTILINE)
        for focus, row in zip(mechanisms, rows, strict=False):
            dd, nn, ee, nd, ed, ne = (float(row[start : start + 6]) for start in range(3, 39, 7))
            sign = 1 if row[48] == "C" else -1
            parts = np.array([nn, ee, dd, sign * ne, nd, sign * ed])
            if row[49:51].strip().isdecimal():
                _set_tensor(focus, parts * 10.0 ** int(row[49:51]))
            elif parts.any():
                _set_tensor(focus, parts * focus.moment_tensor.scalar_moment / scalar_moment(parts))


def check_unit_of_cmtsolution(event: Any) -> None:
    """Set the magnitudes of the first line against the tensor, from which ObsPy's Mw comes."""
    derived, *stated = (each.mag for each in event.magnitudes)
    if max(stated) - derived > 3.5:
        add_note(
            event,
            f"its tensor gives Mw {derived:.1f}, but its first line a magnitude of "
            f"{max(stated):.1f}: was the tensor given in N m, not dyne cm?",
        )
    elif max(stated) > 0 and derived - max(stated) > 2.8:  # more than mb saturates by
        add_note(
            event,
            f"its tensor gives Mw {derived:.1f}, but its first line a magnitude of only "
            f"{max(stated):.1f}: check the exponents",
        )


def refuse_local_coordinates(format: str, text: str) -> None:
    """Stop at kilometres on a local grid, which ObsPy would return as degrees."""
    if format == "NLLOC_HYP" and re.search(r"^TRANSFORM\s+NONE", text, re.MULTILINE):
        raise InputError(
            "its coordinates are km on a local grid (TRANSFORM NONE): give latitude and longitude"
        )


def _other_readings(tensor: Floats) -> dict[str, Floats]:
    """The tensors that were meant, if the file's writer made one of the usual mistakes."""
    given = {name: sign * tensor[index] for name, (index, sign) in SPHERICAL.items()}
    return {
        "north, east and down as its axes": np.array(list(given.values())),
        "down, north and east as its axes": tensor * [1, 1, 1, -1, 1, -1],
    }


def _check_planes(event: Any, focus: Any) -> None:
    planes = stated_planes(focus)
    tensor = tensor_of(focus)
    if len(planes) == 2 and contradicts(double_couple(*planes[0]), planes[1]):
        add_note(
            event,
            f"its planes {_label(planes[0])} and {_label(planes[1])} are not those of one "
            "mechanism: check them",
        )
    if tensor is None or not planes or not all(contradicts(tensor, plane) for plane in planes):
        return
    for axes, other in _other_readings(tensor).items():
        if angle_to_plane(other, planes[0]) < _SAME:
            _set_tensor(focus, other)
            add_note(event, f"its tensor fits its planes only with {axes}, and is read so")
            return
    add_note(
        event,
        f"its tensor is {angle_to_plane(tensor, planes[0]):.0f} degrees from its stated plane "
        f"{_label(planes[0])}: check which is right; the mechanism is taken from the plane",
    )


def _check_moment(event: Any, focus: Any) -> None:
    """Set the scalar moment, the size of the tensor and the magnitudes against each other."""
    tensor = tensor_of(focus)
    stated = focus.moment_tensor.scalar_moment
    size = None if tensor is None else float(scalar_moment(tensor))
    moments = [moment for moment in (stated, size) if moment and moment > 0]
    if not moments:
        return
    sizes = [each for each in event.magnitudes if each.mag]
    of_moment = [each.mag for each in sizes if str(each.magnitude_type).lower().startswith("mw")]
    magnitudes = of_moment or [each.mag for each in sizes]
    tolerance = 0.5 if of_moment else 2.0  # other scales saturate

    def gap(moment: float) -> float:
        return min((abs(moment_magnitude(moment) - each) for each in magnitudes), default=0.0)

    moment = moments[0]
    if max(moments) > 2 * min(moments):
        moment = min(moments, key=gap)
        add_note(
            event,
            f"its scalar moment is {stated:.3g} N m, but its tensor's is {size:.3g}: "
            f"{moment:.3g} is taken for both",
        )
    if gap(moment) > tolerance > gap(moment / _DYNE_CM):
        add_note(event, f"its moment, {moment:.3g}, fits its magnitude as dyne cm, and is read so")
        moment /= _DYNE_CM
    elif gap(moment) > tolerance:
        add_note(
            event,
            f"its moment gives Mw {moment_magnitude(moment):.1f}, but it states a magnitude of "
            f"{magnitudes[0]:.1f}: check which is right; the moment is taken",
        )
    if stated:
        focus.moment_tensor.scalar_moment = moment
    if tensor is not None and size and not 0.5 <= moment / size <= 2:
        _set_tensor(focus, tensor * moment / size)


def _is_centroid(origin: Any) -> bool:
    """Whether the file calls an origin a centroid, in any of the ways that catalogues have."""
    if origin.origin_type:
        return bool(origin.origin_type == "centroid")
    words = " ".join([origin.resource_id.id, *(comment.text or "" for comment in origin.comments)])
    if re.search(r"cmtorigin|[#/]centroid", words, re.IGNORECASE):
        return True
    return bool(origin.depth_type == "from moment tensor inversion")


def _whole_origins(event: Any) -> list[Any]:
    """Those with a time, a place and a depth; the preferred one first."""
    origins = sorted(event.origins, key=lambda each: each.resource_id != event.preferred_origin_id)
    return [o for o in origins if None not in (o.time, o.latitude, o.longitude, o.depth)]


def starting_origin(event: Any) -> Any | None:
    """The origin that stands best for the start of rupture, if any has time, place and depth."""
    mechanisms = event.focal_mechanisms
    derived = [focus.moment_tensor.derived_origin_id for focus in mechanisms if focus.moment_tensor]
    triggers = [focus.triggering_origin_id for focus in mechanisms]

    def doubts(origin: Any) -> tuple[bool, ...]:
        located = origin.origin_type == "hypocenter" or origin.arrivals
        located = located or origin.resource_id in triggers
        return (
            origin.latitude == origin.longitude == 0,  # a placeholder
            origin.evaluation_status == "rejected",
            _is_centroid(origin),
            origin.resource_id in derived and not located,
        )

    return min(_whole_origins(event), key=doubts, default=None)


def _check_origins(event: Any) -> None:
    start = starting_origin(event)
    if start is None:
        return
    centroids = [origin for origin in _whole_origins(event) if _is_centroid(origin)]
    magnitude = min(max((each.mag or 0 for each in event.magnitudes), default=0), 9.5)
    if start.evaluation_status == "rejected":
        add_note(event, "its location is flagged as rejected")
    if (0 < start.depth <= 100 and magnitude >= 4) or (0 < start.depth <= 700 and magnitude >= 6.5):
        add_note(event, f"its depth is only {start.depth:g} m: was km given for m?")
    if _is_centroid(start):
        add_note(event, "it gives only a centroid, which is taken as the hypocentre")
        return
    if len(event.origins) > 1:
        # ObsPy's writers take the first origin that is called a hypocentre.
        start.origin_type = start.origin_type or "hypocenter"
        event.origins.sort(key=lambda origin: origin is not start)
    if not centroids:
        return
    centroid = centroids[0]
    ends = start.longitude, start.latitude, centroid.longitude, centroid.latitude
    across = Geod(ellps="WGS84").inv(*ends)[2] / 1e3
    down = abs(centroid.depth - start.depth) / 1e3
    delay = centroid.time - start.time
    length = 10 ** (0.5 * magnitude - 1.8)  # of the rupture, in km
    # The constant terms allow for the errors of a quick teleseismic location.
    if across > 150 + length or down > 120 + length / 2 or not -30 < delay < 60 + length:
        add_note(
            event,
            f"its centroid is {across:,.0f} km across, {down:,.0f} km in depth and {delay:,.0f} s "
            "from its hypocentre, which is too far for one earthquake: check the hypocentre",
        )


def check_event(event: Any) -> None:
    """Put right or note whatever in an event of ObsPy contradicts the rest of it."""
    for focus in event.focal_mechanisms:
        _check_planes(event, focus)
        if focus.moment_tensor:
            _check_moment(event, focus)
    _check_origins(event)
