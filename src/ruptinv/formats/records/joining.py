"""Joining the pieces of one channel, across gaps, overlaps and repeats."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from obspy import UTCDateTime

from ruptinv.formats.records.raw import Raw
from ruptinv.formats.text import LIMITS

_LONGEST_GAP = 600.0  # s: pieces farther apart than this stay separate records
_ROUNDING = 2e-4  # the relative difference in sampling rate that is put down to rounding
_CHANCE_OVERLAP = 4  # samples: so few may repeat others by chance


def _repeats(whole: Raw, piece: Raw, offset: int) -> bool:
    """Whether the piece has the whole's own samples from `offset` on, as far as both reach."""
    shared = whole.values[offset : offset + len(piece.values)]
    known = np.isfinite(shared)
    return bool(offset >= 0 and np.array_equal(shared[known], piece.values[: len(shared)][known]))


def _end(raw: Raw) -> UTCDateTime:
    """The time at which the sample after its last is due."""
    return (raw.start or UTCDateTime(0)) + len(raw.values) * raw.dt


def _united(whole: Raw, end: UTCDateTime, piece: Raw) -> Raw | None:
    """One record of the two, of which the piece starts later; or None if they are not one.

    `end` is that of the whole's last piece.
    """
    if whole.start is None or piece.start is None or piece.unit != whole.unit:
        return None
    if not math.isclose(piece.dt, whole.dt, rel_tol=_ROUNDING):
        return None
    # Counted from the whole's own end, so that a rounded rate cannot add up to a gap.
    position = len(whole.values) + (piece.start - end) / whole.dt
    offset = round(position)
    overlap = len(whole.values) - offset
    length = max(len(whole.values), offset + len(piece.values))
    if -overlap * whole.dt > _LONGEST_GAP or length > LIMITS["samples"]:
        return None
    notes = []
    if overlap > 0 and not _repeats(whole, piece, offset):
        # Time stamps are rounded, so repeated samples may seem to lie a place or so apart.
        nearby = [offset - 1, offset + 1] if overlap > _CHANCE_OVERLAP else []
        if shifted := [other for other in nearby if _repeats(whole, piece, other)]:
            offset = shifted[0]
        elif 2 * overlap > min(len(whole.values), len(piece.values)):
            return None  # two versions of the channel, rather than two pieces
        else:
            notes.append(
                f"two of its pieces overlap by {overlap * whole.dt:.3g} s at {piece.start} with "
                "different samples, and the earlier is kept: check its clock"
            )
    drift = abs(piece.dt - whole.dt) * len(piece.values)
    if drift > whole.dt:
        notes.append(f"its pieces differ in their sampling rate, by {drift:.2g} s at the end")
    values = np.full(max(len(whole.values), offset + len(piece.values)), np.nan)
    values[offset : offset + len(piece.values)] = piece.values
    known = np.flatnonzero(np.isfinite(whole.values))
    values[known] = whole.values[known]
    added = len(values) - len(whole.values)
    mean_dt = whole.dt + (piece.dt - whole.dt) * added / len(values)
    return replace(
        whole,
        values=values,
        dt=mean_dt,
        notes=list(dict.fromkeys(whole.notes + piece.notes + notes)),
        files=tuple(dict.fromkeys(whole.files + piece.files)),
    )


def joined(raws: Sequence[Raw]) -> Iterator[Raw]:
    """The records that the pieces make, with NaN in the gaps, in the order of their channels."""
    channels: dict[str, list[Raw]] = {}
    for raw in raws:
        channels.setdefault(raw.id, []).append(raw)
    for pieces in channels.values():
        yield from _wholes(pieces)


def _wholes(pieces: list[Raw]) -> list[Raw]:
    """The records that the pieces of one channel make. Each piece joins the first that it can."""
    wholes: list[Raw] = []
    ends: list[UTCDateTime] = []
    for piece in sorted(pieces, key=lambda piece: float(piece.start or 0)):
        for index, whole in enumerate(wholes):
            if united := _united(whole, ends[index], piece):
                wholes[index] = united
                if len(united.values) > len(whole.values):
                    ends[index] = _end(piece)
                break
        else:
            wholes.append(piece)
            ends.append(_end(piece))
    return wholes
