"""Four ways to choose the weight of the smoothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress, Stop, run
from ruptinv.data.fit import variance_reduction
from ruptinv.methods.slip.linear.system import LARGE, Equations, System
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.priors.regularisation import Rule
from ruptinv.notices import Notice
from ruptinv.predict.data_set import Delays
from ruptinv.solvers.resampling import Blocks
from ruptinv.source.rupture import Rupture

FEWEST_UNITS = 5  # stations or the like, for cross-validation
FIRST_GUESS = 0.3
WEIGHTS = 10 ** np.linspace(1, -2, 13)  # from the smoothest, so that each solve starts warm
FOLDS = 8
_PATIENCE = 3  # weights tried past the best
_SLACK = 0.1  # percentage points of cross-validated fit that count for nothing

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class TradeOff:
    """The weights of the smoothing that were tried, and the one that a rule chose.

    Attributes
    ----------
    smoothing : ndarray, shape (weight,)
        From the smallest.
    fitted : ndarray, shape (weight,)
        The variance reduction of the stations fitted, in per cent.
    predicted : ndarray, shape (weight,), or None
        For "auto", that of the stations left out.
    rule : {"auto", "abic", "lcurve", "surface"}
        As in `Regularisation`.
    score : ndarray, shape (weight,)
        What the rule judges by. It is `predicted`; ABIC less its minimum; the curvature of the
        L-curve; or the rms misfit to the surface offsets in m.
    best : float
        The weight that was chosen.
    roughness : ndarray, shape (weight,), or None
        For the other rules, the root of the term that the weight multiplies, in m.
    """

    smoothing: Floats
    fitted: Floats
    predicted: Floats | None
    rule: Rule
    score: Floats
    best: float
    roughness: Floats | None = None


def if_at_edge(trade_off: TradeOff) -> list[Notice]:
    """A warning, if the choice is at an end of the range."""
    # A curvature needs a neighbour on each side, so the L-curve's range is narrower.
    margin = 1 if trade_off.rule == "lcurve" else 0
    if WEIGHTS[-1 - margin] < trade_off.best < WEIGHTS[margin]:
        return []
    text = (
        f"the best smoothing, {trade_off.best:g}, is at the edge of the range that was tried: look "
        "at the trade-off, and consider setting it by hand"
    )
    return [Notice("smoothing_at_edge", text)]


def side_by_side(unknowns: int, threads: int) -> int:
    """Small systems are solved side by side, and large ones in turn on BLAS's own threads."""
    return threads if unknowns < LARGE else 1


def _each(tasks: Sequence[Callable[[], Result]], threads: int, progress: Progress) -> list[Result]:
    """Run the tasks. With one thread here, BLAS is left free to use its own."""
    if threads == 1:
        results = []
        for task in tasks:
            results.append(task())
            progress(len(results) / len(tasks))
        return results

    def call(task: Callable[[], Result], _: Stop) -> Result:
        return task()

    return run([partial(call, task) for task in tasks], threads, lambda n: progress(n / len(tasks)))


def _folds(system: System, rupture: Rupture, delays: Delays) -> Blocks:
    """The weighted rows of the leading data sets, dealt into folds by their units.

    A unit is a whole station or the like, because its samples are not independent: they are
    filtered, and share the errors of its site and its path.
    """
    data = system.data
    count = min(FOLDS, max(each.units for each in data.leading))
    rows = (
        (fold, data.factor(each) * kernel, data.factor(each) * samples)
        for each in data.leading
        for fold, kernel, samples in each.folds(system.unknowns, rupture, delays, count)
    )
    return Blocks(count, rows)


def _slack(system: System, best: float) -> float:
    """The gain in cross-validation that counts for nothing, in percentage points.

    Errors that all stations share, as of the fault or the layers, look like signal there.
    """
    if system.data.timed:
        return _SLACK
    # A few sites near the fault hold most of the offsets' power, so even 99.9 % can be a poor fit.
    return min(_SLACK, 0.02 * (100 - best))


def _cross_validate(
    system: System, whole: Equations, folds: Blocks, threads: int, progress: Progress
) -> TradeOff:
    """Fit all folds but one and predict that one, for each fold and weight."""
    count = len(folds.power)
    power = folds.power.sum()
    workers = side_by_side(len(system.unknowns), threads)
    last_solutions: list[Floats | None] = [None] * count

    @lru_cache(maxsize=count if len(system.unknowns) < LARGE else 0)
    def without(fold: int) -> Equations:
        gram, target = folds.normal_equations(np.arange(count) == fold)
        return Equations(whole.gram - gram, whole.target - target, power - folds.power[fold])

    def misfits(weight: float, fold: int) -> tuple[float, float]:
        """This solve's part in the misfit of the folds fitted, and of those left out."""
        left_out = np.arange(count) == fold
        rest = without(fold)
        x = system.solve(rest, weight, last_solutions[fold], share=rest.power / power)
        last_solutions[fold] = x
        return folds.misfit(x, ~left_out) / (count - 1), folds.misfit(x, left_out)

    fitted: list[float] = []
    predicted: list[float] = []

    def report(part: float) -> None:
        progress((len(fitted) + part) / len(WEIGHTS))

    for weight in WEIGHTS:
        tasks = [partial(misfits, weight, fold) for fold in range(count)]
        of_fitted, of_left_out = np.sum(_each(tasks, workers, report), axis=0)
        fitted.append(variance_reduction(of_fitted, power))
        predicted.append(variance_reduction(of_left_out, power))
        if weight < 0.5 and len(predicted) - np.argmax(predicted) > _PATIENCE:
            break
    weights = WEIGHTS[: len(predicted)][::-1]
    score = np.array(predicted[::-1])
    good_enough = score >= score.max() - _slack(system, score.max())
    best = float(weights[good_enough].max())
    return TradeOff(weights, np.array(fitted[::-1]), score, "auto", score, best)


def _log_determinant(matrix: Floats, ridge: float) -> float:
    matrix.flat[:: len(matrix) + 1] += ridge
    return 2 * float(np.log(np.diag(np.linalg.cholesky(matrix))).sum())


def abic(system: System, leading: Equations, weight: float, x: Floats) -> float:
    """Akaike's Bayesian information criterion, for Gaussian errors of unknown size.

    It is minus twice the log of the evidence: N log(objective) + log det(posterior precision)
    - log det(prior precision), plus a constant, for N independent samples. Positivity enters
    through the solution x alone.
    """
    ridge = 1e-9 * system.scale  # Uniform slip has no roughness, so the prior is singular.
    prior, _ = system.constraints.added_to(np.zeros(()), leading.target, system.scale, weight)
    posterior, _ = system.regularised(leading, weight)
    fit = system.data.independent_samples * np.log(system.objective(leading, x, weight))
    return float(fit + _log_determinant(posterior, ridge) - _log_determinant(prior, ridge))


def curvature(misfit: Floats, roughness: Floats) -> Floats:
    """That of the circle through each point and its neighbours, in logarithms; zero at the ends.

    The points go from the least smoothing to the most, and the corner of an L is positive.
    """
    steps = np.diff(np.log(misfit) + 1j * np.log(np.maximum(roughness, 1e-30)))
    turn = np.angle(steps[1:] * steps[:-1].conj())
    chord = np.abs(steps[1:] + steps[:-1])
    # Where the weight has stopped mattering the points coincide, and their turns mean nothing.
    bends = np.where(chord > 0.02, 2 * np.sin(turn) / np.maximum(chord, 1e-30), 0.0)
    return np.pad(bends, 1)


def _judge_solutions(
    system: System, leading: Equations, rule: Rule, progress: Progress
) -> TradeOff:
    """Solve once at each weight, and judge the solutions by a rule that leaves nothing out."""
    constraints = system.constraints
    if rule == "surface":  # Offsets that steer the slip cannot also judge it.
        unsteered = replace(constraints.settings, surface_weight=0.0)
        system = replace(system, constraints=Constraints(system.unknowns, unsteered))
    from_smoothest: list[Floats] = []
    for weight in WEIGHTS:
        start = from_smoothest[-1] if from_smoothest else None
        from_smoothest.append(system.solve(leading, weight, start))
        progress(len(from_smoothest) / len(WEIGHTS))
    weights = WEIGHTS[::-1]
    solutions = np.array(from_smoothest[::-1])
    misfit = np.array([leading.misfit(x) for x in solutions])
    roughness = np.linalg.norm(constraints.rough @ solutions.T, axis=0)
    if rule == "lcurve":
        score = curvature(np.sqrt(misfit), roughness)
        best = 1 + score[1:-1].argmax()
    elif rule == "abic":
        pairs = zip(weights, solutions, strict=True)
        score = np.array([abic(system, leading, weight, x) for weight, x in pairs])
        score -= score.min()
        best = score.argmin()
    else:
        offsets = constraints.surface
        errors = system.unknowns.slip(solutions)[:, list(offsets)] - list(offsets.values())
        score = np.sqrt(np.mean(errors**2, axis=1))
        best = score.argmin()
    fitted = np.array([variance_reduction(each, leading.power) for each in misfit])
    return TradeOff(weights, fitted, None, rule, score, float(weights[best]), roughness)


def choose_smoothing(
    system: System,
    leading: Equations,
    rupture: Rupture,
    delays: Delays,
    threads: int,
    progress: Progress,
) -> TradeOff:
    """Follow the rule that the constraints' settings name. `leading` is for that rupture."""
    rule = system.constraints.settings.smoothing
    assert isinstance(rule, str)
    if rule == "auto":
        return _cross_validate(system, leading, _folds(system, rupture, delays), threads, progress)
    return _judge_solutions(system, leading, rule, progress)
