"""The commands dynamic and scenario."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ruptinv.cli.options import Data, Figures, Output, ProjectFile, Threads
from ruptinv.cli.sources import print_figures, run_command

app = typer.Typer()
_SIZE = {"moment_nm": "Moment (N m)", "mw": "Mw"}


def print_dynamic(folder: Path, summary: dict[str, Any]) -> None:
    names = _SIZE | {"broken_percent": "Broken (%)", "slip_correlation": "Slip correlation"}
    print_figures(folder, summary, names, {"Rupture": summary["outcome"]})


def print_scenario(folder: Path, summary: dict[str, Any]) -> None:
    more = {name: f"{value:.3f}" for name, value in summary.get("relations", {}).items()}
    if "valid_band_hz" in summary:
        more["Valid band"] = "{:g} to {:.2g} Hz".format(*summary["valid_band_hz"])
    print_figures(folder, summary, _SIZE | {"realisations": "Realisations"}, more)


@app.command()
def dynamic(
    project: ProjectFile,
    data: Data = None,
    output: Output = None,
    threads: Threads = None,
    figures: Figures = "",
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the run here, or resume it from here.")
    ] = None,
) -> None:
    """Let a fault break by itself, from stress and friction or from a slip model.

    Results go to PROJECT-dynamic, beside the project file, unless --output names another.
    """
    run_command(
        "dynamic", print_dynamic, project, data, output, threads, figures, checkpoint=checkpoint
    )


@app.command()
def scenario(
    project: ProjectFile,
    data: Data = None,
    output: Output = None,
    threads: Threads = None,
    figures: Figures = "",
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Compute the motion on this dask scheduler."),
    ] = None,
) -> None:
    """Make scenario earthquakes and their ground motion, or refit their relations.

    Results go to PROJECT-scenario, beside the project file, unless --output names another.
    """
    run_command(
        "scenario", print_scenario, project, data, output, threads, figures, scheduler=scheduler
    )
