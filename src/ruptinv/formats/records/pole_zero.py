"""Instruments from SAC's files of poles and zeros, as rdseed, data centres and ObsPy write them."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import Complexes, InputError
from ruptinv.data.response import Response
from ruptinv.formats.records.directions import Angles
from ruptinv.formats.records.instruments import Instrument
from ruptinv.formats.records.pole_zero_text import Block, blocks_of
from ruptinv.formats.records.sensors import as_sensed, sound_roots, with_polarity
from ruptinv.formats.records.stages import agree
from ruptinv.formats.records.units import parsed_unit

MARK = re.compile(r"^\s*(ZEROS|POLES)\s+\d+\s*$", re.IGNORECASE | re.MULTILINE)
_LEAST_GAIN = 100.0  # counts for an SI unit: less suggests that the unit is the nanometre
# The codes in the name of a file: as SAC_PZs_NET_STA_CHA_LOC, or else as NET.STA.LOC.CHA.
_RDSEED_NAME = re.compile(
    r"PZs?_(?:(?P<network>[A-Za-z0-9]*)_)?(?P<station>[A-Za-z0-9]+)_(?P<channel>[A-Z0-9]{3})"
    r"(?:_(?P<location>[A-Z0-9]{1,2}|--|__|)(?=_|$|\.[a-zA-Z]))?(?P<rest>(?:[_.].*)?)$"
)
_DOTTED_NAME = re.compile(
    r"(?<![A-Za-z0-9])(?P<network>[A-Za-z0-9]{1,2})\.(?P<station>\w{1,5})\.(?P<location>[\w-]{0,2})"
    r"\.(?P<channel>[A-Za-z0-9]{3})(?![A-Za-z0-9])(?P<rest>.*)"
)
_RDSEED_TIME = re.compile(r"(?P<year>\d{4,5})\.(?P<day>\d{3,4})(?P<clock>(?:\.\d\d){0,3})")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:?\d\d:?\d\d)?")


def _roots(block: Block) -> tuple[Complexes, Complexes]:
    """The zeros and the poles in rad/s. Zeros that are announced but not listed are 0."""
    if block.fault:
        raise InputError(block.fault)
    zeros = block.roots["ZEROS"]
    poles = block.roots["POLES"]
    unlisted = block.counts.get("ZEROS", 0) - len(zeros)
    if unlisted < 0 or len(poles) != block.counts.get("POLES", 0):
        raise InputError("its poles or zeros are miscounted")
    return np.array(zeros + [0j] * unlisted, complex), np.array(poles, complex)


def _response(block: Block, channel: str) -> tuple[Response, list[str]]:
    """The response to what the sensor senses, and the doubts about it."""
    listed_zeros, listed_poles = _roots(block)
    unit_name = block.header.get("INPUT UNIT") or "M"
    unit = parsed_unit(unit_name)
    if not unit:
        raise InputError(f"it is for {unit_name}, not for ground motion")
    zeros, poles, doubts = sound_roots(listed_zeros, listed_poles)

    # CONSTANT should be A0 times SENSITIVITY, which has the sensor's own unit in brackets.
    constant = block.constant or 0.0
    sensitivity = block.number("SENSITIVITY")
    normalisation = block.number("A0")
    in_brackets = re.search(r"\((.*)\)", block.header.get("SENSITIVITY", ""))
    sensed = parsed_unit(in_brackets[1]) if in_brackets else None
    factor = unit.factor
    if sensitivity and normalisation:
        product = sensitivity * normalisation
        own_factor = sensed.factor if sensed else factor
        if own_factor != factor and agree(constant, product):
            factor = own_factor
            doubts.append(f"is said to be for {unit_name}, but has its sensitivity's own unit")
        elif not agree(constant / factor, product / own_factor):
            ratio = abs(constant / factor / product * own_factor)
            doubts.append(
                f"has a CONSTANT, which is used, that is {ratio:.3g} times its A0 times its "
                "sensitivity: ask the operator which is right"
            )
    response, sensor_doubts = as_sensed(
        Response(zeros=zeros, poles=poles, gain=constant / factor, order=unit.order),
        channel,
        stated=sensed.order if sensed else None,
    )
    doubts += sensor_doubts

    level = response.flat_gain()
    if sensitivity and sensed and not doubts:
        ratio = level * sensed.factor / abs(sensitivity)
        if not 0.5 < ratio < 2:
            doubts.append(
                f"is {ratio:.3g} times its stated sensitivity in its flat band: check its A0, and "
                "the frequency that it was given for"
            )
    elif "INPUT UNIT" not in block.header and level < _LEAST_GAIN and abs(constant) != 1:
        doubts.append("has a very low gain: if it is for nm, add the line * INPUT UNIT : NM")
    response, polarity_doubts = with_polarity(response, sensitivity or max(constant, 0))
    return response, doubts + polarity_doubts


def _time(text: str | None) -> UTCDateTime | None:
    """The time in an entry of the header. None stands for an open end."""
    if not text or not text[0].isdigit() or text.startswith("9999"):
        return None
    try:
        return UTCDateTime(text)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{text!r} is not a time: correct the header") from None


def _rdseed_time(found: re.Match[str]) -> UTCDateTime | None:
    """The time in a file's name. None stands for an open end."""
    year = int(found["year"])
    if not 0 < year < 9999:
        return None
    seconds = 86400 * (int(found["day"]) - 1)
    for part, length in zip(found["clock"].split(".")[1:], (3600, 60, 1), strict=False):
        seconds += int(part) * length
    return UTCDateTime(year, 1, 1) + float(seconds)


def _epoch_in_name(rest: str) -> tuple[UTCDateTime | None, UTCDateTime | None]:
    """The start and the end, from rdseed's year.day.hour.minute.second or from ISO dates."""
    times = []
    for word in rest.split("_"):
        if found := _RDSEED_TIME.match(word):
            times.append(_rdseed_time(found))
        elif found := _ISO_TIME.match(word):
            times.append(_time(found[0]))
    start = times[0] if times else None
    end = times[1] if len(times) > 1 else None
    return start, end


def _place(block: Block) -> tuple[float, float]:
    """The latitude and the longitude; NaN if either is missing, or if both are zero."""
    latitude = block.number("LATITUDE")
    longitude = block.number("LONGITUDE")
    if latitude is None or longitude is None or latitude == longitude == 0:
        return math.nan, math.nan
    return latitude, longitude


def _angles(block: Block) -> Angles:
    """The sensor's azimuth and tilt. A plain DIP is SAC's incidence in some writers."""
    is_dip = "DIP (SEED)" in block.header
    tilt = block.number("DIP (SEED)" if is_dip else "DIP")
    return Angles(azimuth=block.number("AZIMUTH"), tilt=tilt, is_dip=is_dip)


def _instrument(path: Path, block: Block) -> Instrument:
    """The channel and the epoch that a block's header says it is for; or else the file's name."""
    header = block.header
    found = _RDSEED_NAME.search(path.name) or _DOTTED_NAME.search(path.name)
    in_name = found.groupdict() if found else {}
    station = header.get("STATION") or in_name.get("station")
    channel = header.get("CHANNEL") or in_name.get("channel")
    if not (station and channel):
        raise InputError("nothing says which channel it is for: name it SAC_PZs_NET_STA_CHA_LOC")
    if (station, channel) != (in_name.get("station"), in_name.get("channel")):
        in_name = {}  # the name is of another channel
    location = header.get("LOCATION", in_name.get("location"))
    if "START" in header or "END" in header:
        start = _time(header.get("START"))
        end = _time(header.get("END"))
    else:
        start, end = _epoch_in_name(in_name.get("rest", ""))
    latitude, longitude = _place(block)
    return Instrument(
        source=str(path),
        network=header.get("NETWORK") or in_name.get("network") or "",
        station=station,
        location=None if location is None else location.strip("-_?"),
        channel=channel,
        evaluate=partial(_response, block, channel),
        start=start,
        end=end,
        latitude=latitude,
        longitude=longitude,
        depth=block.number("DEPTH"),
        angles=_angles(block),
    )


def instruments_of_poles_and_zeros(path: Path, text: str) -> Iterator[Instrument]:
    """Every response in the text of a file."""
    for block in blocks_of(text):
        yield _instrument(path, block)
