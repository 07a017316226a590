"""Small semi-definite programs, by Newton's method on logarithmic barriers.

The unknowns are the six entries of a symmetric 3 by 3 matrix, and should be of order one.
"""

import numpy as np

from ruptcore.internal.checks import Floats

INDEX = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])  # lays the unknowns out as the matrix
_BASIS = (np.arange(6)[:, None, None] == INDEX).astype(float)  # the matrix of each unknown
_CENTRED = 0.05  # Newton's decrement, under which the barrier's weight can move on
_FULL_STEP = 0.25  # the decrement under which a step needs no damping


def _log_determinant(x: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the gradient and Hessian of -log det of the matrix's leading block of this size."""
    each = np.linalg.inv(x[INDEX[:size, :size]]) @ _BASIS[:, :size, :size]
    gradient = -np.einsum("kii->k", each)
    hessian = np.einsum("kij,lji->kl", each, each)
    return gradient, hessian


def _newton(gradient: Floats, hessian: Floats) -> tuple[Floats, float]:
    """Return the damped step, which cannot leave a barrier's domain, and Newton's decrement."""
    try:
        step = -np.linalg.solve(hessian, gradient)
    except np.linalg.LinAlgError:
        return np.zeros_like(gradient), 0.0
    decrement = max(-float(gradient @ step), 0) ** 0.5
    if decrement > _FULL_STEP:
        step /= 1 + decrement
    return step, decrement


def _is_definite(x: Floats) -> bool:
    return bool(np.linalg.eigvalsh(x[INDEX])[0] > 0)


def semidefinite_least_squares(gram: Floats, target: Floats) -> Floats:
    """Find the positive definite x that minimises x' gram x - 2 target' x, to about 1e-9."""
    x = np.linalg.lstsq(gram, target, rcond=1e-13)[0]
    if _is_definite(x):
        return x
    x = np.array([1.0, 0, 1, 0, 0, 1])  # the identity
    for weight in 10.0 ** np.arange(1, 11, 1.5):
        for _ in range(60):
            gradient, hessian = _log_determinant(x, 3)
            gradient = gradient + weight * (gram @ x - target)
            step, decrement = _newton(gradient, hessian + weight * gram)
            if decrement < _CENTRED or not _is_definite(x + step):
                break
            x = x + step
    return x


def extreme(
    gram: Floats, target: Floats, limit: float, start: Floats, cost: Floats | None
) -> Floats:
    """Find an extreme of the positive definite x whose x' gram x - 2 target' x is under `limit`.

    It is the one with the least cost' x; or, with no `cost`, the largest determinant of the leading
    2 by 2 block. `start` must be one of those x.
    """

    def room(x: Floats) -> float:
        return limit - x @ (gram @ x - 2 * target)

    def barriers(x: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and Hessian of -log det(x) - log room(x)."""
        gradient, hessian = _log_determinant(x, 3)
        left = room(x)
        slope = 2 * (gram @ x - target)
        return gradient + slope / left, hessian + 2 * gram / left + np.outer(slope, slope) / left**2

    def aim(x: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and Hessian of what is to be least."""
        if cost is None:
            return _log_determinant(x, 2)
        return cost, np.zeros((6, 6))

    x = start
    for weight in (1.0, 10.0, 100.0, 1e3):
        for _ in range(80):
            gradient, hessian = barriers(x)
            aim_gradient, aim_hessian = aim(x)
            step, decrement = _newton(
                gradient + weight * aim_gradient, hessian + weight * aim_hessian
            )
            moved = x + step
            if decrement < _CENTRED or not _is_definite(moved) or room(moved) <= 0:
                break
            x = moved
    return x
