"""Flaws that show in a record's samples."""

from collections.abc import Iterable

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Record
from ruptinv.notices import Notice

# The sizes in SI units between which samples can be squared and weighed.
_SMALLEST_POSSIBLE = 1e-30
_LARGEST_POSSIBLE = 1e30
_FULL_SCALE = 2**23  # counts, of a 24-bit digitiser
_FINEST_LEVELS = 300  # so many of the values nearest zero, where rounding is least, show the step


def _flat_topped(values: Floats) -> bool:
    """Return whether the largest value is held, more than once, and far more often than others."""
    at_top = values == values.max()
    edges = np.flatnonzero(np.diff(at_top, prepend=False, append=False))
    run_lengths = np.diff(edges)[::2]
    if len(run_lengths) < 2 or run_lengths.max() < 3 or at_top[0] or at_top[-1]:
        return False
    levels, occurrences = np.unique(values, return_counts=True)
    return len(levels) > 50 and occurrences[-1] > 3 * occurrences[-4:-1].max()


def in_counts(values: Floats) -> Floats:
    """Return samples that were only scaled in the steps of their digitiser again.

    Samples that show no such steps are divided by their peak.
    """
    levels = np.unique(values[np.isfinite(values)])
    finest = np.sort(levels[np.argsort(np.abs(levels))[:_FINEST_LEVELS]])
    gaps = np.diff(finest)
    step = gaps.min(initial=np.inf)
    multiples = gaps[gaps < 20 * step] / step
    if len(multiples) > 20 and np.abs(multiples - multiples.round()).max() < 0.05:
        return values / step
    peak = np.nanmax(np.abs(values))
    return values / (peak or 1)


def clipping(name: str, values: Floats, in_counts: bool = False) -> list[str]:
    """Return a warning with the code "clipped" if the samples look so, and otherwise none.

    Samples `in_counts` also look clipped if they come near the full scale of a digitiser.
    """
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    at_full_scale = in_counts and 0.95 < np.abs(values).max() / _FULL_SCALE < 1.5
    if not (at_full_scale or _flat_topped(values) or _flat_topped(-values)):
        return []
    remedy = "exclude it, or use an accelerometer"
    return [Notice("clipped", f"{name} looks clipped, which ruins its long periods: {remedy}")]


def impossible_size(values: Floats) -> str:
    """Return why samples are too large or too small to compute with, or nothing."""
    size = np.abs(values[np.isfinite(values)]).max(initial=0)
    if size and not _SMALLEST_POSSIBLE < size < _LARGEST_POSSIBLE:
        return f"its largest sample is {size:.3g}, which is no motion: correct scale"
    return ""


def copies(records: Iterable[Record]) -> list[str]:
    """Return a warning for each record that has the very samples of an earlier one."""
    seen: dict[int, Record] = {}
    warnings: list[str] = []
    for record in records:
        first = seen.setdefault(hash(record.values.tobytes()), record)
        if first is not record:
            text = f"{record.name} has the same samples as {first.name}"
            warnings.append(Notice("same_samples", f"{text}: exclude the one that is mislabelled"))
    return warnings
