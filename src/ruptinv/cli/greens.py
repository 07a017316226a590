"""`ruptinv greens`: libraries of Green's functions."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ruptinv.cli.console import one_message, progress_bars
from ruptinv.cli.options import Data, ProjectFile, Threads

app = typer.Typer(
    help="Build, inspect and export libraries of Green's functions.", no_args_is_help=True
)

LibraryFolder = Annotated[Path, typer.Argument(metavar="LIBRARY", help="The library's folder.")]
Axis = Annotated[str | None, typer.Option(metavar="LIST", help="A,B,C or START:STOP:STEP.")]


@app.command()
def build(
    project: ProjectFile,
    data: Data = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default [greens] store, or PROJECT.zarr.")
    ] = None,
    group: Annotated[
        int, typer.Option(metavar="N", help="Use the model of this waveform group.")
    ] = 1,
    memory_gb: Annotated[float, typer.Option(metavar="GB", help="What one block may take.")] = 1.0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the blocks on this dask scheduler.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Build a library, or resume or repair one.

    PROJECT is a whole project, or a file with only [model] and [greens].
    """
    with one_message():
        from ruptinv.greens.build import build_library, cluster
        from ruptinv.jobs.greens.job import build_arguments, describe

        default, arguments = build_arguments(project, data, group)
        library = output or default
        with (
            cluster(scheduler) if scheduler else nullcontext() as executor,
            progress_bars() as bars,
        ):
            build_library(
                library,
                **arguments,
                memory=1e9 * memory_gb,
                executor=executor,
                threads=threads,
                progress=partial(bars, "Green's functions"),
            )
        print(*describe(library, False, lambda _: None), sep="\n")


@app.command()
def info(
    library: LibraryFolder,
    quick: Annotated[bool, typer.Option("--quick", help="Do not read the checksums.")] = False,
) -> None:
    """Describe a library, and verify that it is whole."""
    with one_message():
        from ruptinv.jobs.greens.job import describe

        with progress_bars() as bars:
            for line in describe(library, not quick, partial(bars, "Checksums")):
                print(line)


def _metres(name: str, text: str | None) -> Any:
    """Return in m the values of a flag that is given in km, as A,B,C or START:STOP:STEP."""
    from ruptcore import InputError
    from ruptinv.project.schema.common import evenly

    if text is None:
        return None
    try:
        if ":" in text:
            return evenly(*(1e3 * float(number) for number in text.split(":")))
        return [1e3 * float(number) for number in text.split(",")]
    except (ValueError, TypeError):
        raise InputError(f"{name} is {text!r}: give 5,10,20 or START:STOP:STEP, in km") from None


@app.command()
def export(
    library: LibraryFolder,
    format: Annotated[str, typer.Option(metavar="NAME", help="pyrocko, fk or herrmann.")],
    output: Annotated[Path, typer.Option(metavar="DIR", help="New, empty, or an earlier export.")],
    depths_km: Axis = None,
    distances_km: Axis = None,
    max_frequency_hz: Annotated[
        float | None, typer.Option(metavar="HZ", help="A lower band.")
    ] = None,
    stations: Annotated[
        Path | None, typer.Option(metavar="CSV", help="For herrmann: name files by these stations.")
    ] = None,
    epicenter: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="Goes with --stations.")
    ] = None,
) -> None:
    """Write a library for Pyrocko, for programs that read fk's files, or for mttime."""
    with one_message():
        from ruptcore import InputError
        from ruptinv.formats.exports import write_export
        from ruptinv.greens.library import Library
        from ruptinv.jobs.greens.job import station_distances

        distances = _metres("--distances-km", distances_km)
        if stations and epicenter and distances is None:
            distances = station_distances(stations, *epicenter)
        elif stations or epicenter:
            raise InputError("give --stations with --epicenter, and without --distances-km")
        with progress_bars() as bars:
            folder = write_export(
                Library(library),
                format,
                output,
                depths=_metres("--depths-km", depths_km),
                distances=distances,
                max_frequency=max_frequency_hz,
                progress=partial(bars, "Export"),
            )
        print(f"Wrote {folder}")
