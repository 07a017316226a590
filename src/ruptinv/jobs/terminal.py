"""Pieces of the lines that commands print of their summaries."""

import math
from collections.abc import Sequence
from typing import Any

LABEL_WIDTH = 20  # characters


def tabulated(rows: dict[str, str]) -> list[str]:
    """Return a line for each label and its text, with the texts under one another."""
    return [f"{label:{LABEL_WIDTH}}{text}" for label, text in rows.items()]


def interval(ends: Sequence[float] | None) -> str:
    """Return the words that follow a figure to give its 90 % interval, if it has one."""
    # Equal ends mean that the figure was held, or that nothing was searched.
    if not ends or math.isclose(ends[0], ends[1], rel_tol=1e-6):
        return ""
    low, high = ends
    return f"; 90 %: {low:.3g} to {high:.3g}"


def figure_rows(summary: dict[str, Any], labels: dict[str, str]) -> dict[str, str]:
    """Return a row for each key of `labels` that has a value, with its interval and any truth."""
    rows = {}
    for key, label in labels.items():
        value = summary.get(key)
        if value is None:
            continue
        rows[label] = f"{value:.4g}" + interval(summary.get("intervals", {}).get(key))
        if key in summary.get("truth", ()):
            rows[label] += f"; true: {summary['truth'][key]:.4g}"
    return rows


def verdict_rows(summary: dict[str, Any]) -> dict[str, str]:
    """Return a row for a result that is flagged, and none for one that is not."""
    if not summary.get("flags"):
        return {}
    label = "NOT AN ANSWER" if summary["verdict"] == "failed" else "DOUBTFUL"
    return {label: f"see the warnings on: {', '.join(summary['flags'])}"}
