"""Bounded time shifts of each station's synthetics, for errors of clock and path."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.notices import Notice
from ruptinv.predict.blocks import Block
from ruptinv.predict.data_set import Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.source.slip_model import SlipModel

_SHIFTS_PER_PERIOD = 20
_RESTARTS = 4
MOST_SOLVES = 80

UNSETTLED_DELAYS = Notice(
    "delays_unsettled",
    "the station delays did not converge: they trade off against the slip, so allow less delay or "
    "fewer time windows",
)


def if_at_bound(delays: Delays, largest: float) -> list[Notice]:
    """A warning, if any station would take a larger delay."""
    names = [station.name for station, delay in delays.items() if abs(delay) > 0.999 * largest]
    if not names:
        return []
    text = f"the delay is at its bound of {largest:g} s at {', '.join(names)}: check the timing"
    return [Notice("delay_at_bound", text)]


def _by_station(
    data: DataSets,
    source: SlipModel,
    delays: Delays,
    measure: Callable[[Block, Complexes], Floats],
) -> Floats:
    """Add up, for each station, a measure of its blocks' misfit to the source's motion."""
    totals: dict[object, Floats | float] = {}
    for each in data.timed:
        values = each.each_motion(source, delays, measure)
        for block, value in zip(each.blocks, values, strict=True):
            totals[block.station] = totals.get(block.station, 0.0) + data.factor(each) ** 2 * value
    return np.array([totals[station] for station in data.stations])


def _best_on_grid(data: DataSets, source: SlipModel, largest: float) -> Floats:
    """The best of a grid of delays at each station; the least, if they tie."""
    steps = math.ceil(_SHIFTS_PER_PERIOD * largest / data.shortest_period)
    shifts = np.array(sorted(np.linspace(-largest, largest, 2 * steps + 1), key=abs))

    def misfits(block: Block, motion: Complexes) -> Floats:
        shifted = block.sensed(motion)[:, None] * block.frequencies.lateness(shifts)
        return np.sum((block.samples(shifted) - block.data) ** 2, axis=1)

    return shifts[_by_station(data, source, {}, misfits).argmin(axis=1)]


def delays_for(data: DataSets, source: SlipModel, largest: float) -> Delays:
    """The delays, of up to so many seconds either way, with which a given source fits best."""
    return dict(zip(data.stations, _best_on_grid(data, source, largest).tolist(), strict=True))


def _slope(block: Block, motion: Complexes) -> Floats:
    """The derivative of a block's misfit with respect to its delay."""
    s = block.frequencies.s
    itself_and_rate = np.array([np.ones_like(s), -s])
    synthetic, rate = block.samples(block.sensed(motion)[:, None] * itself_and_rate)
    return np.array(2 * rate @ (synthetic - block.data))


def find_delays(
    data: DataSets,
    solve: Callable[[Delays], tuple[SlipModel, float]],
    start: Delays,
    largest: float,
) -> tuple[Delays, bool]:
    """The delays that minimise what `solve` returns with its best source; and if they converged.

    A search at each station finds the right cycle. A quasi-Newton method then moves all delays
    together, since they trade off against the slip. At the best slip, the gradient is that of the
    misfit with the slip held.
    """
    stations = data.stations
    period = data.shortest_period
    power = sum(data.factor(each) ** 2 * each.power for each in data.timed)
    unit = period * math.sqrt(len(stations)) / 5  # s, in which each curvature is about one
    source, _ = solve(start)

    def by_station(delays: Floats) -> Delays:
        return dict(zip(stations, delays.clip(-largest, largest).tolist(), strict=True))

    def objective(in_units: Floats) -> tuple[float, Floats]:
        nonlocal source
        delays = by_station(unit * in_units)
        source, value = solve(delays)
        return value / power, unit * _by_station(data, source, delays, _slope) / power

    guess = _best_on_grid(data, source, largest)
    for _ in range(_RESTARTS):
        found = scipy.optimize.minimize(
            objective,
            guess / unit,
            method="L-BFGS-B",
            jac=True,
            bounds=[(-largest / unit, largest / unit)] * len(guess),
            options={"ftol": 1e-6, "gtol": 1e-5, "maxfun": MOST_SOLVES},
        )
        guess = _best_on_grid(data, source, largest)
        same_cycles = bool(np.abs(guess - unit * found.x).max() < period / 4)
        if same_cycles:
            break
    out_of_solves = found.status == 1
    return by_station(unit * found.x), same_cycles and not out_of_solves
