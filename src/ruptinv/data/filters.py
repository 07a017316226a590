"""Butterworth filters and the chirp transform.

SciPy has both, but importing its module takes as long as a small inversion.
"""

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Complexes, Floats


def _warped(frequency: Floats, dt: float | None) -> Floats:
    """The angular frequency at which the analogue filter has the gain of the digital one."""
    return 2 * np.pi * frequency if dt is None else 2 / dt * np.tan(np.pi * frequency * dt)


def _prototype(order: int) -> Complexes:
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


def butterworth(
    frequency: Floats, band: tuple[float, float], order: int, dt: float | None
) -> Complexes:
    """The gain of the digital filter at interval dt, or of the analogue one. Frequencies are in Hz.

    A lower corner of zero makes it a low-pass. Past the Nyquist frequency the gain is zero.
    """
    (low, high), s = _warped(np.array(band), dt), 1j * _warped(frequency, dt)
    above, below = (s * (high - low), s * s + low * high) if low else (high, s)
    gain = np.ones(len(s), complex)
    for pole in _prototype(order):
        gain *= above / (below - pole * above)
    return gain if dt is None else gain * (frequency * dt < 0.5)


def butterworth_decay(band: tuple[float, float], order: int, dt: float | None) -> float:
    """The time in which its ringing falls by a factor of e."""
    low, high = _warped(np.array(band), dt)
    poles = _prototype(order) * (high - low)
    if low:
        poles = poles / 2 + [[1], [-1]] * np.sqrt(poles**2 / 4 - low * high)
    if dt is None:
        return float(-1 / poles.real.max())
    return float(-dt / np.log(max(np.abs((2 + dt * poles) / (2 - dt * poles)).max(), 0.1)))


def chirp_transform(values: Floats, step: float, count: int) -> Complexes:
    """The Fourier sums at `count` frequencies from zero, `step` cycles a sample apart."""
    n = len(values)
    chirp = np.exp(-1j * np.pi * step * np.arange(max(n, count)) ** 2)
    size = fft.next_fast_len(n + count - 1)
    kernel = fft.fft(np.concatenate([chirp[n - 1 : 0 : -1], chirp[:count]]).conj(), size)
    return (
        fft.ifft(fft.fft(values * chirp[:n], size) * kernel)[n - 1 : n - 1 + count] * chirp[:count]
    )
