"""The figures on the page of source time functions and second moments."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.methods.egf.durations import Duration
from ruptinv.methods.egf.moments import MomentInversion
from ruptinv.report.figures.labels import shortened
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, wide_panel

_PHASE_MARKERS = {"P": "^", "S": "s"}
_COLUMNS = 3
_CURVE_HEIGHT = 0.62  # as a share of a function's cell, whose caption takes the rest
_TIGHTEST_BOUND = 1.02  # the first of a result's `allowed` misfits, over the least misfit
# By the name of a second moment: its label, and that label's unit in SI units.
_BOUNDED = {
    "area": ("Area (m²)", 1.0),
    "length": ("Length (m)", 1.0),
    "speed": ("Centroid velocity (km/s)", 1e3),
}


def durations_figure(used: Sequence[Duration], result: MomentInversion | None) -> Figure:
    """Draw the apparent durations against azimuth, with those that the moments predict."""
    figure, axes = wide_panel()
    azimuths = np.array([each.azimuth % 360 for each in used])
    durations = np.array([each.duration for each in used])
    for phase, marker in _PHASE_MARKERS.items():
        own = np.array([each.phase == phase for each in used])
        if own.any():
            axes.plot(azimuths[own], durations[own], marker, color=INK, markersize=5, label=phase)
    if result:
        axes.plot(
            azimuths,
            result.predicted,
            "_",
            color=ACCENT,
            markersize=10,
            markeredgewidth=2,
            label="Predicted",
        )
    axes.set(
        xlabel="Azimuth (°)",
        ylabel="Apparent duration (s)",
        xlim=(0, 410),  # The legend stands beyond 360°.
        xticks=range(0, 361, 45),
        ylim=(0, None),
    )
    axes.legend(loc="upper right")
    return figure


def _draw_function(
    axes: Axes, lines: dict[str, list[Floats]], duration: Duration, left: float, base: float
) -> None:
    """Fill one cell, a unit square. Its curves go into `lines` by colour, to be drawn together."""
    found = duration.deconvolution
    assert found

    def placed(heights: Floats, start: float, width: float) -> Floats:
        x = left + start + width * np.linspace(0, 1, len(heights))
        return np.column_stack([x, base + _CURVE_HEIGHT * heights])

    lines[INK].append(placed(found.rate / (found.rate.max() or 1), start=0, width=0.3))

    full_scale = 2 * np.abs(found.observed).max()
    for colour, traces in ((INK, found.observed), (ACCENT, found.predicted)):
        lines[colour].append(placed(0.5 + traces.ravel() / full_scale, start=0.33, width=0.42))

    def on_misfit_curve(length: Floats | float, misfit: Floats | float) -> Floats:
        x = left + 0.78 + 0.15 * length / (found.lengths.max() or 1)
        return np.column_stack([x, base + _CURVE_HEIGHT * misfit])

    lines[FAINT].append(on_misfit_curve(found.lengths, found.misfits))
    axes.plot(*on_misfit_curve(found.length, found.misfit).T, "o", color=ACCENT, markersize=3)

    caption = (
        f"{shortened(duration.station)} {duration.phase}, {duration.azimuth % 360:.0f}°: "
        f"{duration.duration:.3g} s, misfit {found.misfit:.2f}"
    )
    axes.text(left, base + 0.7, caption, size=8)


def functions_figure(solved: Sequence[Duration]) -> Figure:
    """Draw each source time function, its fit and its misfit against length, three to a row."""
    rows = math.ceil(len(solved) / _COLUMNS)
    figure = Figure((WIDTH, 0.75 * rows))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _COLUMNS), ylim=(-rows, 0))
    axes.set_axis_off()
    lines: dict[str, list[Floats]] = {INK: [], ACCENT: [], FAINT: []}
    for i, duration in enumerate(solved):
        row, column = divmod(i, _COLUMNS)
        _draw_function(axes, lines, duration, left=column + 0.02, base=-row - 0.93)
    for colour, paths in lines.items():
        axes.add_collection(LineCollection(paths, colors=colour, linewidths=0.8))
    return figure


def bounds_figure(result: MomentInversion) -> Figure:
    """Draw the ruptures of largest and smallest area against the misfit that is allowed."""
    figure = Figure((WIDTH, 2.9))
    misfit_ratios = [1, *(_TIGHTEST_BOUND * result.allowed / result.allowed[0])]
    for column, (name, (label, unit)) in enumerate(_BOUNDED.items()):
        axes = figure.add_axes((0.08 + 0.325 * column, 0.17, 0.25, 0.74))
        for extremes, colour in ((result.largest, ACCENT), (result.smallest, INK)):
            values = [getattr(moments, name) / unit for moments in (result.moments, *extremes)]
            axes.plot(misfit_ratios, values, "o-", color=colour, markersize=3)
        axes.set(xlabel="Misfit over the least", ylabel=label)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return figure
