"""Panels of values over one fault plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ruptcore.internal.checks import Floats
from ruptinv.report.style import INK, WIDTH
from ruptinv.source.fault import Segment

_LONGEST_IN_PAIRS = 3.5  # length over width: a longer plane has a row to itself
_TOP_QUANTILE = 0.995  # The colours end here, so that a few spikes do not wash out the rest.
_ROW_GAP = 0.65  # inches


@dataclass(frozen=True, eq=False)
class PlanePanel:
    """One map of a plane.

    Attributes
    ----------
    title : str
        What it shows, with the unit.
    values : ndarray, shape (down dip, along strike)
        NaN is left blank.
    times : ndarray, shape (down dip, along strike), optional
        To be contoured, in s.
    """

    title: str
    values: Floats
    times: Floats | None = None


def _draw_values(
    axes: Axes, values: Floats, length: float, width: float, limits: tuple[float, float] | None
) -> AxesImage:
    """Colour a plane whose sides are in km: from zero, or about zero if a value is negative."""
    if limits:
        low, high = limits
    else:
        known = values[np.isfinite(values)]
        low = known.min(initial=0)
        high = float(np.quantile(np.append(known, 0), _TOP_QUANTILE)) + 1e-9
    high = max(high, -low)
    signed = low < 0
    return axes.imshow(
        values,
        cmap="RdBu_r" if signed else "YlOrRd",
        vmin=-high if signed else 0,
        vmax=high,
        aspect="auto",
        extent=(-length / 2, length / 2, width, 0),
        interpolation="nearest",
    )


def _draw_times(axes: Axes, times: Floats, length: float, width: float) -> None:
    """Contour times that are given at the centres of cells, if enough of them are known."""
    if np.isfinite(times).sum() <= 3:
        return
    rows, columns = times.shape
    down = (np.arange(rows) + 0.5) / rows * width
    along = ((np.arange(columns) + 0.5) / columns - 0.5) * length
    lines = axes.contour(along, down, times, levels=9, colors=INK, linewidths=0.5)
    axes.clabel(lines, fmt="%g", fontsize=7)


def plane_maps(
    segment: Segment, panels: Sequence[PlanePanel], limits: tuple[float, float] | None = None
) -> Figure:
    """Draw maps of one segment in one or two columns. `limits` gives them one colour scale."""
    length_km = segment.length / 1e3
    width_km = segment.width / 1e3
    columns = 1 if length_km > _LONGEST_IN_PAIRS * width_km else 2
    rows = math.ceil(len(panels) / columns)
    # The layout is in inches.
    panel_width = WIDTH / columns - 1.5
    panel_height = float(np.clip(panel_width * width_km / length_km, 0.8, 3))
    height = rows * (panel_height + _ROW_GAP) + 0.25
    figure = Figure((WIDTH, height))

    for i, panel in enumerate(panels):
        row, column = divmod(i, columns)
        left = 0.7 + WIDTH / columns * column
        bottom = height - (row + 1) * (panel_height + _ROW_GAP) + 0.3
        bar_left = left + panel_width + 0.08
        axes = figure.add_axes(
            (left / WIDTH, bottom / height, panel_width / WIDTH, panel_height / height)
        )
        bar = figure.add_axes((bar_left / WIDTH, bottom / height, 0.012, panel_height / height))
        figure.colorbar(_draw_values(axes, panel.values, length_km, width_km, limits), cax=bar)
        if panel.times is not None:
            _draw_times(axes, panel.times, length_km, width_km)
        axes.set_title(panel.title, loc="left", fontsize=10)
        if column == 0:
            axes.set_ylabel("Down (km)")
        if i >= len(panels) - columns:
            axes.set_xlabel("Along strike (km)")
    return figure
