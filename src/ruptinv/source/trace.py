"""Segments that follow a mapped trace."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, InputError, geographic, positive
from ruptinv.source.fault import Segment
from ruptinv.source.frame import Frame


def _corners(points: Floats, size: float) -> list[Floats]:
    """The ends, and the points between that lie about a subfault or more apart."""
    kept = [points[0]]
    for here, after in pairwise(points[1:]):
        gap, later, rest = np.linalg.norm(
            [here - kept[-1], after - kept[-1], points[-1] - here], axis=1
        )
        if min(gap, rest) > size / 2 and gap + later > 2 * size:
            kept.append(here)
    return [*kept, points[-1]]


def trace_segments(
    points: ArrayLike,
    *,
    dip: float,
    rake: float,
    width: float,
    subfault: float | tuple[float, float],
    top: float = 0.0,
    centres: bool = False,
) -> list[Segment]:
    """Rectangles under a polyline of (latitude, longitude), dipping to the right of its direction.

    Bends shorter than a subfault are cut. With `centres`, each point is the middle of a segment's
    top edge, as slip tables give them. The other arguments are those of `Segment`.
    """
    given = np.array(points, dtype=float)
    if given.ndim != 2 or given.shape[1] != 2 or len(given) < 2:
        raise InputError("a trace needs at least two points, each a latitude and a longitude")
    for point in given:
        geographic(*point)
    frame = Frame(*given[len(given) // 2])
    flat = np.transpose(frame.project(*given.T)[:2])
    if centres:
        middles, chords = flat, np.gradient(flat, axis=0)
    else:
        corners = np.array(_corners(flat, positive("subfault", np.ravel(subfault)[0])))
        middles, chords = (corners[1:] + corners[:-1]) / 2, np.diff(corners, axis=0)
    if (back := np.sum(chords[1:] * chords[:-1], axis=1) < 0).any():
        where = "{:.4f}, {:.4f}".format(*frame.locate(*middles[back.argmax()]))
        raise InputError(f"the trace turns back near {where}: list the points in their order")
    latitude, longitude = frame.locate(*middles.T)
    strike = np.degrees(np.arctan2(*chords.T[::-1])) - frame.project(latitude, longitude)[2]
    rows = np.transpose([latitude, longitude, strike, np.hypot(*chords.T)]).tolist()
    return [
        Segment(
            latitude=a, longitude=b, top=top, strike=angle % 360, dip=dip, rake=rake,
            length=length, width=width, subfault=subfault,
        )
        for a, b, angle, length in rows
    ]  # fmt: skip
