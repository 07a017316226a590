"""Which nodal plane the data prefer, and how strongly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.mechanism import fault_axes, orientation
from ruptinv.methods.slip.evidence.solving import solved, with_best_deviation
from ruptinv.methods.slip.search.trial import Trial

Angles = tuple[float, float, float]  # strike, dip and rake in degrees

_LEAST_ERROR = 5.0  # of a lead, for what the search itself leaves unfinished
_CLEAR = 2.0  # errors, by which a lead must pass zero


def auxiliary(angles: Angles) -> Angles:
    """Return the other nodal plane."""
    strike, dip, rake = angles
    along, down, normal = fault_axes(strike, dip)
    slip = math.cos(math.radians(rake)) * along - math.sin(math.radians(rake)) * down
    return orientation(slip, normal)


@dataclass(frozen=True)
class Lead:
    """How much more probable one trial is than another.

    Attributes
    ----------
    size : float
        Twice the logarithm of the ratio of their evidences, under weights that both share.
    error : float
        Its standard error, from how much the stations disagree about it.
    """

    size: float
    error: float

    @property
    def is_clear(self) -> bool:
        """Whether it is more than twice its error."""
        return self.size > _CLEAR * self.error


def ranked(trials: Sequence[Trial]) -> tuple[list[Trial], Lead]:
    """Order two or more trials on the same samples, the best first; and give its lead."""
    variances = np.exp(np.mean([np.log(trial.estimate.variances) for trial in trials], axis=0))
    scores = []
    misfits = []
    for trial in trials:
        own = trial.estimate
        estimate = with_best_deviation(solved(own.rows, variances, own.prior, own.x))
        scores.append(estimate.objective + estimate.complexity + trial.guess.penalty)
        by_unit = []
        squares = estimate.residual**2
        for (data, _), span in zip(own.rows.data.blocks(), own.rows.spans, strict=True):
            by_unit += [squares[span].sum()] if data.timed else list(squares[span])
        misfits.append(np.array(by_unit))
    order = np.argsort(scores, kind="stable")
    best, second = order[:2]
    differences = misfits[second] - misfits[best]
    # A station that favours the best plane even more than the others is no reason for doubt.
    shortfalls = np.minimum(differences - differences.mean(), 0)
    error = math.hypot(math.sqrt(2 * shortfalls @ shortfalls), _LEAST_ERROR)
    return [trials[index] for index in order], Lead(float(scores[second] - scores[best]), error)
