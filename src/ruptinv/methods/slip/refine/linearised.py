"""Synthetics as sums of subfaults whose histories can change, and their exact derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from ruptcore.internal.checks import Complexes, Floats, require_memory
from ruptcore.internal.parallel import Progress, Stop, run
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.errors.layers import layer_errors
from ruptinv.methods.slip.errors.replicates import Draws, LocalProblem
from ruptinv.predict.blocks import Block, Response
from ruptinv.predict.data_set import DataSet, Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.frequencies import Frequencies
from ruptinv.predict.synthesis import UnitSlip
from ruptinv.source.slip_model import SlipModel

_SETTLED_WEIGHTS = 0.1  # the relative change at which they are not estimated again
LEAST_MISFIT = 1e-6  # as a share of the data's power, so that exact data get a finite weight


def _synthetic(sensed: Complexes, history: Complexes) -> Complexes:
    return np.einsum("crpf,rpf->cf", sensed, history)


def _by_unknown(sensed: Complexes, derivatives: Complexes) -> Complexes:
    """As (channel, kind, subfault, frequency)."""
    by_rake = (sensed[:, rake, None] * derivatives[:, rake] for rake in range(sensed.shape[1]))
    return reduce(np.add, by_rake)


class Linearised(ABC):
    """It minimises the misfit + |prior (x - start)|^2 + |constraints x - values|^2, for x >= floor.

    The unknowns x are of one or more kinds, each with one value a subfault. Within a subfault the
    front keeps its direction and speed, as in Cotton and Campillo (1995, section 4.1).

    Parameters
    ----------
    data : DataSets
        What is fitted.
    source : SlipModel
        The start.
    delays : mapping of Station to float
        They are held.
    unit : UnitSlip
        The rakes along which slip is wanted, with the timing of the start.
    threads : int
        How many may be used.

    Attributes
    ----------
    earliest : ndarray, shape (subfault,)
        When each subfault starts to break, in s. No shift may take that before the origin time.
    """

    start: Floats
    floor: Floats
    prior: Floats
    constraints: Floats
    constraint_values: Floats

    def __init__(
        self, data: DataSets, source: SlipModel, delays: Delays, unit: UnitSlip, threads: int
    ) -> None:
        self.data = data
        self.initial = source
        self.delays = delays
        self._threads = threads
        subfaults = len(source.fault)
        # Each block's spectra are kept, and its derivatives exist three times over.
        block_bytes = sum(
            16 * len(block.frequencies.s) * len(block.split(block.data)) + 72 * len(block.data)
            for _, block in data.blocks()
        )
        total_bytes = subfaults * len(unit.rakes) * (block_bytes + 500.0 * subfaults)
        require_memory(total_bytes, "the derivatives", "use larger subfaults")
        first_slips = [each.first_slip(unit) for each in data]
        known = [times for times in first_slips if times is not None]
        self.earliest = np.min(known, axis=0) if known else source.rupture_time
        self._sensed = [
            sensed for each in data for sensed in each.delayed_responses(unit, delays, self._kept)
        ]
        self._observed = [self.view(block, block.data) for _, block in data.blocks()]

    def _kept(self, response: Response) -> Complexes:
        """What the history multiplies, as (channel, rake, subfault, frequency)."""
        return response.sensed()

    @abstractmethod
    def _history(self, x: Floats, frequencies: Frequencies) -> Complexes:
        """The spectra that the unknowns give, as (rake, subfault, frequency)."""

    @abstractmethod
    def _derivatives(self, x: Floats, frequencies: Frequencies) -> Complexes:
        """Those of `_history`, as (kind, rake, subfault, frequency)."""

    @abstractmethod
    def step(self, x: Floats) -> Floats:
        """The change of the unknowns that the linearised problem asks for."""

    @abstractmethod
    def source(self, x: Floats) -> SlipModel:
        """The source that the unknowns describe."""

    def view(self, block: Block, samples: Floats) -> Floats:
        """What is compared of a block's samples (..., sample)."""
        return samples

    def reconsidered(self, x: Floats) -> "Linearised | None":
        """The problem with whatever it had to guess taken from that solution; None if it holds."""
        return None

    def reweighted(self, x: Floats, sets: Sequence[DataSet]) -> tuple[DataSets, bool]:
        """The data with those sets weighted by their residuals at x, and if little has changed."""
        if not sets:
            return self.data, True
        jacobian = self.jacobian(x)
        residuals = self.residuals(x)
        covariance = np.linalg.inv(self._normal_matrix(self.stacked(x)[0]))
        variances = {}
        for each in sets:
            kernel = self.data.factor(each) * self.of_set(each, jacobian)
            resolved = float(np.sum(kernel * (covariance @ kernel)))
            misfit = float(np.sum(self.of_set(each, residuals) ** 2))
            if not each.states_errors:
                misfit = max(misfit, LEAST_MISFIT * each.power)
            variances[each.name] = each.variance_from(misfit, resolved)
        data = self.data.with_variances(variances)
        ratios = [data.variance(each) / self.data.variance(each) for each in sets]
        return data, bool(np.abs(np.log(ratios)).max() / 2 < _SETTLED_WEIGHTS)

    def _normal_matrix(self, columns: Floats) -> Floats:
        """That of the matrix which `stacked` gives, with a ridge to hold what nothing else does."""
        total = columns @ columns.T
        # A firm constraint must not make the ridge any stronger.
        usual = total.diagonal() - np.sum(self.constraints**2, axis=0)
        total.flat[:: len(total) + 1] += 1e-9 * usual.mean()
        return total

    def _each_block(
        self,
        factors: Callable[[Frequencies], Complexes],
        combine: Callable[[Complexes, Complexes], Complexes],
    ) -> list[Floats]:
        """Each block's weighted samples, for its spectra combined with those factors."""
        distinct = {block.frequencies for _, block in self.data.blocks()}
        shared = {frequencies: factors(frequencies) for frequencies in distinct}

        def task(data: DataSet, block: Block, sensed: Complexes, _: Stop) -> Floats:
            samples = block.samples(combine(sensed, shared[block.frequencies]))
            return self.data.factor(data) * self.view(block, samples)

        pairs = zip(self.data.blocks(), self._sensed, strict=True)
        tasks = [partial(task, data, block, sensed) for (data, block), sensed in pairs]
        return run(tasks, self._threads)

    def observed(self) -> list[Floats]:
        """The weighted data, with one array a block."""
        pairs = zip(self.data.blocks(), self._observed, strict=True)
        return [self.data.factor(data) * samples for (data, _), samples in pairs]

    def residuals(self, x: Floats) -> list[Floats]:
        """The weighted data less their synthetics, with one array a block."""
        synthetics = self._each_block(partial(self._history, x), _synthetic)
        return [data - own[0] for data, own in zip(self.observed(), synthetics, strict=True)]

    def jacobian(self, x: Floats) -> list[Floats]:
        """The derivatives of each block's weighted synthetics, as (unknown, sample)."""
        return self._each_block(partial(self._derivatives, x), _by_unknown)

    def of_set(self, data: DataSet, by_block: list[Floats]) -> Floats:
        """One data set's arrays, joined on their last axis and without its factor."""
        pairs = zip(self.data.blocks(), by_block, strict=True)
        own = [values for (each, _), values in pairs if each is data]
        return np.concatenate(own, axis=-1) / self.data.factor(data)

    def misfit(self, x: Floats) -> float:
        """The sum of the squares of the weighted residuals."""
        return float(sum(residual @ residual for residual in self.residuals(x)))

    def _prior_residuals(self, x: Floats) -> Floats:
        of_constraints = self.constraint_values - self.constraints @ x
        return np.concatenate([self.prior @ (self.start - x), of_constraints])

    def objective(self, x: Floats) -> float:
        """What is minimised."""
        return self.misfit(x) + float(np.sum(self._prior_residuals(x) ** 2))

    def stacked(self, x: Floats) -> tuple[Floats, Floats]:
        """The system for a step: its matrix as (unknown, row), and its right-hand side."""
        columns = np.hstack([*self.jacobian(x), self.prior.T, self.constraints.T])
        return columns, np.concatenate([*self.residuals(x), self._prior_residuals(x)])

    def replicates(
        self,
        x: Floats,
        settings: Bootstrap,
        prior_variance: Callable[[float], float],
        progress: Progress,
        starts: Floats | None = None,
    ) -> tuple[Floats, Floats, bool]:
        """The bootstrap of the problem linearised at x. `starts` are replicates of the start.

        Returns
        -------
        replicates : ndarray, shape (replicate, unknown)
        rigidities : ndarray, shape (replicate,)
            As in `Draws`.
        converged : bool
        """
        errors = layer_errors(
            self.data, self.source(x), self.delays, settings.model_error, progress
        )
        draws = Draws(self.data, errors, len(self.prior), settings, self.view)
        columns, right = self.stacked(x)
        # The descent stopped near the minimum, which the replicates must not move on to.
        gradient = np.where(x > self.floor, 0, np.maximum(-columns @ right, 0))
        moved = 0.0 if starts is None else (starts - self.start) @ self.prior.T @ self.prior
        problem = LocalProblem(
            total=self._normal_matrix(columns),
            above_floor=x - self.floor,
            gradient=gradient,
            rows=zip(self.jacobian(x), self.residuals(x), strict=True),
            prior=self.prior,
            prior_variance=prior_variance,
            further_pulls=moved,
        )
        above_floor, converged = draws.solutions(problem)
        return above_floor + self.floor, draws.rigidities, converged
