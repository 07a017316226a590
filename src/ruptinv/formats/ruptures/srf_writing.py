"""Writing the Standard Rupture Format, with no comment above the points, as SW4 needs it."""

import math
from collections.abc import Callable, Iterator
from typing import TextIO

import numpy as np

from ruptcore import Sampled, SlipRate
from ruptcore.internal.checks import Complexes, Floats
from ruptinv.source.rupture_model import RuptureModel, required_timing, window_lags
from ruptinv.source.turning import Turning

_SAMPLES = 40  # of a typical written pulse


def _in_plane(pulse: SlipRate) -> Callable[[Floats], Complexes]:
    """The rate as a function of time: real along its rake, and imaginary across it."""
    if isinstance(pulse, Turning):
        return lambda time: pulse(time) + 1j * (pulse.sum_of_both(time) - pulse(time))
    return lambda time: pulse(time).astype(complex)


def _sampled(pulse: SlipRate, slips: Complexes, lags: Floats, dt: float) -> Complexes:
    """The slip rate of windows with these slips and lags, as a complex number a sample.

    A pulse that has this `dt` keeps its samples. Of any other, each is the mean over its interval.
    """
    rate = _in_plane(pulse)
    if isinstance(pulse, Sampled) and math.isclose(pulse.dt, dt) and len(lags) == 1:
        own = rate(dt * np.arange(len(pulse.values)))
        return slips[0] * own / (own.sum() * dt)
    used = slips != 0
    size = math.ceil((pulse.duration + lags[used].max()) / dt) + 2
    time = dt * (np.arange(size)[:, None] + (np.arange(16) - 7.5) / 16)
    shapes = np.array([rate(time - lag).mean(axis=1) for lag in lags[used]])
    if not shapes.any(axis=1).all():
        return np.array([0, slips.sum() / dt, 0])
    return slips[used] @ (shapes / shapes.sum(axis=1, keepdims=True)) / dt


def _interval(model: RuptureModel) -> float:
    """That of the sampled rates if they share one, or else a fraction of the typical pulse."""
    pulses = required_timing(model)[1]
    durations = [pulses[i].duration for i in np.flatnonzero(model.slip).tolist()]
    steps = {pulse.dt for pulse in pulses if isinstance(pulse, Sampled)}
    dt = steps.pop() if len(steps) == 1 else float(f"{np.median(durations) / _SAMPLES:.2g}")
    return max(dt, float(f"{(max(durations) + window_lags(model)[-1]) / 2000:.2g}"))


def _rock(model: RuptureModel) -> Floats:
    """Each point's shear speed and density, in cm/s and g/cm^3; -1 if they are unknown."""
    if model.rigidity is None:
        return np.full((len(model.fault), 2), -1.0)
    vs = np.sqrt(model.rigidity / 2700) if model.vs is None else model.vs
    return np.column_stack([100 * vs, model.rigidity / np.maximum(vs, 1) ** 2 / 1e3])


def _lines(rate: Floats) -> Iterator[str]:
    """A rate in m/s, as lines of six values in cm/s."""
    words = [f"{value:14.6e}" for value in (100 * rate).tolist()]
    return ("".join(words[start : start + 6]) + "\n" for start in range(0, len(words), 6))


def _planes(model: RuptureModel) -> Iterator[str]:
    fault = model.fault
    yield f"PLANE {len(fault.segments)}\n"
    for i, (s, plane) in enumerate(zip(fault.segments, fault.cells.planes, strict=True)):
        offset = fault.start.position - plane.at(s.length / 2, 0)
        start = np.array([plane.along, plane.down]) @ offset / 1e3
        along, down = start if i == fault.start.segment else (-999.9, -999.9)
        yield (
            f"{(s.longitude + 180) % 360 - 180:.6f} {s.latitude:.6f} {s.shape[1]} {s.shape[0]} "
            f"{s.length / 1e3:.5f} {s.width / 1e3:.5f}\n"
            f"{s.strike % 360:.3f} {s.dip:.3f} {s.top / 1e3:.5f} {along:.5f} {down:.5f}\n"
        )


def write(file: TextIO, model: RuptureModel, version: int = 2) -> None:
    """Write a point a subfault.

    The first component of slip is along the final rake. Where the rake turns, the second holds
    the rate across that, whose sum is zero.
    """
    times, pulses = required_timing(model)
    fault = model.fault
    slip = model.slip
    rake = model.rake
    rock = _rock(model) if version == 2 else np.zeros((len(fault), 0))
    windows = model.window_slip * np.exp(1j * np.radians(model.window_rake - rake[:, None]))
    dt = _interval(model)
    file.write(f"{version}.0\n")
    file.writelines(_planes(model))
    file.write(f"POINTS {len(fault)}\n")
    for i, segment in enumerate(fault.segments[k] for k in fault.segment_index):
        along = across = np.zeros(0)
        if slip[i] > 0:
            rate = _sampled(pulses[i], windows[i], window_lags(model), dt)
            along = rate.real
            if np.abs(rate.imag).max() > 1e-6 * np.abs(along).max():
                across = rate.imag
        file.write(
            f"{fault.longitude[i]:.6f} {fault.latitude[i]:.6f} {fault.depth[i] / 1e3:.6e} "
            f"{segment.strike % 360:.3f} {segment.dip:.3f} {1e4 * fault.area[i]:.7e} "
            f"{times[i]:.6e} {dt:.6e}{''.join(f' {value:.7e}' for value in rock[i])}\n"
            f"{rake[i]:.3f} {100 * slip[i]:.7g} {len(along)} 0.0 {len(across)} 0.0 0\n"
        )
        file.writelines(_lines(along))
        file.writelines(_lines(across))
    if version == 2 and model.origin_time:
        file.write(f"# Origin time: {model.origin_time.isoformat()}\n")
