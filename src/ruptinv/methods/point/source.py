"""A point source, and the numbers that describe it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError, SlipRate, moment_magnitude
from ruptcore.internal.checks import positive, vector
from ruptcore.mechanism import decomposition, nodal_planes, scalar_moment
from ruptinv.source.fault import Hypocenter

SHALLOWEST = 10  # m, of a depth that is tried
DEEPEST = 800e3  # m
_DYNE_CM_PER_NM = 1e7
_HALF_DURATION = 1.05e-8  # s, times the cube root of the moment in dyne cm


@dataclass(frozen=True, eq=False)
class PointSource:
    """A moment tensor at a point, with the shape of its moment rate.

    Parameters
    ----------
    hypocenter : Hypocenter
        Where it is.
    tensor : array_like, shape (6,)
        The components (nn, ee, dd, ne, nd, ed) along north, east and down, in N m.
    moment_rate : SlipRate
        The shape of the moment rate, such as ``Triangle(1.0)``.
    delay : float, optional
        When it starts, in s after the origin time.
    """

    hypocenter: Hypocenter
    tensor: ArrayLike
    moment_rate: SlipRate
    delay: float = 0.0

    def __post_init__(self) -> None:
        tensor = vector("tensor", self.tensor)
        object.__setattr__(self, "tensor", tensor)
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
        """The moment magnitude, Mw."""
        return moment_magnitude(self.moment)

    @property
    def planes(self) -> list[tuple[float, float, float]]:
        """Strike, dip and rake in degrees of the nearest double couple, shallower plane first."""
        return nodal_planes(self.tensor)

    @property
    def decomposition(self) -> tuple[float, float, float]:
        """The isotropic, double-couple and CLVD shares. Their sizes add up to one."""
        return decomposition(np.asarray(self.tensor))


def duration_stress_drop(moment: float, duration: float, vs: float) -> float:
    """Return the stress drop of a circular fault that breaks in a given time.

    It is ``7 M0 / (16 r^3)``, with the radius ``r = vs * duration / 2.62`` (Brune, 1970; Dreger,
    1993, 4.1.3). So it goes with the inverse cube of the duration, and triples its relative error.

    Parameters
    ----------
    moment : float
        M0, in N m.
    duration : float
        Of the moment rate, in s.
    vs : float
        The S-wave speed at the source, in m/s.

    Returns
    -------
    float
        In Pa.

    Examples
    --------
    >>> round(duration_stress_drop(1e16, 1.0, 3500) / 1e6, 1)
    1.8
    """
    radius = positive("duration", duration) * positive("vs", vs) / 2.62
    return 7 * positive("moment", moment) / (16 * radius**3)


def usual_duration(moment: float) -> float:
    """Return the duration in s of a moment in N m, as in the Global CMT (Ekstrom et al., 2012)."""
    return 2 * _HALF_DURATION * math.cbrt(_DYNE_CM_PER_NM * moment)


def mechanism_angles(source: PointSource) -> str:
    """Return the first nodal plane as "strike/dip/rake", in whole degrees."""
    strike, dip, rake = source.planes[0]
    return f"{strike:.0f}/{dip:.0f}/{rake:.0f}"
