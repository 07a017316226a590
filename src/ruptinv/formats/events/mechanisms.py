"""An event's planes, tensor, moment and magnitudes, checked against each other.

ObsPy's objects are put right in place, and each doubt becomes a note on the event.
"""

from typing import Any

import numpy as np

from ruptcore import double_couple, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptcore.mechanism import scalar_moment
from ruptinv.formats.events.notes import add_note
from ruptinv.formats.events.tensors import (
    Plane,
    angle_to_plane,
    contradicts,
    set_tensor,
    stated_planes,
    tensor_of,
)
from ruptinv.formats.ruptures.cmtsolution import DYNE_CM, SPHERICAL

_SAME = 10.0  # degrees of Kagan angle, which rounding can explain
_SAME_MOMENT = 2  # the factor within which two moments are the same
# By how much the Mw of a moment may miss a stated Mw, or another magnitude, whose scale saturates.
_MW_TOLERANCE = 0.5
_OTHER_TOLERANCE = 2.0
# By how much the Mw of a CMTSOLUTION's tensor may miss the magnitudes on its first line.
_FAR_BELOW = 3.5  # N m in place of dyne cm lowers it by 4.7
_FAR_ABOVE = 2.8  # more than mb saturates by


def check_mechanisms(event: Any) -> None:
    """Put right or note whatever in each focal mechanism contradicts the rest of the event."""
    for mechanism in event.focal_mechanisms:
        _check_planes(event, mechanism)
        if mechanism.moment_tensor:
            _check_moment(event, mechanism)


def check_unit_of_cmtsolution(event: Any) -> None:
    """Set the magnitudes of the first line against the tensor, from which ObsPy's Mw comes."""
    derived, *on_first_line = (magnitude.mag for magnitude in event.magnitudes)
    stated = max(on_first_line)
    if stated - derived > _FAR_BELOW:
        add_note(
            event,
            f"its tensor gives Mw {derived:.1f}, but its first line a magnitude of "
            f"{stated:.1f}: was the tensor given in N m, not dyne cm?",
        )
    elif stated > 0 and derived - stated > _FAR_ABOVE:
        add_note(
            event,
            f"its tensor gives Mw {derived:.1f}, but its first line a magnitude of only "
            f"{stated:.1f}: check the exponents",
        )


def is_moment_magnitude(magnitude: Any) -> bool:
    """Whether a magnitude of ObsPy is Mw, or one of its kinds such as Mww."""
    return str(magnitude.magnitude_type).lower().startswith("mw")


def _label(plane: Plane) -> str:
    return "/".join(f"{angle:.0f}" for angle in plane)


def _other_readings(tensor: Floats) -> dict[str, Floats]:
    """The tensors that were meant, if the file's writer made one of the usual mistakes."""
    given = {name: sign * tensor[index] for name, (index, sign) in SPHERICAL.items()}
    return {
        "north, east and down as its axes": np.array(list(given.values())),
        "down, north and east as its axes": tensor * [1, 1, 1, -1, 1, -1],
    }


def _check_planes(event: Any, mechanism: Any) -> None:
    """Set the two planes against each other, and against the tensor."""
    planes = stated_planes(mechanism)
    tensor = tensor_of(mechanism)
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
            set_tensor(mechanism, other)
            add_note(event, f"its tensor fits its planes only with {axes}, and is read so")
            return
    add_note(
        event,
        f"its tensor is {angle_to_plane(tensor, planes[0]):.0f} degrees from its stated plane "
        f"{_label(planes[0])}: check which is right; the mechanism is taken from the plane",
    )


def _check_moment(event: Any, mechanism: Any) -> None:
    """Set the scalar moment, the size of the tensor and the magnitudes against each other."""
    tensor = tensor_of(mechanism)
    stated = mechanism.moment_tensor.scalar_moment
    of_tensor = None if tensor is None else float(scalar_moment(tensor))
    moments = [moment for moment in (stated, of_tensor) if moment and moment > 0]
    if not moments:
        return
    given = [magnitude for magnitude in event.magnitudes if magnitude.mag]
    of_moment = [magnitude for magnitude in given if is_moment_magnitude(magnitude)]
    magnitudes = [magnitude.mag for magnitude in of_moment or given]
    tolerance = _MW_TOLERANCE if of_moment else _OTHER_TOLERANCE

    def gap(moment: float) -> float:
        """How far a moment's Mw is from the nearest of the stated magnitudes."""
        return min((abs(moment_magnitude(moment) - each) for each in magnitudes), default=0.0)

    moment = moments[0]
    if max(moments) > _SAME_MOMENT * min(moments):
        moment = min(moments, key=gap)
        add_note(
            event,
            f"its scalar moment is {stated:.3g} N m, but its tensor's is {of_tensor:.3g}: "
            f"{moment:.3g} is taken for both",
        )
    if gap(moment) > tolerance > gap(moment / DYNE_CM):
        add_note(event, f"its moment, {moment:.3g}, fits its magnitude as dyne cm, and is read so")
        moment /= DYNE_CM
    elif gap(moment) > tolerance:
        add_note(
            event,
            f"its moment gives Mw {moment_magnitude(moment):.1f}, but it states a magnitude of "
            f"{magnitudes[0]:.1f}: check which is right; the moment is taken",
        )
    if stated:
        mechanism.moment_tensor.scalar_moment = moment
    if tensor is None or not of_tensor:
        return
    if not 1 / _SAME_MOMENT <= moment / of_tensor <= _SAME_MOMENT:
        set_tensor(mechanism, tensor * moment / of_tensor)
