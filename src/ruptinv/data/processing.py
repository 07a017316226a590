"""What is done to records and synthetics alike: the settings, and the filter they describe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruptcore.internal.checks import (
    Complexes,
    Floats,
    InputError,
    count,
    one_of,
    positive,
    vector,
    within,
)
from ruptinv.data.filters import butterworth, butterworth_decay

DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²"}


@dataclass(frozen=True)
class Instrument:
    """Displacement through pendulums of these periods (s), with a gain of one in the pass band.

    A second is a galvanometer. `top` is a corner in Hz that keeps most of what it shows.
    """

    periods: tuple[float, ...]
    damping: float
    top: float

    def response(self, frequency: Floats) -> Complexes:
        s, turns = 2j * np.pi * frequency, 2 * np.pi / np.array(self.periods)[:, None]
        gain = s**2 / np.prod(s**2 + 2 * self.damping * turns * s + turns**2, axis=0)
        return gain if len(turns) == 1 else gain * s

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.response(np.geomspace(1e-3, 1e3, 2001))).max())


INSTRUMENTS = {
    "wood_anderson": Instrument((0.8,), 0.8, 5.0),
    "wood_anderson_long": Instrument((6.0,), 0.8, 1.0),
    "press_ewing": Instrument((30.0, 90.0), 1.0, 0.3),
}


@dataclass(frozen=True, kw_only=True)
class Processing:
    """How ground motion becomes the traces that are compared.

    Args:
        band: corners of a Butterworth band-pass in Hz. A lower corner of 0 makes it a low-pass.
        window: start and end in s after the origin time.
        fit: what is compared: "displacement", "velocity" or "acceleration".
        quantity: what the records hold that do not say so themselves; by default what most of the
            others hold, or else the same as `fit`.
        zero_phase: filter forwards and backwards, which squares the gain. Otherwise it is causal.
        corners: the number of poles at each corner.
        prefiltered: the records already carry this filter, so only synthetics get it.
        filter_dt: the sampling interval in s at which the filter works, if not each record's own.
            It matters for prefiltered records that were decimated afterwards.
        dt: the sampling interval of the traces in s; by default about 1 / (8 times the top corner).
        correct_baseline: take the drift out of accelerograms in a way that keeps the static offset.
        instrument: one to simulate as well: "wood_anderson", "wood_anderson_long" or "press_ewing".
        phase: "body" or "surface" narrows the window at each station to those waves.
        margins: how many seconds before and after them it then reaches.
    """

    band: tuple[float, float]
    window: tuple[float, float]
    fit: str = "displacement"
    quantity: str | None = None
    zero_phase: bool = False
    corners: int = 4
    prefiltered: bool = False
    filter_dt: float | None = None
    dt: float | None = None
    correct_baseline: bool = False
    instrument: str | None = None
    phase: str | None = None
    margins: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("band", "window"):
            pair = vector(name, getattr(self, name)).tolist()
            if len(pair) != 2 or pair[0] >= pair[1]:
                raise InputError(f"{name} is {pair}: give two numbers, the lower first")
            object.__setattr__(self, name, tuple(pair))
        positive("the band's lower corner", self.band[0], or_zero=True)
        one_of("instrument", self.instrument or "press_ewing", INSTRUMENTS)
        one_of("phase", self.phase or "body", ("body", "surface"))
        if self.margins is not None:
            object.__setattr__(self, "margins", tuple(vector("margins", self.margins).tolist()))
            if not self.phase or len(self.margins) != 2:
                raise InputError("margins go with a phase, as seconds before and after it")
        one_of("fit", self.fit, DERIVATIVES)
        one_of("quantity", recorded_quantity(self), DERIVATIVES)
        within("corners", count("corners", self.corners), 1, 10, "poles")
        for name in ("dt", "filter_dt"):
            if (dt := getattr(self, name)) is not None and self.band[1] * positive(name, dt) >= 0.5:
                raise InputError(
                    f"the band reaches {self.band[1]:g} Hz, at or past the Nyquist frequency of "
                    f"{name} = {dt:g} s: lower the band or shorten {name}"
                )
        if self.window[1] <= 0:
            raise InputError(
                f"the window ends at {self.window[1]:g} s, before the origin time, so it holds no "
                "signal: give seconds after the origin"
            )


def recorded_quantity(processing: Processing) -> str:
    return processing.quantity or processing.fit


def lower_corner(processing: Processing) -> float:
    """The lower corner, with the instrument's."""
    own = 1 / max(INSTRUMENTS[processing.instrument].periods) if processing.instrument else 0
    return max(processing.band[0], min(own, processing.band[1] / 2))


def removable_drift(processing: Processing, quantity: str | None) -> int:
    """How many integrations' drift the filter can take out of a record of this quantity.

    Each takes one of its zeros at the origin, and so does each integration on the way to `fit`.
    """
    zeros = 2 if processing.instrument else 0
    if processing.band[0] > 0:
        zeros += 2 * processing.corners if processing.zero_phase else processing.corners
    integrations = (
        DERIVATIVES[quantity or recorded_quantity(processing)] - DERIVATIVES[processing.fit]
    )
    return 0 if processing.prefiltered else max(zeros - max(integrations, 1), 0)


def bandwidth_of(processing: Processing) -> float:
    return processing.band[1] - lower_corner(processing)


def total_gain(processing: Processing, frequency: Floats, dt: float | None) -> Complexes:
    """Of the filter and the instrument, which is always causal."""
    gain = _filter_gain(processing, frequency, dt)
    if processing.instrument:
        gain = gain * (own := INSTRUMENTS[processing.instrument]).response(frequency) / own.peak
    return gain


def _filter_gain(processing: Processing, frequency: Floats, dt: float | None) -> Complexes:
    """The filter's complex gain at frequencies in Hz; zero past the Nyquist frequency."""
    gain = butterworth(frequency, processing.band, processing.corners, dt)
    return gain * gain.conj() if processing.zero_phase else gain


def ringing_time(processing: Processing, dt: float | None) -> float:
    own = max(INSTRUMENTS[processing.instrument].periods) / 5 if processing.instrument else 0
    return max(butterworth_decay(processing.band, processing.corners, dt), own)


def highest_frequency(processing: Processing, dt: float | None, gain: float, most: float) -> float:
    """Where the gain has fallen to `gain`, or `most` times the top corner if that is sooner."""
    trials = processing.band[1] * most ** np.linspace(0, 1, 141)
    kept = int(np.sum(np.abs(_filter_gain(processing, trials, dt)) > gain))
    return float(trials[min(kept, len(trials) - 1)])
