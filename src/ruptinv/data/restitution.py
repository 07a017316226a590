"""Undoing an instrument's response without losing the long periods.

The spectrum of the counts is divided by the whole response. Zeros at or near the origin would make
that division ring for longer than any padding. So the division moves each of them to a harmless
place, and a recursive filter then moves it back, which is exact and causal. Nothing limits the
long periods, and the static offset survives. Only where the response has died away at high
frequencies is the inverse held under a water level.

An accelerometer that is flat to 1 Hz is only divided by its gain, so that its samples and its peak
are those that archives publish. What remains of its response is undone when a band is chosen.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import fft

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.data.response import Response

_WATER_LEVEL = 0.02  # of the response's largest amplitude at lower frequencies
_FLAT = 0.018  # the departure from a constant gain that still counts as flat
_FLAT_UP_TO = 1.0  # Hz
_DECAYS = 40.0  # factors of e by which the division's ringing must fall over the padding


@dataclass(frozen=True, eq=False)
class Restitution:
    """What undoing a response has left in a record, which its processing must know.

    Attributes
    ----------
    integrations : int
        How many times the longest periods were integrated. Noise drifts by as many powers of time.
    band : (float, float)
        The frequencies in Hz between which the response is undone exactly.
    remainder : Response or None
        The part of the response that the values still carry, with a gain of one.
    corner : float
        The frequency in Hz under which the sensor falls off, and its noise is magnified.
    """

    integrations: int
    band: tuple[float, float]
    remainder: Response | None = None
    corner: float = 0.0


def _slow_zeros(response: Response, rate: float, duration: float) -> Complexes:
    """Return the zeros in rad/s whose inverse decays more slowly than `rate`, but never grows."""
    zeros = [response.zeros]
    for stage in response.recursive:
        zeros.append(stage.rate * np.log(stage.zeros[stage.zeros != 0].astype(complex)))
    every = np.concatenate(zeros)
    return every[(np.abs(every) < rate) & (every.real * duration < 1)]


def _frequencies(step: float, count: int) -> Floats:
    """Return frequencies from zero, with a very small one to stand for the limit at zero."""
    return step * np.maximum(np.arange(count), 1e-4)


def _inverse(gain: Complexes, floor: Floats | float) -> Complexes:
    """Return one over the gain, or under the floor a value that falls smoothly to zero."""
    size = np.maximum(np.abs(gain), floor)
    return gain.conj() / size / size


def _widest_run(frequency: Floats, exact: Floats) -> tuple[float, float]:
    """Return the ends of the run of exact frequencies that spans the most octaves."""
    edges = np.flatnonzero(np.diff(exact, prepend=False, append=False))
    if not len(edges):
        return 0.0, 0.0
    firsts = edges[::2]
    stops = edges[1::2]
    best = np.argmax(stops / np.maximum(firsts, 1))
    low = frequency[firsts[best]] if firsts[best] else 0.0
    high = frequency[stops[best] - 1] if stops[best] < len(frequency) else np.inf
    return float(low), float(high)


def _brought_to_rest(counts: Floats) -> Floats:
    """Return the counts, continued with no jump in value or slope and faded to zero."""
    length = max(len(counts) // 10, 2)
    mirrored = 2 * counts[-1] - counts[-2 : -length - 2 : -1]
    fade = np.cos(np.linspace(0, np.pi / 2, len(mirrored))) ** 2
    return np.append(counts, mirrored * fade)


def inverse_response(response: Response, step: float, count: int) -> tuple[Complexes, Floats]:
    """Return the inverse at `count` frequencies `step` Hz apart, and where that is exact."""
    gain = response.of_roots(_frequencies(step, count))
    floor = _WATER_LEVEL * np.maximum.accumulate(np.abs(gain))
    inverse = _inverse(gain, floor)
    exact = np.abs(gain) >= floor
    if response.others:
        gain = np.prod([stage.on_grid(step, count) for stage in response.others], axis=0)
        floor = _WATER_LEVEL * np.abs(gain).max()
        inverse *= _inverse(gain, floor)
        exact &= np.abs(gain) >= floor
    return inverse, exact


def _flat_gain(response: Response, dt: float) -> float | None:
    """Return the gain of a response that is flat from zero frequency on; None for any other."""
    highest = min(_FLAT_UP_TO, 0.4 / dt)
    gain = response.at(np.append(0, np.geomspace(1e-4, 1, 30) * highest))
    level = float(gain[0].real)
    return level if (np.abs(gain - level) < _FLAT * abs(level)).all() else None


def _scaled(
    counts: Floats, dt: float, response: Response, level: float
) -> tuple[Floats, Restitution]:
    """Divide by the gain of a flat response, and leave the rest of it for later."""
    count = 501  # frequencies up to the Nyquist frequency
    step = 0.5 / dt / (count - 1)
    _, exact = inverse_response(response, step, count)
    return counts / level, Restitution(
        integrations=0,
        band=_widest_run(_frequencies(step, count), exact),
        remainder=replace(response, gain=response.gain / level),
    )


def restituted(counts: Floats, dt: float, response: Response) -> tuple[Floats, Restitution]:
    """Return ground motion in SI units, from counts `dt` s apart that start at rest at zero."""
    if level := _flat_gain(response, dt):
        return _scaled(counts, dt, response, level)

    duration = len(counts) * dt
    padded = _brought_to_rest(counts)
    size = fft.next_fast_len(len(padded) + len(counts), real=True)
    step = 1 / (size * dt)
    count = size // 2 + 1
    frequency = _frequencies(step, count)
    inverse, exact = inverse_response(response, step, count)

    # The division has each slow zero at -harmless rad/s, and a recursive filter moves it back.
    harmless = _DECAYS / duration
    slow = _slow_zeros(response, harmless, duration)
    s = 2j * np.pi * frequency
    for zero in slow:
        inverse *= np.expm1((zero - s) * dt) / np.expm1((-harmless - s) * dt)
    motion = fft.irfft(fft.rfft(padded, size) * inverse, size)[: len(counts)]
    for zero in slow:
        motion = scipy.signal.lfilter([1, -np.exp(-harmless * dt)], [1, -np.exp(zero * dt)], motion)
    return motion.real, Restitution(
        integrations=int(np.sum(np.abs(slow) * duration < 1)),
        band=_widest_run(frequency, exact),
        corner=float(response.flat_band()[0]) / 2 if len(slow) else 0.0,
    )


@dataclass(frozen=True)
class Leak:
    """A causal high-pass that takes the drift out of restituted motion, and can be undone.

    It is ((1 - 1/z) / (1 - exp(-rate dt) / z)) ** order on samples `dt` s apart. A record that has
    been integrated drifts far more than it shakes, so cutting it would throw the drift into the
    band. It is cut after this filter instead, which the band-pass then divides out.
    """

    order: int
    rate: float
    dt: float

    def gain(self, frequency: Floats) -> Complexes:
        """Return the complex gain at frequencies in Hz."""
        s = 2j * np.pi * np.minimum(frequency, 0.5 / self.dt)
        return (np.expm1(-s * self.dt) / np.expm1(-(s + self.rate) * self.dt)) ** self.order

    def applied(self, values: Floats) -> Floats:
        """Return the filtered samples. A gap stays a gap, and the filter starts again after it."""
        filtered = np.diff(values, self.order, prepend=np.zeros(self.order))
        filtered[~np.isfinite(filtered)] = 0
        for _ in range(self.order):
            filtered = scipy.signal.lfilter([1], [1, -np.exp(-self.rate * self.dt)], filtered)
        return np.where(np.isfinite(values), filtered, np.nan)
