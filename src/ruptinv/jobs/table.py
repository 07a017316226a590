"""The table of the commands that run a project. To add one, add its folder here."""

from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from ruptinv.jobs.command import Command

if TYPE_CHECKING:
    from ruptinv.project.load import Project
    from ruptinv.project.schema import Settings

# Each has a COMMAND. This is the order of --help, of the examples and of `check`.
FOLDERS = [
    "ruptinv.jobs.invert",
    "ruptinv.jobs.forward",
    "ruptinv.jobs.calibrate",
    "ruptinv.jobs.point",
    "ruptinv.jobs.egf",
    "ruptinv.jobs.moment_rate",
    "ruptinv.jobs.dynamic",
    "ruptinv.jobs.scenario",
]


def commands() -> dict[str, Command]:
    """Return the commands by name."""
    found = [import_module(folder).COMMAND for folder in FOLDERS]
    return {command.name: command for command in found}


def examples() -> dict[str, Command]:
    """Return the commands that have an example, by the example's name."""
    return {command.example.name: command for command in commands().values() if command.example}


def complete_schema() -> type["Settings"]:
    """Return the schema of a whole project file: the common tables, and those of every command."""
    from ruptinv.project.schema import with_command_tables

    tables = [table for command in commands().values() for table in command.tables]
    return with_command_tables(tuple((table.name, resolve_name(table.schema)) for table in tables))


def load_project(path: Path, data: Path | None = None, *, faultless: bool = False) -> "Project":
    """Read a project file as `Project` does, with every command's tables and no unknown one."""
    from ruptinv.project.load import Project

    return Project(path, data, faultless=faultless, schema=complete_schema())
