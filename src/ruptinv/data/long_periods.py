"""What records hold at long periods: a filter that they carry, noise, or a permanent offset."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Floats
from ruptinv.data.processing import DERIVATIVES
from ruptinv.data.records import Record, Station

_PER_OCTAVE = 8
FREQUENCIES = 0.004 * 2 ** (np.arange(9 * _PER_OCTAVE) / _PER_OCTAVE)  # Hz, up to nearly 2
_SMOOTHED_OVER = 0.12  # the standard deviation in the logarithm of frequency
_TAPERED = 0.1  # of a record, at each end
_LONGEST = 600.0  # s of a record that are looked at
# Ground velocity falls towards long periods by 0.3 to 0.6 decades an octave at most. A filter of
# four poles adds 1.2.
_STEEP = 0.9  # decades in one octave
_DEEP = 1.2  # decades under the pass band
_MANY = 1 / 3  # of the stations, which show that their archive filters its records
_SIGNAL_OVER_NOISE = 3.0
_OFFSET = 0.15  # of the peak displacement


def _by_station(records: Sequence[Record]) -> list[list[Record]]:
    sets: dict[Station, list[Record]] = {}
    for record in records:
        if len(record.values) > 16 and np.isfinite(record.values).all() and np.ptp(record.values):
            sets.setdefault(record.station, []).append(record)
    return list(sets.values())


@lru_cache(maxsize=4)
def _smoothing(period: float, count: int) -> Floats:
    """The matrix from so many frequencies of a transform, from its first on, to `FREQUENCIES`."""
    frequency = np.arange(1, count + 1) / period
    weights = np.exp(-0.5 * (np.log(frequency / FREQUENCIES[:, None]) / _SMOOTHED_OVER) ** 2)
    return weights / (weights.sum(axis=1, keepdims=True) + 1e-300)


def _velocity_spectrum(values: Floats, dt: float, derivative: int) -> Floats:
    """The smoothed amplitude in m at `FREQUENCIES`, of that derivative of displacement."""
    if not derivative:
        return _velocity_spectrum(np.diff(values) / dt, dt, 1)
    size = fft.next_fast_len(max(len(values), math.ceil(4 / FREQUENCIES[0] / dt)), real=True)
    frequency = fft.rfftfreq(size, dt)[1:]
    frequency = frequency[frequency < 1.5 * FREQUENCIES[-1]]
    amplitude = np.abs(fft.rfft(values, size)[1 : len(frequency) + 1]) * dt
    power = (amplitude / (2 * np.pi * frequency) ** (derivative - 1)) ** 2
    return np.sqrt(_smoothing(size * dt, len(frequency)) @ power) + 1e-300


def _least_spectrum(record: Record, quantity: str) -> Floats:
    """The lesser of the spectra with and without a taper, since cut ends only add long periods."""
    derivative = DERIVATIVES[record.quantity or quantity]
    values = record.values[: round(_LONGEST / record.dt)]
    if not derivative:
        values = np.diff(values) / record.dt
        derivative = 1
    ramp = np.clip(np.linspace(0, 1 / _TAPERED, len(values)), 0, 1)
    taper = np.sin(np.pi / 2 * np.minimum(ramp, ramp[::-1])) ** 2
    centred = values - np.average(values, weights=taper) * (derivative == 2)
    both = (_velocity_spectrum(each, record.dt, derivative) for each in (values, centred * taper))
    return np.minimum(*both)


def station_corner(records: Sequence[Record], quantity: str) -> float:
    """Return the corner in Hz of a high-pass that one station's records carry, or else zero.

    It is where the steepest fall of their spectrum, drawn on as a line, meets the level above it.
    """
    usable = [record for own in _by_station(records) for record in own]
    if not usable:
        return 0.0
    level = np.log10([_least_spectrum(record, quantity) for record in usable]).mean(axis=0)
    sampled = np.count_nonzero(0.4 / max(record.dt for record in usable) > FREQUENCIES)
    rises = (level[_PER_OCTAVE:] - level[:-_PER_OCTAVE])[: max(sampled - 2 * _PER_OCTAVE, 1)]
    steep = np.flatnonzero(rises >= max(_STEEP, 0.9 * rises.max()))
    if not len(steep):
        return 0.0
    foot = int(steep[-1])
    top = foot + _PER_OCTAVE
    passed = float(np.median(level[top + _PER_OCTAVE // 2 : top + 2 * _PER_OCTAVE]))
    if passed - level[max(foot - _PER_OCTAVE // 2, 0)] < _DEEP:
        return 0.0
    octaves = min(max((passed - level[top]) / rises[foot], 0), 1.5)
    return float(FREQUENCIES[top] * 2**octaves)


def carried_corner(records: Sequence[Record], quantity: str) -> float:
    """Return the median corner in Hz of a high-pass that many stations carry, or else zero."""
    corners = np.array([station_corner(own, quantity) for own in _by_station(records)])
    if not corners.any() or np.mean(corners > 0) < _MANY:
        return 0.0
    # The lowest corners are the ones that go unseen, so those stations count as the lowest seen.
    return float(np.median(np.maximum(corners, corners[corners > 0].min())))


def _noise_corner(record: Record, derivative: int, end: float, top: float) -> float:
    """The highest frequency under `top` at which the noise is near the signal, or else zero."""
    time = record.start + record.dt * np.arange(len(record.values))
    quiet = record.values[(time < 0) & (time > -_LONGEST)]
    baseline = quiet.mean() if len(quiet) else record.values.mean()
    shaking = record.values[(time >= 0) & (time <= end)] - baseline
    if len(shaking) < 16:
        return 0.0
    noise: Floats = np.zeros(len(FREQUENCIES))
    if len(quiet) > 16:
        # Noise before the event tells nothing of periods longer than itself.
        heard = FREQUENCIES * len(quiet) * record.dt > 1
        of_quiet = _velocity_spectrum(
            (quiet - baseline) * np.hanning(len(quiet)), record.dt, derivative
        )
        noise = heard * of_quiet * math.sqrt(len(shaking) / (0.375 * len(quiet)))
    after = record.values[(time > end / 2) & (time <= 2 * end)] - baseline
    if derivative == 2 and len(after) * record.dt * top > 4:
        # A tilt leaves a step in acceleration, and so a slope in velocity.
        step = np.polyfit(np.arange(len(after)), np.cumsum(after), 1)[0]
        noise = np.hypot(noise, step / (2 * np.pi * FREQUENCIES) ** 2)
    signal = _velocity_spectrum(shaking, record.dt, derivative)
    # A notch in the signal is no reason to give up what lies under it.
    signal = np.max([np.roll(signal, shift) for shift in range(-_PER_OCTAVE // 2, 1)], axis=0)
    noisy = FREQUENCIES[(signal < _SIGNAL_OVER_NOISE * noise) & (top > FREQUENCIES)]
    return float(noisy.max(initial=0.0))


def noise_corner(records: Sequence[Record], quantity: str, end: float, top: float) -> float:
    """Return the frequency in Hz under which the median record is noisy, or else zero.

    The noise is that before the origin time, and for accelerograms the tilt that the shaking has
    left. The signal is what comes before `end` s, under `top` Hz.
    """
    corners = [
        _noise_corner(record, DERIVATIVES[record.quantity or quantity], end, top)
        for own in _by_station(records)
        for record in own
        if record.timed
    ]
    return float(np.median(corners)) if corners else 0.0


def keeps_offsets(records: Sequence[Record]) -> bool:
    """Return whether displacements end away from where they began, as no filtered ones do."""
    shares = []
    for own in _by_station(records):
        offsets = []
        peaks = []
        for record in own:
            tenth = len(record.values) // 10
            moved = record.values - record.values[:tenth].mean()
            offsets.append(moved[-2 * tenth :].mean())
            peaks.append(np.abs(moved).max())
        shares.append(np.linalg.norm(offsets) / np.linalg.norm(peaks))
    return bool(shares) and bool(np.quantile(shares, 0.75) > _OFFSET)
