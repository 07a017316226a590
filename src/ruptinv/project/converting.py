"""What the command `convert` does."""

import io
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import Triangle
from ruptcore._checks import InputError, one_of, place
from ruptinv.fault.rupture_model import RuptureModel
from ruptinv.fault.source import SlipModel
from ruptinv.finite.exchange import exported, in_layers
from ruptinv.formats import events, ruptures
from ruptinv.formats.layers import model_and_notes
from ruptinv.formats.layers.writing import WRITABLE, write_model
from ruptinv.formats.records import read_raw, read_records, record_format
from ruptinv.formats.records.responses import response_format
from ruptinv.formats.records.writing import SAC_UNITS, write_mseed, write_sac
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import write_table
from ruptinv.project.results import read_result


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
    model = model._filled(job.velocity, Triangle(job.rise_time) if job.rise_time else None)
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
    undated = name == "cmtsolution" and not model.origin_time
    return [*model.notes, *[f"{job.source} has no origin time, so 1970 is written"] * undated]


def _records(job: Conversion, draft: Path) -> Sequence[str]:
    name, raw = job.format(["mseed", "sac"]), read_raw(job.source)
    start = min((each.start for each in raw if each.start is not None), default=None)
    # A response is removed from the rest that the first tenth of the record is taken to show.
    lead = round(min(len(raw[0].values) * raw[0].dt / 10, 10)) * bool(job.responses and start)
    origin = (
        (start + lead).datetime.replace(tzinfo=UTC) if start else datetime.fromtimestamp(0, UTC)
    )
    records = read_records(job.source, origin, responses=job.responses)
    notes = [note for record in records for note in record.notes]
    notes += [f"{job.source} has no absolute time, so 1970 is written"] * (start is None)
    for record in records:
        if record._problem or (name == "sac" and np.isnan(record.values).any()):
            problem = record._problem or "SAC cannot hold its gaps: write mseed"
            raise InputError(f"{job.source}, {record.name}: {problem}")
    if name == "mseed":
        renamed = write_mseed(draft, records, origin)
        notes += [f"{old} is written as {new}" for old, new in renamed.items()]
        return notes + ["miniSEED keeps no coordinates, directions or units"] * any(
            r.quantity for r in records
        )
    draft.mkdir()
    for record in records:
        write_sac(
            draft, record, origin, SAC_UNITS.get(record.quantity or record._label or ""), None
        )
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
    return []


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
    with tempfile.TemporaryDirectory(prefix=".ruptinv-", dir=job.target.parent) as folder:
        notes = _convert(job, draft := Path(folder, "draft"))
        draft.rename(job.target)
    return notes
