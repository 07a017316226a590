"""The epochs of channels that response files describe, and which of them made a record."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import Complexes, Floats, InputError
from ruptinv.data.response import Response
from ruptinv.formats.records.directions import (
    SAME_DIRECTION,
    Angles,
    Axis,
    angle_between,
    pointings,
)
from ruptinv.formats.records.raw import Raw

_ALIKE = 0.03  # the relative difference under which two responses are the same


@dataclass(frozen=True, kw_only=True, eq=False)
class Instrument:
    """One epoch of one channel.

    Attributes
    ----------
    source : str
        The file.
    network, station, location, channel : str
        Its codes. A network of "", or a location of None, is not stated.
    evaluate : callable
        Gives the response, and doubts that each start with a verb; or raises InputError. It is
        called only for channels that have records.
    start, end : UTCDateTime or None
        Of the epoch. None stands for an open end.
    latitude, longitude : float
        NaN if they are not stated.
    depth : float or None
        Of the sensor in m, if it is stated.
    angles : Angles
        Which way it points.
    doubts : tuple of str
        About its place, as whole statements.
    """

    source: str
    network: str
    station: str
    location: str | None
    channel: str
    evaluate: Callable[[], tuple[Response, list[str]]]
    start: UTCDateTime | None = None
    end: UTCDateTime | None = None
    latitude: float = math.nan
    longitude: float = math.nan
    depth: float | None = None
    angles: Angles = field(default_factory=Angles)
    doubts: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The file's name without its folder."""
        return Path(self.source).name

    @cached_property
    def _evaluated(self) -> tuple[Response | str, list[str]]:
        """The response, or the reason why there is none; and the doubts about it."""
        try:
            with np.errstate(all="ignore"):
                response, doubts = self.evaluate()
        except InputError as error:
            return str(error), []
        except (ArithmeticError, ValueError):
            return "its numbers are impossible", []
        if not 0 < abs(response.gain) < math.inf:
            return "its gain is zero or not finite", []
        return response, doubts

    @property
    def response(self) -> Response | str:
        """The response to what the sensor senses, or the reason why there is none."""
        response, _ = self._evaluated
        return response

    @property
    def response_doubts(self) -> list[str]:
        """Where the response contradicts itself, and what was done about it."""
        _, doubts = self._evaluated
        return [f"its response {doubt}" for doubt in doubts]

    def is_for(self, raw: Raw) -> bool:
        """Whether network, station and channel are the record's, whatever the case."""
        if self.station.upper() != raw.station.upper():
            return False
        if self.channel.upper() != raw.channel.upper():
            return False
        both_state_network = self.network and raw.network
        return not both_state_network or self.network.upper() == raw.network.upper()

    def holds_at(self, time: UTCDateTime) -> bool:
        """Whether the time lies in this epoch."""
        return (self.start is None or self.start <= time) and (self.end is None or time < self.end)


@dataclass(frozen=True)
class Match:
    """The instrument that made a record, or the `problem` in finding it; and doubts about it.

    `listed` is true if the files describe that channel at all, at some location and date.
    """

    instrument: Instrument | None = None
    problem: str = ""
    doubts: tuple[str, ...] = ()
    listed: bool = True


def _direction(instrument: Instrument) -> Axis | None:
    """The direction in its file, judged without the sensor's other components."""
    return pointings({instrument.channel: instrument.angles})[instrument.channel].direction


def _for_displacement(response: Response, frequency: Floats) -> Complexes:
    """The counts for a metre of displacement, whatever the sensor senses."""
    return response.at(frequency) * (2j * np.pi * frequency) ** response.order


def _alike(one: Instrument, other: Instrument, dt: float) -> bool:
    """Whether they point the same way, and give the same counts well under the Nyquist frequency.

    Of the phase only the sign is compared, since some files leave out the filters' delay.
    """
    if one is other:
        return True
    first = _direction(one)
    second = _direction(other)
    if first and second and angle_between(first, second) > SAME_DIRECTION:
        return False
    if isinstance(one.response, str) or isinstance(other.response, str):
        return one.response == other.response
    frequency = min(0.1 / dt, 1.0) * np.geomspace(0.03, 1, 7)
    ours = _for_displacement(one.response, frequency)
    theirs = _for_displacement(other.response, frequency)
    same_sign = (ours[0] * theirs[0].conjugate()).real >= 0
    return bool(same_sign and np.allclose(np.abs(ours), np.abs(theirs), rtol=_ALIKE, atol=0))


def _described(instrument: Instrument) -> str:
    """Its file, location and date, by which the user can tell it from a rival."""
    details = [f"location {instrument.location}"] if instrument.location else []
    if instrument.start:
        details.append(f"from {instrument.start.date}")
    if not details:
        return instrument.source
    return f"{instrument.source} ({', '.join(details)})"


def _at_location(candidates: list[Instrument], location: str) -> tuple[list[Instrument], bool]:
    """The candidates that may be for this location code, and whether that is a guess.

    Files often lose the code, so a blank one on either side matches if nothing better does.
    """
    if exact := [each for each in candidates if each.location == location]:
        return exact, False
    if unstated := [each for each in candidates if each.location is None]:
        return unstated, False
    return [each for each in candidates if not (each.location and location)], True


def _richness(instrument: Instrument) -> tuple[bool, int, bool]:
    """A key by which to choose among responses that are alike: direction, stages, then place."""
    response = instrument.response
    stages = 0 if isinstance(response, str) else len(response.recursive) + len(response.others)
    return _direction(instrument) is not None, stages, not math.isnan(instrument.latitude)


def _superseded(candidates: list[Instrument]) -> list[Instrument]:
    """The epochs that began on an earlier day than another at the same location.

    An operator who opens an epoch often forgets to close the one before.
    """
    starts = {each: each.start.date for each in candidates if each.start}
    return [
        each
        for each in starts
        if any(other.location == each.location and starts[other] > starts[each] for other in starts)
    ]


def match(instruments: Sequence[Instrument], raw: Raw, time: UTCDateTime) -> Match:
    """Find the instrument that was recording at `time`, by its codes and its epoch."""
    named = [each for each in instruments if each.is_for(raw)]
    location = raw.location.strip("-_ ")
    running = [each for each in named if each.holds_at(time)]
    candidates, guessed = _at_location(running, location)
    if not candidates or (guessed and any(each.location == location for each in named)):
        problem = "no response is given for this channel and date: add one"
        return Match(problem=problem, listed=bool(named))
    if sound := [each for each in candidates if not isinstance(each.response, str)]:
        candidates = sound

    older = _superseded(candidates)
    current = [each for each in candidates if each not in older]
    chosen = max(current, key=_richness)
    if rivals := [each for each in current if not _alike(each, chosen, raw.dt)]:
        problem = (
            f"several differing responses match it, in {_described(chosen)} and "
            f"{_described(rivals[0])}: give only the right one"
        )
        return Match(problem=problem)
    doubts = []
    if any(not _alike(each, chosen, raw.dt) for each in older):
        newest = max(each.start.date for each in candidates if each.start)
        doubts.append(
            "several differing responses match it, since their epochs overlap: the newest, from "
            f"{newest}, is used"
        )
    if guessed:
        doubts.append(
            f"no response has its location code, so that of location {chosen.location or '--'} is "
            "used"
        )
    if chosen.end and raw.end and chosen.end < raw.end:
        doubts.append(f"the epoch of its response ends within the record, at {chosen.end}")
    return Match(chosen, doubts=tuple(doubts))
