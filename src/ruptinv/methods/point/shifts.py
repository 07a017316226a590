"""Time shifts: tabulated on a coarse grid, and found between its points by interpolation."""

import math

import numpy as np

from ruptcore.internal.checks import Floats, Indices

_STEPS_PER_PERIOD = 10  # of the coarse grid, in the shortest period
_SUBDIVISIONS = 32  # of one of its steps
_REACH = 2  # steps of the interpolating polynomial, to either side
_NODES = np.arange(-_REACH, _REACH + 1)
# Where a minimum is sought, in steps from the best point of the grid. The nearest wins a tie.
_OFFSETS = np.array(sorted(np.linspace(-0.75, 0.75, 3 * _SUBDIVISIONS // 2 + 1), key=abs))
_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_DERIVATIVES = [np.polynomial.polynomial.polyder(_COEFFICIENTS, order) for order in range(3)]


def _lagrange_weights(offsets: Floats, order: int = 0) -> Floats:
    """Return the nodes' weights for a derivative of some order, on a new last axis."""
    powers = np.vander(offsets.ravel(), len(_NODES) - order, increasing=True)
    return (powers @ _DERIVATIVES[order]).reshape(*offsets.shape, -1)


class Shifts:
    """The time shifts that a site's synthetics may take. A pick is a fractional index into `grid`.

    Parameters
    ----------
    max_shift : float
        The bound to either side, in s.
    period : float
        The shortest period of the records, in s.

    Attributes
    ----------
    grid : ndarray, shape (shift,)
        In s. It reaches a little past the bound, for the interpolation.
    """

    def __init__(self, max_shift: float, period: float) -> None:
        self._steps = math.ceil(_STEPS_PER_PERIOD * max_shift / period)  # to the bound
        self._step = max_shift / max(self._steps, 1)
        self._middle = self._steps + _REACH if max_shift else 0
        self._to_offsets = _lagrange_weights(_OFFSETS).T
        self.grid = self.seconds(np.arange(2 * self._middle + 1))

    def seconds(self, picks: Floats) -> Floats:
        """Convert picks to shifts in s."""
        return (picks - self._middle) * self._step

    def free(self, picks: Floats) -> Floats:
        """Tell which picks are not at the bound."""
        return np.abs(picks - self._middle) < self._steps

    def least(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the minimum of values given on the grid (their last axis), and its pick."""
        if not self._steps:
            return values[..., 0], np.zeros(values.shape[:-1])
        nearest = _REACH + values[..., _REACH:-_REACH].argmin(axis=-1)[..., None]
        fine = np.take_along_axis(values, nearest + _NODES, -1) @ self._to_offsets
        past_bound = np.abs(nearest + _OFFSETS - self._middle) > self._steps
        fine[past_bound] = np.inf
        return fine.min(axis=-1), nearest[..., 0] + _OFFSETS[fine.argmin(axis=-1)]

    def stencil(self, picks: Floats, order: int = 0) -> tuple[Indices, Floats]:
        """Return indices into the grid and weights that interpolate at picks, on a new last axis.

        An `order` above zero gives that derivative with respect to the pick.
        """
        if not self._steps:
            shape = (*picks.shape, 1)
            weight = 1.0 if order == 0 else 0.0
            return np.zeros(shape, int), np.full(shape, weight)
        nearest = np.rint(picks).astype(int)
        return nearest[..., None] + _NODES, _lagrange_weights(picks - nearest, order)
