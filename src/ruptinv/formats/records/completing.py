"""From what a file says to a record: with station lists, instruments and the user's own word."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from obspy import UTCDateTime

from ruptcore._checks import InputError, finite, place, suggestion
from ruptinv.data.quality import clipping
from ruptinv.data.records import Record, Station
from ruptinv.fault.frame import Frame
from ruptinv.formats.records.raw import QUANTITIES, Raw, axis
from ruptinv.formats.records.responses import Instrument

_REST = 120.0  # s before the origin time, from which a response is removed


def _same_code(one: str, other: str) -> bool:
    """But for case, or the leading zeros that a spreadsheet drops."""
    digits = one.isdecimal() and other.isdecimal()
    return one.lstrip("0") == other.lstrip("0") if digits else one.upper() == other.upper()


def _station(raw: Raw, listed: Sequence[Station] | None) -> tuple[Station, list[str]]:
    """The listed station, or the one in the header."""
    named = [s for s in listed or () if s.code == raw.station] or [
        s for s in listed or () if _same_code(s.code, raw.station)
    ]
    fitting = [s for s in named if s.network.upper() == raw.network.upper()] or [
        s for s in named if not (s.network and raw.network)
    ]
    if len(fitting) != 1:
        own = Station(
            raw.station, raw.latitude, raw.longitude, network=raw.network, depth=raw.depth
        )
        note = f"{own.name} is not in the station file: its header's coordinates are used"
        return own, [note] * (listed is not None)
    station = replace(fitting[0], code=raw.station, network=raw.network or fitting[0].network)
    east = (station.longitude - raw.longitude + 180) % 360 - 180
    gap = 111.2 * math.hypot(
        station.latitude - raw.latitude, east * math.cos(math.radians(station.latitude))
    )
    note = f"{station.name}: the station file, which is used, and the header differ by {gap:.3g} km"
    return station, [note] * (gap > 0.5)


@dataclass(frozen=True)
class Known:
    """What is known beside the records' own files."""

    origin: UTCDateTime
    stations: Sequence[Station] | None
    scale: float
    instruments: Sequence[Instrument]
    remove: bool = True

    def _without_response(self, raw: Raw) -> tuple[Raw, str]:
        """The record in physical units; or as it was, and what stands in the way."""
        matching = [each for each in self.instruments if each.recorded(raw)]
        if not matching:
            return raw, "no response is given for this channel and date: add one"
        instrument = max(matching, key=lambda each: not math.isnan(each.latitude))
        if not math.isnan(instrument.latitude):
            place = instrument.latitude, instrument.longitude, instrument.depth
            raw = replace(raw, latitude=place[0], longitude=place[1], depth=place[2])
        raw = replace(raw, direction=instrument.direction or raw.direction)
        if isinstance(response := instrument.response, str):
            return raw, f"its response in {instrument.source} will not do ({response}): replace it"
        lead = self.origin - raw.start if raw.start else 0.0
        first = (
            math.floor((lead - _REST) / raw.dt) if _REST < lead < raw.dt * len(raw.values) else 0
        )
        counts = raw.values[first:]
        good, index = np.isfinite(counts), np.arange(len(counts))
        if good.sum() < 4:
            return raw, "it has no samples to speak of: replace it"
        counts = np.interp(index, index[good], counts[good])
        rest = counts[: max(round(min(lead, _REST) / raw.dt), round(1 / raw.dt), 2)]
        with np.errstate(all="ignore"):
            motion = response.removed(counts - rest.mean(), raw.dt) if self.remove else counts
        if not np.isfinite(motion).all():
            return raw, f"its response in {instrument.source} cannot be inverted: replace it"
        return replace(
            raw,
            values=np.where(good, motion, np.nan),
            start=raw.start and raw.start + first * raw.dt,
            unit=(QUANTITIES[response.order], 1.0),
            notes=raw.notes + clipping(raw.id, counts, in_counts=True),
            response=None if self.remove else response,
        ), ""

    def _factor(self, raw: Raw) -> float:
        if not raw.unit:
            return self.scale
        if abs(self.scale) != 1 and not math.isclose(abs(self.scale), raw.unit[1]):
            raise InputError(
                f"its unit is known and converted, so a scale of {self.scale:g} would make it "
                "wrong: remove scale"
            )
        return math.copysign(1, self.scale) * raw.unit[1]

    def record(self, raw: Raw, source: str) -> Record:
        problem = ""
        with place(source or raw.id):
            if self.instruments and not raw.unit:
                raw, problem = self._without_response(raw)
            (station, doubts), factor = _station(raw, self.stations), self._factor(raw)
        labelled = raw.label and math.isclose(abs(self.scale), raw.label[1])
        if raw.label and not (raw.unit or labelled) and self.scale == 1:
            doubts.append(f"a header's kuser0 names a unit that needs scale = {raw.label[1]:g}")
        # ObsPy gives 1970 to a file that has no date.
        timed = raw.start is not None and (
            raw.start.year > 1970 or self.origin.year <= 1971 or raw.start.year < 1969
        )
        with np.errstate(over="ignore"):
            values = raw.values * factor
        return Record(
            *(station, raw.channel, values, raw.dt, raw.start - self.origin if timed else 0.0),
            location=raw.location,
            direction=raw.direction,
            source=source,
            notes=(*raw.notes, *doubts),
            quantity=raw.unit[0] if raw.unit else None,
            timed=timed,
            high_pass=raw.high_pass,
            _label=raw.label[0] if raw.label and labelled else None,
            _response=raw.response,
            _problem=problem,
        )


def _rotated(record: Record, epicenter: tuple[float, float]) -> Record:
    """R points away from the source, and T is a quarter turn clockwise from it.

    ObsPy's rotation leaves the azimuths of north and east in a SAC header.
    """
    turn, station = 90.0 * (record.component == "T"), record.station
    if record.direction and not np.allclose(record.direction, axis(turn), atol=1e-4):
        return record
    north, east, _ = Frame(station.latitude, station.longitude).project(*epicenter)
    return replace(record, direction=axis(math.degrees(math.atan2(-east, -north)) + turn))


def by_hand(
    records: list[Record],
    start_times: Mapping[str, float],
    azimuths: Mapping[str, float],
    epicenter: tuple[float, float] | None,
) -> list[Record]:
    known = {alias for record in records for alias in record._aliases}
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
        if epicenter and record.component in ("R", "T") and record.station._located:
            record = _rotated(record, epicenter)
        if name := next((n for n in record._aliases if n in start_times), ""):
            record = replace(record, start=start_times[name], timed=True)
        if name := next((n for n in record._aliases if n in azimuths), ""):
            if name in (record.station.name, record.station.code):
                raise InputError(f'an azimuth is for one trace: name it as "{record.name}"')
            record = replace(record, direction=axis(azimuths[name]))
        changed.append(record)
    return changed
