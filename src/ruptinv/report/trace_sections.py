"""Rows of traces for a page: fits, their spectra, and predictions."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import fft

from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.processing import UNITS
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.report.waveform_figures import Curves, StationRow, seismograms
from ruptinv.source.frame import Frame

_ROWS_A_FIGURE = 40
_MOST_PREDICTIONS = 120  # stations drawn, of a group that has no records
_MARGINS = ". Left: distance from the epicentre. Right: the station's largest amplitude."
Figures = Iterator[tuple[Figure, str]]


def _figures(
    curves: Mapping[Station, Sequence[Curves]], frame: Frame, caption: str, *labels: str
) -> Figures:
    rows = [
        StationRow(s.code, float(np.hypot(*frame.project(s.latitude, s.longitude)[:2])), own)
        for s, own in curves.items()
    ]
    rows.sort(key=lambda row: row.distance)
    for first in range(0, len(rows), _ROWS_A_FIGURE):
        yield seismograms(rows[first : first + _ROWS_A_FIGURE], *labels), caption + _MARGINS


def _groups(fit: Fit) -> Iterator[list[TraceFit]]:
    for group in dict.fromkeys(trace.group for trace in fit.traces):
        yield [trace for trace in fit.traces if trace.group == group]


def fits(fit: Fit, frame: Frame, name: str | None = None) -> Figures:
    for members in _groups(fit):
        curves: dict[Station, list[Curves]] = {}
        for t in members:
            drawn = Curves(t.component, t.time, t.predicted, t.observed, t.variance_reduction)
            curves.setdefault(t.station, []).append(drawn)
        title, quantity = name or f"Group {members[0].group + 1}", members[0].quantity
        caption = "recorded (black) and predicted (orange), with each trace's variance reduction"
        yield from _figures(curves, frame, f"{title}: {quantity}, {caption}", UNITS[quantity])


def spectra(fit: Fit, frame: Frame) -> Figures:
    for members in _groups(fit):
        curves: dict[Station, list[Curves]] = {}
        for t in members:
            size, dt = 2 * len(t.time), t.time[1] - t.time[0]
            kept = slice(max(size // 5, 2))  # by default the band ends at a quarter of Nyquist
            predicted, observed = dt * np.abs(fft.rfft([t.predicted, t.observed], size))[:, kept]
            drawn = Curves(t.component, fft.rfftfreq(size, dt)[kept], predicted, observed)
            curves.setdefault(t.station, []).append(drawn)
        caption = f"Group {members[0].group + 1}: amplitude spectra of the same traces"
        yield from _figures(
            curves, frame, caption, f"{UNITS[members[0].quantity]} s", "Frequency (Hz)"
        )


def predictions(synthetics: Synthetics, frame: Frame) -> Figures:
    step = math.ceil(len(synthetics.stations) / _MOST_PREDICTIONS)
    curves = {
        station: [Curves(c, synthetics.time, v) for c, v in zip("ZNE", motion, strict=True)]
        for station, motion in zip(
            synthetics.stations[::step], synthetics.traces[::step], strict=True
        )
    }
    some = f" at one station in {step}" if step > 1 else ""
    return _figures(
        curves, frame, f"Predicted {synthetics.quantity}{some}", UNITS[synthetics.quantity]
    )
