"""Instruments from SAC's files of poles and zeros, as rdseed, data centres and ObsPy write them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.data.response import Response
from ruptinv.formats.records.directions import Angles
from ruptinv.formats.records.instruments import Instrument
from ruptinv.formats.records.raw import QUANTITIES, parsed_unit
from ruptinv.formats.records.sensors import as_sensed, sound_roots, with_polarity
from ruptinv.formats.records.stages import agree
from ruptinv.formats.text import NUMBER, numbers

MARK = re.compile(r"^\s*(ZEROS|POLES)\s+\d+\s*$", re.IGNORECASE | re.MULTILINE)
_MOST_ROOTS = 200
_LEAST_GAIN = 100.0  # counts for an SI unit: less suggests that the unit is the nanometre
_ENTRY = re.compile(r"\s*\* *([A-Z][A-Z0 ]*?) *(?:\((\w+)\))? *:(.*)")
# The NEIC's headers have no colons, and names of their own.
_NEIC_KEYS = {
    "COMPONENT": "CHANNEL",
    "EFFECTIVE": "START",
    "ENDDATE": "END",
    "LAT-SEED": "LATITUDE",
    "LONG-SEED": "LONGITUDE",
    "DIP": "DIP (SEED)",
} | {key: key for key in ("NETWORK", "STATION", "LOCATION", "INPUT UNIT", "DEPTH", "AZIMUTH")}
_NEIC_ENTRY = re.compile(rf"\s*\* *({'|'.join(_NEIC_KEYS)})(?: +(.*))?$")
_RDSEED_NAME = re.compile(
    r"PZs?_(?:(?P<network>[A-Za-z0-9]*)_)?(?P<station>[A-Za-z0-9]+)_(?P<channel>[A-Z0-9]{3})"
    r"(?:_(?P<location>[A-Z0-9]{1,2}|--|__|)(?=_|$|\.[a-zA-Z]))?(?P<rest>(?:[_.].*)?)$"
)
_DOTTED_NAME = re.compile(
    r"(?<![A-Za-z0-9])(?P<network>[A-Za-z0-9]{1,2})\.(?P<station>\w{1,5})\.(?P<location>[\w-]{0,2})"
    r"\.(?P<channel>[A-Za-z0-9]{3})(?![A-Za-z0-9])(?P<rest>.*)"
)


@dataclass
class _Block:
    """One response of a file: its header, the roots that it announces and lists, and its gain."""

    header: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})
    constant: float | None = None
    fault: str = ""  # the first line that cannot be read

    @property
    def is_whole(self) -> bool:
        return self.constant is not None and bool(self.counts)

    def number(self, key: str) -> float | None:
        """The number that an entry of the header starts with."""
        found = re.match(rf"({NUMBER})(\s|$)", self.header.get(key, ""))
        value = float(found[1].lower().replace("d", "e")) if found else math.nan
        return value if math.isfinite(value) else None

    def values(self, text: str, line: int, count: int) -> list[float]:
        """The first numbers in a text. If it lacks them they are zeros, and the block is faulty."""
        try:
            return numbers(text, line, count)[:count]
        except InputError:
            self.fault = self.fault or f"line {line + 1} lacks a number"
            return [0.0] * count


def _entry(line: str) -> tuple[str, str] | None:
    """The key and the value on a line of the header."""
    if found := _ENTRY.match(line):
        return found[1] + (" (SEED)" if found[2] == "SEED" else ""), found[3].strip()
    if found := _NEIC_ENTRY.match(line):
        return _NEIC_KEYS[found[1]], (found[2] or "").strip()
    return None


def _blocks(text: str) -> Iterator[_Block]:
    """CONSTANT may come first or last, so a whole block ends at a header or a repeated word."""
    block, kind = _Block(), ""
    for index, line in enumerate(text.split("\n")):
        word, _, rest = " ".join(line.split()).partition(" ")
        word = word.upper()
        entry = _entry(line)
        if block.is_whole and (entry or word == "CONSTANT" or word in block.counts):
            yield block
            block, kind = _Block(), ""
        if entry:
            block.header[entry[0]] = entry[1]
        elif word in block.roots:
            kind = word
            block.counts[kind] = int(min(block.values(rest, index, 1)[0], _MOST_ROOTS))
        elif word == "CONSTANT":
            block.constant, kind = block.values(rest, index, 1)[0], ""
        elif word and not word.startswith(("*", "#")):
            if not kind:
                raise InputError(
                    f"line {index + 1} belongs to neither ZEROS nor POLES: replace the file"
                )
            block.roots[kind].append(complex(*block.values(line, index, 2)))
    if block.counts or block.constant is not None:
        if not block.is_whole:
            block.fault = "the file is cut short"
        yield block


def _response(block: _Block, channel: str) -> tuple[Response, list[str]]:
    """Zeros that are announced but not listed lie at the origin."""
    if block.fault:
        raise InputError(block.fault)
    listed, poles = block.roots["ZEROS"], block.roots["POLES"]
    unlisted = block.counts.get("ZEROS", 0) - len(listed)
    if unlisted < 0 or len(poles) != block.counts.get("POLES", 0):
        raise InputError("its poles or zeros are miscounted")
    unit_name = block.header.get("INPUT UNIT") or "M"
    if not (unit := parsed_unit(unit_name)):
        raise InputError(f"it is for {unit_name}, not for ground motion")
    quantity, factor = unit
    zeros, stable, doubts = sound_roots(
        np.array(listed + [0j] * unlisted, complex), np.array(poles, complex)
    )

    constant = block.constant or 0.0
    sensitivity, normalisation = block.number("SENSITIVITY"), block.number("A0")
    named = re.search(r"\((.*)\)", block.header.get("SENSITIVITY", ""))
    sensed = parsed_unit(named[1]) if named else None
    if sensitivity and normalisation:
        product = sensitivity * normalisation
        own_factor = sensed[1] if sensed else factor
        if own_factor != factor and agree(constant, product):
            factor = own_factor
            doubts.append(f"is said to be for {unit_name}, but has its sensitivity's own unit")
        elif not agree(constant / factor, product / own_factor):
            doubts.append(
                f"has a CONSTANT, which is used, that is "
                f"{abs(constant / factor / product * own_factor):.3g} times its A0 times its "
                "sensitivity: ask the operator which is right"
            )
    response, more = as_sensed(
        Response(zeros, stable, constant / factor, QUANTITIES.index(quantity)),
        channel,
        stated=QUANTITIES.index(sensed[0]) if sensed else None,
    )
    doubts += more

    level = response.flat_gain()
    if sensitivity and sensed and not doubts:
        ratio = level * sensed[1] / abs(sensitivity)
        if not 0.5 < ratio < 2:
            doubts.append(
                f"is {ratio:.3g} times its stated sensitivity in its flat band: check its A0, and "
                "the frequency that it was given for"
            )
    elif "INPUT UNIT" not in block.header and level < _LEAST_GAIN and abs(constant) != 1:
        doubts.append("has a very low gain: if it is for nm, add the line * INPUT UNIT : NM")
    response, more = with_polarity(response, sensitivity or max(constant, 0))
    return response, doubts + more


def _time(text: str | None) -> UTCDateTime | None:
    """From a header. None stands for an open end."""
    if not text or not text[0].isdigit() or text.startswith("9999"):
        return None
    try:
        return UTCDateTime(text)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{text!r} is not a time: correct the header") from None


def _epoch_in_name(rest: str) -> list[UTCDateTime | None]:
    """The start and the end, from rdseed's year.day.hour.minute.second or from ISO dates."""
    times: list[UTCDateTime | None] = []
    for word in rest.split("_"):
        if found := re.match(r"(\d{4,5})\.(\d{3,4})((?:\.\d\d){0,3})", word):
            year, day = int(found[1]), int(found[2])
            clock = [int(part) for part in found[3].split(".")[1:]]
            seconds = 86400 * (day - 1) + sum(np.multiply(clock, [3600, 60, 1][: len(clock)]))
            times.append(UTCDateTime(year, 1, 1) + float(seconds) if 0 < year < 9999 else None)
        elif found := re.match(r"\d{4}-\d\d-\d\d(T\d\d:?\d\d:?\d\d)?", word):
            times.append(_time(found[0]))
    return [*times, None, None][:2]


def _instrument(path: Path, block: _Block) -> Instrument:
    """The header says which channel and epoch it is for; or else the file's name does."""
    header = block.header
    found = _RDSEED_NAME.search(path.name) or _DOTTED_NAME.search(path.name)
    named = found.groupdict() if found else {}
    station = header.get("STATION") or named.get("station")
    channel = header.get("CHANNEL") or named.get("channel")
    if not (station and channel):
        raise InputError("nothing says which channel it is for: name it SAC_PZs_NET_STA_CHA_LOC")
    if (station, channel) != (named.get("station"), named.get("channel")):
        named = {}
    location = header.get("LOCATION", named.get("location"))
    if "START" in header or "END" in header:
        start, end = _time(header.get("START")), _time(header.get("END"))
    else:
        start, end = _epoch_in_name(named.get("rest", ""))
    latitude, longitude = block.number("LATITUDE"), block.number("LONGITUDE")
    placed = latitude is not None and longitude is not None and bool(latitude or longitude)
    is_dip = "DIP (SEED)" in header  # a plain DIP is SAC's incidence in some writers
    return Instrument(
        source=str(path),
        network=header.get("NETWORK") or named.get("network") or "",
        station=station,
        location=location and location.strip("-_?"),
        channel=channel,
        evaluate=partial(_response, block, channel),
        start=start,
        end=end,
        latitude=latitude or 0.0 if placed else math.nan,
        longitude=longitude or 0.0 if placed else math.nan,
        depth=block.number("DEPTH"),
        angles=Angles(
            block.number("AZIMUTH"), block.number("DIP (SEED)" if is_dip else "DIP"), is_dip
        ),
    )


def instruments_of_poles_and_zeros(path: Path, text: str) -> Iterator[Instrument]:
    """Every response in the text of a file."""
    for block in _blocks(text):
        yield _instrument(path, block)
