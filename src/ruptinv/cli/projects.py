"""The commands that are made from the table: one for each of its lines, `example` and `check`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ruptinv.cli.console import one_message, print_result, progress_bars
from ruptinv.cli.options import Data, Figures, Output, ProjectFile, Threads, figure_kinds
from ruptinv.jobs.command import Command
from ruptinv.jobs.table import commands, examples, load_project


def add_project_commands(app: typer.Typer) -> None:
    """Add `example`, `check` and every command of the table."""
    app.command("example")(_example_function())
    app.command("check")(_check)
    for command in commands().values():
        app.command(command.name, help=command.help)(_command_function(command))


def _example_function() -> Callable[..., None]:
    """Return the function of `example`, whose help lists the examples that there are."""
    names = list(examples())
    listed = f"{', '.join(names[:-1])} or {names[-1]}."

    def example(
        name: Annotated[str, typer.Argument(help=listed)] = names[0],
        output: Output = None,
        threads: Threads = None,
    ) -> None:
        """Run a synthetic test and leave a project to edit.

        It needs no data. The folder is NAME-example unless --output names another.
        """
        with one_message():
            from ruptcore.internal.checks import one_of
            from ruptinv.jobs.runner import run_example

            command = examples()[one_of("the example", name, names)]
            assert command.example
            with progress_bars() as progress:
                outcome = run_example(command.example, output, threads=threads, progress=progress)
            print_result(outcome, command.result_lines(outcome.folder, outcome.summary))

    return example


def _check(
    project: ProjectFile, data: Data = None, output: Output = None, threads: Threads = None
) -> None:
    """Validate a project and list its traces.

    It estimates time and memory, and writes nothing. With --output, it also checks that folder.
    """
    with one_message():
        from ruptinv.jobs.check.findings import check_project

        check_project(project, data=data, output=output, threads=threads, say=print)


def _command_function(command: Command) -> Callable[..., None]:
    """Return the function that typer calls for a command of the table."""

    def run(
        project: Path,
        data: Path | None,
        output: Path | None,
        threads: int | None,
        figures: str = "",
        **options: Any,
    ) -> None:
        with one_message():
            from ruptinv.jobs.runner import run_project

            loaded = load_project(project, data, faultless=not command.needs_fault)
            kinds = figure_kinds(figures)
            with progress_bars() as progress:
                outcome = run_project(
                    command,
                    loaded,
                    output,
                    threads=threads,
                    progress=progress,
                    figures=kinds,
                    **options,
                )
            print_result(outcome, command.result_lines(outcome.folder, outcome.summary))

    # Typer makes a command's flags from its function's signature.
    parameters = _parameters(command)
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameters(command: Command) -> list[inspect.Parameter]:
    """Return the argument and the flags of a command, in the order of its help."""

    def parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(name, kind, annotation=annotation, default=default)

    parameters = [
        parameter("project", ProjectFile, default=inspect.Parameter.empty),
        parameter("data", Data),
        parameter("output", Output),
        parameter("threads", Threads),
    ]
    if command.saves_figures:
        parameters.append(parameter("figures", Figures, default=""))
    for option in command.options:
        flag = typer.Option(metavar=option.metavar, help=option.help)
        parameters.append(parameter(option.name, Annotated[option.type | None, flag]))
    return parameters
