"""Histograms of the replicates of a bootstrap, and of the draws from a posterior."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.bootstrap import quantile_range
from ruptinv.report.style import ACCENT, FAINT, SHADE, WIDTH

_MOST_PANELS = 18
_COLUMNS = 3


def _edges(values: Floats, bins: int) -> Floats:
    """Those of equal bins. Values that a constraint holds differ only by rounding, so get room."""
    least = float(values.min())
    most = float(values.max())
    if most - least <= 1e-9 * abs(most):
        margin = 0.01 * abs(most) or 1.0
        # With an odd number of bins, the value lies in the middle of one.
        return np.linspace(least - margin, most + margin, bins // 2 * 2 + 2)
    return np.linspace(least, most, bins + 1)


def figures(panels: Mapping[str, tuple[Floats, float]]) -> Figure:
    """Draw, by label, a figure's draws and its estimate, with their middle 90 % shaded."""
    rows = math.ceil(len(panels) / _COLUMNS)
    figure = Figure((WIDTH, 2.1 * rows))
    for i, (label, (draws, estimate)) in enumerate(panels.items()):
        row, column = divmod(i, _COLUMNS)
        axes = figure.add_axes((0.07 + column * 0.315, 1 - (row + 0.75) / rows, 0.26, 0.68 / rows))
        axes.axvspan(*quantile_range(draws), **SHADE)
        counts, edges = np.histogram(draws, _edges(draws, 20))
        axes.stairs(counts, edges, fill=True, color=FAINT)
        axes.axvline(estimate, color=ACCENT, linewidth=2)
        axes.set_xlabel(label)
        if column == 0:
            axes.set_ylabel("Draws")
        axes.locator_params(nbins=4)
        axes.ticklabel_format(useOffset=False)
    return figure


def chains(quantities: Mapping[str, Floats]) -> Figure:
    """Draw each chain's histogram over the mean of all, from (chain, draw) arrays by label."""
    panels = list(quantities.items())[:_MOST_PANELS]
    rows = math.ceil(len(panels) / _COLUMNS)
    figure = Figure((WIDTH, 2.3 * rows))
    for i, (label, draws) in enumerate(panels):
        row, column = divmod(i, _COLUMNS)
        axes = figure.add_axes((0.07 + column * 0.315, 1 - (row + 0.77) / rows, 0.26, 0.7 / rows))
        counts, edges = np.histogram(draws, _edges(draws, 24))
        axes.stairs(counts / len(draws), edges, fill=True, color=FAINT, alpha=0.4)
        for chain in draws:
            axes.stairs(np.histogram(chain, edges)[0], edges, linewidth=0.8)
        axes.set_xlabel(label)
        if column == 0:
            axes.set_ylabel("Draws a chain")
        axes.locator_params(nbins=4)
        axes.ticklabel_format(useOffset=False)
    return figure
