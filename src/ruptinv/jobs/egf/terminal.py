"""What the terminal shows of second moments, or of site responses."""

import textwrap
from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import LABEL_WIDTH, figure_rows, tabulated, verdict_rows

_LABELS = {
    "length_m": "Length (m)",
    "width_m": "Width (m)",
    "duration_s": "Duration (s)",
    "centroid_velocity_km_s": "Centroid (km/s)",
    "directivity_ratio": "Directivity ratio",
    "rupture_azimuth_deg": "Towards (degrees)",
    "stress_drop_mpa": "Stress drop (MPa)",
    "durations_used": "Durations used",
}
_TEXT_WIDTH = 80  # characters


def egf_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return the rupture's dimensions and how far to trust them; or each site's verdict."""
    rows = figure_rows(summary, _LABELS)
    for name, site in summary.get("sites", {}).items():
        verdict = "works" if site["usable"] else "FAILS"
        rows[name] = f"residual {site['residual']:.2f}: {verdict}"
    if not summary.get("direction_resolved", True):
        azimuth = summary["rupture_azimuth_deg"]
        rows[_LABELS["rupture_azimuth_deg"]] = f"{azimuth:.0f}, but the centroid may be at rest"
    if "accuracy" in summary:
        new_line = "\n" + " " * LABEL_WIDTH
        rows["Accuracy"] = new_line.join(textwrap.wrap(summary["accuracy"], _TEXT_WIDTH))
    return tabulated(rows | verdict_rows(summary))
