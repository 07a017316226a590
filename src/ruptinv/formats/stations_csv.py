"""Station lists."""

from pathlib import Path

from ruptcore._checks import InputError, place
from ruptinv.data.records import Station
from ruptinv.formats import plugins
from ruptinv.formats.places_csv import ALIASES
from ruptinv.formats.table import read_table
from ruptinv.formats.text import FilePath, opening


def _from_inventory(path: Path) -> list[Station]:
    name = plugins.recognised("inventory", path)
    with place(path):
        if not name:
            raise InputError("this is not StationXML: give that, or a table")
        networks = plugins.read("inventory", path, name)[0]
        stations = (
            Station(s.code, float(s.latitude), float(s.longitude), network=network.code)
            for network in networks
            for s in network
        )
        listed: dict[str, Station] = {}
        for station in stations:
            if listed.setdefault(station.name, station) != station:
                raise InputError(f"{station.name} has moved: keep only the epoch of the earthquake")
    return list(listed.values())


def read_stations(path: FilePath) -> list[Station]:
    """Read the columns station, latitude and longitude, and network and depth_m if present.

    StationXML will do too.
    """
    if opening(path).lstrip().startswith("<"):
        return _from_inventory(Path(path))
    stations: dict[str, Station] = {}
    columns = ("station", "latitude", "longitude"), ("network", "depth_m")
    for row in read_table(path, *columns, aliases=ALIASES):
        code, depth = row.text("station"), row.number("depth_m", 0.0)
        position = row.number("latitude"), row.number("longitude")
        with place(row.place):
            if not (code.isascii() and code.isprintable()):
                raise InputError(f"station is {code!r}: give its code in plain ASCII")
            station = Station(code, *position, network=row.cells.get("network", ""), depth=depth)
            if stations.setdefault(station.name, station) != station:
                raise InputError(f"{station.name} is listed twice, at different places: keep one")
    return list(stations.values())
