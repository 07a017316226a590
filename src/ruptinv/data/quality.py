"""Flaws that show in a record's samples."""

from collections.abc import Iterable

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Record

_POSSIBLE = (1e-30, 1e30)  # the sizes in SI units that can be squared and weighed
_FULL_SCALE = 2**23  # of a 24-bit digitiser


def _flat_topped(values: Floats) -> bool:
    """The largest value is held, more than once, and far more often than the next largest."""
    top = values == values.max()
    runs = np.diff(np.flatnonzero(np.diff(top, prepend=False, append=False)))[::2]
    if len(runs) < 2 or runs.max() < 3 or top[0] or top[-1]:
        return False
    levels, counts = np.unique(values, return_counts=True)
    return len(levels) > 50 and counts[-1] > 3 * counts[-4:-1].max()


def in_counts(values: Floats) -> Floats:
    """A record that was only scaled, in the steps of its digitiser again; else with no size."""
    levels = np.unique(values[np.isfinite(values)])
    gaps = np.diff(np.sort(levels[np.argsort(np.abs(levels))[:300]]))  # where rounding is least
    step = gaps.min(initial=np.inf)
    small = gaps[gaps < 20 * step] / step
    whole = len(small) > 20 and np.abs(small - small.round()).max() < 0.05
    return values / (step if whole else np.nanmax(np.abs(values)) or 1)


def clipping(name: str, values: Floats, in_counts: bool = False) -> list[str]:
    """A warning, if the record looks clipped."""
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    full = in_counts and 0.95 < np.abs(values).max() / _FULL_SCALE < 1.5
    return [
        f"{name} looks clipped, which ruins its long periods: exclude it, or use an accelerometer"
    ] * bool(full or _flat_topped(values) or _flat_topped(-values))


def impossible_size(values: Floats) -> str:
    """Why samples are too large or too small to compute with, or nothing."""
    size = np.abs(values[np.isfinite(values)]).max(initial=0)
    if size and not _POSSIBLE[0] < size < _POSSIBLE[1]:
        return f"its largest sample is {size:.3g}, which is no motion: correct scale"
    return ""


def copies(records: Iterable[Record]) -> list[str]:
    """A warning for each record with the very samples of another."""
    seen: dict[int, Record] = {}
    return [
        f"{record.name} has the same samples as {first.name}: exclude the one that is mislabelled"
        for record in records
        if (first := seen.setdefault(hash(record.values.tobytes()), record)) is not record
    ]
