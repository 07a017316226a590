"""The cost of the command `invert`: that of its data, and of each stage of its plan.

The numbers of iterations are typical ones.
"""

from dataclasses import dataclass

from ruptinv.jobs.estimates import FLOPS, Estimate, station_seconds, synthesis_seconds
from ruptinv.jobs.estimates.geodetic import geodesy_cost, output_cost
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.errors.layers import ZONES
from ruptinv.methods.slip.errors.stage import Appraise
from ruptinv.methods.slip.evidence.stage import EvidenceInversion
from ruptinv.methods.slip.linear.given_slip import BestFront
from ruptinv.methods.slip.linear.smoothing import FOLDS, WEIGHTS
from ruptinv.methods.slip.linear.stage import LinearInversion
from ruptinv.methods.slip.plan import Plan
from ruptinv.methods.slip.refine.frequency_domain import FrequencyDomain
from ruptinv.methods.slip.refine.stage import Refine
from ruptinv.methods.slip.sampling.stage import Sampling
from ruptinv.methods.slip.search.plan import SearchPlan
from ruptinv.methods.slip.stage import Stage
from ruptinv.predict.geodetic import GeodeticData
from ruptinv.predict.records import Records
from ruptinv.project.load import Project

_EVIDENCE_SOLVES = 40
_SEARCH_SOLVES = 80
_SEARCH_SUMS = 130
_SKETCH_SECONDS = 1e-5  # for one subfault and one trace
_OKADA_SECONDS = 1e-6  # for one subfault and one site
_PASSES_FOR_DELAYS = 8  # solves in place of each one, if the station delays are found too


@dataclass(frozen=True)
class _Sizes:
    """Of the records, with the seconds on one core for their Green's functions and for one sum."""

    traces: int = 0
    samples: int = 0
    frequencies: int = 0
    greens_seconds: float = 0.0
    sum_seconds: float = 0.0

    @classmethod
    def of(cls, records: Records) -> "_Sizes":
        parts = [part.synthesis for part in records.parts]
        return cls(
            traces=len(records.series_lengths),
            samples=sum(records.series_lengths),
            frequencies=max(part.waves.sampling.frequencies for part in parts),
            greens_seconds=synthesis_seconds(parts, 0),
            sum_seconds=sum(len(part.stations) * station_seconds(part) for part in parts),
        )

    def solving(self, unknowns: float) -> float:
        """The seconds for making the normal equations from spectra, and solving them once."""
        making = self.samples * unknowns * (unknowns + 4 * self.frequencies)
        return (making + 3 * unknowns**3) / FLOPS

    @property
    def layer_errors(self) -> float:
        """The seconds for the synthetics in each of the changed velocity models."""
        return (ZONES + 1) * (self.greens_seconds + self.sum_seconds)

    def error_bars(self, unknowns: float, bootstrap: Bootstrap | None) -> float:
        """The seconds for the bootstrap."""
        if not bootstrap:
            return 0.0
        seconds = self.solving(unknowns) + 100 * bootstrap.replicates * unknowns**2 / FLOPS
        return seconds + (self.layer_errors if bootstrap.model_error else 0.0)


def _static_seconds(stage: LinearInversion) -> float:
    unknowns = float(len(stage.unknowns))
    cubes = 400 if stage.chooses else 100
    replicates = stage.bootstrap.replicates if stage.bootstrap else 0
    return (cubes * unknowns**3 + 400 * replicates * unknowns**2) / FLOPS


def _linear_seconds(stage: LinearInversion, sizes: _Sizes) -> float:
    unknowns = float(len(stage.unknowns))
    velocities = passes = len(stage.ruptures)
    seconds = velocities * sizes.sum_seconds + sizes.error_bars(unknowns, stage.bootstrap)
    if stage.chooses:
        passes *= 2
        trials = 0.7 * FOLDS * len(WEIGHTS)
        seconds += trials * (0.05 * sizes.samples * unknowns**2 + unknowns**3) / FLOPS
    if stage.largest_delay:
        passes *= _PASSES_FOR_DELAYS
    return seconds + passes * (sizes.sum_seconds + sizes.solving(unknowns))


def _evidence_seconds(stage: EvidenceInversion, sizes: _Sizes) -> float:
    unknowns = float(len(stage.unknowns))
    solving = sizes.sum_seconds + sizes.solving(unknowns)
    seconds = len(stage.ruptures) * solving + _EVIDENCE_SOLVES * unknowns**3 / FLOPS
    return seconds + sizes.error_bars(unknowns, stage.bootstrap)


def _search_seconds(plan: SearchPlan, sizes: _Sizes) -> float:
    """Its tables, and a sum and a solve on coarse points for each of its trials."""
    searcher = plan.searcher
    subfaults = len(plan.problem.fault)
    unknowns = float(subfaults * searcher.rupture.windows)
    values = sum(each.units for each in plan.problem.data.untimed)
    sums = _SEARCH_SUMS if searcher.search.geometry != "fixed" else _SEARCH_SUMS / 3
    each_sum = subfaults * (_SKETCH_SECONDS * sizes.traces + _OKADA_SECONDS * values)
    solves = _SEARCH_SOLVES * unknowns**2 * (unknowns + sizes.samples / 3) / FLOPS
    return sum(sketch.seconds for sketch in searcher.sketches) + sums * each_sum + solves


def _refinement_seconds(stage: Refine, sizes: _Sizes) -> float:
    subfaults = len(stage.problem.fault)
    if isinstance(stage.method, FrequencyDomain):
        unknowns = (4 if stage.problem.regularisation.rake_range else 3) * subfaults
        steps = 20 * (1 + len(stage.method.rise_times))
    else:
        unknowns = subfaults
        steps = 10
    return steps * sizes.solving(unknowns) + sizes.error_bars(unknowns, stage.bootstrap)


def _sampling_seconds(stage: Sampling, subfaults: int, sizes: _Sizes) -> float:
    trace_seconds = 4e-5 + 2e-9 * subfaults * sizes.frequencies
    step_seconds = 1e-3 + sizes.traces * trace_seconds
    layers = sizes.layer_errors if stage.model_error else 0.0
    return 2 * sizes.sum_seconds + 3 * stage.steps * step_seconds + layers


def _seconds(stage: Stage, plan: Plan, sizes: _Sizes) -> float:
    """One core's time for a stage, once the data are computed."""
    match stage:
        case LinearInversion():
            timed = stage.problem.data.timed
            return _linear_seconds(stage, sizes) if timed else _static_seconds(stage)
        case EvidenceInversion():
            return _evidence_seconds(stage, sizes)
        case Appraise():
            linear = plan.stages[0]
            assert isinstance(linear, LinearInversion)
            questions = len(stage.tests) + stage.resolution + bool(stage.prior)
            own = sizes if stage.problem.data.timed else _Sizes()
            return questions * (own.sum_seconds + own.solving(len(linear.unknowns)))
        case BestFront():
            return len(stage.ruptures) * sizes.sum_seconds
        case Refine():
            return _refinement_seconds(stage, sizes)
        case Sampling():
            return _sampling_seconds(stage, len(plan.problem.fault), sizes)
    raise TypeError(f"there is no estimate for {stage.title}")


def inversion_cost(project: Project, plan: Plan) -> Estimate:
    """Return the cost of a planned inversion, with its outputs."""
    data = plan.problem.data
    sizes = next((_Sizes.of(each) for each in data if isinstance(each, Records)), _Sizes())
    geodetic = [each for each in data if isinstance(each, GeodeticData)]
    first = plan.stages[0]
    static = isinstance(first, LinearInversion) and not first.problem.data.timed
    cross_validated = static and project.settings.inversion.smoothing == "auto"
    seconds = sizes.greens_seconds + sizes.sum_seconds
    seconds += sum(_seconds(stage, plan, sizes) for stage in plan.stages)
    if isinstance(plan, SearchPlan):
        seconds += _search_seconds(plan, sizes)
    memory = plan.memory - sum(each.memory for each in geodetic)  # which their cost counts
    return (
        Estimate(shared=seconds, memory=memory)
        + geodesy_cost(project, geodetic, cross_validated)
        + output_cost(project, len(project.fault))
    )
