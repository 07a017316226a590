"""What the command `check` does: everything short of computing."""

from collections.abc import Iterator

from ruptcore._checks import place
from ruptcore._parallel import thread_count
from ruptinv.finite.cross_validation import FOLDS, WEIGHTS
from ruptinv.finite.forward import plan_forward
from ruptinv.finite.observations import Observations
from ruptinv.finite.synthesis import Synthesis
from ruptinv.project.jobs import forward_inputs, observe, pose
from ruptinv.project.load import Project

_OVERHEAD_SECONDS, _OVERHEAD_BYTES = 3.0, 250e6  # Python, its libraries and the report
_FLOPS = 2.5e10  # of one core, in double precision


def _estimate(job: str, seconds: float, memory: float) -> str:
    seconds += _OVERHEAD_SECONDS
    time = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
    gigabytes = (memory + _OVERHEAD_BYTES) / 1e9
    return f"Estimate for {job}: time about {time}, memory about {gigabytes:.1f} GB"


def _seconds(parts: list[Synthesis], sums: int) -> float:
    """One core's time for the Green's functions and for summing them so many times."""
    return sum(
        part.seconds
        + sums
        * len(part.stations)
        * len(part.points.area)
        * (1e-7 + 1.5e-8 * part.sampling.frequencies)
        for part in parts
    )


def _traces(observations: Observations) -> Iterator[str]:
    for number, group in enumerate(observations.prepared, 1):
        stations = {trace.record.station for trace in group.traces}
        yield (
            f"Waveform group {number}: {len(group.traces)} of {len(group.verdicts)} traces used, "
            f"at {len(stations)} stations, sampled every {group.operator.dt:g} s"
        )
        times = {t.record.name: f"{t.time[0]:g} to {t.time[-1]:g} s" for t in group.traces}
        width = max(len(verdict.name) for verdict in group.verdicts)
        for v in group.verdicts:
            state = f"used      {times[v.name]}" if v.used else f"rejected  {v.reason}"
            yield f"  {v.name:{width}}  {state}"


def findings(project: Project, threads: int | None) -> Iterator[str]:
    """Lines to print as they come. The first thing that would stop a job is raised."""
    fault, tables, workers = project.fault, project.settings, thread_count(threads)
    yield f"{project.title}: {len(project.model)} layers, {len(fault)} subfaults"
    for number, segment in enumerate(fault.segments, 1):
        rows, columns = segment.shape
        yield (
            f"  segment {number}: {columns} x {rows} subfaults of "
            f"{segment.length / columns / 1e3:.3g} x {segment.width / rows / 1e3:.3g} km, "
            f"top at {segment.top / 1e3:.3g} km"
        )
    if not project.predicts or all(group.files for group in tables.waveforms):
        observations = observe(project)
        yield from _traces(observations)
        problem = pose(project, observations, threads)
        yield from (f"Warning: {line}" for line in observations.warnings + problem.warnings)
        yield from (f"Warning: {line}" for line in observations.too_late(problem.ruptures[0]))
        n, scan = problem.unknowns, len(problem.ruptures)
        samples = sum(len(trace.time) for trace in observations.traces)
        parts = [synthesis for _, synthesis, _ in observations.parts]
        frequencies = max(part.sampling.frequencies for part in parts)
        passes = scan * (1 + problem.validates)
        trials = problem.validates * 0.7 * FOLDS * len(WEIGHTS)
        algebra = passes * (samples * n * (n + 4 * frequencies) + 3 * n**3) / _FLOPS
        algebra += trials * (0.05 * samples * n**2 + n**3) / _FLOPS
        yield f"{n:,} unknowns, {samples:,} samples, rupture velocities to try: {scan}"
        yield _estimate("invert", (_seconds(parts, passes + 2) + algebra) / workers, problem.memory)
    if project.predicts:
        source, (stations, recorded) = project.source(), forward_inputs(project)
        parts, libraries = [], project.libraries()
        for i, sites in enumerate(stations):
            how, model = project.processing(i), project.group_model(i)
            with place(project.path):
                parts += plan_forward(source, sites, how, model, tables.greens.tolerance, libraries)
        if 0 < len(recorded) < len(stations):
            with place(project.path):
                observations = Observations(fault, project.model, list(recorded.values()))
                yield from _traces(observations)
                observations.require_usable()
        seconds = _seconds(parts, 1) * (1 + len(recorded) / len(stations)) / workers
        yield f"Source of Mw {source.magnitude:.2f}, for {sum(map(len, stations))} stations"
        yield _estimate("forward", seconds, max(part.memory for part in parts))
    yield "Nothing is wrong."
