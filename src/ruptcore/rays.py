"""Rays in flat layers: the direct one, and head waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, non_negative, one_of, positive
from ruptcore.internal.medium import thickness_between
from ruptcore.model import LayeredModel


@dataclass(frozen=True, eq=False)
class Rays:
    """One value a distance. Where there is no such ray, the time is infinite and the rest NaN.

    Attributes:
        time, slowness: in s, and horizontal in s/m.
        takeoff: in degrees from straight down.
    """

    time: Floats
    slowness: Floats
    takeoff: Floats


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """The direct rays, the earliest head waves, and the earlier of the two."""

    direct: Rays
    head: Rays
    first: Rays


def travel_times(
    model: LayeredModel,
    depth: float,
    distances: ArrayLike,
    wave: str = "P",
    *,
    receiver_depth: float = 0.0,
) -> TravelTimes:
    """Of "P" or "S" waves from one depth to horizontal distances, all in m."""
    speeds = model.vp if one_of("wave", wave, ("P", "S")) == "P" else model.vs
    ranges = non_negative("distances", distances)
    for name, value in (("depth", depth), ("receiver_depth", receiver_depth)):
        positive(name, value, or_zero=True)
    source = int(model.layer_index(depth))
    between = thickness_between(model, depth, receiver_depth)
    fastest = speeds[between > 0].max(initial=speeds[source])

    def intercept(slowness: Floats, crossed: Floats) -> Floats:
        return np.sqrt(np.maximum(speeds**-2 - slowness[..., None] ** 2, 0)) @ crossed

    def reach(slowness: Floats, crossed: Floats) -> Floats:
        sine = slowness[..., None] * speeds
        return (sine / np.sqrt(np.maximum(1 - sine**2, 1e-30))) @ crossed

    def ray(time: Floats, slowness: Floats, downward: bool) -> Floats:
        angle = np.degrees(np.arcsin(np.minimum(slowness * speeds[source], 1)))
        return np.array(np.broadcast_arrays(time, slowness, angle if downward else 180 - angle))

    low, high = np.zeros(len(ranges)), np.full(len(ranges), 1 / fastest)
    for _ in range(50):
        middle = (low + high) / 2
        short = reach(middle, between) < ranges
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    direct = ray(low * ranges + intercept(low, between), low, receiver_depth > depth)
    heads, bottoms = (
        np.tile([[np.inf], [np.nan], [np.nan]], len(ranges)),
        np.append(model.top[1:], np.inf),
    )
    for layer, speed in enumerate(speeds):
        below = model.top[layer] >= max(depth, receiver_depth)
        if not (below or bottoms[layer] <= min(depth, receiver_depth)):
            continue
        level = model.top[layer] if below else bottoms[layer]
        crossed = thickness_between(model, depth, level)
        crossed += thickness_between(model, receiver_depth, level)
        if speed > speeds[crossed > 0].max(initial=0):
            grazing = np.array(1 / speed)
            head = ray(ranges / speed + intercept(grazing, crossed), grazing, below)
            heads = np.where(
                (head[0] < heads[0]) & (ranges >= reach(grazing, crossed)), head, heads
            )
    return TravelTimes(
        Rays(*direct), Rays(*heads), Rays(*np.where(heads[0] < direct[0], heads, direct))
    )
