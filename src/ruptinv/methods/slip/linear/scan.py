"""The slip at each rupture velocity, with station delays; and the error bars that follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress
from ruptinv.data.fit import variance_reduction
from ruptinv.methods.slip.errors.bootstrap import (
    UNFINISHED,
    Bootstrap,
    Draws,
    Uncertainty,
    interval,
    spread,
)
from ruptinv.methods.slip.errors.layers import layer_errors
from ruptinv.methods.slip.linear.station_delays import find_delays
from ruptinv.methods.slip.linear.system import System
from ruptinv.predict.records import Delays
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel, unit_moment


@dataclass(eq=False)
class Trial:
    """The solution for one rupture, and its normal equations for as long as they are wanted."""

    rupture: Rupture
    x: Floats
    source: SlipModel
    variance_reduction: float
    delays: Delays
    settled: bool
    equations: tuple[Floats, Floats] | None

    def failures(self) -> list[str]:
        return [
            "the station delays did not converge: they trade off against the slip, so allow less "
            "delay or fewer time windows"
        ] * (not self.settled)

    def at_bound(self, most: float) -> list[str]:
        """A warning, if any station would take a larger delay."""
        names = ", ".join(s.name for s, delay in self.delays.items() if abs(delay) > 0.999 * most)
        return [f"the delay is at its bound of {most:g} s at {names}: check the timing"] * bool(
            names
        )


def _trial(
    system: System,
    rupture: Rupture,
    smoothing: float,
    max_delay: float,
    start: Trial | None,
    progress: Progress,
) -> Trial:
    observations, x = system.observations, start.x if start else None

    def at(delays: Delays, settled: bool = True) -> Trial:
        nonlocal x
        if start and start.equations and start.rupture is rupture and start.delays == delays:
            gram, target = start.equations
        else:
            gram, target = system.normal_equations(rupture, delays, None if max_delay else progress)
        x = system.solve(gram, target, smoothing, x)
        fit = variance_reduction(system.misfit(gram, target, x), observations.power)
        source = system.unknowns.source(rupture, x)
        return Trial(rupture, x, source, fit, delays, settled, (gram, target))

    def solve(delays: Delays) -> tuple[SlipModel, float]:
        trial = at(delays)
        misfit = (1 - trial.variance_reduction / 100) * observations.power
        return trial.source, misfit + system.penalty(trial.x, smoothing)

    if not max_delay:
        return at({})
    return at(*find_delays(observations, solve, start.delays if start else {}, max_delay))


def scan_velocities(
    system: System,
    ruptures: Sequence[Rupture],
    smoothing: float,
    max_delay: float,
    progress: Progress,
    earlier: Sequence[Trial] = (),
    keep: bool = False,
) -> tuple[list[Trial], Trial]:
    """A trial for each rupture, and the best of them. Only that keeps its equations, unless `keep`.

    `earlier` is the same scan at another smoothing.
    """
    n, trials = len(ruptures), dict[int, Trial]()

    def report(fraction: float) -> None:
        progress((len(trials) + 0.8 * fraction) / n)

    # From the middle outwards: it sets the weights for all, and each starts from a neighbour.
    for i in sorted(range(n), key=lambda i: abs(i - n // 2)):
        start = earlier[i] if earlier else trials.get(i + int(np.sign(n // 2 - i)))
        trials[i] = _trial(system, ruptures[i], smoothing, max_delay, start, report)
        best = max(trials.values(), key=lambda trial: trial.variance_reduction)
        for trial in trials.values():
            trial.equations = trial.equations if keep or trial is best else None
    progress(1.0)
    if not best.x.any():
        raise InputError(
            "no slip in the direction of the rake fits the records at all: check the rake, "
            "the polarity of the records and the origin time"
        )
    return [trials[i] for i in range(n)], best


def _velocity_interval(speeds: Floats, chosen: np.ndarray, best: int) -> tuple[float, float]:
    """Each speed of the scan stands for those up to halfway to its neighbours."""
    edges = np.concatenate([speeds[:1], (speeds[1:] + speeds[:-1]) / 2, speeds[-1:]])
    low, high = np.quantile(chosen, [0.05, 0.95], method="nearest")
    return float(edges[min(low, best)]), float(edges[max(high, best) + 1])


def slip_errors(
    system: System,
    trials: Sequence[Trial],
    best: Trial,
    smoothing: float,
    settings: Bootstrap,
    progress: Progress,
) -> tuple[Uncertainty, list[str]]:
    """The error bars, and a warning if they did not converge.

    Each replicate takes the velocity that fits it best, and the change of slip that goes with it.
    """
    observations, source, x = system.observations, best.source, best.x
    predicted = observations.predict(source, best.delays)
    report = partial(_part, progress, 0.7)
    errors = layer_errors(
        observations, source, best.delays, predicted, settings.model_error, report
    )
    draws = Draws(observations, errors, settings)
    assert best.equations
    total, pull = system.regularised(*best.equations, smoothing)
    best.equations = None
    if (change := system.constraints.turning(x, system.scale)) is not None:
        pull += change
    rows = ((kernel, s.data - x @ kernel) for s, kernel in system.rows(best.rupture, best.delays))
    prior = smoothing * np.sqrt(system.scale) * system.constraints.rough
    roughness = float(np.sum((prior @ x) ** 2))
    random = np.random.default_rng([settings.seed, 1])
    more = (
        system.statics.noise(system.unknowns, random, settings.replicates)
        if system.statics
        else 0.0
    )
    replicates, converged = draws.solutions(
        total, x, total @ x - pull, rows, prior, lambda resolved: roughness / resolved, more
    )
    slips, velocity = system.unknowns.slip(replicates), None
    if len(trials) > 1:
        misfits = [draws.misfits(observations.predict(t.source, t.delays)) for t in trials]
        chosen = np.argmin(misfits, axis=0)
        slips = np.maximum(
            slips + np.array([t.source.slip for t in trials])[chosen] - source.slip, 0
        )
        speeds = np.array([trial.rupture.velocity for trial in trials])
        velocity = _velocity_interval(speeds, chosen, trials.index(best))
    moments = draws.moments(slips @ unit_moment(source.fault, source.model))
    progress(1.0)
    uncertainty = Uncertainty(
        spread(slips, source.slip), interval(moments, source.moment), velocity, slips, moments
    )
    return uncertainty, [UNFINISHED] * (not converged)


def _part(progress: Progress, share: float, fraction: float) -> None:
    progress(share * fraction)
