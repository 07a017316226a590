"""Start times for records that have none, by correlation with a prediction (Cohee, 1995)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import silent, thread_count
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing, lower_corner
from ruptinv.data.records import Record, Station
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.greens.library import Library
from ruptinv.notices import Notice
from ruptinv.predict.forward import Prediction
from ruptinv.predict.waves import Greens
from ruptinv.source.slip_model import SlipModel

_LEAST_CORRELATION = 0.5  # that can be relied on
_NO_QUIET_TIME = -1.0  # s: a first arrival before the record, whose true start is not known


def _processed(record: Record, processing: Processing) -> Floats:
    """The whole record as a trace, from its first sample on."""
    record = replace(record, start=0.0, values=np.nan_to_num(record.values))
    operator = Operator(replace(processing, window=(0, record.end)), [record.dt])
    span = operator.span(record, _NO_QUIET_TIME)
    return operator.observed(record, span, _NO_QUIET_TIME, operator.samples(span))


def _best_lag(observed: list[Floats], predicted: list[Floats]) -> tuple[float, float]:
    """The samples by which the records start after the predictions, and the correlation there."""
    length = min(map(len, observed))
    pairs = zip(observed, predicted, strict=True)
    products = np.sum([scipy.signal.correlate(own, seen[:length]) for seen, own in pairs], axis=0)
    # A parabola through the highest three samples places the peak between them.
    peak = int(np.clip(products.argmax(), 1, len(products) - 2))
    before, top, after = products[peak - 1 : peak + 2]
    bend = before - 2 * top + after
    fraction = (before - after) / (2 * bend) if bend < 0 else 0
    observed_power = sum(trace @ trace for trace in observed)
    predicted_power = sum(trace @ trace for trace in predicted)
    return peak - (length - 1) + fraction, top / (np.sqrt(observed_power * predicted_power) or 1)


def _note(station: Station, start: float, correlation: float) -> Notice:
    text = (
        f"{station.name} is taken to start {start:.2f} s after the origin time, where it "
        f"correlates {correlation:.2f} with a prediction"
    )
    if correlation < _LEAST_CORRELATION:
        return Notice("start_doubtful", f"{text}, too little to rely on")
    return Notice("start_estimated", text)


def align(
    source: SlipModel,
    waveforms: Waveforms,
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
) -> Waveforms:
    """Give each station that has no absolute time the start at which it is most like a source's.

    Such times depend on the source, so they say nothing new about its rupture velocity.

    Parameters
    ----------
    source : SlipModel
        Whose seismograms the records are correlated with.
    waveforms : Waveforms
        Their processing must be a band-pass.
    libraries, tolerance, threads : optional
        As for `forward`.

    Returns
    -------
    Waveforms
        The same, with every record timed. Each that was not has a note of its time and its
        correlation.
    """
    untimed: dict[Station, list[Record]] = {}
    for record in waveforms.records:
        usable = record.station.located and record.axis and not exclusion_of(waveforms, record)
        if usable and not record.timed:
            untimed.setdefault(record.station, []).append(record)
    if not untimed:
        return waveforms
    processing = waveforms.processing
    if not lower_corner(processing):
        raise InputError("start times are found only in a band-pass: give them by hand")
    prediction = Prediction(
        source,
        list(untimed),
        replace(processing, window=(0, processing.window[1]), correct_baseline=False),
        Greens(tolerance, libraries),
        waveforms.model,
        record_dts={record.dt for records in untimed.values() for record in records},
    )
    (synthetics,) = prediction.run([source], thread_count(threads), silent)
    processing = replace(processing, dt=synthetics.dt)
    timed: dict[Record, Record] = {}
    for (station, records), motion in zip(untimed.items(), synthetics.traces, strict=True):
        lag, correlation = _best_lag(
            observed=[_processed(record, processing) for record in records],
            predicted=[np.dot(record.axis or (), motion) for record in records],
        )
        start = float(lag * synthetics.dt)
        note = _note(station, start, correlation)
        for record in records:
            timed[record] = replace(record, start=start, timed=True, notes=(*record.notes, note))
    return replace(waveforms, records=[timed.get(record, record) for record in waveforms.records])
