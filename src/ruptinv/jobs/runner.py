"""Running a job that computes and writes in one go."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.checkpoint_files import require_outside
from ruptinv.formats.result_folder import Outcome, require_replaceable, staged, write_summary
from ruptinv.jobs.examples import unpack
from ruptinv.project.load import Project
from ruptinv.report.style import saving

# By table: its command, and the module and name of its job.
JOBS = {
    "site": ("egf", "egf.site_job", "SiteJob"),
    "egf": ("egf", "egf.job", "EgfJob"),
    "moment_rate": ("moment-rate", "moment_rate.job", "RateJob"),
    "dynamic": ("dynamic", "dynamic.job", "DynamicJob"),
    "refit": ("scenario", "scenario.job", "RefitJob"),
    "scenario": ("scenario", "scenario.job", "ScenarioJob"),
}


class Job(Protocol):
    def write(self, folder: Path, progress: Stages, **known: Any) -> dict[str, Any]: ...


def job_for(project: Project, command: str) -> Callable[..., Job]:
    """That of the command's first table in the project; or else of its last, to complain."""
    tables = [table for table, (own, *_) in JOBS.items() if own == command]
    _, module, name = JOBS[next((t for t in tables if getattr(project.settings, t)), tables[-1])]
    return getattr(import_module(f"ruptinv.jobs.{module}"), name)


def run_job(
    command: str,
    project: Project,
    output: Path | None,
    threads: int | None = None,
    progress: Stages = silent,
    figures: Sequence[str] = (),
    **options: Any,
) -> Outcome:
    output = output or project.path.with_name(f"{project.path.stem}-{command}")
    if checkpoint := options.get("checkpoint"):
        require_outside(checkpoint, output)
    job = job_for(project, command)(project, threads, **options)
    require_replaceable(output, project.inputs)
    with staged(output) as folder, saving(folder / "figures", figures):
        (folder / "project.toml").write_text(project.text, encoding="utf-8")
        written = write_summary(folder, command, job.write(folder, progress))
    return Outcome(output, written)


def run_example(command: str, output: Path, threads: int | None, progress: Stages) -> Outcome:
    """One that is only a project file, named after its command."""
    with staged(output) as folder:
        project = Project(unpack(command, folder), faultless=True)
        entries = job_for(project, command)(project, threads).write(folder, progress)
        written = write_summary(folder, "example", entries)
    return Outcome(output, written)
