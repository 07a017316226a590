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
_POINTS_A_SUBFAULT = 12  # on a segment's outline, from which the front may jump
_PAIRS_AT_ONCE = 2**18  # of places and entries, which bounds the memory


@dataclass(frozen=True, kw_only=True)
class Rupture:
    """The timing of slip: a front from the hypocentre, and the pulses that follow it.

    Parameters
    ----------
    velocity : float
        The speed of the front, in m/s.
    slip_rate : SlipRate
        The shape of slip in each window.
    delay : float, default 0
        From the origin time to the start of rupture, in s.
    windows : int, default 1
        How many pulses follow the front.
    window_step : float, optional
        The seconds between them. The default is the pulse's mean time: half the rise time of a
        triangle.
    segment_velocity : mapping of int to float, optional
        By segment index from 0, a velocity in m/s that replaces the common one.
    segment_delay : mapping of int to float, optional
        By segment index, the seconds for which the front waits on reaching it.
    speed_factor : array_like, shape (subfault,), optional
        The factor on the velocity in each subfault. The front bends around slow patches.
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


@dataclass(frozen=True, eq=False)
class _Jumps:
    """The ways from one segment to another: places (jump, 3) on each, and their gaps in m."""

    start: Floats
    end: Floats
    gap: Floats


def _outline(plane: Patch, shape: tuple[int, int]) -> Floats:
    """Return points around a segment, a dozen to a subfault."""
    rows, columns = shape
    down = np.linspace(0, plane.width, min(_POINTS_A_SUBFAULT * rows, 200) + 1)
    along = np.linspace(0, plane.length, min(_POINTS_A_SUBFAULT * columns, 400) + 1)
    top_and_bottom = [plane.at(along, 0), plane.at(along, plane.width)]
    ends = [plane.at(0, down), plane.at(plane.length, down)]
    return np.concatenate(top_and_bottom + ends)


@lru_cache(maxsize=2)
def _links(fault: Fault) -> dict[tuple[int, int], _Jumps]:
    """Find the jumps for each pair of segments whose gap the front crosses."""
    planes = fault.cells.planes
    outlines = list(map(_outline, planes, fault.cells.shapes))
    candidates = {}
    gaps = np.zeros((len(planes), len(planes)))
    for here, there in permutations(range(len(planes)), 2):
        start = np.concatenate([outlines[here], planes[here].nearest(outlines[there])])
        end = np.concatenate([planes[there].nearest(outlines[here]), outlines[there]])
        gap = np.linalg.norm(end - start, axis=1)
        gaps[here, there] = gap.min() + 1e-6  # a gap of zero would count as no link
        near = gap <= max(_JUMP, 1.05 * gaps[here, there])
        candidates[here, there] = _Jumps(start[near], end[near], gap[near])
    tree = minimum_spanning_tree(gaps).toarray()
    linked = (gaps <= _JUMP) | (tree + tree.T > 0)
    return {pair: jumps for pair, jumps in candidates.items() if linked[pair]}


class _Straight:
    """The front on a segment of one speed, from the places at which it has entered."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._places = np.empty((0, 3))
        self._times = np.empty(0)

    def enter(self, positions: Floats, times: Floats) -> None:
        """Add entries, and keep those that no other overtakes."""
        self._places = np.concatenate([self._places, positions])
        self._times = np.concatenate([self._times, times])
        keep = self._times <= self(self._places) + 1e-9
        self._places = self._places[keep]
        self._times = self._times[keep]

    def __call__(self, positions: Floats) -> Floats:
        pairs = len(positions) * len(self._times)
        first_arrivals = []
        for part in np.array_split(positions, 1 + pairs // _PAIRS_AT_ONCE):
            times = cdist(part, self._places) / self._speed + self._times
            first_arrivals.append(times.min(axis=1, initial=np.inf))
        return np.concatenate(first_arrivals)


class Arrivals(ABC):
    """When rupture reaches any place on a fault. It moves no slower than `slowest`, in m/s."""

    slowest: float

    @abstractmethod
    def on_segment(self, segment: int, positions: Floats) -> Floats:
        """Return the time after the origin at positions (north, east, depth) on one segment."""

    def __call__(self, segment_index: Indices, positions: Floats) -> Floats:
        """Return the time after the origin at positions on any segments."""
        time = np.empty(len(positions))
        for segment in np.unique(segment_index).tolist():
            here = segment_index == segment
            time[here] = self.on_segment(segment, positions[here])
        return time


class Front(Arrivals):
    """The first arrival from the hypocentre, by Huygens's principle."""

    def __init__(self, fault: Fault, rupture: Rupture) -> None:
        self.slowest = slowest_speed(rupture)
        indices = range(len(fault.segments))
        if not {*rupture.segment_velocity, *rupture.segment_delay} <= set(indices):
            raise InputError(
                f"segment_velocity and segment_delay take indices from 0 to {indices[-1]}"
            )
        factor = np.ones(len(fault)) if rupture.speed_factor is None else rupture.speed_factor
        if len(factor) != len(fault):
            raise InputError(f"speed_factor has {len(factor)} values for {len(fault)} subfaults")

        self._segments: list[Refracted | _Straight] = []
        mean_speeds = []
        for index, factors in enumerate(fault.grids(np.array(factor))):
            speed = rupture.segment_velocity.get(index, rupture.velocity)
            mean_speeds.append(speed * factors.mean())
            if np.ptp(factors):
                self._segments.append(Refracted(fault.cells.planes[index], speed, factors))
            else:
                self._segments.append(_Straight(speed * factors[0, 0]))

        waits = [rupture.segment_delay.get(index, 0.0) for index in indices]
        first = fault.start.segment
        start_time = rupture.delay + waits[first]
        self._segments[first].enter(fault.start.position[None], np.array([start_time]))
        self._spread(fault, mean_speeds, waits)

    def _spread(self, fault: Fault, speeds: list[float], waits: list[float]) -> None:
        """Pass the front from segment to segment, until no jump brings it anywhere sooner."""
        pending = [fault.start.segment]
        while pending:
            current = pending.pop(0)
            for (here, there), jumps in _links(fault).items():
                if here != current:
                    continue
                time = self.on_segment(here, jumps.start) + jumps.gap / speeds[there] + waits[there]
                sooner = time < self.on_segment(there, jumps.end) - 1e-6
                if sooner.any():
                    self._segments[there].enter(jumps.end[sooner], time[sooner])
                    if there not in pending:
                        pending.append(there)

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        return self._segments[segment](positions)


def slowest_speed(rupture: Rupture) -> float:
    """Return a speed in m/s under which the front falls nowhere."""
    factor = 1.0 if rupture.speed_factor is None else min(rupture.speed_factor)
    return factor * min([rupture.velocity, *rupture.segment_velocity.values()])
