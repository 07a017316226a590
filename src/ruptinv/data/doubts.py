"""Warnings about records that are used all the same."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.notes import coded, listed, merged
from ruptinv.data.processing import (
    UNITS,
    Processing,
    lower_corner,
    recorded_quantity,
    removable_drift,
)
from ruptinv.data.quality import clipping, copies
from ruptinv.data.records import Record
from ruptinv.notices import Notice

LARGEST_MOTION = {"displacement": 30, "velocity": 8, "acceleration": 50}  # in SI units
_SMALLEST_MOTION = 1e-13  # in SI units: far under the noise of the quietest vault


def _of_the_archive(processing: Processing, records: Sequence[Record]) -> Iterator[Notice]:
    """Warn if the band asks for long periods that an archive has filtered out."""
    low = lower_corner(processing)
    if filtered := [record for record in records if record.high_pass > 1.001 * low]:
        stations = ", ".join(sorted({record.station.name for record in filtered}))
        highest = max(record.high_pass for record in filtered)
        yield Notice(
            "filtered_by_archive",
            f"the archive has filtered {stations} under as much as {highest:g} Hz, but the band "
            f"starts at {low:g} Hz: raise it, or the moment will be too low",
        )


def _of_the_response(processing: Processing, record: Record) -> Iterator[Notice]:
    """Warn if the band asks for frequencies that the removal of a response could not restore."""
    restitution = record.handling.restitution
    if not restitution:
        return
    low = lower_corner(processing)
    lowest, highest = restitution.band
    lost = f"{record.name}: its response cannot be undone"
    if lowest > low:
        yield Notice("band_beyond_response", f"{lost} under {lowest:.2g} Hz: raise the band")
    if highest < processing.band[1]:
        yield Notice("band_beyond_response", f"{lost} above {highest:.2g} Hz: lower the band")
    drifts = restitution.integrations > removable_drift(processing, record.quantity)
    if drifts and restitution.corner > max(low, 1 / processing.window[1]):
        yield Notice(
            "drift",
            f"{record.name}: its sensor falls off at long periods, and this filter lets the "
            "noise there drift into the trace: use a band-pass with four corners, or check "
            "that the trace comes to rest",
        )


def _of_the_quantity(processing: Processing, records: Sequence[Record]) -> Iterator[Notice]:
    """Warn where a header names another quantity than the one that is used."""
    disagreeing: dict[tuple[str, str], list[str]] = {}
    for record in records:
        label = record.handling.label
        quantity = record.quantity or recorded_quantity(processing)
        if label and label != quantity:
            disagreeing.setdefault((label, quantity), []).append(record.name)
    for (label, quantity), names in disagreeing.items():
        text = f"the header of {listed(names)} says {label}: is {quantity} right?"
        yield Notice("other_quantity", text)


def _odd_size(processing: Processing, record: Record, trace: Floats) -> str:
    """Return how a record's motion is too large or too small to be in SI units, or nothing."""
    if record.handling.integrations:
        # A record that has been integrated drifts, so its filtered trace is judged.
        quantity = processing.fit
        values = trace
    else:
        quantity = record.quantity or recorded_quantity(processing)
        values = record.values
    peak = float(np.nanmax(values) - np.nanmin(values)) / 2
    reaches = f"{record.name} reaches {peak:.3g} {UNITS[quantity]}"
    if peak > LARGEST_MOTION[quantity]:
        return (
            f"{reaches}, more than earthquakes cause: records must be in SI units, not counts or cm"
        )
    if peak < _SMALLEST_MOTION:
        return f"{reaches}, less than instruments can record: check its scale and its response"
    return ""


def _of_the_size(processing: Processing, traces: Mapping[Record, Floats]) -> Iterator[Notice]:
    """Warn once if any records cannot be in SI units."""
    remarks = [_odd_size(processing, record, trace) for record, trace in traces.items()]
    if odd := [remark for remark in remarks if remark]:
        others = f" (as do {len(odd) - 1} more traces)" if len(odd) > 1 else ""
        yield Notice("implausible_size", odd[0] + others)


def doubts(processing: Processing, traces: Mapping[Record, Floats]) -> list[str]:
    """Return all there is to tell the user of these records, each given with its trace."""
    records = list(traces)
    warnings: list[str] = [coded(note) for record in records for note in record.notes]
    for record in records:
        warnings += clipping(record.name, record.values)
    warnings += copies(records)
    warnings += _of_the_archive(processing, records)
    for record in records:
        warnings += _of_the_response(processing, record)
    warnings += _of_the_quantity(processing, records)
    warnings += _of_the_size(processing, traces)
    return merged(warnings)
