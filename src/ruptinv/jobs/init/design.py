"""First choices of fault, band and timing, from the magnitude and the stations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptinv.data.records import Record, Station
from ruptinv.formats.events import Event, Plane
from ruptinv.source.frame import Frame

_WAVELENGTHS = 8  # as far as flat layers are trusted, at the top of the band
_FEWEST = 5  # stations are kept, however far


@dataclass(frozen=True)
class Design:
    """In km, km/s, s and Hz. `length` and `width` are those of a typical rupture."""

    length: float
    width: float
    band: tuple[float, float]
    window_end: float
    subfault: float
    velocity: float
    rise_time: float
    far: frozenset[Station]


@dataclass(frozen=True)
class Rectangle:
    """In degrees and km. The hypocentre is at `along` and `down`."""

    strike: float
    dip: float
    rake: float
    length: float
    width: float
    along: float
    down: float


def _round(value: float) -> float:
    return float(f"{value:.2g}")


def design(
    event: Event, model: LayeredModel, records: Sequence[Record], delay: float, raised: bool
) -> Design:
    """The sizes are those of Wells and Coppersmith's regressions for all types of fault.

    A `raised` band is for records whose long periods are noise, or were filtered out.
    """
    assert event.magnitude
    length, width = 10 ** (0.59 * event.magnitude - 2.44), 10 ** (0.32 * event.magnitude - 1.01)
    start = event.hypocenter
    vs = float(model.vs[model.layer_index(max(start.depth, 5e3))]) / 1e3
    frame = Frame(start.latitude, start.longitude)
    stations = {record.station for record in records if record.station.located}
    ranges = {s: math.hypot(*frame.project(s.latitude, s.longitude)[:2]) / 1e3 for s in stations}
    nearest = sorted(ranges.values())[:_FEWEST]
    if nearest[0] > 1000:
        raise InputError(
            f"the nearest station is {nearest[0]:,.0f} km from the epicentre: give records of this "
            "event, and check their coordinates"
        )
    # Short enough waves to see a few patches on the fault, and long enough to reach the stations.
    high = min(2 * vs / length, 1.0, _WAVELENGTHS * vs / max(float(np.median(nearest)), 1))
    high = min(high * (1 + raised), 1.0)
    reach = max(1.5 * _WAVELENGTHS * vs / high, nearest[-1])
    used = [record for record in records if ranges.get(record.station, np.inf) <= reach]
    low = max(
        [high / (3 if raised else 7), min(0.02, high / 4), *(record.high_pass for record in used)]
    )
    high = min(max(high, 2 * low), 0.4 / max(record.dt for record in used))
    if low >= high:
        raise InputError(
            f"some records are filtered under {low:g} Hz, and others end there: separate them"
        )
    farthest = math.hypot(max(ranges[record.station] for record in used), start.depth / 1e3)
    return Design(
        length=length,
        width=width,
        band=(max(_round(low), *(record.high_pass for record in used)), _round(high)),
        window_end=math.ceil(delay + (farthest + length) / (0.75 * vs) + 3 / high),
        subfault=_round(max(min(vs / high / 3.5, width / 3), math.sqrt(length * width / 60))),
        velocity=_round(0.85 * vs),
        rise_time=_round(0.5 / high),
        far=frozenset(station for station, distance in ranges.items() if distance > reach),
    )


def rectangle(event: Event, sizes: Design, angles: Plane) -> Rectangle:
    """With room for a typical rupture to run either way, and mostly up dip."""
    (strike, dip, rake), cell = (float(round(angle)) for angle in angles), sizes.subfault
    to_surface = event.hypocenter.depth / 1e3 / max(math.sin(math.radians(dip)), 1e-3)
    down = math.floor(100 * min(1.1 * sizes.width, 0.999 * to_surface)) / 100
    rows = math.ceil(max(down + 0.4 * sizes.width, 1.2 * sizes.width) / cell)
    columns = 2 * math.ceil(sizes.length / cell)
    return Rectangle(strike % 360, dip, rake, columns * cell, rows * cell, columns * cell / 2, down)


def trimmed(plane: Rectangle, slip: Floats) -> Rectangle:
    """The three quarters of its length that hold the most of a slip (down dip, along strike)."""
    columns = slip.shape[1]
    kept, cell = math.ceil(0.75 * columns), plane.length / columns
    first = int(np.convolve(slip.sum(axis=0), np.ones(kept), "valid").argmax())
    return replace(plane, length=kept * cell, along=plane.along - first * cell)
