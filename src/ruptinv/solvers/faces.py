"""The minimum of a quadratic when some variables are held at zero, for a series of such sets."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruptcore.internal.checks import Floats
from ruptcore.internal.kernels import kernels

_RIDGES = (1e-13, 1e-11)  # on a unit diagonal: rounding-sized, and enough for a singular system
_WORTH_IT = 150  # variables, under which a new factor costs no more than a border


class Faces:
    """The minima of x' gram x - 2 target' x, each with its own set of variables free.

    One Cholesky factor serves every set near its own, through the Schur complement of the rest.
    `gram` has a unit diagonal. A gradient over `error` calls for a new factor.
    """

    def __init__(self, gram: Floats, target: Floats, error: float) -> None:
        self._gram = gram
        self._target = target
        self._error = error
        self._base = np.zeros(len(target), bool)  # the variables that the factor holds
        self._factor = np.empty((0, 0))
        self._half_solved = np.empty(0)  # their target, after the first triangular solve
        self._columns: dict[int, Floats] = {}  # likewise the border of each changed variable

    def minimum(self, free: NDArray[np.bool_]) -> Floats:
        """Return the minimum at which all but the `free` variables are zero."""
        size = np.count_nonzero(self._base)
        if size > _WORTH_IT and 0 < np.count_nonzero(free != self._base) < size / 3:
            with suppress(np.linalg.LinAlgError):
                x = self._bordered(free)
                gradient = self._gram @ x - self._target
                if np.abs(gradient[free]).max() <= self._error:
                    return x
        return self._factored(free)

    def _factored(self, free: NDArray[np.bool_]) -> Floats:
        """Solve with a new factor. If none can be made, the answer is zero."""
        index = np.flatnonzero(free)
        x = np.zeros(len(free))
        self._base = np.zeros(len(free), bool)
        self._factor = np.empty((len(index), len(index)))
        if not len(index):
            return x
        for ridge in _RIDGES:
            if kernels().factor_block(self._gram, index, ridge, self._factor):
                self._base = free.copy()
                self._columns = {}
                self._half_solved = self._solved(self._target[index])
                x[index] = self._solved(self._half_solved, transposed=True)
                break
        return x

    def _solved(self, sides: ArrayLike, transposed: bool = False) -> Floats:
        """Solve with the triangular factor, for one right-hand side or for rows of them."""
        solution = np.array(sides, float)
        kernels().solve_factor(self._factor, np.atleast_2d(solution), transposed)
        return solution

    def _bordered(self, free: NDArray[np.bool_]) -> Floats:
        """Solve with the old factor: a freed variable adds its column, a held one a multiplier."""
        base = np.flatnonzero(self._base)
        changed = np.flatnonzero(free != self._base)
        if new := [i for i in changed.tolist() if i not in self._columns]:
            sides = [self._gram[i, base] if free[i] else base == i for i in new]
            self._columns.update(zip(new, self._solved(sides), strict=True))
        border = np.array([self._columns[i] for i in changed.tolist()])
        freed = free[changed]
        corner = self._gram[np.ix_(changed, changed)] * np.outer(freed, freed)
        complement = corner - border @ border.T
        remainder = self._target[changed] * freed - border @ self._half_solved
        extra = np.linalg.solve(complement, remainder)
        x = np.zeros(len(free))
        x[base] = self._solved(self._half_solved - extra @ border, transposed=True)
        x[changed] = np.where(freed, extra, 0)
        return x
