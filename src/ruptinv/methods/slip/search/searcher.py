"""The course of a search: from the catalogue's guesses to one trial, with its rival."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ruptcore.internal.checks import InputError
from ruptcore.internal.parallel import Stages, single_threaded_blas
from ruptinv.data.processing import recorded_quantity
from ruptinv.methods.slip.search import moves, probes
from ruptinv.methods.slip.search.extent import cut_into
from ruptinv.methods.slip.search.placement import Extent, Fixed, FreePlane, Placement, Sliding
from ruptinv.methods.slip.search.planes import Lead, auxiliary, ranked
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.search.stations import StationReview, delay_errors
from ruptinv.methods.slip.search.trial import Guess, Setting, Trial
from ruptinv.methods.slip.stage import Problem
from ruptinv.notices import Notice
from ruptinv.predict.data_set import Region
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.record_sketch import RecordSketch
from ruptinv.predict.records import Records
from ruptinv.predict.sketches import can_move, sketch_of
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture, slowest_speed

_FIRST_SUBFAULTS = 70  # at most, while the size of the rupture is unknown
_FINEST = 0.1  # of the shortest S wavelength: a plane that shrinks gets no smaller subfaults
_SLOWEST = 0.35  # of the S speed, for the front
_FASTEST = 1.7
_START_ERROR = 1.0  # s, for a catalogue's origin time
_SLOW_START = 0.1  # of the shortest period, which is added since larger ruptures start more slowly
_EARLIEST = 4  # of those errors
_POOR = 0.6  # of the data's power: if less is explained at first, the opposite rake is tried
_GOOD = 0.9  # and if less is explained after the first steps, other quantities are
_FAIR = 0.75  # and under this, no plane is given up before it has had room
_MUCH_BETTER = 0.75  # of what is left unexplained, to which another quantity must bring that
_HOPELESS = 3.0  # errors, by which a plane must trail to be given up
_HOPELESS_SIZE = 60.0  # and the least such lead
_MOST_GROWTHS = 4
_FIRST_STEPS = 3
_LAST_STEPS = 6


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a search ended.

    Attributes
    ----------
    best : Trial
    rival : Trial or None
        The other nodal plane's last trial, if that was tried.
    lead : Lead or None
        Of the best over that.
    at_rest : bool
        Whether its last step gained little.
    """

    best: Trial
    rival: Trial | None
    lead: Lead | None
    at_rest: bool


def _is_hopeless(lead: Lead) -> bool:
    return lead.size > max(_HOPELESS * lead.error, _HOPELESS_SIZE)


class Searcher:
    """Making one checks the problem and plans the tables of waves.

    Parameters
    ----------
    problem : Problem
        Its fault is the first guess.
    rupture : Rupture
        The first guess of the timing; not used if no data are timed.
    search : Search
        What may change.
    fewest_subfaults : int, optional
        A plane that is resized keeps its number of subfaults, unless that is under this.

    Attributes
    ----------
    starts : list of Placement
        One for each plane that is tried.
    sketches : list of Sketch
        One for each data set.
    review : StationReview or None
        Once the tables are computed, if stations are judged.
    reversed_rake, shortened_pulse : bool
        Whether it has had to mend those.
    other_quantities : list of Notice
        A warning for each group of records that seems to hold another quantity than it says.
    """

    def __init__(
        self, problem: Problem, rupture: Rupture, search: Search, fewest_subfaults: int = 0
    ) -> None:
        self.problem = problem
        self.rupture = rupture
        self.search = search
        data = problem.data
        fault = problem.fault
        if search.geometry != "fixed" and (held := [each for each in data if not can_move(each)]):
            raise InputError(
                f"{held[0].name} cannot be set against a moved fault, as a small event's records "
                'cannot: give geometry = "fixed"'
            )
        self._subfaults = max(len(fault), fewest_subfaults)
        self.is_free = search.geometry == "free" and len(fault.segments) == 1
        self.resizes = self.is_free and search.resize and rupture.speed_factor is None
        self.is_timed = bool(data.timed) and search.timing
        self._speed = probes.s_speed(problem.model, fault.hypocenter)
        period = data.shortest_period if data.timed else 0.0
        self._start_error = _START_ERROR + _SLOW_START * period
        self._finest = min(_FINEST * self._speed * period, float(np.sqrt(fault.area.mean())))
        self.starts = self._starts(reversed_rake=False)
        self.sketches = [sketch_of(each, self._region()) for each in data]
        self.records = next(
            (each for each in self.sketches if isinstance(each, RecordSketch)), None
        )
        self.review: StationReview | None = None
        self.reversed_rake = False
        self.shortened_pulse = False
        self.other_quantities: list[Notice] = []

    @property
    def uses(self) -> set[str]:
        """The names of the settings that have an effect on it, as in `Stage.uses`."""
        names = {"search", "geometry", "rake_range"}
        if self.is_free:
            names |= {"both_planes", "resize"}
        if self.problem.data.timed:
            names |= {"timing", "stations"}
        if self.is_timed:
            names.add("window_step")
        return names

    def _starts(self, *, reversed_rake: bool) -> list[Placement]:
        fault = self.problem.fault
        if reversed_rake:
            turned = [replace(each, rake=(each.rake + 360) % 360 - 180) for each in fault.segments]
            fault = Fault(turned, fault.hypocenter)
        if self.search.geometry == "fixed":
            return [Fixed.of(fault)]
        if not self.is_free:
            return [Sliding.of(fault)]
        (segment,) = fault.segments
        planes = [(segment.strike, segment.dip, segment.rake)]
        if self.search.both_planes:
            planes.append(auxiliary(planes[0]))
        extent = Extent.of(fault)
        if self.resizes and len(planes) > 1:
            # The way that rupture runs on one plane says nothing of the other, and neither may
            # start with less room.
            longer = max(extent.behind, extent.ahead)
            extent = replace(extent, behind=longer, ahead=longer)
        slides = bool(self.problem.data.timed)
        starts = [FreePlane.of(fault, angles, extent, slides=slides) for angles in planes]
        if self.resizes:
            return [cut_into(each, min(self._subfaults, _FIRST_SUBFAULTS)) for each in starts]
        return list(starts)

    def _region(self) -> Region:
        faults = [start.fault for start in self.starts]
        corners = np.concatenate([fault.cells.outlines.reshape(-1, 3) for fault in faults])
        room = 1.2 if self.is_free else 1.0
        slowest = slowest_speed(self.rupture)
        return Region(
            deepest=room * float(corners[:, 2].max()) + 2e3,
            reach=room * float(np.hypot(corners[:, 0], corners[:, 1]).max()) + 5e3,
            finest=float(np.sqrt(self.problem.fault.area.mean())) / 3,
            slowest_front=min(slowest, 0.6 * self._speed) if self.is_timed else slowest,
            advance=(_EARLIEST + 1) * self._start_error,
        )

    def _data_on(self, fault: Fault) -> DataSets:
        return DataSets([sketch.on(fault) for sketch in self.sketches])

    def _setting(self) -> Setting:
        velocity = self.rupture.velocity
        # Only records can be timed anew, from a start that comes before the origin time.
        can_be_early = all(isinstance(each, Records) for each in self.problem.data.timed)
        return Setting(
            data_on=self._data_on,
            model=self.problem.model,
            rake_range=self.problem.regularisation.rake_range,
            by_station=self.search.stations,
            start=(self.rupture.delay, velocity) if self.is_timed else None,
            start_error=self._start_error,
            earliest=-_EARLIEST * self._start_error if can_be_early else 0.0,
            slowest=min(_SLOWEST * self._speed, velocity),
            fastest=max(_FASTEST * self._speed, velocity),
            delay_errors=delay_errors(self.records.records) if self.records and self.review else {},
        )

    def first_trials(self, starts: list[Placement]) -> list[Trial]:
        """Solve on each placement, at the speed that suits it."""
        rupture = self.rupture
        if self.problem.data.timed:
            rupture = replace(rupture, delay=0.0)
        guesses = [
            Guess(self._setting(), start, rupture, self.rupture.delay, {}) for start in starts
        ]
        return [moves.first_trial(guess) for guess in guesses]

    def _screened(self, trials: list[Trial]) -> list[Trial]:
        """Judge the stations by the trial that explains most, and solve again if any changes."""
        by_fit = sorted(trials, key=lambda each: -each.estimate.explained)
        if self.review and self.review.revise(by_fit):
            return [moves.with_other_data(trial, self._setting()) for trial in trials]
        return trials

    def first_look(self, progress: Stages) -> list[Trial]:
        """Compute the tables, and return a trial for each plane as the catalogue has it."""
        for sketch in self.sketches:
            sketch.compute(self.problem.threads, progress)
        if self.records and self.search.stations:
            self.review = StationReview(self.records)
        with single_threaded_blas():
            trials = self.first_trials(self.starts)
            explained = max(trial.estimate.explained for trial in trials)
            if self.search.geometry != "fixed" and explained < _POOR:
                opposite = self.first_trials(self._starts(reversed_rake=True))
                trials = self._better_way(trials, opposite)
            return self._screened(trials)

    def _better_way(self, trials: list[Trial], opposite: list[Trial]) -> list[Trial]:
        """The trials with the given rake, unless the opposite one is clearly better."""
        order, _ = ranked([*trials, *opposite])
        if order[0] in trials:
            return trials
        _, lead = ranked([order[0], next(each for each in order if each in trials)])
        self.reversed_rake = lead.is_clear
        return opposite if lead.is_clear else trials

    def _with_room(self, trial: Trial, subfaults: int) -> Guess:
        return moves.with_room(trial, subfaults if self.resizes else None, self._finest)

    def _grown(self, trial: Trial) -> Trial:
        """Fit the fault and the windows to the slip, until neither needs to be larger."""
        subfaults = min(self._subfaults, _FIRST_SUBFAULTS)
        for done in range(_MOST_GROWTHS):
            guess = self._with_room(trial, subfaults)
            if done and not moves.has_grown(trial, guess):
                break
            trial, _ = moves.descended(moves.reshaped(trial, guess, learns=False), 2)
        return trial

    def _sharpened(self, trial: Trial) -> Trial:
        """On the final subfaults, with a prior that has learnt where the slip is."""
        guess = self._with_room(trial, self._subfaults)
        return moves.descended(moves.reshaped(trial, guess, learns=True), 2)[0]

    def _as_other_quantities(self, trial: Trial) -> Iterator[Notice]:
        """Warn of each group that fits much better as a derivative more or less than it says."""
        if not self.records or trial.estimate.explained >= _GOOD:
            return
        records = self.records.records
        groups = records.screened.groups
        start = trial.guess.placement.at(trial.guess.placement.centre)
        (as_given,) = self.first_trials([start])
        for index, group in enumerate(groups):
            for quantity, other in probes.other_readings(group).items():
                changed = records.with_groups(
                    records.fault, [*groups[:index], other, *groups[index + 1 :]]
                )
                if len(changed.screened.traces) != len(records.screened.traces):
                    continue
                self.records.take(changed)
                (tried,) = self.first_trials([start])
                if tried.estimate.explained > as_given.estimate.explained:
                    tried, _ = moves.descended(tried, _FIRST_STEPS)
                self.records.take(records)
                percents = 100 * tried.estimate.explained, 100 * trial.estimate.explained
                if 100 - percents[0] < _MUCH_BETTER * (100 - percents[1]):
                    text = (
                        f"waveform group {index + 1} seems to hold {quantity}, not "
                        f"{recorded_quantity(group.processing)}, for then {percents[0]:.0f} % of "
                        f"the data are explained in place of {percents[1]:.0f} %: correct its "
                        "quantity"
                    )
                    yield Notice("wrong_quantity", text)

    def _settled(self, trial: Trial) -> Trial:
        """After the first steps, and with short pulses if those are better."""
        trial, _ = moves.descended(trial, _FIRST_STEPS)
        return probes.with_better_pulse(trial, self.problem.data.shortest_period)

    def run(self, progress: Stages, *, quick: bool = False) -> Outcome:
        """Search from every start, and give up a plane as soon as it trails far behind.

        A `quick` search stays on coarse subfaults.
        """
        trials = self.first_look(progress)
        rounds: list[Callable[[Trial], Trial]] = [self._settled, self._grown]
        if not quick:
            rounds.append(self._sharpened)
        rival = lead = None
        with single_threaded_blas():
            for done, improved in enumerate(rounds):
                progress("Search", done / (len(rounds) + 1))
                trials = self._screened([improved(trial) for trial in trials])
                if len(trials) > 1:
                    trials, lead = ranked(trials)
                    rival = trials[1]
                    # While even the best fits poorly, both may only be short of room.
                    has_had_room = done or trials[0].estimate.explained >= _FAIR
                    if has_had_room and _is_hopeless(lead):
                        trials = trials[:1]
                if not done:
                    self.other_quantities = list(self._as_other_quantities(trials[0]))
            best = moves.with_learnt_prior(trials[0])
            best, at_rest = moves.descended(best, 1 if quick else _LAST_STEPS)
            best = moves.without_idle_windows(best)
            longer = moves.with_room(best, subfaults=None, finest=self._finest)
            if not quick and moves.has_grown(best, longer):
                best = moves.with_learnt_prior(moves.reshaped(best, longer, learns=True))
        self.shortened_pulse = best.guess.rupture.slip_rate != self.rupture.slip_rate
        progress("Search", 1.0)
        return Outcome(best, rival, lead, at_rest)
