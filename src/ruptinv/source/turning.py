"""Slip whose direction changes with time, as the two components of an SRF give it."""

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from ruptcore import InputError, Sampled
from ruptcore.internal.checks import Floats, vector

_MOST_AREA = 0.01  # that rounding may leave to the rate across the rake


@dataclass(frozen=True, eq=False, init=False)
class Turning(Sampled):
    """A sampled slip rate along the final rake, with a second one across it.

    Parameters
    ----------
    values : array_like, shape (samples,)
        The rate along the final rake over the size of the final slip, in 1/s. Its area is one.
    dt : float
        The sampling interval, in s.
    across : array_like, shape (samples,)
        Likewise, at 90 degrees more than that rake. Its area is zero.
    """

    across: Floats

    def __init__(self, values: ArrayLike, dt: float, across: ArrayLike) -> None:
        super().__init__(values, dt)
        object.__setattr__(self, "across", vector("the rate across the rake", across))
        if len(self.across) != len(self.values) or abs(self.across.sum() * dt) > _MOST_AREA:
            raise InputError("the rate across the rake must be as long as the other, of area zero")

    @cached_property
    def sum_of_both(self) -> Sampled:
        """Both rates added. Unlike the one across, this has the unit area of a slip rate."""
        return Sampled(self.values + self.across, self.dt)
