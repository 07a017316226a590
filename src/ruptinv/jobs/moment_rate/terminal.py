"""What the terminal shows of a moment rate."""

from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import figure_rows, tabulated, verdict_rows

_LABELS = {"moment_nm": "Moment (N m)", "sustained_stress_drop_mpa": "Stress drop (MPa)"}


def rate_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return the moment, the stress drop, the times of nucleation and how far to trust them."""
    rows = figure_rows(summary, _LABELS)
    moment = summary["moment_nm"]
    unreached = "never"
    if summary.get("moment_is_lower_bound"):
        rows[_LABELS["moment_nm"]] = f"at least {moment:.4g}: only a lower bound"
        unreached = "not within the window"
    if moment is not None:
        for level, time in zip(summary["thresholds_mpa"], summary["nucleation_s"], strict=True):
            rows[f"To reach {level:g} MPa"] = unreached if time is None else f"{time:.3f} s"
    if summary["stations_used"] > 1:
        lowest, highest = summary["moment_range_nm"]
        rows["Stations' moments"] = f"{lowest:.3g} to {highest:.3g} N m"
    used = len(summary["traces_used"])
    rows["Traces used"] = f"{used} of {used + len(summary['rejected'])}"
    return tabulated(rows | verdict_rows(summary))
