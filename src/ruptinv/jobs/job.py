"""What every job is: it is planned, estimated, run and written, in that order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from ruptcore.internal.parallel import Stages
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.estimates import Estimate
from ruptinv.project.load import Project
from ruptinv.report.page import Page

Result = TypeVar("Result")
Entries = dict[str, Any]  # of summary.json
Say = Callable[[str], None]  # shows the user a line at once


@dataclass(frozen=True, kw_only=True)
class Checkpointing:
    """That a job always saves its state as it goes, so that it can be resumed.

    Attributes
    ----------
    named : Path or None
        The file that the project names. Without one the runner chooses a file, and removes it once
        the result is safe.
    where : str
        The place in the project that would name it, for messages.
    suffix : str
        A file that the runner chooses is called FOLDER-SUFFIX, after the result folder.
    """

    named: Path | None
    where: str
    suffix: str


class Job(ABC, Generic[Result]):
    """One piece of work that leaves a result folder. `ruptinv.jobs.runner` takes it from there.

    Making a job plans it: that reads and checks all its input, but computes little. The job keeps
    the plan, and both `estimate` and `run` use it.

    Attributes
    ----------
    subject : str
        How the refusal of an oversized job starts.
    remedy : str or None
        How that refusal ends. None says that `run` refuses oversized work by itself, before it
        computes; the runner then makes no estimate.
    inputs : sequence of Path
        The files that were read, which the result must not replace.
    project_text : str or None
        What the result keeps as project.toml.
    checkpointing : Checkpointing or None
        Set by a job that always saves its state.
    """

    subject: str = "the job"
    remedy: str | None = "ask for less"
    inputs: Sequence[Path] = ()
    project_text: str | None = None
    checkpointing: Checkpointing | None = None

    def lines(self) -> list[str]:
        """Return what `check` says of the plan."""
        return []

    def warnings(self) -> Sequence[str]:
        """Return the doubts that the plan raises, for `check`. The project's notes are apart."""
        return []

    @abstractmethod
    def estimate(self) -> Estimate:
        """Return the time and memory that the job will take."""

    @abstractmethod
    def run(self, progress: Stages, checkpoint: Path | None) -> Result:
        """Compute the result. The only file that this may write is `checkpoint`."""

    @abstractmethod
    def write(self, draft: Draft, result: Result) -> Entries:
        """Write the tables and exports, and return the entries of the summary."""

    def page(self, result: Result, entries: Entries) -> Page | None:
        """Return the report, if the job has one. If this fails, the rest is kept."""
        return None


class ProjectJob(Job[Result]):
    """A job that a project file describes.

    Parameters
    ----------
    project : Project
        From `ruptinv.jobs.table.load_project`.
    threads : int, optional
        By default one a processor.
    """

    def __init__(self, project: Project, threads: int | None = None) -> None:
        self.project = project
        self.threads = threads
        self.inputs = project.inputs  # the list itself, which grows as the job reads its files
        self.project_text = project.text

    @classmethod
    def for_check(cls, project: Project, threads: int | None, say: Say) -> Self:
        """Plan the job for `check`, which will not run it.

        Override this to leave out costly parts of the plan, or to `say` something before a step
        that may fail: the list of traces, say, explains why none of them can be used.
        """
        return cls(project, threads)
