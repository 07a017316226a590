"""The rupture time of each subfault, with its slip held fixed (Cohee, 1995, eq. 2.4 and 2.5)."""

from dataclasses import dataclass

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Complexes, Floats, computable, count, one_of, positive, within
from ruptinv.methods.slip.priors.regularisation import LARGEST_WEIGHTS, patch_size
from ruptinv.methods.slip.refine.linearised import Linearised
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Delays, Observations
from ruptinv.solvers import roughness
from ruptinv.solvers.linear import column_sums, sirt, truncated_svd
from ruptinv.source.mesh import mesh
from ruptinv.source.slip_model import SlipModel, changed


@dataclass(frozen=True, kw_only=True)
class RuptureTime:
    """Settings of the linearised inversion for rupture time.

    Args:
        smoothing: the weight, with no unit, on the gradient of the whole change of time.
        solver: "svd" or "sirt", for each step.
        cutoff: singular values under this share of the largest are left out.
        max_step: no time moves by more seconds in one step; by default a quarter of the shortest
            period.
        stop: it ends when steps lower the objective by less than this share.
        max_iterations: after so many steps it has not converged.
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
    """The unknowns are each subfault's delay behind the starting model, in s."""

    def __init__(
        self, observations: Observations, source: SlipModel, delays: Delays, settings: RuptureTime
    ) -> None:
        super().__init__(observations, source, delays)
        fault, self._settings = source.fault, settings
        self.start, self.floor = np.zeros(len(fault)), -self.earliest
        self._longest = settings.max_step or observations.shortest_period / 4
        # As for slip: the squared norm of what a delay of 1 s does to a typical patch's waves.
        power = np.sum([np.sum(rows**2, axis=1) for rows in self.jacobian(self.start)], axis=0)
        scale = np.mean(power / fault.area**2) * patch_size(fault) ** 4
        if not scale:
            raise InputError("the slip moves no trace, so it has no time: check it and the window")
        cells = mesh(fault)
        rough = roughness.gradient(cells.pairs, cells.conductance, len(fault)).toarray()
        self.prior = settings.smoothing * np.sqrt(scale) * rough

    def _fixed_history(self, synthesis: Synthesis) -> tuple[Floats, Complexes]:
        return synthesis.history(self.initial)

    def _history(self, x: Floats, synthesis: Synthesis) -> Complexes:
        return np.exp(-np.outer(x, synthesis.sampling.s))

    def _derivatives(self, x: Floats, synthesis: Synthesis) -> Complexes:
        return -synthesis.sampling.s * self._history(x, synthesis)[None]

    def step(self, x: Floats) -> Floats:
        columns, right = self.stacked(x)
        free = (x > self.floor) | (columns @ right > 0)
        change, columns, cutoff = np.zeros(len(x)), columns[free], self._settings.cutoff
        if free.any():
            equations = columns @ columns.T, columns @ right
            if self._settings.solver == "svd":
                change[free] = truncated_svd(*equations, cutoff)
            else:
                change[free] = sirt(*equations, column_sums(columns), cutoff)
        return change / max(np.abs(change).max() / self._longest, 1)

    def source(self, x: Floats) -> SlipModel:
        return changed(self.initial, rupture_time=np.maximum(self.initial.rupture_time + x, 0))
