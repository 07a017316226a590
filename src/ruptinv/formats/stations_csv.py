"""Station lists as CSV."""

from ruptcore._checks import InputError, place
from ruptinv.data.records import Station
from ruptinv.formats.table import FilePath, read_table

_ALIASES = {"lat": "latitude", "lon": "longitude", "sta": "station", "net": "network"}


def read_stations(path: FilePath) -> list[Station]:
    """Read the columns station, latitude and longitude, and network and depth_m if present."""
    stations: dict[str, Station] = {}
    columns = ("station", "latitude", "longitude"), ("network", "depth_m")
    for row in read_table(path, *columns, aliases=_ALIASES):
        code, depth = row.text("station"), row.number("depth_m", 0.0)
        position = row.number("latitude"), row.number("longitude")
        with place(row.place):
            if not (code.isascii() and code.isprintable()):
                raise InputError(f"station is {code!r}: give its code in plain ASCII")
            station = Station(code, *position, network=row.cells.get("network", ""), depth=depth)
            if stations.setdefault(station.name, station) != station:
                raise InputError(f"{station.name} is listed twice, at different places: keep one")
    return list(stations.values())
