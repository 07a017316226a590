"""Carry out a plan: cut it into blocks, and run the kernels on threads."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruptcore.internal import medium
from ruptcore.internal.checks import Complexes, Indices
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Progress, run, slices
from ruptcore.internal.plan import LEAVING, TABLE_BYTES, Plan
from ruptcore.internal.tables import aligned, bessel_tables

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


def _depth_groups(plan: Plan) -> Iterator[tuple[Indices, Any, Any]]:
    """Sources on one side of the receiver, sorted outwards, with their stack and the other."""
    geometry = plan.geometry
    height = geometry.depths - geometry.receiver_depth
    outwards = np.argsort(np.abs(height), kind="stable")

    def side(rows: Indices, upward: bool) -> Any:
        depths = geometry.depths[rows]
        return kernels().Side(
            *medium.side(geometry.model, geometry.receiver_depth, depths, upward),
            LEAVING.get(plan.leaving or "", 0) * (-1 if upward else 1),
        )

    for upward in (False, True):
        rows = outwards[(height[outwards] < 0) == upward]
        for group in slices(len(rows), _DEPTHS) if len(rows) else ():
            yield rows[group], side(rows[group], upward), side(rows[:0], not upward)


def integrate(
    plan: Plan, threads: int, progress: Progress | None = None, costs: Counter[str] | None = None
) -> Complexes:
    """The spectra of the ten functions, as (depth, distance, function, frequency).

    `costs` gains the seconds spent on tables, sweeps and products, and the products' operations.
    """
    geometry, quadrature = plan.geometry, plan.quadrature
    shape = (len(geometry.depths), len(geometry.distances), 10, len(plan.s))
    spectra = aligned(shape, np.result_type(plan.real, np.complex64))
    parts = spectra.view(plan.real)
    materials, wavenumbers = medium.materials(geometry.model, plan.s), quadrature.wavenumbers()
    transform, workspace = kernels().transform_block, _Workspace()

    blocks = []
    for rows, side, opposite in _depth_groups(plan):
        width = min(max(_SPECTRA // len(rows) // 8 * 8, 8), 16, max(len(plan.s) // 64 * 4, 4))
        for start in range(0, len(plan.s), width):
            band = slice(start, start + width)
            ranges = quadrature.ranges(plan.smooth_from[band].max())
            blocks.append((rows, side, opposite, band, ranges))
    blocks.sort(key=lambda block: -block[3].start)  # the costliest first, so threads end together
    done = np.cumsum([0] + [len(rows) * np.diff(ranges).sum() for rows, *_, ranges in blocks])

    def report(distances: slice, finished: int) -> None:
        if progress:
            share = (distances.stop - distances.start) * done[finished] / done[-1]
            progress(float(distances.start + share) / shape[1])

    fitting = max(1, TABLE_BYTES // plan.table_bytes_per_distance)
    for distances in slices(shape[1], min(fitting, _DISTANCES)):
        began = time.perf_counter()
        tables = bessel_tables(plan, distances, threads)
        spent: dict[str, Any] = {"tables": time.perf_counter() - began}
        tasks = [
            partial(
                transform,
                *(side, opposite, materials[band], wavenumbers, ranges, *tables),
                *(plan.cutoff, rows),
                parts[:, distances, :, 2 * band.start : 2 * band.stop],
                workspace,
            )
            for rows, side, opposite, band, ranges in blocks
        ]
        totals = np.sum(run(tasks, threads, partial(report, distances)), axis=0)
        del tasks, tables
        if costs is not None:
            costs.update(
                spent | dict(zip(("operations", "sweeps", "products"), totals, strict=True))
            )
    return spectra
