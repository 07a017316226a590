"""The command line. Heavy imports wait until they are needed, so that --help is quick."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from ruptinv.cli import files, greens, unattended
from ruptinv.cli.projects import add_project_commands
from ruptinv.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ruptinv {__version__}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def make_app() -> typer.Typer:
    """Assemble the command line from the table of commands, and those that take no project."""
    made = typer.Typer(
        help="Earthquake rupture models from near-source seismograms. Try: ruptinv example",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    made.callback()(_common_options)
    made.add_typer(unattended.app)
    add_project_commands(made)
    made.add_typer(files.app)
    made.add_typer(greens.app, name="greens")
    return made


app = make_app()


def main() -> None:
    """Run the command `ruptinv`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports and figures make many objects that last. Searching those for cycles again and again,
    # and once more at the end, would take a tenth of a short job.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    app(prog_name="ruptinv")
