"""Trials of mistakes that no small step would mend: the records' quantity, and the rise time."""

from dataclasses import replace

from ruptcore import LayeredModel, SlipRate, Triangle
from ruptinv.data.processing import DERIVATIVES, recorded_quantity
from ruptinv.data.waveforms import Waveforms
from ruptinv.methods.slip.search import moves
from ruptinv.methods.slip.search.planes import ranked
from ruptinv.methods.slip.search.trial import Trial
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture import Rupture

RISE_TIME = 0.5  # of the shortest period: a shorter triangle would look the same in the band
WINDOWS = 5
_USUAL_SPEED = 0.78  # of the S speed
_SEDIMENTS = 5e3  # m
_LONG = 0.9  # of the shortest period


def s_speed(model: LayeredModel, hypocenter: Hypocenter) -> float:
    """The S speed in m/s at a hypocentre, or under the sediments if it lies in those."""
    return float(model.vs[model.layer_index(max(hypocenter.depth, _SEDIMENTS))])


def is_long(pulse: SlipRate, period: float) -> bool:
    """Whether a pulse lasts so long that it damps the top of the band."""
    return 2 * pulse.centroid > _LONG * period


def with_short_pulses(rupture: Rupture, period: float) -> Rupture:
    """The same front, followed by windows that suit the shortest period in s."""
    return replace(
        rupture, slip_rate=Triangle(RISE_TIME * period), windows=WINDOWS, window_step=None
    )


def usual_rupture(model: LayeredModel, hypocenter: Hypocenter, period: float) -> Rupture:
    """A first guess of the timing, for records whose shortest period is so many seconds."""
    speed = _USUAL_SPEED * s_speed(model, hypocenter)
    return Rupture(velocity=speed, slip_rate=Triangle(RISE_TIME * period), windows=WINDOWS)


def with_better_pulse(trial: Trial, period: float) -> Trial:
    """A trial with short pulses, if this one's are long and clearly worse; or else the same."""
    guess = trial.guess
    if not (guess.setting.start and is_long(guess.rupture.slip_rate, period)):
        return trial
    onset, speed = guess.setting.start
    short = replace(
        guess,
        rupture=with_short_pulses(replace(guess.rupture, velocity=speed), period),
        onset=onset,
    )
    other, _ = moves.descended(moves.first_trial(short), 2)
    order, lead = ranked([trial, other])
    return other if order[0] is other and lead.is_clear else trial


def other_readings(group: Waveforms) -> dict[str, Waveforms]:
    """By quantity, the group as it would be if it held a derivative more or less than it says.

    There is none if responses have been removed, for those say what the records hold.
    """
    if any(record.handling.restitution for record in group.records):
        return {}
    declared = DERIVATIVES[recorded_quantity(group.processing)]
    return {
        quantity: replace(
            group,
            records=[replace(record, quantity=quantity) for record in group.records],
            processing=replace(group.processing, quantity=quantity, correct_baseline=False),
        )
        for quantity, order in DERIVATIVES.items()
        if abs(order - declared) == 1
    }
