"""The second moments of a rupture in space and time (McGuire, 2004, eq. 1)."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ruptcore.internal.checks import Floats, positive


@dataclass(frozen=True, eq=False)
class SecondMoments:
    """Variances about the centroid, weighted by moment: of north, east, down (m) and time (s).

    `matrix` is 4 by 4. Sizes are twice the standard deviations.
    """

    matrix: Floats

    @property
    def _sizes(self) -> Floats:
        return 2 * np.sqrt(np.maximum(np.linalg.eigvalsh(self.matrix[:3, :3]), 0))

    @property
    def length(self) -> float:
        return float(self._sizes[2])

    @property
    def width(self) -> float:
        return float(self._sizes[1])

    @property
    def area(self) -> float:
        return math.pi * self.length * self.width

    @property
    def duration(self) -> float:
        return 2 * math.sqrt(max(self.matrix[3, 3], 1e-30))

    @property
    def velocity(self) -> Floats:
        """Of the centroid, as north, east and down in m/s."""
        return 4 * self.matrix[:3, 3] / self.duration**2

    @property
    def speed(self) -> float:
        return float(np.linalg.norm(self.velocity))

    @property
    def directivity(self) -> float:
        """0 for a symmetric rupture, and 1 for one that runs one way."""
        return self.speed * self.duration / max(self.length, 1e-15)

    def stress_drop(self, moment: float, slip: Floats | None = None) -> float | None:
        """In Pa, of the elliptical crack with these variances; None if it has next to no width.

        Its half-axes are 1.118 times the length and the width. `slip` is a unit vector; by default
        it lies along the length. Poisson's ratio is a quarter (Madariaga, 1977).
        """
        if self.width < 0.05 * self.length or not self.length:
            return None
        a, b = math.sqrt(5) / 2 * self.length, math.sqrt(5) / 2 * self.width
        m = max(1 - (b / a) ** 2, 1e-6)
        k, e = scipy.special.ellipk(m), scipy.special.ellipe(m)
        along = 1.0 if slip is None else (np.linalg.eigh(self.matrix[:3, :3])[1][:, 2] @ slip) ** 2
        shape = 3 * e + (along * (1 - m) * (k - e) + (1 - along) * (e - (1 - m) * k)) / m
        return float(positive("moment", moment) * shape / (4 * math.pi * a * b**2))
