"""Pages: each is one file that needs no network."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ruptinv.report.style import data_url
from ruptinv.version import __version__


@dataclass
class Section:
    """A heading, a paragraph, figures with captions, and a table whose first row is its head."""

    title: str
    text: str = ""
    table: Sequence[Sequence[str]] = ()
    figures: list[tuple[str, str]] = field(default_factory=list)

    def add(self, figure: Figure, caption: str) -> "Section":
        self.figures.append((data_url(figure, self.title), caption))
        return self


def render(path: Path, template: str, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    html = environment.get_template(template).render(version=__version__, **values)
    path.write_text(html, encoding="utf-8")
