"""What the terminal shows of a spontaneous rupture."""

from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import figure_rows, tabulated

_LABELS = {
    "moment_nm": "Moment (N m)",
    "mw": "Mw",
    "broken_percent": "Broken (%)",
    "slip_correlation": "Slip correlation",
}


def dynamic_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return the size of the rupture, and how it ended."""
    return tabulated(figure_rows(summary, _LABELS) | {"Rupture": summary["outcome"]})
