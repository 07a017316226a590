"""The most probable slip for given rows, and the weights that the evidence chooses with it.

The slip x >= 0 minimises sum (d - G x)^2 / variance + x' P x / deviation^2, for the prior's
precision P. The deviation follows from MacKay's (1992) rule: its square is x' P x over the number
of unknowns that the data resolve. That number counts only the unknowns that are above zero.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from ruptcore.internal.checks import Floats, Indices, InputError
from ruptinv.methods.slip.evidence.noise import first_variances, variances_from
from ruptinv.methods.slip.priors.space_time import SlipPrior
from ruptinv.predict.data_set import Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.solvers.linear import mirrored
from ruptinv.solvers.nnls import nnls
from ruptinv.source.rupture import Rupture
from ruptinv.source.unknowns import Unknowns

_SETTLED = 0.1  # the change in the logarithm of the deviation at which it is left
_MOST_UPDATES = 8  # of the deviation, for one set of variances
_FEWEST_RESOLVED = 10.0
_USUALLY_RESOLVED = 40.0  # for a first guess of the deviation


@dataclass(frozen=True, eq=False)
class Rows:
    """The samples of all blocks in a row, and what 1 m of each unknown adds to them.

    Attributes
    ----------
    data : DataSets
        Whose blocks they are.
    kernel : ndarray, shape (unknown, sample)
    observed : ndarray, shape (sample,)
    """

    data: DataSets
    kernel: Floats
    observed: Floats

    @classmethod
    def of(cls, data: DataSets, unknowns: Unknowns, rupture: Rupture, delays: Delays) -> "Rows":
        """For slip behind that rupture, with those station delays."""
        kernels = [kernel for each in data for kernel in each.kernels(unknowns, rupture, delays)]
        observed = np.concatenate([block.data for _, block in data.blocks()])
        return cls(data, np.concatenate(kernels, axis=1), observed)

    @cached_property
    def spans(self) -> list[slice]:
        """The samples of each block."""
        ends = np.cumsum([0, *(len(block.data) for _, block in self.data.blocks())]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The most probable slip `x`, for some rows, the variances of their samples and a prior."""

    rows: Rows
    variances: Floats
    prior: SlipPrior
    x: Floats
    gram: Floats

    @cached_property
    def predicted(self) -> Floats:
        """The synthetic samples."""
        return self.x @ self.rows.kernel

    @property
    def residual(self) -> Floats:
        """In standard deviations."""
        return (self.rows.observed - self.predicted) / np.sqrt(self.variances)

    @cached_property
    def roughness(self) -> float:
        """The number x' P x, in square metres."""
        return float(self.x @ self.prior.precision @ self.x)

    @property
    def objective(self) -> float:
        """What `x` minimises."""
        return float(self.residual @ self.residual) + self.roughness / self.prior.deviation**2

    @cached_property
    def free(self) -> Indices:
        """The unknowns that are above zero."""
        return np.flatnonzero(self.x > 0)

    @cached_property
    def _free_prior(self) -> Floats:
        return self.prior.precision[np.ix_(self.free, self.free)] / self.prior.deviation**2

    @cached_property
    def factor(self) -> Floats:
        """The lower Cholesky factor of the objective's curvature in the free unknowns."""
        matrix = self.gram[np.ix_(self.free, self.free)] + self._free_prior
        return linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)

    @cached_property
    def influence(self) -> Floats:
        """V as (free unknown, sample): V'V turns samples in standard deviations into their fit."""
        whitened = self.rows.kernel[self.free] / np.sqrt(self.variances)
        if not len(self.free):
            return whitened
        return blas.dtrsm(1.0, self.factor, whitened.T, side=1, lower=1, trans_a=1, overwrite_b=1).T

    @cached_property
    def resolved(self) -> float:
        """How many unknowns the data decide, rather than the prior."""
        if not len(self.free):
            return 0.0
        inverse = np.tril(linalg.lapack.dpotri(self.factor, lower=True)[0])
        of_prior = 2 * np.sum(inverse * self._free_prior)
        return float(len(self.free) - of_prior + np.diag(inverse) @ np.diag(self._free_prior))

    @property
    def complexity(self) -> float:
        """Occam's term: with `objective`, it makes minus twice the logarithm of the evidence."""
        prior_factor = linalg.cholesky(self._free_prior, check_finite=False)
        return 2 * float(np.log(np.diag(self.factor) / np.diag(prior_factor)).sum())

    @property
    def explained(self) -> float:
        """The share of the weighted data's power that the slip explains."""
        power = np.sum(self.rows.observed**2 / self.variances)
        return 1 - float(self.residual @ self.residual / power)

    def left_out(self, span: slice) -> Floats:
        """The slip as it would be without some samples, to first order. It may be negative."""
        x = self.x.copy()
        if len(self.free):
            own = self.influence[:, span]
            unfitted = np.eye(own.shape[1]) - own.T @ own
            pull = own @ np.linalg.solve(unfitted, self.residual[span])
            x[self.free] -= linalg.solve_triangular(self.factor, pull, lower=True, trans="T")
        return x

    def with_prior(self, prior: SlipPrior) -> "Estimate":
        """Solve the same rows again."""
        return _solved(self.rows, self.variances, prior, self.x, self.gram)


def _gram(rows: Rows, variances: Floats) -> Floats:
    whitened = rows.kernel / np.sqrt(variances)
    return mirrored(blas.dsyrk(1.0, whitened.T, trans=True)).T


def _solved(
    rows: Rows, variances: Floats, prior: SlipPrior, start: Floats | None, gram: Floats
) -> Estimate:
    if math.isnan(prior.deviation):
        if start is not None and start.any():
            deviation = math.sqrt(start @ prior.precision @ start / _USUALLY_RESOLVED)
        else:
            power = float(np.diag(gram) @ prior.factors**2)
            if not power:
                raise InputError("no slip on the fault can move any trace: check the window")
            deviation = math.sqrt(np.sum(rows.observed**2 / variances) / power / 10)
        prior = prior.with_deviation(deviation)
    total = prior.precision / prior.deviation**2
    total += gram
    x = nnls(total, rows.kernel @ (rows.observed / variances), start)
    return Estimate(rows, variances, prior, x, gram)


def solved(rows: Rows, variances: Floats, prior: SlipPrior, start: Floats | None) -> Estimate:
    """Solve with these weights. A `start` near the answer saves time."""
    return _solved(rows, variances, prior, start, _gram(rows, variances))


def with_best_deviation(estimate: Estimate) -> Estimate:
    """Solve again until the prior's deviation is the one that the evidence chooses."""
    fewest = min(_FEWEST_RESOLVED, len(estimate.variances) / 10, len(estimate.x) / 10)
    for _ in range(_MOST_UPDATES):
        if not estimate.roughness:
            break
        present = estimate.prior.deviation
        resolved = max(estimate.resolved, 1e-3)
        deviation = math.sqrt(estimate.roughness / resolved)
        # For data that a trial hardly fits, the evidence would choose no slip at all. A search
        # could not go on from there.
        deviation = max(deviation, present * min(math.sqrt(fewest / resolved), 3.0))
        if abs(math.log(deviation / present)) < _SETTLED:
            break
        estimate = estimate.with_prior(estimate.prior.with_deviation(deviation))
    return estimate


def better_variances(estimate: Estimate, by_station: bool) -> Floats:
    """The variances that an estimate's residuals show."""
    leverage = np.einsum("us,us->s", estimate.influence, estimate.influence)
    return variances_from(estimate.rows.data, estimate.predicted, leverage, by_station)


def reweighted(estimate: Estimate, by_station: bool) -> Estimate:
    """Solve again, with the variances and the deviation that this estimate calls for."""
    variances = better_variances(estimate, by_station)
    return with_best_deviation(solved(estimate.rows, variances, estimate.prior, estimate.x))


def first_estimate(
    rows: Rows, prior: SlipPrior, by_station: bool, start: Floats | None = None
) -> Estimate:
    """Solve with guessed variances, and the deviation that suits those."""
    variances = first_variances(rows.data, by_station)
    return with_best_deviation(solved(rows, variances, replace(prior, deviation=np.nan), start))
