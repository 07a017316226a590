"""Removing an instrument's response without losing the long periods.

The result is the quantity in which the sensor is flat, so there is no water level and no taper. A
seismometer's fall-off at long periods is undone by a recursive filter, which is exact and causal.
What acts only above 20 Hz, as anti-alias filters do, is flat in any band that can be inverted, and
is left in.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import fft

from ruptcore._checks import Complexes, Floats

_MOST_GAIN = 10.0  # at high frequencies, where the sensor falls off
_FAST = 2 * np.pi * 20  # rad/s


@dataclass(frozen=True)
class Response:
    """Counts for one SI unit of the `order`th derivative of displacement. Roots are in rad/s."""

    zeros: Complexes
    poles: Complexes
    gain: float
    order: int

    def at(self, frequency: Floats) -> Complexes:
        return (
            scipy.signal.freqs_zpk(self.zeros, self.poles, 1, 2 * np.pi * frequency)[1] * self.gain
        )

    def of_order(self, order: int) -> "Response":
        """The same instrument's response to a higher derivative, if it has the zeros to give."""
        zeros = self.zeros[np.argsort(np.abs(self.zeros))][order - self.order :]
        return replace(self, zeros=zeros, order=order)

    def removed(self, counts: Floats, dt: float) -> Floats:
        """Ground motion from counts that start at rest, with their offset taken out."""
        size = fft.next_fast_len(2 * len(counts), real=True)
        frequency = fft.rfftfreq(size, dt)
        frequency[0] = 1e-4 * frequency[1]
        zeros, poles = (np.abs(roots) > _FAST for roots in (self.zeros, self.poles))
        level = (np.prod(-self.zeros[zeros]) / np.prod(-self.poles[poles])).real
        band = Response(self.zeros[~zeros], self.poles[~poles], self.gain * level, self.order)
        inverse = 1 / band.at(frequency)
        slow = self.zeros[np.abs(self.zeros) < 1][: len(self.poles)]
        if len(slow):
            partners = self.poles[np.argsort(np.abs(self.poles))][: len(slow)]
            counts = counts.astype(complex)
            for zero, pole in zip(slow, partners, strict=True):
                above, below = (np.array([2 / dt - root, -2 / dt - root]) for root in (pole, zero))
                counts = scipy.signal.lfilter(above, below, counts)
                inverse /= scipy.signal.freqz(above, below, frequency, fs=1 / dt)[1]
            counts = counts.real
        inverse /= np.maximum(np.abs(inverse) / (_MOST_GAIN * np.abs(inverse[0])), 1)
        # The padding leads smoothly from the last value back to rest.
        back = counts[-1] * np.cos(np.linspace(0, np.pi / 2, size - len(counts))) ** 2
        return fft.irfft(fft.rfft(np.append(counts, back)) * inverse, size)[: len(counts)]
