"""From a time window to complex frequencies, and from spectra back to samples.

Spectra are taken at s = damping + i omega, so whatever outlasts the FFT's period returns weakened
by exp(-damping period). Undoing the damping magnifies late samples by nearly as much, and with them
any ringing from an abrupt end of the band. So the band ends in a taper that is an entire function
of frequency: evaluated at s, it is exactly a convolution with a sinc under a Gaussian. The FFT is
padded by the length of that pulse's leading half.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ruptcore.internal.checks import Complexes, Floats

STOP_RATIO = 1.25  # the taper reaches 1e-7 at this multiple of the last flat frequency
_FLAT = 2.63  # the argument at which erfc / 2 is 1e-4
_GONE = 3.68  # and that at which it is 1e-7


def _taper_width(max_frequency: float) -> float:
    """Return the scale of the taper's error function, in rad/s."""
    return 2 * math.pi * max_frequency * (STOP_RATIO - 1) / (_FLAT + _GONE)


def taper(omega: Complexes | Floats, max_frequency: float) -> Complexes:
    """Return the zero-phase low-pass, which is within 1e-4 of one up to `max_frequency` (Hz)."""
    width = _taper_width(max_frequency)
    centre = 2 * math.pi * max_frequency + _FLAT * width
    upper_edge = scipy.special.erfc((omega - centre) / width)
    lower_edge = scipy.special.erfc((omega + centre) / width)
    return (upper_edge - lower_edge) / 2


def taper_duration(max_frequency: float, level: float) -> float:
    """Return the seconds from its centre at which the taper's Gaussian envelope is `level`."""
    return 2 * math.sqrt(-math.log(level)) / _taper_width(max_frequency)


@dataclass(frozen=True)
class Sampling:
    """A window of `npts` samples, and the `frequencies` complex frequencies that describe it."""

    dt: float
    npts: int
    max_frequency: float
    nfft: int
    damping: float
    frequencies: int

    @classmethod
    def plan(
        cls,
        dt: float,
        npts: int,
        max_frequency: float,
        tolerance: float,
        late_gain: float,
    ) -> "Sampling":
        """Choose padding and damping. Motion may be `late_gain` times stronger after the window."""
        window = npts * dt
        wrap = tolerance / 4 / late_gain  # the factor on what returns after one period
        decay = -math.log(wrap)
        # The last sample magnifies rounding errors, and what the taper leaves at Nyquist.
        magnification = min(max(1e7 * tolerance, 10), 1500)
        period = max(
            window + taper_duration(max_frequency, min(40 * tolerance * wrap, 1e-3)),
            window * decay / math.log(magnification),
            2 * decay / _taper_width(max_frequency),
        )
        nfft = 2 * scipy.fft.next_fast_len(math.ceil(period / dt / 2), real=True)
        step = 1 / (nfft * dt)
        frequencies = min(math.ceil(STOP_RATIO * max_frequency / step) + 1, nfft // 2)
        return cls(
            dt=dt,
            npts=npts,
            max_frequency=max_frequency,
            nfft=nfft,
            damping=decay * step,
            frequencies=frequencies + frequencies % 2,
        )

    @property
    def period(self) -> float:
        """The length of the padded window, in s."""
        return self.nfft * self.dt

    @property
    def step(self) -> float:
        """The spacing of the angular frequencies, in rad/s."""
        return 2 * math.pi / self.period

    @property
    def magnification(self) -> float:
        """The factor on the last sample when the damping is undone."""
        return math.exp(self.damping * self.npts * self.dt)

    @property
    def ringing(self) -> int:
        """How many samples before time zero the taper matters, and `to_time` can give."""
        samples = math.ceil(taper_duration(self.max_frequency, 1e-8) / self.dt)
        return min(samples, self.nfft - self.npts)

    @cached_property
    def s(self) -> Complexes:
        """The Laplace variable, i omega, at each frequency."""
        return self.damping + 1j * self.step * np.arange(self.frequencies)

    def response(self, rate_spectrum: Complexes, derivative: int) -> Complexes:
        """Return the factor from impulse-response spectra to ground motion, taper included."""
        return rate_spectrum * self.s ** (derivative - 1) * taper(-1j * self.s, self.max_frequency)

    def to_time(self, spectra: Complexes, out: Floats | None = None, lead: int = 0) -> Floats:
        """Return the samples from `lead` before time zero to the end of the window."""
        damped = scipy.fft.irfft(spectra, self.nfft)
        index = np.arange(-lead, self.npts)
        damped = damped[..., index] if lead else damped[..., : self.npts]
        return np.multiply(damped, np.exp(self.damping * self.dt * index) / self.dt, out=out)
