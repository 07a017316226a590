"""Station lists, as a table or as StationXML."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from obspy import UTCDateTime

from ruptcore.internal.checks import InputError, place
from ruptinv.data.records import DEEPEST_SENSOR, Station, with_stated_depth
from ruptinv.formats import plugins
from ruptinv.formats.places_csv import ALIASES
from ruptinv.formats.table import Row, read_table
from ruptinv.formats.text import FilePath, opening


def read_stations(path: FilePath) -> list[Station]:
    """Read a list of stations from a table, or from StationXML.

    Parameters
    ----------
    path : str or path
        A table with the columns station, latitude and longitude in degrees. It may have network,
        and depth_m for a buried sensor. Of StationXML, a station gets a depth only if all its
        channels and epochs agree on one.

    Returns
    -------
    list of Station
        In the file's order, each once.

    Raises
    ------
    InputError
        If a row is faulty, or if one station is given at two places.
    """
    if is_inventory(path):
        return _from_inventory(Path(path))
    rows = read_table(
        path,
        required=("station", "latitude", "longitude"),
        optional=("network", "depth_m"),
        aliases=ALIASES,
    )
    stations: dict[str, Station] = {}
    for row in rows:
        station = _station_of_row(row)
        if stations.setdefault(station.name, station) != station:
            raise InputError(
                f"{row.place}: {station.name} is listed twice, at different places: keep one"
            )
    return list(stations.values())


def stations_at(path: Path, time: datetime) -> list[Station]:
    """Read stations as `read_stations` does, but with the epochs of StationXML at that time.

    A station that is then at two places is left out, so that its records keep their own.
    """
    if not is_inventory(path):
        return read_stations(path)
    stations = [_at_one_place(epochs) for epochs in _epochs(path, time).values()]
    return [station for station in stations if station]


def is_inventory(path: FilePath) -> bool:
    """Whether the file is XML, rather than a table."""
    return opening(path).lstrip().startswith("<")


def _station_of_row(row: Row) -> Station:
    code = row.text("station")
    depth = row.number("depth_m", default=0.0)
    latitude = row.number("latitude")
    longitude = row.number("longitude")
    with place(row.place):
        if not (code.isascii() and code.isprintable()):
            raise InputError(f"station is {code!r}: give its code in plain ASCII")
        station = Station(code, latitude, longitude, network=row.cells.get("network", ""))
        return with_stated_depth(station, depth) if row.cells.get("depth_m") else station


def _from_inventory(path: Path) -> list[Station]:
    stations = []
    for name, epochs in _epochs(path, time=None).items():
        station = _at_one_place(epochs)
        if not station:
            raise InputError(f"{path}: {name} has moved: keep only the epoch of the earthquake")
        stations.append(station)
    return stations


def _epochs(path: Path, time: datetime | None) -> dict[str, list[Station]]:
    """By name, the places that each station has had; or that it had at `time`, if it ran then."""
    format = plugins.recognised("inventory", path)
    ever: dict[str, list[Station]] = {}
    at_time: dict[str, list[Station]] = {}
    with place(path):
        if not format:
            raise InputError("this is not StationXML: give that, or a table")
        inventory, _ = plugins.read("inventory", path, format)
        for network in inventory:
            for epoch in network:
                station = _station_of_epoch(epoch, network.code)
                ever.setdefault(station.name, []).append(station)
                if time and epoch.is_active(time=UTCDateTime(time)):
                    at_time.setdefault(station.name, []).append(station)
    return ever | at_time


def _station_of_epoch(epoch: Any, network: str) -> Station:
    """Our station for one of ObsPy's. If its sensors differ in depth, each keeps its own."""
    depths = {float(channel.depth or 0) for channel in epoch}
    depth = depths.pop() if len(depths) == 1 else 0.0
    return Station(
        epoch.code,
        float(epoch.latitude),
        float(epoch.longitude),
        network=network,
        depth=depth if 0 < depth <= DEEPEST_SENSOR else 0.0,
    )


def _at_one_place(epochs: list[Station]) -> Station | None:
    """The station, unless it has moved. It has a depth only if that has stayed the same."""
    if len({(station.latitude, station.longitude) for station in epochs}) > 1:
        return None
    return epochs[0] if len(set(epochs)) == 1 else replace(epochs[0], depth=0.0)
