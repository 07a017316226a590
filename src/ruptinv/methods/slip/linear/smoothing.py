"""Four ways to choose the weight of the smoothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress, Stop, run
from ruptinv.data.fit import variance_reduction
from ruptinv.methods.slip.linear.system import LARGE, Regularised
from ruptinv.methods.slip.priors.regularisation import Rule
from ruptinv.solvers.resampling import Blocks

FEWEST_STATIONS = 5  # for cross-validation
FIRST_GUESS = 0.3
WEIGHTS = 10 ** np.linspace(1, -2, 13)  # from the smoothest, so that each solve starts warm
FOLDS = 8
_PATIENCE = 3  # weights tried past the best

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class TradeOff:
    """The weights that were tried, from the smallest, and the `best` of them by a `rule`.

    Attributes:
        fitted: the variance reduction of the stations fitted, in per cent.
        predicted: for "auto", that of the stations left out.
        score: what the rule judges by. It is `predicted`; ABIC less its minimum; the curvature of
            the L-curve; or the rms misfit to the surface offsets in m.
        roughness: for the other rules, the root of the term that the weight multiplies, in m.
    """

    smoothing: Floats
    fitted: Floats
    predicted: Floats | None
    rule: Rule
    score: Floats
    best: float
    roughness: Floats | None = None

    @property
    def _at_edge(self) -> bool:
        """A curvature needs a neighbour on each side, so the L-curve's range is narrower."""
        margin = int(self.rule == "lcurve")
        return not WEIGHTS[-1 - margin] < self.best < WEIGHTS[margin]

    @property
    def _doubts(self) -> list[str]:
        return [
            f"the best smoothing, {self.best:g}, is at the edge of the range that was tried: look "
            "at the trade-off, and consider setting it by hand"
        ] * self._at_edge


def side_by_side(unknowns: int, threads: int) -> int:
    """Small systems are solved side by side, and large ones in turn on BLAS's own threads."""
    return threads if unknowns < LARGE else 1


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


def _cross_validate(system: Regularised, blocks: Blocks, progress: Progress) -> TradeOff:
    """Fit all but one fold of the stations and predict that fold, for each fold and weight.

    The unit is a whole station because its samples are not independent: they are filtered, and
    share the errors of its site and its path.
    """
    stations, power = len(blocks.power), blocks.power.sum()
    folds, threads = min(stations, FOLDS), system.threads
    threads = side_by_side(len(system.unknowns), threads)
    gram, target = blocks.whole or blocks.normal_equations(np.ones(stations, bool))
    system.scale = system.scale or system.constraints.scale(gram)
    slips: list[Floats | None] = [None] * folds

    @lru_cache(maxsize=folds if len(gram) < LARGE else 0)
    def without(fold: int) -> tuple[Floats, Floats]:
        own_gram, own_target = blocks.normal_equations(np.arange(stations) % folds == fold)
        return gram - own_gram, target - own_target

    def trial(weight: float, fold: int) -> tuple[float, float]:
        out = np.arange(stations) % folds == fold
        share = 1 - out @ blocks.power / power
        x = system.solve(*without(fold), weight, slips[fold], share)
        slips[fold] = x
        return blocks.misfit(x, ~out) / (folds - 1), blocks.misfit(x, out)

    def report(part: float) -> None:
        progress((len(scores) + part) / len(WEIGHTS))

    scores: list[Floats] = []
    for weight in WEIGHTS:
        misfits = _each([partial(trial, weight, fold) for fold in range(folds)], threads, report)
        scores.append(100 * (1 - np.sum(misfits, axis=0) / power))
        if weight < 0.5 and len(scores) - np.argmax([score[1] for score in scores]) > _PATIENCE:
            break
    weights, (fitted, predicted) = WEIGHTS[: len(scores)][::-1], np.transpose(scores[::-1])
    enough = predicted.max() - system.slack(100 - predicted.max())
    best = float(weights[predicted >= enough].max())
    return TradeOff(weights, fitted, predicted, "auto", predicted, best)


def _path(
    system: Regularised, gram: Floats, target: Floats, progress: Progress
) -> Iterator[Floats]:
    x = None
    for done, weight in enumerate(WEIGHTS, 1):
        x = system.solve(gram, target, weight, x)
        progress(done / len(WEIGHTS))
        yield x


def abic(system: Regularised, gram: Floats, target: Floats, weight: float, x: Floats) -> float:
    """Minus twice the log of the evidence, for Gaussian errors of unknown size, plus a constant.

    Filtered samples count only as often as they are independent. Positivity enters through x alone.
    """
    total = system.misfit(gram, target, x) + system.penalty(x, weight)
    prior = system.constraints.added_to(np.zeros(()), target, system.scale, weight)[0]
    prior.flat[:: len(x) + 1] += 1e-9 * system.scale  # uniform slip has no roughness
    posterior = system.regularised(gram, target, weight)[0]
    posterior.flat[:: len(x) + 1] += 1e-9 * system.scale
    volumes = [2 * np.log(np.diag(np.linalg.cholesky(m))).sum() for m in (posterior, prior)]
    return float(system.independent_samples * np.log(total) + volumes[0] - volumes[1])


def curvature(misfit: Floats, roughness: Floats) -> Floats:
    """Of the circle through each point and its neighbours, in logarithms. Zero at the ends.

    The points go from the least smoothing to the most, and the corner of an L is positive.
    """
    steps = np.diff(np.log(misfit) + 1j * np.log(np.maximum(roughness, 1e-30)))
    turn, chord = np.angle(steps[1:] * steps[:-1].conj()), np.abs(steps[1:] + steps[:-1])
    # Where the weight has stopped mattering the points coincide, and their turns mean nothing.
    return np.pad(2 * np.sin(turn) / np.maximum(chord, 1e-30) * (chord > 0.02), 1)


def choose(
    system: Regularised,
    equations: Callable[[], tuple[Floats, Floats]],
    blocks: Callable[[], Blocks],
    progress: Progress,
) -> TradeOff:
    """Follow the rule that the system's settings name."""
    rule = system.settings.smoothing
    assert isinstance(rule, str)
    if rule == "auto":
        return _cross_validate(system, blocks(), progress)
    gram, target = equations()
    if rule == "surface":  # offsets that steer the slip cannot also judge it
        system = system.under(replace(system.settings, surface_weight=0.0))
    weights, slips = WEIGHTS[::-1], np.array([*_path(system, gram, target, progress)])[::-1]
    misfit = np.array([system.misfit(gram, target, x) for x in slips])
    roughness = np.linalg.norm(system.constraints.rough @ slips.T, axis=0)
    if rule == "lcurve":
        score = curvature(np.sqrt(misfit), roughness)
        best = 1 + score[1:-1].argmax()
    elif rule == "abic":
        score = np.array(
            [abic(system, gram, target, *at) for at in zip(weights, slips, strict=True)]
        )
        score, best = score - score.min(), score.argmin()
    else:
        offsets = system.constraints.surface
        errors = system.unknowns.slip(slips)[:, list(offsets)] - list(offsets.values())
        score = np.sqrt(np.mean(errors**2, axis=1))
        best = score.argmin()
    fitted = np.array([variance_reduction(each, system.power) for each in misfit])
    return TradeOff(weights, fitted, None, rule, score, float(weights[best]), roughness)
