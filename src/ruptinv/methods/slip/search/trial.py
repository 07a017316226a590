"""One trial of a search: a placed fault, its timing, and the slip that fits best with those."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.methods.slip.evidence.solving import Estimate, Rows, solved
from ruptinv.methods.slip.priors.space_time import SlipPrior
from ruptinv.methods.slip.search.placement import FreePlane, Placement
from ruptinv.predict.data_set import Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns

_TAILS = 4.0  # degrees of freedom of the priors, which lets the data overrule a catalogue
_SPEED_ERROR = 0.2  # of the logarithm of the front's speed
_DRIFT = 1e-3  # of one delay's error: that allowed to their mean, which is the origin time's part


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """What all trials of a search share.

    Attributes
    ----------
    data_on : callable
        It sets the data against a fault.
    model : LayeredModel
        The medium.
    rake_range : float
        In degrees, to either side.
    by_station : bool
        Whether each station has its own weights.
    start : (float, float) or None
        The priors' centres for the start of rupture in s and for its speed in m/s; None if the
        timing is held.
    start_error : float
        The prior's scale for the start, in s.
    earliest, slowest, fastest : float
        The bounds on those.
    delay_errors : mapping of Station to float
        The prior's scale in s for each station that has a delay.
    """

    data_on: Callable[[Fault], DataSets]
    model: LayeredModel
    rake_range: float
    by_station: bool
    start: tuple[float, float] | None
    start_error: float
    earliest: float
    slowest: float
    fastest: float
    delay_errors: Mapping[Station, float]


@dataclass(frozen=True, eq=False)
class Guess:
    """All that the synthetics depend on, but for the slip.

    Attributes
    ----------
    setting : Setting
    placement : Placement
    rupture : Rupture
        Its delay is zero, since `onset` stands for that.
    onset : float
        When rupture starts, in s after the given origin time. It may be negative.
    delays : mapping of Station to float
        In s. Their mean is zero.
    """

    setting: Setting
    placement: Placement
    rupture: Rupture
    onset: float
    delays: Delays

    @cached_property
    def unknowns(self) -> Unknowns:
        """The slips that are solved for."""
        setting = self.setting
        return Unknowns(
            self.placement.fault, setting.model, self.rupture.windows, setting.rake_range
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Of its values, without the stations' delays that follow them."""
        timing = ("onset", "speed") if self.setting.start else ()
        return (*self.placement.names, *timing)

    def _joined(self, placed: Floats, timing: tuple[float, float], delays: list[float]) -> Floats:
        return np.array([*placed, *(timing if self.setting.start else ()), *delays])

    @property
    def values(self) -> Floats:
        """Those of the placement; the onset and the logarithm of the speed; and the delays."""
        delays = [self.delays.get(station, 0.0) for station in self.setting.delay_errors]
        timing = self.onset, math.log(self.rupture.velocity)
        return self._joined(self.placement.values, timing, delays)

    @property
    def errors(self) -> Floats:
        """The prior's scale for each of the values."""
        timing = self.setting.start_error, _SPEED_ERROR
        return self._joined(self.placement.errors, timing, list(self.setting.delay_errors.values()))

    @property
    def departures(self) -> Floats:
        """Of the values from their priors' centres, in units of their `errors`."""
        onset, speed = self.setting.start or (0.0, 1.0)
        delays = [0.0] * len(self.setting.delay_errors)
        centre = self._joined(self.placement.centre, (onset, math.log(speed)), delays)
        return (self.values - centre) / self.errors

    @property
    def _drift(self) -> Floats:
        """The row that gives the delays' mean, in units of what is allowed, from the departures."""
        errors = self.errors
        errors[: len(self.names)] = 0
        return errors / (np.linalg.norm(errors) or 1.0) / _DRIFT

    @property
    def penalty(self) -> float:
        """Minus twice the logarithm of the values' prior, which is Student's t for each."""
        departures = self.departures
        tails = (_TAILS + 1) * np.log1p(departures**2 / _TAILS).sum()
        return float(tails + (self._drift @ departures) ** 2)

    @property
    def prior_curvature(self) -> Floats:
        """The matrix that gives half the gradient of `penalty` from the departures."""
        softened = (_TAILS + 1) / (_TAILS + self.departures**2)
        return np.diag(softened) + np.outer(self._drift, self._drift)

    def at(self, values: Floats) -> "Guess":
        """The guess at other values, or as near to them as is allowed."""
        setting = self.setting
        placed = len(self.placement.names)
        named = len(self.names)
        placement = self.placement
        if not np.array_equal(values[:placed], placement.values):
            placement = placement.at(values[:placed])
        guess = replace(
            self,
            placement=placement,
            delays=dict(zip(setting.delay_errors, values[named:].tolist(), strict=True)),
        )
        if not setting.start:
            return guess
        onset, log_speed = values[placed:named].tolist()
        speed = min(max(math.exp(log_speed), setting.slowest), setting.fastest)
        rupture = replace(self.rupture, velocity=speed)
        return replace(guess, onset=max(onset, setting.earliest), rupture=rupture)

    def data(self) -> DataSets:
        """The data, set against its fault until those of another guess are asked for."""
        return self.setting.data_on(self.placement.fault)

    def lateness(self, data: DataSets) -> Delays:
        """Each station's delay, with the onset added."""
        return {station: self.onset + self.delays.get(station, 0.0) for station in data.stations}

    def rows(self) -> Rows:
        """The data, and the synthetics of each unknown."""
        data = self.data()
        return Rows.of(data, self.unknowns, self.rupture, self.lateness(data))

    def source(self, x: Floats) -> SlipModel:
        """The source of a solution, with time counted from the onset."""
        return self.unknowns.source(self.rupture, x)

    def synthetics(self, x: Floats) -> Floats:
        """The samples of all blocks in a row, for a solution."""
        data = self.data()
        return np.concatenate(data.predict(self.source(x), self.lateness(data)))


def _interpolation(new: Floats, old: Floats) -> Floats:
    """The matrix (new, old) of linear interpolation, which holds the end values beyond the ends."""
    order = np.argsort(old)
    return np.transpose([np.interp(new, old[order], unit[order]) for unit in np.eye(len(old))])


def carried(values: Floats, old: Placement, new: Placement) -> Floats:
    """Take values (..., subfault) to the same places on another placement's subfaults."""
    if not (isinstance(old, FreePlane) and isinstance(new, FreePlane)):
        return values
    grids = values.reshape(*values.shape[:-1], old.extent.rows, old.extent.columns)
    if old.extent == new.extent:
        return (grids if old.flipped == new.flipped else grids[..., ::-1]).reshape(values.shape)
    down, along = map(_interpolation, new.coordinates, old.coordinates)
    return (down @ grids @ along.T).reshape(*values.shape[:-1], -1)


@dataclass(frozen=True, eq=False)
class Trial:
    """A guess, and the slip that is most probable with it."""

    guess: Guess
    estimate: Estimate

    @property
    def objective(self) -> float:
        """What a search lowers. Trials can be compared if they have the same weights."""
        return self.estimate.objective + self.guess.penalty

    @property
    def source(self) -> SlipModel:
        """With time counted from the onset."""
        return self.guess.source(self.estimate.x)

    def with_estimate(self, estimate: Estimate) -> "Trial":
        """The same guess, solved in another way."""
        return Trial(self.guess, estimate)

    def slip_for(self, guess: Guess) -> Floats:
        """Its slip as a solution for another guess, which may have other subfaults or windows."""
        old = self.guess.unknowns
        slip = self.estimate.x.reshape(-1, old.windows, len(old.fault))
        if self.guess.placement.flipped != guess.placement.flipped:
            slip = slip[::-1]  # The rakes change sides.
        slip = carried(slip, self.guess.placement, guess.placement)
        added = max(guess.rupture.windows - old.windows, 0)
        return np.pad(slip, ((0, 0), (0, added), (0, 0)))[:, : guess.rupture.windows].ravel()

    def moved_to(self, guess: Guess) -> "Trial":
        """Solve with the same weights for another guess, which has as many windows."""
        prior = self.estimate.prior
        old = self.guess.placement
        new = guess.placement
        same_cells = getattr(old, "extent", None) == getattr(new, "extent", None)
        if not (same_cells and old.flipped == new.flipped):
            envelope = carried(prior.envelope, old, new)
            prior = SlipPrior(guess.unknowns, prior.length, envelope, prior.deviation)
        estimate = solved(guess.rows(), self.estimate.variances, prior, self.slip_for(guess))
        return Trial(guess, estimate)
