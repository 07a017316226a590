"""How much independent information records hold. Every method takes its counts from here."""

import numpy as np
from numpy.typing import ArrayLike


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
