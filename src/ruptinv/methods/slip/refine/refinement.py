"""Improving a source by one of the non-linear methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress, Stages, silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors import bootstrap as resampling
from ruptinv.methods.slip.errors.bootstrap import (
    DEFAULT_BOOTSTRAP,
    Bootstrap,
    Uncertainty,
    interval,
    spread,
)
from ruptinv.methods.slip.linear.result import Inversion, planned_for
from ruptinv.methods.slip.linear.system import blas_for
from ruptinv.methods.slip.refine.frequency_domain import FrequencyDomain, SpectralProblem
from ruptinv.methods.slip.refine.rupture_time import RuptureTime, TimeProblem
from ruptinv.predict.records import Delays, Observations
from ruptinv.solvers.gauss_newton import Descent, descend
from ruptinv.source.front_speed import segment_slowness
from ruptinv.source.slip_model import (
    SlipModel,
    changed,
    unit_moment,
    with_rise_times,
)

Method = RuptureTime | FrequencyDomain
KINDS = ("slip", "rupture_time", "rise_time")


@dataclass(frozen=True, eq=False)
class RiseTimeScan:
    """For each rise time tried (s), the variance reduction (%) and the moment (N m)."""

    rise_time: Floats
    variance_reduction: Floats
    moment: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Refinement:
    """The improved source and its fit. Read `fit.warnings`.

    Attributes:
        start, start_variance_reduction: the source that it was given, and that one's fit in %.
        objective: before the first step and after each, as a share of the first.
        converged: false if an iteration stopped short. A warning says which.
        segment_velocity: the front's mean speed over each segment's slip, in m/s; NaN where the
            front shows no steady progress.
        segment_velocity_interval: 90 %, as (segment, low and high); an end may be infinite.
        uncertainty: of slip and moment. If the slip was held, it is that of the start.
        rupture_time_std, rise_time_std: in s, one value a subfault, for what was solved for.
        resolution: from `FrequencyDomain`, the diagonal of the resolution matrix for "slip",
            "rupture_time" and "rise_time".
    """

    source: SlipModel
    fit: Fit
    method: Method
    start: SlipModel
    start_variance_reduction: float
    objective: Floats
    converged: bool
    segment_velocity: Floats
    station_delays: Mapping[Station, float]
    segment_velocity_interval: Floats | None = None
    uncertainty: Uncertainty | None = None
    rupture_time_std: Floats | None = None
    rise_time_std: Floats | None = None
    resolution: Mapping[str, Floats] = field(default_factory=dict)
    rise_time_scan: RiseTimeScan | None = None


def _speed(slowness: Floats, otherwise: float) -> Floats:
    """A front that does not get later with distance has no speed, or none that is finite."""
    speed = np.where(np.isnan(slowness), np.nan, otherwise)
    return np.divide(1, slowness, out=speed, where=slowness > 0)


def _descend(problem: TimeProblem | SpectralProblem, method: Method, progress: Progress) -> Descent:
    return descend(
        *(problem.objective, problem.step, problem.start, problem.floor),
        damping=method.damping if isinstance(method, FrequencyDomain) else 1.0,
        tolerance=method.stop,
        most_steps=method.max_iterations,
        progress=progress,
    )


def _unfinished(what: str, descent: Descent) -> list[str]:
    return [
        f"{what} did not converge in {len(descent.objective) - 1} iterations: raise "
        "max_iterations, or constrain it more"
    ] * (not descent.converged)


def _scan_rise_time(
    observations: Observations,
    start: SlipModel,
    delays: Delays,
    method: FrequencyDomain,
    progress: Progress,
) -> tuple[RiseTimeScan, SlipModel, list[str], list[str]]:
    """Section 4.5: the scan, the start with the best rise time, any failures and any doubts."""
    starts, rows, failures = [], [], []
    for done, rise in enumerate(method.rise_times):
        progress(done / len(method.rise_times))
        rates = with_rise_times(start.history.slip_rates, np.full(len(start.fault), rise))
        # A longer pulse starts sooner, so that its waves arrive when they did.
        sooner = [
            new.centroid - old.centroid
            for new, old in zip(rates, start.history.slip_rates, strict=True)
        ]
        starts.append(
            changed(
                start, rupture_time=np.maximum(start.rupture_time - sooner, 0), slip_rates=rates
            )
        )
        problem = SpectralProblem(
            observations, starts[-1], delays, replace(method, rise_time_std=0)
        )
        descent = _descend(problem, method, lambda _: None)
        found = problem.source(descent.x)
        rows.append((rise, observations.fit(found, delays).variance_reduction, found.moment))
        failures += _unfinished(f"the inversion at a rise time of {rise:g} s", descent)
    progress(1.0)
    scan = RiseTimeScan(*np.transpose(rows))
    best = int(scan.variance_reduction.argmax())
    doubts = [
        f"the best rise time, {scan.rise_time[best]:g} s, is at the edge of the scan: widen it, "
        "unless it is too short for the band to resolve"
    ] * (len(rows) > 1 and best in (0, len(rows) - 1))
    return scan, starts[best], failures, doubts


def _with_errors(
    result: Refinement,
    problem: TimeProblem | SpectralProblem,
    x: Floats,
    settings: Bootstrap,
    progress: Progress,
) -> tuple[Refinement, list[str]]:
    source, n, earlier = result.source, len(result.source.fault), result.uncertainty
    if isinstance(problem, TimeProblem):
        size = float(np.sum((problem.prior @ x) ** 2))
        delay, _, converged = problem.replicates(x, settings, lambda k: size / k, progress)
        times = source.rupture_time + delay - x
    else:
        starts, variance = np.tile(problem.start, (settings.replicates, 1)), problem.variance
        if earlier and len(earlier.slips) == len(starts):  # the prior came from the same records
            starts[:, :n] = earlier.slips
        found, draws, converged = problem.replicates(
            x, settings, lambda _: variance, progress, starts
        )
        slips, delay, *rise = np.split(found, problem.kinds, axis=1)
        times = source.rupture_time + delay - x[n : 2 * n]
        moments = draws.moments(slips @ unit_moment(source.fault, source.model))
        own = Uncertainty(
            slip_std=spread(slips, source.slip),
            moment_interval=interval(moments, source.moment),
            velocity_interval=earlier.velocity_interval if earlier else None,
            slips=slips,
            moments=moments,
        )
        rise_std = spread(rise[0], source.rise_time) if rise else None
        result = replace(result, uncertainty=own, rise_time_std=rise_std)
    slowness = segment_slowness(source, source.rupture_time)
    reach = resampling.SIGMAS * spread(segment_slowness(source, times), slowness)
    result = replace(
        result,
        rupture_time_std=spread(times, source.rupture_time),
        segment_velocity_interval=_speed(
            np.transpose([slowness + reach, slowness - reach]), np.inf
        ),
    )
    progress(1.0)
    return result, [resampling.UNFINISHED] * (not converged)


def improve(
    observations: Observations,
    start: SlipModel | Inversion,
    method: Method,
    bootstrap: Bootstrap | None,
    progress: Stages,
) -> Refinement:
    """As `refine`, once the Green's functions are there."""
    linear = start if isinstance(start, Inversion) else None
    given = start.source if isinstance(start, Inversion) else start
    delays, scan = linear.station_delays if linear else {}, None
    failures, doubts = list[str](), list[str]()
    before = observations.fit(given, delays)
    problem: TimeProblem | SpectralProblem
    with blas_for(len(given.fault), observations.threads):
        if isinstance(method, RuptureTime):
            name, problem = "rupture-time", TimeProblem(observations, given, delays, method)
        else:
            name, source = "frequency-domain", given
            if method.rise_times:
                report = partial(progress, "Rise times")
                scan, source, failures, doubts = _scan_rise_time(
                    observations, given, delays, method, report
                )
            problem = SpectralProblem(observations, source, delays, method)
        descent = _descend(problem, method, partial(progress, "Iterations"))
        progress("Iterations", 1.0)
        failures += _unfinished(f"the {name} inversion", descent)
        source = problem.source(descent.x)
        if not source.slip.any():
            raise InputError(
                "no slip in the direction of the rake fits the records: check the rake"
            )
        result = Refinement(
            source=source,
            fit=before,
            method=method,
            start=given,
            start_variance_reduction=before.variance_reduction,
            objective=descent.objective / (descent.objective[0] or 1),
            converged=True,
            segment_velocity=_speed(segment_slowness(source, source.rupture_time), np.nan),
            station_delays=delays,
            uncertainty=linear.uncertainty if linear and isinstance(method, RuptureTime) else None,
            rise_time_scan=scan,
        )
        if isinstance(problem, SpectralProblem):
            diagonal = np.diag(problem.resolution(descent.x)).reshape(problem.kinds, -1)
            result = replace(result, resolution=dict(zip(KINDS, diagonal, strict=False)))
        if bootstrap:
            earlier = replace(result, uncertainty=linear.uncertainty if linear else None)
            report = partial(progress, "Error bars of the times")
            with resampling.or_warning(failures):
                result, late = _with_errors(earlier, problem, descent.x, bootstrap, report)
                failures += late
            doubts += resampling.too_few(observations)
    doubts += linear.fit.warnings if linear else observations.too_late(source.rupture)
    fit = observations.fit(source, delays, failures + doubts)
    converged = not failures and (linear is None or linear.converged)
    return replace(result, fit=fit, converged=converged)


def refine(
    start: SlipModel | Inversion,
    waveforms: Waveforms | Sequence[Waveforms],
    method: Method,
    *,
    bootstrap: Bootstrap | None = DEFAULT_BOOTSTRAP,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Refinement:
    """Move a source's times to the nearest best fit. That need not be the best of all.

    Args:
        start: a source; or an inversion, whose station delays and error bars then carry over.
        method: `RuptureTime` holds the slip. `FrequencyDomain` frees it, and the rise time too.
        bootstrap, libraries, tolerance, threads, progress: as for `invert`.
    """
    source = start.source if isinstance(start, Inversion) else start
    require_refinable(source, method)
    observations = planned_for(start, waveforms, tolerance, libraries)
    observations.compute(thread_count(threads), progress)
    return improve(observations, start, method, bootstrap, progress)


def require_refinable(source: SlipModel, method: Method) -> None:
    if not isinstance(method, RuptureTime | FrequencyDomain):
        raise InputError("method must be RuptureTime() or FrequencyDomain()")
    if not source.slip.any():
        raise InputError("the starting slip is zero everywhere: give some")
    if isinstance(method, FrequencyDomain):
        method._require_suitable(source.rupture.windows, source.history.slip_rates)
