"""Choosing the smoothing by how well the slip predicts stations that were left out.

The unit is a whole station because its samples are not independent: they are filtered, and share
the errors of its site and its path.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ruptcore._checks import Floats
from ruptcore._parallel import Progress, Stop, run
from ruptinv.solvers.resampling import Blocks

FEWEST_STATIONS = 5
FIRST_GUESS = 0.3  # of the smoothing
WEIGHTS = 10 ** np.linspace(1, -2, 13)  # from the smoothest, so that each solve starts warm
FOLDS = 8
_PATIENCE = 3  # weights tried past the best

Result = TypeVar("Result")
# From A'A, A'd, the share of the data's power in them, the smoothing and a start, to the slip.
Solve = Callable[[Floats, Floats, float, float, Floats | None], Floats]


@dataclass(frozen=True, eq=False)
class TradeOff:
    """For each smoothing weight tried, the variance reduction (%) of stations in and left out."""

    smoothing: Floats
    fitted: Floats
    predicted: Floats

    @property
    def best(self) -> float:
        """The smoothest that predicts as well as any, to within 0.1 of a percentage point.

        Errors that all stations share, as of the fault or the layers, look like signal to
        cross-validation. A smaller gain than that is likelier to be theirs than the source's.
        """
        return float(self.smoothing[self.predicted >= self.predicted.max() - 0.1].max())


def _each(tasks: Sequence[Callable[[], Result]], threads: int, progress: Progress) -> list[Result]:
    """With one thread here, BLAS is left free to use its own."""
    if threads == 1:
        results = []
        for task in tasks:
            results.append(task())
            progress(len(results) / len(tasks))
        return results

    def call(task: Callable[[], Result], _: Stop) -> Result:
        return task()

    return run([partial(call, task) for task in tasks], threads, lambda n: progress(n / len(tasks)))


def cross_validate(blocks: Blocks, solve: Solve, threads: int, progress: Progress) -> TradeOff:
    """Fit all but one fold of the stations and predict that fold, for each fold and weight."""
    stations, power = len(blocks.power), blocks.power.sum()
    folds = min(stations, FOLDS)
    gram, target = blocks.normal_equations(np.ones(stations, bool))
    slips: list[Floats | None] = [None] * folds

    def trial(weight: float, fold: int) -> tuple[float, float]:
        out = np.arange(stations) % folds == fold
        own_gram, own_target = blocks.normal_equations(out)
        share = 1 - out @ blocks.power / power
        x = slips[fold] = solve(gram - own_gram, target - own_target, share, weight, slips[fold])
        return blocks.misfit(x, ~out) / (folds - 1), blocks.misfit(x, out)

    def report(part: float) -> None:
        progress((len(scores) + part) / len(WEIGHTS))

    scores: list[Floats] = []
    for weight in WEIGHTS:
        misfits = _each([partial(trial, weight, fold) for fold in range(folds)], threads, report)
        scores.append(100 * (1 - np.sum(misfits, axis=0) / power))
        if weight < 0.5 and len(scores) - np.argmax([score[1] for score in scores]) > _PATIENCE:
            break
    progress(1.0)
    fitted, predicted = np.transpose(scores[::-1])
    return TradeOff(WEIGHTS[: len(scores)][::-1], fitted, predicted)
