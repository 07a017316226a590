"""The error bars of a point source, from fits to stations that are drawn anew."""

from functools import partial

import numpy as np

from ruptcore.internal.checks import Floats, Indices
from ruptcore.internal.parallel import Stop, run
from ruptcore.mechanism import fault_axes, kagan_angle, nodal_planes, scalar_moment
from ruptinv.methods.point.network import Network
from ruptinv.methods.point.result import PointSearch, PointUncertainty
from ruptinv.methods.point.search import Cell, Grid, descended_cell
from ruptinv.solvers.resampling import interval_on_grid, redrawn

FEWEST_STATIONS = 4  # to redraw
# A cell that fits far worse than the best would win no replicate, and is not tried.
_HOPELESS_FACTOR = 2.5
_HOPELESS_MARGIN = 0.02  # of the records' power


def redraws_stations(network: Network) -> bool:
    """Tell whether there are enough stations to redraw. If not, the traces are reweighted."""
    return len(network.stations_with_a_say()) >= FEWEST_STATIONS


def _counts(network: Network, part_sites: Indices, search: PointSearch) -> Floats:
    """Return how often each part of the misfit counts, as (replicate, part).

    What has no say takes no part in the draws, and keeps its tiny weight in every replicate.
    """
    random = np.random.default_rng(int(search.seed))
    counts = np.ones((search.replicates, len(part_sites)))
    if not redraws_stations(network):  # then each part is a trace
        say = np.concatenate(network.traces_with_a_say())
        counts[:, say] = random.exponential(size=(search.replicates, say.sum()))
        return counts
    stations = network.stations_with_a_say()
    draws = redrawn(random, len(stations), search.replicates)
    by_station = dict(zip(stations, draws.T, strict=True))
    sites = network.sites
    for part, site_index in enumerate(part_sites):
        counts[:, part] = by_station.get(sites[site_index].station, 1)
    return counts


def _replicated(cell: Cell, kind: str, counts: Floats, _: Stop) -> tuple[Floats, Floats]:
    """Return each replicate's misfit and tensor in one cell, starting from the cell's best."""
    starts = np.tile(cell.descent.unknowns[cell.best], (len(counts), 1))
    found = descended_cell(cell.misfit, cell.unit, kind, starts, counts)
    return found.descent.values, found.tensors


def _nearest_plane(plane: tuple[float, float, float], tensor: Floats) -> Floats:
    """Return the tensor's plane that is nearest to `plane`, with angles unwrapped around that's."""
    normal = fault_axes(*plane[:2])[2]

    def cosine(other: tuple[float, float, float]) -> float:
        return float(fault_axes(*other[:2])[2] @ normal)

    nearest = max(nodal_planes(tensor), key=lambda other: abs(cosine(other)))
    if cosine(nearest) < 0:  # the same plane, tipped past the vertical
        strike, dip, rake = nearest
        nearest = (strike + 180, 180 - dip, -rake)
    return plane + (np.subtract(nearest, plane) + 180) % 360 - 180


def _intervals(grid: Grid, tensors: Floats, cell_indices: Indices) -> PointUncertainty:
    """Return the 90 % intervals, from each replicate's tensor and the cell that it chose."""
    best_tensor = grid.best_cell.best_tensor
    moment = float(scalar_moment(best_tensor))
    low, high = np.quantile(scalar_moment(tensors), [0.05, 0.95])
    best_depth, best_duration = divmod(grid.best, len(grid.durations))
    depths, durations = np.divmod(cell_indices, len(grid.durations))
    best_plane = nodal_planes(best_tensor)[0]
    planes = [_nearest_plane(best_plane, tensor) for tensor in tensors]
    return PointUncertainty(
        moment_interval=(min(float(low), moment), max(float(high), moment)),
        depth_interval=interval_on_grid(grid.depths, depths, best_depth),
        duration_interval=interval_on_grid(grid.durations, durations, best_duration),
        plane_intervals=np.quantile(planes, [0.05, 0.95], axis=0).T,
        kagan_angle=float(np.quantile(kagan_angle(tensors, best_tensor), 0.9)),
        tensors=tensors,
    )


def bootstrap(network: Network, grid: Grid, search: PointSearch, threads: int) -> PointUncertainty:
    """Fit every replicate in each cell that may win it, and return the spread of the winners."""
    counts = _counts(network, grid.best_cell.misfit.site, search)
    worst = _HOPELESS_FACTOR * grid.best_cell.least_misfit + _HOPELESS_MARGIN
    hopeful = np.flatnonzero([cell.least_misfit <= worst for cell in grid.cells])
    tasks = [partial(_replicated, grid.cells[index], search.kind, counts) for index in hopeful]
    found = run(tasks, threads)
    misfits = np.array([values for values, _ in found])  # cell, replicate
    tensors = np.array([tensors for _, tensors in found])
    winners = misfits.argmin(axis=0)
    return _intervals(grid, tensors[winners, np.arange(len(counts))], hopeful[winners])
