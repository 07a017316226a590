"""From what files say to records: with station lists, instruments and the user's own word."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import InputError, finite, place, suggestion
from ruptinv.data.records import Handling, Provenance, Record, Station, aliases_of, handled
from ruptinv.formats.records import placing
from ruptinv.formats.records.counts import as_motion
from ruptinv.formats.records.directions import along_path, axis
from ruptinv.formats.records.instruments import Instrument, match
from ruptinv.formats.records.raw import FROM_IDEP, Raw
from ruptinv.source.frame import Frame


@dataclass(frozen=True, kw_only=True)
class Known:
    """What is known beside the records' own files.

    Attributes:
        origin: the earthquake's time.
        stations: the user's list, if there is one.
        scale: the factor to SI units, for records whose unit nothing else gives.
        instruments: those whose responses are to be removed, or None if no file is given.
        inventory: more instruments, which give only places and directions.
        remove: false keeps the counts, and attaches the responses instead.
    """

    origin: UTCDateTime
    stations: Sequence[Station] | None = None
    scale: float = 1.0
    instruments: Sequence[Instrument] | None = None
    inventory: Sequence[Instrument] = ()
    remove: bool = True

    def records(self, raws: Sequence[Raw]) -> list[Record]:
        """The records in SI units. One that cannot be brought there carries its problem."""
        raws = placing.with_header_directions(raws)
        matches = [match(self.instruments or (), raw, self._time(raw)) for raw in raws]
        if self.inventory:
            listed = [match(self.inventory, raw, self._time(raw)).instrument for raw in raws]
            raws = placing.with_instruments(raws, listed)
        raws = placing.with_instruments(raws, [found.instrument for found in matches])
        completed = []
        for raw, found in zip(raws, matches, strict=True):
            raw = placing.with_station(raw, self.stations)
            if self.instruments is not None and not raw.unit:
                raw = replace(raw, notes=[*raw.notes, *found.doubts])
                raw = as_motion(raw, found, self.origin, self.scale, self.remove)
            completed.append(raw)
        self._require_use_for_scale(completed)
        return [self._record(raw) for raw in completed]

    def _time(self, raw: Raw) -> UTCDateTime:
        """The time in the record that is nearest to the origin, whose epoch counts."""
        if not (raw.start and raw.end and self._is_timed(raw)):
            return self.origin
        return min(max(self.origin, raw.start), raw.end)

    def _is_timed(self, raw: Raw) -> bool:
        """ObsPy gives 1970 to a file that has no date."""
        if raw.start is None:
            return False
        return raw.start.year not in (1969, 1970) or self.origin.year <= 1971

    def _require_use_for_scale(self, raws: Sequence[Raw]) -> None:
        """Refuse a scale that can only be meant for records whose unit is known."""
        if abs(self.scale) == 1 or not all(raw.unit or raw.problem for raw in raws):
            return
        for raw in raws:
            if raw.unit and not math.isclose(abs(self.scale), raw.unit[1]):
                raise InputError(
                    f"{raw.source or raw.id}: its unit is known and converted, so a scale of "
                    f"{self.scale:g} would make it wrong: remove scale"
                )

    def _record(self, raw: Raw) -> Record:
        factor = math.copysign(raw.unit[1], self.scale) if raw.unit else self.scale
        with np.errstate(over="ignore"):
            values = raw.values * factor
        notes = list(raw.notes)
        label = None if raw.unit or raw.problem else raw.said_to_hold
        if label and raw.label and not math.isclose(abs(self.scale), raw.label[1]):
            label = None
            if self.scale == 1:
                notes.append(f"its kuser0 names a unit that needs scale = {raw.label[1]:g}")
        if raw.problem:
            notes.append(raw.problem)
        timed = self._is_timed(raw)
        with place(raw.source or raw.id):
            station = Station(
                raw.station, raw.latitude, raw.longitude, network=raw.network, depth=raw.depth
            )
        return Record(
            station,
            raw.channel,
            values,
            raw.dt,
            start=raw.start - self.origin if timed else 0.0,
            location=raw.location,
            direction=raw.direction,
            source=raw.source,
            notes=(*(f"{raw.name}: {note}" for note in dict.fromkeys(notes)), *raw.clipped),
            quantity=raw.unit[0] if raw.unit else None,
            timed=timed,
            high_pass=raw.high_pass,
            handling=Handling(
                label=label,
                problem=raw.problem,
                response=raw.response,
                restitution=raw.restitution,
                provenance=Provenance(
                    direction=raw.direction_from or ("header" if raw.direction else "channel name"),
                    depth=raw.depth_from,
                    unit=raw.unit_from,
                    files=raw.files,
                ),
            ),
        )


def as_labelled(record: Record) -> Record:
    """The record with the quantity that its header's free fields name, where no other is given."""
    if record.quantity or not record.handling.label:
        return record
    notes = record.notes
    if record.handling.provenance.unit == FROM_IDEP:
        doubt = (
            f"its idep says {record.handling.label} but not in what unit, so SI units are assumed"
        )
        notes = (*notes, f"{record.name}: {doubt}: give quantity and scale")
    return replace(record, quantity=record.handling.label, notes=notes)


def _directed(record: Record, direction: tuple[float, float, float], source: str) -> Record:
    provenance = replace(record.handling.provenance, direction=source)
    return handled(replace(record, direction=direction), provenance=provenance)


def _rotated(record: Record, epicenter: tuple[float, float]) -> Record:
    """An R or a T whose header does not hold the path that it was rotated to."""
    station = record.station
    north, east, _ = Frame(*epicenter).project(station.latitude, station.longitude)
    leaving = math.degrees(math.atan2(east, north))
    north, east, _ = Frame(station.latitude, station.longitude).project(*epicenter)
    arriving = math.degrees(math.atan2(-east, -north))
    direction = along_path(record.component, record.axis, leaving, arriving)
    if direction is None:
        doubt = "its azimuth, which is used, does not suit the path from the epicentre: check it"
        return replace(record, notes=(*record.notes, f"{record.name}: {doubt}"))
    return record if direction == record.direction else _directed(record, direction, "epicentre")


def by_hand(
    records: list[Record],
    start_times: Mapping[str, float],
    azimuths: Mapping[str, float],
    epicenter: tuple[float, float] | None,
) -> list[Record]:
    """The records with the user's start times and azimuths, and with directions for R and T."""
    known = {alias for record in records for alias in aliases_of(record)}
    for what, given in (("a start time", start_times), ("an azimuth", azimuths)):
        for name, value in given.items():
            finite(f"{what} for {name}", value)
            if name not in known:
                raise InputError(
                    f"{what} is given for {name!r}, which matches no record"
                    f"{suggestion(name, known)}: correct or remove it"
                )
    changed = []
    for record in records:
        if name := next((n for n in aliases_of(record) if n in start_times), ""):
            record = replace(record, start=start_times[name], timed=True)
        rotated = record.component in ("R", "T") and record.station.located
        if name := next((n for n in aliases_of(record) if n in azimuths), ""):
            if name in (record.station.name, record.station.code):
                raise InputError(f'an azimuth is for one trace: name it as "{record.name}"')
            record = _directed(record, axis(azimuths[name]), "azimuth_deg")
        elif (
            epicenter
            and rotated
            and record.handling.provenance.direction != placing.FROM_BACK_AZIMUTH
        ):
            record = _rotated(record, epicenter)
        changed.append(record)
    return changed
