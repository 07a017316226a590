"""How much independent information records hold. Every method takes its counts from here."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruptcore.internal.checks import Floats

_NO_SAY = 1e-3  # of the largest power


def samples_in_band(bandwidth: float, duration: float) -> float:
    """The independent samples of noise that fills a band of so many Hz for so many seconds.

    Filtered samples repeat each other, so the count is 2 B T whatever the sampling interval.
    """
    return max(2 * bandwidth * duration, 1.0)


def effective_count(counts: ArrayLike, weights: ArrayLike) -> float:
    """The number of equally weighted values that would be worth as much as unequally weighted ones.

    It is (sum of n w^2)^2 / (sum of n w^4), after Kish (1965). Equal weights give the plain sum,
    whatever their size, and a part whose weight is tiny adds nothing.

    Parameters
    ----------
    counts : array_like, shape (part,)
        The number n of independent values in each part, such as a trace.
    weights : array_like, shape (part,)
        The factor w on the amplitudes of each part.

    Examples
    --------
    >>> round(effective_count([10, 10, 10], [1, 1, 0.001]), 2)
    20.0
    """
    counts = np.asarray(counts, dtype=float)
    shares = (np.asarray(weights, dtype=float) / np.max(weights)) ** 2
    return float((counts @ shares) ** 2 / (counts @ shares**2))


def typical_weight(counts: ArrayLike, weights: ArrayLike) -> float:
    """The one weight that, on `effective_count` values, gives the same weighted sum of squares."""
    largest = float(np.max(weights))
    shares = (np.asarray(weights, dtype=float) / largest) ** 2
    return largest * float(np.sqrt(np.dot(counts, shares) / effective_count(counts, weights)))


def equivalent_parts(powers: Floats) -> float:
    """The number of equal parts that would share a total as evenly as these `powers` do.

    It is (sum of p)^2 / (sum of p^2), which is `effective_count` for one value a part.
    """
    return float(powers.sum() ** 2 / (powers @ powers))


def have_a_say(weights: ArrayLike, powers: ArrayLike) -> NDArray[np.bool_]:
    """Tell which traces count, where a trace must be either counted or left out.

    A trace has no say if its squared weight and its weighted power are both under a thousandth of
    the largest. So a small weight that only tames a very loud trace does not silence it.

    Parameters
    ----------
    weights : array_like, shape (trace,)
        The factor that the user has put on the amplitudes of each.
    powers : array_like, shape (trace,)
        The sum of its squared samples, with all its weights.

    Examples
    --------
    >>> have_a_say([1, 0.001, 0.001], [1, 1e-6, 0.5]).tolist()
    [True, False, True]
    """
    by_weight = (np.asarray(weights) / np.max(weights)) ** 2 >= _NO_SAY
    by_power = np.asarray(powers) >= _NO_SAY * np.max(powers)
    return by_weight | by_power


def samples_from_spectra(traces: Iterable[Floats]) -> float:
    """The independent samples of weighted traces, were they noise with their own spectra.

    A trace holds four for each frequency that its periodogram fills evenly, and at most its length.
    The traces count by their shares of the power, so one whose weight is tiny adds nothing.
    """
    total_power = 0.0
    spread = 0.0
    for trace in traces:
        periodogram = np.abs(np.fft.rfft(trace)) ** 2
        samples = min(4 * equivalent_parts(periodogram), len(trace))
        power = trace @ trace
        spread += power**2 / samples
        total_power += power
    return float(total_power**2 / spread)


def samples_while_shaking(traces: Floats, dt: float, bandwidth: float) -> float:
    """The independent samples of one of many decaying traces, given as (trace, sample).

    It is `samples_in_band` over the time for which their mean envelope lasts, which is less than
    their length. `dt` is in s, and `bandwidth` in Hz.
    """
    envelope = np.sum(traces**2 / np.sum(traces**2, axis=1)[:, None], axis=0)
    return samples_in_band(bandwidth, equivalent_parts(envelope) * dt)
