"""What `check` says of the planned stages of an inversion."""

from ruptinv.jobs.invert.stages import InversionJob
from ruptinv.jobs.invert.static import SamplingJob, StaticJob
from ruptinv.predict.records import Observations

Planned = InversionJob | StaticJob | SamplingJob


def _static(job: Planned) -> StaticJob | None:
    return job if isinstance(job, StaticJob) else job.static


def stage_lines(job: Planned, observations: Observations | None) -> list[str]:
    """Return the sizes of the problems."""
    lines = []
    if static := _static(job):
        unknowns = len(static.problem.system.unknowns)
        lines.append(f"{unknowns:,} static unknowns, {static.statics.count:,} independent values")
    if observations and isinstance(job, InversionJob):
        problem = job.problem
        samples = sum(len(trace.time) for trace in observations.traces)
        lines.append(
            f"{len(problem.unknowns):,} unknowns, {samples:,} samples, rupture velocities to try: "
            f"{len(problem.ruptures)}"
        )
    return lines


def stage_warnings(job: Planned, observations: Observations | None) -> list[str]:
    """Return the doubts on the records and on the problems."""
    warnings: list[str] = []
    if observations:
        warnings += observations.warnings
    if static := _static(job):
        warnings += static.problem.warnings
    if observations and isinstance(job, InversionJob):
        warnings += job.problem.warnings
        warnings += observations.too_late(job.problem.ruptures[0])
    return warnings
