"""What the command `convert` does."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from obspy import UTCDateTime

from ruptcore import Triangle
from ruptcore.internal.checks import InputError, one_of, place
from ruptinv.data.notes import merged
from ruptinv.data.records import Record
from ruptinv.formats import events, ruptures
from ruptinv.formats.layers import model_and_notes
from ruptinv.formats.layers.writing import WRITABLE, write_model
from ruptinv.formats.records import matching_files, read_raw, record_format, records_and_notes
from ruptinv.formats.records.responses import response_format
from ruptinv.formats.records.writing import SAC_UNITS, write_mseed, write_sac
from ruptinv.formats.ruptures.exchange import exported, in_layers
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import write_table
from ruptinv.formats.work_folder import DRAFT, work_folder
from ruptinv.project.results import read_result
from ruptinv.source.rupture_model import RuptureModel, with_timing
from ruptinv.source.slip_model import SlipModel

_SAC_QUANTITIES = {"displacement": "idisp", "velocity": "ivel", "acceleration": "iacc"}


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """The command's arguments, in SI units."""

    source: Path
    target: Path
    given: str | None = None
    wanted: str | None = None
    model: Path | None = None
    velocity: float | None = None
    rise_time: float | None = None
    responses: Sequence[Path] = ()

    def format(self, choices: Sequence[str]) -> str:
        name = self.wanted or ruptures.format_of(self.target)
        name = {"xml": "quakeml", "fk1d": "bbp", "miniseed": "mseed"}.get(name, name)
        return one_of("the format to write (--to)", name, choices)


def any_rupture(path: Path, layers: Path | None = None) -> RuptureModel:
    """Of a file or a result folder. `layers` give the rigidity in place of its own."""
    if path.is_dir():
        if not isinstance((result := read_result(path)).source, SlipModel):
            raise InputError(f"{path} holds a point source, with no slip: use its event.xml")
        model = replace(exported(result.source), name=result.title, origin_time=result.origin_time)
    else:
        model = ruptures.read_rupture(path)
    if layers:
        medium, notes = model_and_notes(layers)
        model = replace(in_layers(model, medium), notes=(*model.notes, *notes))
    return model


def _rupture(job: Conversion, draft: Path) -> Sequence[str]:
    name, model = job.format([*ruptures.WRITERS, "csv"]), any_rupture(job.source, job.model)
    model = with_timing(model, job.velocity, Triangle(job.rise_time) if job.rise_time else None)
    with place(job.source):
        if name == "csv":
            columns = {
                "slip_m": model.slip,
                "rake_deg": model.rake,
                "rupture_time_s": model.rupture_time,
            }
            write_subfaults(draft, model.fault, columns)
        else:
            ruptures.write(draft, model, name)
    notes = [*model.notes, *ruptures.losses(model, name)]
    if name == "cmtsolution" and not model.origin_time:
        notes.append(f"{job.source} has no origin time, so 1970 is written")
    return notes


def _writable(records: list[Record], name: str, source: Path) -> tuple[list[Record], list[str]]:
    """The records that the format can hold, and what there is to say of them all."""
    kept: list[Record] = []
    notes: list[str] = []
    faults: list[str] = []
    for record in records:
        if record.handling.problem:
            faults.append(f"{record.name}: {record.handling.problem}")
        elif name == "sac" and np.isnan(record.values).any():
            faults.append(f"{record.name}: SAC cannot hold its gaps: write mseed")
        else:
            kept.append(record)
            notes += record.notes
            if record.handling.integrations:
                notes.append(f"{record.name}: its noise drifts at long periods: high-pass it")
    if not kept:
        raise InputError(f"{source}, {faults[0]}")
    return kept, merged(notes) + [f"a channel is left out: {fault}" for fault in faults]


def _records(job: Conversion, draft: Path) -> Sequence[str]:
    name, raws = job.format(["mseed", "sac"]), read_raw(job.source)
    start = min((raw.start for raw in raws if raw.start is not None), default=None)
    reference = datetime.fromtimestamp(0, UTC)
    if start:
        # A response is removed from the rest that the first tenth of the record is taken to show.
        duration = max(len(raw.values) * raw.dt for raw in raws)
        lead = round(min(duration / 10, 10)) if job.responses else 0
        reference = (start + lead).datetime.replace(tzinfo=UTC)
    records, notes = records_and_notes(
        [job.source], reference, responses=matching_files(job.responses)
    )
    records, doubts = _writable(records, name, job.source)
    notes += doubts
    if start is None:
        notes.append(f"{job.source} has no absolute time, so 1970 is written")
    if name == "mseed":
        renamed = write_mseed(draft, records, reference)
        notes += [f"{old} is written as {new}" for old, new in renamed.items()]
        if any(r.quantity or r.direction or r.station.located for r in records):
            notes.append("miniSEED keeps no coordinates, directions or units")
        return notes
    draft.mkdir()
    origin = raws[0].origin  # only a SAC file has one, and it has one record
    kept: dict[str, float | str | None] = {
        "cmpaz": raws[0].angles.azimuth,
        "cmpinc": raws[0].angles.tilt,
    }
    if raws[0].idep and not records[0].handling.restitution:
        kept["idep"] = _SAC_QUANTITIES[raws[0].idep]
    for record in records:
        # An idep names no unit, so none is written for it.
        unit = SAC_UNITS.get(
            record.quantity or (record.handling.label if raws[0].label else "") or ""
        )
        if origin:
            record = replace(record, start=record.start - (origin - UTCDateTime(reference)))
        time = origin.datetime if origin else reference
        write_sac(draft, record, time, unit, raws[0].event, is_origin=origin is not None, kept=kept)
    return notes


def _stations(job: Conversion, draft: Path) -> Sequence[str]:
    job.format(["csv"])
    stations = read_stations(job.source)
    names = {
        "network": "network",
        "station": "code",
        "latitude": "latitude",
        "longitude": "longitude",
    }
    if any(station.depth for station in stations):
        names["depth_m"] = "depth"
    write_table(
        draft, {column: [getattr(s, name) for s in stations] for column, name in names.items()}
    )
    return []


def _event(job: Conversion, draft: Path, catalogue: Any) -> Sequence[str]:
    name, buffer = job.format(["quakeml", "cmtsolution"]), io.BytesIO()
    try:
        catalogue.write(buffer, name.upper())
    except (ValueError, AttributeError, IndexError, TypeError):
        raise InputError(
            f"{job.source}: it lacks the tensor or the origin for that: write quakeml"
        ) from None
    draft.write_bytes(buffer.getvalue())
    return [f"{job.source}: {note}" for note in events.catalogue_notes(catalogue)]


def _convert(job: Conversion, draft: Path) -> Sequence[str]:
    if not job.given:
        if job.source.is_dir() or ruptures.reader_of(job.source):
            return _rupture(job, draft)
        if record_format(job.source):
            return _records(job, draft)
        if response_format(job.source):
            return _stations(job, draft)
        if catalogue := events.catalogue(job.source):
            return _event(job, draft, catalogue)
    model, notes = model_and_notes(job.source, job.given)
    write_model(draft, model, job.format(WRITABLE))
    return notes


def run_convert(job: Conversion) -> Sequence[str]:
    """Write the target, whole or not at all, and return what had to be assumed."""
    if job.target.exists():
        raise InputError(
            f"{job.target} exists and would be lost: remove it, or choose another name"
        )
    if not job.target.resolve().parent.is_dir():
        raise InputError(f"there is no folder {job.target.parent}: make it first")
    with work_folder(job.target.parent) as folder:
        notes = _convert(job, draft := folder / DRAFT)
        draft.rename(job.target)
    return notes
