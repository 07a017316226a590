"""What the terminal shows of scenarios, or of refitted relations."""

from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import figure_rows, tabulated

_LABELS = {"moment_nm": "Moment (N m)", "mw": "Mw", "realisations": "Realisations"}


def scenario_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return the size of the sources and the band in which they hold; or the new relations."""
    rows = figure_rows(summary, _LABELS)
    for name, value in summary.get("relations", {}).items():
        rows[name] = f"{value:.3f}"
    if "valid_band_hz" in summary:
        low, high = summary["valid_band_hz"]
        rows["Valid band"] = f"{low:g} to {high:.2g} Hz"
    return tabulated(rows)
