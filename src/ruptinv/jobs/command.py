"""How a command that runs a project describes itself.

The command line, `check` and `example` are made from these descriptions. Code is named in them as
"module:name" and imported only when it is needed, so that `ruptinv --help` stays quick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ruptinv.jobs.job import ProjectJob
    from ruptinv.project.load import Project


@dataclass(frozen=True, kw_only=True)
class OwnTable:
    """A table of the project file that only one command reads.

    Attributes
    ----------
    name : str
        Its heading, without the brackets.
    schema : str
        The `Table` class that holds its keys, as "module:name".
    job : str, optional
        The class of the job that it calls for, if that is not the command's usual one.
    """

    name: str
    schema: str
    job: str | None = None


@dataclass(frozen=True, kw_only=True)
class Option:
    """A flag that only one command takes.

    Its value goes to the job's constructor under the same name, and is None if the flag is not
    given. An option named "checkpoint" goes to the runner instead.
    """

    name: str
    type: type
    metavar: str
    help: str


@dataclass(frozen=True, kw_only=True)
class Example:
    """A built-in example, which needs no data.

    Attributes
    ----------
    name : str
        What follows `ruptinv example`.
    package : str
        The package that holds its project.toml, its tables in CSV, and a function
        ``plan(project, threads, progress)`` that writes any test records and returns the job.
    """

    name: str
    package: str


@dataclass(frozen=True, kw_only=True)
class Command:
    """A command that takes a project file and leaves a result folder.

    Attributes
    ----------
    name : str
        What follows `ruptinv`.
    help : str
        The text of its ``--help``.
    job : str
        The class of its job, as "module:name".
    terminal : str
        The function ``(folder, summary) -> lines`` that puts a result in words, as "module:name".
    tables : tuple of OwnTable
        The tables of the project file that are its own.
    implied_by : callable, optional
        Whether a project that holds none of `tables` is meant for this command all the same.
    folder_suffix : str, optional
        Results go to PROJECT-SUFFIX by default. Without one, the suffix is the command's name.
    needs_fault : bool
        Whether a project with no fault, or with no data for it, is refused on loading.
    saves_figures : bool
        Whether it takes ``--figures``.
    options : tuple of Option
        Its further flags.
    example : Example, optional
        Its built-in example.
    """

    name: str
    help: str
    job: str
    terminal: str
    tables: tuple[OwnTable, ...] = ()
    implied_by: Callable[["Project"], bool] | None = None
    folder_suffix: str | None = None
    needs_fault: bool = False
    saves_figures: bool = True
    options: tuple[Option, ...] = ()
    example: Example | None = None

    def is_described_by(self, project: "Project") -> bool:
        """Return whether the project is meant for this command, so that `check` should plan it."""
        if any(table.name in project.command_tables for table in self.tables):
            return True
        return self.implied_by is not None and self.implied_by(project)

    def job_class(self, project: "Project") -> type["ProjectJob[Any]"]:
        """Import the job that the project's tables call for; or else the usual one."""
        for table in self.tables:
            if table.job and table.name in project.command_tables:
                return resolve_name(table.job)
        return resolve_name(self.job)

    def default_folder(self, project_file: Path) -> Path:
        """Return the folder beside the project file to which results go without ``--output``."""
        return project_file.with_name(f"{project_file.stem}-{self.folder_suffix or self.name}")

    def result_lines(self, folder: Path, summary: dict[str, Any]) -> list[str]:
        """Return what the terminal shows of a result."""
        return resolve_name(self.terminal)(folder, summary)
