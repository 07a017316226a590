"""Correcting an accelerogram's baseline without a high-pass, so that the static offset stays.

Tilt during the shaking leaves a step in acceleration, and so a velocity that runs away on a
straight line. That is fitted after the shaking. If it crosses zero during the shaking, one step
then explains it; otherwise a second, constant error through the shaking makes up the difference.
"""

from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import InputError
from ruptinv.data.records import Record

_LEAST_REST, _LEAST_TAIL = 1.0, 10.0  # s before the waves, and after the shaking


def corrected(record: Record, first_arrival: float) -> Record:
    time = record.start + record.dt * np.arange(len(record.values))
    kept = time >= first_arrival - 60
    time, values = time[kept], record.values[kept]
    if not np.isfinite(values).all():
        raise InputError("its baseline cannot be corrected across a gap: repair or trim it")
    if first_arrival - time[0] < _LEAST_REST:
        raise InputError(
            "it starts too late to show its baseline: fit it in a group with a high-pass"
        )
    values = values - values[time < first_arrival].mean()
    energy = np.cumsum(np.diff(values, prepend=0) ** 2)
    start, end = time[np.searchsorted(energy, energy[-1] * np.array([0.01, 0.99]))]
    last = min(time[-1], end + 120)
    tail = (time > end + (last - end) / 3) & (time <= last)
    if tail.sum() * record.dt < _LEAST_TAIL:
        raise InputError("it ends too soon to show its drift: fit it in a group with a high-pass")
    # Fitted to displacement, in which the coda weighs less.
    displacement = np.cumsum(np.cumsum(values)) * record.dt**2
    since = time + record.dt - end  # each running sum is half a sample ahead
    _, speed, half = np.polynomial.polynomial.polyfit(since[tail], displacement[tail], 2)
    drift, span = 2 * half, max(end - start, record.dt)
    lead = speed / drift if drift else np.inf

    def step(at: float) -> np.ndarray:
        return np.clip((time - at) / record.dt + 0.5, 0, 1)

    if -span / 2 <= lead <= end - first_arrival:
        values = values - drift * step(end - lead)
    else:
        values = values - drift * step(end) - speed / span * (step(end - span) - step(end))
    return replace(record, values=values, start=float(time[0]))
