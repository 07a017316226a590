"""From slip on subfaults to processed traces at the stations of one group."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from ruptcore import InputError, LayeredModel, double_couple
from ruptcore.internal.checks import Complexes, Floats, place
from ruptcore.internal.parallel import Progress, Stop, run
from ruptcore.internal.patches import ON_THE_FAULT, point_sources, require_resolvable
from ruptcore.internal.plan import Geometry, plan_sampling
from ruptcore.internal.summation import PointSum, distance_grid, slowest_wave
from ruptinv.data.operator import Operator
from ruptinv.data.records import Station
from ruptinv.data.screening import FARTHEST
from ruptinv.data.timeline import Timeline
from ruptinv.greens.library import Library, matching
from ruptinv.greens.supply import Supply
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.turning import Turning

Result = TypeVar("Result")
_KEPT_BYTES = 150e6


def position(fault: Fault, station: Station, far: bool = False) -> tuple[Floats, float]:
    """A station's (north, east, depth) in the fault's frame, and the azimuth of its own north."""
    with place(f"station {station.name}"):
        if not station.located:
            raise InputError("its coordinates are unknown")
        north, east, turn = fault.cells.frame.project(station.latitude, station.longitude)
        where = np.array([north, east, station.depth])
        if math.hypot(north, east) > FARTHEST and not far:
            raise InputError(
                f"it is {math.hypot(north, east) / 1e3:,.0f} km from the epicentre, too far for "
                "flat layers: check its coordinates (west and south are negative)"
            )
        if min(plane.distance(where) for plane in fault.cells.planes) < ON_THE_FAULT:
            raise InputError(
                "it lies on the fault, where the ground moves two ways: move it or the fault a few "
                "metres so that it is on the right side"
            )
    return where, float(turn)


class Synthesis(Timeline):
    """Point sources and Green's functions for stations at one depth that share an operator.

    Making one only plans the work; `compute` does it, in about `memory` bytes and `seconds`.
    Synthetics may be brought forward by up to `advance` seconds.
    """

    def __init__(
        self,
        fault: Fault,
        model: LayeredModel,
        source_model: LayeredModel,
        stations: Sequence[Station],
        operator: Operator,
        slowest_front: float,
        tolerance: float,
        libraries: Sequence[Library],
        advance: float = 0.0,
    ) -> None:
        self.fault, self.stations = fault, list(stations)
        self._places = {station: position(fault, station) for station in stations}
        receivers = np.array([where for where, _ in self._places.values()])
        frequency = operator.frequency
        interfaces = model if source_model is model else _with_interfaces(model, source_model)
        require_resolvable(fault.cells.patches, model, receivers, frequency, operator.end)
        self.points = point_sources(
            fault.cells.patches, interfaces, receivers, frequency, slowest_front
        )
        depth = self.points.position[:, 2]
        self._moment = self.points.area * source_model.rigidity(depth)
        library = matching(libraries, model, stations[0].depth, frequency) if libraries else None
        farthest = library.distances[-1] if library else math.inf
        wavelength = slowest_wave(model, frequency) / frequency
        distances = distance_grid(self.points, receivers, wavelength, farthest)
        self.geometry = Geometry.checked(model, np.unique(depth), distances, stations[0].depth)
        npts = self.frame_window(operator, advance)
        self.sampling = plan_sampling(
            self.geometry, operator.step, npts, operator.max_frequency, tolerance
        )
        supply = Supply(
            self.geometry,
            self.sampling,
            tolerance,
            libraries,
            operator.max_frequency,
            frequency,
            self.end,
        )
        self._spectra, self.memory, self.seconds = supply.spectra, supply.memory, supply.seconds

    def compute(self, threads: int, progress: Progress | None = None) -> None:
        """Compute the Green's functions, or read them."""
        spectra = self._spectra(threads, progress)
        self._sum = PointSum(self.points, self.geometry.distances, self.sampling, spectra)
        self._last: tuple[tuple[Floats, ...], dict[Station, Complexes]] = (np.zeros(0),), {}

    def each_station(
        self,
        stations: Sequence[Station],
        sources: tuple[Floats, Floats],
        use: Callable[[Station, Complexes], Result],
        threads: int,
        progress: Callable[[int], None] | None = None,
    ) -> list[Result]:
        """Call `use` on threads with each station's spectra (rake, subfault, ZNE, frequency)."""
        tensors, delays = sources
        # Iterations ask for the same sources again and again, so the last are kept, if small.
        if not all(map(np.array_equal, sources, self._last[0])):
            self._last = sources, {}
        size = len(self.stations) * len(tensors) * len(self.fault) * self.sampling.frequencies
        kept = self._last[1]

        def task(station: Station, stop: Stop) -> Result:
            if (spectra := kept.get(station)) is None:
                where = self._places[station]
                spectra = np.array([self._sum.at(*where, t, delays, stop) for t in tensors])
                if 48 * size < _KEPT_BYTES and not stop[0]:
                    kept[station] = spectra
            return use(station, spectra)

        return run([partial(task, station) for station in stations], threads, progress)

    def _tensors(self, rakes: Floats) -> Floats:
        return double_couple(self.fault.cells.strike, self.fault.cells.dip, rakes)

    def sources(
        self, front: Arrivals, rakes: Floats, shift: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The moment tensor and the delay of every point, for 1 m along (rake, subfault)."""
        fault, owner = self.fault, self.points.owner
        tensors = self._tensors(rakes)[:, owner] * self._moment[:, None]
        delays = front(fault.segment_index[owner], self.points.position)
        if shift is not None:
            delays = np.maximum(delays + shift[owner], 0)
        return np.ascontiguousarray(tensors), delays

    def each_motion(
        self,
        source: SlipModel,
        use: Callable[[Station, Complexes], Result],
        threads: int,
        progress: Callable[[int], None] | None = None,
    ) -> list[Result]:
        """Call `use`, on threads, with the source's spectra (ZNE, frequency) at every station."""
        rakes, history = self.history(source)

        def summed(station: Station, spectra: Complexes) -> Result:
            return use(station, np.einsum("rpcf,rpf->cf", spectra, history))

        sources = self.sources(source.history.front, rakes, source.history.time_shift)
        return self.each_station(self.stations, sources, summed, threads, progress)

    def history(self, source: SlipModel) -> tuple[Floats, Complexes]:
        """One or two rakes a subfault, and the spectrum of its slip rate along each."""
        rates = source.history.slip_rates
        delays = np.exp(-np.outer(source.rupture.lags, self.sampling.s))
        pulses = self.pulses(rates)
        along = source.history.along @ delays
        if not (source.history.turns or any(isinstance(rate, Turning) for rate in rates)):
            return source.rake[None], (along * pulses)[None]
        across = source.history.across @ delays
        both = [rate.sum_of_both if isinstance(rate, Turning) else rate for rate in rates]
        sideways = self.pulses(both) - pulses  # at 90 degrees to each window's own rake
        history = [along * pulses - across * sideways, across * pulses + along * sideways]
        return source.rake + np.array([[0], [90]]), np.array(history)


def _with_interfaces(model: LayeredModel, other: LayeredModel) -> LayeredModel:
    top = np.union1d(model.top, other.top)
    columns = (model.vp, model.vs, model.density, model.qp, model.qs)
    return LayeredModel(top, *(column[model.layer_index(top)] for column in columns))
