"""The command. Heavy imports wait until they are needed, so that --help is quick."""

import io
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ruptinv.cli import files, greens, point, scenarios, sources
from ruptinv.cli.console import one_message, print_ranking, print_result, progress_bars
from ruptinv.cli.options import Data, Figures, Output, ProjectFile, Threads, figure_kinds
from ruptinv.version import __version__

app = typer.Typer(
    help="Earthquake rupture models from near-source seismograms. Try: ruptinv example",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_EXAMPLES = {
    "landers": print_result,
    "sierra-madre": point.print_point,
    "egf": sources.print_egf,
    "moment-rate": sources.print_rate,
    "dynamic": scenarios.print_dynamic,
    "scenario": scenarios.print_scenario,
}
app.add_typer(point.app)
app.add_typer(sources.app)
app.add_typer(scenarios.app)
app.add_typer(files.app)
app.add_typer(greens.app, name="greens")


def _version(wanted: bool) -> None:
    if wanted:
        print(f"ruptinv {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def example(
    name: Annotated[
        str, typer.Argument(help="landers, sierra-madre, egf, moment-rate, dynamic or scenario.")
    ] = "landers",
    output: Output = None,
    threads: Threads = None,
) -> None:
    """Run a synthetic test and leave a project to edit.

    It needs no data. The folder is NAME-example unless --output names another.
    """
    with one_message():
        from ruptcore.internal.checks import one_of

        module = one_of("the example", name, _EXAMPLES).replace("-", "_")
        run = import_module(f"ruptinv.jobs.examples.{module}").run
        with progress_bars() as progress:
            outcome = run(output or Path(f"{name}-example"), threads, progress)
        _EXAMPLES[name](outcome.folder, outcome.summary)


@app.command()
def check(
    project: ProjectFile, data: Data = None, output: Output = None, threads: Threads = None
) -> None:
    """Validate a project and list its traces.

    It estimates time and memory, and writes nothing. With --output, it also checks that folder.
    """
    with one_message():
        from ruptinv.formats.result_folder import require_replaceable
        from ruptinv.jobs.check.findings import findings
        from ruptinv.jobs.invert.job import checkpoint_of, default_output
        from ruptinv.project.load import Project

        if output:
            require_replaceable(output)
        loaded = Project(project, data, faultless=True)
        if loaded.settings.sampling and loaded.settings.sampling.checkpoint:
            checkpoint_of(loaded, output or default_output(loaded))
        for line in findings(loaded, threads):
            print(line)


@app.command()
def invert(
    project: ProjectFile,
    data: Data = None,
    output: Output = None,
    threads: Threads = None,
    figures: Figures = "",
) -> None:
    """Find the slip that fits the records and offsets.

    Results go to PROJECT-results, beside the project file, unless --output names another folder.
    """
    with one_message():
        from ruptinv.jobs.invert.job import run_invert
        from ruptinv.project.load import Project

        with progress_bars() as progress:
            outcome = run_invert(
                Project(project, data), output, threads, progress, figure_kinds(figures)
            )
        print_result(outcome.folder, outcome.summary)


@app.command()
def forward(
    project: ProjectFile,
    data: Data = None,
    output: Output = None,
    threads: Threads = None,
    figures: Figures = "",
) -> None:
    """Compute seismograms from a given slip.

    Results go to PROJECT-synthetics, beside the project file, unless --output names another folder.
    """
    with one_message():
        from ruptinv.jobs.forward.job import run_forward
        from ruptinv.project.load import Project

        with progress_bars() as progress:
            outcome = run_forward(
                Project(project, data), output, threads, progress, figure_kinds(figures)
            )
        print_result(outcome.folder, outcome.summary)


@app.command()
def calibrate(
    project: ProjectFile, data: Data = None, output: Output = None, threads: Threads = None
) -> None:
    """Rank velocity models and bands on aftershocks.

    It also writes the covariance of the errors, for an inversion to use. Results go to
    PROJECT-calibration, beside the project file, unless --output names another folder.
    """
    with one_message():
        from ruptinv.jobs.calibrate.job import run_calibrate
        from ruptinv.project.load import Project

        with progress_bars() as progress:
            outcome = run_calibrate(Project(project, data), output, threads, progress)
        print_ranking(outcome.folder, outcome.summary)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="ruptinv")
