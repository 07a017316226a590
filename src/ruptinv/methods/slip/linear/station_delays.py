"""Bounded time shifts of each station's synthetics, for errors of clock and path."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.data.site import Site
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Delays, Observations
from ruptinv.source.slip_model import SlipModel

_PER_PERIOD = 20  # shifts tried
_RESTARTS, MOST_SOLVES = 4, 80


def _by_station(observations: Observations, values: list[Floats]) -> Floats:
    """Add up the values of each station's sites."""
    total = np.zeros((len(observations.stations), *values[0].shape))
    np.add.at(total, [observations.stations[site.station] for site in observations.sites], values)
    return total


def searched(observations: Observations, source: SlipModel, most: float) -> Floats:
    """For a given source, the best of a grid of delays at each station; the least, if they tie."""
    steps = math.ceil(_PER_PERIOD * most / observations.shortest_period)
    shifts = np.array(sorted(np.linspace(-most, most, 2 * steps + 1), key=abs))

    def misfits(synthesis: Synthesis, site: Site, motion: Complexes) -> Floats:
        late = np.exp(-np.outer(shifts, synthesis.sampling.s))
        predicted = site.rows(synthesis, (each * late for each in site.along_sensors(motion)))
        return np.sum((predicted - site.data) ** 2, axis=1)

    return shifts[
        _by_station(observations, observations.each_site(source, {}, misfits)).argmin(axis=1)
    ]


def _slopes(observations: Observations, source: SlipModel, delays: Delays) -> Floats:
    """The derivative of the misfit with respect to each station's delay."""

    def slope(synthesis: Synthesis, site: Site, motion: Complexes) -> Floats:
        factors = (-synthesis.sampling.s) ** [[0], [1]]
        waves, rate = site.rows(synthesis, (each * factors for each in site.along_sensors(motion)))
        return np.array(2 * rate @ (waves - site.data))

    return _by_station(observations, observations.each_site(source, delays, slope))


def find_delays(
    observations: Observations,
    solve: Callable[[Delays], tuple[SlipModel, float]],
    start: Delays,
    most: float,
) -> tuple[Delays, bool]:
    """The delays that minimise what `solve` returns with its best source; and if they converged.

    A search at each station finds the right cycle. A quasi-Newton method then moves all delays
    together, since they trade off against the slip. At the best slip, the gradient is that of the
    misfit with the slip held.
    """
    period, power = observations.shortest_period, observations.power
    # In this unit, the objective's curvature is about one for each delay.
    unit, last = period * math.sqrt(len(observations.stations)) / 5, solve(start)[0]

    def named(delays: Floats) -> Delays:
        return dict(zip(observations.stations, delays.clip(-most, most).tolist(), strict=True))

    def objective(scaled: Floats) -> tuple[float, Floats]:
        nonlocal last
        last, value = solve(delays := named(unit * scaled))
        return value / power, unit * _slopes(observations, last, delays) / power

    guess = searched(observations, last, most)
    for _ in range(_RESTARTS):
        found = scipy.optimize.minimize(
            *(objective, guess / unit),
            method="L-BFGS-B",
            jac=True,
            bounds=[(-most / unit, most / unit)] * len(guess),
            options={"ftol": 1e-6, "gtol": 1e-5, "maxfun": MOST_SOLVES},
        )
        guess = searched(observations, last, most)
        if settled := bool(np.abs(guess - unit * found.x).max() < period / 4):
            break
    return named(unit * found.x), settled and found.status != 1
