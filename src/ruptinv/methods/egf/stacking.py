"""The mean of an array's records (Cohee, 1995, eq. 6.15)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.data.records import Record
from ruptinv.methods.egf.durations import Duration
from ruptinv.methods.egf.flaws import flaw, is_clipped

_APERTURE = 0.2  # of the distance to the source: rays that differ by about 10 degrees


def _kind(record: Record) -> tuple[object, ...]:
    """Return what the records of a stack must share. Its digital filter is undone afterwards."""
    gain = (
        record.handling.remainder.at(np.array([0.05 / record.dt]))[0]
        if record.handling.remainder
        else 1
    )
    return f"{record.dt:.5g}", record.axis, record.quantity, np.round(gain, 1)


def _apart(rays: dict[Record, Duration]) -> list[Record]:
    """Return the records that lie outside the largest array."""
    if not rays:
        return []
    ends = np.array([ray._slowness * ray.speed**2 * ray.travel_time for ray in rays.values()])
    gaps = np.linalg.norm(ends[:, None] - ends, axis=2)
    near = gaps <= _APERTURE * np.linalg.norm(ends, axis=1)[:, None]
    inside = near[near.sum(axis=1).argmax()]
    return [record for record, own in zip(rays, inside, strict=True) if not own]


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
        elif not np.isfinite(record.values).all() or not np.ptp(record.values):
            reasons[record] = "it has a gap, or is dead: repair it"
        elif is_clipped(record):
            reasons[record] = "the record looks clipped: use an accelerometer"
        elif record.start > pick - 12 * record.dt or record.end < pick + duration:
            reasons[record] = "it does not cover the P wave and some noise before it: cut it longer"
    kinds = {r: _kind(r) for r in picks if r not in reasons}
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


def stack(records: Sequence[Record], picks: Sequence[float]) -> tuple[Record, Floats]:
    """The mean of records lined up at their picks, weighted by the inverse variance before those.

    It has the first one's station and times. The weights come second (Cohee, 1995, eq. 6.15).
    """
    if not records or len(records) != len(picks):
        raise InputError("give a pick for each record")
    first, starts = records[0], [r.start - pick for r, pick in zip(records, picks, strict=True)]
    samples = int(
        (min(s + r.end - r.start for r, s in zip(records, starts, strict=True)) - max(starts))
        / first.dt
    )
    quiet = min(int(-0.9 * max(starts) / first.dt), samples)
    rows = []
    for record, start in zip(records, starts, strict=True):
        if not np.isclose(record.dt, first.dt) or (record.axis, record.quantity) != (
            first.axis,
            first.quantity,
        ):
            raise InputError(
                f"{record.name} differs from {first.name} in sample rate, direction or unit: leave "
                f"it out"
            )
        if quiet < 10 or not np.isfinite(record.values).all() or not np.ptp(record.values):
            raise InputError(
                f"{record.name} has a gap, is dead, or the records show too little noise before "
                f"the pick: leave it out"
            )
        whole, part = divmod((max(starts) - start) / first.dt, 1)
        mirrored = np.append(record.values, record.values[::-1])
        turn = np.exp(2j * np.pi * fft.rfftfreq(len(mirrored)) * part)
        row = fft.irfft(fft.rfft(mirrored) * turn)[int(whole) :][:samples]
        rows.append(row - row[:quiet].mean())
    inverse = 1 / np.maximum(np.var(np.array(rows)[:, :quiet], axis=1), 1e-18 * np.var(rows))
    weights = inverse / inverse.sum()
    return replace(first, values=weights @ np.array(rows), start=max(starts) + picks[0]), weights
