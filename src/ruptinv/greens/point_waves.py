"""The waves of point sources under one epicentre."""

from collections.abc import Sequence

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


def path(start: Hypocenter, station: Station) -> tuple[float, float, float]:
    """The distance in m; the azimuth at the source; and how far north has turned on the way."""
    if not station.located:
        raise InputError(f"the coordinates of {station.name} are unknown: give them")
    north, east, turn = Frame(start.latitude, start.longitude).project(
        station.latitude, station.longitude
    )
    if (distance := float(np.hypot(north, east))) > FARTHEST:
        raise InputError(
            f"{station.name} is {distance / 1e3:,.0f} km from the epicentre, too far for flat "
            "layers: check its coordinates (west and south are negative)"
        )
    return distance, float(np.degrees(np.arctan2(east, north)) % 360), float(turn)


class PointWaves(Timeline):
    """Green's functions from several depths to stations at one. Making one only plans the work."""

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
        self.stations, self._paths = list(stations), {s: path(start, s) for s in stations}
        distances = np.unique([distance for distance, *_ in self._paths.values()])
        self._geometry = Geometry.checked(model, depths, distances, stations[0].depth)
        self._factors: dict[Station, Floats] = {}
        npts = self.frame_window(operator, advance)
        self.sampling = plan_sampling(
            self._geometry, operator.step, npts, operator.max_frequency, tolerance
        )
        self.supply = Supply(
            self._geometry,
            self.sampling,
            tolerance,
            libraries,
            operator.max_frequency,
            operator.frequency,
            self.end,
            leaving,
        )

    def compute(self, threads: int, progress: Progress | None = None) -> None:
        self._spectra = self.supply.spectra(threads, progress)

    def at(self, station: Station, depth: int, tensors: Floats) -> Complexes:
        """The impulse response, as (tensor, ZNE, frequency)."""
        distance, azimuth, turn = self._paths[station]
        c, s = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        if station not in self._factors:
            each = np.array([radiation(unit, azimuth, 1)[0] for unit in np.eye(6)])
            self._factors[station] = [[1, 0, 0], [0, c, s], [0, -s, c]] @ each
        factors = np.tensordot(tensors, self._factors[station], 1)
        return factors @ self._spectra[depth, np.searchsorted(self._geometry.distances, distance)]
