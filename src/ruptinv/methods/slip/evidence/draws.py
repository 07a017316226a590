"""Draws of the slip: it is found again for plausible changes of all that it rests on.

Each draw changes the data, the prior's mean, the prior's weights, the layers, and whatever a search
has solved for. To first order each of those only adds a pull to the right-hand side, so the draws
share one matrix. For a linear Gaussian problem, changing the data and the prior's mean in this way
gives exact draws from the posterior (Oliver, He and Reynolds, 1996).
"""

from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.replicates import FreeInverse
from ruptinv.methods.slip.evidence.solving import Estimate, with_best_deviation
from ruptinv.methods.slip.priors.space_time import LEARNING, SlipPrior, usual_length
from ruptinv.solvers.nearby import nearby_solutions

_DEVIATION_FACTOR = 1.5  # one standard deviation of the prior's deviation
_LENGTH_FACTOR = 2.0  # and of its length
_MOST_TAKEN = 2.4  # times the excess; with this, 90 % intervals hold nine blind trials in ten
_RESOLVED = 0.5  # of the prior's variance, which the data must take away


def _data_pulls(estimate: Estimate, random: np.random.Generator, count: int) -> Floats:
    """Half the variance is Gaussian noise's, and half that of the stations' own residuals.

    The second part is a wild bootstrap, which keeps all the likeness of a station's errors. It uses
    the residual that the station would have if it were left out.
    """
    rows = estimate.rows
    whitened = rows.kernel / np.sqrt(estimate.variances)
    noise = random.standard_normal((count, whitened.shape[1]))
    signs = {data.name: random.standard_normal((count, data.units)) for data in rows.data.timed}
    for (data, block), span in zip(rows.data.blocks(), rows.spans, strict=True):
        if data.timed:
            left_out = rows.observed[span] - estimate.left_out(span) @ rows.kernel[:, span]
            own = np.outer(
                signs[data.name][:, block.unit], left_out / np.sqrt(estimate.variances[span])
            )
            noise[:, span] = (noise[:, span] + own) / np.sqrt(2)
    return noise @ whitened.T


def _changes_of_prior(estimate: Estimate) -> Floats:
    """How the slip changes with the prior's deviation, its length, and how much it has learnt."""
    prior = estimate.prior
    wider = estimate.with_prior(prior.with_deviation(_DEVIATION_FACTOR * prior.deviation))
    others = (
        replace(prior, length=_LENGTH_FACTOR * prior.length, deviation=np.nan),
        prior.learnt_from(estimate.x, LEARNING / 2),
    )
    solutions = [wider, *(with_best_deviation(estimate.with_prior(other)) for other in others)]
    return np.array([each.x - estimate.x for each in solutions])


def _without_excess(draws: Floats, estimate: Estimate, random: np.random.Generator) -> Floats:
    """Take out what the bound at zero adds to the draws, by an amount that is drawn too.

    Errors of either sign can only add slip where there is none. The draws have that excess over the
    estimate; but the estimate may have it over the truth, or the truth may hold unseen slip there.
    So a draw keeps all of it, or loses it over twice, in each part of the fault.
    """
    prior = estimate.prior
    subfaults = len(prior.unknowns.fault)
    by_subfault = draws.reshape(len(draws), -1, subfaults)
    own = estimate.x.reshape(-1, subfaults).sum(axis=0)
    mean = by_subfault.sum(axis=1).mean(axis=0)
    blur = prior.blur(0.5)
    ratio = np.clip(blur @ own / (blur @ mean + 1e-300), 0.05, 1.5)
    taken = random.uniform(0, _MOST_TAKEN, (len(draws), 1))
    scaled = by_subfault * (ratio**taken)[:, None]
    wanted = (own.sum() / mean.sum()) ** taken * mean.sum()
    scaled *= (wanted / (ratio**taken @ mean)[:, None])[..., None]
    return scaled.reshape(draws.shape)


def drawn(
    estimate: Estimate, further_pulls: Floats, random: np.random.Generator
) -> tuple[Floats, bool]:
    """Return the unknowns (draw, unknown) and whether they converged, one for each further pull."""
    count, size = further_pulls.shape
    prior = estimate.prior
    total = estimate.gram + prior.precision / prior.deviation**2
    gradient = total @ estimate.x - estimate.rows.kernel @ (
        estimate.rows.observed / estimate.variances
    )
    means = prior.coloured(random.standard_normal((count, size)))
    changes = _changes_of_prior(estimate)
    pulls = further_pulls + _data_pulls(estimate, random, count)
    pulls += means @ prior.precision / prior.deviation
    pulls += random.standard_normal((count, len(changes))) @ (changes @ total)
    stiffness = FreeInverse(total, estimate.x).stiffness
    draws, converged = nearby_solutions(total, estimate.x, gradient, pulls, stiffness)
    return _without_excess(draws, estimate, random), converged


def resolved_subfaults(estimate: Estimate) -> Floats:
    """Mark where the data decide the slip, averaged over a sixteenth of the root of the area.

    That is where they take away half of its variance, under a prior that has learnt nothing and
    with no help from the bound at zero. So it does not matter whether the subfault slips.
    """
    learnt = estimate.prior
    flat = SlipPrior.first(learnt.unknowns, usual_length(learnt.unknowns.fault) / 2)
    deviation = learnt.deviation * np.linalg.norm(learnt.factors) / np.linalg.norm(flat.factors)
    parts = len(flat.factors) // len(learnt.unknowns.fault)
    averages = np.tile(flat.blur(0.5), parts).T
    before = np.einsum("us,us->s", averages, np.linalg.solve(flat.precision, averages))
    after = np.linalg.solve(flat.precision + deviation**2 * estimate.gram, averages)
    return np.einsum("us,us->s", averages, after) < _RESOLVED * before
