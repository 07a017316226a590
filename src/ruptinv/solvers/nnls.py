"""Non-negative least squares on the normal equations, with a warm start.

It is the active-set method of Lawson and Hanson, except that a step frees every variable that would
lower the misfit and binds every one that a projected step takes to zero. The misfit still falls at
each step, so it ends; but after tens of solves, not one for each variable.
"""

import numpy as np
from numpy.typing import NDArray

from ruptcore.internal.checks import Floats
from ruptinv.solvers.faces import Faces

_AIM, _ACCEPT = 1e-11, 1e-7  # the gradient, relative to that at zero


class SolverError(RuntimeError):
    """A solver did not reach its answer."""


def _descend(
    gram: Floats, target: Floats, faces: Faces, x: Floats, free: NDArray[np.bool_]
) -> Floats:
    """The minimum on a subset of the free variables that is non-negative and no worse than x."""
    while (negative := (aim := faces.minimum(free)) < 0).any():
        ratios = x[negative] / (x[negative] - aim[negative])
        gradient, step = gram @ x - target, 1.0
        while step > max(ratios.min(), 1e-3):
            change = np.maximum(x + step * (aim - x), 0) - x
            if change @ (gradient + gram @ change / 2) < 0:
                break
            step /= 4
        else:
            step = ratios.min()
        bound = np.flatnonzero(negative)[ratios <= step]
        x = np.maximum(x + step * (aim - x), 0)
        x[bound] = 0
        free[bound] = False
    return aim


def nnls(gram: Floats, target: Floats, start: Floats | None = None) -> Floats:
    """The x >= 0 that minimises |A x - b|, given gram = A'A and target = A'b.

    Raises:
        SolverError: if the optimality conditions do not hold at the end.
    """
    if not (np.isfinite(gram).all() and np.isfinite(target).all()):
        raise SolverError("the least-squares system holds numbers that are not finite")
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1
    gram, target = np.divide(gram, norms[:, None], order="C"), target / norms
    gram /= norms
    size = np.abs(target).max()
    x = np.zeros(len(target)) if start is None else np.maximum(start, 0) * norms
    misfit, faces = np.inf, Faces(gram, target, _AIM * size)
    for _ in range(10 * len(target) + 10):
        gradient = gram @ x - target
        violation = np.where(x > 0, np.abs(gradient), -gradient).max()
        before, misfit = misfit, float(x @ (gradient - target))
        if violation <= _AIM * size or misfit >= before:
            break
        x = _descend(gram, target, faces, x, (x > 0) | (gradient < -_AIM * size))
    if not violation <= _ACCEPT * size:
        raise SolverError(
            "non-negative least squares stopped short of the minimum (relative gradient "
            f"{violation / size:.1e}): the system is too ill-conditioned, so lower any "
            "smoothing or weight that is over 1000, or else raise the smoothing"
        )
    return x / norms
