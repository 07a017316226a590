"""What the command `forward` does, and the reading of a project's groups of records."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ruptcore.internal.checks import place
from ruptcore.internal.parallel import Stages, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.check.finite_source import LightPlan, light_plan
from ruptinv.jobs.check.trace_list import trace_lines
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.estimates.geodetic import geodesy_cost, output_cost
from ruptinv.jobs.forward.group import GroupPlan
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.job import Entries, ProjectJob, Say
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.predict.forward import compare
from ruptinv.predict.records import Observations
from ruptinv.project import geodesy
from ruptinv.project.load import Project
from ruptinv.project.sources import forward_source
from ruptinv.project.start_times import timed_groups


def observe(project: Project, threads: int | None = None) -> Observations:
    """Read and screen every group of records."""
    indices = range(len(project.settings.waveforms))
    groups = list(timed_groups(project, indices, threads).values())
    with place(project.path):
        return Observations(project.fault, project.model, groups)


def forward_inputs(
    project: Project, threads: int | None = None
) -> tuple[list[list[Station]], dict[int, Waveforms]]:
    """Return the stations of each group, and by index the records of the groups that have any."""
    tables = project.settings.waveforms
    with_files = [index for index, table in enumerate(tables) if table.files]
    recorded = timed_groups(project, with_files, threads)
    stations = [
        _stations_of(recorded[index]) if index in recorded else project.stations(index)
        for index in range(len(tables))
    ]
    return stations, recorded


def _stations_of(group: Waveforms) -> list[Station]:
    """Return the stations that have a place and a record that is not excluded, each once."""
    chosen = [record.station for record in group.records if exclusion_of(group, record) is None]
    return [station for station in dict.fromkeys(chosen) if station.located]


@dataclass(frozen=True)
class Prediction:
    """The seismograms of each group, and their fit to the groups that have records."""

    synthetics: list[Synthetics]
    fit: Fit | None


class ForwardJob(ProjectJob[Prediction]):
    """The seismograms and offsets of the source of [forward]. `light` is given by `check`."""

    remedy = "use fewer stations, a shorter window or a lower band"

    def __init__(
        self, project: Project, threads: int | None = None, *, light: LightPlan | None = None
    ) -> None:
        super().__init__(project, threads)
        self.subject = f"{project.path}: the prediction"
        self._source = forward_source(project)
        stations, self._recorded = forward_inputs(project, threads)
        self._statics = light.statics if light else geodesy.statics(project, self._source.fault)
        self._outputs = light.outputs if light else Outputs(project, threads)
        self._libraries = project.libraries()
        self._groups = [
            GroupPlan(project, index, self._source, own, self._libraries)
            for index, own in enumerate(stations)
        ]

    @classmethod
    def for_check(cls, project: Project, threads: int | None, say: Say) -> Self:
        # If the project is an inversion too, its fault and its data have just been described.
        light = light_plan(project, threads, (lambda _: None) if project.inverts else say)
        job = cls(project, threads, light=light)
        if 0 < len(job._recorded) < len(job._groups):
            with place(project.path):
                groups = list(job._recorded.values())
                observations = Observations(job._source.fault, project.model, groups)
                for line in trace_lines(observations):
                    say(line)
                observations.require_usable()
        return job

    def lines(self) -> list[str]:
        stations = sum(len(group.stations) for group in self._groups)
        return [f"Source of Mw {self._source.magnitude:.2f}, for {stations} stations"]

    def warnings(self) -> list[str]:
        return list(self._statics.warnings)

    def estimate(self) -> Estimate:
        total = output_cost(self.project, len(self._source.fault))
        total += geodesy_cost(self.project, self._statics)
        for index, group in enumerate(self._groups):
            total += group.estimate(compared=index in self._recorded)
        largest = max((group.working_memory for group in self._groups), default=0.0)
        return total + Estimate(memory=largest)

    def run(self, progress: Stages, checkpoint: Path | None) -> Prediction:
        threads = thread_count(self.threads)
        with place(self.project.path):
            fit = self._fit(progress) if self._recorded else None
            synthetics = [group.compute(threads, progress) for group in self._groups]
            self._statics.compute(threads)
        return Prediction(synthetics, fit)

    def _fit(self, progress: Stages) -> Fit:
        """Compare the source with the records. Groups are counted as in the project."""
        fit = compare(
            self._source,
            list(self._recorded.values()),
            libraries=self._libraries,
            tolerance=self.project.settings.greens.tolerance,
            threads=self.threads,
            progress=progress,
        )
        indices = list(self._recorded)
        traces = tuple(replace(trace, group=indices[trace.group]) for trace in fit.traces)
        return replace(fit, traces=traces)

    def write(self, draft: Draft, result: Prediction) -> Entries:
        unrecorded = []
        for index, synthetics in enumerate(result.synthetics):
            location = f"{index + 1:02}" if len(result.synthetics) > 1 else ""
            with draft.errors_postponed():
                write_synthetics(draft.folder / "waveforms", self.project, synthetics, location)
            if index not in self._recorded:
                unrecorded.append(synthetics)
        return self._outputs.write(
            draft.folder,
            self._source,
            result.fit,
            self._statics.fits(self._source),
            self._statics.warnings,
            synthetics=unrecorded,
        )
