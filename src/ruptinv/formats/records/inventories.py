"""Instruments from StationXML, RESP, dataless SEED and what else ObsPy reads as an inventory."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ruptcore.internal.checks import InputError
from ruptinv.data.response import Response
from ruptinv.formats import plugins
from ruptinv.formats.records.directions import Angles
from ruptinv.formats.records.instruments import Instrument
from ruptinv.formats.records.placing import kilometres_between
from ruptinv.formats.records.stages import from_stages
from ruptinv.formats.text import is_number, read_bytes

_XML = "STATIONXML"
_BLANK_LOCATION = "-? "  # characters that stand for none
# From a channel to its station. The sensors of an array lie between the two.
_NEAR = 1.0  # km
_IMPOSSIBLY_FAR = 30.0  # km
_LOWEST_ANGLES = {"Azimuth": 0, "Longitude": -180}  # by StationXML's tag; each spans 360 degrees


def instruments_of_inventory(path: Path, name: str) -> list[Instrument]:
    """Every epoch of every channel. `name` is ObsPy's for the format."""
    try:
        inventory, _ = plugins.read("inventory", path, name)
    except plugins.Unreadable:
        found = _channel_by_channel(path) if name == _XML else []
        if not found:
            raise
        return found
    return _instruments(inventory, path, name)


def _instruments(inventory: Any, path: Path, name: str) -> list[Instrument]:
    found = []
    for network in inventory:
        for station in network:
            for channel in station:
                instrument = Instrument(
                    source=str(path),
                    network=network.code,
                    station=station.code,
                    location=channel.location_code.strip(_BLANK_LOCATION),
                    channel=channel.code,
                    evaluate=partial(
                        from_stages, channel.response, channel.code, channel.sample_rate
                    ),
                    start=channel.start_date,
                    end=channel.end_date,
                )
                if name != "RESP":  # which has no place and no direction, but ObsPy makes them up
                    instrument = _placed(instrument, station, channel)
                found.append(instrument)
    return found


def _placed(instrument: Instrument, station: Any, channel: Any) -> Instrument:
    """The instrument at its channel's place, unless the station's shows that to be wrong."""
    used = (float(channel.latitude), float(channel.longitude))
    of_station = (float(station.latitude), float(station.longitude))
    distance = kilometres_between(used, of_station)
    apart = f"its inventory puts the channel {distance:,.1f} km from its station"
    if distance < _NEAR:
        doubts = []
    elif distance < _IMPOSSIBLY_FAR or of_station == (0, 0):
        doubts = [f"{apart}, and the channel's place is used"]
    else:
        doubts = [f"{apart}, so the station's place is used"]
        used = of_station
    latitude, longitude = used
    return replace(
        instrument,
        latitude=latitude,
        longitude=longitude,
        depth=_number(channel.depth),
        angles=Angles(azimuth=_number(channel.azimuth), tilt=_number(channel.dip), is_dip=True),
        doubts=tuple(doubts),
    )


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _channel_by_channel(path: Path) -> list[Instrument]:
    """The instruments of StationXML that ObsPy refuses whole, as it does for one impossible angle.

    Azimuths and longitudes are first brought into their ranges. Then ObsPy is given the file with
    one channel in it at a time. The list is empty if that is not what is wrong with the file.
    """
    try:
        root = ElementTree.fromstring(read_bytes(path))
    except ElementTree.ParseError:
        return []
    _wrap_angles(root)
    stations_of = {
        network: _taken_out(network, "Station") for network in root.findall("{*}Network")
    }
    found: list[Instrument] = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "channel.xml")
        for network, stations in stations_of.items():
            for station in stations:
                network.append(station)
                for channel in _taken_out(station, "Channel"):
                    station.append(channel)
                    ElementTree.ElementTree(root).write(scratch)
                    station.remove(channel)
                    try:
                        inventory, _ = plugins.read("inventory", scratch, _XML)
                    except plugins.Unreadable as error:
                        found.append(_faulty(path, network, station, channel, error.detail))
                    else:
                        found += _instruments(inventory, path, _XML)
                network.remove(station)
    return found


def _wrap_angles(root: Element) -> None:
    for tag, lowest in _LOWEST_ANGLES.items():
        for element in root.iterfind(f".//{{*}}{tag}"):
            text = (element.text or "").strip()
            if is_number(text):
                element.text = str((float(text) - lowest) % 360 + lowest)


def _taken_out(parent: Element, tag: str) -> list[Element]:
    """Remove the children that have a tag, and return them."""
    children = parent.findall(f"{{*}}{tag}")
    for child in children:
        parent.remove(child)
    return children


def _faulty(
    path: Path, network: Element, station: Element, channel: Element, reason: str
) -> Instrument:
    """An instrument for a channel that ObsPy refuses, which gives the `reason` as its problem."""

    def refuse() -> tuple[Response, list[str]]:
        raise InputError(reason)

    return Instrument(
        source=str(path),
        network=network.get("code", ""),
        station=station.get("code", ""),
        location=channel.get("locationCode", "").strip(_BLANK_LOCATION),
        channel=channel.get("code", ""),
        evaluate=refuse,
    )
