"""What the command `check` does: everything short of computing."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import thread_count
from ruptinv.jobs.calibrate.job import calibration_inputs
from ruptinv.jobs.check.trace_list import trace_lines
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.estimates.geodetic import line_count
from ruptinv.jobs.estimates.predictions import calibration_cost, forward_cost
from ruptinv.jobs.estimates.small_events import egf_cost, moment_rate_cost, site_cost
from ruptinv.jobs.forward.job import forward_inputs, media, observe
from ruptinv.jobs.invert.estimate import inversion_cost
from ruptinv.jobs.invert.job import InversionJob, planned
from ruptinv.jobs.invert.static import StaticJob
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.jobs.point.job import PointJob
from ruptinv.jobs.runner import JOBS, job_for
from ruptinv.jobs.scenario.job import RefitJob, ScenarioJob
from ruptinv.methods.calibration import planned_syntheses
from ruptinv.predict.geodetic import Statics
from ruptinv.predict.records import Observations
from ruptinv.project import geodesy
from ruptinv.project.load import Project
from ruptinv.project.sources import forward_source
from ruptinv.source.fault import Fault

_MOST_FACTORED = 2000  # points of an interferogram, whose covariance takes under a second
_MOST_PAIRS = 2e6  # of a subfault and a point of [coulomb], which take about as long
_TRIAL_SIGMA = 1e-4  # m, in the place of a covariance that is not read


def findings(project: Project, threads: int | None) -> Iterator[str]:
    """Lines to print as they come. The first thing that would stop a job is raised."""
    warned = False
    for line in _of_every_job(project, threads):
        warned = warned or line.startswith("Warning:")
        yield line
    if warned:
        yield "Nothing is wrong that stops a job, but read the warnings."
    else:
        yield "Nothing is wrong."


def _of_every_job(project: Project, threads: int | None) -> Iterator[str]:
    settings = project.settings
    others = {command for table, (command, *_) in JOBS.items() if getattr(settings, table)}
    for command in sorted(others):
        yield from _other_job(project, command, threads)
    if settings.point or not (project.faulted or others):
        yield from _point(project, threads)
    data = settings.waveforms or project.has_geodesy or project.predicts
    if project.faulted and (data or not others):
        yield from _finite(project, threads)
    if settings.calibration:
        yield from _calibration(project, threads)
    yield from _warnings(project.notes)


def _warnings(texts: Iterable[str]) -> list[str]:
    return [f"Warning: {text}" for text in dict.fromkeys(texts)]


def _other_job(project: Project, command: str, threads: int | None) -> Iterator[str]:
    """Of egf, moment-rate, dynamic or scenario."""
    job: Any = job_for(project, command)(project, threads)
    workers = thread_count(threads)
    warnings = []
    yield f"{project.title}: the inputs of {command} can be read"
    if isinstance(job, ScenarioJob | RefitJob):
        yield job.description
        cost = job.cost
    elif command == "dynamic":
        seconds, memory, warnings = job.estimate
        cost = Estimate(shared=seconds * workers, memory=memory)
    elif command == "moment-rate":
        cost = moment_rate_cost(project)
    else:
        cost = site_cost(project) if project.settings.site else egf_cost(project)
    yield cost.line(command, workers)
    yield from _warnings(warnings)


def _point(project: Project, threads: int | None) -> Iterator[str]:
    problem = PointJob(project, threads).problem
    yield f"{project.title}: a point source at {len(problem.depths)} depths"
    yield from trace_lines(problem.network)
    yield from _warnings(problem.network.warnings)
    searches = 1.0
    if table := project.settings.point:
        # The search is repeated for each model; these further studies cost about one more each.
        searches += len(table.models) + bool(table.subevent) + 2 * bool(table.hypocentres)
    cost = Estimate(shared=searches * problem.seconds, memory=problem.memory)
    yield cost.line("point", problem.threads)


def _finite(project: Project, threads: int | None) -> Iterator[str]:
    fault = project.fault
    yield f"{project.title}: {len(project.model)} layers, {len(fault)} subfaults"
    for number, segment in enumerate(fault.segments, 1):
        rows, columns = segment.shape
        yield (
            f"  segment {number}: {columns} x {rows} subfaults of "
            f"{segment.length / columns / 1e3:.3g} x {segment.width / rows / 1e3:.3g} km, "
            f"top at {segment.top / 1e3:.3g} km"
        )
    _try_outputs(project, threads)
    light, untested = _without_large_covariances(project)
    statics = geodesy.statics(light)
    for name, data in zip(statics.names, statics.sets, strict=True):
        measured = data.measurements
        yield f"Data set {name}: {len(measured.values)} values at {len(measured.sites)} sites"
    yield from untested
    if project.inverts or not project.predicts:
        yield from _inversion(project, light, threads)
    else:
        yield from _warnings(statics.warnings)
    if project.predicts:
        yield from _forward(project, statics, threads)


def _try_outputs(project: Project, threads: int | None) -> None:
    """Read the files that the outputs need. Many points of [coulomb] meet only whole segments."""
    coulomb = project.settings.coulomb
    if coulomb and line_count(project, coulomb.file) * len(project.fault) > _MOST_PAIRS:
        whole = [replace(s, subfault=(s.length, s.width)) for s in project.fault.segments]
        project = copy.copy(project)
        project.fault = Fault(whole, project.fault.hypocenter)
    Outputs(project, threads)


def _without_large_covariances(project: Project) -> tuple[Project, list[str]]:
    """The project with independent errors in its large interferograms, and lines that say so.

    Factoring their covariances can be most of a job's work. The estimates count that in.
    """
    scenes = []
    lines = []
    for table in project.settings.insar:
        large = line_count(project, table.file) > _MOST_FACTORED
        if large and table.covariance and not table.correlation_length_km:
            path = project.file(table.covariance)
            lines.append(f"{path} is large, so only the job itself reads and tests it")
            table = table.model_copy(update={"covariance": None, "sigma_m": _TRIAL_SIGMA})
        elif large and not table.covariance:
            table = table.model_copy(update={"correlation_length_km": 0.0})
        elif large:
            raise InputError(
                f"{project.path}: [[insar]]: correlation_length_km goes with sigma_m, not with a "
                "covariance: remove one"
            )
        scenes.append(table)
    light = copy.copy(project)
    light.settings = project.settings.model_copy(update={"insar": scenes})
    return light, lines


def _inversion(project: Project, light: Project, threads: int | None) -> Iterator[str]:
    """`light` is planned in the place of `project`, whose cost is given."""
    observations = None
    warnings: list[str] = []
    if project.settings.waveforms:
        observations = observe(project)
        warnings += observations.warnings
        yield from trace_lines(observations)
    job = planned(light, threads, observations)
    if static := job if isinstance(job, StaticJob) else job.static:
        unknowns = len(static.problem.system.unknowns)
        yield f"{unknowns:,} static unknowns, {static.statics.count:,} independent values"
        warnings += static.problem.warnings
    if observations and isinstance(job, InversionJob):
        problem = job.problem
        samples = sum(len(trace.time) for trace in observations.traces)
        warnings += problem.warnings + observations.too_late(problem.ruptures[0])
        yield (
            f"{len(problem.unknowns):,} unknowns, {samples:,} samples, rupture velocities to try: "
            f"{len(problem.ruptures)}"
        )
    yield from _warnings(warnings)
    yield inversion_cost(project, job).line("invert", thread_count(threads))


def _forward(project: Project, statics: Statics, threads: int | None) -> Iterator[str]:
    source = forward_source(project)
    stations, recorded = forward_inputs(project)
    groups = [(at, project.processing(i), media(project, i)) for i, at in enumerate(stations)]
    cost = forward_cost(project, source, groups, recorded, statics)
    if 0 < len(recorded) < len(stations):
        with place(project.path):
            observations = Observations(source.fault, project.model, list(recorded.values()))
            yield from trace_lines(observations)
            observations.require_usable()
    yield f"Source of Mw {source.magnitude:.2f}, for {sum(map(len, stations))} stations"
    yield cost.line("forward", thread_count(threads))


def _calibration(project: Project, threads: int | None) -> Iterator[str]:
    aftershocks, models, bands = calibration_inputs(project)
    yield (
        f"To calibrate: {len(aftershocks)} aftershock(s), {len(models)} model(s), "
        f"{len({*bands})} band(s)"
    )
    with place(f"{project.path}: [calibration]"):
        parts = planned_syntheses(aftershocks, models, bands, project.settings.greens.tolerance)
    yield calibration_cost(parts).line("calibrate", thread_count(threads))
