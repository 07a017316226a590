"""Bessel tables, and their thin form for many distances.

The wavenumber grid is fine enough for waves that travel for the whole window, but J(k r) oscillates
only as fast as the largest distance makes it. So a slab of the tables lies in the span of a few
prolate sequences, and projecting the integrand on those first shortens the product.
"""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import DTypeLike, NDArray

from ruptcore.internal.checks import Floats
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop, run, slices
from ruptcore.internal.plan import Plan

_SPARE = {4: 16, 8: 28}  # sequences past the time-bandwidth product, by bytes of a number


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _prolate_basis(plan: Plan, distances: Floats) -> Floats:
    """The sequences as (rank, slab); none if they would save little."""
    length, grid = kernels().SLAB_LENGTH, plan.quadrature.grid
    if plan.quadrature.dense < 2 * length:
        return np.empty((0, length))
    band = (grid[length + 1] - grid[length]) * distances.max()  # radians a sample
    rank = math.ceil(length * band / math.pi) + _SPARE[np.dtype(plan.real).itemsize]
    rank += -rank % 8  # BLAS works in such tiles anyway
    if rank * (length + len(distances)) > 0.8 * length * len(distances):
        return np.empty((0, length))
    n = np.arange(length)
    diagonal, beside = ((length - 1) / 2 - n) ** 2 * math.cos(band), n[1:] * (length - n[1:]) / 2
    return scipy.linalg.eigh_tridiagonal(diagonal, beside)[1][:, -rank:].T


def bessel_tables(plan: Plan, distances: slice, threads: int) -> tuple[Floats, Floats, Floats]:
    """Weighted Bessel functions (order, distance, row), a basis, and the thin tables in it."""
    r, rows = plan.geometry.distances[distances], plan.quadrature.rows
    tables = aligned((4, len(r), rows // 32 * 32 + 48), plan.real)  # an odd stride suits caches
    basis = np.ascontiguousarray(_prolate_basis(plan, r), plan.real)
    rank, length = basis.shape
    slabs = plan.quadrature.dense // length - 1 if rank else 0  # the first is not evenly spaced
    thin = aligned((4, len(r), slabs * rank), plan.real)
    arguments = plan.quadrature.table_arguments()

    def fill(part: slice, _: Stop) -> None:
        kernels().fill_tables(r[part], *arguments, tables[:, part])
        if slabs:
            whole = tables[:, part, length : length * (slabs + 1)].astype(float)
            thin[:, part] = (whole.reshape(-1, length) @ basis.T).reshape(4, -1, slabs * rank)

    run([partial(fill, part) for part in slices(len(r), max(1, 50_000 // rows))], threads)
    return tables, basis, thin
