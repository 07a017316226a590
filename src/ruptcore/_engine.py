"""Carry out a plan: cut it into blocks, build Bessel tables, and run the kernels on threads."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruptcore import _medium
from ruptcore._checks import Complexes, Indices
from ruptcore._kernels import kernels
from ruptcore._parallel import Progress, Stop, run
from ruptcore._plan import TABLE_BYTES, Plan

_DEPTHS = 24  # at most, in one sweep
_DISTANCES = 2048  # at most, in one product
_SPECTRA = 128  # depths times frequencies in a block: enough rows for BLAS, few enough for cache


def _slices(size: int, longest: int) -> list[slice]:
    """Nearly equal slices that cover range(size)."""
    step = math.ceil(size / math.ceil(size / longest))
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def _depth_groups(plan: Plan) -> Iterator[tuple[Indices, Any, Any]]:
    """Sources on one side of the receiver, sorted outwards, with their stack and the other."""
    geometry = plan.geometry
    height = geometry.depths - geometry.receiver_depth
    outwards = np.argsort(np.abs(height), kind="stable")

    def side(rows: Indices, upward: bool) -> Any:
        depths = geometry.depths[rows]
        return kernels().Side(
            *_medium.side(geometry.model, geometry.receiver_depth, depths, upward)
        )

    for upward in (False, True):
        rows = outwards[(height[outwards] < 0) == upward]
        for group in _slices(len(rows), _DEPTHS) if len(rows) else ():
            yield rows[group], side(rows[group], upward), side(rows[:0], not upward)


def _tables(plan: Plan, distances: slice, threads: int) -> NDArray[Any]:
    """The weighted Bessel functions as (order, distance, table row)."""
    r, rows = plan.geometry.distances[distances], plan.quadrature.rows
    tables = np.empty((4, len(r), rows // 32 * 32 + 48), plan.real)  # an odd stride suits caches
    arguments = plan.quadrature.table_arguments()

    def fill(part: slice, _: Stop) -> None:
        kernels().fill_tables(r[part], *arguments, tables[:, part])

    run([partial(fill, part) for part in _slices(len(r), max(1, 50_000 // rows))], threads)
    return tables


def integrate(plan: Plan, threads: int, progress: Progress | None = None) -> Complexes:
    """The spectra of the ten functions, as (depth, distance, function, frequency)."""
    geometry, quadrature = plan.geometry, plan.quadrature
    shape = (len(geometry.depths), len(geometry.distances), 10, len(plan.s))
    spectra = np.empty(shape, np.result_type(plan.real, np.complex64))
    parts = spectra.view(plan.real)
    materials, wavenumbers = _medium.materials(geometry.model, plan.s), quadrature.wavenumbers()
    transform = kernels().transform_block

    blocks = []
    for rows, side, opposite in _depth_groups(plan):
        width = min(max(_SPECTRA // len(rows) // 8 * 8, 8), 32, max(len(plan.s) // 64 * 4, 4))
        for start in range(0, len(plan.s), width):
            band = slice(start, start + width)
            blocks.append(
                (rows, side, opposite, band, quadrature.ranges(plan.smooth_from[band].max()))
            )
    blocks.sort(key=lambda block: -block[3].start)  # the costliest first, so threads end together
    done = np.cumsum([0] + [len(rows) * np.diff(ranges).sum() for rows, *_, ranges in blocks])

    def report(distances: slice, finished: int) -> None:
        if progress:
            share = (distances.stop - distances.start) * done[finished] / done[-1]
            progress(float(distances.start + share) / shape[1])

    fitting = max(1, TABLE_BYTES // plan.table_bytes_per_distance)
    for distances in _slices(shape[1], min(fitting, _DISTANCES)):
        tables = _tables(plan, distances, threads)
        tasks = [
            partial(
                transform,
                *(side, opposite, materials[band], wavenumbers, ranges, tables, plan.cutoff, rows),
                parts[:, distances, :, 2 * band.start : 2 * band.stop],
            )
            for rows, side, opposite, band, ranges in blocks
        ]
        run(tasks, threads, partial(report, distances))
        del tasks, tables
    return spectra
