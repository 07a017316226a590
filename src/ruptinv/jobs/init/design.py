"""First choices of fault, band and window, from the magnitude and the stations.

Lengths are in km here, as in the project file that they are written to.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptinv.data.records import Record, Station
from ruptinv.formats.events import Event, Plane
from ruptinv.jobs.init.bands import two_figures
from ruptinv.methods.slip.search.probes import s_speed
from ruptinv.source.frame import Frame

_TRUSTED_WAVELENGTHS = 10  # as far as flat layers are trusted, at the top of the band
_WAVELENGTHS_ALONG = 2.6  # a typical rupture, at the top of the band
_ENOUGH_STATIONS = 10  # With fewer the band is widened in proportion,
_MOST_WIDENED = 2.0  # by at most this factor,
_SURELY_LAYERED = 0.2  # and up to so many Hz, under which few crusts differ much from flat layers.
_FEWEST_STATIONS = 5  # are kept, however far
_FARTHEST_NEIGHBOUR = 1000  # km: with no station nearer, the records are of some other event
_HIGHEST_FREQUENCY = 1.0  # Hz
_SLOWEST_WAVES = 0.75  # of the S speed: the window waits for these
_CODA_PERIODS = 3  # of the shortest, by which the window outlasts those waves
_SUBFAULTS = 120
_ABOVE = 1.1  # typical widths, that the first fault reaches up dip
_BELOW = 0.7  # and down dip


@dataclass(frozen=True)
class Design:
    """The numbers of a first project.

    Attributes
    ----------
    length, width : float
        Of a typical rupture of this magnitude, in km.
    top : float
        The highest frequency that is worth fitting, in Hz.
    window_end : float
        In s after the origin time.
    too_far : frozenset of Station
        Those beyond the range at which flat layers are trusted.
    """

    length: float
    width: float
    top: float = math.nan
    window_end: float = math.nan
    too_far: frozenset[Station] = frozenset()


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
    subfault: float


def _epicentral_distances(event: Event, records: Sequence[Record]) -> dict[Station, float]:
    """The distance in km of each station that has coordinates."""
    frame = Frame(event.hypocenter.latitude, event.hypocenter.longitude)
    distances = {}
    for station in {record.station for record in records if record.station.located}:
        north, east = frame.project(station.latitude, station.longitude)[:2]
        distances[station] = math.hypot(north, east) / 1e3
    return distances


def _typical_size(event: Event) -> tuple[float, float]:
    """The length and the width in km, by Wells and Coppersmith's regressions for all faults.

    Great thrusts are wider than those allow, so dip slip may take the width of Blaser and others.
    """
    assert event.magnitude
    length = 10 ** (0.59 * event.magnitude - 2.44)
    width = 10 ** (0.32 * event.magnitude - 1.01)
    if all(abs(math.sin(math.radians(rake))) > 0.7 for _, _, rake in event.planes):
        width = max(width, 10 ** (0.46 * event.magnitude - 1.86))
    return length, width


def first_design(
    event: Event, model: LayeredModel, records: Sequence[Record], delay: float
) -> Design:
    """Choose the sizes, the top of the band and the window for an event and any records.

    `delay` is from the origin time to the start of rupture, in s.
    """
    length, width = _typical_size(event)
    if not records:
        return Design(length, width)
    vs = s_speed(model, event.hypocenter) / 1e3
    distances = _epicentral_distances(event, records)
    nearest = sorted(distances.values())[:_FEWEST_STATIONS]
    if nearest[0] > _FARTHEST_NEIGHBOUR:
        raise InputError(
            f"the nearest station is {nearest[0]:,.0f} km from the epicentre: give records of this "
            "event, and check their coordinates"
        )

    # Short enough waves to see a few patches on the fault, and long enough to reach the stations.
    resolving = _WAVELENGTHS_ALONG * vs / length
    reaching = _TRUSTED_WAVELENGTHS * vs / max(float(np.median(nearest)), 1)
    # Few stations give too few samples in that band to decide the geometry, so it is widened.
    few = min(max(_ENOUGH_STATIONS / len(distances), 1), _MOST_WIDENED)
    widened = max(resolving, min(few * resolving, _SURELY_LAYERED))
    top = min(widened, reaching, _HIGHEST_FREQUENCY)
    reach = max(1.5 * _TRUSTED_WAVELENGTHS * vs / top, nearest[-1])
    farthest = max(distance for distance in distances.values() if distance <= reach)
    path = math.hypot(farthest, event.hypocenter.depth / 1e3) + length
    return Design(
        length=length,
        width=width,
        top=top,
        window_end=math.ceil(delay + path / (_SLOWEST_WAVES * vs) + _CODA_PERIODS / top),
        too_far=frozenset(station for station, distance in distances.items() if distance > reach),
    )


def roomy_rectangle(event: Event, design: Design, angles: Plane) -> Rectangle:
    """Return a fault with room for a typical rupture to run either way, and mostly up dip."""
    strike, dip, rake = (float(round(angle)) for angle in angles)
    to_surface = event.hypocenter.depth / 1e3 / max(math.sin(math.radians(dip)), 1e-3)
    up_dip = min(_ABOVE * design.width, 0.999 * to_surface)
    down = math.floor(100 * up_dip) / 100  # rounded down, so that the top stays underground
    width = max(down + _BELOW * design.width, 1.2 * design.width)
    cell = two_figures(math.sqrt(2 * design.length * width / _SUBFAULTS))
    columns = 2 * round(design.length / cell)
    return Rectangle(
        strike=strike % 360,
        dip=dip,
        rake=rake,
        length=columns * cell,
        width=max(round(width / cell), math.ceil(down / cell)) * cell,
        along=columns * cell / 2,
        down=down,
        subfault=cell,
    )
