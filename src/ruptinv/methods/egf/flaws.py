"""What makes a record, or the pair of records of one channel, unfit for a deconvolution."""

import numpy as np

from ruptinv.data.quality import clipping, in_counts
from ruptinv.data.records import Record
from ruptinv.notices import Notice, codes

_HORIZONTAL = ("N", "E", "1", "2", "R", "T")
_STEEP = 0.7  # the cosine of about 45 degrees from the vertical
_SAME_DIRECTION = 0.95  # the cosine of 18 degrees, between a sensor's axes for two events


def coded(flags: dict[str, str]) -> dict[str, str]:
    """Return the flags of a result, with each sentence carrying its key as its code."""
    return {code: Notice(code, text) for code, text in flags.items()}


def is_vertical(record: Record) -> bool:
    """Return whether the sensor is known to lie within 45 degrees of the vertical."""
    return record.axis is not None and abs(record.axis[0]) > _STEEP


def is_horizontal(record: Record) -> bool:
    """Return whether it lies nearer the horizontal, by its direction or else by its name."""
    if record.axis is None:
        return record.component in _HORIZONTAL
    return not is_vertical(record)


def is_clipped(record: Record) -> bool:
    """Return whether the samples look clipped, or did so before a response was removed."""
    if "clipped" in codes(record.notes):
        return True
    return bool(clipping(record.name, in_counts(record.values), in_counts=True))


def flaw(record: Record) -> str:
    """Return why no part of a record can be used, or nothing if it is sound.

    A horizontal needs no azimuth, since that is the same for both events.
    """
    if record.handling.problem:
        return record.handling.problem
    if not record.timed:
        return "it has no absolute time: use a format that has"
    if not record.station.located:
        return "the station has no coordinates: add it to the station file"
    if not np.isfinite(record.values).any():
        return "it has no samples: replace it"
    if not (is_vertical(record) or is_horizontal(record)):
        return "the sensor's direction is unknown: correct the header or the channel's name"
    return ""


def flaw_of_pair(mainshock: Record, small: Record) -> str:
    """Return why one channel's records of two events cannot be compared, or nothing."""
    if reason := flaw(mainshock):
        return reason
    if reason := flaw(small):
        return f"for the small event, {reason}"
    if mainshock.handling.response or small.handling.response:
        return "it still carries its response: remove that, or read it without one"
    if mainshock.axis and small.axis and np.dot(mainshock.axis, small.axis) < _SAME_DIRECTION:
        return "the sensor points another way for the small event: correct its direction"
    return ""


def why_unusable(record: Record, band: tuple[float, float], start: float, end: float) -> str:
    """Return why a record gave no trace from `start` to `end`, in s after the origin time."""
    window = f"from {start:.2f} to {end:.2f} s after the origin time"
    if band[1] * record.dt >= 0.5:
        return f"the band reaches its Nyquist frequency of {0.5 / record.dt:g} Hz: lower the band"
    if record.start > start or record.end < end:
        return f"it does not cover the window {window}: shorten that, or cut a longer record"
    gaps = np.flatnonzero(~np.isfinite(record.values))
    if len(gaps):
        time = record.start + gaps[0] * record.dt
        return f"it has a gap or a NaN at {time:.2f} s after the origin time: repair it"
    return f"it has no signal {window}: check the channel and its times"
