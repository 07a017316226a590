"""The least-squares system for slip: its normal equations, and their regularised solution."""

import copy
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import blas

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import single_threaded_blas
from ruptinv.data.site import Site
from ruptinv.methods.slip.priors.regularisation import Constraints, Regularisation
from ruptinv.predict.geodetic import Statics
from ruptinv.predict.records import Delays, Observations
from ruptinv.solvers.linear import mirrored
from ruptinv.solvers.nnls import nnls
from ruptinv.solvers.resampling import Blocks, shortened_if_wide
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns

LARGE = 2000  # unknowns
UNBALANCED = "the weights of the data sets did not settle: set them by hand"


def blas_for(unknowns: int, threads: int) -> AbstractContextManager[None]:
    """On small matrices BLAS's own threads gain nothing, and spin while ours are working."""
    return single_threaded_blas() if unknowns < LARGE or threads == 1 else nullcontext()


class Regularised:
    """Unknowns and constraints, for data with a weighted sum of squares of `power`."""

    power: float
    independent_samples: float
    threads: int

    def __init__(self, unknowns: Unknowns, settings: Regularisation, scale: float = 0.0) -> None:
        self.unknowns, self.settings = unknowns, settings
        self.constraints, self.scale = Constraints(unknowns, settings), scale

    def slack(self, unexplained: float) -> float:
        """The gain in cross-validation that counts for nothing, in percentage points.

        Errors that all stations share, as of the fault or the layers, look like signal there.
        """
        return 0.1

    def under(self, settings: Regularisation) -> Self:
        other = copy.copy(self)
        other.settings, other.constraints = settings, Constraints(self.unknowns, settings)
        return other

    def told(self, truth: SlipModel) -> Self:
        """With the offsets and the moment that were given taken from `truth` instead."""
        settings, fault = self.settings, self.unknowns.fault
        if isinstance(settings.surface_slip, Iterable):
            cells = list(self.constraints.surface)
            tops = np.array(
                [(p := fault.cells.patches[cell]).at(p.length / 2, 0) for cell in cells]
            )
            offsets = zip(*fault.cells.frame.locate(*tops[:, :2].T), truth.slip[cells], strict=True)
            settings = replace(settings, surface_slip=list(offsets))
        return self.under(replace(settings, moment=settings.moment and truth.moment))

    def penalty(self, x: Floats, smoothing: float) -> float:
        """What `regularised` adds to the misfit."""
        return self.scale * self.constraints.penalty(x, smoothing)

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
        return max(self.power - float(x @ (2 * target - gram @ x)), 1e-14 * self.power)


class System(Regularised):
    """Records, and any geodetic rows beside them. The first normal equations set the scale."""

    def __init__(
        self,
        observations: Observations,
        unknowns: Unknowns,
        settings: Regularisation,
        scale: float = 0.0,
        statics: Statics | None = None,
    ) -> None:
        super().__init__(unknowns, settings, scale)
        self.observations, self.statics = observations, statics or None
        self.power, self.threads = observations.power, observations.threads
        self.independent_samples = observations.independent_samples + (
            statics.count if statics else 0
        )

    @cached_property
    def geodetic(self) -> tuple[Floats, Floats]:
        """The normal equations of the geodetic rows."""
        return self.statics.equations(self.unknowns) if self.statics else (np.zeros(()),) * 2

    def regularised(
        self, gram: Floats, target: Floats, smoothing: float, share: float = 1.0
    ) -> tuple[Floats, Floats]:
        total, pull = super().regularised(gram, target, smoothing, share)
        if self.statics:
            total += share * self.geodetic[0]
        return total, pull + share * self.geodetic[1]

    def penalty(self, x: Floats, smoothing: float) -> float:
        own = super().penalty(x, smoothing)
        return own + (self.statics.misfit(self.unknowns, x) if self.statics else 0)

    def balance(self, gram: Floats, target: Floats, smoothing: float, x: Floats) -> bool:
        """Weight records and geodetic data by their residuals, and say whether that settled."""
        for _ in range(30) if self.statics else ():
            assert self.statics
            x = self.solve(gram, target, smoothing, x)
            total, before = self.regularised(gram, target, smoothing)[0], self.statics.variance
            change, _ = self.statics.balance(self.unknowns, total, x)
            self.statics.variance = (
                self.misfit(gram, target, x) / self.observations.independent_samples
            )
            del self.geodetic
            self.scale = self.constraints.scale(gram + self.geodetic[0])
            if max(change, abs(np.log(self.statics.variance / before)) / 2) < 0.02:
                return True
        return not self.statics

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
