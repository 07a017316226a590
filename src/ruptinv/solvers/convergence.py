"""Whether Markov chains have converged, on ranks and split chains (Vehtari et al., 2021)."""

import numpy as np
from scipy import fft, special

from ruptcore.internal.checks import Floats


def diagnostics(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat and the effective sample size of each variable, from (chain, draw, variable)."""
    half = draws.shape[1] // 2
    flat = np.concatenate([draws[:, :half], draws[:, half : 2 * half]]).reshape(-1, draws.shape[2])
    ranks = np.transpose(
        [
            (np.searchsorted(order, own, "left") + np.searchsorted(order, own, "right")) / 2
            for own, order in zip(flat.T, np.sort(flat.T), strict=True)
        ]
    )
    z = special.ndtri(ranks / len(flat)).reshape(-1, half, draws.shape[2])
    power = np.abs(fft.rfft(z - z.mean(axis=1, keepdims=True), 2 * half, axis=1)) ** 2
    covariance = fft.irfft(power.mean(axis=0), axis=0)[:half] / half
    within = np.maximum(covariance[0] * half / (half - 1), 1e-12)
    pooled = np.maximum(covariance[0] + z.mean(axis=1).var(axis=0, ddof=1), 1e-6)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: sums of pairs of lags, for as long as they are positive and falling.
    pairs = correlation[: half // 2 * 2].reshape(half // 2, 2, -1).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - 1
    return np.sqrt(pooled / within), len(flat) / np.maximum(time, 1)
