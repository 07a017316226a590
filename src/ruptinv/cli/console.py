"""Talking to the terminal: progress, results and errors."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from ruptinv.jobs.terminal import tabulated
from ruptinv.notices import Notice

if TYPE_CHECKING:
    from ruptinv.formats.result_folder import Outcome

_SOLVER_FAILED = 1  # exit codes
_BAD_INPUT = 2
_INTERRUPTED = 130


def _notes(error: Exception) -> str:
    """Return the sentences that an error gained on its way, such as where the work is kept."""
    return "".join(f". {note}" for note in getattr(error, "__notes__", ()))


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print what a function of the library tells its caller as the command's own warnings are."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if category is UserWarning:
            print_warnings([str(message)])
        else:
            usual(message, category, *more, **named)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def one_message() -> Iterator[None]:
    """Turn what a user can put right into one line and exit code 2."""
    from ruptcore import InputError
    from ruptinv.solvers.nnls import SolverError

    try:
        with _plain_warnings():
            yield
    except KeyboardInterrupt:
        _stop("Stopped.", _INTERRUPTED)
    except BrokenPipeError:
        raise
    except InputError as error:
        _stop(f"Error: {error}{_notes(error)}", _BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        problem = f"{where}{error.strerror or error}: check the path and the disk"
        _stop(f"Error: {problem}{_notes(error)}", _BAD_INPUT)
    except MemoryError as error:
        problem = "out of memory: use larger subfaults or a lower band"
        _stop(f"Error: {problem}{_notes(error)}", _BAD_INPUT)
    except SolverError as error:
        _stop(f"Error: {error}{_notes(error)}", _SOLVER_FAILED)


def _stop(message: str, exit_code: int) -> NoReturn:
    print(message, file=sys.stderr)
    raise typer.Exit(exit_code) from None


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """Show a bar for each stage, on a terminal only."""
    from rich.console import Console
    from rich.progress import Progress, TaskID

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        stages: dict[str, TaskID] = {}

        def show(stage: str, fraction: float) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=1.0)
            bars.update(stages[stage], completed=fraction)

        yield show


def print_warnings(texts: Iterable[str]) -> None:
    """Print warnings to standard error."""
    for text in texts:
        print(f"Warning: {text}", file=sys.stderr)


def print_lines(lines: Iterable[str]) -> None:
    """Print the running commentary of `init` or `fetch`. Each `Notice` in it is a warning."""
    for line in lines:
        if isinstance(line, Notice):
            print_warnings([line])
        else:
            print(line)


def print_result(outcome: "Outcome", lines: Iterable[str]) -> None:
    """Print a result's warnings, the command's own lines on it, and where its report is."""
    summary = outcome.summary
    lines = list(lines)
    if "verdict_reasons" in summary:  # The verdict and its reasons come before all else.
        head = 1 + len(summary["verdict_reasons"])
        print(*lines[:head], sep="\n", flush=True)
        lines = lines[head:]
    print_warnings(summary.get("warnings", ()))
    if summary.get("synthetic"):
        print("Synthetic test: these are not real records.")
    report = tabulated({"Report": str(outcome.folder / "report.html")})
    print(*lines, *report, sep="\n")
