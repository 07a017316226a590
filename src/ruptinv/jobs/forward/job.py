"""What the command `forward` does."""

from collections.abc import Sequence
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
from ruptinv.jobs.estimates import (
    FILTERING_SECONDS,
    SAC_SECONDS,
    Estimate,
    station_bytes,
    synthesis_seconds,
)
from ruptinv.jobs.estimates.geodetic import geodesy_cost, output_cost
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.job import Entries, ProjectJob, Say
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.forward import Prediction
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens
from ruptinv.project.geodesy import geodetic_data
from ruptinv.project.load import Project
from ruptinv.project.sources import forward_source
from ruptinv.project.start_times import timed_groups
from ruptinv.report.page import Page
from ruptinv.source.slip_model import SlipModel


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


def planned_group(
    project: Project, index: int, source: SlipModel, stations: Sequence[Station], greens: Greens
) -> Prediction:
    """Plan a source's seismograms at the stations of one group, as its table describes them."""
    processing = project.processing(index)
    table = project.settings.waveforms[index]
    small_event = project.small_event(table, project.group_place(index))
    model = project.group_model(index)
    with place(project.path):
        return Prediction(source, stations, processing, greens, model, small_event)


def _cost(group: Prediction) -> Estimate:
    """Return that of a group's seismograms, but for the memory of their Green's functions."""
    return Estimate(
        shared=synthesis_seconds(group.parts, 1),
        serial=(SAC_SECONDS + FILTERING_SECONDS) * len(group.stations),
        memory=2 * len(group.stations) * station_bytes(group.parts[0]),
    )


@dataclass(frozen=True)
class Predicted:
    """The seismograms of each group, and the fit to whatever data there are."""

    synthetics: list[Synthetics]
    fit: Fit | None
    geodesy: list[DataFit]


class ForwardJob(ProjectJob[Predicted]):
    """The seismograms and offsets of the source of [forward]. `light` is given by `check`."""

    remedy = "use fewer stations, a shorter window or a lower band"

    def __init__(
        self, project: Project, threads: int | None = None, *, light: LightPlan | None = None
    ) -> None:
        super().__init__(project, threads)
        self.subject = f"{project.path}: the prediction"
        self._source = source = forward_source(project)
        stations, recorded = forward_inputs(project, threads)
        self._geodetic = light.geodetic if light else geodetic_data(project, source.fault)
        self._outputs = light.outputs if light else Outputs(project, threads)
        greens = project.greens()
        self._groups = [
            planned_group(project, index, source, own, greens) for index, own in enumerate(stations)
        ]
        self._recorded = list(recorded)  # the indices of the groups that have records
        self._records = None
        if recorded:
            with place(project.path):
                self._records = Records(source.fault, source.model, [*recorded.values()], greens)

    @classmethod
    def for_check(cls, project: Project, threads: int | None, say: Say) -> Self:
        # If the project is an inversion too, its fault and its data have just been described.
        light = light_plan(project, threads, (lambda _: None) if project.inverts else say)
        job = cls(project, threads, light=light)
        if job._records and not project.inverts:
            for line in trace_lines(job._records.screened):
                say(line)
        return job

    def _planned_records(self) -> Records | None:
        """Plan the comparison, once. It is put off so that `check` can first list the traces."""
        if self._records and not self._records.parts:
            with place(self.project.path):
                self._records.plan(self._source.history.front.slowest, advance=0.0)
        return self._records

    def lines(self) -> list[str]:
        stations = sum(len(group.stations) for group in self._groups)
        return [f"Source of Mw {self._source.magnitude:.2f}, for {stations} stations"]

    def warnings(self) -> list[str]:
        return [warning for data in self._geodetic for warning in data.warnings]

    def estimate(self) -> Estimate:
        total = output_cost(self.project, len(self._source.fault))
        total += geodesy_cost(self.project, self._geodetic)
        for group in self._groups:
            total += _cost(group)
        # One part's Green's functions are held at a time; but those of a comparison all at once.
        held = [part.waves.memory for group in self._groups for part in group.parts]
        if records := self._planned_records():
            total += Estimate(shared=synthesis_seconds([p.synthesis for p in records.parts], 1))
            held.append(records.memory)
        return total + Estimate(memory=max(held, default=0.0))

    def _fit(self, threads: int, progress: Stages) -> Fit | None:
        """Compare the source with the records. Groups are counted as in the project."""
        records = self._planned_records()
        if not records:
            return None
        self._records = None  # so that their Green's functions are let go afterwards
        with place(self.project.path):
            records.compute(threads, progress)
            fit = records.fit(self._source, {})
        traces = tuple(replace(trace, group=self._recorded[trace.group]) for trace in fit.traces)
        return replace(fit, traces=traces)

    def run(self, progress: Stages, checkpoint: Path | None) -> Predicted:
        threads = thread_count(self.threads)
        fit = self._fit(threads, progress)
        geodesy = []
        with place(self.project.path):
            synthetics = [each.run([self._source], threads, progress)[0] for each in self._groups]
            for data in self._geodetic:
                data.compute(threads, progress)
                geodesy.append(data.fit(self._source, {}, data.weight or 1.0))
        return Predicted(synthetics, fit, [each for each in geodesy if isinstance(each, DataFit)])

    def write(self, draft: Draft, result: Predicted) -> Entries:
        unrecorded = []
        for index, synthetics in enumerate(result.synthetics):
            location = f"{index + 1:02}" if len(result.synthetics) > 1 else ""
            with draft.errors_postponed():
                write_synthetics(draft.folder / "waveforms", self.project, synthetics, location)
            if index not in self._recorded:
                unrecorded.append(synthetics)
        return self._outputs.write(
            draft,
            self._source,
            result.fit,
            result.geodesy,
            self.warnings(),
            synthetics=unrecorded,
        )

    def page(self, result: Predicted, entries: Entries) -> Page:
        return self._outputs.page()
