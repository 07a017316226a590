"""What all figures share: their colours and size, and how they are saved."""

import base64
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH = 10.0  # inches: the width of the page
INK = "#1c2430"  # for what was observed, and for text
FAINT = "#7b8594"
ACCENT = "#c2410c"  # for what was predicted or chosen
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "color": "white",
    "markeredgecolor": INK,
    "clip_on": False,
    "zorder": 5,
}
SHADE: dict[str, Any] = {"color": ACCENT, "alpha": 0.1, "linewidth": 0}  # for an interval

_FILE_DPI = 300
_PAGE_DPI = 150  # of the rasterised parts of an embedded figure
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_SAVING: ContextVar[tuple[Path, Sequence[str]]] = ContextVar("saving")


@contextmanager
def house_style() -> Iterator[None]:
    """Use Matplotlib's defaults with a few changes, whatever the user's own settings are.

    It serves as a decorator too, but not of a generator, which would run outside it.
    """
    changes = {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "ruptinv",
        "text.parse_math": False,
    }
    with matplotlib.style.context(["default", "tableau-colorblind10", changes]):
        yield


@contextmanager
def saving(folder: Path, kinds: Sequence[str]) -> Iterator[None]:
    """Keep the figures of the pages written meanwhile in `folder`, as files of each kind."""
    token = _SAVING.set((folder, kinds))
    try:
        yield
    finally:
        _SAVING.reset(token)


def _free_path(folder: Path, name: str, kind: str) -> Path:
    """Return the first of name.kind, name_2.kind and so on that does not exist."""
    stem = re.sub(r"\W+", "_", name.lower())
    path = folder / f"{stem}.{kind}"
    number = 1
    while path.exists():
        number += 1
        path = folder / f"{stem}_{number}.{kind}"
    return path


def data_url(figure: Figure, name: str) -> str:
    """Turn a figure into an image that a page can embed. Within `saving`, keep it under `name`."""
    folder, kinds = _SAVING.get((Path(), ()))
    for kind in kinds:
        folder.mkdir(exist_ok=True)
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # TrueType, so that text can be edited
            figure.savefig(_free_path(folder, name, kind), dpi=_FILE_DPI, bbox_inches="tight")
    buffer = io.BytesIO()
    no_metadata = dict.fromkeys(["Date", "Creator", "Type"])
    figure.savefig(buffer, format="svg", dpi=_PAGE_DPI, metadata=no_metadata)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def wide_panel() -> tuple[Figure, Axes]:
    """Make a figure with one wide, low panel."""
    figure = Figure((WIDTH, 2.8))
    return figure, figure.add_axes((0.08, 0.18, 0.84, 0.76))


def power_of_ten(largest: float) -> tuple[float, str]:
    """Choose a unit for an axis that reaches `largest`, and return it with its name, as 10¹⁸."""
    exponent = math.floor(math.log10(largest))
    return 10.0**exponent, "10" + str(exponent).translate(_SUPERSCRIPTS)
