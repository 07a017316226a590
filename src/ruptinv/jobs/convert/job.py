"""What the command `convert` does."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruptcore import Triangle
from ruptcore.internal.checks import InputError, one_of, place
from ruptinv.formats import events, ruptures
from ruptinv.formats.layers import model_and_notes
from ruptinv.formats.layers.writing import WRITABLE, write_model
from ruptinv.formats.records import record_format
from ruptinv.formats.records.responses import response_format
from ruptinv.formats.ruptures.exchange import exported, in_layers
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import write_table
from ruptinv.formats.work_folder import DRAFT, work_folder
from ruptinv.jobs.convert.records import convert_records
from ruptinv.project.results import read_result
from ruptinv.source.rupture_model import RuptureModel, with_timing
from ruptinv.source.slip_model import SlipModel

_FORMAT_ALIASES = {"xml": "quakeml", "fk1d": "bbp", "miniseed": "mseed"}


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """The command's arguments.

    Attributes
    ----------
    source, target : Path
        What is read, and what is written.
    given, wanted : str or None
        Their formats, where the content and the name do not tell.
    model : Path or None
        A velocity model, which gives a rupture model its rigidity.
    velocity, rise_time : float or None
        In m/s and s, for a rupture model that has no timing.
    responses : sequence of Path
        Those to remove from records.
    """

    source: Path
    target: Path
    given: str | None = None
    wanted: str | None = None
    model: Path | None = None
    velocity: float | None = None
    rise_time: float | None = None
    responses: Sequence[Path] = ()

    def target_format(self, choices: Sequence[str]) -> str:
        """Return the format to write, which must be one of `choices`."""
        name = self.wanted or ruptures.format_of(self.target)
        return one_of("the format to write (--to)", _FORMAT_ALIASES.get(name, name), choices)


def any_rupture(path: Path, layers: Path | None = None) -> RuptureModel:
    """Read the rupture model of a file or a result folder.

    `layers` is a velocity model, which gives the rigidity in place of its own.
    """
    if path.is_dir():
        result = read_result(path)
        if not isinstance(result.source, SlipModel):
            raise InputError(f"{path} holds a point source, with no slip: use its event.xml")
        model = replace(exported(result.source), name=result.title, origin_time=result.origin_time)
    else:
        model = ruptures.read_rupture(path)
    if layers:
        medium, notes = model_and_notes(layers)
        model = replace(in_layers(model, medium), notes=(*model.notes, *notes))
    return model


def _convert_rupture(job: Conversion, draft: Path) -> Sequence[str]:
    name = job.target_format([*ruptures.WRITERS, "csv"])
    model = any_rupture(job.source, job.model)
    pulse = Triangle(job.rise_time) if job.rise_time else None
    model = with_timing(model, job.velocity, pulse)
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


def _convert_stations(job: Conversion, draft: Path) -> Sequence[str]:
    job.target_format(["csv"])  # refuses any other
    stations = read_stations(job.source)
    columns: dict[str, list[Any]] = {
        "network": [station.network for station in stations],
        "station": [station.code for station in stations],
        "latitude": [station.latitude for station in stations],
        "longitude": [station.longitude for station in stations],
    }
    if any(station.depth for station in stations):
        columns["depth_m"] = [station.depth for station in stations]
    write_table(draft, columns)
    return []


def _convert_event(job: Conversion, draft: Path, catalogue: Any) -> Sequence[str]:
    name = job.target_format(["quakeml", "cmtsolution"])
    buffer = io.BytesIO()
    try:
        catalogue.write(buffer, name.upper())
    except (ValueError, AttributeError, IndexError, TypeError):
        raise InputError(
            f"{job.source}: it lacks the tensor or the origin for that: write quakeml"
        ) from None
    draft.write_bytes(buffer.getvalue())
    return [f"{job.source}: {note}" for note in events.catalogue_notes(catalogue)]


def _convert(job: Conversion, draft: Path) -> Sequence[str]:
    """Tell what the source holds, write it to `draft`, and return what had to be assumed."""
    if not job.given:
        if job.source.is_dir() or ruptures.reader_of(job.source):
            return _convert_rupture(job, draft)
        if record_format(job.source):
            name = job.target_format(["mseed", "sac"])
            return convert_records(job.source, draft, name, job.responses)
        if response_format(job.source):
            return _convert_stations(job, draft)
        if catalogue := events.catalogue(job.source):
            return _convert_event(job, draft, catalogue)
    model, notes = model_and_notes(job.source, job.given)
    write_model(draft, model, job.target_format(WRITABLE))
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
        draft = folder / DRAFT
        notes = _convert(job, draft)
        draft.rename(job.target)
    return notes
