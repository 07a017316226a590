"""From [[waveforms]], and the other tables that name records, to records and their processing."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import InputError, place, suggestion
from ruptinv.data.phases import phase_window
from ruptinv.data.processing import INSTRUMENTS, Processing
from ruptinv.data.records import Record, Station, handled
from ruptinv.data.screening import FARTHEST
from ruptinv.data.small_event import SmallEvent
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.formats.covariance_json import read_covariance
from ruptinv.formats.records import matching_files, records_and_notes
from ruptinv.formats.records.completing import as_labelled, by_hand
from ruptinv.formats.stations_csv import is_inventory, read_stations, stations_at
from ruptinv.project import schema
from ruptinv.project.input_files import InputFiles
from ruptinv.project.schema.common import Recorded
from ruptinv.project.schema.reading import Reading
from ruptinv.source.fault import Hypocenter
from ruptinv.source.frame import Frame

RecordTable = schema.Waveforms | Reading

_PROVISIONAL_WINDOW = [0, 1]  # s, until the stations' distances are known
_SLOWER_LAYERS = 1.15  # the factor on a phase's travel time for which its window has room


def band_of(table: schema.Waveforms) -> tuple[float, float]:
    """Return a group's pass band in Hz; without band_hz, that of its instrument."""
    if table.band_hz:
        return table.band_hz[0], table.band_hz[1]
    if not table.instrument:
        raise InputError("band_hz is missing: add it")
    return 0.0, INSTRUMENTS[table.instrument].top


def processing_of(table: schema.Waveforms) -> Processing:
    """Return a group's processing. For a phase with no window_s, the window is provisional."""
    if not (table.window_s or (table.phase and table.files)):
        remedy = "add it, or a phase" if table.files else "add it"
        raise InputError(f"window_s is missing: {remedy}")
    start, end = table.window_s or _PROVISIONAL_WINDOW
    margins = table.margins_s
    return Processing(
        band=band_of(table),
        window=(start, end),
        instrument=table.instrument,
        phase=table.phase,
        margins=(margins[0], margins[1]) if margins else None,
        fit=table.fit or table.quantity or "displacement",
        quantity=table.quantity,
        zero_phase=table.zero_phase,
        corners=table.corners,
        prefiltered=table.prefiltered,
        prefilter=(table.prefilter_hz[0], table.prefilter_hz[1]) if table.prefilter_hz else None,
        filter_dt=table.filter_dt_s,
        dt=table.dt_s,
        correct_baseline=table.correct_baseline,
    )


def chosen_stations(table: schema.Waveforms, files: InputFiles, where: str) -> list[Station]:
    """Return the stations that a group with no records includes and does not exclude."""
    if not table.stations:
        raise InputError(f"{where}: give files, or stations for a prediction")
    stations = read_stations(files.use(table.stations))
    known = {name for station in stations for name in (station.code, station.name)}
    if unknown := {*(table.include or ()), *table.exclude} - known:
        name = min(unknown)
        raise InputError(
            f"{where}: {name!r} is not a station in {table.stations}"
            f"{suggestion(name, known)}: correct or remove it"
        )
    included = known if table.include is None else set(table.include)
    chosen = []
    for station in stations:
        names = {station.code, station.name}
        if names & included and names.isdisjoint(table.exclude):
            chosen.append(station)
    return chosen


def read_records(
    files: InputFiles,
    *,
    patterns: list[str],
    responses: list[str],
    stations: str | None,
    scale: float,
    origin: datetime,
    where: str,
    counts: bool = False,
) -> list[Record]:
    """Read the records that match `patterns`. With `counts`, responses are only attached."""
    with place(where):
        record_paths = matching_files(patterns, files.folder)
        response_paths = matching_files(responses, files.folder)
    files.used.extend(record_paths + response_paths)
    listed = None
    inventory = None
    if stations:
        path = files.use(stations)
        listed = stations_at(path, origin)
        if is_inventory(path):
            inventory = path
    records, notes = records_and_notes(
        record_paths,
        origin,
        listed,
        scale=scale,
        responses=response_paths,
        inventory=inventory,
        remove_response=not counts,
    )
    files.note(*notes)
    return records


def read_other_records(
    table: RecordTable, other: Recorded, files: InputFiles, where: str
) -> list[Record]:
    """Read the records of another earthquake. What `other` leaves out is as in `table`."""
    records = read_records(
        files,
        patterns=other.files,
        responses=table.responses if other.responses is None else other.responses,
        stations=table.stations,
        scale=other.scale or table.scale,
        origin=other.origin_time,
        where=where,
    )
    return by_hand(records, {}, {}, (other.latitude, other.longitude))


def read_small_event(table: schema.Waveforms, files: InputFiles, where: str) -> SmallEvent | None:
    """Read the earthquake whose records a group has in place of Green's functions, if any."""
    event = table.small_event
    if not event:
        return None
    where = f"{where}: small_event"
    records = read_other_records(table, event, files, where)
    speed_km_s = event.phase_velocity_km_s
    with place(where):
        return SmallEvent(
            records,
            latitude=event.latitude,
            longitude=event.longitude,
            depth=1e3 * event.depth_km,
            moment=event.moment_nm,
            quantity=event.quantity,
            phase_velocity=None if speed_km_s is None else 1e3 * speed_km_s,
        )


def read_group(
    table: schema.Waveforms,
    files: InputFiles,
    *,
    origin: datetime,
    hypocenter: Hypocenter,
    default_model: LayeredModel,
    read_model: Callable[[str], LayeredModel],
    where: str,
) -> Waveforms:
    """Read the records of one table of [[waveforms]], with all that says how to fit them."""
    with place(where):
        processing = processing_of(table)
        if not table.files:
            raise InputError("files is missing: name the records")
    records = read_records(
        files,
        patterns=table.files,
        responses=table.responses,
        stations=table.stations,
        scale=table.scale,
        origin=origin,
        where=where,
    )
    model = read_model(table.model) if table.model else None
    covariance = read_covariance(files.use(table.covariance)) if table.covariance else None
    small_event = read_small_event(table, files, where)
    with place(where):
        start_times = {} if table.start_s == "auto" else table.start_s
        epicenter = hypocenter.latitude, hypocenter.longitude
        records = by_hand(records, start_times, table.azimuth_deg, epicenter)
        if not table.quantity:
            records = _with_quantities(records)
        group = Waveforms(
            records,
            processing,
            include=table.include,
            exclude=table.exclude,
            normalize=table.normalize,
            weight=table.weight,
            weights=table.weights,
            model=model,
            covariance=covariance,
            small_event=small_event,
            distance_exponent=table.distance_exponent,
        )
        if table.window_s:
            return group
        return _around_phase(group, model or default_model, hypocenter)


def _around_phase(group: Waveforms, model: LayeredModel, hypocenter: Hypocenter) -> Waveforms:
    """Give a group a window that holds every chosen station's own, even in rather slower layers."""
    frame = Frame(hypocenter.latitude, hypocenter.longitude)
    stations = {
        record.station
        for record in group.records
        if record.station.located and not exclusion_of(group, record)
    }
    times = [1.0]  # s
    for station in stations:
        north, east, _ = frame.project(station.latitude, station.longitude)
        distance = float(np.hypot(north, east))
        if distance < FARTHEST:
            times += phase_window(group.processing, model, hypocenter.depth, distance) or ()
    window = 0, math.ceil(_SLOWER_LAYERS * max(times))
    return replace(group, processing=replace(group.processing, window=window))


def _with_quantities(records: list[Record]) -> list[Record]:
    """Give each record of a table that has no quantity the one that its own file says."""

    def is_settled(record: Record) -> bool:
        return bool(record.quantity or record.handling.problem)

    records = [as_labelled(record) for record in records]
    if not any(map(is_settled, records)):
        notes = records[0].notes
        doubt = f" ({notes[-1]})" if notes else ""
        raise InputError(
            f"quantity is missing: say what the files hold, or give their responses{doubt}"
        )
    if not any(record.handling.restitution or record.handling.problem for record in records):
        return records
    # Beside records in counts there is no telling what the others hold.
    problem = "no response is removed from it, and nothing says what it holds: give quantity"
    return [
        record if is_settled(record) else handled(record, problem=problem) for record in records
    ]
