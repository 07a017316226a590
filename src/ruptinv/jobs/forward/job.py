"""What jobs share, and what the command `forward` does."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import place
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.formats.records.writing import SAC_UNITS, write_sac
from ruptinv.formats.result_folder import (
    Outcome,
    errors_postponed,
    require_replaceable,
    staged,
    write_summary,
)
from ruptinv.jobs.estimates.predictions import forward_cost
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.predict.forward import compare, forward
from ruptinv.predict.records import Observations
from ruptinv.project import geodesy
from ruptinv.project.load import Project
from ruptinv.project.sources import forward_source
from ruptinv.project.start_times import timed_groups
from ruptinv.report.style import saving
from ruptinv.source.fault import Hypocenter


def observe(project: Project, threads: int | None = None) -> Observations:
    """Read and screen every group of records."""
    numbers = range(len(project.settings.waveforms))
    groups = list(timed_groups(project, numbers, threads).values())
    with place(project.path):
        return Observations(project.fault, project.model, groups)


def forward_inputs(project: Project) -> tuple[list[list[Station]], dict[int, Waveforms]]:
    """The stations of each group, and the records of the groups that have any."""
    stations, groups = [], list(enumerate(project.settings.waveforms))
    recorded = timed_groups(project, [index for index, table in groups if table.files], None)
    for index, table in groups:
        if not table.files:
            stations.append(project.stations(index))
            continue
        group = recorded[index]
        chosen = (r.station for r in group.records if exclusion_of(group, r) is None)
        stations.append([station for station in dict.fromkeys(chosen) if station.located])
    return stations, recorded


def media(project: Project, index: int) -> dict[str, Any]:
    """What carries a group's waves, as arguments of `forward`."""
    event = project.small_event(project.settings.waveforms[index], project.group_place(index))
    return {"model": project.group_model(index), "small_event": event}


def write_synthetics(
    folder: Path,
    project: Project,
    synthetics: Synthetics,
    location: str,
    start: Hypocenter | None = None,
) -> None:
    folder.mkdir(exist_ok=True)
    start = start or project.hypocenter
    unit, event = SAC_UNITS[synthetics.quantity], (start.latitude, start.longitude, start.depth)
    for record in synthetics.records():
        write_sac(
            folder,
            replace(record, location=location),
            project.settings.event.origin_time,
            unit,
            event,
        )


def run_forward(
    project: Project,
    output: Path | None,
    threads: int | None = None,
    progress: Stages = silent,
    figures: Sequence[str] = (),
) -> Outcome:
    output = output or project.path.with_name(f"{project.path.stem}-synthetics")
    source, (stations, recorded) = forward_source(project), forward_inputs(project)
    groups = [(at, project.processing(i), media(project, i)) for i, at in enumerate(stations)]
    statics, outputs = geodesy.statics(project, source.fault), Outputs(project, threads)
    options: dict[str, Any] = {"threads": threads, "progress": progress}
    options |= {"tolerance": project.settings.greens.tolerance, "libraries": project.libraries()}
    forward_cost(project, source, groups, recorded, statics)  # refuses a job that is too large
    require_replaceable(output, project.inputs)
    with place(project.path):
        fit = compare(source, list(recorded.values()), **options) if recorded else None
        predicted = [forward(source, at, how, **medium, **options) for at, how, medium in groups]
        statics.compute(thread_count(threads))
    progress("Report", 0.0)
    with staged(output) as folder, saving(folder / "figures", figures):
        (folder / "project.toml").write_text(project.text, encoding="utf-8")
        for number, synthetics in enumerate(predicted, 1):
            location = f"{number:02}" if len(predicted) > 1 else ""
            with errors_postponed():
                write_synthetics(folder / "waveforms", project, synthetics, location)
        if fit:
            numbers = list(recorded)
            fit = replace(fit, traces=tuple(replace(t, group=numbers[t.group]) for t in fit.traces))
        alone = [synthetics for i, synthetics in enumerate(predicted) if i not in recorded]
        entries = outputs.write(
            folder, source, fit, statics.fits(source), statics.warnings, synthetics=alone
        )
        written = write_summary(folder, "forward", entries)
    return Outcome(output, written)
