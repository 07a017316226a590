"""A channel as its file gives it, and what the readers of text formats share."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from obspy import UTCDateTime
from obspy.geodetics import degrees2kilometers, locations2degrees

from ruptcore.internal.checks import Floats, InputError
from ruptinv.data.response import Response
from ruptinv.data.restitution import Restitution
from ruptinv.formats.records.directions import DOWN, UNKNOWN, Angles, Axis, axis
from ruptinv.formats.text import limited, number, numbers

QUANTITIES = ("displacement", "velocity", "acceleration")
FROM_IDEP = "header's idep"
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254}


@dataclass(kw_only=True)
class Raw:
    """Samples, and as much as is known of them so far.

    Attributes:
        start: None if the file has no absolute time.
        depth: of the sensor, in m.
        angles, path: from a SAC header. The path's are its azimuths at the source and here.
        origin, event: from a SAC header. The event is its latitude, longitude and depth in m.
        unit: the quantity, and the factor to SI units, if the format or a response defines them.
        label, idep: the same, or the quantity alone, from fields that may have been left stale.
        direction_from, depth_from, unit_from: where each came from, in words for the user.
        high_pass: in Hz, under which the archive has filtered the record.
        notes: doubts, as statements about "it".
        clipped: a warning, if the counts look clipped.
        problem: why it cannot be used, and the remedy.
        response: one that the values still carry.
        restitution: what removing its response has left in it, if that is done.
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
    depth_from: str = "not given"
    direction: Axis | None = None
    direction_from: str = ""
    angles: Angles = field(default_factory=Angles)
    path: tuple[float, float] | None = None
    origin: UTCDateTime | None = None
    event: tuple[float, float, float] | None = None
    unit: tuple[str, float] | None = None
    unit_from: str = "header"
    label: tuple[str, float] | None = None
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
        """The same without the blank ones, as a Record is named."""
        return ".".join(filter(None, (self.network, self.station, self.location, self.channel)))

    @property
    def source(self) -> str:
        """The first of its files, for messages."""
        return self.files[0] if self.files else ""

    @property
    def end(self) -> UTCDateTime | None:
        """The time of the last sample."""
        return self.start and self.start + (len(self.values) - 1) * self.dt

    @property
    def said_to_hold(self) -> str | None:
        """The quantity that its header's free fields name."""
        return self.label[0] if self.label else self.idep


def kilometres_between(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The distance on a sphere between two latitudes and longitudes; NaN if one is unknown."""
    if not math.isfinite(sum(one) + sum(other)):
        return math.nan
    return float(degrees2kilometers(locations2degrees(*one, *other)))


def parsed_unit(text: str) -> tuple[str, float] | None:
    """The quantity and the factor to SI of such as "CM/SEC/SEC", "m/s**2" or "g"."""
    word = re.sub(r"sec(ond)?s?", "s", text.lower().replace(" ", "").replace("²", "2"))
    word = re.sub(r"met(er|re)s?", "m", word.replace("nano", "n")).rstrip(".")
    if word in ("g", "gal"):
        return "acceleration", 9.80665 if word == "g" else 0.01
    match = re.fullmatch(r"([a-z]+)(/s)?((?<=/s)(/s|(\*\*|\^)?2))?", word)
    if not match or match[1] not in _LENGTHS:
        return None
    return QUANTITIES[bool(match[2]) + bool(match[3])], _LENGTHS[match[1]]


def stated_unit(text: str, line: int) -> tuple[str, float]:
    if not (unit := parsed_unit(text)):
        raise InputError(
            f"line {line + 1}: the unit {text!r} is not one of ground motion: get the processed "
            "record, in physical units"
        )
    return unit


def oriented(label: str) -> tuple[str, Axis | None]:
    """The channel and the direction for a component such as "UP", "90 DEG", "S16E" or "H1"."""
    word = re.sub(r"\s|DEG\w*", "", label.upper())
    # A SEED code may have its location after it, and a K-NET name the number of its sensor.
    if coded := re.fullmatch(r"[BCDEHLMS][HLNGP]([ZNE123])(?:\d\d|--)?|(UD|NS|EW)[12]", word):
        word = coded[1] or coded[2]
    if word in ("1", "2", "3") and "DEG" not in label.upper():
        return f"HN{word}", UNKNOWN
    if word in ("UP", "Z", "V", "VER", "VRT", "VERT", "UD", "U", "-UP"):
        return "HNZ", None
    if word in ("DOWN", "DWN", "DN"):
        return "HNZ", DOWN
    compass = {"N": 0, "NS": 0, "E": 90, "EW": 90, "S": 180, "W": 270}
    compass |= {"NORTH": 0, "EAST": 90, "SOUTH": 180, "WEST": 270}
    if quadrant := re.fullmatch(r"([NS])(\d\d?)([EW])", word):
        sign = 1 if quadrant[1] + quadrant[3] in ("NE", "SW") else -1
        azimuth = float(compass[quadrant[1]] + sign * int(quadrant[2]))
    elif word in compass or (re.fullmatch(r"\d{1,3}(\.\d*)?", word) and float(word) <= 360):
        azimuth = compass[word] if word in compass else float(word)
    else:
        return "HN2" if word.startswith("T") or word.endswith("2") else "HN1", UNKNOWN
    if azimuth % 360 in (0, 90):
        return "HNE" if azimuth % 360 else "HNN", None
    return "HN2" if 45 < azimuth % 180 <= 135 else "HN1", axis(azimuth)


def utc(fields: Sequence[float], line: int) -> UTCDateTime:
    """From year, month, day, hour, minute and second."""
    try:
        if not 0 <= fields[5] < 62:
            raise ValueError
        return UTCDateTime(*map(int, fields[:5])) + fields[5]
    except (ValueError, OverflowError, TypeError):
        raise InputError(f"line {line + 1}: the date or time is impossible: correct it") from None


def block(lines: Sequence[str], first: int, count: float, width: int = 0) -> tuple[Floats, int]:
    """`count` numbers from line `first` on, in fields of `width` or apart; and the next line."""
    wanted, values, index = limited(count, "samples"), list[float](), first
    while len(values) < wanted and index < len(lines):
        line = lines[index].rstrip()
        if width and len(line) % width:
            raise InputError(
                f"line {index + 1} does not hold whole fields of {width} characters: the file is "
                "cut short or damaged, so replace it"
            )
        fields = range(0, len(line), width or 1)
        values += (
            [number(line[i : i + width], index) for i in fields] if width else numbers(line, index)
        )
        index += 1
    if len(values) != wanted or not wanted:
        raise InputError(
            f"line {first}: {wanted:,} values are announced, but {len(values):,} follow: the file "
            "is cut short or damaged, so replace it"
        )
    return np.array(values), index


def last_block(lines: Sequence[str], first: int, count: float) -> Floats:
    """As `block`, for one that must end the file."""
    values, end = block(lines, first, count)
    if any(map(str.strip, lines[end:])):
        raise InputError(
            f"line {end + 1}: there are more than {len(values):,} values: replace the file"
        )
    # With nothing after it, only its length shows that the last number is whole.
    words = lines[end - 1].split()[-1:] + lines[max(end - 2, first)].split()[-1:]
    tails = [len(word.partition(".")[2]) for word in words]
    if end == len(lines) and tails[0] < tails[-1]:
        raise InputError(f"line {end}: the last value is cut short: replace the file")
    return values
