"""The waves of point sources under one epicentre."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.parallel import Progress
from ruptcore.internal.plan import Geometry, plan_sampling
from ruptcore.internal.radiation import radiation
from ruptinv.data.operator import Operator
from ruptinv.data.records import Station
from ruptinv.data.screening import FARTHEST
from ruptinv.data.timeline import Timeline
from ruptinv.greens.library import Library
from ruptinv.greens.supply import Supply
from ruptinv.source.fault import Hypocenter
from ruptinv.source.frame import Frame


class Geodesic(NamedTuple):
    """The way from an epicentre to a station."""

    distance: float  # m
    azimuth: float  # degrees east of north, at the source
    turn: float  # degrees by which north has turned on the way


def path(start: Hypocenter, station: Station) -> Geodesic:
    """Return the way to a station, which must be near enough for flat layers."""
    if not station.located:
        raise InputError(f"the coordinates of {station.name} are unknown: give them")
    frame = Frame(start.latitude, start.longitude)
    north, east, turn = frame.project(station.latitude, station.longitude)
    distance = float(np.hypot(north, east))
    if distance > FARTHEST:
        raise InputError(
            f"{station.name} is {distance / 1e3:,.0f} km from the epicentre, too far for flat "
            "layers: check its coordinates (west and south are negative)"
        )
    azimuth = float(np.degrees(np.arctan2(east, north)) % 360)
    return Geodesic(distance, azimuth, float(turn))


def _unit_factors(way: Geodesic) -> Floats:
    """Return the factors (element, ZNE, function) for each element of a moment tensor.

    North and east are the station's own.
    """
    factors = np.array([radiation(unit, way.azimuth, 1)[0] for unit in np.eye(6)])
    cosine = np.cos(np.radians(way.turn))
    sine = np.sin(np.radians(way.turn))
    return np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]]) @ factors


class PointWaves(Timeline):
    """Green's functions from several depths to stations at one. Making one only plans the work.

    Parameters
    ----------
    start : Hypocenter
        It gives the epicentre.
    depths : ndarray, shape (depth,)
        Those of the sources, in m.
    model : LayeredModel
        The medium.
    stations : sequence of Station
        Their sensors must share one depth.
    operator : Operator
        The processing, which sets the band and the window.
    tolerance, libraries, leaving
        As for `Supply`.
    advance : float
        The time in s by which synthetics may be brought forward.
    """

    def __init__(
        self,
        start: Hypocenter,
        depths: Floats,
        model: LayeredModel,
        stations: Sequence[Station],
        operator: Operator,
        tolerance: float,
        libraries: Sequence[Library],
        advance: float = 0.0,
        leaving: str | None = None,
    ) -> None:
        self.stations = list(stations)
        self._paths = {station: path(start, station) for station in stations}
        distances = np.unique([way.distance for way in self._paths.values()])
        self._geometry = Geometry.checked(model, depths, distances, stations[0].depth)
        self._factors: dict[Station, Floats] = {}
        npts = self.frame_window(operator, advance)
        self.sampling = plan_sampling(
            self._geometry, operator.step, npts, operator.max_frequency, tolerance
        )
        self.supply = Supply(
            geometry=self._geometry,
            sampling=self.sampling,
            tolerance=tolerance,
            libraries=libraries,
            band=operator.max_frequency,
            frequency=operator.frequency,
            end=self.end,
            leaving=leaving,
        )

    def compute(self, threads: int, progress: Progress | None = None) -> None:
        """Compute or read the Green's functions, which `at` needs."""
        self._spectra = self.supply.spectra(threads, progress)

    def at(self, station: Station, depth: int, tensors: Floats) -> Complexes:
        """Return the impulse response (tensor, ZNE, frequency), from the depth with this index."""
        way = self._paths[station]
        if station not in self._factors:
            self._factors[station] = _unit_factors(way)
        factors = np.tensordot(tensors, self._factors[station], 1)
        column = np.searchsorted(self._geometry.distances, way.distance)
        return factors @ self._spectra[depth, column]
