"""What a search has found, in the form that users and later stages see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.waveforms import Waveforms
from ruptinv.methods.slip.diagnosis import StationFault
from ruptinv.methods.slip.evidence.solving import Estimate
from ruptinv.methods.slip.evidence.stage import Beginning, Variants
from ruptinv.methods.slip.search.descent import curvature, derivatives
from ruptinv.methods.slip.search.placement import FreePlane, within_half_a_turn
from ruptinv.methods.slip.search.planes import Lead
from ruptinv.methods.slip.search.trial import Guess, Trial, carried
from ruptinv.source.fault import Fault
from ruptinv.source.frame import Frame
from ruptinv.source.rupture import Front
from ruptinv.source.slip_model import SlipModel, unit_moment

# The curvature holds the slip's prior and its zeros fixed, and takes the theory's errors for
# independent. In blind trials the true errors of the geometry are this many times as large.
_WIDENING = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Searched:
    """What a search has found, beside the source.

    Attributes
    ----------
    given : Fault
        The fault from which it started.
    solved : tuple of str
        What it has solved for: some of "north", "east", "depth", "along", "down", "strike", "dip",
        "rake", "onset" and "speed".
    judged_stations : bool
        Whether it has looked for faulty stations.
    onset : float
        When rupture starts, in s after the origin time that was given.
    time_zero : float
        The time on that scale from which the source's and the traces' times count. It is zero,
        unless rupture starts earlier.
    station_faults : tuple of StationFault
        Each has a `station`, a `cause` in words, a `code`, and `can_be_mended`. Those that cannot
        be were set aside.
    waveforms : tuple of Waveforms
        The records as they were fitted: mended, and timed from `time_zero`.
    other_plane : SlipModel or None
        The best source on the other nodal plane, if that was tried. Its time counts from its onset.
    lead : Lead or None
        Of the source over that one: its `size` is twice the logarithm of the ratio of their
        evidences, and it `is_clear` if that is more than twice its `error`.
    """

    given: Fault
    solved: tuple[str, ...]
    judged_stations: bool
    onset: float
    time_zero: float
    station_faults: tuple[StationFault, ...] = ()
    waveforms: tuple[Waveforms, ...] = field(default=(), repr=False)
    other_plane: SlipModel | None = None
    lead: Lead | None = None

    @property
    def rival(self) -> SlipModel | None:
        """The source on the other plane, unless the data have ruled that out."""
        return self.other_plane if self.lead and not self.lead.is_clear else None


def retimed(groups: Sequence[Waveforms], time_zero: float) -> list[Waveforms]:
    """The same samples in the same windows, with time counted from `time_zero` s."""
    if not time_zero:
        return list(groups)
    result = []
    for group in groups:
        start, end = group.processing.window
        processing = replace(group.processing, window=(start - time_zero, end - time_zero))
        records = [replace(record, start=record.start - time_zero) for record in group.records]
        result.append(replace(group, records=records, processing=processing))
    return result


def _in_frame(frame: Frame, latitude: Floats, longitude: Floats, depth: Floats) -> Floats:
    north, east, _ = frame.project(latitude, longitude)
    return np.stack([north, east, depth], axis=-1)


def _figures(guess: Guess, best: Guess) -> Mapping[str, float]:
    """A guess's numbers that get an interval, in SI units and on the sides of the best one's."""
    own = best.placement.fault
    values = dict(zip(guess.names, guess.values.tolist(), strict=False))
    figures: dict[str, float] = {}
    if guess.placement.names:
        start = guess.placement.fault.hypocenter
        place = _in_frame(
            own.cells.frame, *np.array([start.latitude, start.longitude, start.depth])
        )
        names = "hypocenter_north", "hypocenter_east", "hypocenter_depth"
        figures |= dict(zip(names, place.tolist(), strict=True))
        changes = dict(zip(guess.names, (guess.values - best.values).tolist(), strict=False))
        segment = own.segments[own.start.segment]
        side = -1 if best.placement.flipped else 1
        if isinstance(guess.placement, FreePlane):
            figures["strike"] = segment.strike + changes["strike"]
            figures["dip"] = segment.dip + side * changes["dip"]
        figures["rake"] = within_half_a_turn(segment.rake) + side * changes["rake"]
    if "onset" in values:
        figures |= {"onset": guess.onset, "rupture_velocity": guess.rupture.velocity}
    return figures


class _Errors:
    """The Gaussian errors of a trial's values, by the objective's curvature with the slip free."""

    def __init__(self, trial: Trial) -> None:
        self._guess = trial.guess
        estimate: Estimate = trial.estimate
        deviations = np.sqrt(estimate.variances)
        whitened = derivatives(trial.guess, estimate.x) / deviations
        self._root = _WIDENING * np.linalg.cholesky(np.linalg.inv(curvature(trial, whitened)))
        self._pulls = -(whitened / deviations) @ estimate.rows.kernel.T

    def __call__(self, random: np.random.Generator, count: int) -> Variants:
        best = self._guess
        own = best.placement.fault
        departures = random.standard_normal((count, len(self._root))) @ self._root.T
        guesses = [best.at(best.values + each * best.errors) for each in departures]
        centres = []
        unit_moments = []
        arrivals = []
        for guess in guesses:
            fault = guess.placement.fault
            order = carried(np.arange(len(fault)), guess.placement, best.placement)
            centres.append(
                _in_frame(own.cells.frame, fault.latitude, fault.longitude, fault.depth)[order]
            )
            unit_moments.append(unit_moment(fault, best.setting.model)[order])
            arrivals.append(
                Front(fault, guess.rupture)(fault.segment_index, fault.cells.centre)[order]
            )
        figures = [_figures(guess, best) for guess in guesses]
        return Variants(
            pulls=departures @ self._pulls,
            centres=np.array(centres),
            unit_moments=np.array(unit_moments),
            arrivals=np.array(arrivals),
            figures={name: np.array([each[name] for each in figures]) for name in figures[0]},
        )


def beginning_from(trial: Trial, *, with_errors: bool) -> Beginning:
    """What the final inversion takes over from a search's best trial."""
    guess = trial.guess
    has_errors = with_errors and len(guess.values) and trial.estimate.x.any()
    return Beginning(
        prior=trial.estimate.prior,
        x=trial.estimate.x,
        by_station=guess.setting.by_station,
        variants=_Errors(trial) if has_errors else None,
    )
