"""The example of the command `scenario`."""

from pathlib import Path

from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.result_folder import Outcome
from ruptinv.jobs.runner import run_example


def run(output: Path, threads: int | None = None, progress: Stages = silent) -> Outcome:
    return run_example("scenario", output, threads, progress)
