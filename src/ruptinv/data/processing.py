"""What is done to records and synthetics alike: the settings, and the filter they describe."""

from dataclasses import dataclass

import numpy as np

from ruptcore._checks import Complexes, Floats, InputError, count, one_of, positive, vector, within
from ruptinv.data.filters import butterworth, butterworth_decay

DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
UNITS = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²"}


@dataclass(frozen=True, kw_only=True)
class Processing:
    """How ground motion becomes the traces that are compared.

    Args:
        band: corners of a Butterworth band-pass in Hz. A lower corner of 0 makes it a low-pass.
        window: start and end in s after the origin time.
        fit: what is compared: "displacement", "velocity" or "acceleration".
        quantity: what the records hold; by default what they say, or else the same as `fit`.
        zero_phase: filter forwards and backwards, which squares the gain. Otherwise it is causal.
        corners: the number of poles at each corner.
        prefiltered: the records already carry this filter, so only synthetics get it.
        filter_dt: the sampling interval in s at which the filter works, if not each record's own.
            It matters for prefiltered records that were decimated afterwards.
        dt: the sampling interval of the traces in s; by default about 1 / (8 times the top corner).
        correct_baseline: take the drift out of accelerograms in a way that keeps the static offset.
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

    def __post_init__(self) -> None:
        for name in ("band", "window"):
            pair = vector(name, getattr(self, name)).tolist()
            if len(pair) != 2 or pair[0] >= pair[1]:
                raise InputError(f"{name} is {pair}: give two numbers, the lower first")
            object.__setattr__(self, name, tuple(pair))
        positive("the band's lower corner", self.band[0], or_zero=True)
        one_of("fit", self.fit, DERIVATIVES)
        one_of("quantity", self._recorded, DERIVATIVES)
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

    @property
    def _recorded(self) -> str:
        return self.quantity or self.fit

    def _response(self, frequency: Floats, dt: float | None) -> Complexes:
        """The filter's complex gain at frequencies in Hz; zero past the Nyquist frequency."""
        gain = butterworth(frequency, self.band, self.corners, dt)
        return gain * gain.conj() if self.zero_phase else gain

    def _decay_time(self, dt: float | None) -> float:
        return butterworth_decay(self.band, self.corners, dt)

    def _max_frequency(self, dt: float | None, gain: float, most: float) -> float:
        """Where the gain has fallen to `gain`, or `most` times the top corner if that is sooner."""
        trials = self.band[1] * most ** np.linspace(0, 1, 141)
        kept = int(np.sum(np.abs(self._response(trials, dt)) > gain))
        return float(trials[min(kept, len(trials) - 1)])
