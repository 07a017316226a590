"""The one bootstrap: a solution is found again for many plausible changes of what it rests on.

Each replicate draws three things.

- Errors of the data. Those that state their errors get noise as large as their residuals show.
  The others have their stations redrawn with replacement. To first order, counting a station twice
  adds the pull of its residual once more. That residual is the one it would have if it were left
  out, since a fit hides the rest.
- Errors of the velocity model.
- Roughness that the regularisation would suppress, as strong as that which the data resolve.

All three change only the right-hand side, so the replicates share one matrix.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse, special

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.bootstrap import SIGMAS, Bootstrap
from ruptinv.methods.slip.errors.layers import LayerErrors
from ruptinv.predict.blocks import Block
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.data_sets import DataSets
from ruptinv.solvers.nearby import nearby_solutions
from ruptinv.solvers.resampling import redrawn, shortened_if_wide

View = Callable[[Block, Floats], Floats]  # from a block's samples to what a method compares
_SLACK = 0.05  # It bounds the left-out residual of a station that alone decides something.


def as_samples(block: Block, samples: Floats) -> Floats:
    """The view of a method that compares the samples themselves."""
    return samples


def as_rough_as(prior_residuals: Floats) -> Callable[[float], float]:
    """The variance of each row of a prior, if the solution's roughness lies in what is resolved."""
    roughness = float(prior_residuals @ prior_residuals)
    return lambda resolved: roughness / resolved


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalProblem:
    """A least-squares problem with lower bounds, linearised at its solution.

    Attributes
    ----------
    total : ndarray, shape (unknown, unknown)
        The regularised A'A. Solving destroys it.
    above_floor : ndarray, shape (unknown,)
        The solution less its bounds.
    gradient : ndarray, shape (unknown,)
        Of half the objective there.
    rows : iterable of (ndarray, ndarray)
        Each block's weighted kernel (unknown, sample) and residual.
    prior : array, shape (row, unknown)
        The rows whose right-hand side is uncertain.
    prior_variance : callable
        The variance of each of those, given how many unknowns the data resolve.
    further_pulls : ndarray, shape (replicate, unknown), or float
        Another change of the right-hand side.
    """

    total: Floats
    above_floor: Floats
    gradient: Floats
    rows: Iterable[tuple[Floats, Floats]]
    prior: sparse.csr_array | Floats
    prior_variance: Callable[[float], float]
    further_pulls: Floats | float = 0.0


class FreeInverse:
    """The inverse Cholesky factor of a matrix's part for the unknowns that are off their bounds.

    Attributes
    ----------
    stiffness : float
        A typical small eigenvalue of that part, as `nearby_solutions` wants it.
    """

    def __init__(self, total: Floats, above_floor: Floats) -> None:
        self._free = np.flatnonzero(above_floor > 0)
        matrix = total[np.ix_(self._free, self._free)]
        diagonal = np.diag(matrix).copy()
        matrix.flat[:: len(matrix) + 1] *= 1 + 1e-10
        factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        self._inverse = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        variances = np.einsum("ij,ij->j", self._inverse, self._inverse)
        self.stiffness = float(np.clip(3 * len(diagonal) / (variances @ diagonal), 1e-7, 1))

    def influence(self, kernel: Floats) -> Floats:
        """V as (sample, free unknown), where V V' is the hat matrix of that kernel's samples."""
        return linalg.blas.dtrmm(
            1.0, self._inverse, kernel[self._free].T, side=1, lower=1, trans_a=1
        )


def _left_out(influence: Floats, residual: Floats) -> Floats:
    """The residual (I - V V')^-1 r that samples would have if they were left out."""
    samples, free = influence.shape
    influence = influence * np.sqrt(1 - _SLACK)
    if samples <= free:
        return np.linalg.solve(np.eye(samples) - influence @ influence.T, residual)
    inner = np.linalg.solve(np.eye(free) - influence.T @ influence, residual @ influence)
    return residual + influence @ inner


def _extra_counts(data: DataSet, random: np.random.Generator, replicates: int) -> Floats:
    """How many more times than once each unit counts, as (replicate, unit)."""
    # The scatter of few stations is itself uncertain: Student's t in place of the Gaussian.
    wider = special.stdtrit(max(data.independent_units - 1, 2), 0.95) / SIGMAS
    return wider * (redrawn(random, data.units, replicates) - 1)


class Draws:
    """The random part of every replicate.

    Parameters
    ----------
    data : DataSets
        With the weights and the variances of the solution.
    errors : LayerErrors
        For the same data.
    prior_rows : int
        How many rows the prior has.
    settings : Bootstrap
        The number of replicates, and the seed.
    view : callable, optional
        What the method compares of each block's samples.

    Attributes
    ----------
    rigidities : ndarray, shape (replicate,)
        The factor by which each replicate's layers change the moment of a given slip.
    """

    def __init__(
        self,
        data: DataSets,
        errors: LayerErrors,
        prior_rows: int,
        settings: Bootstrap,
        view: View = as_samples,
    ) -> None:
        self._data = data
        self._view = view
        self._replicates = size = settings.replicates
        pairs = zip(data.blocks(), errors.synthetics, strict=True)
        self._layer_changes = [
            data.factor(each) * view(block, changes) for (each, block), changes in pairs
        ]
        # A seed must keep giving the same error bars, so the order of the draws is fixed.
        random = np.random.default_rng(settings.seed)
        self._extra = {
            each.name: _extra_counts(each, random, size) for each in data if not each.states_errors
        }
        if self._extra:
            self._layers = random.standard_normal((size, len(errors.moment)))
            self._roughness = random.standard_normal((size, prior_rows))
            self._noise = self._draw_noise(np.random.default_rng([settings.seed, 1]))
        else:
            self._roughness = random.standard_normal((size, prior_rows))
            self._noise = self._draw_noise(random)
            self._layers = random.standard_normal((size, len(errors.moment)))
        self.rigidities = errors.rigidities(self._layers)

    def _draw_noise(self, random: np.random.Generator) -> dict[Block, Floats]:
        """Weighted noise (replicate, sample), for each block of the sets that state errors."""
        noise = {}
        for each, block in self._data.blocks():
            if each.states_errors:
                unit = random.standard_normal((self._replicates, len(block.data)))
                noise[block] = self._data.noise(each) * self._view(block, unit)
        return noise

    def misfits(self, synthetics: Sequence[Floats]) -> Floats:
        """In each replicate, the leading sets' misfit to synthetics, less what all of those share.

        `synthetics` are those of every block, without the sets' factors.
        """
        data = self._data
        misfits = np.zeros(self._replicates)
        blocks = zip(data.blocks(), synthetics, self._layer_changes, strict=True)
        for (each, block), synthetic, layer_changes in blocks:
            if each not in data.leading:
                continue
            residual = data.factor(each) * (block.data - synthetic)
            misfits += residual @ residual + 2 * self._layers @ (layer_changes @ residual)
            if each.states_errors:
                misfits += 2 * self._noise[block] @ residual
            else:
                misfits += self._extra[each.name][:, block.unit] * (residual @ residual)
        return misfits

    def solutions(self, problem: LocalProblem) -> tuple[Floats, bool]:
        """The replicates of the solution less its bounds, and whether they converged."""
        data = self._data
        unknowns = len(problem.above_floor)
        inverse = FreeInverse(problem.total, problem.above_floor)
        pulls = np.zeros((self._replicates, unknowns))
        layer_pulls = np.zeros((self._layers.shape[1], unknowns))
        resolved = 0.0
        blocks = zip(data.blocks(), problem.rows, self._layer_changes, strict=True)
        for (each, block), (kernel, residual), layer_changes in blocks:
            if each.states_errors:
                influence = inverse.influence(kernel)
                pulls += self._noise[block] @ kernel.T
            else:
                kernel, residual, layer_changes = shortened_if_wide(kernel, residual, layer_changes)
                influence = inverse.influence(kernel)
                extra = self._extra[each.name][:, block.unit]
                pulls += np.outer(extra, kernel @ _left_out(influence, residual))
            layer_pulls += layer_changes @ kernel.T
            if each in data.leading:
                resolved += float(np.sum(influence**2))
        stiffness = inverse.stiffness
        del inverse  # Its memory is needed for another.
        pulls += self._layers @ layer_pulls + problem.further_pulls
        prior_std = np.sqrt(problem.prior_variance(max(resolved, 1)))
        pulls += prior_std * (self._roughness @ problem.prior)
        return nearby_solutions(
            problem.total, problem.above_floor, problem.gradient, pulls, stiffness
        )
