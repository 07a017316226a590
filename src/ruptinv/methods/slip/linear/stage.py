"""The linear inversion for slip, in one or several time windows (Cohee, 1995, ch. 2 and 4.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, require_memory, within
from ruptcore.internal.parallel import Stages
from ruptinv.methods.slip.errors.bootstrap import (
    UNFINISHED,
    Bootstrap,
    bootstrap_uses,
    if_too_few,
    or_warning,
)
from ruptinv.methods.slip.linear.balance import UNSETTLED_WEIGHTS, balanced, needs_balance
from ruptinv.methods.slip.linear.error_bars import error_bars
from ruptinv.methods.slip.linear.scan import (
    Guess,
    best_of,
    if_best_at_edge,
    scan_of,
    scan_velocities,
)
from ruptinv.methods.slip.linear.smoothing import (
    FEWEST_UNITS,
    FIRST_GUESS,
    FOLDS,
    TradeOff,
    choose_smoothing,
    if_at_edge,
    side_by_side,
)
from ruptinv.methods.slip.linear.station_delays import UNSETTLED_DELAYS, if_at_bound
from ruptinv.methods.slip.linear.system import LARGE, System, blas_for
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.stage import Problem, Solution, Stage, rupture_uses, weights_used
from ruptinv.notices import Notice
from ruptinv.source.front_speed import trial_ruptures
from ruptinv.source.rupture import Rupture, slowest_speed
from ruptinv.source.slip_model import UNTIMED, SlipModel
from ruptinv.source.unknowns import Unknowns

_MOST_KEPT_BYTES = 250e6  # of normal equations, from the scan before the smoothing is chosen


@dataclass(frozen=True, eq=False)
class LinearFit:
    """What later stages need to know of a linear inversion.

    Attributes
    ----------
    source : SlipModel
        What it found.
    fitted : tuple of str
        The names of the data sets that it fitted.
    constraints : Constraints
        With its unknowns.
    smoothing, scale : float
        The weight that was used, and the scale of the constraints.
    trade_off : TradeOff or None
        If a rule chose the weight.
    """

    source: SlipModel
    fitted: tuple[str, ...]
    constraints: Constraints
    smoothing: float
    scale: float
    trade_off: TradeOff | None


def system_of(problem: Problem, solution: Solution, linear: LinearFit) -> System:
    """The system that a linear inversion ended with."""
    data = problem.data.only(each for each in problem.data if each.name in linear.fitted)
    data = data.with_variances(solution.variances)
    return replace(System.of(data, linear.constraints, linear.source.rupture), scale=linear.scale)


@dataclass(frozen=True, eq=False)
class _Choices:
    """What is settled before the last scan, and what that scan can start from."""

    system: System
    smoothing: float
    trade_off: TradeOff | None
    weights_settled: bool
    guesses: dict[int, Guess]


class LinearInversion(Stage):
    """It chooses the weights and the smoothing, scans the velocities, and makes error bars.

    Parameters
    ----------
    problem : Problem
        If none of its data is timed, this is a static inversion.
    rupture : Rupture
        The slip rate, the windows and the front; not used in a static inversion.
    velocities : sequence of float
        In m/s, to try in place of the rupture's own.
    largest_delay : float
        By how many seconds each station's synthetics may be shifted.
    bootstrap : Bootstrap or None
        How error bars are made, if any are.

    Attributes
    ----------
    ruptures : list of Rupture
        Those that are tried, the slowest first.
    unknowns : Unknowns
        What is solved for.
    chooses : bool
        Whether a rule chooses the smoothing.
    """

    def __init__(
        self,
        problem: Problem,
        rupture: Rupture = UNTIMED,
        velocities: Sequence[float] | Floats = (),
        *,
        largest_delay: float = 0.0,
        bootstrap: Bootstrap | None,
    ) -> None:
        data = problem.data
        if not data:
            raise InputError("there are no geodetic data: give at least one set")
        self.problem = problem
        self.bootstrap = bootstrap
        self.largest_delay = within("the largest station delay", largest_delay, 0, 30, "s")
        warnings: list[str] = []
        if data.timed:
            self.title = "the linear inversion"
            speeds = velocities if len(velocities) else [rupture.velocity]
            self.ruptures, unscanned = trial_ruptures(problem.fault, rupture, speeds)
            warnings += unscanned
            self.slowest_front = slowest_speed(self.ruptures[0])
            self.advance = self.largest_delay
        else:
            self.title = "the static inversion"
            self.ruptures = [UNTIMED]
            self.largest_delay = 0.0
        settings = problem.regularisation
        windows = self.ruptures[0].windows
        self.unknowns = Unknowns(problem.fault, problem.model, windows, settings.rake_range)
        for each in data:
            each.require_suitable(self.unknowns, self.ruptures[-1])
        starved = self._if_too_few_to_leave_out()
        self.chooses = isinstance(settings.smoothing, str) and not starved
        self.warnings = (*starved, *warnings, *(if_too_few(data) if bootstrap else ()))
        self.memory = self._matrix_bytes()
        what = f"solving for {len(self.unknowns):,} unknowns"
        remedy = "use larger subfaults" + (" or fewer time windows" if data.timed else "")
        require_memory(self.memory, what, remedy)
        self._constraints = Constraints(self.unknowns, settings)

    @property
    def uses(self) -> set[str]:
        names = self._constraints.uses | bootstrap_uses(self.bootstrap)
        if self.problem.data.timed:
            names |= {"max_station_delay", *rupture_uses(self.ruptures[0])}
        return names | weights_used(self.problem.data)

    def _if_too_few_to_leave_out(self) -> list[Notice]:
        rule = self.problem.regularisation.smoothing
        units = max(each.units_with_a_say for each in self.problem.data.leading)
        if not isinstance(rule, str) or rule != "auto" or units >= FEWEST_UNITS:
            return []
        text = (
            f"cross-validation needs {FEWEST_UNITS} stations and there are {units}, so the "
            f'smoothing is left at {FIRST_GUESS}: try other values by hand, or "abic"'
        )
        return [Notice("too_few_to_cross_validate", text)]

    @property
    def _keeps_equations(self) -> bool:
        return 8 * len(self.unknowns) ** 2 * len(self.ruptures) < _MOST_KEPT_BYTES

    def _matrix_bytes(self) -> float:
        """From the columns of the matrices that are held, each as long as the unknowns."""
        size = len(self.unknowns)
        data = self.problem.data
        threads = self.problem.threads
        samples = [length for each in data.timed for length in each.series_lengths]
        # The solver holds five square matrices, and each thread three copies of a station's rows.
        columns = 5 * size + 9 * threads * max(samples, default=0)
        if needs_balance(data):
            columns += size * (len(data) + 3)
        if self.chooses:
            # The rows are kept, twice over but thinned, and each solver has its own matrices.
            columns += sum(samples) + 5 * size * side_by_side(size, threads)
            columns += size * (len(self.ruptures) if self._keeps_equations else 1)
            columns += size * FOLDS if size < LARGE else 0
        if self.bootstrap:
            columns += 8 * self.bootstrap.replicates
        return 8.0 * size * columns

    def _choose(self, progress: Stages) -> _Choices:
        """The weights and the smoothing are chosen at the velocity and delays of a first scan."""
        data = self.problem.data
        given = self.problem.regularisation.smoothing
        smoothing = FIRST_GUESS if isinstance(given, str) else given
        middle = len(self.ruptures) // 2
        rupture = self.ruptures[middle]
        system = System.of(data, self._constraints, rupture)
        parts = system.equations(rupture, {}, partial(progress, "Normal equations"))
        progress("Normal equations", 1.0)
        system = system.scaled_to(system.leading(parts))
        chosen = Guess(equations=parts)
        guesses = {middle: chosen}
        weighs = needs_balance(data)
        settled = True
        if weighs or (self.chooses and (len(self.ruptures) > 1 or self.largest_delay)):
            del parts, chosen  # The scan frees the equations that it no longer needs.
            trials = scan_velocities(
                system,
                self.ruptures,
                smoothing,
                self.largest_delay,
                guesses,
                self._keeps_equations,
                partial(progress, "First inversion"),
            )
            guesses = {index: trial.as_guess for index, trial in enumerate(trials)}
            rupture = best_of(trials).source.rupture
            chosen = best_of(trials).as_guess
        assert chosen.equations
        if weighs:
            system, settled = balanced(system, chosen.equations, smoothing, chosen.x)
        if not self.chooses:
            return _Choices(system, smoothing, None, settled, guesses)
        trade_off = choose_smoothing(
            system,
            system.leading(chosen.equations),
            rupture,
            chosen.delays,
            self.problem.threads,
            partial(progress, "Smoothing"),
        )
        progress("Smoothing", 1.0)
        if weighs:
            system, settled = balanced(system, chosen.equations, trade_off.best, chosen.x)
        return _Choices(system, trade_off.best, trade_off, settled, guesses)

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        with blas_for(len(self.unknowns), self.problem.threads):
            return self._solve(progress)

    def _solve(self, progress: Stages) -> Solution:
        choices = self._choose(progress)
        system = choices.system
        smoothing = choices.smoothing
        trials = scan_velocities(
            system,
            self.ruptures,
            smoothing,
            self.largest_delay,
            choices.guesses,
            keep_equations=False,
            progress=partial(progress, "Inversion"),
        )
        index = trials.index(best_of(trials))
        parts = trials[index].equations
        assert parts
        best = trials[index] = replace(trials[index], equations=None)
        variances = dict(system.data.variances)
        if not needs_balance(system.data):
            (only,) = system.data
            variances[only.name] = only.variance_from(parts[only.name].misfit(best.x), np.nan)
        failures: list[str] = []
        if not best.delays_settled:
            failures.append(UNSETTLED_DELAYS)
        if not choices.weights_settled:
            failures.append(UNSETTLED_WEIGHTS)
        uncertainty = None
        if self.bootstrap:
            regularised = system.regularised(system.leading(parts), smoothing)
            del parts  # The error bars need its memory.
            report = partial(progress, "Error bars")
            with or_warning(failures):
                uncertainty, converged = error_bars(
                    system, trials, index, regularised, smoothing, self.bootstrap, report
                )
                if not converged:
                    failures.append(UNFINISHED)
        scan = scan_of([each.source for each in trials], [t.variance_reduction for t in trials])
        doubts = if_best_at_edge(scan) + if_at_bound(best.delays, self.largest_delay)
        if choices.trade_off:
            doubts += if_at_edge(choices.trade_off)
        linear = LinearFit(
            source=best.source,
            fitted=tuple(each.name for each in system.data),
            constraints=self._constraints,
            smoothing=smoothing,
            scale=system.scale,
            trade_off=choices.trade_off,
        )
        return Solution(
            source=best.source,
            variances=variances,
            delays=best.delays,
            uncertainty=uncertainty,
            findings=(linear, scan) if system.data.timed else (linear,),
            failures=tuple(failures),
            doubts=tuple(doubts),
        )
