"""Instruments: from StationXML and what else ObsPy reads, or from SAC's poles and zeros."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from obspy import UTCDateTime

from ruptcore._checks import InputError, place
from ruptinv.data.response import Response
from ruptinv.formats import plugins
from ruptinv.formats.records.raw import QUANTITIES, Axis, Raw, axis, parsed_unit
from ruptinv.formats.text import is_number, numbers, opening, read_text

_POLES = re.compile(r"^\s*(ZEROS|POLES)\s+\d+\s*$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """One epoch of one channel. A code of None matches any. `response` may be why there is none."""

    source: str
    codes: tuple[str | None, ...]  # network, station, location and channel
    response: Response | str
    start: UTCDateTime | None = None
    end: UTCDateTime | None = None
    latitude: float = math.nan
    longitude: float = math.nan
    depth: float = 0.0
    direction: Axis | None = None

    def recorded(self, raw: Raw) -> bool:
        theirs = raw.network, raw.station, raw.location.strip("-"), raw.channel
        if any(
            code not in (None, other)
            for code, other in zip(self.codes[1:], theirs[1:], strict=True)
        ):
            return False
        time, network = raw.start, self.codes[0]
        early = time is not None and self.start is not None and time < self.start
        late = time is not None and self.end is not None and time >= self.end
        return not (early or late) and (not (network and raw.network) or network == raw.network)


def _native(response: Response, sensor: int | None) -> Response:
    """The response to what the sensor is flat in. Zeros at the origin show what it is given for.

    Files are met that claim displacement but lack those zeros; the `sensor`'s order then decides.
    """
    slow = [
        int(np.sum(np.abs(roots) < 2 * np.pi * 6)) for roots in (response.zeros, response.poles)
    ]
    at_origin = int(np.sum(response.zeros == 0))
    rising = min(max(slow[0] - slow[1], 0), at_origin, 2 - response.order)
    if not rising and response.order == 0 and sensor:
        return replace(response, order=sensor)
    return response.of_order(response.order + rising)


def _from_stages(given: Any) -> Response | str:
    sensitivity = given and given.instrument_sensitivity
    if not (sensitivity and sensitivity.value):
        return "it has no sensitivity"
    if not (unit := parsed_unit(sensitivity.input_units or "")):
        return f"it is for {sensitivity.input_units}, not for ground motion"
    zeros, poles, order = [], [], QUANTITIES.index(unit[0])
    for stage in given.response_stages:
        if "LAPLACE" in (kind := getattr(stage, "pz_transfer_function_type", "")):
            turn = 2 * np.pi if "HERTZ" in kind else 1
            zeros += [turn * complex(root) for root in stage.zeros]
            poles += [turn * complex(root) for root in stage.poles]
    if not poles and order != 2:
        return "it has no poles: fetch it at the level of responses"
    shape = Response(np.array(zeros, complex), np.array(poles, complex), 1.0, order)
    flat = abs(shape.at(np.array([sensitivity.frequency or 1e-6]))[0])
    first = given.response_stages[:1]
    sign = math.copysign(1, getattr(first[0], "normalization_factor", 1) or 1) if first else 1
    return _native(replace(shape, gain=sign * sensitivity.value / unit[1] / flat), None)


def _inventory(path: Path, name: str) -> Iterator[Instrument]:
    for network in plugins.read("inventory", path, name)[0]:
        for station in network:
            for c in station:
                aimed = c.azimuth is not None and c.dip is not None
                placed = name != "RESP"  # ObsPy makes up coordinates for those
                yield Instrument(
                    source=str(path),
                    codes=(network.code, station.code, c.location_code.strip("- "), c.code),
                    response=_from_stages(c.response),
                    start=c.start_date,
                    end=c.end_date,
                    latitude=float(c.latitude) if placed else math.nan,
                    longitude=float(c.longitude) if placed else math.nan,
                    depth=max(float(c.depth or 0), 0) * placed,
                    direction=axis(c.azimuth, c.dip) if aimed and placed else None,
                )


def _time(text: str | None) -> UTCDateTime | None:
    try:
        return UTCDateTime(text) if text else None
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{text!r} is not a time: correct the header") from None


def _pole_zero(
    path: Path, header: dict[str, str], roots: dict[str, list[complex]], gain: float
) -> Instrument:
    named = re.search(r"PZs?_(\w*?)_(\w+?)_([A-Z0-9]{3})(?:_|$)", path.name)
    dotted = re.search(r"(\w{1,2})\.(\w{2,5})\.[\w-]{0,2}\.(\w{3})\b", path.name)
    if "STATION" in header and "CHANNEL" in header:
        location = header["LOCATION"].strip("-") if "LOCATION" in header else None
        codes = header.get("NETWORK"), header["STATION"], location, header["CHANNEL"]
    elif match := named or dotted:
        codes = match[1], match[2], None, match[3]
    else:
        raise InputError("nothing says which channel it is for: name it SAC_PZs_NET_STA_CHA")
    sensed = re.search(r"\((.*)\)", header.get("SENSITIVITY", ""))
    own = parsed_unit(sensed[1]) if sensed else None
    sensor = QUANTITIES.index(own[0]) if own else {"N": 2, "H": 1, "L": 1}.get(codes[3][1:2])
    quantity, factor = parsed_unit(header.get("INPUT UNIT", "M")) or ("", 0)
    if not (quantity and gain and roots["POLES"]):
        raise InputError("it needs poles, a constant and a unit of ground motion: replace it")
    given = Response(
        *(np.array(roots["ZEROS"], complex), np.array(roots["POLES"], complex)),
        gain=gain / factor,
        order=QUANTITIES.index(quantity),
    )
    values = {
        key: float(text)
        for key, text in header.items()
        if is_number(text.replace("d", "?").replace("D", "?"))
    }
    # DIP means one thing in some writers and another in others, so only the azimuth is used.
    aimed = "AZIMUTH" in values and codes[3][-1:] not in "Z3"
    return Instrument(
        source=str(path),
        codes=codes,
        response=_native(given, sensor),
        start=_time(header.get("START")),
        end=_time(header.get("END")),
        latitude=values.get("LATITUDE", math.nan),
        longitude=values.get("LONGITUDE", math.nan),
        depth=max(values.get("DEPTH", 0.0), 0),
        direction=axis(values["AZIMUTH"]) if aimed else None,
    )


def _poles_and_zeros(path: Path, text: str) -> Iterator[Instrument]:
    """Zeros that are announced but not listed lie at the origin."""
    header, roots = dict[str, str](), {"ZEROS": list[complex](), "POLES": list[complex]()}
    counts, kind = dict[str, int](), ""
    for index, line in enumerate(text.split("\n")):
        word, _, rest = " ".join(line.split()).partition(" ")
        if entry := re.match(r"\s*\* *([A-Z][A-Z ]*?) *(\(\w+\))? *:(.*)", line):
            header[entry[1]] = entry[3].strip()
        elif word.upper() in roots:
            counts[kind := word.upper()] = int(min(numbers(rest, index, 1)[0], 200))
        elif word.upper() == "CONSTANT":
            roots["ZEROS"] += [0j] * (counts.get("ZEROS", 0) - len(roots["ZEROS"]))
            if any(len(roots[key]) != counts.get(key, 0) for key in roots):
                raise InputError(
                    f"line {index + 1}: poles or zeros are miscounted: replace the file"
                )
            yield _pole_zero(path, header, roots, numbers(rest, index, 1)[0])
            header, roots, counts, kind = {}, {"ZEROS": [], "POLES": []}, {}, ""
        elif word and not word.startswith(("*", "#")):
            if not kind:
                raise InputError(
                    f"line {index + 1} belongs to neither ZEROS nor POLES: replace the file"
                )
            roots[kind].append(complex(*numbers(line, index, 2)[:2]))
    if kind:
        raise InputError("the last CONSTANT is missing: the file is cut short, so replace it")


def response_format(path: Path) -> str | None:
    if _POLES.search(opening(path)):
        return "SACPZ"
    return plugins.recognised("inventory", path)


def read_instruments(paths: Sequence[Path]) -> list[Instrument]:
    found: list[Instrument] = []
    for path in paths:
        name = response_format(path)
        text = read_text(path) if name == "SACPZ" else ""
        with place(path):
            if not name:
                raise InputError(
                    "this is neither StationXML nor SAC's poles and zeros: narrow the pattern"
                )
            found += _poles_and_zeros(path, text) if text else _inventory(path, name)
    return found
