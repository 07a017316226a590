"""The one judgement that every final result passes, whichever stages made it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ruptinv.data.fit import Fit
from ruptinv.data.long_periods import carried_corner
from ruptinv.data.processing import lower_corner, recorded_quantity
from ruptinv.methods.slip import signs
from ruptinv.methods.slip.diagnosis import station_faults
from ruptinv.methods.slip.errors.figures import with_figures
from ruptinv.methods.slip.evidence.stage import EvidenceFit
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.methods.slip.verdict import Verdict, verdict_on
from ruptinv.notices import Notice, codes
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.records import Records
from ruptinv.source.slip_model import SlipModel, implausible

_NO_FIT = 20.0  # per cent of variance reduction
_POORLY_PREDICTED = 25.0
_UNDER_A_FILTER = 1.5  # the ratio of its corner to the band's
_IN_FULL = 97.0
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

    @property
    def verdict(self) -> Verdict:
        """How far it can be trusted."""
        return verdict_on(self.warnings)

    def with_warnings(self, added: Sequence[str], in_place_of: str = "") -> "Reviewed":
        """The same, with more warnings, and without those that have the code `in_place_of`."""
        kept = [each for each in self.warnings if in_place_of not in codes([each])]
        warnings = tuple(dict.fromkeys([*kept, *added]))
        fit = replace(self.fit, warnings=warnings) if self.fit else None
        return replace(self, warnings=warnings, fit=fit)


def _if_off_target(source: SlipModel, target: float | None) -> list[Notice]:
    if not target or abs(source.moment / target - 1) <= _MOMENT_TOLERANCE:
        return []
    text = (
        f"the moment of {source.moment:.3g} N m misses its target of {target:.3g} N m: the other "
        "weights keep it from there, or the slip is held"
    )
    return [Notice("moment_off_target", text)]


def _if_unexplained(solution: Solution, fits: Sequence[Fit | DataFit]) -> list[Notice]:
    """Warnings, if the data as a whole are hardly explained, or one station cannot tell another."""
    percents = [fit.variance_reduction for fit in fits]
    chosen = solution.found(EvidenceFit)
    if chosen:
        percents.append(chosen.explained)
    if max(percents) < _NO_FIT:
        text = (
            "the slip explains next to nothing of the data: check the timing, the mechanism and "
            "the signs"
        )
        return [Notice("no_fit", text)]
    if chosen and chosen.predicted is not None and chosen.predicted < _POORLY_PREDICTED:
        text = (
            f"a station that is left out is predicted with a variance reduction of only "
            f"{chosen.predicted:.0f} %: check the layers and the timing, or lower the band"
        )
        return [Notice("unpredicted" if chosen.predicted <= 0 else "poor_fit", text)]
    return []


def _of_the_source(
    problem: Problem, solution: Solution, fits: Sequence[Fit | DataFit]
) -> list[Notice]:
    source = solution.source
    warnings = signs.if_unlike_the_catalogue(source, problem.magnitude)
    warnings += signs.if_poorly_known(source, solution.uncertainty)
    warnings += signs.if_drifting(solution.delays, problem.data.shortest_period)
    # Data that are explained in full ask for no more room, in space or in time.
    if min(fit.variance_reduction for fit in fits) < _IN_FULL:
        warnings += signs.if_at_an_edge(source) + signs.if_in_the_last_window(source)
    return warnings


def _of_the_stations(records: Records, solution: Solution, fit: Fit) -> list[Notice]:
    searched = solution.found(Searched)
    if searched and searched.judged_stations:
        return []
    return [fault.warning for fault in station_faults(fit.traces, records.screened.groups)]


def _if_filtered(records: Records, fit: Fit) -> list[Notice]:
    """A warning for each group whose band reaches well under a filter that its records carry."""
    if fit.variance_reduction >= _IN_FULL:
        return []
    warnings = []
    for number, prepared in enumerate(records.screened.prepared, 1):
        processing = prepared.operator.processing
        if processing.prefiltered or processing.prefilter:
            continue
        used = [trace.record for trace in prepared.traces]
        corner = carried_corner(used, recorded_quantity(processing))
        if corner > _UNDER_A_FILTER * lower_corner(processing):
            text = (
                f"the records of waveform group {number} seem to carry a high-pass at about "
                f"{corner:.2g} Hz, which the synthetics lack, so the moment may be too low: start "
                "the band above it, or declare it as a prefilter"
            )
            warnings.append(Notice("filter_carried", text))
    return warnings


def review(problem: Problem, solution: Solution, unused: list[Notice]) -> Reviewed:
    """Fit the final source to every data set, and judge it.

    `unused` are the warnings of settings that had no effect.
    """
    if solution.uncertainty:
        solution = replace(
            solution, uncertainty=with_figures(solution.uncertainty, solution.source)
        )
    data = problem.data.with_variances(solution.variances)
    source = solution.source
    fits = [each.fit(source, solution.delays, data.weight(each)) for each in data]
    warnings = [warning for each in data for warning in each.warnings]
    warnings += [*solution.failures, *unused, *solution.doubts]
    for each, fit in zip(data, fits, strict=True):
        warnings += each.if_unseen(source.rupture)
        warnings += each.if_poorly_fitted(fit)
    warnings += implausible(source)
    if problem.regularisation.smoothing != "evidence":  # which takes no target
        warnings += _if_off_target(source, problem.regularisation.moment)
    of_records = next((fit for fit in fits if isinstance(fit, Fit)), None)
    warnings += _if_unexplained(solution, fits)
    warnings += _of_the_source(problem, solution, fits)
    records = next((each for each in problem.data if isinstance(each, Records)), None)
    if records and of_records:
        warnings += _of_the_stations(records, solution, of_records)
        warnings += _if_filtered(records, of_records)
    distinct = tuple(dict.fromkeys(warnings))
    return Reviewed(
        problem=problem,
        solution=solution,
        fit=replace(of_records, warnings=distinct) if of_records else None,
        other_fits=tuple(fit for fit in fits if isinstance(fit, DataFit)),
        warnings=distinct,
    )
