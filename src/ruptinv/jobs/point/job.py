"""What the command `point` does."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import LayeredModel, Triangle
from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages
from ruptinv.data.records import aliases_of
from ruptinv.data.waveforms import Waveforms
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.check.trace_list import trace_lines
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.jobs.point.aftershock import directivity_from_aftershock
from ruptinv.jobs.point.outputs import write_point
from ruptinv.jobs.point.page import PointStudy, point_page
from ruptinv.jobs.point.schema import Hypocentres, Point
from ruptinv.methods.point.inversion import PointProblem
from ruptinv.methods.point.result import PointSearch
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.subevents import Subevent, checked, fit_subevents
from ruptinv.methods.slip.geometry.hypocentres import HypocentreRanking, rank_hypocentres
from ruptinv.project.load import Project
from ruptinv.project.sources import asperity_of
from ruptinv.report.page import Page
from ruptinv.source.asperities import weighted_source
from ruptinv.source.fault import Fault, Segment
from ruptinv.source.rupture import Rupture

_SUBFAULTS_A_SIDE = 8  # of the fault on which hypocentres are tried
_LEAST_SINE = 1e-6  # of a dip, so that a flat plane has a depth to divide


class PointJob(ProjectJob[PointStudy]):
    """A point source, and the further studies of [point]. `truth` is that of a synthetic test."""

    remedy = "try fewer depths, durations or models, or a lower band"

    def __init__(
        self, project: Project, threads: int | None = None, *, truth: PointSource | None = None
    ) -> None:
        super().__init__(project, threads)
        self.truth = truth
        self._where = f"{project.path}: [point]"
        self.subject = f"{self._where}: the search"
        self._table = table = project.table("point", Point) or Point()
        settings = project.settings
        if not settings.waveforms:
            raise InputError(
                f"{project.path}: there are no records: add [[waveforms]]; or [[fault.segment]] to "
                "invert"
            )
        self._groups = [project.waveforms(index) for index in range(len(settings.waveforms))]
        greens = project.greens()
        self._options: dict[str, Any] = {
            "libraries": greens.libraries,
            "threads": threads,
            "tolerance": greens.tolerance,
        }
        search = self._search()
        other_models = {name: project.read_model(name) for name in table.models}
        with place(self._where):
            self._subevents = [
                Subevent(1e3 * each.depth_km, each.duration_s, each.lags_s)
                for each in table.subevent
            ]
            if self._subevents:
                checked(self._subevents)

        self._problem = self._problem_in(project.model, search)
        self._other_problems = {
            name: self._problem_in(model, replace(search, replicates=0))
            for name, model in other_models.items()
        }
        self._directivity = None
        if table.aftershock:
            records = [trace.record for trace in self._problem.network.traces]
            self._directivity = directivity_from_aftershock(
                project, table.aftershock, self._groups, records
            )

    def _search(self) -> PointSearch:
        table = self._table
        uncertainty = self.project.settings.uncertainty
        station_models = {
            station: self.project.read_model(name) for station, name in table.station_models.items()
        }
        with place(self._where):
            return PointSearch(
                depths=None if table.depths_km is None else 1e3 * np.array(table.depths_km),
                durations=table.durations_s,
                kind=table.kind,
                misfit=table.misfit,
                max_shift=table.max_shift_s,
                starts=table.starts,
                station_models=station_models,
                replicates=uncertainty.replicates,
                seed=uncertainty.seed,
            )

    def _problem_in(self, model: LayeredModel, search: PointSearch) -> PointProblem:
        with place(self.project.path):
            return PointProblem(
                self.project.hypocenter, model, self._groups, search, **self._options
            )

    def lines(self) -> list[str]:
        heading = f"{self.project.title}: a point source at {len(self._problem.depths)} depths"
        return [heading, *trace_lines(self._problem.network)]

    def warnings(self) -> list[str]:
        return list(self._problem.network.warnings)

    def estimate(self) -> Estimate:
        # The search is repeated for each model. Each further study costs about as much as one.
        searches = 1 + len(self._table.models)
        if self._table.subevent:
            searches += 1
        if self._table.hypocentres:
            searches += 2  # one for each nodal plane
        return Estimate(shared=searches * self._problem.seconds, memory=self._problem.memory)

    def run(self, progress: Stages, checkpoint: Path | None) -> PointStudy:
        with place(self.project.path):
            result = self._problem.solve(progress)
            by_model = {name: each.solve(progress) for name, each in self._other_problems.items()}
        if by_model:
            by_model = {self.project.settings.model.file or "[model]": result} | by_model

        subevents = None
        rankings = []
        with place(self._where):
            if self._subevents:
                subevents = fit_subevents(result, self._subevents, **self._options)
            if table := self._table.hypocentres:
                source = result.source
                rankings = [self._ranked(table, source, plane) for plane in source.planes]
        return PointStudy(
            result=result,
            models=by_model,
            subevents=subevents,
            rankings=rankings,
            directivity=self._directivity,
        )

    def _ranked(
        self, table: Hypocentres, source: PointSource, plane: tuple[float, float, float]
    ) -> HypocentreRanking:
        """Rank the starts of a rupture on one nodal plane, centred on the source if it can be."""
        strike, dip, rake = plane
        centroid = source.hypocenter
        length = 1e3 * table.length_km
        width = 1e3 * table.width_km
        to_surface = centroid.depth / max(np.sin(np.radians(dip)), _LEAST_SINE)
        segment = Segment.through(
            centroid,
            (length / 2, min(width / 2, to_surface)),
            strike=strike,
            dip=dip,
            rake=rake,
            length=length,
            width=width,
            subfault=(length / _SUBFAULTS_A_SIDE, width / _SUBFAULTS_A_SIDE),
        )
        rupture = Rupture(velocity=1e3 * table.velocity_km_s, slip_rate=Triangle(table.rise_time_s))
        slip = weighted_source(
            Fault([segment], centroid),
            self.project.model,
            rupture,
            source.moment,
            asperities=[asperity_of(asperity) for asperity in table.asperity],
        )
        positions = None if table.positions_km is None else 1e3 * np.array(table.positions_km)
        return rank_hypocentres(
            slip,
            self._groups_by_model(),
            positions,
            max_station_delay=self._table.max_shift_s,
            **self._options,
        )

    def _groups_by_model(self) -> list[Waveforms]:
        """Return the groups, cut up so that each part has one velocity model."""
        network = self._problem.network
        parts = []
        for group, prepared in zip(self._groups, network.prepared, strict=True):
            names_by_model: dict[Any, list[str]] = {}
            for trace in prepared.traces:
                model = network.model_of(group, trace.record.station)
                names_by_model.setdefault(model, []).append(aliases_of(trace.record)[0])
            for model, names in names_by_model.items():
                parts.append(replace(group, model=model, include=names))
        return parts

    def write(self, draft: Draft, result: PointStudy) -> Entries:
        return write_point(draft.folder, self.project, result)

    def page(self, result: PointStudy, entries: Entries) -> Page:
        project = self.project
        return point_page(project.title, project.text, result, entries["warnings"], self.truth)
