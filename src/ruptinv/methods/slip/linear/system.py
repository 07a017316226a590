"""The least-squares system for slip: its normal equations, and their regularised solution."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress, single_threaded_blas
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.predict.data_set import DataSet, Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.solvers.linear import mirrored
from ruptinv.solvers.nnls import nnls
from ruptinv.solvers.resampling import shortened_if_wide
from ruptinv.source.rupture import Rupture
from ruptinv.source.unknowns import Unknowns

LARGE = 2000  # unknowns
_MOST_TURNS = 4  # corrections of a target moment for the slip that has turned


def blas_for(unknowns: int, threads: int) -> AbstractContextManager[None]:
    """On small matrices BLAS's own threads gain nothing, and spin while ours are working."""
    return single_threaded_blas() if unknowns < LARGE or threads == 1 else nullcontext()


@dataclass(frozen=True, eq=False)
class Equations:
    """For rows A and data d, the normal equations: `gram` is A'A, `target` A'd and `power` d'd."""

    gram: Floats
    target: Floats
    power: float

    def misfit(self, x: Floats) -> float:
        """The sum of the squared residuals. Rounding limits it to 1e-14 of the data's."""
        return max(self.power - float(x @ (2 * self.target - self.gram @ x)), 1e-14 * self.power)


EquationsBySet = Mapping[str, Equations]  # by the name of each data set, and without its factor


def equations_of(
    data: DataSet,
    unknowns: Unknowns,
    rupture: Rupture,
    delays: Delays,
    progress: Progress | None = None,
) -> Equations:
    """Those of one data set. Only a few blocks' rows exist at a time."""
    size = len(unknowns)
    gram = np.zeros((size, size), order="F")
    target = np.zeros(size)
    kernels = data.kernels(unknowns, rupture, delays)
    for done, (block, whole_kernel) in enumerate(zip(data.blocks, kernels, strict=True), 1):
        kernel, samples = whole_kernel, block.data
        if data.timed:
            kernel, samples = shortened_if_wide(kernel, samples)
        blas.dsyrk(1.0, kernel.T, beta=1.0, c=gram, trans=True, overwrite_c=True)
        target += blas.dgemv(1.0, kernel.T, samples, trans=True)
        if progress:
            progress(done / len(data.blocks))
    return Equations(mirrored(gram).T, target, data.power)


def weighted_sum(data: DataSets, sets: Sequence[DataSet], parts: EquationsBySet) -> Equations:
    """The equations of some of the sets together, each with its factor."""
    squares = [data.factor(each) ** 2 for each in sets]
    own = [parts[each.name] for each in sets]
    if squares == [1.0]:
        return own[0]
    gram = np.zeros_like(own[0].gram)
    for square, part in zip(squares, own, strict=True):
        gram += square * part.gram
    return Equations(
        gram,
        np.dot(squares, [part.target for part in own]),
        float(np.dot(squares, [part.power for part in own])),
    )


@dataclass(frozen=True, eq=False)
class System:
    """Weighted data and constraints. New weights or another scale make a new system.

    The equations of the leading data sets change with the rupture, and with what cross-validation
    leaves out, so they are passed to each method. Those of the others are added here.

    Attributes
    ----------
    data : DataSets
        With their present weights.
    constraints : Constraints
        They hold the unknowns.
    untimed : mapping of str to Equations
        Of each data set that senses only the final slip.
    scale : float
        That of the constraints.
    """

    data: DataSets
    constraints: Constraints
    untimed: EquationsBySet
    scale: float = math.nan

    @classmethod
    def of(cls, data: DataSets, constraints: Constraints, rupture: Rupture) -> "System":
        """With no scale yet. Only the number of the rupture's windows matters."""
        unknowns = constraints.unknowns
        untimed = {each.name: equations_of(each, unknowns, rupture, {}) for each in data.untimed}
        return cls(data, constraints, untimed)

    @property
    def unknowns(self) -> Unknowns:
        """What is solved for."""
        return self.constraints.unknowns

    def scaled_to(self, equations: Equations) -> "System":
        """With the scale that suits those equations."""
        return replace(self, scale=self.constraints.scale(np.diag(equations.gram)))

    def equations(
        self, rupture: Rupture, delays: Delays, progress: Progress | None = None
    ) -> EquationsBySet:
        """Of every data set, for slip behind that rupture."""
        timed = {
            each.name: equations_of(each, self.unknowns, rupture, delays, progress)
            for each in self.data.timed
        }
        return {**timed, **self.untimed}

    def leading(self, parts: EquationsBySet) -> Equations:
        """The weighted equations of the leading data sets."""
        return weighted_sum(self.data, self.data.leading, parts)

    def whole(self, parts: EquationsBySet) -> Equations:
        """The weighted equations of all data sets."""
        return weighted_sum(self.data, self.data.sets, parts)

    @cached_property
    def _others(self) -> Equations | None:
        """The weighted equations of the data sets that do not lead."""
        if not (self.data.timed and self.untimed):
            return None
        return weighted_sum(self.data, self.data.untimed, self.untimed)

    def regularised(
        self, leading: Equations, smoothing: float, share: float = 1.0
    ) -> tuple[Floats, Floats]:
        """The matrix and the right-hand side, with the other data sets and the constraints added.

        `share` is the part of the leading sets' power that `leading` holds. What is added is
        reduced to match.
        """
        total, pull = self.constraints.added_to(
            leading.gram, leading.target, share * self.scale, smoothing
        )
        if self._others:
            total += share * self._others.gram
            pull += share * self._others.target
        return total, pull

    def objective(self, leading: Equations, x: Floats, smoothing: float) -> float:
        """What `solve` minimises: all misfits, and the constraints' penalty."""
        others = self._others.misfit(x) if self._others else 0.0
        return leading.misfit(x) + others + self.scale * self.constraints.penalty(x, smoothing)

    def solve(
        self, leading: Equations, smoothing: float, start: Floats | None = None, share: float = 1.0
    ) -> Floats:
        """The non-negative unknowns that minimise the objective. A near `start` saves time."""
        total, pull = self.regularised(leading, smoothing, share)
        x = nnls(total, pull, start)
        for _ in range(_MOST_TURNS):
            change = self.constraints.turning(x, share * self.scale)
            if change is None:
                break
            x = nnls(total, pull + change, x)
        return x
