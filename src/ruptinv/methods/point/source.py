"""A point source, and the numbers that describe it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError, SlipRate, moment_magnitude
from ruptcore.internal.checks import positive, vector
from ruptcore.mechanism import decomposition, nodal_planes, scalar_moment
from ruptinv.source.fault import Hypocenter


@dataclass(frozen=True, eq=False)
class PointSource:
    """`tensor` is (nn, ee, dd, ne, nd, ed) in N m. It starts `delay` s after the origin time."""

    hypocenter: Hypocenter
    tensor: ArrayLike
    moment_rate: SlipRate
    delay: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "tensor", tensor := vector("tensor", self.tensor))
        if len(tensor) != 6 or not tensor.any():
            raise InputError("the tensor must be six numbers in N m, and not all zero")
        if not isinstance(self.moment_rate, SlipRate):
            raise InputError("moment_rate must be a slip-rate function, such as Triangle(1.0)")
        positive("delay", self.delay, or_zero=True)

    @property
    def moment(self) -> float:
        """The tensor's norm over the root of two, in N m."""
        return float(scalar_moment(self.tensor))

    @property
    def magnitude(self) -> float:
        return moment_magnitude(self.moment)

    @property
    def planes(self) -> list[tuple[float, float, float]]:
        """Strike, dip and rake of the nearest double couple's planes, the shallower first."""
        return nodal_planes(self.tensor)

    @property
    def decomposition(self) -> tuple[float, float, float]:
        """The isotropic, double-couple and CLVD shares. Their sizes add up to one."""
        return decomposition(np.asarray(self.tensor))


def duration_stress_drop(moment: float, duration: float, vs: float) -> float:
    """In Pa, of a circular fault whose radius is vs times the duration over 2.62.

    It goes with the inverse cube of the duration (Brune, 1970; Dreger, 1993, 4.1.3).
    """
    radius = positive("duration", duration) * positive("vs", vs) / 2.62
    return 7 * positive("moment", moment) / (16 * radius**3)


def usual_duration(moment: float) -> float:
    """In s, as the Global CMT project takes it (Ekstrom et al., 2012)."""
    return 2 * 1.05e-8 * math.cbrt(1e7 * moment)


def mechanism_angles(source: PointSource) -> str:
    return "{:.0f}/{:.0f}/{:.0f}".format(*source.planes[0])
