"""A fault joined to its waves: from slip on the subfaults to spectra at stations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Complexes, Floats, place
from ruptcore.internal.parallel import Progress, Stop, run
from ruptcore.internal.patches import ON_THE_FAULT, Points, point_sources, require_resolvable
from ruptinv.data.operator import Operator
from ruptinv.data.records import Station
from ruptinv.data.screening import FARTHEST
from ruptinv.data.small_event import SmallEvent
from ruptinv.predict.frequencies import history_rakes, slip_history
from ruptinv.predict.layered_waves import LayeredWaves
from ruptinv.predict.small_event_waves import SmallEventWaves
from ruptinv.predict.waves import Greens, Receiver, Waves
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals
from ruptinv.source.slip_model import SlipModel

Result = TypeVar("Result")
_MOST_KEPT_BYTES = 150e6


@dataclass(frozen=True, eq=False)
class UnitSlip:
    """One metre of sudden slip on each subfault in turn, along each of some rakes.

    Attributes
    ----------
    rakes : ndarray, shape (rake, subfault)
        In degrees.
    front : Arrivals or None
        When each place slips. Only data that sense no timing can do without it.
    shift : ndarray, shape (subfault,), or None
        The seconds by which each subfault is later than the front.
    """

    rakes: Floats
    front: Arrivals | None
    shift: Floats | None = None

    @classmethod
    def of(cls, source: SlipModel, rakes: Floats | None = None) -> "UnitSlip":
        """With a source's timing; and by default with the rakes of its `slip_history`."""
        if rakes is None:
            rakes = history_rakes(source)
        return cls(rakes, source.history.front, source.history.time_shift)


def receiver_of(fault: Fault, station: Station, far: bool = False) -> Receiver:
    """A station in the fault's frame. Unless `far`, it must be near enough for flat layers."""
    with place(f"station {station.name}"):
        if not station.located:
            raise InputError("its coordinates are unknown")
        north, east, turn = fault.cells.frame.project(station.latitude, station.longitude)
        receiver = Receiver(np.array([north, east, station.depth]), float(turn))
        if receiver.distance > FARTHEST and not far:
            raise InputError(
                f"it is {receiver.distance / 1e3:,.0f} km from the epicentre, too far for "
                "flat layers: check its coordinates (west and south are negative)"
            )
        if fault.cells.distance(receiver.position) < ON_THE_FAULT:
            raise InputError(
                "it lies on the fault, where the ground moves two ways: move it or the fault a few "
                "metres so that it is on the right side"
            )
    return receiver


class Synthesis:
    """The point sources that stand for a fault, and the waves from them to some stations.

    Parameters
    ----------
    fault : Fault
        Its subfaults own the points.
    model : LayeredModel
        The medium whose rigidity turns slip into moment.
    points : Points
        One of the sets for which the waves were planned.
    waves : Waves
        They need not be computed yet.
    """

    def __init__(self, fault: Fault, model: LayeredModel, points: Points, waves: Waves) -> None:
        self.fault = fault
        self.points = points
        self.waves = waves
        self.stations = list(waves.receivers)
        self._unit_moments = points.area * model.rigidity(points.position[:, 2])
        # Iterations ask for the same sources again and again, so the last are kept, if small.
        self._kept_for: tuple[Floats, Floats] = (np.zeros(0), np.zeros(0))
        self._kept: dict[Station, Complexes] = {}

    def compute(self, threads: int, progress: Progress | None = None) -> None:
        """Compute the waves, or read them."""
        self.waves.compute(threads, progress)

    def point_times(self, unit: UnitSlip) -> Floats:
        """When each point slips, in s after the origin time."""
        assert unit.front
        owner = self.points.owner
        times = unit.front(self.fault.segment_index[owner], self.points.position)
        if unit.shift is None:
            return times
        return np.maximum(times + unit.shift[owner], 0)

    def responder(self, unit: UnitSlip) -> Callable[[Station, Stop], Complexes]:
        """A function that gives a station's spectra, as (rake, subfault, ZNE, frequency).

        It may be called on threads.
        """
        cells = self.fault.cells
        by_subfault = self.waves.strengths(cells.strike, cells.dip, unit.rakes, self.fault.rake)
        strengths = by_subfault[:, self.points.owner] * self._unit_moments[:, None]
        strengths = np.ascontiguousarray(strengths)
        times = self.point_times(unit)
        kept_strengths, kept_times = self._kept_for
        if not (np.array_equal(strengths, kept_strengths) and np.array_equal(times, kept_times)):
            self._kept_for = strengths, times
            self._kept = {}
        kept = self._kept
        all_bytes = 48 * len(self.stations) * unit.rakes.size * self.waves.sampling.frequencies
        if len(kept) == len(self.stations):
            return lambda station, _: kept[station]
        summation = self.waves.summation(self.points)

        def respond(station: Station, stop: Stop) -> Complexes:
            if station in kept:
                return kept[station]
            spectra = np.array([summation(station, each, times, stop) for each in strengths])
            if all_bytes < _MOST_KEPT_BYTES and not stop[0]:
                kept[station] = spectra
            return spectra

        return respond

    def each_motion(
        self,
        source: SlipModel,
        use: Callable[[Station, Complexes], Result],
        threads: int,
        progress: Callable[[int], None] | None = None,
    ) -> list[Result]:
        """Call `use`, on threads, with the source's spectra (ZNE, frequency) at every station."""
        history = slip_history(source, self.waves.frequencies)
        respond = self.responder(UnitSlip.of(source))

        def task(station: Station, stop: Stop) -> Result:
            return use(station, np.einsum("rpcf,rpf->cf", respond(station, stop), history))

        return run([partial(task, station) for station in self.stations], threads, progress)


def with_interfaces(model: LayeredModel, other: LayeredModel) -> LayeredModel:
    """The same medium, with its layers also cut where the other's are."""
    if other is model:
        return model
    top = np.union1d(model.top, other.top)
    layer = model.layer_index(top)
    columns = (model.vp, model.vs, model.density, model.qp, model.qs)
    return LayeredModel(top, *(column[layer] for column in columns))


def layered_synthesis(
    fault: Fault,
    stations: Sequence[Station],
    operator: Operator,
    greens: Greens,
    *,
    source_model: LayeredModel,
    wave_model: LayeredModel,
    slowest_front: float,
    advance: float = 0.0,
) -> Synthesis:
    """Plan the seismograms in flat layers of stations at one depth.

    The points are dense enough for fronts down to `slowest_front`, in m/s, and the synthetics long
    enough to be brought forward by `advance` seconds.
    """
    receivers = {station: receiver_of(fault, station) for station in stations}
    positions = np.array([receiver.position for receiver in receivers.values()])
    patches = fault.cells.patches
    require_resolvable(patches, wave_model, positions, operator.frequency, operator.end)
    interfaces = with_interfaces(wave_model, source_model)
    points = point_sources(patches, interfaces, positions, operator.frequency, slowest_front)
    waves = LayeredWaves(wave_model, [points], receivers, operator, greens, advance)
    return Synthesis(fault, source_model, points, waves)


def small_event_synthesis(
    fault: Fault,
    directions: Mapping[Station, Floats],
    operator: Operator,
    event: SmallEvent,
    *,
    source_model: LayeredModel,
    wave_model: LayeredModel,
    slowest_front: float,
    advance: float = 0.0,
) -> Synthesis:
    """As `layered_synthesis`, from a small event's records along each station's `directions`."""
    receivers = {station: receiver_of(fault, station, far=True) for station in directions}
    positions = np.array([receiver.position for receiver in receivers.values()])
    points = point_sources(
        fault.cells.patches, source_model, positions, operator.frequency, slowest_front
    )
    waves = SmallEventWaves(
        event, wave_model, fault.cells.frame, [points], receivers, directions, operator, advance
    )
    return Synthesis(fault, source_model, points, waves)
