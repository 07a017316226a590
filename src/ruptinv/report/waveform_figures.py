"""Seismograms, a row a station. All are drawn on one axes, which is many times quicker."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore.internal.checks import Floats
from ruptinv.report.labels import shortened
from ruptinv.report.style import ACCENT, INK, WIDTH

_ROW, _GAP = 0.55, 0.12  # inches; and the space between columns, in column widths


@dataclass(frozen=True)
class Curves:
    """One component at one station."""

    component: str
    time: Floats
    predicted: Floats
    observed: Floats | None = None
    variance_reduction: float | None = None


@dataclass(frozen=True)
class StationRow:
    name: str
    distance: float
    curves: Sequence[Curves]


def seismograms(
    rows: Sequence[StationRow], unit: str, label: str = "Time after the origin (s)"
) -> Figure:
    """Each station has its own scale, shared by its components."""
    everything = [curves for row in rows for curves in row.curves]
    start, end = min(c.time[0] for c in everything), max(c.time[-1] for c in everything)
    names = sorted({c.component for c in everything}, key=lambda c: ("ZNE".find(c) % 4, c))
    height = _ROW * len(rows) + 0.8
    figure = Figure((WIDTH, height))
    axes = figure.add_axes((0.1, 0.5 / height, 0.8, 1 - 0.8 / height))
    right = len(names) * (1 + _GAP) - _GAP

    def x(column: int, time: Floats) -> Floats:
        return column * (1 + _GAP) + (time - start) / ((end - start) or 1)

    lines: dict[str, list[Floats]] = {INK: [], ACCENT: []}
    for level, row in enumerate(rows):
        drawn = [
            (colour, c, values)
            for c in row.curves
            for colour, values in ((INK, c.observed), (ACCENT, c.predicted))
            if values is not None
        ]
        peak = max(np.abs(values).max() for *_, values in drawn)
        for colour, c, values in drawn:
            y = level - 0.48 * values / (peak or 1)
            lines[colour].append(np.column_stack([x(names.index(c.component), c.time), y]))
        for c in row.curves:
            if c.variance_reduction is not None:
                where = names.index(c.component) * (1 + _GAP) + 1, level - 0.28
                axes.text(
                    *where,
                    f"{round(max(c.variance_reduction, -999))} %",
                    color=INK,
                    alpha=0.7,
                    size=7.5,
                    ha="right",
                )
        axes.text(
            -0.03,
            level,
            f"{shortened(row.name)}\n{row.distance / 1e3:.3g} km",
            ha="right",
            va="center",
            size=8,
        )
        axes.text(right + 0.03, level, f"{peak:.2g} {unit}", va="center", size=8)
    for colour, curves in lines.items():
        axes.add_collection(LineCollection(curves, colors=colour, linewidths=0.9, clip_on=False))
    ticks = np.asarray(MaxNLocator(5).tick_values(start, end))
    ticks = ticks[(ticks >= start) & (ticks <= end)]
    if (
        len(ticks) > 2
        and np.ptp(ticks) > 0.9 * (end - start)
        and len(f"{ticks[-1]:g}{ticks[0]:g}") > 5
    ):
        ticks = ticks[:-1]  # it would meet the next column's first
    for column, name in enumerate(names):
        title = {"Z": "Up", "N": "North", "E": "East"}.get(name, f"Channel {name}")
        axes.text(column * (1 + _GAP) + 0.5, -0.65, title, ha="center", weight="bold")
    axes.set_xticks(
        np.concatenate([x(column, ticks) for column in range(len(names))]),
        [f"{tick:g}" for tick in ticks] * len(names),
    )
    axes.set(xlim=(0, right), ylim=(len(rows) - 0.45, -0.55), yticks=[])
    axes.set_xlabel(label)
    axes.spines["left"].set_visible(False)
    return figure
