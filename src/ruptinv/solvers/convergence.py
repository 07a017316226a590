"""Whether Markov chains have converged, on ranks and split chains (Vehtari et al., 2021)."""

import numpy as np
from scipy import fft, special

from ruptcore.internal.checks import Floats


def _normal_scores(draws: Floats) -> Floats:
    """Replace each of (draw, variable) by the normal quantile of its rank. Ties share a rank."""
    ranks = []
    for values, ordered in zip(draws.T, np.sort(draws.T), strict=True):
        below = np.searchsorted(ordered, values, "left")
        not_above = np.searchsorted(ordered, values, "right")
        ranks.append((below + not_above) / 2)
    return special.ndtri(np.transpose(ranks) / len(draws))


def _autocovariance(chains: Floats) -> Floats:
    """Return the mean over (chain, draw, variable) of the chains' own, as (lag, variable)."""
    length = chains.shape[1]
    centred = chains - chains.mean(axis=1, keepdims=True)
    power = np.abs(fft.rfft(centred, 2 * length, axis=1)) ** 2
    return fft.irfft(power.mean(axis=0), axis=0)[:length] / length


def diagnostics(draws: Floats) -> tuple[Floats, Floats]:
    """Return R-hat and the effective sample size of each variable, from (chain, draw, variable)."""
    half = draws.shape[1] // 2
    variables = draws.shape[2]
    halves = np.concatenate([draws[:, :half], draws[:, half : 2 * half]])
    scores = _normal_scores(halves.reshape(-1, variables)).reshape(halves.shape)

    covariance = _autocovariance(scores)
    within = np.maximum(covariance[0] * half / (half - 1), 1e-12)
    between = scores.mean(axis=1).var(axis=0, ddof=1)
    pooled = np.maximum(covariance[0] + between, 1e-6)
    r_hat = np.sqrt(pooled / within)

    # Geyer's rule: sums of pairs of lags, for as long as they are positive and falling.
    correlation = 1 - (within - covariance) / pooled
    pairs = correlation[: half // 2 * 2].reshape(half // 2, 2, -1).sum(axis=1)
    correlation_time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - 1
    return r_hat, len(halves) * half / np.maximum(correlation_time, 1)
