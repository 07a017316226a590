"""The one judgement that every final result passes, whichever stages made it."""

from dataclasses import dataclass, replace

from ruptinv.data.fit import Fit
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.notices import Notice
from ruptinv.predict.data_set import DataFit
from ruptinv.source.slip_model import SlipModel, implausible

_MOMENT_TOLERANCE = 0.01  # as a share of a target moment


@dataclass(frozen=True, eq=False)
class Reviewed:
    """A final solution, its fit to every data set, and all warnings. Results are made from this.

    Attributes
    ----------
    problem : Problem
        What was solved.
    solution : Solution
        The last stage's.
    fit : Fit or None
        To the records, if there are any. It carries all the warnings too.
    other_fits : tuple of DataFit
        To each of the other data sets.
    warnings : tuple of str
        Of the data, of the stages and of the review, each once.
    """

    problem: Problem
    solution: Solution
    fit: Fit | None
    other_fits: tuple[DataFit, ...]
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether every iteration of every stage reached its end. It says nothing of the fit."""
        return not self.solution.failures


def _if_off_target(source: SlipModel, target: float | None) -> list[Notice]:
    if not target or abs(source.moment / target - 1) <= _MOMENT_TOLERANCE:
        return []
    text = (
        f"the moment of {source.moment:.3g} N m misses its target of {target:.3g} N m: the other "
        "weights keep it from there, or the slip is held"
    )
    return [Notice("moment_off_target", text)]


def review(problem: Problem, solution: Solution, unused: list[Notice]) -> Reviewed:
    """Fit the final source to every data set, and judge it.

    `unused` are the warnings of settings that had no effect.
    """
    data = problem.data.with_variances(solution.variances)
    source = solution.source
    fits = [each.fit(source, solution.delays, data.weight(each)) for each in data]
    warnings = [warning for each in data for warning in each.warnings]
    warnings += [*solution.failures, *unused, *solution.doubts]
    for each, fit in zip(data, fits, strict=True):
        warnings += each.if_unseen(source.rupture)
        warnings += each.if_poorly_fitted(fit)
    warnings += implausible(source)
    warnings += _if_off_target(source, problem.regularisation.moment)
    distinct = tuple(dict.fromkeys(warnings))
    of_records = next((fit for fit in fits if isinstance(fit, Fit)), None)
    return Reviewed(
        problem=problem,
        solution=solution,
        fit=replace(of_records, warnings=distinct) if of_records else None,
        other_fits=tuple(fit for fit in fits if isinstance(fit, DataFit)),
        warnings=distinct,
    )
