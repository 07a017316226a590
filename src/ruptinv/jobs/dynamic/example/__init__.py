"""The example of the command `dynamic`, which is only a project file."""

from ruptcore.internal.parallel import Stages
from ruptinv.jobs.dynamic.job import DynamicJob
from ruptinv.project.load import Project


def plan(project: Project, threads: int | None, progress: Stages) -> DynamicJob:
    """Plan the job as the command would."""
    return DynamicJob(project, threads)
