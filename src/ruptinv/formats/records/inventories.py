"""Instruments from StationXML, RESP, dataless SEED and what else ObsPy reads as an inventory."""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ruptcore.internal.checks import InputError
from ruptinv.data.response import Response
from ruptinv.formats import plugins
from ruptinv.formats.records.directions import Angles
from ruptinv.formats.records.instruments import Instrument
from ruptinv.formats.records.raw import kilometres_between
from ruptinv.formats.records.stages import from_stages
from ruptinv.formats.text import is_number, read_bytes

_XML = "STATIONXML"
_NEAR, _IMPOSSIBLY_FAR = 1.0, 30.0  # km from a channel to its station; arrays lie between


def _place(station: Any, channel: Any) -> tuple[tuple[float, float], tuple[str, ...]]:
    """The channel's latitude and longitude, unless the station's show them to be wrong."""
    own = float(channel.latitude), float(channel.longitude)
    common = float(station.latitude), float(station.longitude)
    distance = kilometres_between(own, common)
    if distance < _NEAR:
        return own, ()
    doubt = f"its inventory puts the channel {distance:,.1f} km from its station"
    if distance < _IMPOSSIBLY_FAR or common == (0, 0):
        return own, (f"{doubt}, and the channel's place is used",)
    return common, (f"{doubt}, so the station's place is used",)


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _refused(reason: str) -> tuple[Response, list[str]]:
    raise InputError(reason)


def _channel_by_channel(path: Path) -> list[Instrument]:
    """The instruments of StationXML that ObsPy refuses whole, as it does for one impossible angle.

    Azimuths and longitudes are first brought into their ranges. The list is empty if that is not
    what is wrong with the file.
    """
    try:
        root = ElementTree.fromstring(read_bytes(path))
    except ElementTree.ParseError:
        return []
    for tag, lowest in (("Azimuth", 0), ("Longitude", -180)):
        for element in root.iterfind(f".//{{*}}{tag}"):
            if is_number(text := (element.text or "").strip()):
                element.text = str((float(text) - lowest) % 360 + lowest)
    stations = [
        (network.get("code", ""), network, station, station.findall("{*}Channel"))
        for network in root.iterfind("{*}Network")
        for station in network.findall("{*}Station")
    ]
    for _, network, station, channels in stations:
        network.remove(station)
        station[:] = [part for part in station if part not in channels]
    found: list[Instrument] = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "channel.xml")
        for code, network, station, channels in stations:
            network.append(station)
            for channel in channels:
                station.append(channel)
                ElementTree.ElementTree(root).write(scratch)
                station.remove(channel)
                try:
                    found += _instruments(plugins.read("inventory", scratch, _XML)[0], path, _XML)
                except InputError as error:
                    reason = str(error).partition("(")[2].rpartition(")")[0]
                    faulty = Instrument(
                        source=str(path),
                        network=code,
                        station=station.get("code", ""),
                        location=channel.get("locationCode", "").strip("-? "),
                        channel=channel.get("code", ""),
                        evaluate=partial(_refused, reason),
                    )
                    found.append(faulty)
            network.remove(station)
    return found


def instruments_of_inventory(path: Path, name: str) -> list[Instrument]:
    """Every epoch of every channel. `name` is ObsPy's for the format."""
    try:
        inventory = plugins.read("inventory", path, name)[0]
    except InputError:
        if name == _XML and (found := _channel_by_channel(path)):
            return found
        raise
    return list(_instruments(inventory, path, name))


def _instruments(inventory: Any, path: Path, name: str) -> Iterator[Instrument]:
    for network in inventory:
        for station in network:
            for channel in station:
                place, doubts = _place(station, channel)
                depth = _number(channel.depth)
                angles = Angles(_number(channel.azimuth), _number(channel.dip), is_dip=True)
                if name == "RESP":  # it has no place and no direction, but ObsPy makes them up
                    place, doubts, depth, angles = (math.nan, math.nan), (), None, Angles()
                yield Instrument(
                    source=str(path),
                    network=network.code,
                    station=station.code,
                    location=channel.location_code.strip("-? "),
                    channel=channel.code,
                    evaluate=partial(
                        from_stages, channel.response, channel.code, channel.sample_rate
                    ),
                    start=channel.start_date,
                    end=channel.end_date,
                    latitude=place[0],
                    longitude=place[1],
                    depth=depth,
                    angles=angles,
                    doubts=doubts,
                )
