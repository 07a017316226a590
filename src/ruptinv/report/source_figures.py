"""Figures of the source: the map, slip, moment rate and the velocity scan."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore._checks import Floats
from ruptinv.data.records import Station
from ruptinv.fault.geometry import Fault
from ruptinv.finite.cross_validation import TradeOff
from ruptinv.finite.inversion import Scan
from ruptinv.finite.source import SlipModel
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH

_STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "color": "white",
    "mec": INK,
    "clip_on": False,
    "zorder": 5,
}


def station_map(fault: Fault, stations: Sequence[Station]) -> Figure:
    figure = Figure((WIDTH, 6.5))
    axes = figure.add_axes((0.08, 0.08, 0.9, 0.9))
    for number, plane in enumerate(fault._planes, 1):
        corners = plane.at(
            plane.length * np.array([0, 1, 1, 0]), plane.width * np.array([0, 0, 1, 1])
        )
        north, east, _ = corners.T / 1e3
        axes.fill(east, north, color=ACCENT, alpha=0.15)
        axes.plot(east[:2], north[:2], color=ACCENT, linewidth=2)
        middle = east[:2].mean(), north[:2].mean()
        away = 10 * plane.along[[0, 1]] * [-1, 1]
        axes.annotate(
            str(number), middle, tuple(away), textcoords="offset points",
            color=ACCENT, ha="center", va="center", weight="bold",
        )  # fmt: skip
    north, east, _ = fault._frame.project(
        *np.transpose([(s.latitude, s.longitude) for s in stations])
    )
    axes.plot(east / 1e3, north / 1e3, "^", color=INK, markersize=6)
    if len(stations) <= 80:
        for station, x, y in zip(stations, east / 1e3, north / 1e3, strict=True):
            axes.annotate(station.code, (x, y), (5, 2), textcoords="offset points", fontsize=8)
    axes.plot(0, 0, **_STAR)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.grid(alpha=0.25)
    return figure


def _rupture_times(source: SlipModel, segment: int) -> tuple[Floats, Floats, Floats]:
    """Distances in km along strike and down dip, and the arrival of the front on that grid."""
    plane = source.fault._planes[segment]
    along, down = np.linspace(0, plane.length, 61), np.linspace(0, plane.width, 41)
    time = source._front.on_segment(segment, plane.at(along, down[:, None]).reshape(-1, 3))
    shift = source.fault.grids(source._time_shift)[segment]
    for axis, size in enumerate((len(down), len(along))):
        n = shift.shape[axis]
        places = np.linspace(-0.5, n - 0.5, size)
        weights = np.array([np.interp(places, np.arange(n), unit) for unit in np.eye(n)])
        shift = np.moveaxis(np.tensordot(weights, shift, (0, axis)), 0, axis)
    return along / 1e3, down / 1e3, time.reshape(shift.shape) + shift


def _rows(fault: Fault, room: float, gap: float) -> tuple[float, list[list[int]]]:
    """Inches a metre, and the segments of each row: one row, unless that makes them too flat."""
    lengths, widest = [s.length for s in fault.segments], max(s.width for s in fault.segments)
    one_row = (room - gap * (len(lengths) - 1)) / sum(lengths)
    scale = min(max(one_row, 1.1 / widest), room / max(lengths), 4 / widest)
    rows: list[list[int]] = [[]]
    for i in range(len(lengths)):
        if sum(lengths[j] * scale + gap for j in rows[-1]) + lengths[i] * scale > room + 1e-6:
            rows.append([])
        rows[-1].append(i)
    return scale, rows


def slip(source: SlipModel, largest: float) -> Figure:
    """Every segment to one scale, seen from the hanging wall, with contours of rupture time."""
    fault, left, gap = source.fault, 0.6, 0.4
    scale, rows = _rows(fault, WIDTH - left - 1.0, gap)
    heights = [scale * max(fault.segments[i].width for i in row) + 0.85 for row in rows]
    height = max(sum(heights), 1.7)
    figure, norm = Figure((WIDTH, height)), Normalize(0, largest)
    levels = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0, source.rupture_time.max() or 1)
    top, right = height - 0.3, 0.0
    for row, row_height in zip(rows, heights, strict=True):
        x = left
        for i in row:
            segment, plane = fault.segments[i], fault._planes[i]
            w, h = segment.length * scale, segment.width * scale
            axes = figure.add_axes((x / WIDTH, (top - h) / height, w / WIDTH, h / height))
            extent = (0, segment.length / 1e3, segment.width / 1e3, 0)
            image = axes.imshow(
                fault.grids(source.slip)[i],
                "YlOrRd",
                norm,
                extent=extent,
                interpolation="none",
                aspect="auto",
            )
            along, down, time = _rupture_times(source, i)
            inside = levels[(levels > time.min()) & (levels < time.max())]
            if len(inside):
                lines = axes.contour(along, down, time, inside, colors=INK, linewidths=0.6)
                axes.clabel(lines, fmt="%g", fontsize=7)
            if i == fault._first_segment:
                offset = (fault._origin - plane.corner) / 1e3
                axes.plot(offset @ plane.along, offset @ plane.down, **_STAR)
            axes.spines[:].set_visible(True)
            title = f"Segment {i + 1}, strike {segment.strike:.0f}°" if w > 1.5 else f"{i + 1}"
            axes.set(title=title, xlabel="Along strike (km)" if w > 1 else "km")
            axes.set_ylabel("Down dip (km)" if x == left else "")
            x += w + gap
        top, right = top - row_height, max(right, x - gap)
    bar = ((right + 0.2) / WIDTH, 0.55 / height, 0.015, 1 - 0.85 / height)
    figure.colorbar(image, figure.add_axes(bar), label="Slip (m)")
    return figure


def _plot() -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, 2.8))
    return figure, figure.add_axes((0.08, 0.18, 0.84, 0.76))


def _power_of_ten(largest: float) -> tuple[float, str]:
    exponent = math.floor(math.log10(largest))
    return 10.0**exponent, "10" + str(exponent).translate(
        str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
    )


def moment_rate(source: SlipModel, truth: SlipModel | None) -> Figure:
    figure, axes = _plot()
    time, rate = source.moment_rate()
    unit, name = _power_of_ten(rate.max())
    axes.fill_between(time, rate / unit, color=ACCENT, alpha=0.15, linewidth=0)
    axes.plot(time, rate / unit, color=ACCENT, label="Recovered")
    if truth:
        time, rate = truth.moment_rate()
        axes.plot(time, rate / unit, color=INK, linewidth=1, label="True")
        axes.legend()
    axes.set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({name} N m/s)")
    axes.set(xlim=(0, None), ylim=(0, None))
    return figure


def trade_off(curve: TradeOff) -> Figure:
    figure, axes = _plot()
    axes.plot(curve.smoothing, curve.fitted, "s--", color=FAINT, ms=4, label="Stations fitted")
    axes.plot(curve.smoothing, curve.predicted, "o-", color=ACCENT, label="Stations left out")
    axes.plot(
        curve.best,
        curve.predicted[curve.smoothing == curve.best],
        "o",
        color=ACCENT,
        mfc="none",
        ms=13,
    )
    axes.set(xscale="log", xlabel="Smoothing", ylabel="Variance reduction (%)")
    axes.xaxis.set_major_formatter(lambda x, _: f"{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: "")
    axes.margins(y=0.15)
    axes.legend()
    return figure


def velocity_scan(scan: Scan) -> Figure:
    figure, axes = _plot()
    speed, best = scan.velocity / 1e3, scan.variance_reduction.argmax()
    axes.plot(speed, scan.variance_reduction, "o-", color=ACCENT)
    axes.plot(speed[best], scan.variance_reduction[best], "o", color=ACCENT, mfc="none", ms=13)
    axes.set_xlabel("Rupture velocity (km/s)")
    axes.set_ylabel("Variance reduction (%)", color=ACCENT)
    axes.margins(y=0.15)
    unit, name = _power_of_ten(scan.moment.max())
    other = axes.twinx()
    other.plot(speed, scan.moment / unit, "s--", color=FAINT, markersize=4)
    other.set_ylabel(f"Moment ({name} N m)", color=FAINT)
    other.set_ylim(0, 1.15 * scan.moment.max() / unit)
    other.spines["right"].set_visible(True)
    return figure
