"""Butterworth filters and the chirp transform.

SciPy has both, but importing its module takes as long as a small inversion.
"""

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Complexes, Floats


def _warped(frequency: Floats, dt: float | None) -> Floats:
    """Return the angular frequency at which the analogue filter has the digital one's gain."""
    if dt is None:
        return 2 * np.pi * frequency
    return 2 / dt * np.tan(np.pi * frequency * dt)


def _prototype(order: int) -> Complexes:
    """Return the poles of the low-pass with a corner at 1 rad/s."""
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


def butterworth(
    frequency: Floats, band: tuple[float, float], order: int, dt: float | None
) -> Complexes:
    """Return the gain of the digital filter at interval dt, or with None of the analogue one.

    Frequencies are in Hz. A lower corner of zero makes it a low-pass. Past the Nyquist frequency
    the gain is zero.
    """
    low, high = _warped(np.array(band), dt)
    gain = _from_prototype(1j * _warped(frequency, dt), low, high, order)
    if dt is not None:
        gain[frequency * dt >= 0.5] = 0
    return gain


def analogue_butterworth(s: Complexes, band: tuple[float, float], order: int) -> Complexes:
    """Return the causal filter's gain at Laplace variables. A corner of zero is left out."""
    low, high = _warped(np.array(band), None)
    return _from_prototype(s, low, high, order)


def _from_prototype(s: Complexes, low: float, high: float, order: int) -> Complexes:
    """Return the gain for corners in rad/s."""
    # The prototype is taken at numerator / denominator, kept apart since that is infinite at zero.
    if low and high:
        numerator = s * s + low * high
        denominator = s * (high - low)
    elif high:
        numerator = s
        denominator = np.full(len(s), high)
    else:
        numerator = np.full(len(s), low)
        denominator = s
    gain = np.ones(len(s), complex)
    for pole in _prototype(order):
        gain *= denominator / (numerator - pole * denominator)
    return gain


def butterworth_decay(band: tuple[float, float], order: int, dt: float | None) -> float:
    """Return the time in s in which the filter's ringing falls by a factor of e."""
    low, high = _warped(np.array(band), dt)
    poles = _prototype(order) * (high - low)
    if low:  # a band-pass has two poles for each of the prototype's
        spread = np.sqrt(poles**2 / 4 - low * high)
        poles = np.concatenate([poles / 2 + spread, poles / 2 - spread])
    if dt is None:
        return float(-1 / poles.real.max())
    digital_poles = (2 + dt * poles) / (2 - dt * poles)
    return float(-dt / np.log(max(np.abs(digital_poles).max(), 0.1)))


def chirp_transform(values: Floats, step: float, count: int) -> Complexes:
    """Return the Fourier sums at `count` frequencies from zero, `step` cycles a sample apart.

    They are found as a convolution with a chirp, by Bluestein's algorithm.
    """
    samples = len(values)
    chirp = np.exp(-1j * np.pi * step * np.arange(max(samples, count)) ** 2)
    two_sided = np.concatenate([chirp[samples - 1 : 0 : -1], chirp[:count]])
    size = fft.next_fast_len(samples + count - 1)
    kernel = fft.fft(two_sided.conj(), size)
    convolved = fft.ifft(fft.fft(values * chirp[:samples], size) * kernel)
    return convolved[samples - 1 : samples - 1 + count] * chirp[:count]
