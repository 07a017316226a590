"""Mechanism, moment, depth and duration from a sparse network (Dreger, 1993, ch. 2).

This module plans the work and puts the result together. The steps are in `search`, `bootstrap`,
`source_types` and `review`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, require_memory
from ruptcore.internal.parallel import Stages, Stop, run, silent, single_threaded_blas, thread_count
from ruptcore.mechanism import nodal_planes, scalar_moment
from ruptinv.data.information import samples_from_spectra
from ruptinv.data.operator import round_interval
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.point.bootstrap import bootstrap, redraws_stations
from ruptinv.methods.point.descent import KINDS
from ruptinv.methods.point.judging import about_as_good, find_rivals
from ruptinv.methods.point.misfit import TABLE_COLUMNS
from ruptinv.methods.point.network import Network, PlacedSource
from ruptinv.methods.point.result import PointInversion, PointScan, PointSearch, PointUncertainty
from ruptinv.methods.point.review import Review
from ruptinv.methods.point.search import (
    TRIAL_MECHANISMS,
    Cell,
    Grid,
    searched_cell,
    tabulated_misfit,
)
from ruptinv.methods.point.source import (
    DEEPEST,
    PointSource,
    duration_stress_drop,
    usual_duration,
)
from ruptinv.methods.point.source_types import SourceTypes, degrees_of_freedom, map_source_types
from ruptinv.source.fault import Hypocenter

_LEAST_REACH = 20e3  # m, of the usual depths
_IMPULSE = 1e-3  # s: the duration of the first fit, whose moment gives the usual duration


def _usual_depths(expected: float) -> Floats:
    """Return round depths in m, to a little past twice the `expected` one and at least 20 km."""
    deepest = max(2 * expected, _LEAST_REACH)
    step = round_interval(deepest / 10)
    return np.arange(step, min(deepest + 2.5 * step, DEEPEST), step)


def _scan(grid: Grid) -> PointScan:
    """Return the best source of each cell."""
    shape = (len(grid.depths), len(grid.durations))
    explained = [100 * cell.explained[cell.best] for cell in grid.cells]
    return PointScan(
        depths=grid.depths,
        durations=grid.durations,
        misfit=np.reshape([cell.least_misfit for cell in grid.cells], shape),
        variance_reduction=np.reshape(explained, shape),
        tensors=np.reshape([cell.best_tensor for cell in grid.cells], (*shape, 6)),
    )


def _iterations(cell: Cell) -> Floats:
    """Return every distinct step of a cell's descent, as rows of strike, dip, rake and misfit."""
    rows = [
        (*plane, value)
        for tensors, values in cell.descent.steps
        for tensor, value in zip(tensors, values, strict=True)
        for plane in nodal_planes(tensor)
    ]
    return np.unique(np.round(rows, 6), axis=0)


class PointProblem:
    """A search that has been checked and planned, but has cost nearly nothing yet.

    Its arguments are those of `invert_point`.

    Attributes
    ----------
    network : Network
        The screened records.
    depths : ndarray
        Those that will be tried, in m.
    memory, seconds : float
        Rough estimates of what `solve` needs, in bytes and in seconds on one core.
    """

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
        self.search = search
        self.threads = thread_count(threads)
        if search.depths is None:
            self.depths = _usual_depths(start.depth)
        else:
            self.depths = np.asarray(search.depths)
        shallowest = min(self.depths[0], start.depth)
        self.network = Network(start, model, waveforms, shallowest, search.station_models)
        self.network.plan(self.depths, search.max_shift, tolerance, libraries)
        self._correlates = search.misfit == "correlation"
        self._by_trace = self._correlates or not redraws_stations(self.network)
        self.memory, self.seconds = self._cost()
        require_memory(self.memory, "the search", "try fewer depths or durations, or a lower band")

    def _cost(self) -> tuple[float, float]:
        """Estimate the bytes and the seconds of the Green's functions and the search."""
        search = self.search
        network = self.network
        durations = 1 if search.durations is None else len(search.durations)
        cells = len(self.depths) * durations
        column_bytes = 8.0 * len(network.traces) * len(network.shifts.grid)  # of a cell's table

        tensors_at_once = self.threads * max(2 * TRIAL_MECHANISMS, search.replicates)
        memory = sum(waves.supply.memory for waves in network.waves)
        memory += column_bytes * (TABLE_COLUMNS * cells + 5 * tensors_at_once)
        if search.kind != "double_couple":  # a thousand tensors at once, at five shifts each
            memory += self.threads * 1000 * 8.0 * 5 * TABLE_COLUMNS * len(network.traces)

        cell_seconds = 0.05 + 1e-5 * column_bytes
        seconds = sum(waves.supply.seconds for waves in network.waves) + cells * cell_seconds
        if search.kind == "full":  # the source types
            seconds += (len(self.depths) + 5) * cell_seconds
        return memory, seconds

    def solve(self, progress: Stages = silent) -> PointInversion:
        """Compute the Green's functions, search, and judge the best source."""
        self.network.compute(self.threads, partial(progress, "Green's functions"))
        grid = self._searched(progress)
        if not grid.best_cell.best_tensor.any():
            raise InputError("no source can move any trace: check the windows")
        traces = [trace for site in self.network.sites for trace in site.split(site.data)]
        samples = samples_from_spectra(traces)

        uncertainty = None
        if self.search.replicates:
            uncertainty = bootstrap(self.network, grid, self.search, self.threads)
        source_types = None
        if self.search.kind != "double_couple":
            progress("Source types", 0.0)
            source_types = self._source_types(grid, traces, samples)
            progress("Source types", 1.0)
        if uncertainty and source_types:
            ends = (*uncertainty.moment_interval, *source_types.moment_interval)
            uncertainty = replace(uncertainty, moment_interval=(min(ends), max(ends)))
        return self._reviewed(grid, samples, uncertainty, source_types)

    def _cell(self, depth_index: int, duration: float, _: Stop | None = None) -> Cell:
        misfit, unit = tabulated_misfit(
            self.network,
            depth_index,
            duration,
            correlates=self._correlates,
            by_trace=self._by_trace,
        )
        return searched_cell(misfit, unit, self.search.kind, self.search.starts)

    def _durations(self) -> Floats:
        """Return those given, or else the usual one for the moment that a first fit finds."""
        if self.search.durations is not None:
            return np.asarray(self.search.durations)
        nearest_depth = int(np.abs(self.depths - self.network.start.depth).argmin())
        with single_threaded_blas():
            first_fit = self._cell(nearest_depth, _IMPULSE)
        duration = usual_duration(float(scalar_moment(first_fit.best_tensor)))
        return np.array([float(f"{duration:.2g}")])

    def _searched(self, progress: Stages) -> Grid:
        durations = self._durations()
        tasks = [
            partial(self._cell, depth_index, float(duration))
            for depth_index in range(len(self.depths))
            for duration in durations
        ]
        cells = run(tasks, self.threads, lambda done: progress("Search", done / len(tasks)))
        return Grid(self.network.start, self.depths, durations, cells)

    def _source_types(self, grid: Grid, traces: list[Floats], samples: float) -> SourceTypes:
        """Map the source types. `traces` are weighted, and hold so many independent `samples`."""
        if self._correlates:
            weights = grid.best_cell.misfit.share
        else:
            weights = np.array([trace @ trace for trace in traces])
        unknowns = KINDS[self.search.kind]
        if self.search.max_shift:
            unknowns += len(self.network.sites_with_a_say())
        return map_source_types(
            cells=grid.best_by_depth(),
            depths=self.depths,
            kind=self.search.kind,
            freedom=degrees_of_freedom(weights, samples, unknowns),
            threads=self.threads,
        )

    def _stress_drop(self, source: PointSource, duration: float) -> float:
        model = self.network.model
        shear_speed = float(model.vs[model.layer_index(source.hypocenter.depth)])
        return duration_stress_drop(source.moment, duration, shear_speed)

    def _reviewed(
        self,
        grid: Grid,
        samples: float,
        uncertainty: PointUncertainty | None,
        source_types: SourceTypes | None,
    ) -> PointInversion:
        cell = grid.best_cell
        source = grid.source(cell.best_tensor, grid.best)
        depth_index, duration_index = divmod(grid.best, len(grid.durations))
        placed = PlacedSource(depth_index, cell.best_tensor, source.moment_rate)
        fit = self.network.fit([placed], cell.descent.picks[cell.best])
        limit = about_as_good(cell.least_misfit, samples)
        rivals = find_rivals(grid, self.search.kind, limit)
        review = Review(
            network=self.network,
            search=self.search,
            grid=grid,
            source=source,
            fit=fit,
            samples=samples,
            limit=limit,
            rivals=rivals,
            uncertainty=uncertainty,
            source_types=source_types,
        )
        flags = review.flags()
        stress_drop = None
        if review.resolves_duration():
            stress_drop = self._stress_drop(source, grid.durations[duration_index])
        return PointInversion(
            source,
            replace(fit, warnings=(*flags.values(), *review.doubts(), *fit.warnings)),
            self.search,
            _scan(grid),
            flags,
            _iterations(cell),
            rivals,
            stress_drop,
            uncertainty,
            self.network,  # a private field, and so given by position
            source_types,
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
    """Find the point source under an epicentre that best fits the records.

    At each depth and duration, damped least squares from many starts finds the tensor m and the
    time shifts that minimise ``|d - G m|^2 / |d|^2``, where d are the weighted records and G the
    synthetics of unit tensors (Dreger, 1993, eq. 2.2 and 2.5).

    Parameters
    ----------
    hypocenter : Hypocenter
        The epicentre. Its depth only places the windows of phases and the default depths.
    model : LayeredModel
        For the stations and groups that have none of their own.
    waveforms : Waveforms or sequence of Waveforms
        The records, in one group or several. A station whose weight is tiny beside the others',
        such as 0.001, is fitted and shown but counts as excluded in the error bars and the flags.
    search : PointSearch, optional
        What is tried; by default a double couple at about a dozen depths.
    libraries : sequence of Library, optional
        Stored Green's functions, to use in place of computing them.
    tolerance : float, optional
        The relative accuracy of computed Green's functions.
    threads : int, optional
        By default all cores.
    progress : callable, optional
        Is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    PointInversion
        The best source, its fit and its error bars. It is an answer only if it has no `flags`.

    Examples
    --------
    Make the records of a thrust 8 km deep at three stations, and find it again.

    >>> import ruptcore
    >>> import ruptinv as ri
    >>> model = ruptcore.LayeredModel([0], [6000], [3500], [2700], [600], [300])
    >>> hypocenter = ri.Hypocenter(34.0, -118.0, 8e3)
    >>> tensor = ruptcore.double_couple(240, 35, 80, 1e16)
    >>> truth = ri.PointSource(hypocenter, tensor, ruptcore.Triangle(1.0))
    >>> stations = [
    ...     ri.Station("A", 34.5, -118.0),
    ...     ri.Station("B", 33.8, -117.4),
    ...     ri.Station("C", 33.7, -118.5),
    ... ]
    >>> wide = ri.Processing(band=(0, 0.5), window=(-20, 80), zero_phase=True)
    >>> records = ri.forward_points(truth, model, stations, wide).records()
    >>> processing = ri.Processing(band=(0.02, 0.1), window=(0, 60))
    >>> search = ri.PointSearch(depths=[4e3, 8e3, 12e3], durations=[1.0], replicates=0)
    >>> result = ri.invert_point(hypocenter, model, ri.Waveforms(records, processing), search)
    >>> [round(angle) for angle in result.source.planes[0]]
    [240, 35, 80]
    >>> result.source.hypocenter.depth, round(result.source.magnitude, 1), result.flags
    (8000.0, 4.6, {})
    """
    problem = PointProblem(
        start=hypocenter,
        model=model,
        waveforms=waveforms,
        search=search or PointSearch(),
        libraries=libraries,
        tolerance=tolerance,
        threads=threads,
    )
    return problem.solve(progress)
