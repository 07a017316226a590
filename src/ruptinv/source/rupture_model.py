"""A rupture as files exchange it: with no medium, and perhaps with no timing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from ruptcore import InputError, SlipRate, Triangle
from ruptcore.internal.checks import Floats
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Front, Rupture

AT_ONCE = 1e6  # m/s: not a measured velocity, but the mark of subfaults that each slip as one
_FASTEST = 20e3  # m/s: times that give more than this show no front


@dataclass(frozen=True, kw_only=True, eq=False)
class RuptureModel:
    """What a file says of a rupture. Arrays have a value a subfault; what it lacks is None.

    Attributes:
        window_slip, window_rake: (subfault, window), in m and degrees.
        window_step: between the windows, in s.
        rupture_time, slip_rates: of each subfault; the times are in s after the origin.
        velocity, slip_rate: for the whole fault, from the header.
        rigidity: in Pa. It is uniform if the file gives only the whole moment.
        stated_moment: the header's, in N m.
        notes: what had to be assumed or changed.
    """

    fault: Fault
    window_slip: Floats
    window_rake: Floats
    window_step: float | None = None
    rupture_time: Floats | None = None
    slip_rates: Sequence[SlipRate] | None = None
    velocity: float | None = None
    slip_rate: SlipRate | None = None
    rigidity: Floats | None = None
    stated_moment: float | None = None
    name: str = ""
    origin_time: datetime | None = None
    notes: tuple[str, ...] = ()
    vs: Floats | None = field(default=None, repr=False)

    @property
    def _vectors(self) -> np.ndarray:
        turns = np.radians(self.window_rake - self.fault.rake[:, None])
        return np.sum(self.window_slip * np.exp(1j * turns), axis=1)

    @property
    def slip(self) -> Floats:
        """The size of the final slip, in m."""
        return np.abs(self._vectors)

    @property
    def rake(self) -> Floats:
        """The direction of the final slip."""
        turned = self.fault.rake + np.angle(self._vectors, deg=True)
        return np.where(self.slip > 0, turned, self.window_rake[:, 0])

    @property
    def moment(self) -> float | None:
        """The sum over the subfaults in N m, if the rigidity is known."""
        return None if self.rigidity is None else float(subfault_moments(self).sum())


def subfault_moments(model: RuptureModel) -> Floats:
    if model.rigidity is None:
        raise InputError("it gives no rigidity and no moment: give a velocity model")
    return model.rigidity * model.fault.area * model.slip


def window_lags(model: RuptureModel) -> Floats:
    return np.arange(model.window_slip.shape[1]) * (model.window_step or 0.0)


def with_timing(
    model: RuptureModel, velocity: float | None = None, pulse: SlipRate | None = None
) -> "RuptureModel":
    """With a time and a slip rate for each subfault, as far as header or arguments give any."""
    velocity, pulse = velocity or _front_speed(model), pulse or model.slip_rate
    time, rates = model.rupture_time, model.slip_rates
    if time is None and velocity:
        time = _arrival_times(model, velocity)
    if rates is None and pulse:
        rates = [pulse] * len(model.fault)
    return replace(model, velocity=velocity, rupture_time=time, slip_rates=rates)


def required_timing(model: RuptureModel) -> tuple[Floats, Sequence[SlipRate]]:
    if model.rupture_time is None:
        raise InputError("it gives no rupture times and no velocity: give a rupture velocity")
    if model.slip_rates is None:
        raise InputError("it gives no rise time: give one")
    return model.rupture_time, model.slip_rates


def _front_speed(model: RuptureModel) -> float | None:
    """The header's velocity, or else the slope of distance against the subfaults' times."""
    if model.velocity or model.rupture_time is None:
        return model.velocity
    path = _arrival_times(model, 1e3) * 1e3
    weights = model.slip * (path - np.average(path, weights=model.slip))
    spread, delay = weights @ path, weights @ model.rupture_time
    if min(spread, delay) <= 0 or spread / delay > _FASTEST:
        return AT_ONCE
    return max(float(spread / delay), 500.0)


def _arrival_times(model: RuptureModel, velocity: float) -> Floats:
    front = Front(model.fault, Rupture(velocity=velocity, slip_rate=Triangle(1.0)))
    return front(model.fault.segment_index, model.fault.cells.centre)
