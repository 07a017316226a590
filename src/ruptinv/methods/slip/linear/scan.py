"""The best slip at each rupture velocity, with its station delays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress
from ruptinv.data.fit import variance_reduction
from ruptinv.methods.slip.linear.station_delays import find_delays
from ruptinv.methods.slip.linear.system import EquationsBySet, System
from ruptinv.notices import Notice
from ruptinv.predict.data_set import Delays
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class Scan:
    """What was found at each rupture velocity.

    Attributes
    ----------
    velocity : ndarray, shape (trial,)
        In m/s.
    variance_reduction : ndarray, shape (trial,)
        In per cent.
    moment : ndarray, shape (trial,)
        In N m.
    """

    velocity: Floats
    variance_reduction: Floats
    moment: Floats


def scan_of(sources: Sequence[SlipModel], variance_reductions: Sequence[float]) -> Scan:
    """The scan over sources whose rupture velocities differ."""
    return Scan(
        velocity=np.array([source.rupture.velocity for source in sources]),
        variance_reduction=np.array(variance_reductions),
        moment=np.array([source.moment for source in sources]),
    )


def best_at_edge(variance_reductions: Floats) -> int | None:
    """The index of the best of several trials, if it is the first or the last."""
    best = int(variance_reductions.argmax())
    last = len(variance_reductions) - 1
    return best if last and best in (0, last) else None


def if_best_at_edge(scan: Scan) -> list[Notice]:
    """A warning, if the best of several velocities is the first or the last."""
    best = best_at_edge(scan.variance_reduction)
    if best is None:
        return []
    text = (
        f"the best rupture velocity, {scan.velocity[best] / 1e3:g} km/s, is at the edge of the "
        "scan: widen it"
    )
    return [Notice("velocity_at_edge", text)]


@dataclass(frozen=True, eq=False)
class Guess:
    """What is known beforehand of the solution for one rupture.

    Attributes
    ----------
    x : ndarray, shape (unknown,), or None
        A solution to start from.
    delays : mapping of Station to float
        Station delays to start from.
    equations : mapping of str to Equations, or None
        For this very rupture and those delays, if they have been kept.
    """

    x: Floats | None = None
    delays: Delays = field(default_factory=dict)
    equations: EquationsBySet | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """The solution for one rupture. Its equations are kept only for as long as they are wanted."""

    x: Floats
    source: SlipModel
    variance_reduction: float
    delays: Delays
    delays_settled: bool
    equations: EquationsBySet | None

    @property
    def as_guess(self) -> Guess:
        """For the same rupture, at another smoothing or with other weights."""
        return Guess(self.x, self.delays, self.equations)


def _trial(
    system: System,
    rupture: Rupture,
    smoothing: float,
    largest_delay: float,
    guess: Guess,
    progress: Progress,
) -> Trial:
    x = guess.x

    def solved(delays: Delays) -> tuple[Trial, float]:
        """The trial for those delays, and its objective."""
        nonlocal x
        parts = guess.equations
        if not parts or guess.delays != delays:
            parts = system.equations(rupture, delays, None if largest_delay else progress)
        leading = system.leading(parts)
        x = system.solve(leading, smoothing, x)
        trial = Trial(
            x=x,
            source=system.unknowns.source(rupture, x),
            variance_reduction=variance_reduction(leading.misfit(x), leading.power),
            delays=delays,
            delays_settled=True,
            equations=parts,
        )
        return trial, system.objective(leading, x, smoothing)

    def source_and_objective(delays: Delays) -> tuple[SlipModel, float]:
        trial, objective = solved(delays)
        return trial.source, objective

    if not largest_delay:
        return solved({})[0]
    delays, settled = find_delays(system.data, source_and_objective, guess.delays, largest_delay)
    return replace(solved(delays)[0], delays_settled=settled)


def best_of(trials: Sequence[Trial]) -> Trial:
    """The one with the highest variance reduction; of equals, the nearest to the middle."""
    from_middle = sorted(range(len(trials)), key=lambda index: abs(index - len(trials) // 2))
    return max((trials[i] for i in from_middle), key=lambda trial: trial.variance_reduction)


def scan_velocities(
    system: System,
    ruptures: Sequence[Rupture],
    smoothing: float,
    largest_delay: float,
    guesses: dict[int, Guess],
    keep_equations: bool,
    progress: Progress,
) -> list[Trial]:
    """A trial for each rupture. Only the best keeps its equations, unless all are to be kept.

    `guesses` are by the index of the rupture, and must hold the middle one. They are used up, so
    that their equations can be freed.
    """
    middle = len(ruptures) // 2
    trials: dict[int, Trial] = {}

    def report(fraction: float) -> None:
        progress((len(trials) + 0.8 * fraction) / len(ruptures))

    # From the middle outwards, so that each can start from a neighbour.
    for index in sorted(range(len(ruptures)), key=lambda index: abs(index - middle)):
        if index in guesses:
            guess = guesses.pop(index)
        else:
            neighbour = trials[index + 1 if index < middle else index - 1]
            guess = Guess(neighbour.x, neighbour.delays)
        trials[index] = _trial(system, ruptures[index], smoothing, largest_delay, guess, report)
        if not keep_equations:
            best = max(trials, key=lambda each: trials[each].variance_reduction)
            for other in trials.keys() - {best}:
                trials[other] = replace(trials[other], equations=None)
    progress(1.0)
    in_order = [trials[index] for index in range(len(ruptures))]
    if best_of(in_order).x.any():
        return in_order
    if system.data.timed:
        raise InputError(
            "no slip in the direction of the rake fits the records at all: check the rake, "
            "the polarity of the records and the origin time"
        )
    raise InputError(
        "no slip in the direction of the rake fits the offsets at all: check the rake, "
        "and the signs of the data"
    )
