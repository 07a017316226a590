"""Figures of the source: the map, and the moment rate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ruptinv.data.records import Station
from ruptinv.fault.geometry import Fault
from ruptinv.finite.source import SlipModel
from ruptinv.report.labels import Labels, shortened
from ruptinv.report.style import ACCENT, INK, STAR, WIDTH, plot, power_of_ten


def station_map(fault: Fault, stations: Sequence[Station]) -> Figure:
    figure = Figure((WIDTH, 6.5))
    axes = figure.add_axes((0.08, 0.08, 0.9, 0.9))
    marks = [(0.0, 0.0)]
    for plane in fault._planes:
        corners = plane.at(
            plane.length * np.array([0, 1, 1, 0]), plane.width * np.array([0, 0, 1, 1])
        )
        north, east, _ = corners.T / 1e3
        axes.fill(east, north, color=ACCENT, alpha=0.15)
        axes.plot(east[:2], north[:2], color=ACCENT, linewidth=2)
        middle = east[:2].mean(), north[:2].mean()
        marks.append(middle)
    north, east, _ = fault._frame.project(
        *np.transpose([(s.latitude, s.longitude) for s in stations])
    )
    axes.plot(east / 1e3, north / 1e3, "^", color=INK, markersize=6)
    axes.plot(0, 0, **STAR)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.grid(alpha=0.25)
    axes.apply_aspect()
    labels, places = Labels(axes), np.column_stack([east, north]) / 1e3
    labels.avoid(np.vstack([places, marks[0]]))
    for number, middle in enumerate(marks[1:] if len(marks) > 2 else (), 1):
        labels.add(str(number), middle, color=ACCENT, weight="bold")
    for station, where in zip(stations[:300], places, strict=False):
        labels.add(shortened(station.code), where)
    return figure


def moment_rate(source: SlipModel, truth: SlipModel | None) -> Figure:
    figure, axes = plot()
    time, rate = source.moment_rate()
    unit, name = power_of_ten(rate.max())
    axes.fill_between(time, rate / unit, color=ACCENT, alpha=0.15, linewidth=0)
    axes.plot(time, rate / unit, color=ACCENT, label="Recovered")
    if truth:
        time, rate = truth.moment_rate()
        axes.plot(time, rate / unit, color=INK, linewidth=1, label="True")
        axes.legend()
    axes.set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({name} N m/s)")
    axes.set(xlim=(0, None), ylim=(0, None))
    return figure
