"""Figures of the source: the map, and the moment rate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.report.labels import Labels, shortened
from ruptinv.report.style import ACCENT, INK, STAR, WIDTH, plot, power_of_ten
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel


def in_km(fault: Fault, places: Floats) -> Floats:
    """East and north of the epicentre, from rows of latitude and longitude."""
    return np.transpose(fault.cells.frame.project(*places.T)[1::-1]) / 1e3


def draw_fault(axes: Axes, fault: Fault, colour: str) -> list[Floats]:
    """From above, with the epicentre. Return the middle of each top edge."""
    middles = []
    for plane in fault.cells.planes:
        corners = plane.at(
            plane.length * np.array([0, 1, 1, 0]), plane.width * np.array([0, 0, 1, 1])
        )
        north, east, _ = corners.T / 1e3
        axes.fill(east, north, color=colour, alpha=0.15)
        axes.plot(east[:2], north[:2], color=colour, linewidth=2)
        middles.append(np.array([east[:2].mean(), north[:2].mean()]))
    axes.plot(0, 0, **STAR)
    return middles


def station_map(fault: Fault, stations: Sequence[Station]) -> Figure:
    figure = Figure((WIDTH, 6.5))
    axes = figure.add_axes((0.08, 0.08, 0.9, 0.9))
    middles = draw_fault(axes, fault, ACCENT)
    places = in_km(fault, np.array([(s.latitude, s.longitude) for s in stations]))
    axes.plot(*places.T, "^", color=INK, markersize=6)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.grid(alpha=0.25)
    axes.apply_aspect()
    labels = Labels(axes)
    labels.avoid(np.vstack([places, (0, 0)]))
    for number, middle in enumerate(middles if 1 < len(middles) <= 12 else (), 1):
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
