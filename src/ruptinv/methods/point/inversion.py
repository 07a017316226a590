"""Mechanism, moment, depth and duration from a sparse network (Dreger, 1993, ch. 2)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel, Triangle, double_couple
from ruptcore.internal.checks import Floats, require_memory
from ruptcore.internal.parallel import Stages, Stop, run, silent, single_threaded_blas, thread_count
from ruptcore.mechanism import nodal_planes, scalar_moment
from ruptinv.data.fit import Fit
from ruptinv.data.operator import round_interval
from ruptinv.data.waveforms import Waveforms, weight_of
from ruptinv.greens.library import Library
from ruptinv.methods.point import judging
from ruptinv.methods.point.descent import (
    KINDS,
    Cell,
    descend,
    spread_mechanisms,
    tensors_of,
    unknowns_of,
)
from ruptinv.methods.point.misfit import Misfit
from ruptinv.methods.point.network import Network
from ruptinv.methods.point.poor_fit import why_misaligned, why_poor
from ruptinv.methods.point.result import PointInversion, PointScan, PointSearch, PointUncertainty
from ruptinv.methods.point.source import (
    PointSource,
    duration_stress_drop,
    mechanism_angles,
    usual_duration,
)
from ruptinv.methods.point.source_types import (
    SourceTypes,
    degrees_of_freedom,
    map_source_types,
    why_unresolved,
)
from ruptinv.source.fault import Hypocenter

_TRIALS = 300  # mechanisms, of which the best few join the starts


class PointProblem:
    """A search that has been checked and planned, but has cost nearly nothing yet."""

    def __init__(
        self,
        start: Hypocenter,
        model: LayeredModel,
        waveforms: Waveforms | Sequence[Waveforms],
        search: PointSearch,
        libraries: Sequence[Library],
        tolerance: float,
        threads: int | None,
    ) -> None:
        step = round_interval((deepest := max(2 * start.depth, 20e3)) / 10)
        usual = np.arange(step, min(deepest + 2.5 * step, 800e3), step)
        self.depths = usual if search.depths is None else np.asarray(search.depths)
        self.search, self.threads = search, thread_count(threads)
        self.network = Network(
            start, model, waveforms, min(self.depths[0], start.depth), search.station_models
        )
        self.network.plan(self.depths, search.max_shift, tolerance, libraries)
        self._stations = len({site.station for _, site in self.network.parts})
        self._by_trace = search.misfit == "correlation" or self._stations < judging.FEWEST_STATIONS
        cells = len(self.depths) * (1 if search.durations is None else len(search.durations))
        each = 8.0 * len(self.network.traces) * len(self.network.shifts.grid)
        self.memory = sum(waves.supply.memory for waves in self.network.waves)
        self.memory += each * (42 * cells + 5 * self.threads * max(2 * _TRIALS, search.replicates))
        if search.kind != "double_couple":  # a thousand tensors at once, at five shifts each
            self.memory += self.threads * 1000 * 8.0 * 5 * 42 * len(self.network.traces)
        require_memory(self.memory, "the search", "try fewer depths or durations, or a lower band")
        self.seconds = sum(w.supply.seconds for w in self.network.waves) + cells * (
            0.05 + 1e-5 * each
        )
        if search.kind == "full":
            self.seconds += (len(self.depths) + 5) * (0.05 + 1e-5 * each)

    def _misfit(self, depth: int, duration: float) -> tuple[Misfit, float]:
        network, tables, rows = self.network, [], []
        kernels = network.rows(depth, np.eye(6), Triangle(duration), network.shifts.grid)
        for index, ((_, site), kernel) in enumerate(zip(network.parts, kernels, strict=True)):
            group = network.groups[site.group]
            cut = site.split if self._by_trace else lambda samples: [samples]
            for trace, own, data in zip(site.traces, cut(kernel), cut(site.data), strict=False):
                tables.append(np.hstack([(own @ own.swapaxes(1, 2)).reshape(-1, 36), own @ data]))
                rows.append(
                    (data @ data, (group.weight * weight_of(group, trace.record)) ** 2, index)
                )
        table, (power, share, sites) = np.array(tables), np.array(rows).T
        unit = float(np.sqrt(power.sum() / max(table[..., :36:7].sum(axis=(0, 2)).mean(), 1e-200)))
        table *= np.repeat([unit**2, unit], [36, 6])
        correlates = self.search.misfit == "correlation"
        return Misfit(table, power, share, sites.astype(int), network.shifts, correlates), unit

    def _descended(self, misfit: Misfit, unit: float, start: Floats, counts: Floats) -> Cell:
        steps: list[tuple[Floats, Floats]] = []
        x, values, picks = descend(misfit, self.search.kind, start, counts, steps)
        factor, explained = misfit.amplitudes(
            m := tensors_of(self.search.kind, x)[0], counts, picks
        )
        return Cell(misfit, unit, x, values, unit * factor[:, None] * m, explained, picks, steps)

    def _cell(self, depth: int, duration: float, _: Stop | None = None) -> Cell:
        (misfit, unit), fixed = self._misfit(depth, duration), self.search.starts
        angles = spread_mechanisms(_TRIALS + fixed)
        angles[1::2, 2] += 180
        m, ones = double_couple(*angles.T), np.ones((len(angles), len(misfit.power)))
        gram = misfit.mean_gram
        # At half their size, synthetics are judged by what they explain more than by what they add.
        sizes = np.sqrt(misfit.power.sum() / np.maximum(np.sum(m @ gram * m, axis=1), 1e-30)) / 2
        chosen = [
            *range(fixed),
            *(fixed + misfit.at(m * sizes[:, None], ones)[0][fixed:].argsort()[:4]),
        ]
        start = unknowns_of(self.search.kind, angles[chosen], sizes[chosen])
        return self._descended(misfit, unit, start, ones[chosen])

    def _replicates(self, cell: Cell, counts: Floats, _: Stop) -> tuple[Floats, Floats]:
        found = self._descended(
            cell.misfit, cell.unit, np.tile(cell.x[cell.best], (len(counts), 1)), counts
        )
        return found.values, found.tensors

    def _uncertainty(self, cells: list[Cell], best: int, durations: Floats) -> PointUncertainty:
        owners = [self.network.parts[i][1].station for i in cells[best].misfit.site]
        numbers = {station: i for i, station in enumerate(dict.fromkeys(owners))}
        counts = judging.redrawn(
            [*map(numbers.__getitem__, owners)], self.search.replicates, int(self.search.seed)
        )
        # A cell that fits far worse than the best would win no replicate.
        worst = 2.5 * cells[best].values.min() + 0.02
        near = np.array([i for i, cell in enumerate(cells) if cell.values.min() <= worst])
        found = run([partial(self._replicates, cells[i], counts) for i in near], self.threads)
        values, tensors = (np.array(each) for each in zip(*found, strict=True))
        winner = values.argmin(axis=0)
        own = tensors[winner, np.arange(len(counts))]
        return judging.uncertainty(
            cells[best].tensors[cells[best].best], best, own, near[winner], self.depths, durations
        )

    def _source(self, tensor: Floats, index: int, durations: Floats) -> PointSource:
        depth, duration = divmod(index, len(durations))
        start = replace(self.network.start, depth=float(self.depths[depth]))
        return PointSource(start, tensor, Triangle(float(durations[duration])))

    def _rivals(
        self, cells: list[Cell], best: int, limit: float, durations: Floats
    ) -> list[PointSource]:
        ends = [
            (v, i, m)
            for i, c in enumerate(cells)
            for v, m in zip(c.values, c.tensors, strict=True)
            if v <= limit
        ]
        n = len(durations)  # those at the same depth come first
        kept = [self._source(cells[best].tensors[cells[best].best], best, durations)]
        for _, index, tensor in sorted(ends, key=lambda end: (end[1] // n != best // n, end[0])):
            if (
                len(kept) < 5
                and judging.turn(self.search.kind, np.array([s.tensor for s in kept]), tensor).min()
                > judging.DIFFERENT
            ):
                kept.append(self._source(tensor, index, durations))
        return kept[1:]

    def solve(self, progress: Stages = silent) -> PointInversion:
        network, search, depths = self.network, self.search, self.depths
        network.compute(self.threads, partial(progress, "Green's functions"))
        with single_threaded_blas():
            if search.durations is None:
                first = self._cell(int(np.abs(depths - network.start.depth).argmin()), 1e-3)
                moment = float(scalar_moment(first.tensors[first.best]))
                durations = np.array([float(f"{usual_duration(moment):.2g}")])
            else:
                durations = np.asarray(search.durations)
        tasks = [partial(self._cell, i, float(t)) for i in range(len(depths)) for t in durations]
        cells = run(tasks, self.threads, lambda done: progress("Search", done / len(tasks)))
        best = int(np.argmin([cell.values.min() for cell in cells]))
        errors = self._uncertainty(cells, best, durations) if search.replicates else None
        types = None
        if search.kind != "double_couple" and cells[best].tensors[cells[best].best].any():
            progress("Source types", 0.0)
            types = self._source_types(cells, len(durations))
            progress("Source types", 1.0)
        if errors and types:
            ends = (*errors.moment_interval, *types.moment_interval)
            errors = replace(errors, moment_interval=(min(ends), max(ends)))
        return self._result(cells, best, durations, errors, types)

    def _source_types(self, cells: list[Cell], durations: int) -> SourceTypes:
        """Each depth takes part with the best of its `durations` cells."""
        by_depth = [
            min(cells[first : first + durations], key=lambda cell: cell.values.min())
            for first in range(0, len(cells), durations)
        ]
        sites = [site for _, site in self.network.parts]
        if self.search.misfit == "correlation":
            weights = cells[0].misfit.share
        else:
            weights = np.array([trace @ trace for site in sites for trace in site.split(site.data)])
        samples = judging.independent_samples(sites)
        unknowns = KINDS[self.search.kind]
        if self.search.max_shift:
            unknowns += len(sites)
        freedom = degrees_of_freedom(weights, samples, unknowns)
        return map_source_types(by_depth, self.depths, self.search.kind, freedom, self.threads)

    def _scan(self, cells: list[Cell], durations: Floats) -> PointScan:
        shape = len(self.depths), len(durations)
        return PointScan(
            self.depths,
            durations,
            np.reshape([cell.values.min() for cell in cells], shape),
            np.reshape([100 * cell.explained[cell.best] for cell in cells], shape),
            np.reshape([cell.tensors[cell.best] for cell in cells], (*shape, 6)),
        )

    def _flags(
        self,
        scan: PointScan,
        best: int,
        fit: Fit,
        samples: float,
        rivals: list[PointSource],
        errors: PointUncertainty | None,
    ) -> dict[str, str]:
        network, flags, depth = self.network, {}, best // len(scan.durations)
        if len(self.depths) > 1 and depth in (0, len(self.depths) - 1):
            flags["depth"] = (
                f"the best depth, {self.depths[depth] / 1e3:g} km, is at the edge of the range: "
                f"widen it"
            )
        cycles = min(4 * self.search.max_shift / network.shortest_period, 4)
        freedom = KINDS[self.search.kind] + 2 * (scan.misfit.size > 1) + cycles * len(network.parts)
        explained = scan.variance_reduction.flat[best]
        chance = judging.by_chance(freedom, samples)
        if explained < chance:
            flags["noise"] = (
                f"the variance reduction, {explained:.0f} %, is no better than the {chance:.0f} % "
                "that noise can reach: check the origin time, or try another band or more stations"
            )
        if reason := why_poor(fit, self.search.max_shift):
            flags["fit"] = reason
        turn = 0.0
        if errors:
            tensor = scan.tensors.reshape(-1, 6)[best]
            turn = float(np.quantile(judging.turn(self.search.kind, errors.tensors, tensor), 0.9))
        if rivals := [r for r in rivals if r.hypocenter.depth == self.depths[depth]]:
            flags["mechanism"] = (
                f"the mechanism is not resolved, since {mechanism_angles(rivals[0])} "
                "fits about as well: add "
                f"stations or "
                f"components"
            )
        elif turn > 1.5 * judging.DIFFERENT:
            flags["mechanism"] = (
                f"the mechanism is not resolved, since it turns by {turn:.0f} "
                f"degrees with the choice of stations: add some, or remove those that fit badly"
            )
        return flags

    def _doubts(self, cell: Cell, source: PointSource, fit: Fit) -> list[str]:
        network, most = self.network, self.search.max_shift
        free, stations = network.shifts.free(cell.picks[cell.best]), self._stations
        bound = dict.fromkeys(
            network.parts[i][1].station.name for i in np.flatnonzero(~free) if most
        )
        doubts = [
            f"the shift is at its bound of {most:g} s at {', '.join(bound)}: check the timing and "
            f"the model"
        ] * bool(bound)
        if self.search.replicates and stations < judging.FEWEST_STATIONS:
            doubts.append(
                f"with only {stations} station(s), the error bars come from reweighting the "
                f"traces, and may be far too small"
            )
        if stations == 1:
            doubts.append(
                "with one station, an error of 10 km in the place can turn the mechanism by 20 "
                "degrees or more: add a second"
            )
        if reason := why_misaligned(fit, most, network.shortest_period):
            doubts.append(reason)
        if source.magnitude > 8:
            doubts.append(
                f"Mw {source.magnitude:.1f} is too large for a point source: are the records in SI "
                f"units?"
            )
        return doubts

    def _result(
        self,
        cells: list[Cell],
        best: int,
        durations: Floats,
        errors: PointUncertainty | None,
        types: SourceTypes | None,
    ) -> PointInversion:
        network, cell, scan = self.network, cells[best], self._scan(cells, durations)
        if not cell.tensors[cell.best].any():
            raise InputError("no source can move any trace: check the windows")
        source = self._source(cell.tensors[cell.best], best, durations)
        samples = judging.independent_samples([site for _, site in network.parts])
        limit = judging.about_as_good(cell.values.min(), samples)
        rivals, (depth, duration) = (
            self._rivals(cells, best, limit, durations),
            divmod(best, len(durations)),
        )
        event = depth, np.asarray(source.tensor), source.moment_rate, 0.0
        fit = network.fit([event], cell.picks[cell.best], [])
        flags = self._flags(scan, best, fit, samples, rivals, errors)
        doubts = self._doubts(cell, source, fit)
        drop = None
        if types and not types.resolved:
            reason = why_unresolved(types, self.search.kind)
            # The deviatoric tensor is the routine way to a fault's planes, which hold without it.
            if self.search.kind == "deviatoric" and types.allowed[0] == "double couple":
                doubts.insert(0, reason)
            else:
                flags["source_type"] = reason
        doubts += [
            f"the mechanism hangs on the depth: at {r.hypocenter.depth / 1e3:g} km, "
            f"{mechanism_angles(r)} "
            f"fits about as well"
            for r in rivals[:1]
            if "mechanism" not in flags
        ]
        if len(durations) > 1 and scan.misfit[:, [0, -1]].min() <= limit:
            doubts.append(
                "the duration is not resolved within its range, so there is no stress drop: widen "
                "the range, or raise the band"
            )
        elif len(durations) > 1:
            vs = float(network.model.vs[network.model.layer_index(source.hypocenter.depth)])
            drop = duration_stress_drop(source.moment, durations[duration], vs)
        fit = replace(fit, warnings=(*flags.values(), *doubts, *fit.warnings))
        tensors, values = map(np.concatenate, zip(*cell.steps, strict=True))
        steps = [
            (*plane, v) for m, v in zip(tensors, values, strict=True) for plane in nodal_planes(m)
        ]
        return PointInversion(
            source,
            fit,
            self.search,
            scan,
            flags,
            np.unique(np.round(steps, 6), axis=0),
            rivals,
            drop,
            errors,
            network,
            types,
        )


def invert_point(
    hypocenter: Hypocenter,
    model: LayeredModel,
    waveforms: Waveforms | Sequence[Waveforms],
    search: PointSearch | None = None,
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> PointInversion:
    """Find the point source under an epicentre that best fits the records. Read its `flags`.

    The hypocentre's depth only places the windows of phases. The rest is as for `invert`.
    """
    problem = PointProblem(
        hypocenter, model, waveforms, search or PointSearch(), libraries, tolerance, threads
    )
    return problem.solve(progress)
