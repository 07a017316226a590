"""Time shifts: tabulated on a coarse grid, and found between its points by interpolation."""

import math

import numpy as np

from ruptcore.internal.checks import Floats, Indices

_PER_PERIOD, _PARTS, _REACH = 10, 32, 2  # the last is the stencil's, to either side
_NODES = np.arange(-_REACH, _REACH + 1)
_OFFSETS = np.array(sorted(np.linspace(-0.75, 0.75, 3 * _PARTS // 2 + 1), key=abs))
_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_DERIVATIVES = [np.polynomial.polynomial.polyder(_COEFFICIENTS, order) for order in range(3)]


def _weights(offsets: Floats, order: int = 0) -> Floats:
    """Lagrange's, for a derivative of some order, on a new last axis."""
    powers = np.vander(offsets.ravel(), len(_NODES) - order, increasing=True)
    return (powers @ _DERIVATIVES[order]).reshape(*offsets.shape, -1)


class Shifts:
    """`grid` reaches a little past `most` seconds. A pick is a fractional index into it."""

    def __init__(self, most: float, period: float) -> None:
        self._steps = math.ceil(_PER_PERIOD * most / period)
        self._step, self._middle = most / (self._steps or 1), self._steps + _REACH * bool(most)
        self.grid = self.seconds(np.arange(2 * self._middle + 1))
        self._fine = _weights(_OFFSETS).T

    def seconds(self, picks: Floats) -> Floats:
        return (picks - self._middle) * self._step

    def free(self, picks: Floats) -> Floats:
        """Which are not at the bound."""
        return np.abs(picks - self._middle) < self._steps

    def least(self, values: Floats) -> tuple[Floats, Floats]:
        """The minimum over the last axis, and its pick."""
        if not self._steps:
            return values[..., 0], np.zeros(values.shape[:-1])
        nearest = _REACH + values[..., _REACH:-_REACH].argmin(axis=-1)[..., None]
        fine = np.take_along_axis(values, nearest + _NODES, -1) @ self._fine
        fine[np.abs(nearest + _OFFSETS - self._middle) > self._steps] = np.inf
        return fine.min(axis=-1), nearest[..., 0] + _OFFSETS[fine.argmin(axis=-1)]

    def stencil(self, picks: Floats, order: int = 0) -> tuple[Indices, Floats]:
        """Indices and weights, on a new last axis, for a derivative with respect to the pick."""
        if not self._steps:
            return np.zeros((*picks.shape, 1), int), np.full((*picks.shape, 1), float(not order))
        nearest = np.rint(picks).astype(int)
        return nearest[..., None] + _NODES, _weights(picks - nearest, order)
