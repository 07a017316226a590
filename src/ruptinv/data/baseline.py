"""Correcting an accelerogram's baseline without a high-pass, so that the static offset stays.

Tilt during the shaking leaves a step in acceleration, and so a velocity that runs away on a
straight line. That is fitted after the shaking. If it crosses zero during the shaking, one step
then explains it; otherwise a second, constant error through the shaking makes up the difference.
"""

from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.data.records import Record

_LEAST_REST = 1.0  # s before the waves
_MOST_REST = 60.0
_LEAST_TAIL = 10.0  # s after the shaking
_MOST_TAIL = 120.0


def _shaking(time: Floats, acceleration: Floats) -> tuple[float, float]:
    """Return when 1 % and 99 % of the energy have come, in differences, which ignore a tilt."""
    energy = np.cumsum(np.diff(acceleration, prepend=0) ** 2)
    start, end = time[np.searchsorted(energy, energy[-1] * np.array([0.01, 0.99]))]
    return start, end


def _runaway(time: Floats, acceleration: Floats, dt: float, end: float) -> tuple[float, float]:
    """Return the false velocity at the `end` of the shaking, and the false acceleration after."""
    last = min(time[-1], end + _MOST_TAIL)
    tail = (time > end + (last - end) / 3) & (time <= last)
    if tail.sum() * dt < _LEAST_TAIL:
        raise InputError("it ends too soon to show its drift: fit it in a group with a high-pass")
    # Fitted to displacement, in which the coda weighs less.
    displacement = np.cumsum(np.cumsum(acceleration)) * dt**2
    since_end = time + dt - end  # each running sum is half a sample ahead
    _, linear, quadratic = np.polynomial.polynomial.polyfit(since_end[tail], displacement[tail], 2)
    return linear, 2 * quadratic


def corrected(record: Record, first_arrival: float) -> Record:
    """Return the accelerogram without its drift, from at most a minute before `first_arrival`."""
    time = record.start + record.dt * np.arange(len(record.values))
    kept = time >= first_arrival - _MOST_REST
    time = time[kept]
    values = record.values[kept]
    if not np.isfinite(values).all():
        raise InputError("its baseline cannot be corrected across a gap: repair or trim it")
    if first_arrival - time[0] < _LEAST_REST:
        raise InputError(
            "it starts too late to show its baseline: fit it in a group with a high-pass"
        )
    values = values - values[time < first_arrival].mean()
    start, end = _shaking(time, values)
    duration = max(end - start, record.dt)
    velocity, drift = _runaway(time, values, record.dt, end)
    lead = velocity / drift if drift else np.inf  # how long before the end the line crosses zero

    def step(at: float) -> Floats:
        return np.clip((time - at) / record.dt + 0.5, 0, 1)

    if -duration / 2 <= lead <= end - first_arrival:
        values = values - drift * step(end - lead)
    else:
        during_shaking = step(end - duration) - step(end)
        values = values - drift * step(end) - velocity / duration * during_shaking
    return replace(record, values=values, start=float(time[0]))
