"""What all figures share."""

import base64
import io
import itertools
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
INK, FAINT, ACCENT = "#1c2430", "#7b8594", "#c2410c"
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "color": "white",
    "mec": INK,
    "clip_on": False,
    "zorder": 5,
}
_SAVING: ContextVar[tuple[Path, Sequence[str]]] = ContextVar("saving")


@contextmanager
def house_style() -> Iterator[None]:
    """Matplotlib's defaults, whatever the user's own, with a few changes."""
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
    """Meanwhile, also keep every figure of a page as a file of each kind."""
    token = _SAVING.set((folder, kinds))
    try:
        yield
    finally:
        _SAVING.reset(token)


def data_url(figure: Figure, name: str) -> str:
    """The figure as an image that a page can embed."""
    folder, kinds = _SAVING.get((Path(), ()))
    stem = re.sub(r"\W+", "_", name.lower())
    for kind in kinds:
        folder.mkdir(exist_ok=True)
        paths = (folder / f"{stem}{f'_{n}' * (n > 1)}.{kind}" for n in itertools.count(1))
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            figure.savefig(next(p for p in paths if not p.exists()), dpi=300, bbox_inches="tight")
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator", "Type"])
    )
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def plot() -> tuple[Figure, Axes]:
    """One wide, low panel."""
    figure = Figure((WIDTH, 2.8))
    return figure, figure.add_axes((0.08, 0.18, 0.84, 0.76))


def power_of_ten(largest: float) -> tuple[float, str]:
    """A unit for an axis, and its name."""
    exponent = math.floor(math.log10(largest))
    return 10.0**exponent, "10" + str(exponent).translate(
        str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
    )
