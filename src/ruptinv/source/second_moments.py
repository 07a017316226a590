"""The second moments of a rupture in space and time (McGuire, 2004, eq. 1)."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ruptcore.internal.checks import Floats, positive

_NARROWEST = 0.05  # the least width, over the length, that gives a stress drop


@dataclass(frozen=True, eq=False)
class SecondMoments:
    """The variances of a rupture about its centroid, weighted by moment (McGuire, 2004).

    Its sizes are twice the standard deviations.

    Attributes
    ----------
    matrix : ndarray, shape (4, 4)
        The covariances of north, east and down in m, and of time in s.
    """

    matrix: Floats

    @property
    def _sizes(self) -> Floats:
        return 2 * np.sqrt(np.maximum(np.linalg.eigvalsh(self.matrix[:3, :3]), 0))

    @property
    def length(self) -> float:
        """The size along the longest axis, in m."""
        return float(self._sizes[2])

    @property
    def width(self) -> float:
        """The size along the middle axis, in m."""
        return float(self._sizes[1])

    @property
    def area(self) -> float:
        """Pi times the length and the width, in square metres."""
        return math.pi * self.length * self.width

    @property
    def duration(self) -> float:
        """Twice the standard deviation in time, in s."""
        return 2 * math.sqrt(max(self.matrix[3, 3], 1e-30))

    @property
    def velocity(self) -> Floats:
        """The velocity of the centroid, as north, east and down in m/s."""
        return 4 * self.matrix[:3, 3] / self.duration**2

    @property
    def speed(self) -> float:
        """The speed of the centroid, in m/s."""
        return float(np.linalg.norm(self.velocity))

    @property
    def directivity(self) -> float:
        """Speed times duration over length: 0 if symmetric, and 1 if the rupture runs one way."""
        return self.speed * self.duration / max(self.length, 1e-15)

    def stress_drop(self, moment: float, slip: Floats | None = None) -> float | None:
        """Compute the stress drop of the elliptical crack that has these variances.

        It is M0 C / (4 pi a b^2), with half-axes a and b of 1.118 times the length and the width.
        C depends on the shape and the direction of slip, for a Poisson's ratio of a quarter
        (Madariaga, 1977).

        Parameters
        ----------
        moment : float
            The seismic moment M0, in N m.
        slip : ndarray, shape (3,), optional
            The direction of slip as a unit vector (north, east, down); by default the length's.

        Returns
        -------
        float or None
            The stress drop in Pa; None if the width is under a twentieth of the length.
        """
        if self.width < _NARROWEST * self.length or not self.length:
            return None
        a = math.sqrt(5) / 2 * self.length
        b = math.sqrt(5) / 2 * self.width
        m = max(1 - (b / a) ** 2, 1e-6)  # the parameter of the elliptic integrals
        k = scipy.special.ellipk(m)
        e = scipy.special.ellipe(m)
        lengthwise = 1.0
        if slip is not None:
            long_axis = np.linalg.eigh(self.matrix[:3, :3])[1][:, 2]
            lengthwise = (long_axis @ slip) ** 2
        along = lengthwise * (1 - m) * (k - e)
        across = (1 - lengthwise) * (e - (1 - m) * k)
        shape = 3 * e + (along + across) / m
        return float(positive("moment", moment) * shape / (4 * math.pi * a * b**2))
