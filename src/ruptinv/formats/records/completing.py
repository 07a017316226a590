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
from ruptinv.formats.records.directions import Axis, along_path, axis
from ruptinv.formats.records.instruments import Instrument, match
from ruptinv.formats.records.raw import Raw, TakenFrom
from ruptinv.source.frame import Frame

_YEARS_WITHOUT_DATE = (1969, 1970)  # where ObsPy puts a file that has none


@dataclass(frozen=True, kw_only=True)
class Known:
    """What is known beside the records' own files.

    Attributes
    ----------
    origin : UTCDateTime
        The earthquake's time.
    stations : sequence of Station, or None
        The user's list, if there is one.
    scale : float
        The factor to SI units, for records whose unit nothing else gives.
    instruments : sequence of Instrument, or None
        Those whose responses are to be removed. None if no file is given.
    inventory : sequence of Instrument
        More instruments, which give only places and directions.
    remove : bool
        False keeps the counts, and attaches the responses instead.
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
                raw = raw.with_notes(*found.doubts)
                raw = as_motion(raw, found, self.origin, scale=self.scale, remove=self.remove)
            completed.append(raw)
        self._require_use_for_scale(completed)
        return [self._record(raw) for raw in completed]

    def _time(self, raw: Raw) -> UTCDateTime:
        """The time in the record that is nearest to the origin, whose epoch counts."""
        if not (raw.start and raw.end and self._is_timed(raw)):
            return self.origin
        return min(max(self.origin, raw.start), raw.end)

    def _is_timed(self, raw: Raw) -> bool:
        """Whether a record has a date of its own, and not ObsPy's stand-in for none."""
        if raw.start is None:
            return False
        return raw.start.year not in _YEARS_WITHOUT_DATE or self.origin.year <= 1971

    def _require_use_for_scale(self, raws: Sequence[Raw]) -> None:
        """Refuse a scale that can only be meant for records whose unit is known."""
        if abs(self.scale) == 1 or not all(raw.unit or raw.problem for raw in raws):
            return
        for raw in raws:
            if raw.unit and not math.isclose(abs(self.scale), raw.unit.factor):
                raise InputError(
                    f"{raw.source or raw.id}: its unit is known and converted, so a scale of "
                    f"{self.scale:g} would make it wrong: remove scale"
                )

    def _label(self, raw: Raw) -> tuple[str | None, list[str]]:
        """The quantity in the header's free fields, if it suits the scale; and any doubt."""
        if raw.unit or raw.problem:
            return None, []
        if not raw.label or math.isclose(abs(self.scale), raw.label.factor):
            return raw.said_to_hold, []
        if self.scale == 1:
            return None, [f"its kuser0 names a unit that needs scale = {raw.label.factor:g}"]
        return None, []

    def _record(self, raw: Raw) -> Record:
        """The record in SI units. Where its unit is known, only the sign of the scale counts."""
        factor = math.copysign(raw.unit.factor, self.scale) if raw.unit else self.scale
        with np.errstate(over="ignore"):
            values = raw.values * factor
        label, label_doubts = self._label(raw)
        doubts = raw.notes + label_doubts
        if raw.problem:
            doubts.append(raw.problem)
        named_doubts = [f"{raw.name}: {doubt}" for doubt in dict.fromkeys(doubts)]
        direction_from = raw.direction_from
        if not direction_from:
            direction_from = TakenFrom.HEADER if raw.direction else TakenFrom.CHANNEL_NAME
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
            notes=(*named_doubts, *raw.clipped),
            quantity=raw.unit.quantity if raw.unit else None,
            timed=timed,
            high_pass=raw.high_pass,
            handling=Handling(
                label=label,
                problem=raw.problem,
                response=raw.response,
                restitution=raw.restitution,
                provenance=Provenance(
                    direction=direction_from,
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
    if record.handling.provenance.unit is TakenFrom.IDEP:
        doubt = (
            f"its idep says {record.handling.label} but not in what unit, so SI units are assumed"
        )
        notes = (*notes, f"{record.name}: {doubt}: give quantity and scale")
    return replace(record, quantity=record.handling.label, notes=notes)


def _directed(record: Record, direction: Axis, taken_from: TakenFrom) -> Record:
    provenance = replace(record.handling.provenance, direction=taken_from)
    return handled(replace(record, direction=direction), provenance=provenance)


def _rotated(record: Record, epicenter: tuple[float, float]) -> Record:
    """An R or a T with the direction that the path from the epicentre gives it."""
    station = record.station
    north, east, _ = Frame(*epicenter).project(station.latitude, station.longitude)
    leaving = math.degrees(math.atan2(east, north))
    north, east, _ = Frame(station.latitude, station.longitude).project(*epicenter)
    arriving = math.degrees(math.atan2(-east, -north))
    direction = along_path(record.component, record.axis, leaving, arriving)
    if direction is None:
        doubt = "its azimuth, which is used, does not suit the path from the epicentre: check it"
        return replace(record, notes=(*record.notes, f"{record.name}: {doubt}"))
    if direction == record.direction:
        return record
    return _directed(record, direction, TakenFrom.EPICENTRE)


def _lacks_path(record: Record) -> bool:
    """Whether it is an R or a T whose header does not hold the path that it was rotated to."""
    if record.component not in ("R", "T") or not record.station.located:
        return False
    return record.handling.provenance.direction is not TakenFrom.BACK_AZIMUTH


def _require_records_for(what: str, given: Mapping[str, float], records: list[Record]) -> None:
    """Stop at a value that is not finite, or whose name matches no record."""
    known = {alias for record in records for alias in aliases_of(record)}
    for name, value in given.items():
        finite(f"{what} for {name}", value)
        if name not in known:
            raise InputError(
                f"{what} is given for {name!r}, which matches no record"
                f"{suggestion(name, known)}: correct or remove it"
            )


def _name_in(given: Mapping[str, float], record: Record) -> str | None:
    """The first of a record's names for which a value is given."""
    return next((name for name in aliases_of(record) if name in given), None)


def by_hand(
    records: list[Record],
    start_times: Mapping[str, float],
    azimuths: Mapping[str, float],
    epicenter: tuple[float, float] | None,
) -> list[Record]:
    """The records with the user's start times and azimuths, and with directions for R and T."""
    _require_records_for("a start time", start_times, records)
    _require_records_for("an azimuth", azimuths, records)
    changed = []
    for record in records:
        if name := _name_in(start_times, record):
            record = replace(record, start=start_times[name], timed=True)
        if name := _name_in(azimuths, record):
            if name in (record.station.name, record.station.code):
                raise InputError(f'an azimuth is for one trace: name it as "{record.name}"')
            record = _directed(record, axis(azimuths[name]), TakenFrom.USER_AZIMUTH)
        elif epicenter and _lacks_path(record):
            record = _rotated(record, epicenter)
        changed.append(record)
    return changed
