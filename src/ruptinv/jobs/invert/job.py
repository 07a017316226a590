"""What the command `invert` does."""

from pathlib import Path
from typing import Self

from ruptcore.internal.checks import place
from ruptcore.internal.parallel import Stages, thread_count
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.check.finite_source import LightPlan, light_plan
from ruptinv.jobs.check.trace_list import trace_lines
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.invert import settings
from ruptinv.jobs.invert.estimate import inversion_cost
from ruptinv.jobs.invert.stages import planned
from ruptinv.jobs.job import Checkpointing, Entries, ProjectJob, Say
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.methods.slip.evidence.stage import EvidenceInversion
from ruptinv.methods.slip.linear.stage import LinearInversion
from ruptinv.methods.slip.sampling.resuming import Checkpoint
from ruptinv.methods.slip.sampling.stage import Sampling
from ruptinv.methods.slip.search import second_opinion
from ruptinv.methods.slip.search.plan import SearchPlan
from ruptinv.methods.slip.study import Study
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.records import Records
from ruptinv.project.geodesy import geodetic_data
from ruptinv.project.load import Project
from ruptinv.project.start_times import records_of
from ruptinv.report.page import Page
from ruptinv.source.slip_model import SlipModel


def _size_of(stage: LinearInversion | EvidenceInversion) -> str:
    data = stage.problem.data
    if not data.timed:
        values = round(data.independent_samples)
        return f"{len(stage.unknowns):,} static unknowns, {values:,} independent values"
    samples = sum(sum(each.series_lengths) for each in data)
    return (
        f"{len(stage.unknowns):,} unknowns, {samples:,} samples, rupture velocities to try: "
        f"{len(stage.ruptures)}"
    )


class InvertJob(ProjectJob[Study]):
    """The slip that fits a project's data, by whichever methods it asks for.

    Parameters
    ----------
    project, threads
        As for every `ProjectJob`.
    truth : SlipModel, optional
        The source of a synthetic test, which the page shows beside the result.
    records : Records, optional
        The project's, if they have been read.
    light : LightPlan, optional
        From `check`. Its data are planned in the place of the project's.
    """

    remedy = "use larger subfaults or fewer data"

    def __init__(
        self,
        project: Project,
        threads: int | None = None,
        *,
        truth: SlipModel | None = None,
        records: Records | None = None,
        light: LightPlan | None = None,
    ) -> None:
        super().__init__(project, threads)
        self.subject = f"{project.path}: the inversion"
        self.truth = truth
        if records is None and project.settings.waveforms:
            records = records_of(project, threads)
        geodetic = light.geodetic if light else geodetic_data(project)
        data = DataSets([records, *geodetic] if records else geodetic)
        self._plan = planned(project, data, thread_count(threads))
        self._outputs = light.outputs if light else Outputs(project, threads)
        self._checks_settings = (
            project.settings.review.second_opinion and not project.settings.search
        )
        last = self._plan.stages[-1]
        self._sampling = last if isinstance(last, Sampling) else None
        if self._sampling and (table := project.settings.sampling):
            self.remedy = "use fewer chains or draws, or larger subfaults"
            self.checkpointing = Checkpointing(
                named=project.path.parent / table.checkpoint if table.checkpoint else None,
                where=f"{project.path}: [sampling]",
                suffix="chains.npz",
            )

    @classmethod
    def for_check(cls, project: Project, threads: int | None, say: Say) -> Self:
        light = light_plan(project, threads, say)
        records = None
        if project.settings.waveforms:
            records = records_of(project, threads)
            for line in trace_lines(records.screened):
                say(line)
        return cls(project, threads, records=records, light=light)

    def lines(self) -> list[str]:
        stages = self._plan.stages
        titles = ", then ".join(stage.title for stage in stages)
        sizes = [
            _size_of(stage)
            for stage in stages
            if isinstance(stage, LinearInversion | EvidenceInversion)
        ]
        if isinstance(self._plan, SearchPlan):
            titles = f"the search, then {titles}"
        return [f"Stages: {titles}", *sizes]

    def warnings(self) -> list[str]:
        timed = self._plan.problem.data.timed
        if isinstance(self._plan, SearchPlan):  # which settles the fault and the front first
            return self._plan.warnings
        unseen = [each for data in timed for each in data.if_unseen(self.project.slowest_rupture)]
        return self._plan.warnings + unseen

    def estimate(self) -> Estimate:
        return inversion_cost(self.project, self._plan)

    def run(self, progress: Stages, checkpoint: Path | None) -> Study:
        if self._sampling and checkpoint:
            self._sampling.checkpoint = Checkpoint(checkpoint)
        with place(self.project.path):
            reviewed = self._plan.run(progress=progress)
            if self._checks_settings and second_opinion.is_wanted(reviewed):
                reviewed = second_opinion.second_opinion(reviewed, progress)
        if self._sampling:
            return Study(reviewed, bootstrap=None, model_error=self._sampling.model_error)
        bootstrap = settings.bootstrap(self.project)
        return Study(reviewed, bootstrap, bootstrap.model_error if bootstrap else 0.0)

    def write(self, draft: Draft, result: Study) -> Entries:
        return self._outputs.write_study(draft, result, self.truth)

    def page(self, result: Study, entries: Entries) -> Page:
        return self._outputs.page()
