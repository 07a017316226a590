"""Converting a file of records to miniSEED or SAC."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.data.notes import merged
from ruptinv.data.records import Record
from ruptinv.formats.records import matching_files, read_raw, records_and_notes
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.writing import SAC_UNITS, write_mseed, write_sac

_SAC_QUANTITIES = {"displacement": "idisp", "velocity": "ivel", "acceleration": "iacc"}
_LONGEST_REST = 10  # s at the start of a record that are taken to come before the shaking


def convert_records(
    source: Path, draft: Path, format_name: str, responses: Sequence[Path]
) -> list[str]:
    """Write the records of `source` to `draft`, and return what had to be assumed or was lost.

    For "mseed" the draft is a file, and for "sac" a folder. Any `responses` are removed.
    """
    raws = read_raw(source)
    reference = _reference_time(raws, with_responses=bool(responses))
    records, notes = records_and_notes([source], reference, responses=matching_files(responses))
    records, doubts = _writable(records, format_name, source)
    notes += doubts
    if all(raw.start is None for raw in raws):
        notes.append(f"{source} has no absolute time, so 1970 is written")
    if format_name == "mseed":
        notes += _write_as_mseed(draft, records, reference)
    else:
        _write_as_sac(draft, records, reference, raws[0])
    return notes


def _reference_time(raws: Sequence[Raw], *, with_responses: bool) -> datetime:
    """The time that stands in for an origin time while the records are read."""
    start = min((raw.start for raw in raws if raw.start is not None), default=None)
    if not start:
        return datetime.fromtimestamp(0, UTC)
    if with_responses:
        # Removing a response needs the ground at rest, which the first tenth is taken to show.
        duration = max(len(raw.values) * raw.dt for raw in raws)
        start = start + round(min(duration / 10, _LONGEST_REST))
    return start.datetime.replace(tzinfo=UTC)


def _writable(
    records: list[Record], format_name: str, source: Path
) -> tuple[list[Record], list[str]]:
    """The records that the format can hold, and what there is to say of them all."""
    kept: list[Record] = []
    notes: list[str] = []
    faults: list[str] = []
    for record in records:
        if record.handling.problem:
            faults.append(f"{record.name}: {record.handling.problem}")
        elif format_name == "sac" and np.isnan(record.values).any():
            faults.append(f"{record.name}: SAC cannot hold its gaps: write mseed")
        else:
            kept.append(record)
            notes += record.notes
            if record.handling.integrations:
                notes.append(f"{record.name}: its noise drifts at long periods: high-pass it")
    if not kept:
        raise InputError(f"{source}, {faults[0]}")
    return kept, merged(notes) + [f"a channel is left out: {fault}" for fault in faults]


def _write_as_mseed(path: Path, records: list[Record], reference: datetime) -> list[str]:
    """Write one file, and return what the format could not keep."""
    renamed = write_mseed(path, records, reference)
    notes = [f"{old} is written as {new}" for old, new in renamed.items()]
    if any(record.quantity or record.direction or record.station.located for record in records):
        notes.append("miniSEED keeps no coordinates, directions or units")
    return notes


def _write_as_sac(folder: Path, records: list[Record], reference: datetime, raw: Raw) -> None:
    """Write a file a record, keeping the headers of `raw`, the first record as it was read."""
    folder.mkdir()
    origin = raw.origin  # only a SAC file has one, and it has one record
    headers: dict[str, float | str | None] = {
        "cmpaz": raw.angles.azimuth,
        "cmpinc": raw.angles.tilt,
    }
    if raw.idep and not records[0].handling.restitution:
        headers["idep"] = _SAC_QUANTITIES[raw.idep]
    for record in records:
        quantity = record.quantity
        if not quantity and raw.label:  # An idep names no unit, so none is written for it.
            quantity = record.handling.label
        if origin:
            record = replace(record, start=record.start - (origin - UTCDateTime(reference)))
        write_sac(
            folder,
            record,
            origin_time=origin.datetime if origin else reference,
            unit=SAC_UNITS.get(quantity or ""),
            event=raw.event,
            is_origin=origin is not None,
            kept=headers,
        )
