"""What all figures share."""

import base64
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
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
    with matplotlib.style.context(["default", changes]):
        yield


def data_url(figure: Figure) -> str:
    """The figure as an image that a page can embed."""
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
