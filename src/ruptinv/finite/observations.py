"""Records set against a fault: their screening, their normal equations, and the fit to them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import blas

from ruptcore import InputError, LayeredModel
from ruptcore._checks import Complexes, Floats
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Trace, Verdict, Waveforms, prepare
from ruptinv.fault.geometry import Fault
from ruptinv.fault.rupture import Front, Rupture
from ruptinv.finite.source import SlipModel
from ruptinv.finite.synthesis import Synthesis, by_depth, position
from ruptinv.greens.library import Library
from ruptinv.solvers.resampling import Blocks

Stages = Callable[[str, float], None]
_CHOSEN = ("excluded", "not included")


def variance_reduction(misfit: float, power: float) -> float:
    """In per cent: Cohee (1995), eq. 2.17."""
    return 100 * (1 - misfit / power)


@dataclass(frozen=True, eq=False)
class TraceFit:
    """A processed record and its synthetic, in SI units of `quantity`.

    `time` is in s after the origin, `weight` multiplies the samples in the misfit, and `group` is
    the index of the record's group of waveforms.
    """

    name: str
    station: Station
    component: str
    group: int
    quantity: str
    time: Floats
    observed: Floats
    predicted: Floats
    weight: float

    @property
    def variance_reduction(self) -> float:
        """Of this trace alone, in per cent."""
        misfit = np.sum((self.observed - self.predicted) ** 2)
        return float(variance_reduction(misfit, np.sum(self.observed**2)))


@dataclass(frozen=True, eq=False)
class Fit:
    """How well a source explains the records, and which records those are."""

    traces: tuple[TraceFit, ...]
    verdicts: tuple[Verdict, ...]
    warnings: tuple[str, ...]

    @property
    def variance_reduction(self) -> float:
        """Of all traces with their weights, in per cent."""
        power = [t.weight**2 * np.sum(t.observed**2) for t in self.traces]
        return float(np.average([t.variance_reduction for t in self.traces], weights=power))


class Observations:
    """Every group, screened and processed. `plan` and `compute` then add Green's functions."""

    def __init__(
        self, fault: Fault, model: LayeredModel, groups: Waveforms | Sequence[Waveforms]
    ) -> None:
        self.fault, self.model = fault, model
        self.groups = [groups] if isinstance(groups, Waveforms) else list(groups)
        if not self.groups:
            raise InputError("there are no waveforms: give at least one group")
        self.prepared = [
            prepare(group, partial(self._first_arrival, group.model or model))
            for group in self.groups
        ]
        self.verdicts = [verdict for group in self.prepared for verdict in group.verdicts]
        self.warnings = [warning for group in self.prepared for warning in group.warnings]
        self.warnings += [
            f"{verdict.name} is not used: {verdict.reason}"
            for verdict in self.verdicts
            if not verdict.used and not verdict.reason.startswith(_CHOSEN)
        ]
        self.parts: list[tuple[int, Synthesis, dict[Station, list[Trace]]]] = []

    def _first_arrival(self, model: LayeredModel, station: Station) -> float:
        """No wave is faster than the fastest P, on a straight line."""
        distance = np.linalg.norm(position(self.fault, station)[0] - self.fault._origin)
        return float(distance / model.vp.max())

    @property
    def traces(self) -> list[Trace]:
        return [trace for group in self.prepared for trace in group.traces]

    @cached_property
    def stations(self) -> dict[Station, int]:
        """The stations in use, numbered by azimuth, so that every nth one surrounds the source."""

        def azimuth(station: Station) -> tuple[float, str]:
            north, east, _ = position(self.fault, station)[0]
            return float(np.arctan2(east, north)), station.name

        used = dict.fromkeys(trace.record.station for trace in self.traces)
        return {station: i for i, station in enumerate(sorted(used, key=azimuth))}

    @property
    def power(self) -> float:
        """The weighted sum of squares of all samples."""
        return float(sum(t.weight**2 * t.values @ t.values for t in self.traces))

    def require_usable(self) -> None:
        """Stop at a record that needs the user's decision, or a group with nothing left."""
        if fatal := [verdict for verdict in self.verdicts if verdict.fatal]:
            more = f" ({len(fatal) - 1} more traces need attention)" if len(fatal) > 1 else ""
            where = f"{fatal[0].source}, " if fatal[0].source else ""
            raise InputError(f"{where}trace {fatal[0].name}: {fatal[0].reason}{more}")
        for number, group in enumerate(self.prepared, 1):
            if not group.traces:
                first = min(group.verdicts, key=lambda v: v.reason.startswith(_CHOSEN))
                raise InputError(
                    f"waveform group {number} has no trace to use ({first.name}: {first.reason}): "
                    "check the window, the origin time and the selection"
                )

    def plan(self, rupture: Rupture, tolerance: float, libraries: Sequence[Library]) -> None:
        """Plan for this rupture and any faster one."""
        self.require_usable()
        for index, (group, prepared) in enumerate(zip(self.groups, self.prepared, strict=True)):
            traces: dict[Station, list[Trace]] = {}
            for trace in prepared.traces:
                traces.setdefault(trace.record.station, []).append(trace)
            for stations in by_depth(list(traces)):
                synthesis = Synthesis(
                    *(self.fault, group.model or self.model, self.model, stations),
                    *(prepared.operator, rupture._slowest, tolerance, libraries),
                )
                self.parts.append((index, synthesis, {s: traces[s] for s in stations}))

    def compute(self, threads: int, progress: Stages) -> None:
        def report(finished: int, fraction: float) -> None:
            progress("Green's functions", (finished + fraction) / len(self.parts))

        for number, (_, synthesis, _) in enumerate(self.parts):
            synthesis.compute(threads, partial(report, number))

    def unseen(self, rupture: Rupture) -> float:
        """The share of the fault from which no S wave reaches any station before its trace ends."""
        fault = self.fault
        onset = Front(fault, rupture)(fault.segment_index, fault._centre)
        seen = np.zeros(len(fault), bool)
        for trace in self.traces:
            distance = np.linalg.norm(
                fault._centre - position(fault, trace.record.station)[0], axis=1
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

    def rows(self, rupture: Rupture, threads: int) -> Iterator[tuple[Station, Floats, Floats]]:
        """Each station, with its weighted kernel (window and subfault, sample) and data."""
        front = Front(self.fault, rupture)
        for _, synthesis, traces in self.parts:
            s, band = synthesis.sampling.s, synthesis.sampling.max_frequency
            pulses = np.exp(-np.outer(rupture.lags, s)) * rupture.slip_rate._spectrum_within(
                s, band
            )
            use = partial(_station_rows, synthesis, traces, pulses)
            sources = synthesis.sources(front, self.fault.rake)
            for start in range(0, len(traces), threads):
                batch = synthesis.stations[start : start + threads]
                yield from synthesis.each_station(batch, sources, use, threads)

    def normal_equations(
        self, rupture: Rupture, threads: int, progress: Callable[[float], None]
    ) -> tuple[Floats, Floats]:
        """A'A and A'd. Only one station's rows a thread exist at a time."""
        size = len(self.fault) * rupture.windows
        gram, target = np.zeros((size, size), order="F"), np.zeros(size)
        stations = sum(len(traces) for *_, traces in self.parts)
        for done, (_, kernel, data) in enumerate(self.rows(rupture, threads), 1):
            blas.dsyrk(1.0, kernel.T, beta=1.0, c=gram, trans=True, overwrite_c=True)
            target += blas.dgemv(1.0, kernel.T, data, trans=True)
            progress(done / stations)
        gram += np.triu(gram, 1).T
        return gram.T, target

    def blocks(self, rupture: Rupture, threads: int) -> Blocks:
        """The rows of every station, kept for resampling."""
        parts = (
            (self.stations[at], kernel, data) for at, kernel, data in self.rows(rupture, threads)
        )
        return Blocks(len(self.stations), parts)

    def fit(self, source: SlipModel, threads: int, warnings: Sequence[str] = ()) -> Fit:
        """Predict every trace."""
        fits = []
        for group, synthesis, traces in self.parts:
            use = partial(_station_fits, group, synthesis, traces)
            for station in synthesis.each_motion(source, use, threads):
                fits += station
        return Fit(tuple(fits), tuple(self.verdicts), (*self.warnings, *warnings))


def _along_sensor(trace: Trace, spectra: Complexes) -> Complexes:
    return np.array(trace.record._axis) @ spectra


def _station_rows(
    synthesis: Synthesis,
    traces: dict[Station, list[Trace]],
    pulses: Complexes,
    station: Station,
    spectra: Complexes,
) -> tuple[Station, Floats, Floats]:
    blocks = []
    for trace in traces[station]:
        columns = pulses[:, None] * (trace.weight * _along_sensor(trace, spectra))
        blocks.append(
            columns.reshape(-1, pulses.shape[1]).view(float) @ synthesis.matrix(trace.span)
        )
    return (
        station,
        np.hstack(blocks),
        np.concatenate([t.weight * t.values for t in traces[station]]),
    )


def _station_fits(
    group: int,
    synthesis: Synthesis,
    traces: dict[Station, list[Trace]],
    station: Station,
    motion: Complexes,
) -> list[TraceFit]:
    return [
        TraceFit(
            *(t.record.name, station, t.record.component, group, synthesis.operator.processing.fit),
            *(t.time, t.values, synthesis.traces(_along_sensor(t, motion), t.span), t.weight),
        )
        for t in traces[station]
    ]
