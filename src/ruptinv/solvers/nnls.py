"""Non-negative least squares on the normal equations, with a warm start.

It is the active-set method of Lawson and Hanson, except that a step frees every variable that would
lower the misfit and binds every one that a projected step takes to zero. The misfit still falls at
each step, so it ends; but after tens of solves, not one for each variable.
"""

import numpy as np
from numpy.typing import NDArray

from ruptcore.internal.checks import Floats
from ruptinv.solvers.faces import Faces

_AIM = 1e-11  # the gradient sought, relative to that at zero
_ACCEPT = 1e-7  # and the most that passes, if rounding stops the descent
_SHORTEST_STEP = 1e-3  # of the way to a face's minimum, that is worth projecting


class SolverError(RuntimeError):
    """A solver did not reach its answer."""


def _projected_step(gram: Floats, target: Floats, x: Floats, aim: Floats, safe: float) -> float:
    """Return a part of the way from x to `aim` that lowers the misfit, even when cut off at zero.

    The `safe` part, at which the first variable reaches zero, always does.
    """
    gradient = gram @ x - target
    step = 1.0
    while step > max(safe, _SHORTEST_STEP):
        change = np.maximum(x + step * (aim - x), 0) - x
        if change @ (gradient + gram @ change / 2) < 0:
            return step
        step /= 4
    return safe


def _descend(
    gram: Floats, target: Floats, faces: Faces, x: Floats, free: NDArray[np.bool_]
) -> Floats:
    """Find a minimum on some of the free variables that is non-negative and no worse than x."""
    while True:
        aim = faces.minimum(free)
        negative = aim < 0
        if not negative.any():
            return aim
        steps_to_zero = x[negative] / (x[negative] - aim[negative])
        step = _projected_step(gram, target, x, aim, safe=steps_to_zero.min())
        bound = np.flatnonzero(negative)[steps_to_zero <= step]
        x = np.maximum(x + step * (aim - x), 0)
        x[bound] = 0
        free[bound] = False


def nnls(gram: Floats, target: Floats, start: Floats | None = None) -> Floats:
    """Find the x >= 0 that minimises |A x - b|.

    Parameters
    ----------
    gram : ndarray, shape (unknown, unknown)
        The matrix A'A.
    target : ndarray, shape (unknown,)
        The vector A'b.
    start : ndarray, shape (unknown,), optional
        A guess, such as the solution of a similar problem. It affects only the speed.

    Returns
    -------
    ndarray, shape (unknown,)
        The solution.

    Raises
    ------
    SolverError
        If the optimality conditions do not hold at the end.
    """
    if not (np.isfinite(gram).all() and np.isfinite(target).all()):
        raise SolverError("the least-squares system holds numbers that are not finite")
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1
    gram = np.divide(gram, norms[:, None], order="C")
    gram /= norms
    target = target / norms
    size = np.abs(target).max()
    x = np.zeros(len(target)) if start is None else np.maximum(start, 0) * norms
    misfit = np.inf
    faces = Faces(gram, target, _AIM * size)
    for _ in range(10 * len(target) + 10):
        gradient = gram @ x - target
        violation = np.where(x > 0, np.abs(gradient), -gradient).max()
        before = misfit
        misfit = float(x @ (gradient - target))
        if violation <= _AIM * size or misfit >= before:
            break
        free = (x > 0) | (gradient < -_AIM * size)
        x = _descend(gram, target, faces, x, free)
    if not violation <= _ACCEPT * size:
        raise SolverError(
            "non-negative least squares stopped short of the minimum (relative gradient "
            f"{violation / size:.1e}): the system is too ill-conditioned, so lower any "
            "smoothing or weight that is over 1000, or else raise the smoothing"
        )
    return x / norms
