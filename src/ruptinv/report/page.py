"""What a page is made of, and the one function that writes it.

A command's page is a function from its results to a `Page`. It is decorated with
`@house_style()`, since Matplotlib reads its settings while a figure is being built.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ruptinv.report.style import data_url, house_style
from ruptinv.version import __version__


class Html(str):
    """Text that is written as it stands. All other text is escaped, so put no user's text here."""

    def __html__(self) -> str:
        return self


@dataclass(frozen=True)
class Headline:
    """One of the large numbers at the top of a page.

    Attributes
    ----------
    name : str
        What it is.
    value : str
        The number, with its unit.
    note : str
        Small print under it, such as its interval.
    """

    name: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure with its caption.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
        The drawing.
    caption : str
        What it shows.
    name : str
        What its file is named after if figures are saved; by default, its section's title.
    """

    figure: Figure
    caption: str
    name: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of text under a row of headings.

    Attributes
    ----------
    head : sequence of str
        The heading of each column.
    rows : sequence of sequence of str
        The cells, already formatted.
    align_left : bool
        For a table of words. Numbers are aligned to the right.
    """

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    align_left: bool = False


@dataclass(frozen=True)
class Section:
    """A heading, and under it a paragraph, pictures and tables, in that order."""

    title: str
    text: str = ""
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, kw_only=True)
class Page:
    """All that a report shows, from the top down. Empty parts are left out.

    Attributes
    ----------
    title : str
        The project's title.
    kind : str
        The kind of result, such as "Point source".
    verdict : str
        A sentence in bold, on how far the result can be trusted.
    reasons : sequence of str
        Listed under that.
    is_reliable : bool
        Whether the verdict is good news.
    warnings : sequence of str
        Each is shown in a box of its own.
    caveat : str
        A last box, for what is no fault but must not be missed, such as made-up data.
    headlines : sequence of Headline
        The main numbers.
    sections : sequence of Section
        The body of the page.
    settings : str
        The text of the project file.
    """

    title: str
    kind: str
    verdict: str = ""
    reasons: Sequence[str] = ()
    is_reliable: bool = False
    warnings: Sequence[str] = ()
    caveat: str = ""
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    settings: str = ""


def write_page(path: Path, page: Page) -> None:
    """Write a page as one HTML file that needs no network.

    Within `ruptinv.report.style.saving`, its figures are kept as files too.
    """
    with house_style():
        images = [
            [
                data_url(picture.figure, picture.name or section.title)
                for picture in section.pictures
            ]
            for section in page.sections
        ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ruptinv.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    template = environment.get_template("page.html.jinja")
    html = template.render(page=page, images=images, version=__version__)
    path.write_text(html, encoding="utf-8")
