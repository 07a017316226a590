"""What is done to records and synthetics alike: the settings, and the filter they describe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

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
from ruptinv.data.filters import analogue_butterworth, butterworth, butterworth_decay

DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²"}


@dataclass(frozen=True)
class Instrument:
    """A seismograph to simulate, which turns displacement into the motion of its pen.

    Attributes
    ----------
    periods : tuple of float
        That of its pendulum in s, and that of its galvanometer if it has one.
    damping : float
        As a share of the critical one.
    top : float
        A corner in Hz that keeps most of what it shows.
    """

    periods: tuple[float, ...]
    damping: float
    top: float

    def response(self, frequency: Floats) -> Complexes:
        """Return the complex gain at frequencies in Hz. Over `peak`, it is one in the pass band."""
        s = 2j * np.pi * frequency
        natural = 2 * np.pi / np.array(self.periods)[:, None]  # rad/s
        gain = s**2 / np.prod(s**2 + 2 * self.damping * natural * s + natural**2, axis=0)
        has_galvanometer = len(self.periods) > 1
        return gain * s if has_galvanometer else gain

    @cached_property
    def peak(self) -> float:
        """The largest amplitude of the response."""
        return float(np.abs(self.response(np.geomspace(1e-3, 1e3, 2001))).max())


INSTRUMENTS = {
    "wood_anderson": Instrument(periods=(0.8,), damping=0.8, top=5.0),
    "wood_anderson_long": Instrument(periods=(6.0,), damping=0.8, top=1.0),
    "press_ewing": Instrument(periods=(30.0, 90.0), damping=1.0, top=0.3),
}


@dataclass(frozen=True, kw_only=True)
class Processing:
    """How ground motion becomes the traces that are compared.

    Records and synthetics get the same filter, the same integration and the same window.

    Parameters
    ----------
    band : (float, float)
        The corners of a Butterworth band-pass in Hz. A lower corner of 0 makes it a low-pass.
    window : (float, float)
        Its start and end in s after the origin time.
    fit : str
        What is compared: "displacement", "velocity" or "acceleration".
    quantity : str, optional
        What the records hold that do not say so themselves; by default what most of the others
        hold, or else the same as `fit`.
    zero_phase : bool
        Filter forwards and backwards, which squares the gain. Otherwise the filter is causal.
    corners : int
        The number of poles at each corner.
    prefiltered : bool
        The records already carry this filter, so only synthetics get it.
    prefilter : (float, float), optional
        The corners in Hz of another, causal Butterworth filter that the records already carry, with
        as many poles. Only synthetics get it. An upper corner of 0 makes it a high-pass.
    filter_dt : float, optional
        The sampling interval in s at which the filter works, if not each record's own. It matters
        for prefiltered records that were decimated afterwards.
    dt : float, optional
        The sampling interval of the traces in s; by default about 1 / (8 times the top corner).
    correct_baseline : bool
        Take the drift out of accelerograms in a way that keeps the static offset.
    instrument : str, optional
        One to simulate as well: "wood_anderson", "wood_anderson_long" or "press_ewing".
    phase : str, optional
        "body" or "surface" narrows the window at each station to those waves.
    margins : (float, float), optional
        How many seconds before and after those waves the window then reaches.

    Examples
    --------
    Compare velocities at periods of 2 to 20 s, from accelerograms, over the first minute:

    >>> import ruptinv as ri
    >>> processing = ri.Processing(
    ...     band=(0.05, 0.5), window=(0, 60), fit="velocity", quantity="acceleration"
    ... )
    >>> processing.window
    (0.0, 60.0)
    """

    band: tuple[float, float]
    window: tuple[float, float]
    fit: str = "displacement"
    quantity: str | None = None
    zero_phase: bool = False
    corners: int = 4
    prefiltered: bool = False
    prefilter: tuple[float, float] | None = None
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
        if self.prefilter is not None:
            object.__setattr__(self, "prefilter", checked_prefilter(self.prefilter))
        if self.instrument:
            one_of("instrument", self.instrument, INSTRUMENTS)
        if self.phase:
            one_of("phase", self.phase, ("body", "surface"))
        if self.margins is not None:
            object.__setattr__(self, "margins", tuple(vector("margins", self.margins).tolist()))
            if not self.phase or len(self.margins) != 2:
                raise InputError("margins go with a phase, as seconds before and after it")
        one_of("fit", self.fit, DERIVATIVES)
        one_of("quantity", recorded_quantity(self), DERIVATIVES)
        within("corners", count("corners", self.corners), 1, 10, "poles")
        for name in ("dt", "filter_dt"):
            dt = getattr(self, name)
            if dt is not None and self.band[1] * positive(name, dt) >= 0.5:
                raise InputError(
                    f"the band reaches {self.band[1]:g} Hz, at or past the Nyquist frequency of "
                    f"{name} = {dt:g} s: lower the band or shorten {name}"
                )
        if self.window[1] <= 0:
            raise InputError(
                f"the window ends at {self.window[1]:g} s, before the origin time, so it holds no "
                "signal: give seconds after the origin"
            )


def checked_prefilter(corners: ArrayLike) -> tuple[float, float]:
    """Return the two corners of a filter that records carry, or refuse them."""
    pair = vector("prefilter", corners).tolist()
    if len(pair) != 2 or min(pair) < 0 or not max(pair) or 0 < pair[1] <= pair[0]:
        raise InputError(
            f"prefilter is {pair}: give two corners in Hz, the lower first, and 0 for one that the "
            "filter lacks"
        )
    return pair[0], pair[1]


def prefilter_gain(processing: Processing, s: Complexes) -> Complexes | float:
    """Return the gain, at Laplace variables s, of the filter that the records carry."""
    if processing.prefilter is None:
        return 1.0
    return analogue_butterworth(s, processing.prefilter, processing.corners)


def recorded_quantity(processing: Processing) -> str:
    """Return what a record is taken to hold if it does not say."""
    return processing.quantity or processing.fit


def lower_corner(processing: Processing) -> float:
    """Return the lower corner in Hz: the filter's, or the instrument's if that is higher."""
    low, high = processing.band
    if not processing.instrument:
        return low
    of_instrument = 1 / max(INSTRUMENTS[processing.instrument].periods)
    return max(low, min(of_instrument, high / 2))


def removable_drift(processing: Processing, quantity: str | None) -> int:
    """Return how many integrations' drift the filter can take out of a record of this quantity.

    Each takes one of its zeros at the origin, and so does each integration on the way to `fit`.
    """
    if processing.prefiltered:
        return 0
    zeros = 2 if processing.instrument else 0
    if processing.band[0] > 0:
        zeros += 2 * processing.corners if processing.zero_phase else processing.corners
    recorded = quantity or recorded_quantity(processing)
    integrations = DERIVATIVES[recorded] - DERIVATIVES[processing.fit]
    return max(zeros - max(integrations, 1), 0)


def bandwidth_of(processing: Processing) -> float:
    """Return the width of the pass band in Hz."""
    return processing.band[1] - lower_corner(processing)


def total_gain(processing: Processing, frequency: Floats, dt: float | None) -> Complexes:
    """Return the gain of the filter and the instrument. The instrument is always causal."""
    gain = _filter_gain(processing, frequency, dt)
    if processing.instrument:
        instrument = INSTRUMENTS[processing.instrument]
        gain = gain * instrument.response(frequency) / instrument.peak
    return gain


def _filter_gain(processing: Processing, frequency: Floats, dt: float | None) -> Complexes:
    """Return the filter's complex gain at frequencies in Hz; zero past the Nyquist frequency."""
    gain = butterworth(frequency, processing.band, processing.corners, dt)
    return gain * gain.conj() if processing.zero_phase else gain


def ringing_time(processing: Processing, dt: float | None) -> float:
    """Return the time in s in which the filter's and instrument's ringing falls by a factor e."""
    of_filter = butterworth_decay(processing.band, processing.corners, dt)
    if not processing.instrument:
        return of_filter
    return max(of_filter, max(INSTRUMENTS[processing.instrument].periods) / 5)


def highest_frequency(processing: Processing, dt: float | None, gain: float, most: float) -> float:
    """Return where the gain has fallen to `gain`, or `most` times the top corner if sooner."""
    trials = processing.band[1] * most ** np.linspace(0, 1, 141)
    passed = int(np.sum(np.abs(_filter_gain(processing, trials, dt)) > gain))
    return float(trials[min(passed, len(trials) - 1)])
