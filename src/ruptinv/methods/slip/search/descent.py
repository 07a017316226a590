"""Gauss-Newton steps in the geometry, the timing and the station delays.

The slip is solved for anew at each step, so a step allows for what the slip can make up by itself
(Golub and Pereyra, 1973).
"""

import numpy as np

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.methods.slip.search.trial import Guess, Trial
from ruptinv.predict.blocks import Block

_SPEED_STEP = 0.01  # in its logarithm, for a derivative
_LONGEST_STEP = 1.5  # of any value, in units of its prior's scale
# The parts of a step that are tried. Slip that is now zero can help too, so it may go further.
_PARTS = (1.3, 0.45)


def _itself_and_rate(block: Block, motion: Complexes) -> Floats:
    """A block's synthetic, and its derivative with respect to a delay."""
    s = block.frequencies.s
    return block.samples(block.sensed(motion)[:, None] * np.array([np.ones_like(s), -s]))


def derivatives(guess: Guess, x: Floats) -> Floats:
    """Of all samples with the slip held, as (value, sample), for one of each value's `errors`."""
    data = guess.data()
    source = guess.source(x)
    lateness = guess.lateness(data)
    pairs = [pair for each in data for pair in each.each_motion(source, lateness, _itself_and_rate)]
    synthetics, rates = np.concatenate(pairs, axis=1)
    stations = [block.station for _, block in data.blocks()]
    lengths = [pair.shape[1] for pair in pairs]
    of_delays = [
        rates * np.repeat([own == station for own in stations], lengths)
        for station in guess.setting.delay_errors
    ]

    def by_difference(index: int, step: float) -> Floats:
        values = guess.values
        values[index] += step
        return (guess.at(values).synthetics(x) - synthetics) / step

    rows = [by_difference(*pair) for pair in enumerate(guess.placement.steps.tolist())]
    if guess.setting.start:
        is_fastest = guess.rupture.velocity > 0.98 * guess.setting.fastest
        rows += [rates, by_difference(len(rows) + 1, -_SPEED_STEP if is_fastest else _SPEED_STEP)]
    return np.reshape([*rows, *of_delays], (-1, len(synthetics))) * guess.errors[:, None]


def curvature(trial: Trial, whitened: Floats) -> Floats:
    """Of half the objective in the values, with the slip free. `whitened` are their derivatives."""
    absorbed = trial.estimate.influence @ whitened.T
    return whitened @ whitened.T - absorbed.T @ absorbed + trial.guess.prior_curvature


def stepped(trial: Trial) -> Trial:
    """The trial after one step; or the same one, if no step helps."""
    guess = trial.guess
    estimate = trial.estimate
    if not (len(guess.values) and estimate.x.any()):
        return trial
    whitened = derivatives(guess, estimate.x) / np.sqrt(estimate.variances)
    downhill = whitened @ estimate.residual - guess.prior_curvature @ guess.departures
    matrix = curvature(trial, whitened)
    # Levenberg's damping shortens the step most in the directions that are least known.
    for damping in (0, *np.geomspace(0.5, 1e6, 22)):
        step = np.linalg.solve(matrix + damping * np.eye(len(matrix)), downhill)
        if np.abs(step).max() <= _LONGEST_STEP:
            break
    for part in _PARTS:
        moved = trial.moved_to(guess.at(guess.values + part * step * guess.errors))
        if moved.objective < trial.objective:
            return moved
    return trial
