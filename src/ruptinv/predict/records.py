"""Records set against a fault: their screening, their kernel, and the fit to them."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import TypeVar

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.parallel import Stages
from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.records import Station
from ruptinv.data.screening import Screened
from ruptinv.data.site import Site
from ruptinv.data.timeline import by_depth
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.predict.layered_waves import Synthesis, position
from ruptinv.predict.small_event_waves import EmpiricalSynthesis
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Front, Rupture
from ruptinv.source.slip_model import SlipModel

Delays = Mapping[Station, float]  # s by which a station's synthetics are made later
Part = tuple[Synthesis, dict[Station, Site]]
Result = TypeVar("Result")


class Observations(Screened):
    """Every group, screened and processed. `plan` and `compute` then add Green's functions."""

    def __init__(
        self, fault: Fault, model: LayeredModel, groups: Waveforms | Sequence[Waveforms]
    ) -> None:
        self.fault = fault
        super().__init__(model, groups, (fault.start.position[2],) * 2, self._epicentral)
        self.parts: list[Part] = []
        self.threads = 1

    def _epicentral(self, group: Waveforms, station: Station) -> float:
        offset = (
            position(self.fault, station, far=bool(group.small_event))[0]
            - self.fault.start.position
        )
        return float(np.hypot(*offset[:2]))

    @cached_property
    def stations(self) -> dict[Station, int]:
        """The stations in use, numbered by azimuth, so that every nth one surrounds the source."""

        def azimuth(station: Station) -> tuple[float, str]:
            north, east, _ = position(self.fault, station, far=True)[0]
            return float(np.arctan2(east, north)), station.name

        used = dict.fromkeys(trace.record.station for trace in self.traces)
        return {station: i for i, station in enumerate(sorted(used, key=azimuth))}

    @property
    def sites(self) -> list[Site]:
        return [site for _, sites in self.parts for site in sites.values()]

    @property
    def power(self) -> float:
        """The weighted sum of squares of all samples."""
        return float(sum(site.data @ site.data for site in self.sites))

    def plan(
        self, slowest: float, tolerance: float, libraries: Sequence[Library], advance: float = 0.0
    ) -> None:
        """Plan for fronts no slower than `slowest`, and shifts of up to `advance` seconds."""
        self.require_usable()
        self._slowest, self._advance = slowest, advance
        for index, (group, prepared) in enumerate(zip(self.groups, self.prepared, strict=True)):
            every = self.sites_of(index)
            for stations in by_depth(list(every)):
                media = self.fault, group.model or self.model, self.model
                synthesis: Synthesis
                if event := group.small_event:
                    axes = {s: np.array([t.record.axis for t in every[s].traces]) for s in stations}
                    synthesis = EmpiricalSynthesis(
                        *media, axes, prepared.operator, slowest, event, advance
                    )
                else:
                    synthesis = Synthesis(
                        *(*media, stations, prepared.operator, slowest, tolerance, libraries),
                        advance,
                    )
                self.parts.append((synthesis, {s: every[s] for s in stations}))

    def compute(self, threads: int, progress: Stages) -> None:
        def report(finished: int, fraction: float) -> None:
            progress("Green's functions", (finished + fraction) / len(self.parts))

        self.threads = threads
        for number, (synthesis, _) in enumerate(self.parts):
            synthesis.compute(threads, partial(report, number))

    def in_other_layers(
        self, change: Callable[[LayeredModel], LayeredModel], tolerance: float
    ) -> "Observations":
        """The same sites, with Green's functions computed for changed velocity models."""
        other = copy.copy(self)
        other.model, other.parts = change(self.model), []
        for old, sites in self.parts:
            if isinstance(old, EmpiricalSynthesis):
                other.parts.append((old, sites))
                continue
            own = self.groups[sites[old.stations[0]].group].model
            synthesis = Synthesis(
                *(self.fault, change(own) if own else other.model, other.model, old.stations),
                *(old.operator, self._slowest, tolerance, ()),
                advance=self._advance,
            )
            synthesis.compute(self.threads)
            other.parts.append((synthesis, sites))
        return other

    def unseen(self, rupture: Rupture) -> float:
        """The share of the fault from which no S wave reaches any station before its trace ends."""
        if any(group.small_event for group in self.groups):
            return 0.0
        fault = self.fault
        onset = Front(fault, rupture)(fault.segment_index, fault.cells.centre)
        seen = np.zeros(len(fault), bool)
        for trace in self.traces:
            distance = np.linalg.norm(
                fault.cells.centre - position(fault, trace.record.station)[0], axis=1
            )
            seen |= onset + distance / self.model.vs.max() < trace.time[-1]
        return float(fault.area[~seen].sum() / fault.area.sum())

    def too_late(self, rupture: Rupture) -> list[str]:
        """A warning, if part of the fault is unseen."""
        share = self.unseen(rupture)
        return [
            f"S waves from {100 * share:.2g} % of the fault arrive after every trace has ended, so "
            "the records say little of the slip there: lengthen the window"
        ] * (share > 0)

    def rows(
        self, rupture: Rupture, rakes: Floats, delays: Delays
    ) -> Iterator[tuple[Site, Floats]]:
        """Each site with its weighted kernel: (rake, window and subfault; sample)."""
        front = Front(self.fault, rupture)
        for synthesis, sites in self.parts:
            pulse = synthesis.pulses([rupture.slip_rate])
            pulses = np.exp(-np.outer(rupture.lags, synthesis.sampling.s)) * pulse
            use = partial(_kernel, synthesis, sites, pulses, delays)
            sources = synthesis.sources(front, rakes)
            for start in range(0, len(sites), self.threads):
                batch = synthesis.stations[start : start + self.threads]
                yield from synthesis.each_station(batch, sources, use, self.threads)

    def each_site(
        self,
        source: SlipModel,
        delays: Delays,
        use: Callable[[Synthesis, Site, Complexes], Result],
    ) -> list[Result]:
        """Call `use` on threads with the source's spectra (ZNE, frequency), in `sites`' order."""

        def call(part: Part, station: Station, motion: Complexes) -> Result:
            synthesis, sites = part
            return use(synthesis, sites[station], motion * lateness(synthesis, station, delays))

        return [
            result
            for part in self.parts
            for result in part[0].each_motion(source, partial(call, part), self.threads)
        ]

    def predict(self, source: SlipModel, delays: Delays) -> list[Floats]:
        """The weighted synthetics of every site."""
        return self.each_site(
            source, delays, lambda how, site, motion: site.weigh(site.synthetics(how, motion))
        )

    def fit(self, source: SlipModel, delays: Delays, warnings: Sequence[str] = ()) -> Fit:
        """Predict every trace."""

        def fits(synthesis: Synthesis, site: Site, motion: Complexes) -> list[TraceFit]:
            return site.fits(synthesis, motion, delays.get(site.station, 0.0))

        traces = chain.from_iterable(self.each_site(source, delays, fits))
        return Fit(
            tuple(traces), tuple(self.verdicts), tuple(dict.fromkeys([*self.warnings, *warnings]))
        )


def lateness(synthesis: Synthesis, station: Station, delays: Delays) -> Complexes:
    """The factor on spectra that applies a station's delay."""
    return np.exp(-synthesis.sampling.s * delays.get(station, 0.0))


def _kernel(
    synthesis: Synthesis,
    sites: dict[Station, Site],
    pulses: Complexes,
    delays: Delays,
    station: Station,
    spectra: Complexes,
) -> tuple[Site, Floats]:
    site, pulses = sites[station], pulses * lateness(synthesis, station, delays)
    columns = (each[:, None] * pulses[:, None] for each in site.along_sensors(spectra))
    return site, site.rows(synthesis, columns)
