"""Rays in flat layers: the direct one, and head waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruptcore.internal.checks import Floats, non_negative, one_of, positive
from ruptcore.internal.medium import thickness_between
from ruptcore.model import LayeredModel

_BISECTIONS = 50  # of the slowness of a direct ray


@dataclass(frozen=True, eq=False)
class Rays:
    """One ray to each distance. Where there is none, the time is infinite and the rest NaN.

    Attributes
    ----------
    time : ndarray, shape (distance,)
        The travel time in s.
    slowness : ndarray, shape (distance,)
        The horizontal slowness in s/m.
    takeoff : ndarray, shape (distance,)
        The angle at the source, in degrees from straight down.
    """

    time: Floats
    slowness: Floats
    takeoff: Floats


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """The rays of one kind of wave, as `travel_times` returns them.

    Attributes
    ----------
    direct, head, first : Rays
        The direct rays, the earliest head waves, and the earlier of the two.
    """

    direct: Rays
    head: Rays
    first: Rays


def _intercept(slowness: Floats, speeds: Floats, crossed: Floats) -> Floats:
    """Return the intercept time of rays that cross these thicknesses of the layers."""
    return np.sqrt(np.maximum(speeds**-2 - slowness[..., None] ** 2, 0)) @ crossed


def _reach(slowness: Floats, speeds: Floats, crossed: Floats) -> Floats:
    """Return how far such rays go horizontally."""
    sine = slowness[..., None] * speeds
    return (sine / np.sqrt(np.maximum(1 - sine**2, 1e-30))) @ crossed


def _rays(time: Floats, slowness: Floats, source_speed: float, downward: bool) -> Rays:
    slowness = np.full(time.shape, slowness)
    angle = np.degrees(np.arcsin(np.minimum(slowness * source_speed, 1)))
    return Rays(time, slowness, takeoff=angle if downward else 180 - angle)


def _either(chosen: NDArray[np.bool_], these: Rays, others: Rays) -> Rays:
    return Rays(
        time=np.where(chosen, these.time, others.time),
        slowness=np.where(chosen, these.slowness, others.slowness),
        takeoff=np.where(chosen, these.takeoff, others.takeoff),
    )


def _direct_rays(
    model: LayeredModel, speeds: Floats, depth: float, receiver_depth: float, distances: Floats
) -> Rays:
    """Find the direct rays, by bisecting their slowness."""
    source_speed = float(speeds[model.layer_index(depth)])
    crossed = thickness_between(model, depth, receiver_depth)
    fastest = speeds[crossed > 0].max(initial=source_speed)
    low = np.zeros(len(distances))
    high = np.full(len(distances), 1 / fastest)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        falls_short = _reach(middle, speeds, crossed) < distances
        low = np.where(falls_short, middle, low)
        high = np.where(falls_short, high, middle)
    time = low * distances + _intercept(low, speeds, crossed)
    return _rays(time, low, source_speed, downward=receiver_depth > depth)


def _head_waves(
    model: LayeredModel, speeds: Floats, depth: float, receiver_depth: float, distances: Floats
) -> Rays:
    """Find the earliest head waves, along any layer below or above both source and receiver."""
    source_speed = float(speeds[model.layer_index(depth)])
    bottoms = np.append(model.top[1:], np.inf)
    earliest = Rays(
        time=np.full(len(distances), np.inf),
        slowness=np.full(len(distances), np.nan),
        takeoff=np.full(len(distances), np.nan),
    )
    for top, bottom, speed in zip(model.top, bottoms, speeds, strict=True):
        is_below = top >= max(depth, receiver_depth)
        is_above = bottom <= min(depth, receiver_depth)
        if not (is_below or is_above):
            continue
        interface = top if is_below else bottom
        crossed = thickness_between(model, depth, interface)
        crossed += thickness_between(model, receiver_depth, interface)
        if speed > speeds[crossed > 0].max(initial=0):
            grazing = np.array(1 / speed)
            time = distances / speed + _intercept(grazing, speeds, crossed)
            exists = distances >= _reach(grazing, speeds, crossed)
            head = _rays(time, grazing, source_speed, downward=is_below)
            earliest = _either(exists & (time < earliest.time), head, earliest)
    return earliest


def travel_times(
    model: LayeredModel,
    depth: float,
    distances: ArrayLike,
    wave: str = "P",
    *,
    receiver_depth: float = 0.0,
) -> TravelTimes:
    """Trace the direct rays and the head waves from one depth to many distances.

    A ray of horizontal slowness p takes p r + sum(h sqrt(1 / v^2 - p^2)) to the distance r, over
    the thicknesses h that it crosses at speeds v.

    Parameters
    ----------
    model : LayeredModel
        The medium.
    depth : float
        Of the source, in m.
    distances : array_like, shape (distance,)
        Horizontal, in m.
    wave : {"P", "S"}, default "P"
        The kind of wave.
    receiver_depth : float, default 0
        In m.

    Returns
    -------
    TravelTimes
        The `direct`, `head` and `first` rays, each with a `time`, `slowness` and `takeoff`.
    """
    speeds = model.vp if one_of("wave", wave, ("P", "S")) == "P" else model.vs
    ranges = non_negative("distances", distances)
    positive("depth", depth, or_zero=True)
    positive("receiver_depth", receiver_depth, or_zero=True)
    direct = _direct_rays(model, speeds, depth, receiver_depth, ranges)
    head = _head_waves(model, speeds, depth, receiver_depth, ranges)
    return TravelTimes(direct, head, first=_either(head.time < direct.time, head, direct))
