"""The error bars of a linear inversion."""

from collections.abc import Sequence

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress
from ruptinv.methods.slip.errors.bootstrap import Bootstrap, Uncertainty, uncertainty_of
from ruptinv.methods.slip.errors.layers import layer_errors
from ruptinv.methods.slip.errors.replicates import Draws, LocalProblem, as_rough_as
from ruptinv.methods.slip.linear.scan import Trial
from ruptinv.methods.slip.linear.system import System
from ruptinv.solvers.resampling import interval_on_grid


def error_bars(
    system: System,
    trials: Sequence[Trial],
    best: int,
    regularised: tuple[Floats, Floats],
    smoothing: float,
    settings: Bootstrap,
    progress: Progress,
) -> tuple[Uncertainty, bool]:
    """The error bars of the best trial, and whether their replicates converged.

    `regularised` is that trial's matrix, which is destroyed, and its right-hand side. Each
    replicate takes the velocity that fits it best, and the change of slip that goes with that.
    """
    data = system.data
    x, source, delays = trials[best].x, trials[best].source, trials[best].delays
    errors = layer_errors(
        data, source, delays, settings.model_error, lambda done: progress(0.7 * done)
    )
    total, pull = regularised
    turning = system.constraints.turning(x, system.scale)
    if turning is not None:
        pull = pull + turning
    prior = smoothing * np.sqrt(system.scale) * system.constraints.rough
    rows = (
        (data.factor(each) * kernel, data.factor(each) * (block.data - x @ kernel))
        for each in data
        for block, kernel in zip(
            each.blocks, each.kernels(system.unknowns, source.rupture, delays), strict=True
        )
    )
    problem = LocalProblem(
        total=total,
        above_floor=x,
        gradient=total @ x - pull,
        rows=rows,
        prior=prior,
        prior_variance=as_rough_as(prior @ x),
    )
    draws = Draws(data, errors, prior.shape[0], settings)
    replicates, converged = draws.solutions(problem)
    slips = system.unknowns.slip(replicates)
    velocity_interval = None
    if len(trials) > 1:
        misfits = [draws.misfits(data.predict(each.source, each.delays)) for each in trials]
        chosen = np.argmin(misfits, axis=0)
        trial_slips = np.array([trial.source.slip for trial in trials])
        slips = np.maximum(slips + trial_slips[chosen] - source.slip, 0)
        speeds = np.array([trial.source.rupture.velocity for trial in trials])
        velocity_interval = interval_on_grid(speeds, chosen, best)
    progress(1.0)
    return uncertainty_of(source, slips, draws.rigidities, velocity_interval), converged
