"""The Gaussian prior of the sampler, before it is cut off at zero."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ruptcore.internal.checks import Floats, positive
from ruptinv.methods.slip.linear.stage import LinearFit, system_of
from ruptinv.methods.slip.priors.gaussian import correlation
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.sampling.variables import SLOWEST, Variables
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.source.slip_model import SlipModel, per_subfault
from ruptinv.source.unknowns import Unknowns

_WIDEST = 30.0  # times the largest slip: the standard deviation of what no offset senses


@dataclass(frozen=True, eq=False)
class Gaussian:
    """The energy x' precision x / 2 - pull' x, so that `pull` is the precision times the mean."""

    precision: Floats
    pull: Floats

    def scaled(self, share: float) -> "Gaussian":
        """With the same mean, and that share of the information."""
        return Gaussian(share * self.precision, share * self.pull)


def static_prior(problem: Problem, solution: Solution, linear: LinearFit) -> tuple[Gaussian, float]:
    """A static inversion's posterior, for the slip along the rakes that it found.

    Its errors are as large as its residuals. Also return the square of the weight that the user
    has given its data: one, unless that differs from what the residuals show.
    """
    system = system_of(problem, solution, linear)
    total, pull = system.regularised(system.leading(system.untimed), linear.smoothing)
    directions = system.unknowns.for_one_metre(solution.source.rake)
    basis = np.vstack([np.diag(each) for each in directions])
    variance = float(np.mean([system.data.noise(each) ** 2 for each in system.data]))
    precision = basis.T @ total @ basis / variance
    precision.flat[:: len(precision) + 1] += (_WIDEST * solution.source.slip.max()) ** -2
    return Gaussian(precision, pull @ basis / variance), variance


def given_prior(mean: SlipModel, unknowns: Unknowns, method: Metropolis) -> Gaussian:
    """About a given slip. With a free rake, the slip across is as uncertain as that along."""
    typical = np.sqrt(np.mean(mean.slip**2))
    given = typical if method.slip_std is None else method.slip_std
    std = per_subfault("slip_std", given, len(mean.fault))
    positive("slip_std", std.min())
    inverse = np.linalg.inv(correlation(mean.fault, method.correlation_length))
    precision = np.kron(unknowns.axes.T @ unknowns.axes, inverse / np.outer(std, std))
    return Gaussian(precision, precision @ (unknowns.for_one_metre(mean.rake) * mean.slip).ravel())


def with_speeds(of_slip: Gaussian, variables: Variables, method: Metropolis) -> Gaussian:
    """The prior of all variables, in which each free speed is independent."""
    if not variables.speeds:
        return of_slip
    precisions = np.full(variables.speeds, float(method.velocity_std) ** -2)
    return Gaussian(
        linalg.block_diag(of_slip.precision, np.diag(precisions)),
        np.append(of_slip.pull, precisions * (variables.mean_speeds - SLOWEST)),
    )
