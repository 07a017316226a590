"""A channel as its file gives it, before it becomes a record."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

from obspy import UTCDateTime

from ruptcore.internal.checks import Floats
from ruptinv.data.response import Response
from ruptinv.data.restitution import Restitution
from ruptinv.formats.records.directions import Angles, Axis
from ruptinv.formats.records.units import Unit


class TakenFrom(StrEnum):
    """Where a record's direction, depth or unit came from, unless from a file of responses.

    Each member is also the words that the user is shown. Test for one with `is`.
    """

    NOWHERE = "not given"
    HEADER = "header"
    IDEP = "header's idep"
    KUSER0 = "header's kuser0"
    BACK_AZIMUTH = "header's back azimuth"
    CHANNEL_NAME = "channel name"
    FILE_NAME = "file name"
    STATION_FILE = "station file"
    EPICENTRE = "epicentre"
    USER_AZIMUTH = "azimuth_deg"


@dataclass(kw_only=True)
class Raw:
    """Samples, and as much as is known of them so far.

    Attributes
    ----------
    network, station, location, channel : str
        Its SEED codes.
    values : ndarray, shape (sample,)
        In the file's unit, until a response is removed.
    dt : float
        The sampling interval in s.
    start : UTCDateTime or None
        The time of the first sample. None if the file has no absolute time.
    files : tuple of str
        Those that hold its pieces.
    latitude, longitude : float
        NaN if unknown.
    depth : float
        Of the sensor, in m.
    direction : (float, float, float) or None
        A unit vector (up, north, east). None if only the channel's name tells it.
    direction_from, depth_from, unit_from : str
        Where each came from: a `TakenFrom`, or words that name a file of responses.
    angles : Angles
        The cmpaz and cmpinc of a SAC header.
    path_azimuths : (float, float) or None
        From a SAC header: the direction in which the wave travels, at the source and here.
    origin : UTCDateTime or None
        The origin time in a SAC header.
    event : (float, float, float) or None
        The latitude, longitude and depth in m of the earthquake in a SAC header.
    unit : Unit or None
        If the format or a response defines it.
    label : Unit or None
        That in SAC's kuser0, which may have been left stale.
    idep : str or None
        The quantity in SAC's idep, which may be stale too.
    high_pass : float
        The frequency in Hz under which the archive has filtered the record.
    notes : list of str
        Doubts, as statements about "it".
    clipped : list of str
        A warning, if the counts look clipped.
    problem : str
        Why it cannot be used, and the remedy.
    response : Response or None
        One that the values still carry.
    restitution : Restitution or None
        What removing its response has left in it, if that is done.
    """

    network: str = ""
    station: str
    location: str = ""
    channel: str
    values: Floats
    dt: float
    start: UTCDateTime | None
    files: tuple[str, ...] = ()
    latitude: float = math.nan
    longitude: float = math.nan
    depth: float = 0.0
    depth_from: str = TakenFrom.NOWHERE
    direction: Axis | None = None
    direction_from: str = ""
    angles: Angles = field(default_factory=Angles)
    path_azimuths: tuple[float, float] | None = None
    origin: UTCDateTime | None = None
    event: tuple[float, float, float] | None = None
    unit: Unit | None = None
    unit_from: str = TakenFrom.HEADER
    label: Unit | None = None
    idep: str | None = None
    high_pass: float = 0.0
    notes: list[str] = field(default_factory=list)
    clipped: list[str] = field(default_factory=list)
    problem: str = ""
    response: Response | None = None
    restitution: Restitution | None = None

    @property
    def id(self) -> str:
        """Its four SEED codes."""
        return f"{self.network}.{self.station}.{self.location}.{self.channel}"

    @property
    def name(self) -> str:
        """Its SEED codes without the blank ones, as a Record is named."""
        return ".".join(filter(None, (self.network, self.station, self.location, self.channel)))

    @property
    def source(self) -> str:
        """The first of its files, for messages."""
        return self.files[0] if self.files else ""

    @property
    def end(self) -> UTCDateTime | None:
        """The time of the last sample."""
        if self.start is None:
            return None
        return self.start + (len(self.values) - 1) * self.dt

    @property
    def said_to_hold(self) -> str | None:
        """The quantity that its header's free fields name."""
        return self.label.quantity if self.label else self.idep

    def with_notes(self, *notes: str) -> Self:
        """A copy with more doubts."""
        return replace(self, notes=[*self.notes, *notes])
