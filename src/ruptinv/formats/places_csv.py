"""Tables of places: traces, hypocentres, and faults on which stress is wanted."""

from collections.abc import Mapping

import numpy as np

from ruptcore.internal.checks import Floats, geographic, place, within
from ruptinv.formats.table import Row, read_table
from ruptinv.formats.text import FilePath

# Other names for the columns of any table of places or stations.
ALIASES = {
    "lat": "latitude",
    "latitude_deg": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "longitude_deg": "longitude",
    "sta": "station",
    "net": "network",
}


def position(row: Row) -> tuple[float, float]:
    """The latitude and the longitude of a row, which must be possible."""
    latitude = row.number("latitude")
    longitude = row.number("longitude")
    with place(row.place):
        geographic(latitude, longitude)
    return latitude, longitude


def read_trace(path: FilePath) -> list[tuple[float, float]]:
    """The latitude and the longitude of each point of a fault's trace."""
    rows = read_table(path, ("latitude", "longitude"), aliases=ALIASES)
    return [position(row) for row in rows]


def read_places(path: FilePath, more: Mapping[str, float | None]) -> Floats:
    """Rows of latitude, longitude, depth in m, and `more` columns.

    `more` gives the default of each, or None if the table must have it. What lies above sea level,
    as in many catalogues, is put at the surface.
    """
    needed = [name for name, default in more.items() if default is None]
    rows = read_table(path, ("latitude", "longitude", "depth_km", *needed), list(more), ALIASES)
    places = []
    for row in rows:
        depth_km = row.number("depth_km")
        with place(row.place):
            depth = 1e3 * max(within("depth_km", depth_km, -9, 800, "km"), 0)
        latitude, longitude = position(row)
        others = [row.number(name, default) for name, default in more.items()]
        places.append([latitude, longitude, depth, *others])
    return np.array(places)
