"""A rupture as many point sources in one CMTSOLUTION file, as SPECFEM reads it."""

from datetime import UTC, datetime
from typing import TextIO

import numpy as np

from ruptcore import double_couple, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptinv.formats.text import signed_longitude
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture_model import (
    RuptureModel,
    required_timing,
    subfault_moments,
    window_lags,
)

# For each component in r (up), t (south) and p (east): its index in (nn, ee, dd, ne, nd, ed), and
# its sign.
SPHERICAL = {"rr": (2, 1), "tt": (0, 1), "pp": (1, 1), "rt": (4, 1), "rp": (5, -1), "tp": (3, -1)}
DYNE_CM = 1e7  # in one N m
_LAST_SECOND = 59.99  # a later one would be rounded up to 60


def heading(origin: datetime, start: Hypocenter, moment: float, name: str = "RUPTINV") -> str:
    """The first line of a source: the origin time, the hypocentre, and Mw for both mb and Ms."""
    second = min(origin.second + origin.microsecond / 1e6, _LAST_SECOND)
    magnitude = moment_magnitude(moment)
    return (
        f" PDE {origin.year} {origin.month:2} {origin.day:2} "
        f"{origin.hour:2} {origin.minute:2} {second:5.2f} "
        f"{start.latitude:8.4f} {signed_longitude(start.longitude):9.4f} {start.depth / 1e3:5.1f} "
        f"{magnitude:3.1f} {magnitude:3.1f} {name}\n"
    )


def block(
    number: int, start: float, half: float, place: tuple[float, float, float], tensor: Floats
) -> str:
    """The labelled lines of one source, which is centred on its pulse's mean time.

    Parameters
    ----------
    number : int
        Serves as its name.
    start, half : float
        When its pulse starts after the origin time, and its half duration, in s.
    place : (float, float, float)
        Latitude, longitude and depth in m.
    tensor : ndarray, shape (6,)
        (nn, ee, dd, ne, nd, ed) in N m.
    """
    latitude, longitude, depth = place
    entries = {
        "event name": f"{number:06}",
        "time shift": f"{start + half:.4f}",
        "half duration": f"{half:.4f}",
        "latitude": f"{latitude:.6f}",
        "longitude": f"{signed_longitude(longitude):.6f}",
        "depth": f"{depth / 1e3:.4f}",
    }
    for name, (index, sign) in SPHERICAL.items():
        entries[f"M{name}"] = f"{DYNE_CM * sign * tensor[index]:.6e}"
    return "".join(f"{key + ':':15}{value:>14}\n" for key, value in entries.items())


def write(file: TextIO, model: RuptureModel) -> None:
    """Write a source for each window of each subfault that slips."""
    onsets, pulses = required_timing(model)
    fault = model.fault
    lags = window_lags(model)
    origin = model.origin_time or datetime(1970, 1, 1, tzinfo=UTC)
    first_line = heading(origin, fault.hypocenter, float(subfault_moments(model).sum()))
    assert model.rigidity is not None
    slipping = np.argwhere(model.window_slip > 0).tolist()
    for number, (subfault, window) in enumerate(slipping, 1):
        segment = fault.segments[fault.segment_index[subfault]]
        slip = model.window_slip[subfault, window]
        tensor = double_couple(
            strike=segment.strike,
            dip=segment.dip,
            rake=model.window_rake[subfault, window],
            moment=model.rigidity[subfault] * fault.area[subfault] * slip,
        )
        entries = block(
            number,
            start=onsets[subfault] + lags[window],
            half=pulses[subfault].centroid,
            place=(fault.latitude[subfault], fault.longitude[subfault], fault.depth[subfault]),
            tensor=tensor,
        )
        file.write(first_line + entries)
