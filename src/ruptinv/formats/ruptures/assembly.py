"""From the grids of a file's segments to a rupture model: the last steps of every reader."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, Indices, place
from ruptinv.formats.ruptures.grid import Grid
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.rupture_model import RuptureModel

_LARGEST_SLIP = 1e3  # m
_LARGEST_RAKE = 1e3  # degrees
_LATEST_TIME = 1e5  # s
_LARGEST_RIGIDITY = 1e13  # Pa
_SLIGHT_MOVE = 1e3  # m: a hypocentre is moved by this much without a note
_TRACE_OF_SLIP = 1e-12  # m, which gives a segment that does not slip the mean of its rakes
_LEAST_POTENCY = 1e-30  # m^3


def in_order(grids: Sequence[Grid]) -> Indices:
    """The file's row for each subfault of the whole fault."""
    starts = np.cumsum([0] + [len(grid.order) for grid in grids])
    return np.concatenate([grid.order + start for grid, start in zip(grids, starts, strict=False)])


def rigidities(moment: Floats, potency: Floats) -> Floats:
    """Each subfault's moment over its area times slip, in Pa. One at rest gets the fault's mean."""
    mean = moment.sum() / max(potency.sum(), _LEAST_POTENCY)
    return np.where(potency > 0, moment / np.maximum(potency, _LEAST_POTENCY), mean)


def stated_origin_time(text: str, comment_mark: str) -> datetime | None:
    """The origin time that our writers leave in a comment, as the formats have no field for it."""
    found = re.search(rf"^{comment_mark} Origin time: (\S+)", text, re.MULTILINE)
    if not found:
        return None
    try:
        return datetime.fromisoformat(found[1]).astimezone(UTC)
    except ValueError:
        return None


def assembled(
    grids: Sequence[Grid],
    hypocenter: Hypocenter,
    *,
    slip: Floats,
    rake: Floats,
    rupture_time: Floats | None,
    rigidity: Floats | None,
    notes: Sequence[str] = (),
    **other_fields: Any,
) -> RuptureModel:
    """Check what a reader has found, and make a rupture model of it.

    Each segment gets the mean rake of its slip, and the hypocentre is moved onto the fault.

    Parameters
    ----------
    grids : sequence of Grid
        The segments.
    hypocenter : Hypocenter
        As the file gives it.
    slip, rake : ndarray, shape (subfault, window)
        In m and degrees. A negative slip is one along the opposite rake.
    rupture_time, rigidity : ndarray, shape (subfault,), or None
        In s and Pa.
    notes : sequence of str
        The reader's own, which follow those on the geometry.
    **other_fields
        Passed on to `RuptureModel`.
    """
    rake = np.where(slip < 0, rake + 180, rake)
    slip = np.abs(slip)
    if not slip.any() or slip.max() > _LARGEST_SLIP or np.abs(rake).max() > _LARGEST_RAKE:
        raise InputError("its slip is zero everywhere, or slip or rake is absurd: check the file")
    segments = _with_mean_rakes(grids, slip, rake)
    with place("its hypocentre"):
        on_fault, distance = _nearest_on_fault(segments, hypocenter)
    _require_plausible("rupture time", rupture_time, _LATEST_TIME)
    _require_plausible("rigidity", rigidity, _LARGEST_RIGIDITY)

    changes = []
    for number, grid in enumerate(grids, 1):
        changes += [f"segment {number}: {note}" for note in grid.notes]
    if distance > _SLIGHT_MOVE:
        changes.append(
            f"its hypocentre is {distance / 1e3:.2g} km off the fault, and is moved onto it"
        )
    return RuptureModel(
        fault=Fault(segments, on_fault),
        window_slip=slip,
        window_rake=rake,
        rupture_time=rupture_time,
        rigidity=rigidity,
        notes=(*changes, *notes),
        **other_fields,
    )


def _with_mean_rakes(grids: Sequence[Grid], slip: Floats, rake: Floats) -> list[Segment]:
    """The segments, each with the direction of the sum of its slip vectors as its rake."""
    vectors = (slip + _TRACE_OF_SLIP) * np.exp(1j * np.radians(rake))
    boundaries = np.cumsum([len(grid.order) for grid in grids])[:-1]
    segments = []
    for grid, own in zip(grids, np.split(vectors, boundaries), strict=True):
        mean_rake = float(np.angle(own.sum(), deg=True))
        segments.append(replace(grid.segment, rake=round(mean_rake, 6)))
    return segments


def _nearest_on_fault(segments: Sequence[Segment], given: Hypocenter) -> tuple[Hypocenter, float]:
    """The place on the fault that is nearest to a hypocentre, and its distance in m."""
    first = segments[0]
    # A fault must have a hypocentre, and any will do for its planes.
    cells = Fault(segments, Hypocenter(first.latitude, first.longitude, first.top)).cells
    north, east, _ = cells.frame.project(given.latitude, given.longitude)
    position = np.array([north, east, given.depth])

    def distance_to(point: Floats) -> float:
        return float(np.linalg.norm(point - position))

    nearest = min((plane.nearest(position) for plane in cells.planes), key=distance_to)
    latitude, longitude = cells.frame.locate(nearest[0], nearest[1])
    moved = Hypocenter(float(latitude), float(longitude), max(float(nearest[2]), 0))
    return moved, distance_to(nearest)


def _require_plausible(name: str, values: Floats | None, limit: float) -> None:
    if values is not None and not 0 <= values.min() <= values.max() < limit:
        raise InputError(f"a {name} is negative or absurd: check the file")
