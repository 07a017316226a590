"""Tables of places: traces, hypocentres, and faults on which stress is wanted."""

from collections.abc import Mapping

import numpy as np

from ruptcore.internal.checks import Floats, geographic, place, within
from ruptinv.formats.table import Row, read_table
from ruptinv.formats.text import FilePath

ALIASES = {"lat": "latitude", "lon": "longitude", "sta": "station", "net": "network"}
ALIASES |= {"long": "longitude", "latitude_deg": "latitude", "longitude_deg": "longitude"}


def position(row: Row) -> tuple[float, float]:
    found = row.number("latitude"), row.number("longitude")
    with place(row.place):
        geographic(*found)
    return found


def read_trace(path: FilePath) -> list[tuple[float, float]]:
    return [*map(position, read_table(path, ("latitude", "longitude"), aliases=ALIASES))]


def read_places(path: FilePath, more: Mapping[str, float | None]) -> Floats:
    """Rows of latitude, longitude, depth in m, and `more` columns with their defaults.

    What lies above sea level, as in many catalogues, is put at the surface.
    """
    needed = [name for name, default in more.items() if default is None]
    found = []
    for row in read_table(path, ("latitude", "longitude", "depth_km", *needed), [*more], ALIASES):
        depth = row.number("depth_km")
        with place(row.place):
            depth = 1e3 * max(within("depth_km", depth, -9, 800, "km"), 0)
        found.append([*position(row), depth, *(row.number(*each) for each in more.items())])
    return np.array(found)
