"""From one record to its processed trace, or to the reason why it gives none."""

from dataclasses import dataclass, replace

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.data.baseline import corrected
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing, recorded_quantity
from ruptinv.data.quality import impossible_size
from ruptinv.data.records import Record
from ruptinv.data.span import Span
from ruptinv.data.verdicts import Rejected

_LEAST_SHARE = 0.01  # of the peak since the origin time, which the window must hold


@dataclass(frozen=True)
class StationPath:
    """What the processing must know of the way from the source to a station.

    Attributes
    ----------
    first_arrival : float
        The time before which no wave can arrive, in s after the origin time.
    distance : float
        The epicentral distance in m.
    window : (float, float) or None
        The station's own window in s after the origin time, if it is narrower than its group's.
    """

    first_arrival: float = 0.0
    distance: float = 1.0
    window: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class ProcessedTrace:
    """A record after filtering and windowing, with its weight.

    Attributes
    ----------
    record : Record
        What it was made from, with its baseline corrected if that was asked for.
    span : Span
        The part of the record that was used.
    time, values : ndarray, shape (sample,)
        The times in s after the origin time, and the fitted quantity in SI units.
    weight : float
        The factor on its samples in the misfit.
    given_weight : float
        The part of that factor which the user gave, for its group and by name.
    """

    record: Record
    span: Span
    time: Floats
    values: Floats
    weight: float = 1.0
    given_weight: float = 1.0


def require_timed_motion(record: Record) -> None:
    """Refuse a record that could not be read as ground motion at known times."""
    if record.handling.problem:
        raise InputError(record.handling.problem)
    if record.handling.response:
        raise InputError("it is still in counts: remove its response")
    if not record.timed:
        raise Rejected(
            "untimed",
            f'it has no absolute time: give start_s = {{ "{record.station.code}" = seconds after '
            'the origin }, or start_s = "auto" to find it by correlation',
        )


def require_suitable_header(record: Record, processing: Processing) -> None:
    """Refuse a record whose times, place, direction or sampling do not suit the processing."""
    start, end = processing.window
    top_corner = processing.band[1]
    overlap = min(record.end, end) - max(record.start, start)
    if overlap < min(2 / top_corner, (end - start) / 2):
        raise Rejected(
            "outside_window",
            f"it covers {record.start:,.1f} to {record.end:,.1f} s after the origin time, too "
            f"little of the window from {start:g} to {end:g} s",
        )
    if not record.station.located:
        raise InputError("the station has no coordinates: add it to the station file")
    if record.axis is None:
        raise InputError(
            "the sensor's direction is unknown or contradicts the channel's name: give "
            f'azimuth_deg = {{ "{record.name}" = degrees east of north }}'
        )
    if top_corner * record.dt >= 0.5:
        raise InputError(
            f"the band reaches {top_corner:g} Hz, at or past the record's Nyquist frequency of "
            f"{0.5 / record.dt:g} Hz: lower the band"
        )


def _no_signal(why: str) -> Rejected:
    return Rejected("no_signal", f"no signal: {why}")


def _needs_baseline_correction(record: Record, processing: Processing) -> bool:
    quantity = record.quantity or recorded_quantity(processing)
    if not processing.correct_baseline or quantity != "acceleration":
        return False
    return bool(np.ptp(record.values) != 0)  # a dead channel is rejected as such


def _require_live_samples(time: Floats, values: Floats) -> None:
    """Refuse samples that have a gap, or that never change."""
    present = np.isfinite(values)
    if not present.all():
        raise InputError(
            f"it has a gap or a NaN at {time[present.argmin()]:.2f} s after the origin time: end "
            "the window sooner, repair it"
        )
    if np.ptp(values) == 0:
        raise _no_signal("every sample is the same, so the channel is dead")


def processed(operator: Operator, record: Record, path: StationPath) -> ProcessedTrace:
    """Return the record's trace, with a weight of one.

    Raises
    ------
    Rejected
        If it has no signal in the window.
    InputError
        If its samples have a fault that the user can mend.
    """
    start, end = operator.processing.window
    first_arrival = path.first_arrival
    if min(record.end, end) <= first_arrival:
        shorter = "window" if end < record.end else "record"
        raise _no_signal(f"the {shorter} ends before any wave can arrive, at {first_arrival:.1f} s")
    if fault := impossible_size(record.values):
        raise InputError(fault)
    if _needs_baseline_correction(record, operator.processing):
        record = corrected(record, first_arrival)

    span = replace(operator.span(record, first_arrival), window=path.window)
    _require_live_samples(*operator.used(record, span))
    in_window = operator.samples(span)
    if len(in_window) < 2:
        raise _no_signal("the window holds fewer than two samples")

    # The trace is made from the origin time on, to see whether the window has missed the shaking.
    samples = operator.samples(span, start=min(start, 0))
    values = operator.observed(record, span, first_arrival, samples)
    inside = samples >= in_window[0]
    if np.abs(values[inside]).max() < _LEAST_SHARE * np.abs(values).max():
        raise _no_signal(
            f"the shaking is over before the window starts at {operator.time(in_window[0]):g} s"
        )
    return ProcessedTrace(record, span, operator.time(samples[inside]), values[inside])
