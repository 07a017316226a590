"""Four jobs that stand for what the engine is used for."""

from dataclasses import dataclass

import numpy as np
from support.measures import relative_error
from support.models import CRUST, TENSOR, gaussian_rate

import ruptcore
from ruptcore import LayeredModel

# Southern California, after Dreger (1993).
SOCAL = LayeredModel(
    [0, 5.5e3, 16e3, 35e3], [5500, 6300, 6700, 7800], [3180, 3640, 3870, 4500],
    [2400, 2670, 2800, 3000], qp=600, qs=300,
)  # fmt: skip
_VS = np.array([1000, 1950, 2480, 2770, 3100, 3310, 3550, 3610, 3620, 3850, 4620])
BASIN = LayeredModel(
    top=[0, 100, 500, 1e3, 3e3, 5e3, 7e3, 9e3, 13e3, 18e3, 25e3],
    vp=[1730, 3380, 4290, 4800, 5370, 5740, 6150, 6250, 6270, 6670, 8000],
    vs=_VS,
    density=[1500, 1550, 1850, 2050, 2260, 2450, 2580, 2620, 2630, 2770, 3280],
    qp=_VS / 5,
    qs=_VS / 10,
)


@dataclass(frozen=True)
class Workload:
    model: LayeredModel
    depths: np.ndarray
    distances: np.ndarray
    dt: float
    npts: int

    def greens(self, threads=1, **options):
        return ruptcore.greens_functions(**vars(self), threads=threads, **options)

    def seismograms(self, greens):
        return greens.displacement(TENSOR, 70.0, gaussian_rate(2.5 * self.dt, self.dt))

    def run(self, **options):
        """From the model to time series."""
        return self.seismograms(self.greens(**options))

    def errors(self, *tolerances):
        """At the worst depth and distance, against the tightest tolerance."""
        exact = self.run(tolerance=1e-7, threads=None)
        return [
            float(relative_error(self.run(tolerance=t, threads=None), exact, axis=(2, 3)).max())
            for t in tolerances
        ]


WORKLOADS = {
    "landers": Workload(CRUST, np.arange(600, 18e3, 1e3), np.arange(1e3, 201e3, 1e3), 0.25, 512),
    "socal": Workload(SOCAL, np.array([11e3]), np.arange(30e3, 400e3, 5e3), 0.1, 2048),
    "basin": Workload(BASIN, np.arange(250, 20e3, 2e3), np.arange(500, 60e3, 1e3), 0.1, 512),
    "single": Workload(SOCAL, np.array([11e3]), np.array([100e3]), 0.1, 1024),
}
