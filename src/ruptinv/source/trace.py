"""Segments that follow a mapped trace."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, InputError, geographic, positive
from ruptinv.source.fault import Segment
from ruptinv.source.frame import Frame


def _corners(points: Floats, size: float) -> list[Floats]:
    """Keep the ends of a trace, and the points between that lie about `size` m or more apart."""
    kept = [points[0]]
    for here, after in pairwise(points[1:]):
        chords = [here - kept[-1], after - kept[-1], points[-1] - here]
        length, length_to_next, remainder = np.linalg.norm(chords, axis=1)
        leaves_no_sliver = min(length, remainder) > size / 2
        nearer_than_next = length + length_to_next > 2 * size
        if leaves_no_sliver and nearer_than_next:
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
    """Make segments that follow a mapped trace, and dip to the right of its direction.

    Bends shorter than a subfault are cut.

    Parameters
    ----------
    points : array_like, shape (point, 2)
        The latitude and longitude of two or more points in degrees, in their order along strike.
    dip, rake : float
        Of every segment, in degrees.
    width : float
        Down dip, in m.
    subfault : float or (float, float)
        The size aimed at in m: one number, or (along strike, down dip).
    top : float, default 0
        The depth of the top edges in m.
    centres : bool, default False
        Whether each point is the middle of a segment's top edge, as slip tables give them, and
        not a corner.

    Returns
    -------
    list of Segment
        In the order of the points.
    """
    given = np.array(points, dtype=float)
    if given.ndim != 2 or given.shape[1] != 2 or len(given) < 2:
        raise InputError("a trace needs at least two points, each a latitude and a longitude")
    for point in given:
        geographic(*point)
    frame = Frame(*given[len(given) // 2])
    flat = np.transpose(frame.project(*given.T)[:2])
    if centres:
        middles = flat
        chords = np.gradient(flat, axis=0)
    else:
        corners = np.array(_corners(flat, positive("subfault", np.ravel(subfault)[0])))
        middles = (corners[1:] + corners[:-1]) / 2
        chords = np.diff(corners, axis=0)
    turns_back = np.sum(chords[1:] * chords[:-1], axis=1) < 0
    if turns_back.any():
        where = "{:.4f}, {:.4f}".format(*frame.locate(*middles[turns_back.argmax()]))
        raise InputError(f"the trace turns back near {where}: list the points in their order")

    latitudes, longitudes = frame.locate(*middles.T)
    north, east = chords.T
    strikes = np.degrees(np.arctan2(east, north)) - frame.project(latitudes, longitudes)[2]
    rows = np.transpose([latitudes, longitudes, strikes, np.hypot(north, east)]).tolist()
    return [
        Segment(
            latitude=latitude,
            longitude=longitude,
            top=top,
            strike=strike % 360,
            dip=dip,
            rake=rake,
            length=length,
            width=width,
            subfault=subfault,
        )
        for latitude, longitude, strike, length in rows
    ]
