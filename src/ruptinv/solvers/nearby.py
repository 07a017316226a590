"""Many non-negative least-squares problems that share one matrix and lie near one solution.

The alternating direction method of multipliers needs one inverse for all of them, and then only
matrix products. Its answers are good to a few per cent of their scatter: enough for error bars.
"""

import numpy as np
from scipy.linalg import lapack

from ruptcore.internal.checks import Floats
from ruptinv.solvers.linear import mirrored

_RELAXATION = 1.7  # over one, it speeds the iteration up
_TOLERANCE = 3e-3  # of the size of the changes from the common solution
_MOST_STEPS = 1000


def _inverse(gram: Floats, norms: Floats, ridge: float) -> Floats:
    """Invert the scaled matrix plus a ridge, to single precision. It overwrites `gram`."""
    gram /= norms
    gram /= norms[:, None]
    gram.flat[:: len(gram) + 1] += ridge
    factor, failed = lapack.dpotrf(gram.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    inverse = lapack.dpotri(factor, overwrite_c=True)[0].astype(np.float32)
    return mirrored(inverse)


def nearby_solutions(
    gram: Floats, x: Floats, gradient: Floats, pulls: Floats, stiffness: float
) -> tuple[Floats, bool]:
    """Return the solutions when each row of `pulls` is added to A'b, and whether they converged.

    `x` is the solution without them, and `gradient` is A'A x - A'b. `stiffness` is a typical small
    eigenvalue of `gram` scaled to a unit diagonal; it affects only the speed. `gram` is destroyed.
    """
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1
    inverse = _inverse(gram, norms, stiffness)
    # `change` is from x, in units that give the matrix a unit diagonal.
    floor = (-x * norms).astype(np.float32)
    force = ((pulls - gradient) / norms / stiffness).astype(np.float32)
    change = np.zeros_like(force)
    dual = change - (gradient / norms / stiffness).astype(np.float32)
    inverse *= stiffness
    rounding = 1e-6 * np.linalg.norm(floor) * np.sqrt(len(pulls))
    for _ in range(_MOST_STEPS):
        unbounded = (force + change - dual) @ inverse
        moved = _RELAXATION * unbounded + (1 - _RELAXATION) * change + dual
        before = change
        change = np.maximum(moved, floor)
        dual = moved - change
        error = max(np.linalg.norm(unbounded - change), np.linalg.norm(change - before))
        converged = bool(error <= _TOLERANCE * np.linalg.norm(change) + rounding)
        if converged:
            break
    return np.maximum(x + change / norms, 0), converged
