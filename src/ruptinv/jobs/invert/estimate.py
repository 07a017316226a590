"""The cost of the command `invert`, by whichever methods its project asks for."""

from typing import TYPE_CHECKING

from ruptinv.jobs.estimates import FLOPS, Estimate, synthesis_seconds
from ruptinv.jobs.estimates.geodetic import geodesy_cost, output_cost, static_cost
from ruptinv.jobs.invert.static import SamplingJob, StaticJob
from ruptinv.methods.slip.errors.layers import ZONES
from ruptinv.methods.slip.linear.smoothing import FOLDS, WEIGHTS
from ruptinv.methods.slip.refine.frequency_domain import FrequencyDomain
from ruptinv.predict.records import Observations
from ruptinv.project.load import Project

if TYPE_CHECKING:
    from ruptinv.jobs.invert.job import InversionJob


def _linear_cost(project: Project, job: "InversionJob") -> Estimate:
    """Of the linear inversion and what follows it, with typical numbers of iterations."""
    problem = job.problem
    settings = project.settings
    parts = [synthesis for synthesis, _ in problem.observations.parts]
    frequencies = max(part.sampling.frequencies for part in parts)
    samples = sum(len(trace.time) for trace in problem.observations.traces)

    def solving(size: float) -> float:
        return (samples * size * (size + 4 * frequencies) + 3 * size**3) / FLOPS

    unknowns = float(len(problem.unknowns))
    velocities = len(problem.ruptures)
    linear = not (job.starts or job.static)
    passes = velocities if linear else 0
    seconds = 0.0
    if problem.chooses:
        passes *= 2
        trials = 0.7 * FOLDS * len(WEIGHTS)
        seconds += trials * (0.05 * samples * unknowns**2 + unknowns**3) / FLOPS
    if problem.max_delay:
        passes *= 8
    passes += len(settings.recovery) + settings.uncertainty.resolution + bool(settings.posterior)
    seconds += synthesis_seconds(parts, passes + velocities + 1) + passes * solving(unknowns)
    if problem.bootstrap:
        errors = solving(unknowns) + 100 * problem.bootstrap.replicates * unknowns**2 / FLOPS
        if problem.bootstrap.model_error:
            errors += (ZONES + 1) * synthesis_seconds(parts, 1)
        seconds += (linear + bool(job.method)) * errors
    subfaults = len(problem.observations.fault)
    if isinstance(job.method, FrequencyDomain):
        seconds += 20 * (1 + len(job.method.rise_times)) * solving(3 * subfaults)
    elif job.method:
        seconds += 10 * solving(subfaults)
    return Estimate(shared=seconds, memory=problem.memory)


def _sampling_cost(job: SamplingJob, observations: Observations) -> Estimate:
    parts = [synthesis for synthesis, _ in observations.parts]
    trace_seconds = 4e-5 + 2e-9 * len(observations.fault) * parts[0].sampling.frequencies
    step_seconds = 1e-3 + len(observations.traces) * trace_seconds
    return Estimate(
        shared=synthesis_seconds(parts, 3) + 3 * job.sampler.steps * step_seconds,
        memory=job.sampler.memory + sum(part.memory for part in parts),
    )


def inversion_cost(project: Project, job: "InversionJob | SamplingJob | StaticJob") -> Estimate:
    """Return the cost of a planned job, or refuse it if that is beyond this machine."""
    total = output_cost(project, len(project.fault))
    remedy = "use larger subfaults or fewer data"
    static = job if isinstance(job, StaticJob) else job.static
    if static:
        total += static_cost(project, static.problem, static.statics)
    if isinstance(job, SamplingJob):
        total += _sampling_cost(job, job._observations)
        remedy = "use fewer chains or draws, or larger subfaults"
    elif not isinstance(job, StaticJob):
        total += _linear_cost(project, job)
        if not static:
            total += geodesy_cost(project, job.statics)
    total.require_feasible(f"{project.path}: the inversion", remedy)
    return total
