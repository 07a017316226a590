"""First choices of fault, band and timing, from the magnitude and the stations.

Lengths are in km here, as in the project file that they are written to.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptinv.data.records import Record, Station
from ruptinv.formats.events import Event, Plane
from ruptinv.source.frame import Frame

_TRUSTED_WAVELENGTHS = 8  # as far as flat layers are trusted, at the top of the band
_FEWEST_STATIONS = 5  # are kept, however far
_FARTHEST_NEIGHBOUR = 1000  # km: with no station nearer, the records are of some other event
_SHALLOWEST_SPEED = 5e3  # m: the S speed is taken no higher, so that it is not the sediments'
_HIGHEST_FREQUENCY = 1.0  # Hz
_LONG_PERIOD_CORNER = 0.02  # Hz: the band starts no lower, unless it would then be too narrow
_CYCLES_A_SAMPLE = 0.4  # the most at the top of the band, which is 0.8 of Nyquist
_SLOWEST_WAVES = 0.75  # of the S speed: the window waits for these
_CODA_PERIODS = 3  # of the shortest, by which the window outlasts those waves
_SUBFAULTS_A_WAVELENGTH = 3.5
_FEWEST_ROWS = 3  # of subfaults down a typical rupture
_MOST_SUBFAULTS = 60  # on a typical rupture
_FASTEST_FRONT = 0.85  # of the S speed
_KEPT_LENGTH = 0.75  # the share of a trial's fault that the project keeps


@dataclass(frozen=True)
class Design:
    """The numbers of a first project.

    Attributes
    ----------
    length, width : float
        Of a typical rupture of this magnitude, in km.
    band : (float, float)
        The corners in Hz.
    window_end : float
        In s after the origin time.
    subfault : float
        The side of a subfault in km.
    velocity : float
        Of the first time window, in km/s.
    rise_time : float
        In s.
    too_far : frozenset of Station
        Those beyond the range at which flat layers are trusted.
    """

    length: float
    width: float
    band: tuple[float, float]
    window_end: float
    subfault: float
    velocity: float
    rise_time: float
    too_far: frozenset[Station]


@dataclass(frozen=True, kw_only=True)
class Rectangle:
    """A plane fault, in degrees and km. The hypocentre is `along` strike and `down` dip on it."""

    strike: float
    dip: float
    rake: float
    length: float
    width: float
    along: float
    down: float


def _two_figures(value: float) -> float:
    return float(f"{value:.2g}")


def _epicentral_distances(event: Event, records: Sequence[Record]) -> dict[Station, float]:
    """The distance in km of each station that has coordinates."""
    frame = Frame(event.hypocenter.latitude, event.hypocenter.longitude)
    distances = {}
    for station in {record.station for record in records if record.station.located}:
        north, east = frame.project(station.latitude, station.longitude)[:2]
        distances[station] = math.hypot(north, east) / 1e3
    return distances


def _band(top: float, records: Sequence[Record], *, raised: bool) -> tuple[float, float]:
    """The corners in Hz: up to about `top`, and within what every record holds."""
    widest_ratio = 3 if raised else 7
    filtered_under = max(record.high_pass for record in records)
    low = max(top / widest_ratio, min(_LONG_PERIOD_CORNER, top / 4), filtered_under)
    sampled_up_to = _CYCLES_A_SAMPLE / max(record.dt for record in records)
    high = min(max(top, 2 * low), sampled_up_to)
    if low >= high:
        raise InputError(
            f"some records are filtered under {low:g} Hz, and others end there: separate them"
        )
    return low, high


def first_design(
    event: Event, model: LayeredModel, records: Sequence[Record], delay: float, *, raised_band: bool
) -> Design:
    """Choose the sizes, band and timing for an event and its records.

    The sizes are those of Wells and Coppersmith's regressions for all types of fault. `delay` is
    from the origin time to the start of rupture, in s. A raised band is an octave higher and
    narrower, for records whose long periods are noise or were filtered out.
    """
    assert event.magnitude
    length = 10 ** (0.59 * event.magnitude - 2.44)
    width = 10 ** (0.32 * event.magnitude - 1.01)
    depth = event.hypocenter.depth
    vs = float(model.vs[model.layer_index(max(depth, _SHALLOWEST_SPEED))]) / 1e3
    distances = _epicentral_distances(event, records)
    nearest = sorted(distances.values())[:_FEWEST_STATIONS]
    if nearest[0] > _FARTHEST_NEIGHBOUR:
        raise InputError(
            f"the nearest station is {nearest[0]:,.0f} km from the epicentre: give records of this "
            "event, and check their coordinates"
        )

    # Short enough waves to see a few patches on the fault, and long enough to reach the stations.
    resolving = 2 * vs / length
    reaching = _TRUSTED_WAVELENGTHS * vs / max(float(np.median(nearest)), 1)
    top = min(resolving, reaching, _HIGHEST_FREQUENCY)
    if raised_band:
        top = min(2 * top, _HIGHEST_FREQUENCY)
    reach = max(1.5 * _TRUSTED_WAVELENGTHS * vs / top, nearest[-1])
    used = [record for record in records if distances.get(record.station, np.inf) <= reach]
    low, high = _band(top, used, raised=raised_band)
    # Rounding must not take the band under a filter that the records carry.
    rounded_low = max(_two_figures(low), *(record.high_pass for record in used))

    farthest = math.hypot(max(distances[record.station] for record in used), depth / 1e3)
    last_arrival = delay + (farthest + length) / (_SLOWEST_WAVES * vs)
    resolved_size = min(vs / high / _SUBFAULTS_A_WAVELENGTH, width / _FEWEST_ROWS)
    affordable_size = math.sqrt(length * width / _MOST_SUBFAULTS)
    return Design(
        length=length,
        width=width,
        band=(rounded_low, _two_figures(high)),
        window_end=math.ceil(last_arrival + _CODA_PERIODS / high),
        subfault=_two_figures(max(resolved_size, affordable_size)),
        velocity=_two_figures(_FASTEST_FRONT * vs),
        rise_time=_two_figures(0.5 / high),  # half the shortest period
        too_far=frozenset(station for station, distance in distances.items() if distance > reach),
    )


def roomy_rectangle(event: Event, design: Design, angles: Plane) -> Rectangle:
    """Return a fault with room for a typical rupture to run either way, and mostly up dip."""
    strike, dip, rake = (float(round(angle)) for angle in angles)
    cell = design.subfault
    to_surface = event.hypocenter.depth / 1e3 / max(math.sin(math.radians(dip)), 1e-3)
    up_dip = min(1.1 * design.width, 0.999 * to_surface)
    down = math.floor(100 * up_dip) / 100  # rounded down, so that the top stays underground
    least_width = max(down + 0.4 * design.width, 1.2 * design.width)
    rows = math.ceil(least_width / cell)
    columns = 2 * math.ceil(design.length / cell)
    return Rectangle(
        strike=strike % 360,
        dip=dip,
        rake=rake,
        length=columns * cell,
        width=rows * cell,
        along=columns * cell / 2,
        down=down,
    )


def trimmed(plane: Rectangle, slip: Floats) -> Rectangle:
    """Return the three quarters of a fault's length that hold the most slip.

    `slip` has the shape (down dip, along strike).
    """
    columns = slip.shape[1]
    kept = math.ceil(_KEPT_LENGTH * columns)
    cell = plane.length / columns
    slip_by_first_column = np.convolve(slip.sum(axis=0), np.ones(kept), "valid")
    first = int(slip_by_first_column.argmax())
    return replace(plane, length=kept * cell, along=plane.along - first * cell)
