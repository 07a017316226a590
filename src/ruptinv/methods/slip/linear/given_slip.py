"""The rupture velocity and the station delays that best suit a slip which is already known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats, within
from ruptcore.internal.parallel import Stages
from ruptinv.methods.slip.linear.scan import if_best_at_edge, scan_of
from ruptinv.methods.slip.linear.station_delays import delays_for, if_at_bound
from ruptinv.methods.slip.stage import Problem, Solution, Stage, rupture_uses
from ruptinv.predict.data_set import Delays
from ruptinv.source.rupture import Rupture, slowest_speed
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class GivenErrors:
    """The standard deviation in m of each subfault's slip, as the file of that slip gave it."""

    slip_std: Floats


def behind(rupture: Rupture, source: SlipModel) -> SlipModel:
    """A source's final slip behind another front, shared equally among that one's windows."""
    slip = np.outer(source.slip, np.full(rupture.windows, 1 / rupture.windows))
    return SlipModel(source.fault, source.model, rupture, slip, rake=source.rake)


class BestFront(Stage):
    """It holds the slip: that of the given sources, or else of the solution before it.

    Parameters
    ----------
    problem : Problem
        Its timed data decide.
    ruptures : sequence of Rupture
        Those to try, the slowest first.
    largest_delay : float
        By how many seconds each station's synthetics may be shifted.
    sources : sequence of SlipModel, optional
        One for each rupture.
    slip_std : ndarray, shape (subfault,), optional
        The errors of their slip in m, to be passed on.
    """

    title = "the timing of a given slip"

    def __init__(
        self,
        problem: Problem,
        ruptures: Sequence[Rupture],
        largest_delay: float,
        sources: Sequence[SlipModel] = (),
        slip_std: Floats | None = None,
    ) -> None:
        self.ruptures = ruptures
        self.slowest_front = slowest_speed(ruptures[0])
        self.advance = within("the largest station delay", largest_delay, 0, 30, "s")
        self._problem = problem
        self._sources = sources
        self._slip_std = slip_std
        unknowns = Unknowns(problem.fault, problem.model, ruptures[0].windows, rake_range=0.0)
        for data in problem.data:
            data.require_suitable(unknowns, ruptures[-1])

    @property
    def uses(self) -> set[str]:
        names = {"max_station_delay", *rupture_uses(self.ruptures[0])}
        return names if self._sources else names | {"partitioned"}

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        data = self._problem.data
        sources = self._sources
        if start:
            data = data.with_variances(start.variances)
            sources = [behind(rupture, start.source) for rupture in self.ruptures]
        delays: list[Delays] = []
        percents = []
        for source in sources:
            delays.append(delays_for(data, source, self.advance) if self.advance else {})
            percents.append(data.variance_reduction(source, delays[-1]))
        best = int(np.argmax(percents))
        scan = scan_of(sources, percents)
        errors = [] if self._slip_std is None else [GivenErrors(self._slip_std)]
        return (start or Solution(sources[best])).then(
            scan,
            *errors,
            source=sources[best],
            delays=delays[best],
            doubts=if_best_at_edge(scan) + if_at_bound(delays[best], self.advance),
        )
