"""Station lists."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from obspy import UTCDateTime

from ruptcore.internal.checks import InputError, place
from ruptinv.data.records import DEEPEST_SENSOR, Station, with_stated_depth
from ruptinv.formats import plugins
from ruptinv.formats.places_csv import ALIASES
from ruptinv.formats.table import read_table
from ruptinv.formats.text import FilePath, opening


def is_inventory(path: FilePath) -> bool:
    """Whether the file is XML, rather than a table."""
    return opening(path).lstrip().startswith("<")


def _epochs(path: Path, time: datetime | None) -> dict[str, list[Station]]:
    """By name, the places that each station has had; or that it had at `time`, if it ran then."""
    name = plugins.recognised("inventory", path)
    with place(path):
        if not name:
            raise InputError("this is not StationXML: give that, or a table")
        every: dict[str, list[Station]] = {}
        running: dict[str, list[Station]] = {}
        for network in plugins.read("inventory", path, name)[0]:
            for epoch in network:
                depths = {float(channel.depth or 0) for channel in epoch}
                depth = depths.pop() if len(depths) == 1 else 0.0  # else each sensor has its own
                station = Station(
                    epoch.code,
                    float(epoch.latitude),
                    float(epoch.longitude),
                    network=network.code,
                    depth=depth if 0 < depth <= DEEPEST_SENSOR else 0.0,
                )
                every.setdefault(station.name, []).append(station)
                if time and epoch.is_active(time=UTCDateTime(time)):
                    running.setdefault(station.name, []).append(station)
    return every | running


def _one_place(epochs: list[Station]) -> Station | None:
    """The station, unless it has moved. It has a depth only if that has stayed the same."""
    if len({(station.latitude, station.longitude) for station in epochs}) > 1:
        return None
    return epochs[0] if len(set(epochs)) == 1 else replace(epochs[0], depth=0.0)


def stations_at(path: Path, time: datetime) -> list[Station]:
    """As `read_stations`, with the epochs of StationXML at that time.

    A station that is then at two places is left out, so that its records keep their own.
    """
    if not is_inventory(path):
        return read_stations(path)
    return [station for own in _epochs(path, time).values() if (station := _one_place(own))]


def _from_inventory(path: Path) -> list[Station]:
    stations = []
    for name, epochs in _epochs(path, None).items():
        if not (station := _one_place(epochs)):
            raise InputError(f"{path}: {name} has moved: keep only the epoch of the earthquake")
        stations.append(station)
    return stations


def read_stations(path: FilePath) -> list[Station]:
    """Read the columns station, latitude and longitude, and network and depth_m if present.

    StationXML will do too.
    """
    if is_inventory(path):
        return _from_inventory(Path(path))
    stations: dict[str, Station] = {}
    columns = ("station", "latitude", "longitude"), ("network", "depth_m")
    for row in read_table(path, *columns, aliases=ALIASES):
        code, depth = row.text("station"), row.number("depth_m", 0.0)
        position = row.number("latitude"), row.number("longitude")
        with place(row.place):
            if not (code.isascii() and code.isprintable()):
                raise InputError(f"station is {code!r}: give its code in plain ASCII")
            station = Station(code, *position, network=row.cells.get("network", ""))
            if row.cells.get("depth_m"):
                station = with_stated_depth(station, depth)
            if stations.setdefault(station.name, station) != station:
                raise InputError(f"{station.name} is listed twice, at different places: keep one")
    return list(stations.values())
