"""How slip spreads: a front from the hypocentre that carries on across segments."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import permutations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ruptcore import InputError, SlipRate
from ruptcore.internal.checks import Floats, Indices, count, positive, vector, within
from ruptcore.internal.patches import Patch
from ruptinv.source.fault import Fault
from ruptinv.source.refraction import Refracted

_JUMP = 5e3  # m: the front crosses gaps this wide, and wider ones only to reach a segment at all


@dataclass(frozen=True, kw_only=True)
class Rupture:
    """The timing of slip.

    Args:
        velocity: of the front, in m/s.
        slip_rate: the shape of slip in each window.
        delay: from the origin time to the start of rupture, in s.
        windows, window_step: how many pulses follow the front, and how many seconds apart. The
            default step is the pulse's mean time: half the rise time of a triangle.
        segment_velocity: by segment index from 0, a velocity that replaces the common one.
        segment_delay: by segment index, the seconds for which the front waits on reaching it.
        speed_factor: one value a subfault, by which the velocity there is multiplied. The front
            bends around slow patches.
    """

    velocity: float
    slip_rate: SlipRate
    delay: float = 0.0
    windows: int = 1
    window_step: float | None = None
    segment_velocity: Mapping[int, float] = field(default_factory=dict)
    segment_delay: Mapping[int, float] = field(default_factory=dict)
    speed_factor: Sequence[float] | Floats | None = None

    def __post_init__(self) -> None:
        for velocity in (self.velocity, *self.segment_velocity.values()):
            within("the rupture velocity", velocity, 20, 1e6, "m/s")
        for delay in (self.delay, *self.segment_delay.values()):
            positive("the delay", delay, or_zero=True)
        if not isinstance(self.slip_rate, SlipRate):
            raise InputError("slip_rate must be a slip-rate function, such as Triangle(2.0)")
        count("windows", self.windows)
        if self.window_step is not None:
            positive("window_step", self.window_step)
        if self.speed_factor is not None:
            factor = vector("speed_factor", self.speed_factor).tolist()
            for extreme in (min(factor), max(factor)):
                within("speed_factor", extreme, 0.01, 100, "times the velocity")
            object.__setattr__(self, "speed_factor", tuple(factor))

    @property
    def lags(self) -> Floats:
        """The start of each window after the arrival of the front, in s."""
        return np.arange(self.windows) * (self.window_step or self.slip_rate.centroid)


def _outline(plane: Patch, shape: tuple[int, int]) -> Floats:
    """Points around a segment, a dozen to a subfault."""
    down = np.linspace(0, plane.width, min(12 * shape[0], 200) + 1)
    along = np.linspace(0, plane.length, min(12 * shape[1], 400) + 1)
    sides = [plane.at(along, b) for b in (0, plane.width)]
    return np.concatenate(sides + [plane.at(a, down) for a in (0, plane.length)])


@lru_cache(maxsize=2)
def _links(fault: Fault) -> dict[tuple[int, int], tuple[Floats, Floats]]:
    """For each pair of segments, places on the first from which the front gets to the second."""
    planes = fault.cells.planes
    outlines = [_outline(p, s.shape) for p, s in zip(planes, fault.segments, strict=True)]
    candidates, gaps = {}, np.zeros((len(planes), len(planes)))
    for a, b in permutations(range(len(planes)), 2):
        start = np.concatenate([outlines[a], planes[a].nearest(outlines[b])])
        end = np.concatenate([planes[b].nearest(outlines[a]), outlines[b]])
        gap = np.linalg.norm(end - start, axis=1)
        gaps[a, b] = gap.min() + 1e-6
        near = gap <= max(_JUMP, 1.05 * gaps[a, b])
        candidates[a, b] = start[near], end[near]
    tree = minimum_spanning_tree(gaps).toarray()
    linked = (gaps <= _JUMP) | (tree + tree.T > 0)
    return {pair: places for pair, places in candidates.items() if linked[pair]}


class _Straight:
    """The front on a segment of one speed, from the places at which it has entered."""

    def __init__(self, speed: float) -> None:
        self._speed, self._places, self._times = speed, np.empty((0, 3)), np.empty(0)

    def enter(self, positions: Floats, times: Floats) -> None:
        """Add entries, and keep those that no other overtakes."""
        self._places = np.concatenate([self._places, positions])
        self._times = np.concatenate([self._times, times])
        keep = self._times <= self(self._places) + 1e-9
        self._places, self._times = self._places[keep], self._times[keep]

    def __call__(self, positions: Floats) -> Floats:
        parts = np.array_split(positions, 1 + len(positions) * len(self._times) // 2**18)
        times = (cdist(part, self._places) / self._speed + self._times for part in parts)
        return np.concatenate([each.min(axis=1, initial=np.inf) for each in times])


class Arrivals(ABC):
    """When rupture reaches any place on a fault. It moves no slower than `slowest`, in m/s."""

    slowest: float

    @abstractmethod
    def on_segment(self, segment: int, positions: Floats) -> Floats:
        """The time after the origin at positions (north, east, depth) on one segment."""

    def __call__(self, segment_index: Indices, positions: Floats) -> Floats:
        """The time at positions on any segments."""
        time = np.empty(len(positions))
        for segment in np.unique(segment_index).tolist():
            here = segment_index == segment
            time[here] = self.on_segment(segment, positions[here])
        return time


class Front(Arrivals):
    """The first arrival from the hypocentre, by Huygens's principle."""

    def __init__(self, fault: Fault, rupture: Rupture) -> None:
        n, self.slowest = len(fault.segments), slowest_speed(rupture)
        if not {*rupture.segment_velocity, *rupture.segment_delay} <= {*range(n)}:
            raise InputError(f"segment_velocity and segment_delay take indices from 0 to {n - 1}")
        factor = np.ones(len(fault)) if rupture.speed_factor is None else rupture.speed_factor
        if len(factor) != len(fault):
            raise InputError(f"speed_factor has {len(factor)} values for {len(fault)} subfaults")
        speed = [rupture.segment_velocity.get(i, rupture.velocity) for i in range(n)]
        wait = [rupture.segment_delay.get(i, 0.0) for i in range(n)]
        fields = fault.grids(np.array(factor))
        self._segments = [
            Refracted(plane, own, field) if np.ptp(field) else _Straight(own * field[0, 0])
            for plane, own, field in zip(fault.cells.planes, speed, fields, strict=True)
        ]
        first = fault.start.segment
        self._segments[first].enter(
            fault.start.position[None], np.array([rupture.delay + wait[first]])
        )
        pending = [first]
        while pending:
            a = pending.pop(0)
            for (source, b), (start, end) in _links(fault).items():
                if source != a:
                    continue
                jump = np.linalg.norm(end - start, axis=1) / (speed[b] * fields[b].mean())
                time = self.on_segment(a, start) + jump + wait[b]
                sooner = time < self.on_segment(b, end) - 1e-6
                if sooner.any():
                    self._segments[b].enter(end[sooner], time[sooner])
                    pending += [b] * (b not in pending)

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        return self._segments[segment](positions)


def slowest_speed(rupture: Rupture) -> float:
    factor = 1.0 if rupture.speed_factor is None else min(rupture.speed_factor)
    return factor * min([rupture.velocity, *rupture.segment_velocity.values()])
