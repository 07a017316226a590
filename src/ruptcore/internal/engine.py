"""Carry out a plan: cut it into blocks, and run the kernels on threads."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruptcore.internal import medium
from ruptcore.internal.checks import Complexes, Indices
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Progress, Stop, run, slices
from ruptcore.internal.plan import LEAVING, TABLE_BYTES, Plan
from ruptcore.internal.tables import BesselTables, aligned, bessel_tables

_DEPTHS = 24  # at most, in one sweep
_DISTANCES = 2048  # at most, in one product
_SPECTRA = 128  # depths times frequencies in a block: enough rows for BLAS, few enough for cache


class _Workspace(threading.local):
    """Memory that each thread keeps from block to block, since fresh pages are slow."""

    buffer = np.empty(0, np.uint8)

    def __call__(self, size: int) -> NDArray[np.uint8]:
        if len(self.buffer) < size:
            self.buffer = np.empty(size, np.uint8)
        return self.buffer


@dataclass(frozen=True, eq=False)
class _Sources:
    """Some depths on one side of the receiver, with the kernels' `Side` for both sides."""

    rows: Indices
    side: Any
    opposite: Any


@dataclass(frozen=True, eq=False)
class _Block:
    """One task: some sources, a band of frequencies, and the ranges of table rows that it needs."""

    sources: _Sources
    band: slice
    ranges: Indices

    @property
    def samples(self) -> int:
        """The wavenumbers times the depths, as a measure of the work."""
        return len(self.sources.rows) * np.diff(self.ranges).sum()


def _depth_groups(plan: Plan) -> Iterator[_Sources]:
    """Group the sources by their side of the receiver, sorted outwards from it."""
    geometry = plan.geometry
    height = geometry.depths - geometry.receiver_depth
    outwards = np.argsort(np.abs(height), kind="stable")
    leaving = LEAVING[plan.leaving] if plan.leaving else 0

    def side(rows: Indices, upward: bool) -> Any:
        stack = medium.side(geometry.model, geometry.receiver_depth, geometry.depths[rows], upward)
        return kernels().Side(*stack, only=-leaving if upward else leaving)

    for upward in (False, True):
        rows = outwards[(height[outwards] < 0) == upward]
        if not len(rows):
            continue
        for group in slices(len(rows), _DEPTHS):
            yield _Sources(rows[group], side(rows[group], upward), side(rows[:0], not upward))


def _blocks(plan: Plan) -> list[_Block]:
    """Cut the depths and frequencies into blocks: the costliest first, so threads end together."""
    frequencies = len(plan.s)
    blocks = []
    for sources in _depth_groups(plan):
        fits_cache = max(_SPECTRA // len(sources.rows) // 8 * 8, 8)
        leaves_enough_blocks = max(frequencies // 64 * 4, 4)
        width = min(fits_cache, leaves_enough_blocks, 16)
        for start in range(0, frequencies, width):
            band = slice(start, start + width)
            ranges = plan.quadrature.ranges(plan.smooth_from[band].max())
            blocks.append(_Block(sources, band, ranges))
    return sorted(blocks, key=lambda block: -block.band.start)


def integrate(
    plan: Plan, threads: int, progress: Progress | None = None, costs: Counter[str] | None = None
) -> Complexes:
    """Compute the spectra of the ten functions, as (depth, distance, function, frequency).

    `costs` gains the seconds spent on tables, sweeps and products, and the products' operations.
    """
    geometry = plan.geometry
    distance_count = len(geometry.distances)
    shape = (len(geometry.depths), distance_count, 10, len(plan.s))
    spectra = aligned(shape, np.result_type(plan.real, np.complex64))
    real_parts = spectra.view(plan.real)
    materials = medium.materials(geometry.model, plan.s)
    wavenumbers = plan.quadrature.wavenumbers()
    transform_block = kernels().transform_block
    workspace = _Workspace()
    blocks = _blocks(plan)
    work_done = np.cumsum([0] + [block.samples for block in blocks])

    def transform(block: _Block, distances: slice, tables: BesselTables, stop: Stop) -> Any:
        band = block.band
        return transform_block(
            side=block.sources.side,
            opposite=block.sources.opposite,
            materials=materials[band],
            wavenumbers=wavenumbers,
            ranges=block.ranges,
            tables=tables.whole,
            basis=tables.basis,
            thin_tables=tables.thin,
            cutoff=plan.cutoff,
            rows=block.sources.rows,
            spectra=real_parts[:, distances, :, 2 * band.start : 2 * band.stop],
            workspace=workspace,
            stop=stop,
        )

    def report(distances: slice, finished: int) -> None:
        if progress:
            share = (distances.stop - distances.start) * work_done[finished] / work_done[-1]
            progress(float(distances.start + share) / distance_count)

    fitting = max(1, TABLE_BYTES // plan.table_bytes_per_distance)
    for distances in slices(distance_count, min(fitting, _DISTANCES)):
        began = time.perf_counter()
        tables = bessel_tables(plan, distances, threads)
        spent: dict[str, Any] = {"tables": time.perf_counter() - began}
        tasks = [partial(transform, block, distances, tables) for block in blocks]
        totals = np.sum(run(tasks, threads, partial(report, distances)), axis=0)
        del tasks, tables  # before the next tables are made
        if costs is not None:
            spent.update(zip(("operations", "sweeps", "products"), totals, strict=True))
            costs.update(spent)
    return spectra
