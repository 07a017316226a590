"""The minimum of a quadratic when some variables are held at zero, for a series of such sets."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruptcore.internal.checks import Floats
from ruptcore.internal.kernels import kernels

_RIDGES = (1e-13, 1e-11)  # on a unit diagonal: rounding-sized, and enough for a singular system
_WORTH_IT = 150  # variables, under which a new factor costs no more than a border


class Faces:
    """One Cholesky factor serves every set near its own, through the Schur complement of the rest.

    `gram` has a unit diagonal. A gradient over `error` calls for a new factor.
    """

    def __init__(self, gram: Floats, target: Floats, error: float) -> None:
        self._gram, self._target, self._error = gram, target, error
        self._base = np.zeros(len(target), bool)

    def minimum(self, free: NDArray[np.bool_]) -> Floats:
        size = np.count_nonzero(self._base)
        if size > _WORTH_IT and 0 < np.count_nonzero(free != self._base) < size / 3:
            with suppress(np.linalg.LinAlgError):
                x = self._bordered(free)
                if np.abs((self._gram @ x - self._target)[free]).max() <= self._error:
                    return x
        return self._factored(free)

    def _factored(self, free: NDArray[np.bool_]) -> Floats:
        index, x = np.flatnonzero(free), np.zeros(len(free))
        self._base = np.zeros(len(free), bool)
        self._factor = np.empty((len(index), len(index)))
        for ridge in _RIDGES if len(index) else ():
            if kernels().factor_block(self._gram, index, ridge, self._factor):
                self._base, self._columns = free.copy(), dict[int, Floats]()
                self._half = self._solved(self._target[index])
                x[index] = self._solved(self._half, transposed=True)
                break
        return x

    def _solved(self, sides: ArrayLike, transposed: bool = False) -> Floats:
        solution = np.array(sides, float)
        kernels().solve_factor(self._factor, np.atleast_2d(solution), transposed)
        return solution

    def _bordered(self, free: NDArray[np.bool_]) -> Floats:
        """A freed variable adds its column. One that is held adds a multiplier."""
        base, changed = np.flatnonzero(self._base), np.flatnonzero(free != self._base)
        if new := [i for i in changed.tolist() if i not in self._columns]:
            sides = [self._gram[i, base] if free[i] else base == i for i in new]
            self._columns.update(zip(new, self._solved(sides), strict=True))
        border, added = np.array([self._columns[i] for i in changed.tolist()]), free[changed]
        corner = self._gram[np.ix_(changed, changed)] * np.outer(added, added) - border @ border.T
        extra = np.linalg.solve(corner, self._target[changed] * added - border @ self._half)
        x = np.zeros(len(free))
        x[base] = self._solved(self._half - extra @ border, transposed=True)
        x[changed] = np.where(added, extra, 0)
        return x
