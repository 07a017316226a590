"""Pictures of traces, in rows by distance: fits, their spectra, and predictions."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import fft

from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.processing import UNITS
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.report.figures.seismograms import TIME_LABEL, Curves, StationRow, seismograms
from ruptinv.report.page import Picture, Section, Table
from ruptinv.source.frame import Frame

_ROWS_A_FIGURE = 40
_MOST_PREDICTIONS = 120  # stations drawn, of a group that has no records
_MARGINS = "Left: distance from the epicentre. Right: the station's largest amplitude."


def _pictures(
    by_station: Mapping[Station, Sequence[Curves]],
    frame: Frame,
    *,
    caption: str,
    unit: str,
    label: str = TIME_LABEL,
) -> Iterator[Picture]:
    """Sort the stations by distance from the frame's origin, and share them among figures."""
    rows = []
    for station, curves in by_station.items():
        north, east, _ = frame.project(station.latitude, station.longitude)
        rows.append(StationRow(station.code, float(np.hypot(north, east)), curves))
    rows.sort(key=lambda row: row.distance)
    for first in range(0, len(rows), _ROWS_A_FIGURE):
        figure = seismograms(rows[first : first + _ROWS_A_FIGURE], unit, label)
        yield Picture(figure, f"{caption}. {_MARGINS}")


def _by_group(fit: Fit) -> dict[int, list[TraceFit]]:
    """Gather the traces by the index of their group."""
    groups: dict[int, list[TraceFit]] = {}
    for trace in fit.traces:
        groups.setdefault(trace.group, []).append(trace)
    return groups


def fit_pictures(fit: Fit, frame: Frame, name: str | None = None) -> Iterator[Picture]:
    """Draw each group's records and predictions. `name` replaces its number in the caption."""
    for group, traces in _by_group(fit).items():
        by_station: dict[Station, list[Curves]] = {}
        for trace in traces:
            curves = Curves(
                component=trace.component,
                time=trace.time,
                predicted=trace.predicted,
                observed=trace.observed,
                variance_reduction=trace.variance_reduction,
            )
            by_station.setdefault(trace.station, []).append(curves)
        title = name or f"Group {group + 1}"
        quantity = traces[0].quantity
        caption = (
            f"{title}: {quantity}, recorded (black) and predicted (orange), with each trace's "
            "variance reduction"
        )
        yield from _pictures(by_station, frame, caption=caption, unit=UNITS[quantity])


def _amplitude_spectra(trace: TraceFit) -> Curves:
    """Compute a trace's two spectra, padded to twice its length, up to 0.4 of Nyquist."""
    size = 2 * len(trace.time)
    dt = trace.time[1] - trace.time[0]
    shown = slice(max(size // 5, 2))  # By default the band ends at a quarter of Nyquist.
    predicted, observed = dt * np.abs(fft.rfft([trace.predicted, trace.observed], size))
    return Curves(
        component=trace.component,
        time=fft.rfftfreq(size, dt)[shown],
        predicted=predicted[shown],
        observed=observed[shown],
    )


def spectrum_pictures(fit: Fit, frame: Frame) -> Iterator[Picture]:
    """Draw the amplitude spectra of each group's records and predictions."""
    for group, traces in _by_group(fit).items():
        by_station: dict[Station, list[Curves]] = {}
        for trace in traces:
            by_station.setdefault(trace.station, []).append(_amplitude_spectra(trace))
        yield from _pictures(
            by_station,
            frame,
            caption=f"Group {group + 1}: amplitude spectra of the same traces",
            unit=f"{UNITS[traces[0].quantity]} s",
            label="Frequency (Hz)",
        )


def prediction_pictures(synthetics: Synthetics, frame: Frame) -> Iterator[Picture]:
    """Draw predicted motions that have no records. Of many stations, only some are drawn."""
    step = math.ceil(len(synthetics.stations) / _MOST_PREDICTIONS)
    by_station = {}
    for station, motion in zip(synthetics.stations[::step], synthetics.traces[::step], strict=True):
        by_station[station] = [
            Curves(component, synthetics.time, predicted)
            for component, predicted in zip("ZNE", motion, strict=True)
        ]
    caption = f"Predicted {synthetics.quantity}"
    if step > 1:
        caption += f" at one station in {step}"
    return _pictures(by_station, frame, caption=caption, unit=UNITS[synthetics.quantity])


def unused_trace_sections(fit: Fit) -> Iterator[Section]:
    """List the traces that were left out by their reasons, if there are any."""
    by_reason: dict[str, list[str]] = {}
    for verdict in fit.verdicts:
        if not verdict.used:
            by_reason.setdefault(verdict.reason, []).append(verdict.name)
    if by_reason:
        rows = [[why, ", ".join(by_reason[why])] for why in sorted(by_reason, key=str.lower)]
        table = Table(["Reason", "Traces"], rows, align_left=True)
        yield Section("Traces not used", tables=[table])
