"""The commands that choose the settings themselves: `init` and `auto`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruptinv.cli.console import one_message, print_lines, print_result, progress_bars
from ruptinv.cli.options import Figures, Threads, figure_kinds, flag

if TYPE_CHECKING:
    from ruptinv.jobs.init import Request

app = typer.Typer()
Command = Callable[..., None]


def _request(
    event: Annotated[Path, typer.Argument(help="QuakeML, CMTSOLUTION, NDK, or a result of point.")],
    records: Annotated[
        Path | None, typer.Argument(help="A folder of records, and any responses.")
    ] = None,
    output: Annotated[Path, flag("FILE", "The project file to write.")] = Path("project.toml"),
    model: Annotated[Path | None, flag("FILE", "The region's velocity model.")] = None,
    stations: Annotated[Path | None, flag("FILE", "Coordinates, if the records lack them.")] = None,
    quantity: Annotated[
        str | None, flag("NAME", "What the records hold, if they do not say.")
    ] = None,
    gnss: Annotated[list[Path] | None, flag("FILE", "A table of static offsets.")] = None,
    insar: Annotated[
        list[Path] | None, flag("FILE", "A table of an interferogram's points.")
    ] = None,
    fault: Annotated[
        Path | None, flag("FILE", "Segments to hold: TOML, or a rupture model.")
    ] = None,
    prefilter: Annotated[
        tuple[float, float] | None,
        flag("LOW HIGH", "In Hz, a filter that the records carry; 0 for no corner."),
    ] = None,
    zero_phase: Annotated[
        bool, typer.Option("--zero-phase", help="That filter ran both ways.")
    ] = False,
    select: Annotated[str | None, flag("TEXT", "Part of one event's time or name.")] = None,
    mechanism: Annotated[
        tuple[float, float, float] | None, flag("STRIKE DIP RAKE", "In place of the event's.")
    ] = None,
    magnitude: Annotated[float | None, flag("MW", "In place of the event's.")] = None,
    delay_s: Annotated[float, flag("S", "From the origin time to the start of rupture.")] = 0.0,
) -> "Request":
    """Return the request for the arguments and flags that both commands take."""
    from ruptinv.jobs.init import Request

    return Request(
        event=event,
        records=records,
        output=output,
        model=model,
        stations=stations,
        quantity=quantity,
        select=select,
        mechanism=mechanism,
        magnitude=magnitude,
        delay=delay_s,
        gnss=gnss or (),
        insar=insar or (),
        fault=fault,
        prefilter=prefilter,
        zero_phase=zero_phase,
    )


def _with_shared_flags(command: Command) -> Command:
    """Put the parameters of `_request` in the place of a command's `**shared`."""
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "shared"]
    parameters = [*inspect.signature(_request).parameters.values(), *own]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


@app.command()
@_with_shared_flags
def auto(threads: Threads = None, figures: Figures = "", **shared: Any) -> None:
    """Find the rupture of an event from its data, with no settings.

    It is init and then invert. The project file is left beside the results, with every choice.
    """
    with one_message():
        from ruptinv.jobs.auto.job import run_auto
        from ruptinv.jobs.invert import COMMAND
        from ruptinv.jobs.terminal import tabulated

        request = _request(**shared)
        kinds = figure_kinds(figures)
        with progress_bars() as progress:
            outcome = run_auto(request, threads, progress, kinds)
        lines = COMMAND.result_lines(outcome.folder, outcome.summary)
        print_result(outcome, [*lines, *tabulated({"Project": str(request.output)})])


@app.command()
@_with_shared_flags
def init(threads: Threads = None, **shared: Any) -> None:
    """Write a project file for an event and its data.

    It chooses the band, the window and a first fault. Then run ruptinv invert on the file.
    """
    with one_message():
        from ruptinv.jobs.init import run_init

        request = _request(**shared)
        with progress_bars() as progress:
            lines = run_init(request, threads, progress)
        print_lines(lines)
