"""Least squares without bounds, on the normal equations: gram = A'A and target = A'b."""

import math

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import slices


def mirrored(upper: Floats) -> Floats:
    """Make a matrix with zeros under its diagonal symmetric, in place."""
    for part in slices(len(upper), 512):
        upper[part.stop :, part] = upper[part, part.stop :].T
        upper[part, part] += np.triu(upper[part, part], 1).T
    return upper


def truncated_svd(gram: Floats, target: Floats, cutoff: float) -> Floats:
    """Return the shortest solution, without singular values under `cutoff` times the largest."""
    squares, vectors = np.linalg.eigh(gram)
    kept = squares > cutoff**2 * squares[-1]
    return vectors[:, kept] @ (target @ vectors[:, kept] / squares[kept])


def column_sums(columns: Floats) -> Floats:
    """Return SIRT's divisors for A' = `columns`: the row sums of |A|' |A|."""
    sizes = np.abs(columns)
    return sizes @ sizes.sum(axis=0)


def sirt(gram: Floats, target: Floats, sums: Floats, cutoff: float) -> Floats:
    """Solve by simultaneous iterative reconstruction, with Chebyshev's acceleration.

    It inverts nothing. Each sweep projects all residuals back and divides by `sums`, which keeps
    the eigenvalues under one and the rows' weights as they are. Those over `cutoff` squared
    converge to 1e-4.
    """
    share = np.divide(1, sums, out=np.zeros(len(sums)), where=sums > 0)
    sweep = share[:, None] * gram
    centre = (1 + cutoff**2) / 2  # of the range of eigenvalues that are to converge
    half_range = (1 - cutoff**2) / 2
    x = np.zeros(len(target))
    residual = share * target
    ratio = half_range / centre  # of successive Chebyshev polynomials
    step = residual / centre
    for _ in range(math.ceil(5 / cutoff)):
        x += step
        residual -= sweep @ step
        last_ratio = ratio
        ratio = 1 / (2 * centre / half_range - last_ratio)
        step = ratio * (last_ratio * step + 2 / half_range * residual)
    return x
