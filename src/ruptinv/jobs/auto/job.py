"""From an event and its data to a result, with nothing chosen by hand."""

from collections.abc import Sequence

from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.result_folder import Destination, Outcome
from ruptinv.jobs.init import Request, run_init
from ruptinv.jobs.invert import COMMAND
from ruptinv.jobs.runner import run_project
from ruptinv.jobs.table import load_project
from ruptinv.notices import Notice


def run_auto(
    request: Request,
    threads: int | None = None,
    progress: Stages = silent,
    figures: Sequence[str] = (),
) -> Outcome:
    """Write the project file, and invert it as it was written."""
    Destination(COMMAND.default_folder(request.output), ())  # It refuses what would be lost.
    lines = run_init(request, threads, progress)
    project = load_project(request.output)
    project.note(
        *(line for line in lines if isinstance(line, Notice) and line.code == "draft_doubtful")
    )
    return run_project(COMMAND, project, threads=threads, progress=progress, figures=figures)
