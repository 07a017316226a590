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
_SLOWEST = 500.0  # m/s: the least that is inferred from times


@dataclass(frozen=True, kw_only=True, eq=False)
class RuptureModel:
    """What a file says of a rupture. Whatever it does not give is None.

    Attributes
    ----------
    fault : Fault
        The geometry.
    window_slip, window_rake : ndarray, shape (subfault, window)
        In m and degrees.
    window_step : float or None
        The seconds between the windows.
    rupture_time : ndarray, shape (subfault,), or None
        In s after the origin.
    slip_rates : sequence of SlipRate, or None
        One a subfault.
    velocity : float or None
        The header's rupture velocity for the whole fault, in m/s.
    slip_rate : SlipRate or None
        The header's pulse for the whole fault.
    rigidity : ndarray, shape (subfault,), or None
        In Pa. It is uniform if the file gives only the whole moment.
    stated_moment : float or None
        The header's moment, in N m.
    name : str
        The name of the event or the model. It may be empty.
    origin_time : datetime or None
        When the earthquake began.
    notes : tuple of str
        What had to be assumed or changed.
    vs : ndarray, shape (subfault,), or None
        The shear speed at each subfault, in m/s.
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
        """The final slip in m: along the segment's rake, plus i times across it."""
        turns = np.radians(self.window_rake - self.fault.rake[:, None])
        return np.sum(self.window_slip * np.exp(1j * turns), axis=1)

    @property
    def slip(self) -> Floats:
        """The size of the final slip, in m."""
        return np.abs(self._vectors)

    @property
    def rake(self) -> Floats:
        """The direction of each subfault's final slip, in degrees."""
        turned = self.fault.rake + np.angle(self._vectors, deg=True)
        return np.where(self.slip > 0, turned, self.window_rake[:, 0])

    @property
    def moment(self) -> float | None:
        """The sum over the subfaults in N m, if the rigidity is known."""
        return None if self.rigidity is None else float(subfault_moments(self).sum())


def subfault_moments(model: RuptureModel) -> Floats:
    """Return the moment of each subfault in N m."""
    if model.rigidity is None:
        raise InputError("it gives no rigidity and no moment: give a velocity model")
    return model.rigidity * model.fault.area * model.slip


def window_lags(model: RuptureModel) -> Floats:
    """Return the start of each window after the arrival of the front, in s."""
    return np.arange(model.window_slip.shape[1]) * (model.window_step or 0.0)


def with_timing(
    model: RuptureModel, velocity: float | None = None, pulse: SlipRate | None = None
) -> RuptureModel:
    """Give each subfault a time and a slip rate, as far as the header or the arguments allow."""
    velocity = velocity or _front_speed(model)
    pulse = pulse or model.slip_rate
    time = model.rupture_time
    rates = model.slip_rates
    if time is None and velocity:
        time = _arrival_times(model, velocity)
    if rates is None and pulse:
        rates = [pulse] * len(model.fault)
    return replace(model, velocity=velocity, rupture_time=time, slip_rates=rates)


def required_timing(model: RuptureModel) -> tuple[Floats, Sequence[SlipRate]]:
    """Return each subfault's rupture time and slip rate, or refuse a model that lacks them."""
    if model.rupture_time is None:
        raise InputError("it gives no rupture times and no velocity: give a rupture velocity")
    if model.slip_rates is None:
        raise InputError("it gives no rise time: give one")
    return model.rupture_time, model.slip_rates


def _front_speed(model: RuptureModel) -> float | None:
    """Return the header's velocity, or else the slope of distance against the subfaults' times."""
    if model.velocity or model.rupture_time is None:
        return model.velocity
    path = _arrival_times(model, 1e3) * 1e3  # the length of the front's way, in m
    weights = model.slip * (path - np.average(path, weights=model.slip))
    spread = weights @ path
    delay = weights @ model.rupture_time
    if min(spread, delay) <= 0 or spread / delay > _FASTEST:
        return AT_ONCE
    return max(float(spread / delay), _SLOWEST)


def _arrival_times(model: RuptureModel, velocity: float) -> Floats:
    """Return the time at which a front of one speed reaches each subfault's centre."""
    front = Front(model.fault, Rupture(velocity=velocity, slip_rate=Triangle(1.0)))
    return front(model.fault.segment_index, model.fault.cells.centre)
