"""Stations and their records, as they were recorded."""

import math
import re
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError, finite, geographic, place, positive, within
from ruptinv.data.response import Response
from ruptinv.data.restitution import Restitution

DIRECTIONS = {"Z": (1.0, 0.0, 0.0), "N": (0.0, 1.0, 0.0), "E": (0.0, 0.0, 1.0)}
DEEPEST_SENSOR = 15e3  # m
_SPELT_OUT = {
    "Z": ("U", "UP", "UD", "V", "VER", "VERT", "VRT", "VERTICAL", "DN", "DWN", "DOWN"),
    "N": ("NS", "NORTH", "SOUTH"),
    "E": ("EW", "EAST", "WEST"),
    "R": ("RAD", "RADIAL"),
    "T": ("TAN", "TRANS", "TRANSVER", "TRANSVERSE", "TANGENTI", "TANGENTIAL"),
}


def component_of(channel: str) -> str:
    """Return a channel's component: its last letter, unless the name is a word such as EAST."""
    name = channel.upper()
    if coded := re.fullmatch(r"[A-Z]{2}([ZNERT123])(\d\d|--)", name):  # with its location
        return coded[1]
    if name[1:] in ("XU", "YU"):  # GNSS; a seismometer's U is oblique
        return "Z"
    for letter, words in _SPELT_OUT.items():
        if name in words:
            return letter
    return name[-1:]


@dataclass(frozen=True)
class Station:
    """A site at which ground motion is recorded or computed.

    Parameters
    ----------
    code : str
        Its name within its network.
    latitude, longitude : float
        In degrees on WGS84; NaN if unknown.
    network : str
        The network's code.
    depth : float
        The sensor's depth below ground in m.
    """

    code: str
    latitude: float
    longitude: float
    _: KW_ONLY
    network: str = ""
    depth: float = 0.0
    _has_depth: bool = field(default=False, repr=False, compare=False)  # even if that is zero

    def __post_init__(self) -> None:
        with place(f"station {self.code}"):
            if self.located:
                geographic(self.latitude, self.longitude)
            within("the sensor's depth", self.depth, 0, DEEPEST_SENSOR, "m")

    @property
    def name(self) -> str:
        """NETWORK.CODE, or the code alone."""
        return f"{self.network}.{self.code}" if self.network else self.code

    @property
    def located(self) -> bool:
        """Whether its coordinates are known."""
        return not (math.isnan(self.latitude) or math.isnan(self.longitude))


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a record's facts came from, in words for the user; and the files that hold it."""

    direction: str = "channel name"
    depth: str = "not given"
    unit: str = ""
    files: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Handling:
    """What the readers have found out about a record, and done to it.

    Attributes
    ----------
    label : str or None
        A quantity that the file names, and that may be stale.
    problem : str
        Why the record cannot be used, with the remedy; empty if it can.
    response : Response or None
        That of the sensor, if the values still carry it.
    restitution : Restitution or None
        What the removal of a response has left, if one was removed.
    provenance : Provenance
        Where its facts came from.
    """

    label: str | None = None
    problem: str = ""
    response: Response | None = None
    restitution: Restitution | None = None
    provenance: Provenance = Provenance()

    @property
    def integrations(self) -> int:
        """How many times removing the response has integrated the longest periods."""
        return self.restitution.integrations if self.restitution else 0

    @property
    def remainder(self) -> Response | None:
        """The part of the response that is still to be undone in the band."""
        return self.restitution.remainder if self.restitution else None


@dataclass(frozen=True, eq=False)
class Record:
    """One component of ground motion, in SI units.

    Parameters
    ----------
    station : Station
        Where it was recorded.
    channel : str
        A name whose last letter is the component: Z (up), N or E.
    values : array_like, shape (sample,)
        The samples; NaN marks a gap.
    dt : float
        The sampling interval in s.
    start : float
        The time of the first sample after the origin time, in s.
    location : str
        The code that tells sensors at one station apart.
    direction : (float, float, float), optional
        The sensor's unit vector (up, north, east), if not the channel's; NaN if unknown.
    source : str
        The file, for messages.
    notes : tuple of str
        Doubts to pass on to the user if the record is used.
    quantity : str, optional
        "displacement", "velocity" or "acceleration", if the file or a response says so.
    timed : bool
        False if the file has no absolute time, so that `start` means nothing yet.
    high_pass : float
        The corner in Hz under which the archive has filtered it, if known.
    handling : Handling
        What the readers have found out about it and done to it. Leave this to them.
    """

    station: Station
    channel: str
    values: Floats
    dt: float
    start: float
    _: KW_ONLY
    location: str = ""
    direction: tuple[float, float, float] | None = None
    source: str = ""
    notes: tuple[str, ...] = ()
    quantity: str | None = None
    timed: bool = True
    high_pass: float = 0.0
    handling: Handling = field(default=Handling(), repr=False)

    def __post_init__(self) -> None:
        values: Floats = np.ma.filled(np.ma.array(self.values, dtype=float, copy=True), np.nan)
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        with place(self.source or self.name):
            if values.ndim != 1:
                raise InputError(f"the samples must be a flat list, but have shape {values.shape}")
            positive("dt", self.dt)
            finite("start", self.start)
            if self.direction is not None and abs(math.hypot(*self.direction) - 1) > 1e-3:
                raise InputError("direction must be a unit vector (up, north, east)")

    @property
    def component(self) -> str:
        """The letter of the channel's component, such as Z, N or E."""
        return component_of(self.channel)

    @property
    def name(self) -> str:
        """The station's name, the location code if there is one, and the channel."""
        return ".".join(filter(None, (self.station.name, self.location, self.channel)))

    @property
    def end(self) -> float:
        """The time of the last sample after the origin time, in s."""
        return self.start + (len(self.values) - 1) * self.dt

    @property
    def axis(self) -> tuple[float, float, float] | None:
        """The sensor's unit vector (up, north, east), or None if that is unknown."""
        if self.direction is None:
            return DIRECTIONS.get(self.component)
        return None if math.isnan(sum(self.direction)) else self.direction


def aliases_of(record: Record) -> list[str]:
    """Return every name by which a user may pick the record, the most particular first."""
    station = record.station
    seed_name = f"{station.network}.{station.code}.{record.location}.{record.channel}"
    sites = [station.name, station.code]
    parts = [
        f"{record.location}.{record.channel}",
        record.channel,
        record.component,
        record.channel[-1:],
    ]
    of_trace = [f"{site}.{part}" for part in parts for site in sites]
    return [seed_name, *of_trace, *sites]


def handled(record: Record, **changes: Any) -> Record:
    """Return a copy of the record with some fields of its `Handling` changed."""
    return replace(record, handling=replace(record.handling, **changes))


def with_stated_depth(station: Station, depth: float) -> Station:
    """Return the station with a depth in m that no header may replace, even if it is zero."""
    return replace(station, depth=depth, _has_depth=True)


def has_depth(station: Station) -> bool:
    """Return whether the sensor's depth is known, and not only zero by default."""
    return bool(station.depth or station._has_depth)
