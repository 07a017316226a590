"""The commands that bring files in and hand them on."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ruptinv.cli.console import (
    one_message,
    print_lines,
    print_result,
    print_warnings,
    progress_bars,
)
from ruptinv.cli.options import Figures, Output, figure_kinds, flag
from ruptinv.jobs.terminal import tabulated

app = typer.Typer()


Layers = Annotated[Path | None, flag("FILE", "A velocity model, for the rigidity.")]


@app.command()
def fetch(
    service: Annotated[str, flag("URL", "An FDSN service, or a data centre's name in ObsPy.")],
    event_id: Annotated[str | None, flag("ID", "The event's identifier there.")] = None,
    time: Annotated[
        str | None, flag("UTC", "Or the largest event within a minute of this.")
    ] = None,
    event_service: Annotated[str | None, flag("URL", "Another service for the event.")] = None,
    radius_km: Annotated[float, flag("KM", "Around the epicentre.")] = 100,
    channels: Annotated[str, flag("CODES", "With wildcards, such as HN?,HH?.")] = "HN?",
    before_s: Annotated[float, flag("S", "Before the origin time.")] = 60,
    after_s: Annotated[float, flag("S", "After the origin time.")] = 240,
    timeout_s: Annotated[float, flag("S", "For each request.")] = 60,
    output: Annotated[Path, flag("DIR", "The folder to fill.")] = Path("fetched"),
) -> None:
    """Download an event, its records and their responses.

    Run it again to get what a failure left out.
    """
    with one_message():
        from ruptinv.jobs.fetch.fdsn import ServiceError
        from ruptinv.jobs.fetch.job import Query, run_fetch

        query = Query(
            service=service,
            event_service=event_service or service,
            event_id=event_id,
            time=time,
            radius=1e3 * radius_km,
            channels=channels,
            before=before_s,
            after=after_s,
        )
        try:
            with progress_bars() as progress:
                failures = run_fetch(
                    query, output, timeout_s, lambda line: print_lines([line]), progress
                )
        except ServiceError as error:
            failures = [str(error)]
    if failures:
        print(
            f"Error: {'; '.join(failures)}: run the same command again to resume", file=sys.stderr
        )
        raise typer.Exit(1)


@app.command()
def convert(
    source: Annotated[Path, typer.Argument(help="A file, or a result folder.")],
    target: Annotated[Path, typer.Argument(help="The new file; a folder for SAC.")],
    to: Annotated[str | None, flag("FORMAT", "By default the target's suffix.")] = None,
    given: Annotated[
        str | None, flag("FORMAT", "Of a velocity model, if in doubt.", "--from")
    ] = None,
    model: Layers = None,
    velocity_km_s: Annotated[float | None, flag("V", "For a rupture with no times.")] = None,
    rise_time_s: Annotated[float | None, flag("S", "For a rupture with no rise times.")] = None,
    response: Annotated[list[Path] | None, flag("FILE", "To remove from records.")] = None,
) -> None:
    """Convert a model, a record, an event or a result.

    Ruptures go to fsp, srf, srf1, cmtsolution, geojson or csv; velocity models to csv, fk, model96,
    axitra, bbp, wisp or nd; records to mseed or sac; events to quakeml or cmtsolution; and
    StationXML to csv.
    """
    with one_message():
        from ruptinv.jobs.convert.job import Conversion, run_convert

        velocity = None if velocity_km_s is None else 1e3 * velocity_km_s
        conversion = Conversion(
            source=source,
            target=target,
            given=given,
            wanted=to,
            model=model,
            velocity=velocity,
            rise_time=rise_time_s,
            responses=response or (),
        )
        print_warnings(run_convert(conversion))
        print(f"Wrote {target}")


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(help="A result folder, or .fsp, .param or SRF.")],
    second: Annotated[Path, typer.Argument(help="Another; it is laid on the first's fault.")],
    output: Output = None,
    model: Layers = None,
    figures: Figures = "",
) -> None:
    """Set two slip models side by side.

    Results go to the folder comparison, unless --output names another.
    """
    with one_message():
        from ruptinv.jobs.compare.job import run_compare

        outcome = run_compare(
            (first, second), output or Path("comparison"), model, figure_kinds(figures)
        )
        print_result(outcome, _comparison_lines(outcome.summary))


def _comparison_lines(summary: dict[str, Any]) -> list[str]:
    moments = [f"{moment:.3g} N m" if moment else "not given" for moment in summary["moments_nm"]]
    correlation = summary["slip_correlation"]
    rows = {
        "Slip correlation": "none" if correlation is None else str(round(correlation, 3)),
        "Moments": " and ".join(moments),
        "Centroids": f"{summary['centroid_distance_km']:.2g} km apart",
    }
    return tabulated(rows)
