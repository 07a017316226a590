"""Warnings about records that are used all the same."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.notes import listed, merged
from ruptinv.data.processing import (
    UNITS,
    Processing,
    lower_corner,
    recorded_quantity,
    removable_drift,
)
from ruptinv.data.quality import clipping, copies
from ruptinv.data.records import Record

LARGEST_MOTION = {"displacement": 30, "velocity": 8, "acceleration": 50}  # in SI units
_SMALLEST_MOTION = 1e-13  # in SI units: far under the noise of the quietest vault


def _of_the_band(processing: Processing, records: Sequence[Record]) -> Iterator[str]:
    """Where the band asks for frequencies that a record has lost."""
    low, high = lower_corner(processing), processing.band[1]
    if filtered := [record for record in records if record.high_pass > 1.001 * low]:
        yield (
            f"the archive has filtered {', '.join(sorted({r.station.name for r in filtered}))} "
            f"under as much as {max(r.high_pass for r in filtered):g} Hz, but the band starts at "
            f"{low:g} Hz: raise it, or the moment will be too low"
        )
    for record in records:
        if not (restitution := record.handling.restitution):
            continue
        first, last = restitution.band
        lost = f"{record.name}: its response cannot be undone"
        if first > low:
            yield f"{lost} under {first:.2g} Hz: raise the band"
        if last < high:
            yield f"{lost} above {last:.2g} Hz: lower the band"
        drifts = restitution.integrations > removable_drift(processing, record.quantity)
        if drifts and restitution.corner > max(low, 1 / processing.window[1]):
            yield (
                f"{record.name}: its sensor falls off at long periods, and this filter lets the "
                "noise there drift into the trace: use a band-pass with four corners, or check "
                "that the trace comes to rest"
            )


def _of_the_quantity(processing: Processing, records: Sequence[Record]) -> Iterator[str]:
    """Where a header names another quantity than the one that is used."""
    names: dict[tuple[str, str], list[str]] = {}
    for record in records:
        quantity = record.quantity or recorded_quantity(processing)
        if record.handling.label and record.handling.label != quantity:
            names.setdefault((record.handling.label, quantity), []).append(record.name)
    for (label, quantity), own in names.items():
        yield f"the header of {listed(own)} says {label}: is {quantity} right?"


def _of_the_size(processing: Processing, traces: Mapping[Record, Floats]) -> Iterator[str]:
    """Where the motion is too large or too small to be in SI units."""
    for record, trace in traces.items():
        # A record that has been integrated drifts, so its filtered trace is judged.
        quantity = record.quantity or recorded_quantity(processing)
        values = record.values
        if record.handling.integrations:
            quantity, values = processing.fit, trace
        peak = float(np.nanmax(values) - np.nanmin(values)) / 2
        if peak > LARGEST_MOTION[quantity]:
            comparison = (
                "more than earthquakes cause: records must be in SI units, not counts or cm"
            )
        elif peak < _SMALLEST_MOTION:
            comparison = "less than instruments can record: check its scale and its response"
        else:
            continue
        yield f"{record.name} reaches {peak:.3g} {UNITS[quantity]}, {comparison}"


def doubts(processing: Processing, traces: Mapping[Record, Floats]) -> list[str]:
    """Everything to tell the user about these records, each given with its processed trace."""
    records = list(traces)
    warnings = [note for record in records for note in record.notes]
    warnings += [line for record in records for line in clipping(record.name, record.values)]
    warnings += copies(records)
    warnings += _of_the_band(processing, records)
    warnings += _of_the_quantity(processing, records)
    if sizes := list(_of_the_size(processing, traces)):
        warnings.append(sizes[0] + (f" (as do {len(sizes) - 1} more traces)" if sizes[1:] else ""))
    return merged(warnings)
