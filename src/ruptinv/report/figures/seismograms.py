"""Seismograms, a row a station. All are drawn on one axes, which is many times quicker.

On that axes a column is one unit wide, and a row is one unit high, counted downwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore.internal.checks import Floats
from ruptinv.report.figures.labels import shortened
from ruptinv.report.style import ACCENT, INK, WIDTH

TIME_LABEL = "Time after the origin (s)"
_ROW_HEIGHT = 0.55  # inches
_COLUMN_GAP = 0.12  # in column widths
_PEAK_HEIGHT = 0.48  # in row heights
_WORST_SHOWN = -999  # per cent: a lower variance reduction would not fit
_DIRECTIONS = {"Z": "Up", "N": "North", "E": "East"}


@dataclass(frozen=True)
class Curves:
    """One component at one station. For spectra, `time` holds the frequencies."""

    component: str
    time: Floats
    predicted: Floats
    observed: Floats | None = None
    variance_reduction: float | None = None

    @property
    def peak(self) -> float:
        """The largest amplitude of either curve."""
        peak = np.abs(self.predicted).max()
        return peak if self.observed is None else max(np.abs(self.observed).max(), peak)


@dataclass(frozen=True)
class StationRow:
    """A station's components, with its name and its distance from the epicentre in m."""

    name: str
    distance: float
    curves: Sequence[Curves]


class _Columns:
    """A column for each component, all over the same span of time."""

    def __init__(self, curves: Sequence[Curves]) -> None:
        present = {each.component for each in curves}
        self.components = [name for name in _DIRECTIONS if name in present]
        self.components += sorted(present - set(_DIRECTIONS))
        self.start = min(each.time[0] for each in curves)
        self.end = max(each.time[-1] for each in curves)
        self.right = len(self.components) * (1 + _COLUMN_GAP) - _COLUMN_GAP

    def left(self, component: str) -> float:
        """Return where a component's column begins."""
        return self.components.index(component) * (1 + _COLUMN_GAP)

    def across(self, component: str, time: Floats) -> Floats:
        """Return where these times lie in a component's column."""
        return self.left(component) + (time - self.start) / ((self.end - self.start) or 1)

    def ticks(self) -> Floats:
        """Choose round times to mark in each column."""
        ticks = np.asarray(MaxNLocator(5).tick_values(self.start, self.end))
        ticks = ticks[(ticks >= self.start) & (ticks <= self.end)]
        if len(ticks) > 2:
            reach_the_edges = np.ptp(ticks) > 0.9 * (self.end - self.start)
            long_labels = len(f"{ticks[-1]:g}{ticks[0]:g}") > 5
            if reach_the_edges and long_labels:
                return ticks[:-1]  # The last would meet the next column's first.
        return ticks


def _label_row(axes: Axes, columns: _Columns, row: StationRow, level: int, peak: str) -> None:
    """Write each trace's variance reduction, and in the margins the station and its peak."""
    for curves in row.curves:
        if curves.variance_reduction is not None:
            axes.text(
                columns.left(curves.component) + 1,
                level - 0.28,
                f"{round(max(curves.variance_reduction, _WORST_SHOWN))} %",
                color=INK,
                alpha=0.7,
                size=7.5,
                ha="right",
            )
    station = f"{shortened(row.name)}\n{row.distance / 1e3:.3g} km"
    axes.text(-0.03, level, station, ha="right", va="center", size=8)
    axes.text(columns.right + 0.03, level, peak, va="center", size=8)


def _label_columns(axes: Axes, columns: _Columns) -> None:
    """Write each column's direction above it, and its times below."""
    for component in columns.components:
        title = _DIRECTIONS.get(component, f"Channel {component}")
        axes.text(columns.left(component) + 0.5, -0.65, title, ha="center", weight="bold")
    ticks = columns.ticks()
    axes.set_xticks(
        np.concatenate([columns.across(component, ticks) for component in columns.components]),
        labels=[f"{tick:g}" for tick in ticks] * len(columns.components),
    )


def seismograms(rows: Sequence[StationRow], unit: str, label: str = TIME_LABEL) -> Figure:
    """Draw rows of traces. Each station has its own scale, shared by its components."""
    columns = _Columns([curves for row in rows for curves in row.curves])
    height = _ROW_HEIGHT * len(rows) + 0.8
    figure = Figure((WIDTH, height))
    axes = figure.add_axes((0.1, 0.5 / height, 0.8, 1 - 0.8 / height))

    lines: dict[str, list[Floats]] = {INK: [], ACCENT: []}
    for level, row in enumerate(rows):
        peak = max(curves.peak for curves in row.curves)
        for curves in row.curves:
            x = columns.across(curves.component, curves.time)
            for colour, values in ((INK, curves.observed), (ACCENT, curves.predicted)):
                if values is not None:
                    y = level - _PEAK_HEIGHT * values / (peak or 1)
                    lines[colour].append(np.column_stack([x, y]))
        _label_row(axes, columns, row, level, peak=f"{peak:.2g} {unit}")
    for colour, paths in lines.items():
        axes.add_collection(LineCollection(paths, colors=colour, linewidths=0.9, clip_on=False))

    _label_columns(axes, columns)
    axes.set(xlim=(0, columns.right), ylim=(len(rows) - 0.45, -0.55), yticks=[])
    axes.set_xlabel(label)
    axes.spines["left"].set_visible(False)
    return figure
