"""The rupture time of each subfault, with its slip held fixed (Cohee, 1995, eq. 2.4 and 2.5)."""

import copy
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Complexes, Floats, computable, count, one_of, positive, within
from ruptinv.methods.slip.priors.constraints import patch_size
from ruptinv.methods.slip.priors.regularisation import LARGEST_WEIGHTS
from ruptinv.methods.slip.refine.linearised import Linearised
from ruptinv.predict.blocks import Response
from ruptinv.predict.data_set import Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.frequencies import Frequencies, slip_history
from ruptinv.predict.synthesis import UnitSlip
from ruptinv.solvers import roughness
from ruptinv.solvers.linear import column_sums, sirt, truncated_svd
from ruptinv.source.slip_model import SlipModel, changed


@dataclass(frozen=True, kw_only=True)
class RuptureTime:
    """The settings of the linearised inversion for rupture time, in which the slip is held.

    Each step solves (dG/dt) dt = d - G m for the changes dt of the times, with smoothing (Cohee,
    1995, eq. 2.4 and 2.5).

    Parameters
    ----------
    smoothing : float, optional
        The weight, with no unit, on the gradient of the whole change of time.
    solver : {"svd", "sirt"}, optional
        How each step is solved.
    cutoff : float, optional
        Singular values under this share of the largest are left out.
    max_step : float, optional
        No time moves by more seconds in one step; by default a quarter of the shortest period.
    stop : float, optional
        It ends when steps lower the objective by less than this share.
    max_iterations : int, optional
        After so many steps it has not converged.
    """

    smoothing: float = 0.3
    solver: str = "svd"
    cutoff: float = 1e-3
    max_step: float | None = None
    stop: float = 1e-3
    max_iterations: int = 100

    def __post_init__(self) -> None:
        positive("smoothing", self.smoothing, or_zero=True)
        computable("smoothing", self.smoothing, 0, LARGEST_WEIGHTS["smoothing"])
        one_of("solver", self.solver, ("svd", "sirt"))
        within("cutoff", self.cutoff, 1e-5, 0.5, "(a share of the largest singular value)")
        within("stop", self.stop, 1e-12, 0.5, "(a share of the objective)")
        count("max_iterations", self.max_iterations)
        if self.max_step is not None:
            positive("max_step", self.max_step)


class TimeProblem(Linearised):
    """The unknowns are each subfault's delay behind the starting model, in s.

    No time changes the fit to data that sense only the final slip, so those have no rows here.
    """

    def __init__(
        self, data: DataSets, source: SlipModel, delays: Delays, settings: RuptureTime, threads: int
    ) -> None:
        timed = data.only(data.timed)
        distinct = {block.frequencies for _, block in timed.blocks()}
        self._held = {frequencies: slip_history(source, frequencies) for frequencies in distinct}
        super().__init__(timed, source, delays, UnitSlip.of(source), threads)
        fault = source.fault
        self._settings = settings
        self._longest_step = settings.max_step or data.shortest_period / 4
        self.start = np.zeros(len(fault))
        self.floor = -self.earliest
        self.prior = self._smoothing_rows()
        self.constraints = np.zeros((0, len(fault)))
        self.constraint_values = np.zeros(0)
        # The weight of a lone set cancels. Those of several need residuals.
        self._unweighted = [
            each for each in timed if len(timed) > 1 and each.name not in timed.variances
        ]

    def _smoothing_rows(self) -> Floats:
        """The gradient of the delays, scaled to the data's present weights."""
        fault = self.initial.fault
        # As for slip: the squared norm of what a delay of 1 s does to a typical patch's waves.
        power = np.sum([np.sum(rows**2, axis=1) for rows in self.jacobian(self.start)], axis=0)
        scale = np.mean(power / fault.area**2) * patch_size(fault) ** 4
        if not scale:
            raise InputError("the slip moves no trace, so it has no time: check it and the window")
        neighbours = fault.cells.neighbours
        gradient = roughness.gradient(neighbours.pairs, neighbours.conductance, len(fault))
        return self._settings.smoothing * np.sqrt(scale) * gradient.toarray()

    def reconsidered(self, x: Floats) -> "TimeProblem | None":
        data, settled = self.reweighted(x, self._unweighted)
        if settled:
            return None
        other = copy.copy(self)
        other.data = data
        other.prior = other._smoothing_rows()
        return other

    def _kept(self, response: Response) -> Complexes:
        history = self._held[response.block.frequencies]
        return np.sum(response.sensed() * history, axis=1, keepdims=True)

    def _history(self, x: Floats, frequencies: Frequencies) -> Complexes:
        return frequencies.lateness(x)[None]

    def _derivatives(self, x: Floats, frequencies: Frequencies) -> Complexes:
        return -frequencies.s * self._history(x, frequencies)[None]

    def step(self, x: Floats) -> Floats:
        columns, right = self.stacked(x)
        free = (x > self.floor) | (columns @ right > 0)
        change = np.zeros(len(x))
        if not free.any():
            return change
        columns = columns[free]
        gram = columns @ columns.T
        target = columns @ right
        if self._settings.solver == "svd":
            change[free] = truncated_svd(gram, target, self._settings.cutoff)
        else:
            change[free] = sirt(gram, target, column_sums(columns), self._settings.cutoff)
        return change / max(np.abs(change).max() / self._longest_step, 1)

    def source(self, x: Floats) -> SlipModel:
        return changed(self.initial, rupture_time=np.maximum(self.initial.rupture_time + x, 0))
