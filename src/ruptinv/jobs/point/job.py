"""What the command `point` does."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import Triangle
from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.processing import recorded_quantity
from ruptinv.data.records import aliases_of
from ruptinv.data.waveforms import Waveforms
from ruptinv.formats.result_folder import Outcome, require_replaceable, staged, write_summary
from ruptinv.greens.point_waves import path
from ruptinv.jobs.point.outputs import write_point
from ruptinv.jobs.point.page import PointStudy
from ruptinv.methods.point.directivity import Directivity, amplitude_ratios, directivity
from ruptinv.methods.point.inversion import PointProblem
from ruptinv.methods.point.result import PointSearch
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.subevents import Subevent, checked, fit_subevents
from ruptinv.methods.slip.geometry.hypocentres import HypocentreRanking, rank_hypocentres
from ruptinv.project.load import Project
from ruptinv.project.schema.point import Hypocentres, Point
from ruptinv.project.sources import asperity_of
from ruptinv.report.style import saving
from ruptinv.source.asperities import weighted_source
from ruptinv.source.fault import Fault, Segment
from ruptinv.source.rupture import Rupture

_FEWEST_STATIONS = 4  # for a direction of rupture


class PointJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None) -> None:
        settings, self._project = project.settings, project
        self._table, self._where = settings.point or Point(), f"{project.path}: [point]"
        table = self._table
        if not settings.waveforms:
            raise InputError(
                f"{project.path}: there are no records: add [[waveforms]]; or [[fault.segment]] to "
                f"invert"
            )
        self._groups = [project.waveforms(index) for index in range(len(settings.waveforms))]
        self._options: dict[str, Any] = {
            "libraries": project.libraries(),
            "threads": threads,
            "tolerance": settings.greens.tolerance,
        }
        own = {name: project.read_model(file) for name, file in table.station_models.items()}
        others = {name: project.read_model(name) for name in table.models}
        with place(self._where):
            search = PointSearch(
                depths=table.depths_km and 1e3 * np.array(table.depths_km),
                durations=table.durations_s,
                kind=table.kind, misfit=table.misfit, max_shift=table.max_shift_s,
                starts=table.starts,
                station_models=own, replicates=settings.uncertainty.replicates,
                seed=settings.uncertainty.seed,
            )  # fmt: skip
            self._subevents = [
                Subevent(1e3 * e.depth_km, e.duration_s, e.lags_s) for e in table.subevent
            ]
            if self._subevents:
                checked(self._subevents)
        with place(project.path):
            self.problem = PointProblem(
                project.hypocenter, project.model, self._groups, search, **self._options
            )
            self._others = {
                name: PointProblem(
                    project.hypocenter,
                    model,
                    self._groups,
                    replace(search, replicates=0),
                    **self._options,
                )
                for name, model in others.items()
            }
        self._directivity = self._ratios()

    def _ratios(self) -> Directivity | None:
        """At the stations that recorded both events, on the components that they share."""
        if not (table := self._table.aftershock):
            return None
        project, network, where = (
            self._project,
            self.problem.network,
            f"{self._project.path}: [point.aftershock]",
        )
        main = {(t.record.station.code, t.record.component): t.record for t in network.traces}
        small = {
            key: replace(record, station=main[key].station)
            for record in project.other_records(project.settings.waveforms[0], table, where)
            if (key := (record.station.code, record.component)) in main
        }
        quantity = recorded_quantity(self._groups[0].processing)
        window = 0.0, max(group.processing.window[1] for group in self._groups)
        with place(where):
            if not small:
                raise InputError("it has no station in common with the mainshock: check its files")
            faults = {}
            for key, record in small.items():
                try:
                    amplitude_ratios([record], window, table.quantity or quantity)
                except InputError as error:
                    faults[key] = error
            shared = sorted(small.keys() - faults.keys())
            if faults and len({code for code, _ in shared}) < _FEWEST_STATIONS:
                raise next(iter(faults.values()))
            project.note(*(f"the aftershock is used without {error}" for error in faults.values()))
            first = amplitude_ratios([main[key] for key in shared], window, quantity)
            moved = [small[key] for key in shared]
            project.note(*(f"of the aftershock, {note}" for each in moved for note in each.notes))
            second = amplitude_ratios(moved, window, table.quantity or quantity)
            azimuths = [path(project.hypocenter, station)[1] for station in first]
            return directivity(azimuths, [*first.values()], [*second.values()])

    def _by_model(self) -> list[Waveforms]:
        """The groups, cut up so that each part has one model."""
        parts = []
        for group, prepared in zip(self._groups, self.problem.network.prepared, strict=True):
            names: dict[Any, list[str]] = {}
            for trace in prepared.traces:
                model = self.problem.network.model_of(group, trace.record.station)
                names.setdefault(model, []).append(aliases_of(trace.record)[0])
            parts += [replace(group, model=model, include=own) for model, own in names.items()]
        return parts

    def _ranked(
        self, table: Hypocentres, source: PointSource, plane: tuple[float, float, float]
    ) -> HypocentreRanking:
        (strike, dip, rake), start = plane, source.hypocenter
        length, width = 1e3 * table.length_km, 1e3 * table.width_km
        down = min(width / 2, start.depth / max(np.sin(np.radians(dip)), 1e-6))
        segment = Segment.through(
            start, (length / 2, down), strike=strike, dip=dip, rake=rake, length=length,
            width=width,
            subfault=(length / 8, width / 8),
        )  # fmt: skip
        rupture = Rupture(velocity=1e3 * table.velocity_km_s, slip_rate=Triangle(table.rise_time_s))
        slip = weighted_source(
            Fault([segment], start), self._project.model, rupture, source.moment,
            asperities=[*map(asperity_of, table.asperity)],
        )  # fmt: skip
        positions = table.positions_km and 1e3 * np.array(table.positions_km)
        return rank_hypocentres(
            slip,
            self._by_model(),
            positions,
            max_station_delay=self._table.max_shift_s,
            **self._options,
        )

    def run(self, progress: Stages = silent) -> PointStudy:
        with place(self._project.path):
            result = self.problem.solve(progress)
            models = {name: problem.solve(progress) for name, problem in self._others.items()}
        own = {self._project.settings.model.file or "[model]": result} if models else {}
        with place(self._where):
            parts = (
                fit_subevents(result, self._subevents, **self._options) if self._subevents else None
            )
            table = self._table.hypocentres
            rankings = (
                [self._ranked(table, result.source, p) for p in result.source.planes]
                if table
                else []
            )
        return PointStudy(result, own | models, parts, rankings, self._directivity)


def run_point(
    project: Project,
    output: Path | None,
    threads: int | None = None,
    progress: Stages = silent,
    figures: Sequence[str] = (),
) -> Outcome:
    output = output or project.path.with_name(f"{project.path.stem}-point")
    job = PointJob(project, threads)
    require_replaceable(output, project.inputs)
    study = job.run(progress)
    progress("Report", 0.0)
    with staged(output) as folder, saving(folder / "figures", figures):
        (folder / "project.toml").write_text(project.text, encoding="utf-8")
        written = write_summary(folder, "point", write_point(folder, project, study))
    return Outcome(output, written)
