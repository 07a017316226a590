"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project file (TOML).")]
Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder that paths start from; by default the file's."),
]
Output = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The result folder: new, empty, or an earlier result."),
]
Threads = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="By default one a processor.")
]
Figures = Annotated[
    str, typer.Option(metavar="KINDS", help="Also save the report's figures: png, pdf or png,pdf.")
]


def figure_kinds(text: str) -> list[str]:
    """Return the kinds of file that --figures names, each once."""
    from ruptcore.internal.checks import one_of

    kinds = dict.fromkeys(text.lower().replace(",", " ").split())
    return [one_of("--figures", kind, ("png", "pdf", "svg")) for kind in kinds]


def flag(metavar: str, text: str, *names: str) -> Any:
    """Return an option with its help, and the word that stands for its value there."""
    return typer.Option(*names, metavar=metavar, help=text)
