"""Small semi-definite programs, by Newton's method on logarithmic barriers.

The unknowns are the six entries of a symmetric 3 by 3 matrix, and should be of order one.
"""

import numpy as np

from ruptcore.internal.checks import Floats

INDEX = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])
_BASIS = (np.arange(6)[:, None, None] == INDEX).astype(float)


def _log_determinant(x: Floats, size: int) -> tuple[Floats, Floats]:
    """The gradient and Hessian of minus that of the leading block."""
    each = np.linalg.inv(x[INDEX[:size, :size]]) @ _BASIS[:, :size, :size]
    return -np.einsum("kii->k", each), np.einsum("kij,lji->kl", each, each)


def _newton(gradient: Floats, hessian: Floats) -> tuple[Floats, float]:
    """The damped step, which cannot leave the domain of such functions; and the decrement."""
    try:
        step = -np.linalg.solve(hessian, gradient)
    except np.linalg.LinAlgError:
        return 0 * gradient, 0.0
    size = max(-float(gradient @ step), 0) ** 0.5
    return step / (1 + size * (size > 0.25)), size


def _inside(x: Floats) -> bool:
    return bool(np.linalg.eigvalsh(x[INDEX])[0] > 0)


def semidefinite_least_squares(gram: Floats, target: Floats) -> Floats:
    """The positive definite x that minimises x' gram x - 2 target' x, to about 1e-9."""
    x = np.linalg.lstsq(gram, target, 1e-13)[0]
    if _inside(x):
        return x
    x = np.array([1.0, 0, 1, 0, 0, 1])
    for weight in 10.0 ** np.arange(1, 11, 1.5):
        for _ in range(60):
            slope, bend = _log_determinant(x, 3)
            step, size = _newton(slope + weight * (gram @ x - target), bend + weight * gram)
            if size < 0.05 or not _inside(x + step):
                break
            x = x + step
    return x


def extreme(
    gram: Floats, target: Floats, limit: float, start: Floats, cost: Floats | None
) -> Floats:
    """Where x' gram x - 2 target' x is under `limit`: the least cost' x; or, with no cost, the
    largest determinant of the leading 2 by 2 block. `start` must lie inside.
    """
    x = start
    for weight in (1.0, 10.0, 100.0, 1e3):
        for _ in range(80):
            room, push = limit - x @ (gram @ x - 2 * target), 2 * (gram @ x - target)
            slope, bend = _log_determinant(x, 3)
            own = _log_determinant(x, 2) if cost is None else (cost, np.zeros((6, 6)))
            slope, bend = (
                slope + push / room,
                bend + 2 * gram / room + np.outer(push, push) / room**2,
            )
            step, size = _newton(slope + weight * own[0], bend + weight * own[1])
            moved = x + step
            if size < 0.05 or not _inside(moved) or moved @ (gram @ moved - 2 * target) >= limit:
                break
            x = moved
    return x
