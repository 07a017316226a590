"""What the command `check` does: it plans every job that a project describes, and runs none."""

from collections.abc import Iterable
from pathlib import Path

from ruptcore.internal.parallel import thread_count
from ruptinv.formats.result_folder import Destination
from ruptinv.jobs.job import Say
from ruptinv.jobs.runner import feasible_estimate, named_checkpoint
from ruptinv.jobs.table import commands, load_project


def check_project(
    path: Path, *, data: Path | None, output: Path | None, threads: int | None, say: Say
) -> None:
    """Say what each job would do and cost, and raise the first thing that would stop one."""
    if output:
        Destination(output)  # refuses a folder that cannot take a result
    project = load_project(path, data, faultless=True)
    warned: set[str] = set()

    def warn(texts: Iterable[str]) -> None:
        for text in texts:
            if text not in warned:
                warned.add(text)
                say(f"Warning: {text}")

    for command in commands().values():
        if not command.is_described_by(project):
            continue
        job = command.job_class(project).for_check(project, threads, say)
        named_checkpoint(job, output or command.default_folder(path))
        for line in job.lines():
            say(line)
        warn(job.warnings())
        say(feasible_estimate(job).line(command.name, thread_count(threads)))
    warn(project.notes)

    if warned:
        say("Nothing is wrong that stops a job, but read the warnings.")
    else:
        say("Nothing is wrong.")
