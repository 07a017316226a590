"""A rupture as many point sources in one CMTSOLUTION file, as SPECFEM reads it."""

from datetime import UTC, datetime
from typing import TextIO

import numpy as np

from ruptcore import double_couple, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture_model import (
    RuptureModel,
    required_timing,
    subfault_moments,
    window_lags,
)

# From (nn, ee, dd, ne, nd, ed) to up, south and east.
SPHERICAL = {"rr": (2, 1), "tt": (0, 1), "pp": (1, 1), "rt": (4, 1), "rp": (5, -1), "tp": (3, -1)}


def heading(origin: datetime, start: Hypocenter, moment: float, name: str = "RUPTINV") -> str:
    magnitude = moment_magnitude(moment)
    return (
        f" PDE {origin.year} {origin.month:2} {origin.day:2} {origin.hour:2} {origin.minute:2} "
        f"{min(origin.second + origin.microsecond / 1e6, 59.99):5.2f} {start.latitude:8.4f} "
        f"{(start.longitude + 180) % 360 - 180:9.4f} {start.depth / 1e3:5.1f} "
        f"{magnitude:3.1f} {magnitude:3.1f} {name}\n"
    )


def block(
    number: int, start: float, half: float, place: tuple[float, float, float], tensor: Floats
) -> str:
    """One source, centred on its pulse's mean time. All is in SI units."""
    entries = {
        "event name": f"{number:06}",
        "time shift": f"{start + half:.4f}",
        "half duration": f"{half:.4f}",
        "latitude": f"{place[0]:.6f}",
        "longitude": f"{(place[1] + 180) % 360 - 180:.6f}",
        "depth": f"{place[2] / 1e3:.4f}",
        **{f"M{name}": f"{1e7 * sign * tensor[k]:.6e}" for name, (k, sign) in SPHERICAL.items()},
    }
    return "".join(f"{key + ':':15}{value:>14}\n" for key, value in entries.items())


def write(file: TextIO, model: RuptureModel) -> None:
    """A source for each window of each subfault that slips."""
    (times, pulses), fault = required_timing(model), model.fault
    origin = model.origin_time or datetime(1970, 1, 1, tzinfo=UTC)
    head = heading(origin, fault.hypocenter, float(subfault_moments(model).sum()))
    assert model.rigidity is not None
    for number, (i, window) in enumerate(np.argwhere(model.window_slip > 0).tolist(), 1):
        segment, moment = fault.segments[fault.segment_index[i]], model.rigidity[i] * fault.area[i]
        angles = segment.strike, segment.dip, model.window_rake[i, window]
        tensor = double_couple(*angles, moment * model.window_slip[i, window])
        place = fault.latitude[i], fault.longitude[i], fault.depth[i]
        file.write(
            head
            + block(
                number, times[i] + window_lags(model)[window], pulses[i].centroid, place, tensor
            )
        )
