"""The stage that improves a source by one of the non-linear methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress, Stages
from ruptinv.methods.slip.errors.bootstrap import (
    SIGMAS,
    UNFINISHED,
    Bootstrap,
    Uncertainty,
    bootstrap_uses,
    if_too_few,
    or_warning,
    spread,
    uncertainty_of,
)
from ruptinv.methods.slip.errors.replicates import as_rough_as
from ruptinv.methods.slip.linear.balance import UNSETTLED_WEIGHTS
from ruptinv.methods.slip.linear.scan import best_at_edge
from ruptinv.methods.slip.linear.system import blas_for
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.refine.frequency_domain import (
    FrequencyDomain,
    SpectralProblem,
    require_single_pulses,
)
from ruptinv.methods.slip.refine.linearised import Linearised
from ruptinv.methods.slip.refine.rupture_time import RuptureTime, TimeProblem
from ruptinv.methods.slip.stage import Problem, Solution, Stage, weights_used
from ruptinv.notices import Notice
from ruptinv.predict.data_sets import DataSets
from ruptinv.solvers.gauss_newton import Descent, descend
from ruptinv.source.front_speed import segment_slowness
from ruptinv.source.slip_model import SlipModel, changed, with_rise_times
from ruptinv.source.unknowns import Unknowns

Method = RuptureTime | FrequencyDomain
_MOST_DESCENTS = 8  # of one problem, with its weights or its rakes reconsidered between them


@dataclass(frozen=True, eq=False)
class RiseTimeScan:
    """What was found at each rise time.

    Attributes
    ----------
    rise_time : ndarray, shape (trial,)
        In s.
    variance_reduction : ndarray, shape (trial,)
        In per cent.
    moment : ndarray, shape (trial,)
        In N m.
    """

    rise_time: Floats
    variance_reduction: Floats
    moment: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Refined:
    """What a refinement finds beside its source. `Refinement` describes each field."""

    method: Method
    start: SlipModel
    start_variance_reduction: float
    objective: Floats
    segment_velocity: Floats
    segment_velocity_interval: Floats | None = None
    rupture_time_std: Floats | None = None
    rise_time_std: Floats | None = None
    resolution: Mapping[str, Floats] = field(default_factory=dict)
    rise_time_scan: RiseTimeScan | None = None


def _speeds(slowness: Floats, otherwise: float) -> Floats:
    """One over each slowness. A front that does not get later with distance gets `otherwise`."""
    speeds = np.where(np.isnan(slowness), np.nan, otherwise)
    return np.divide(1, slowness, out=speeds, where=slowness > 0)


def _descend(
    problem: Linearised, method: Method, what: str, progress: Progress
) -> tuple[Linearised, Descent, list[Notice]]:
    """The problem as it was last solved, that descent, and any failures."""
    failures = []
    for attempt in range(1, _MOST_DESCENTS + 1):
        descent = descend(
            problem.objective,
            problem.step,
            problem.start,
            problem.floor,
            damping=method.damping if isinstance(method, FrequencyDomain) else 1.0,
            tolerance=method.stop,
            most_steps=method.max_iterations,
            progress=progress,
        )
        better = problem.reconsidered(descent.x) if descent.converged else None
        if not better:
            break
        if attempt == _MOST_DESCENTS:
            failures.append(UNSETTLED_WEIGHTS)
        else:
            problem = better
    if not descent.converged:
        text = (
            f"{what} did not converge in {len(descent.objective) - 1} iterations: raise "
            "max_iterations, or constrain it more"
        )
        failures.append(Notice("descent_unfinished", text))
    return problem, descent, failures


def _with_rise_time(source: SlipModel, seconds: float) -> SlipModel:
    """A longer pulse starts sooner, so that its waves arrive when they did."""
    old = source.history.slip_rates
    new = with_rise_times(old, np.full(len(old), seconds))
    sooner = [after.centroid - before.centroid for after, before in zip(new, old, strict=True)]
    return changed(source, rupture_time=np.maximum(source.rupture_time - sooner, 0), slip_rates=new)


def _if_best_at_edge(scan: RiseTimeScan) -> list[Notice]:
    best = best_at_edge(scan.variance_reduction)
    if best is None:
        return []
    text = (
        f"the best rise time, {scan.rise_time[best]:g} s, is at the edge of the scan: widen it, "
        "unless it is too short for the band to resolve"
    )
    return [Notice("rise_time_at_edge", text)]


def _with_time_errors(found: Refined, source: SlipModel, changes: Floats) -> Refined:
    """With the errors that follow from each replicate's changes of the rupture times."""
    times = source.rupture_time + changes
    slowness = segment_slowness(source, source.rupture_time)
    reach = SIGMAS * spread(segment_slowness(source, times), slowness)
    ends = np.transpose([slowness + reach, slowness - reach])
    return replace(
        found,
        rupture_time_std=spread(times, source.rupture_time),
        segment_velocity_interval=_speeds(ends, np.inf),
    )


class Refine(Stage):
    """It goes downhill from the solution before it, to the nearest best fit.

    Parameters
    ----------
    problem : Problem
        Its constraints on the final slip hold if the method frees the slip.
    method : RuptureTime or FrequencyDomain
        What is freed, and how.
    like : SlipModel
        The start; or, if that is not known yet, any source with its rupture and slip rates.
    bootstrap : Bootstrap or None
        How error bars are made, if any are.
    advance : float, optional
        The largest of the start's station delays in s, if no earlier stage plans for them.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        like: SlipModel,
        bootstrap: Bootstrap | None,
        advance: float = 0.0,
    ) -> None:
        if not isinstance(method, RuptureTime | FrequencyDomain):
            raise InputError("method must be RuptureTime() or FrequencyDomain()")
        if not like.slip.any():
            raise InputError("the starting slip is zero everywhere: give some")
        self.problem = problem
        self.method = method
        self.bootstrap = bootstrap
        self.slowest_front = like.history.front.slowest
        self.advance = advance
        self._constraints = None
        rake_range = 0.0
        if isinstance(method, FrequencyDomain):
            self.title = "the frequency-domain inversion"
            require_single_pulses(method, like)
            rake_range = problem.regularisation.rake_range
        else:
            self.title = "the rupture-time inversion"
        unknowns = Unknowns(problem.fault, problem.model, 1, rake_range)
        for data in problem.data:
            data.require_suitable(unknowns, like.rupture)
        if isinstance(method, FrequencyDomain):
            self._constraints = Constraints(unknowns, problem.regularisation)
        self.warnings = tuple(if_too_few(problem.data)) if bootstrap else ()

    @property
    def uses(self) -> set[str]:
        names = bootstrap_uses(self.bootstrap)
        fitted = self.problem.data
        if self._constraints:
            names |= {"frequency_domain", *self._constraints.on_final_slip}
        else:
            names.add("rupture_time")
            fitted = fitted.only(fitted.timed)
        return names | weights_used(fitted)

    def _linearised(self, data: DataSets, start: Solution, method: Method) -> Linearised:
        threads = self.problem.threads
        if isinstance(method, RuptureTime):
            return TimeProblem(data, start.source, start.delays, method, threads)
        assert self._constraints
        return SpectralProblem(data, start.source, start.delays, method, self._constraints, threads)

    def _scan_rise_times(
        self, data: DataSets, start: Solution, method: FrequencyDomain, progress: Progress
    ) -> tuple[Solution, RiseTimeScan]:
        """The start with the best of the method's rise times, and the scan (section 4.5)."""
        held = replace(method, rise_time_std=0)
        sources = [_with_rise_time(start.source, seconds) for seconds in method.rise_times]
        percents: list[float] = []
        moments = []
        failures = []
        for seconds, source in zip(method.rise_times, sources, strict=True):
            progress(len(percents) / len(sources))
            problem = self._linearised(data, start.then(source=source), held)
            what = f"the inversion at a rise time of {seconds:g} s"
            problem, descent, unfinished = _descend(problem, held, what, lambda _: None)
            found = problem.source(descent.x)
            percents.append(data.variance_reduction(found, start.delays))
            moments.append(found.moment)
            failures += unfinished
        progress(1.0)
        scan = RiseTimeScan(np.array(method.rise_times), np.array(percents), np.array(moments))
        best = sources[np.argmax(percents)]
        return start.then(source=best, failures=failures, doubts=_if_best_at_edge(scan)), scan

    def _error_bars(
        self,
        problem: Linearised,
        x: Floats,
        found: Refined,
        earlier: Uncertainty | None,
        progress: Progress,
    ) -> tuple[Refined, Uncertainty | None, bool]:
        """The findings with their errors, those of the slip, and if the replicates converged."""
        assert self.bootstrap
        source = problem.source(x)
        if not isinstance(problem, SpectralProblem):
            variance = as_rough_as(problem.prior @ x)
            delays, _, converged = problem.replicates(x, self.bootstrap, variance, progress)
            return _with_time_errors(found, source, delays - x), earlier, converged
        starts = np.tile(problem.start, (self.bootstrap.replicates, 1))
        if earlier and len(earlier.slips) == len(starts):
            # The prior's mean came from the same data, so it shares their errors.
            directions = problem.unknowns.for_one_metre(problem.initial.rake)
            starts[:, : problem.slips] = np.hstack([each * earlier.slips for each in directions])
        replicates, rigidities, converged = problem.replicates(
            x, self.bootstrap, lambda _: problem.data.sample_variance, progress, starts
        )
        slips, delays, rise_times = problem.split(replicates)
        if problem.frees_rise_time:
            found = replace(found, rise_time_std=spread(rise_times, source.rise_time))
        velocity_interval = earlier.velocity_interval if earlier else None
        own = uncertainty_of(source, problem.unknowns.slip(slips), rigidities, velocity_interval)
        return _with_time_errors(found, source, delays - problem.split(x)[1]), own, converged

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        assert start
        with blas_for(len(self.problem.fault), self.problem.threads):
            return self._refine(start, progress)

    def _refine(self, start: Solution, progress: Stages) -> Solution:
        method = self.method
        data = self.problem.data.with_variances(start.variances)
        given = start.source
        percent_before = data.variance_reduction(given, start.delays)
        scan = None
        if isinstance(method, FrequencyDomain) and method.rise_times:
            start, scan = self._scan_rise_times(
                data, start, method, partial(progress, "Rise times")
            )
        problem, descent, unfinished = _descend(
            self._linearised(data, start, method),
            method,
            self.title,
            partial(progress, "Iterations"),
        )
        progress("Iterations", 1.0)
        source = problem.source(descent.x)
        if not source.slip.any():
            raise InputError(
                "no slip in the direction of the rake fits the records: check the rake"
            )
        found = Refined(
            method=method,
            start=given,
            start_variance_reduction=percent_before,
            objective=descent.objective / (descent.objective[0] or 1),
            segment_velocity=_speeds(segment_slowness(source, source.rupture_time), np.nan),
            rise_time_scan=scan,
        )
        uncertainty = start.uncertainty
        if isinstance(problem, SpectralProblem):
            found = replace(found, resolution=problem.resolution(descent.x))
            uncertainty = None  # That of the start is not of this slip.
        failures: list[str] = [*unfinished]
        if self.bootstrap:
            report = partial(progress, "Error bars of the times")
            with or_warning(failures):
                found, uncertainty, converged = self._error_bars(
                    problem, descent.x, found, start.uncertainty, report
                )
                if not converged:
                    failures.append(UNFINISHED)
            report(1.0)
        return start.then(
            found,
            source=source,
            variances=problem.data.variances,
            uncertainty=uncertainty,
            failures=failures,
        )
