"""The moves of a search, each from one trial to a better one."""

import math
from dataclasses import replace

import numpy as np

from ruptinv.methods.slip.evidence.noise import variances_from
from ruptinv.methods.slip.evidence.solving import (
    first_estimate,
    reweighted,
    solved,
    with_best_deviation,
)
from ruptinv.methods.slip.priors.space_time import SlipPrior, usual_length
from ruptinv.methods.slip.search.descent import stepped
from ruptinv.methods.slip.search.extent import cut_into, fitted_to
from ruptinv.methods.slip.search.placement import FreePlane
from ruptinv.methods.slip.search.trial import Guess, Setting, Trial

_ROOMY = 0.7  # the factor on the prior's length while the fault may be much too large
_SPEED_STRIDE = 0.2  # in its logarithm
_ONSET_STRIDE = 0.6  # of the shortest period
_MOST_STRIDES = 8
_ENOUGH = 3.0  # a fall of the objective that is not worth another step
_FULL_WINDOW = 0.5  # of the mean window's moment: if the last has more, windows are added
_IDLE = 0.6  # of the next window's moment
_ADDED_WINDOWS = 3
_MOST_WINDOWS = 16


def weighed_again(trial: Trial) -> Trial:
    """With the variances and the prior's deviation that its residuals call for."""
    return trial.with_estimate(reweighted(trial.estimate, trial.guess.setting.by_station))


def with_learnt_prior(trial: Trial) -> Trial:
    """Solve again, with a prior that has learnt from this trial where and when the slip is."""
    estimate = trial.estimate
    learnt = estimate.with_prior(estimate.prior.learnt_from(estimate.x))
    return weighed_again(trial.with_estimate(learnt))


def first_trial(guess: Guess) -> Trial:
    """Solve for a guess and find its timing roughly, with no earlier trial to go by."""
    prior = SlipPrior.first(guess.unknowns, _ROOMY * usual_length(guess.placement.fault))
    estimate = first_estimate(guess.rows(), prior, guess.setting.by_station)
    return weighed_again(roughly_timed(Trial(guess, estimate)))


def with_other_data(trial: Trial, setting: Setting) -> Trial:
    """Solve again after stations have been mended or set aside."""
    guess = replace(trial.guess, setting=setting)
    values = guess.values
    values[len(guess.names) :] -= np.mean(values[len(guess.names) :])
    guess = guess.at(values)
    rows = guess.rows()
    x = trial.estimate.x
    no_leverage = np.zeros(len(rows.observed))
    variances = variances_from(rows.data, x @ rows.kernel, no_leverage, setting.by_station)
    return Trial(guess, with_best_deviation(solved(rows, variances, trial.estimate.prior, x)))


def _walked(trial: Trial, name: str, step: float) -> Trial:
    """Change one value by a step, or else by the opposite, for as long as that helps."""
    index = trial.guess.names.index(name)
    for signed in (step, -step):
        best = trial
        for _ in range(_MOST_STRIDES):
            values = best.guess.values
            values[index] += signed
            tried = best.moved_to(best.guess.at(values))
            if tried.objective >= best.objective:
                break
            best = tried
        if best is not trial:
            return best
    return trial


def roughly_timed(trial: Trial) -> Trial:
    """Find the start and the speed of rupture in strides, which Gauss-Newton steps cannot take."""
    if not trial.guess.setting.start:
        return trial
    period = trial.estimate.rows.data.shortest_period
    trial = _walked(
        trial, "onset", min(_ONSET_STRIDE * period, 2 * trial.guess.setting.start_error)
    )
    return _walked(trial, "speed", -_SPEED_STRIDE)


def descended(trial: Trial, most_steps: int) -> tuple[Trial, bool]:
    """Take Gauss-Newton steps, with new weights after each. Tell whether they came to rest."""
    for _ in range(most_steps):
        moved = stepped(trial)
        gain = trial.objective - moved.objective
        trial = weighed_again(moved)
        if gain < _ENOUGH:
            return trial, True
    return trial, False


def with_room(trial: Trial, subfaults: int | None, finest: float) -> Guess:
    """The guess with more windows if its last one slips, and with the edges that its slip needs.

    The plane is cut into about so many `subfaults`, no smaller than `finest` m; None holds it.
    """
    guess = trial.guess
    source = trial.source
    if subfaults and isinstance(guess.placement, FreePlane):
        plane = cut_into(fitted_to(guess.placement, source.slip), subfaults, finest)
        guess = replace(guess, placement=plane)
    windows = guess.rupture.windows
    last_is_full = source.window_moment[-1] > _FULL_WINDOW * source.window_moment.mean()
    if guess.setting.start and last_is_full and windows < _MOST_WINDOWS:
        more = min(windows + max(_ADDED_WINDOWS, windows // 2), _MOST_WINDOWS)
        guess = replace(guess, rupture=replace(guess.rupture, windows=more))
    return guess


def without_idle_windows(trial: Trial) -> Trial:
    """Start later by whole windows, for as long as the first has much less slip than the next.

    An early front costs the fit nothing, so the steps alone would make rupture start too soon.
    """
    for _ in range(trial.guess.rupture.windows - 1):
        guess = trial.guess
        first, second = trial.source.window_moment[:2]
        if not guess.setting.start or first >= _IDLE * second:
            break
        later = replace(guess, onset=guess.onset + float(guess.rupture.lags[1]))
        trial = with_learnt_prior(trial.moved_to(later))
    return trial


def has_grown(trial: Trial, guess: Guess) -> bool:
    """Whether a guess from `with_room` has more windows than the trial, or reaches well past it."""
    if guess.rupture.windows > trial.guess.rupture.windows:
        return True
    old, new = trial.guess.placement, guess.placement
    if not (isinstance(old, FreePlane) and isinstance(new, FreePlane)):
        return False
    gains = np.subtract(new.reaches, old.reaches)
    return bool(gains.max() > math.sqrt(old.fault.area.mean()) / 2)


def reshaped(trial: Trial, guess: Guess, *, learns: bool) -> Trial:
    """Solve on other subfaults or windows. The prior is flat, unless it `learns` from the trial."""
    x = trial.slip_for(guess)
    prior = SlipPrior.first(guess.unknowns, usual_length(guess.placement.fault))
    if learns:
        prior = prior.learnt_from(x)
    estimate = solved(guess.rows(), trial.estimate.variances, prior, x)
    return Trial(guess, with_best_deviation(estimate))
