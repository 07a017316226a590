"""Start times for records that have none, by correlation with a prediction (Cohee, 1995)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing, lower_corner
from ruptinv.data.records import Record, Station
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.greens.library import Library
from ruptinv.predict.forward import forward
from ruptinv.source.slip_model import SlipModel


def _trace(record: Record, processing: Processing) -> Floats:
    """The whole record, processed, from its first sample on."""
    record = replace(record, start=0.0, values=np.nan_to_num(record.values))
    operator = Operator(replace(processing, window=(0, record.end)), [record.dt])
    span = operator.span(record, -1.0)
    return operator.observed(record, span, -1.0, operator.samples(span))


def _best_lag(pairs: list[tuple[Floats, Floats]]) -> tuple[float, float]:
    """Samples by which the records start after the predictions, and the correlation there."""
    length = min(len(observed) for observed, _ in pairs)
    shared = np.sum([scipy.signal.correlate(own, seen[:length]) for seen, own in pairs], axis=0)
    sizes = [sum(pair[k] @ pair[k] for pair in pairs) for k in (0, 1)]
    peak = int(np.clip(shared.argmax(), 1, len(shared) - 2))
    before, top, after = shared[peak - 1 : peak + 2]
    bend = before - 2 * top + after
    fraction = (before - after) / (2 * bend) if bend < 0 else 0
    return peak - (length - 1) + fraction, top / (np.sqrt(sizes[0] * sizes[1]) or 1)


def align(
    source: SlipModel,
    waveforms: Waveforms,
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
) -> Waveforms:
    """Give each station that has no absolute time the start at which it is most like `source`.

    Each of its records gets a note with that time and the correlation. Such times depend on the
    source, so they say nothing new about its rupture velocity.
    """
    lost: dict[Station, list[Record]] = {}
    for r in waveforms.records:
        if not (r.timed or exclusion_of(waveforms, r)) and r.station.located and r.axis:
            lost.setdefault(r.station, []).append(r)
    if not lost:
        return waveforms
    given = waveforms.processing
    if not lower_corner(given):
        raise InputError("start times are found only in a band-pass: give them by hand")
    predicted = forward(
        *(source, list(lost), replace(given, window=(0, given.window[1]), correct_baseline=False)),
        model=waveforms.model,
        libraries=libraries,
        tolerance=tolerance,
        threads=threads,
    )
    found: dict[Record, Record] = {}
    for (station, records), motion in zip(lost.items(), predicted.traces, strict=True):
        pairs = [
            (_trace(r, replace(given, dt=predicted.dt)), np.dot(r.axis or (), motion))
            for r in records
        ]
        lag, likeness = _best_lag(pairs)
        start = float(lag * predicted.dt)
        note = (
            f"{station.name} is taken to start {start:.2f} s after the origin time, where it "
            f"correlates {likeness:.2f} with a prediction"
        ) + ", too little to rely on" * bool(likeness < 0.5)
        found |= {r: replace(r, start=start, timed=True, notes=(*r.notes, note)) for r in records}
    return replace(waveforms, records=[found.get(record, record) for record in waveforms.records])
