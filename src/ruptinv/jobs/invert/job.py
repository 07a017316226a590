"""What the command `invert` does. Its stages are planned and run by `stages`."""

from pathlib import Path
from typing import Self

from ruptcore.internal.parallel import Stages
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.check.finite_source import LightPlan, light_plan
from ruptinv.jobs.check.trace_list import trace_lines
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.forward.job import observe
from ruptinv.jobs.invert.checking import stage_lines, stage_warnings
from ruptinv.jobs.invert.estimate import inversion_cost
from ruptinv.jobs.invert.stages import InversionJob, planned
from ruptinv.jobs.invert.static import SamplingJob, StaticJob
from ruptinv.jobs.job import Checkpointing, Entries, ProjectJob, Say
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.methods.slip.sampling.resuming import Checkpoint
from ruptinv.methods.slip.study import Study
from ruptinv.predict.records import Observations
from ruptinv.project.load import Project
from ruptinv.source.slip_model import SlipModel


class InvertJob(ProjectJob[Study]):
    """The slip that fits a project's data, by whichever methods it asks for.

    Parameters
    ----------
    project, threads
        As for every `ProjectJob`.
    truth : SlipModel, optional
        The source of a synthetic test, which the page shows beside the result.
    observations : Observations, optional
        The project's records, if they have been read.
    light : LightPlan, optional
        From `check`. It is planned in the place of the project, whose cost is still the one given.
    """

    remedy = "use larger subfaults or fewer data"

    def __init__(
        self,
        project: Project,
        threads: int | None = None,
        *,
        truth: SlipModel | None = None,
        observations: Observations | None = None,
        light: LightPlan | None = None,
    ) -> None:
        super().__init__(project, threads)
        self.subject = f"{project.path}: the inversion"
        self.truth = truth
        if observations is None and project.settings.waveforms:
            observations = observe(project, threads)
        self._observations = observations
        self._stages: InversionJob | StaticJob | SamplingJob = planned(
            light.project if light else project, threads, observations
        )
        self._outputs = light.outputs if light else Outputs(project, threads)
        if table := project.settings.sampling:
            self.checkpointing = Checkpointing(
                named=project.path.parent / table.checkpoint if table.checkpoint else None,
                where=f"{project.path}: [sampling]",
                suffix="chains.npz",
            )

    @classmethod
    def for_check(cls, project: Project, threads: int | None, say: Say) -> Self:
        light = light_plan(project, threads, say)
        observations = None
        if project.settings.waveforms:
            observations = observe(project, threads)
            for line in trace_lines(observations):
                say(line)
        return cls(project, threads, observations=observations, light=light)

    def lines(self) -> list[str]:
        return stage_lines(self._stages, self._observations)

    def warnings(self) -> list[str]:
        return stage_warnings(self._stages, self._observations)

    def estimate(self) -> Estimate:
        return inversion_cost(self.project, self._stages)

    def run(self, progress: Stages, checkpoint: Path | None) -> Study:
        if isinstance(self._stages, SamplingJob):
            return self._stages.run(progress, Checkpoint(checkpoint) if checkpoint else None)
        return self._stages.run(progress)

    def write(self, draft: Draft, result: Study) -> Entries:
        return self._outputs.write_study(draft.folder, result, self.truth)
