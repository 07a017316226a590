"""Which of an event's origins is its hypocentre, and whether its centroid suits that."""

import re
from typing import Any

from pyproj import Geod

from ruptinv.formats.events.notes import add_note

_LARGEST_MAGNITUDE = 9.5
# How far a centroid may be from the hypocentre before the size of the rupture is allowed for.
# These are the errors of a quick teleseismic location.
_ACROSS = 150  # km
_DOWN = 120  # km
_EARLIER = 30  # s
_LATER = 60  # s


def starting_origin(event: Any) -> Any | None:
    """The origin that stands best for the start of rupture, if any has time, place and depth."""
    mechanisms = event.focal_mechanisms
    tensors = [mechanism.moment_tensor for mechanism in mechanisms if mechanism.moment_tensor]
    derived = [tensor.derived_origin_id for tensor in tensors]
    triggers = [mechanism.triggering_origin_id for mechanism in mechanisms]

    def doubts(origin: Any) -> tuple[bool, ...]:
        """What speaks against an origin, the gravest first."""
        from_arrivals = (
            origin.origin_type == "hypocenter" or origin.arrivals or origin.resource_id in triggers
        )
        return (
            origin.latitude == origin.longitude == 0,  # a placeholder
            origin.evaluation_status == "rejected",
            _is_centroid(origin),
            origin.resource_id in derived and not from_arrivals,
        )

    return min(_whole_origins(event), key=doubts, default=None)


def check_origins(event: Any) -> None:
    """Note what is doubtful about an event's hypocentre, and put that first among its origins."""
    start = starting_origin(event)
    if start is None:
        return
    centroids = [origin for origin in _whole_origins(event) if _is_centroid(origin)]
    largest = max((magnitude.mag or 0 for magnitude in event.magnitudes), default=0)
    magnitude = min(largest, _LARGEST_MAGNITUDE)
    if start.evaluation_status == "rejected":
        add_note(event, "its location is flagged as rejected")
    if _looks_like_km(start.depth, magnitude):
        add_note(event, f"its depth is only {start.depth:g} m: was km given for m?")
    if _is_centroid(start):
        add_note(event, "it gives only a centroid, which is taken as the hypocentre")
        return
    if len(event.origins) > 1:
        # ObsPy's writers take the first origin that is called a hypocentre.
        start.origin_type = start.origin_type or "hypocenter"
        event.origins.sort(key=lambda origin: origin is not start)
    if centroids:
        _check_centroid(event, start, centroids[0], magnitude)


def _looks_like_km(depth: float, magnitude: float) -> bool:
    """Whether a depth in m is too small for so large an earthquake, and would suit it in km."""
    return (0 < depth <= 100 and magnitude >= 4) or (0 < depth <= 700 and magnitude >= 6.5)


def _check_centroid(event: Any, start: Any, centroid: Any, magnitude: float) -> None:
    """Note a centroid that is too far from the hypocentre, in place or in time."""
    _, _, distance = Geod(ellps="WGS84").inv(
        start.longitude, start.latitude, centroid.longitude, centroid.latitude
    )
    across = distance / 1e3
    down = abs(centroid.depth - start.depth) / 1e3
    delay = centroid.time - start.time
    length = 10 ** (0.5 * magnitude - 1.8)  # of the rupture in km; a second is allowed for each
    too_far = across > _ACROSS + length or down > _DOWN + length / 2
    if too_far or not -_EARLIER < delay < _LATER + length:
        add_note(
            event,
            f"its centroid is {across:,.0f} km across, {down:,.0f} km in depth and {delay:,.0f} s "
            "from its hypocentre, which is too far for one earthquake: check the hypocentre",
        )


def _is_centroid(origin: Any) -> bool:
    """Whether the file calls an origin a centroid, in any of the ways that catalogues have."""
    if origin.origin_type:
        return bool(origin.origin_type == "centroid")
    labels = [origin.resource_id.id, *(comment.text or "" for comment in origin.comments)]
    if re.search(r"cmtorigin|[#/]centroid", " ".join(labels), re.IGNORECASE):
        return True
    return bool(origin.depth_type == "from moment tensor inversion")


def _whole_origins(event: Any) -> list[Any]:
    """The origins that have a time, a place and a depth; the preferred one first."""
    origins = sorted(event.origins, key=lambda each: each.resource_id != event.preferred_origin_id)
    return [
        origin
        for origin in origins
        if None not in (origin.time, origin.latitude, origin.longitude, origin.depth)
    ]
