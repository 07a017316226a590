"""Sampled slip whose rake turns, as time windows, for the formats that hold no samples.

Slip is a complex number here: real along a subfault's final rake, and imaginary across it.
"""

import math
from dataclasses import replace

import numpy as np

from ruptcore import SlipRate, Triangle
from ruptcore.internal.checks import Complexes, Floats
from ruptinv.source.rupture_model import RuptureModel, required_timing, window_lags
from ruptinv.source.turning import Turning

_MOST_WINDOWS = 60  # over the longest history
_SAMPLES_PER_STEP = 8  # of a slip rate that is given by a formula


def turns(model: RuptureModel) -> bool:
    """Whether any subfault's slip rate changes its direction."""
    return any(isinstance(rate, Turning) for rate in model.slip_rates or ())


def complex_slip(model: RuptureModel) -> Complexes:
    """The slip (subfault, window) in m: real along the final rake, and imaginary across it."""
    return model.window_slip * np.exp(1j * np.radians(model.window_rake - model.rake[:, None]))


def _increments(rate: SlipRate, step: float) -> tuple[Floats, Complexes]:
    """Times in s after the start of a pulse, and the share of its slip that occurs at each."""
    if isinstance(rate, Turning):
        shares = (rate.values + 1j * rate.across) / rate.values.sum()
        return rate.dt * np.arange(len(shares)), shares
    count = _SAMPLES_PER_STEP * (math.ceil(rate.duration / step) + 1)
    times = (np.arange(count) + 0.5) / count * rate.duration
    values = rate(times)
    return times, (values / values.sum()).astype(complex)


def in_windows(model: RuptureModel) -> RuptureModel:
    """The same rupture with a rake for each of some triangular windows, which overlap by half.

    Each increment of slip is shared between the two windows that peak before and after it. So the
    final slip is kept exactly, and so is its mean time, except for slip in the first step after
    the origin time. A model whose rates do not turn comes back as it is.
    """
    if not turns(model):
        return model
    onsets, rates = required_timing(model)
    lags = window_lags(model)
    longest = max(rate.duration for rate in rates) + lags[-1]
    finest = min(rate.dt for rate in rates if isinstance(rate, Turning))
    step = max(finest, float(f"{longest / _MOST_WINDOWS:.2g}"))
    # A window peaks one step after its start, so the first starts that much before the slip.
    starts = np.maximum(onsets - step, 0)

    given = complex_slip(model)
    slip = np.zeros((len(rates), math.ceil(longest / step) + 2), complex)
    for subfault, rate in enumerate(rates):
        times, shares = _increments(rate, step)
        times = onsets[subfault] - starts[subfault] + np.add.outer(lags, times).ravel()
        amounts = np.outer(given[subfault], shares).ravel()
        steps_after_first_peak = np.maximum(times / step - 1, 0).round(9)
        window, fraction = np.divmod(steps_after_first_peak, 1)
        np.add.at(slip[subfault], window.astype(int), amounts * (1 - fraction))
        np.add.at(slip[subfault], window.astype(int) + 1, amounts * fraction)
    last_used = np.flatnonzero(slip.any(axis=0))[-1]
    slip = slip[:, : max(last_used + 1, 2)]

    pulse = Triangle(2 * step)
    return replace(
        model,
        window_slip=np.abs(slip),
        window_rake=model.rake[:, None] + np.angle(slip, deg=True),
        window_step=step,
        rupture_time=starts,
        slip_rates=[pulse] * len(rates),
        slip_rate=pulse,
    )
