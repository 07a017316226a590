"""The mean of an array's records (Cohee, 1995, eq. 6.15)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.data.records import Record
from ruptinv.methods.egf.durations import Duration, straight_end
from ruptinv.methods.egf.flaws import flaw, is_clipped

_APERTURE = 0.2  # of the distance to the source: rays that differ by about 10 degrees
_NOISE_SHARE = 0.9  # of the time before the pick, in which the noise is measured
_FEWEST_NOISE_SAMPLES = 10
_FEWEST_BEFORE_PICK = 12  # samples, which leave that many


def _kind(record: Record) -> tuple[object, ...]:
    """Return what the records of a stack must share. Its digital filter is undone afterwards."""
    gain = 1.0
    if record.handling.remainder:
        gain = record.handling.remainder.at(np.array([0.05 / record.dt]))[0]
    return f"{record.dt:.5g}", record.axis, record.quantity, np.round(gain, 1)


def _apart(rays: dict[Record, Duration]) -> list[Record]:
    """Return the records that lie outside the largest array."""
    if not rays:
        return []
    ends = np.array([straight_end(ray) for ray in rays.values()])
    gaps = np.linalg.norm(ends[:, None] - ends, axis=2)
    near = gaps <= _APERTURE * np.linalg.norm(ends, axis=1)[:, None]
    inside = near[near.sum(axis=1).argmax()]
    return [record for record, is_inside in zip(rays, inside, strict=True) if not is_inside]


def _is_broken(record: Record) -> bool:
    """Return whether it has a gap, or is dead."""
    return not np.isfinite(record.values).all() or not np.ptp(record.values)


def unstackable(
    picks: Mapping[Record, float], rays: Mapping[Record, Duration], duration: float
) -> dict[Record, str]:
    """Return the records that would spoil a stack, with the reasons.

    Where they differ in sample rate, direction or unit, the commonest kind is kept. One Green's
    function must serve for them all, so their P `rays` must be much the same. Each must last
    for `duration` seconds after its pick.
    """
    reasons = {}
    for record, pick in picks.items():
        if reason := flaw(record):
            reasons[record] = reason
        elif _is_broken(record):
            reasons[record] = "it has a gap, or is dead: repair it"
        elif is_clipped(record):
            reasons[record] = "the record looks clipped: use an accelerometer"
        elif record.start > pick - _FEWEST_BEFORE_PICK * record.dt or record.end < pick + duration:
            reasons[record] = "it does not cover the P wave and some noise before it: cut it longer"
    kinds = {record: _kind(record) for record in picks if record not in reasons}
    counts = Counter(kinds.values())
    for record, kind in kinds.items():
        if kind != counts.most_common(1)[0][0]:
            reasons[record] = (
                "it differs from the rest of the stack in sample rate, direction, unit or digital "
                "filter: fit it without stack"
            )
    for record in _apart({record: rays[record] for record in picks if record not in reasons}):
        reasons[record] = "it is too far from the rest of the stack: fit it without stack"
    return reasons


def _advanced(values: Floats, samples: float) -> Floats:
    """Return the values from a fractional index on. They run on into their mirror image."""
    whole, fraction = divmod(samples, 1)
    mirrored = np.append(values, values[::-1])  # so that no step wraps around
    phase = np.exp(2j * np.pi * fft.rfftfreq(len(mirrored)) * fraction)
    return fft.irfft(fft.rfft(mirrored) * phase)[int(whole) :]


def stack(records: Sequence[Record], picks: Sequence[float]) -> tuple[Record, Floats]:
    """Average the records of an array, lined up at their picks.

    Each is weighted by the inverse of its variance before the pick (Cohee, 1995, eq. 6.15).

    Parameters
    ----------
    records : sequence of Record
        With one sample rate, direction and unit, and a dozen samples or more before the pick.
    picks : sequence of float
        The P wave's arrival in each, in s after the origin time.

    Returns
    -------
    mean : Record
        With the first one's station and times, over the span that all of them cover.
    weights : ndarray, shape (record,)
        They add up to one.
    """
    if not records or len(records) != len(picks):
        raise InputError("give a pick for each record")
    first = records[0]
    # These times count from each record's pick.
    starts = [record.start - pick for record, pick in zip(records, picks, strict=True)]
    ends = [
        start + record.end - record.start for record, start in zip(records, starts, strict=True)
    ]
    common_start = max(starts)
    samples = int((min(ends) - common_start) / first.dt)
    quiet = min(int(-_NOISE_SHARE * common_start / first.dt), samples)

    rows = []
    for record, start in zip(records, starts, strict=True):
        same_kind = (record.axis, record.quantity) == (first.axis, first.quantity)
        if not (same_kind and np.isclose(record.dt, first.dt)):
            raise InputError(
                f"{record.name} differs from {first.name} in sample rate, direction or unit: leave "
                "it out"
            )
        if quiet < _FEWEST_NOISE_SAMPLES or _is_broken(record):
            raise InputError(
                f"{record.name} has a gap, is dead, or the records show too little noise before "
                "the pick: leave it out"
            )
        row = _advanced(record.values, (common_start - start) / first.dt)[:samples]
        rows.append(row - row[:quiet].mean())

    aligned = np.array(rows)
    precision = 1 / np.maximum(np.var(aligned[:, :quiet], axis=1), 1e-18 * np.var(aligned))
    weights = precision / precision.sum()
    return replace(first, values=weights @ aligned, start=common_start + picks[0]), weights
