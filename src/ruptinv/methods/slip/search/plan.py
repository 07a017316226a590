"""A search, and then the stages of an inversion on what it has found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import require_memory
from ruptcore.internal.parallel import Stages, silent
from ruptinv.methods.slip.evidence.stage import EvidenceInversion
from ruptinv.methods.slip.plan import Plan
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.search.doubts import search_doubts
from ruptinv.methods.slip.search.findings import Searched, beginning_from, retimed
from ruptinv.methods.slip.search.searcher import Outcome, Searcher
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem, Solution, Stage
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.geodetic import GeodeticData
from ruptinv.predict.records import Records
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture

# From the problem and the rupture that a search has found, and the seconds by which it may bring
# synthetics forward, to the stages that follow it.
StageMaker = Callable[[Problem, Rupture, float], Sequence[Stage]]


class _Report(Stage):
    """It adds what the search found to the last solution, whichever stages made that."""

    title = "the search"

    def __init__(self, searched: Searched, doubts: Sequence[str]) -> None:
        self._searched = searched
        self._doubts = doubts

    @property
    def uses(self) -> set[str]:
        return set()

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        assert start
        return start.then(self._searched, doubts=self._doubts)


class SearchPlan(Plan):
    """Its `problem` and `stages` are for the fault as it was given, and tell roughly the cost.

    Parameters
    ----------
    problem, given
        As for `Plan`.
    rupture : Rupture
        The first guess of the timing.
    search : Search
        What may change.
    make_stages : callable
        It is called for the fault that was given, and again for the one that is found.
    """

    def __init__(
        self,
        problem: Problem,
        rupture: Rupture,
        search: Search,
        make_stages: StageMaker,
        given: Mapping[str, str],
    ) -> None:
        self.searcher = Searcher(problem, rupture, search)
        self._make_stages = make_stages
        super().__init__(problem, make_stages(problem, rupture, 0.0), given)
        self.memory += sum(sketch.memory for sketch in self.searcher.sketches)
        require_memory(self.memory, "the search", "use a shorter window or a lower band")

    @property
    def uses(self) -> set[str]:
        return super().uses | self.searcher.uses

    def _searched(self, outcome: Outcome) -> Searched:
        searcher = self.searcher
        guess = outcome.best.guess
        time_zero = min(guess.onset, 0.0)
        records = next((each for each in self.problem.data if isinstance(each, Records)), None)
        if searcher.records:
            records = searcher.records.records
        return Searched(
            given=self.problem.fault,
            solved=guess.names,
            judged_stations=bool(searcher.review),
            onset=guess.onset,
            time_zero=time_zero,
            station_faults=tuple(searcher.review.faults) if searcher.review else (),
            waveforms=tuple(retimed(records.screened.groups, time_zero)) if records else (),
            other_plane=outcome.rival.source if outcome.rival else None,
            lead=outcome.lead,
        )

    @staticmethod
    def _on(data: DataSet, fault: Fault, searched: Searched) -> DataSet:
        if isinstance(data, Records):
            return data.with_groups(fault, searched.waveforms)
        return data.on(fault) if isinstance(data, GeodeticData) else data

    def run(self, start: Solution | None = None, progress: Stages = silent) -> Reviewed:
        outcome = self.searcher.run(progress)
        guess = outcome.best.guess
        searched = self._searched(outcome)
        fault = guess.placement.fault
        data = DataSets([self._on(each, fault, searched) for each in self.problem.data])
        problem = replace(self.problem, fault=fault, data=data)
        rupture = guess.rupture
        if data.timed:
            rupture = replace(rupture, delay=searched.onset - searched.time_zero)
        advance = float(np.abs([0.0, *guess.delays.values()]).max())
        stages = self._make_stages(problem, rupture, advance)
        begun = Solution(outcome.best.source, delays=guess.delays)
        if isinstance(first := stages[0], EvidenceInversion):
            begun = begun.then(beginning_from(outcome.best, with_errors=bool(first.bootstrap)))
        report = _Report(searched, search_doubts(self.searcher, outcome, searched))
        plan = Plan(problem, [*stages, report], {})
        plan.unused = self.unused
        return plan.run(begun, progress)
