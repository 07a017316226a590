"""The example of the command `scenario`, which is only a project file."""

from ruptcore.internal.parallel import Stages
from ruptinv.jobs.scenario.job import ScenarioJob
from ruptinv.project.load import Project


def plan(project: Project, threads: int | None, progress: Stages) -> ScenarioJob:
    """Plan the job as the command would."""
    return ScenarioJob(project, threads)
