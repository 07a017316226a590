"""First arrivals in flat layers: the direct ray and head waves."""

import numpy as np

from ruptcore._checks import Floats
from ruptcore._medium import thickness_between
from ruptcore.model import LayeredModel


def first_arrival(
    model: LayeredModel, speeds: Floats, depth: float, receiver_depth: float, distances: Floats
) -> tuple[Floats, Floats]:
    """Times in s, and take-off angles in degrees from straight down, for one speed a layer."""
    source = int(model.layer_index(depth))
    between = thickness_between(model, depth, receiver_depth)
    fastest = speeds[between > 0].max(initial=speeds[source])

    def intercept(slowness: Floats, crossed: Floats) -> Floats:
        return np.sqrt(np.maximum(speeds**-2 - slowness[..., None] ** 2, 0)) @ crossed

    def reach(slowness: Floats, crossed: Floats) -> Floats:
        sine = slowness[..., None] * speeds
        return (sine / np.sqrt(np.maximum(1 - sine**2, 1e-30))) @ crossed

    low, high = np.zeros(len(distances)), np.full(len(distances), 1 / fastest)
    for _ in range(50):
        middle = (low + high) / 2
        short = reach(middle, between) < distances
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    slowness, time = low, low * distances + intercept(low, between)
    downward = np.full(len(distances), receiver_depth > depth)

    bottoms = np.append(model.top[1:], np.inf)
    for layer, speed in enumerate(speeds):
        below = model.top[layer] >= max(depth, receiver_depth)
        if not (below or bottoms[layer] <= min(depth, receiver_depth)):
            continue
        level = model.top[layer] if below else bottoms[layer]
        crossed = thickness_between(model, depth, level)
        crossed += thickness_between(model, receiver_depth, level)
        if speed > speeds[crossed > 0].max(initial=0):
            grazing = np.array(1 / speed)
            head = distances / speed + intercept(grazing, crossed)
            sooner = (head < time) & (distances >= reach(grazing, crossed))
            time[sooner], slowness[sooner], downward[sooner] = head[sooner], grazing, below
    angle = np.degrees(np.arcsin(np.minimum(slowness * speeds[source], 1)))
    return time, np.where(downward, angle, 180 - angle)
