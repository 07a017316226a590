"""The one way in which a job is run and its result is kept.

A job only plans, computes and writes its own files. All else happens here, alike for every command.
"""

import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import place
from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.checkpoint_files import require_outside
from ruptinv.formats.result_folder import Destination, Draft, Outcome, write_summary
from ruptinv.jobs.command import Command, Example
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, Job, Result
from ruptinv.jobs.table import load_project
from ruptinv.project.load import Project
from ruptinv.report.page import write_page
from ruptinv.report.style import saving

_PROJECT_FILE = "project.toml"
_EXAMPLE_FILES = ".toml", ".csv"


def run_project(
    command: Command,
    project: Project,
    output: Path | None = None,
    *,
    threads: int | None = None,
    progress: Stages = silent,
    figures: Sequence[str] = (),
    checkpoint: Path | None = None,
    **options: Any,
) -> Outcome:
    """Plan the job that a command does with a project, and run it.

    Parameters
    ----------
    command : Command
        From the table of commands.
    project : Project
        From `load_project`.
    output : Path, optional
        The result folder; by default the command's own, beside the project file.
    threads : int, optional
        By default one a processor.
    progress, figures, checkpoint
        As for `run_job`.
    **options
        The values of the command's own flags.
    """
    output = output or command.default_folder(project.path)
    if checkpoint:
        require_outside(checkpoint, output)
    job = command.job_class(project)(project, threads, **options)
    return run_job(
        job,
        command.name,
        output,
        progress=progress,
        figures=figures,
        checkpoint=checkpoint,
        spare_folder=project.path.parent,
    )


def run_job(
    job: Job[Any],
    name: str,
    output: Path,
    *,
    progress: Stages = silent,
    figures: Sequence[str] = (),
    checkpoint: Path | None = None,
    spare_folder: Path = Path(),
) -> Outcome:
    """Run a planned job and keep its result. All that can be refused is refused before the work.

    Parameters
    ----------
    job : Job
        It need not come from a project.
    name : str
        The command, for the summary.
    output : Path
        The result folder.
    progress : callable
        Called with the name of a stage and the fraction of it that is done.
    figures : sequence of str
        The kinds of file, such as "png", in which the page's figures are also saved.
    checkpoint : Path, optional
        A file that the user names for the job's state. It outlasts the job.
    spare_folder : Path
        Where a checkpoint that is not named goes, if it cannot go beside `output`.
    """
    if job.remedy is not None:
        feasible_estimate(job)
    destination = Destination(output, job.inputs)
    named = checkpoint or named_checkpoint(job, output)
    unnamed = None
    if job.checkpointing and not named:
        unnamed = _unnamed_checkpoint(job.checkpointing.suffix, output, spare_folder)

    result = job.run(progress, named or unnamed)

    progress("Report", 0.0)
    with destination.staged() as draft:
        summary = _write(job, result, draft, name, figures)
    if unnamed:
        with suppress(OSError):
            unnamed.unlink()
    return destination.outcome(summary)


def run_example(
    example: Example,
    output: Path | None = None,
    *,
    threads: int | None = None,
    progress: Stages = silent,
) -> Outcome:
    """Run an example, and leave its project, its records and its results in one folder."""
    destination = Destination(output or Path(f"{example.name}-example"))
    with destination.staged() as draft:
        project = load_project(unpack(example, draft.folder), faultless=True)
        job = import_module(example.package).plan(project, threads, progress)
        result = job.run(progress, None)
        progress("Report", 0.0)
        summary = _write(job, result, draft, "example", figures=())
    return destination.outcome(summary)


def unpack(example: Example, folder: Path) -> Path:
    """Copy an example's project file and tables into a folder, and return the former's path."""
    for file in files(example.package).iterdir():
        if file.name.endswith(_EXAMPLE_FILES):
            (folder / file.name).write_bytes(file.read_bytes())
    return folder / _PROJECT_FILE


def feasible_estimate(job: Job[Any]) -> Estimate:
    """Return a job's estimate, or refuse the job if it is beyond this machine."""
    estimate = job.estimate()
    estimate.require_feasible(job.subject, job.remedy or "ask for less")
    return estimate


def named_checkpoint(job: Job[Any], output: Path) -> Path | None:
    """Return the checkpoint that a job's project names, unless the result would replace it."""
    if job.checkpointing is None or job.checkpointing.named is None:
        return None
    with place(job.checkpointing.where):
        require_outside(job.checkpointing.named, output)
    return job.checkpointing.named


def _unnamed_checkpoint(suffix: str, output: Path, spare_folder: Path) -> Path:
    """Choose a file that the same command will find again, if the job is cut off."""
    target = output.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    name = f"{target.name}-{suffix}"
    for folder in (target.parent, spare_folder):
        if os.access(folder, os.W_OK):
            return folder / name
    return Path(tempfile.gettempdir(), name)


def _write(
    job: Job[Result], result: Result, draft: Draft, name: str, figures: Sequence[str]
) -> Entries:
    """Fill a folder with a result, and return its summary."""
    folder = draft.folder
    if job.project_text is not None:
        (folder / _PROJECT_FILE).write_text(job.project_text, encoding="utf-8")
    with saving(folder / "figures", figures):
        entries = job.write(draft, result)
        with draft.errors_postponed():
            if page := job.page(result, entries):
                write_page(folder / "report.html", page)
    return write_summary(folder, name, entries)
