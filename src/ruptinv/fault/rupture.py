"""How slip spreads: a front from the hypocentre that carries on across segments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import permutations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ruptcore import InputError, SlipRate
from ruptcore._checks import Floats, Indices, count, positive, within
from ruptcore._patches import Patch
from ruptinv.fault.geometry import Fault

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
    """

    velocity: float
    slip_rate: SlipRate
    delay: float = 0.0
    windows: int = 1
    window_step: float | None = None
    segment_velocity: Mapping[int, float] = field(default_factory=dict)
    segment_delay: Mapping[int, float] = field(default_factory=dict)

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

    @property
    def lags(self) -> Floats:
        """The start of each window after the arrival of the front, in s."""
        return np.arange(self.windows) * (self.window_step or self.slip_rate.centroid)

    @property
    def _slowest(self) -> float:
        return min([self.velocity, *self.segment_velocity.values()])


def _outline(plane: Patch, shape: tuple[int, int]) -> Floats:
    """Points around a segment, a dozen to a subfault."""
    down = np.linspace(0, plane.width, min(12 * shape[0], 200) + 1)
    along = np.linspace(0, plane.length, min(12 * shape[1], 400) + 1)
    sides = [plane.at(along, b) for b in (0, plane.width)]
    return np.concatenate(sides + [plane.at(a, down) for a in (0, plane.length)])


@lru_cache(maxsize=2)
def _links(fault: Fault) -> dict[tuple[int, int], tuple[Floats, Floats]]:
    """For each pair of segments, places on the first from which the front gets to the second."""
    planes = fault._planes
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


class Front:
    """The first arrival of rupture anywhere on a fault, by Huygens's principle."""

    def __init__(self, fault: Fault, rupture: Rupture) -> None:
        n = len(fault.segments)
        if not {*rupture.segment_velocity, *rupture.segment_delay} <= {*range(n)}:
            raise InputError(f"segment_velocity and segment_delay take indices from 0 to {n - 1}")
        self._speed = [rupture.segment_velocity.get(i, rupture.velocity) for i in range(n)]
        wait = [rupture.segment_delay.get(i, 0.0) for i in range(n)]
        # The places on each segment from which the front spreads, and when it leaves them.
        self._entries = [(np.empty((0, 3)), np.empty(0))] * n
        first = fault._first_segment
        self._entries[first] = fault._origin[None], np.array([rupture.delay + wait[first]])
        pending = [first]
        while pending:
            a = pending.pop(0)
            for (source, b), (start, end) in _links(fault).items():
                if source != a:
                    continue
                jump = np.linalg.norm(end - start, axis=1) / self._speed[b]
                time = self.on_segment(a, start) + jump + wait[b]
                sooner = time < self.on_segment(b, end) - 1e-6
                if sooner.any():
                    self._enter(b, end[sooner], time[sooner])
                    pending += [b] * (b not in pending)

    def _enter(self, segment: int, places: Floats, times: Floats) -> None:
        """Add entries, and keep those that no other overtakes."""
        old_places, old_times = self._entries[segment]
        places, times = np.concatenate([old_places, places]), np.concatenate([old_times, times])
        self._entries[segment] = places, times
        keep = times <= self.on_segment(segment, places) + 1e-9
        self._entries[segment] = places[keep], times[keep]

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        """The time after the origin at positions (north, east, depth) on one segment."""
        places, times = self._entries[segment]
        parts = np.array_split(positions, 1 + len(positions) * len(times) // 2**18)
        return np.concatenate(
            [
                (cdist(part, places) / self._speed[segment] + times).min(axis=1, initial=np.inf)
                for part in parts
            ]
        )

    def __call__(self, segment_index: Indices, positions: Floats) -> Floats:
        """The time at positions on any segments."""
        time = np.empty(len(positions))
        for segment in range(len(self._entries)):
            here = segment_index == segment
            time[here] = self.on_segment(segment, positions[here])
        return time
