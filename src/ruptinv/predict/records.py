"""Seismograms as a data set: every group of records, screened and set against a fault."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, compress

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.parallel import Stages, Stop, run
from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.information import have_a_say
from ruptinv.data.records import Station
from ruptinv.data.screening import Screened
from ruptinv.data.timeline import by_depth
from ruptinv.data.waveforms import Waveforms
from ruptinv.notices import Notice
from ruptinv.predict.blocks import Block, Response
from ruptinv.predict.cosine_block import CosineBlock
from ruptinv.predict.data_set import DataFit, DataSet, Delays, LayerChange, Result
from ruptinv.predict.station_block import StationBlock
from ruptinv.predict.synthesis import (
    Synthesis,
    UnitSlip,
    layered_synthesis,
    receiver_of,
    small_event_synthesis,
)
from ruptinv.predict.waves import Greens
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Front, Rupture
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns

_LEAST_VARIANCE_REDUCTION = 20.0  # per cent
# No library holds the changed layers, and only the size of the difference matters.
_IN_OTHER_LAYERS = Greens(tolerance=3e-3, libraries=())
_MOST_BATCH_BYTES = 10e6


@dataclass(frozen=True, eq=False)
class Part:
    """The stations of one group that share a depth, and so share their waves."""

    group: int
    synthesis: Synthesis
    blocks: list[StationBlock]


class Records(DataSet):
    """Its blocks are the stations of each group, and its units are the stations.

    Parameters
    ----------
    fault : Fault
        Whose slip they sense.
    model : LayeredModel
        It gives the rigidity, and carries the waves of groups that have no model of their own.
    groups : Waveforms or sequence of Waveforms
        The records, and how they are processed and weighted.
    greens : Greens
        Where the Green's functions come from.

    Attributes
    ----------
    screened : Screened
        The processed traces, and the verdict on every record.
    parts : list of Part
        The work that `plan` has laid out.
    """

    name = "waveforms"
    states_errors = False

    def __init__(
        self,
        fault: Fault,
        model: LayeredModel,
        groups: Waveforms | Sequence[Waveforms],
        greens: Greens,
    ) -> None:
        self.fault = fault
        self.model = model
        self._greens = greens
        depth = fault.start.position[2]
        self.screened = Screened(model, groups, (depth, depth), self._epicentral_distance)
        self.warnings = self.screened.warnings
        self.shortest_period = self.screened.shortest_period
        self.weighed_parts = len(self.screened.groups)
        self.mixes_samples = any(group.covariance for group in self.screened.groups)
        if not all(group.small_event for group in self.screened.groups):
            self.uses = {"tolerance", "store"}
            if greens.libraries:
                self.uses |= {"max_interpolation_error"}
        self.parts: list[Part] = []
        self._may_lose_groups = False
        self._threads = 0  # until it is computed

    def _epicentral_distance(self, group: Waveforms, station: Station) -> float:
        receiver = receiver_of(self.fault, station, far=bool(group.small_event))
        return float(np.hypot(*(receiver.position - self.fault.start.position)[:2]))

    @cached_property
    def stations(self) -> dict[Station, int]:
        """The stations in use, numbered by azimuth, so that every nth one surrounds the source."""

        def azimuth(station: Station) -> tuple[float, str]:
            north, east, _ = receiver_of(self.fault, station, far=True).position
            return float(np.arctan2(east, north)), station.name

        used = dict.fromkeys(trace.record.station for trace in self.screened.traces)
        return {station: number for number, station in enumerate(sorted(used, key=azimuth))}

    @property
    def units(self) -> int:
        return len(self.stations)

    @property
    def independent_units(self) -> float:
        return self.screened.independent_stations

    @property
    def units_with_a_say(self) -> int:
        traces = self.screened.traces
        weights = [trace.given_weight for trace in traces]
        powers = [trace.weight**2 * trace.values @ trace.values for trace in traces]
        heard = compress(traces, have_a_say(weights, powers))
        return len({trace.record.station for trace in heard})

    @property
    def series_lengths(self) -> list[int]:
        return [len(trace.time) for trace in self.screened.traces]

    def plan(self, slowest_front: float, advance: float) -> None:
        self.require_usable()
        self._slowest_front = slowest_front
        self._advance = advance
        self._threads = 0
        parts = []
        for index, group in enumerate(self.screened.groups):
            sites = self.screened.sites_of(index)
            for stations in by_depth(list(sites)):
                directions = {
                    station: np.array([trace.record.axis for trace in sites[station].traces])
                    for station in stations
                }
                synthesis = self._synthesis(index, directions, group.model, self._greens)
                blocks = [
                    StationBlock(sites[station], synthesis.waves, self.stations[station])
                    for station in stations
                ]
                parts.append(Part(index, synthesis, blocks))
        self._take(parts)

    def _take(self, parts: list[Part]) -> None:
        self.independent_samples = self.screened.independent_samples
        self.weight = self.screened.given_weight
        self.parts = parts
        self.blocks = [block for part in parts for block in part.blocks]
        self.memory = sum(part.synthesis.waves.memory for part in parts)

    def with_parts(self, fault: Fault, parts: list[Part], threads: int) -> "Records":
        """The same traces, set against a fault by parts that have been computed."""
        other = copy.copy(self)
        other.fault = fault
        other._threads = threads
        other._take(parts)
        return other

    def with_groups(self, fault: Fault, groups: Sequence[Waveforms]) -> "Records":
        """Other records, or the same on another fault, to be planned and computed afresh."""
        other = Records(fault, self.model, groups, self._greens)
        other._may_lose_groups = True  # All of a group's stations may have been set aside.
        return other

    def in_few_samples(self) -> "Records":
        def as_cosines(part: Part) -> Part:
            waves = part.synthesis.waves
            return replace(
                part, blocks=[CosineBlock(old.site, waves, old.unit) for old in part.blocks]
            )

        return self.with_parts(self.fault, [as_cosines(part) for part in self.parts], self._threads)

    def _synthesis(
        self,
        group: int,
        directions: dict[Station, Floats],
        own_model: LayeredModel | None,
        greens: Greens,
    ) -> Synthesis:
        operator = self.screened.prepared[group].operator
        if event := self.screened.groups[group].small_event:
            make = partial(small_event_synthesis, self.fault, directions, operator, event)
        else:
            make = partial(layered_synthesis, self.fault, list(directions), operator, greens)
        return make(
            source_model=self.model,
            wave_model=own_model or self.model,
            slowest_front=self._slowest_front,
            advance=self._advance,
        )

    def compute(self, threads: int, progress: Stages) -> None:
        def report(finished: int, fraction: float) -> None:
            progress("Green's functions", (finished + fraction) / len(self.parts))

        if not self._threads:
            for number, part in enumerate(self.parts):
                part.synthesis.compute(threads, partial(report, number))
        self._threads = threads

    def velocity_models(self) -> list[LayeredModel]:
        return [group.model or self.model for group in self.screened.groups]

    def in_other_layers(self, change: LayerChange) -> "Records":
        other = copy.copy(self)
        other.model = change(self.model)
        parts = []
        for part in self.parts:
            group = self.screened.groups[part.group]
            if group.small_event:
                parts.append(part)
                continue
            own_model = change(group.model) if group.model else None
            directions = dict.fromkeys(part.synthesis.stations, np.eye(3))
            synthesis = other._synthesis(part.group, directions, own_model, _IN_OTHER_LAYERS)
            synthesis.compute(self._threads)
            blocks = [type(old)(old.site, synthesis.waves, old.unit) for old in part.blocks]
            parts.append(Part(part.group, synthesis, blocks))
        other._take(parts)
        return other

    def responses(self, unit: UnitSlip, use: Callable[[Response], Result]) -> Iterator[Result]:
        for part in self.parts:
            yield from self._responses_of(part, unit, use)

    def _responses_of(
        self, part: Part, unit: UnitSlip, use: Callable[[Response], Result]
    ) -> Iterator[Result]:
        respond = part.synthesis.responder(unit)

        def task(block: StationBlock, stop: Stop) -> Result:
            return use(Response(block, respond(block.site.station, stop)))

        # A kernel can be large, so the first results tell how many may be held at a time.
        waiting = part.blocks
        batch = self._threads
        while waiting:
            results = run([partial(task, block) for block in waiting[:batch]], self._threads)
            waiting = waiting[batch:]
            largest = max(getattr(result, "nbytes", 1) for result in results)
            batch = max(self._threads, int(_MOST_BATCH_BYTES / largest))
            yield from results

    def first_slip(self, unit: UnitSlip) -> Floats:
        times = np.full(len(self.fault), np.inf)
        for part in self.parts:
            np.minimum.at(times, part.synthesis.points.owner, part.synthesis.point_times(unit))
        return times

    def fit(self, source: SlipModel, delays: Delays, weight: float = 1.0) -> Fit:
        def fits(block: Block, motion: Complexes) -> list[TraceFit]:
            assert isinstance(block, StationBlock)
            return block.fits(motion, delays.get(block.site.station, 0.0))

        traces = chain.from_iterable(self.each_motion(source, delays, fits))
        warnings = dict.fromkeys(self.warnings)
        return Fit(tuple(traces), tuple(self.screened.verdicts), tuple(warnings))

    def _unseen_share(self, rupture: Rupture) -> float:
        """The share of the fault from which no S wave reaches any station before its trace ends."""
        if any(group.small_event for group in self.screened.groups):
            return 0.0
        fault = self.fault
        onset = Front(fault, rupture)(fault.segment_index, fault.cells.centre)
        seen = np.zeros(len(fault), bool)
        for trace in self.screened.traces:
            position = receiver_of(fault, trace.record.station).position
            distance = np.linalg.norm(fault.cells.centre - position, axis=1)
            seen |= onset + distance / self.model.vs.max() < trace.time[-1]
        return float(fault.area[~seen].sum() / fault.area.sum())

    def require_usable(self) -> None:
        if not (self._may_lose_groups and self.screened.traces):
            self.screened.require_usable()

    def require_suitable(self, unknowns: Unknowns, rupture: Rupture) -> None:
        self.require_usable()
        if unknowns.rake_range and any(group.small_event for group in self.screened.groups):
            raise InputError("a small event has one mechanism, so the rake cannot be free: hold it")
        if self._unseen_share(rupture) == 1:
            raise InputError(
                "the window ends before an S wave from any part of the fault reaches a station, so "
                "it holds no signal to fit: lengthen it, or check the delay"
            )

    def if_unseen(self, rupture: Rupture) -> list[Notice]:
        share = self._unseen_share(rupture)
        if not share:
            return []
        text = (
            f"S waves from {100 * share:.2g} % of the fault arrive after every trace has ended, so "
            "the records say little of the slip there: lengthen the window"
        )
        return [Notice("fault_unseen", text)]

    def if_poorly_fitted(self, fit: Fit | DataFit) -> list[Notice]:
        assert isinstance(fit, Fit)
        if fit.variance_reduction < _LEAST_VARIANCE_REDUCTION:
            text = (
                f"the variance reduction is only {fit.variance_reduction:.0f} %: do not rely on "
                "this model before checking the timing, the mechanism and the band"
            )
            return [Notice("poor_fit", text)]
        # The other groups can hide one that is reversed or wrongly scaled.
        warnings = []
        for group in sorted({trace.group for trace in fit.traces}):
            own = tuple(trace for trace in fit.traces if trace.group == group)
            percent = replace(fit, traces=own).variance_reduction
            if percent < _LEAST_VARIANCE_REDUCTION:
                text = (
                    f"waveform group {group + 1} has a variance reduction of only {percent:.0f} %: "
                    "check its sign, units, timing and band, or leave it out"
                )
                warnings.append(Notice("poor_fit", text))
        return warnings
