"""The least-squares system for slip: its normal equations, and their regularised solution."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from scipy.linalg import blas

from ruptcore._checks import Floats
from ruptcore._parallel import single_threaded_blas
from ruptinv.fault.rupture import Rupture
from ruptinv.finite.observations import Delays, Observations
from ruptinv.finite.regularisation import Constraints, Regularisation
from ruptinv.finite.site import Site
from ruptinv.finite.unknowns import Unknowns
from ruptinv.solvers.linear import mirrored
from ruptinv.solvers.nnls import nnls
from ruptinv.solvers.resampling import Blocks, shortened_if_wide

LARGE = 2000  # unknowns


def blas_for(unknowns: int, threads: int) -> AbstractContextManager[None]:
    """On small matrices BLAS's own threads gain nothing, and spin while ours are working."""
    return single_threaded_blas() if unknowns < LARGE or threads == 1 else nullcontext()


class System:
    """Records, unknowns and constraints. The first normal equations set the constraints' scale."""

    def __init__(
        self,
        observations: Observations,
        unknowns: Unknowns,
        settings: Regularisation,
        scale: float = 0.0,
    ) -> None:
        self.observations, self.unknowns, self.settings = observations, unknowns, settings
        self.constraints, self.scale = Constraints(unknowns, settings), scale

    def rows(self, rupture: Rupture, delays: Delays) -> Iterator[tuple[Site, Floats]]:
        return self.observations.rows(rupture, self.unknowns.rakes, delays)

    def normal_equations(
        self, rupture: Rupture, delays: Delays, progress: Callable[[float], None] | None = None
    ) -> tuple[Floats, Floats]:
        """A'A and A'd. Only one station's rows a thread exist at a time."""
        size, sites = len(self.unknowns), len(self.observations.sites)
        gram, target = np.zeros((size, size), order="F"), np.zeros(size)
        for done, (site, rows) in enumerate(self.rows(rupture, delays), 1):
            kernel, data = shortened_if_wide(rows, site.data)
            blas.dsyrk(1.0, kernel.T, beta=1.0, c=gram, trans=True, overwrite_c=True)
            target += blas.dgemv(1.0, kernel.T, data, trans=True)
            if progress:
                progress(done / sites)
        self.scale = self.scale or self.constraints.scale(gram)
        return mirrored(gram).T, target

    def blocks(self, rupture: Rupture, delays: Delays) -> Blocks:
        """The rows of every station, kept so that some can be left out."""
        numbers = self.observations.stations
        rows = self.rows(rupture, delays)
        return Blocks(len(numbers), ((numbers[s.station], kernel, s.data) for s, kernel in rows))

    def regularised(
        self, gram: Floats, target: Floats, smoothing: float, share: float = 1.0
    ) -> tuple[Floats, Floats]:
        """With the constraints added. `share` is that of the data's power in the equations."""
        return self.constraints.added_to(gram, target, share * self.scale, smoothing)

    def solve(
        self,
        gram: Floats,
        target: Floats,
        smoothing: float,
        start: Floats | None = None,
        share: float = 1.0,
    ) -> Floats:
        total, pull = self.regularised(gram, target, smoothing, share)
        x = nnls(total, pull, start)
        for _ in range(4):
            if (change := self.constraints.turning(x, share * self.scale)) is None:
                break
            x = nnls(total, pull + change, x)
        return x

    def misfit(self, gram: Floats, target: Floats, x: Floats) -> float:
        """The weighted sum of squared residuals. Rounding limits it to 1e-14 of the data's."""
        power = self.observations.power
        return max(power - float(x @ (2 * target - gram @ x)), 1e-14 * power)
