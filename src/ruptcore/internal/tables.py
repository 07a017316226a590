"""Bessel tables, and their thin form for many distances.

The wavenumber grid is fine enough for waves that travel for the whole window, but J(k r) oscillates
only as fast as the largest distance makes it. So a slab of the tables lies in the span of a few
prolate sequences, and projecting the integrand on those first shortens the product.
"""

import math
from dataclasses import dataclass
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
_CACHE_LINE = 64  # bytes
_ENTRIES_A_TASK = 50_000  # of one order of the tables


@dataclass(frozen=True, eq=False)
class BesselTables:
    """Weighted Bessel functions for some distances.

    Attributes
    ----------
    whole : ndarray, shape (order, distance, row)
        At every row of the quadrature, and some spare ones.
    basis : ndarray, shape (rank, slab)
        The prolate sequences. There are none if they would save little.
    thin : ndarray, shape (order, distance, slabs * rank)
        The slabs of `whole`, in that basis.
    """

    whole: Floats
    basis: Floats
    thin: Floats


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return an empty array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def _prolate_basis(plan: Plan, distances: Floats) -> Floats:
    """Return the sequences as (rank, slab); none if they would save little."""
    length = kernels().SLAB_LENGTH
    grid = plan.quadrature.grid
    if plan.quadrature.dense < 2 * length:
        return np.empty((0, length))
    band = (grid[length + 1] - grid[length]) * distances.max()  # radians a sample
    rank = math.ceil(length * band / math.pi) + _SPARE[np.dtype(plan.real).itemsize]
    rank += -rank % 8  # BLAS works in such tiles anyway
    if rank * (length + len(distances)) > 0.8 * length * len(distances):
        return np.empty((0, length))
    n = np.arange(length)
    diagonal = ((length - 1) / 2 - n) ** 2 * math.cos(band)
    beside = n[1:] * (length - n[1:]) / 2
    return scipy.linalg.eigh_tridiagonal(diagonal, beside)[1][:, -rank:].T


def bessel_tables(plan: Plan, distances: slice, threads: int) -> BesselTables:
    """Compute the tables for a slice of the plan's distances."""
    r = plan.geometry.distances[distances]
    rows = plan.quadrature.rows
    tables = aligned((4, len(r), rows // 32 * 32 + 48), plan.real)  # an odd stride suits caches
    basis = np.ascontiguousarray(_prolate_basis(plan, r), plan.real)
    rank, length = basis.shape
    slabs = plan.quadrature.dense // length - 1 if rank else 0  # the first is not evenly spaced
    thin = aligned((4, len(r), slabs * rank), plan.real)
    arguments = plan.quadrature.table_arguments()

    def fill(part: slice, _: Stop) -> None:
        kernels().fill_tables(distances=r[part], tables=tables[:, part], **arguments)
        if slabs:
            whole = tables[:, part, length : length * (slabs + 1)].astype(float)
            thin[:, part] = (whole.reshape(-1, length) @ basis.T).reshape(4, -1, slabs * rank)

    parts = slices(len(r), max(1, _ENTRIES_A_TASK // rows))
    run([partial(fill, part) for part in parts], threads)
    return BesselTables(whole=tables, basis=basis, thin=thin)
