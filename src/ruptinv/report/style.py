"""What all figures share."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure

WIDTH = 10.0  # inches: the width of the page
INK, FAINT, ACCENT = "#1c2430", "#7b8594", "#c2410c"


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
