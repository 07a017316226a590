"""Widening draws by the errors of the velocity model, which the likelihood takes as exact.

As in the bootstrap, each error acts to first order on the posterior's best fit. Each draw is then
moved as far as one random error moves that. The chains themselves do not change, so a checkpoint
serves any size of error.
"""

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.layers import LayerErrors
from ruptinv.methods.slip.errors.replicates import FreeInverse
from ruptinv.methods.slip.sampling.likelihood import WaveformPosterior
from ruptinv.solvers.nearby import nearby_solutions

_PAIRS = 100  # of opposite errors, which the draws take in turn


def widened(
    draws: Floats, centre: Floats, posterior: WaveformPosterior, errors: LayerErrors, seed: int
) -> tuple[Floats, Floats, bool]:
    """Move the draws (chain, draw, variable) as errors of the layers move the fit at `centre`.

    Returns
    -------
    draws : ndarray, shape (chain, draw, variable)
    rigidities : ndarray, shape (chain, draw)
        The factor by which each draw's layers change the moment of a given slip.
    converged : bool
    """
    sizes = np.random.default_rng([seed, 2]).standard_normal((_PAIRS, 1, len(errors.moment)))
    sizes = (sizes * [[1], [-1]]).reshape(2 * _PAIRS, -1)
    precision, _ = posterior.quadratic(centre)
    pulls = sizes @ posterior.pulls(centre, errors.synthetics)
    stiffness = FreeInverse(precision, centre).stiffness
    moved, converged = nearby_solutions(precision, centre, np.zeros(len(centre)), pulls, stiffness)
    chains, length, _ = draws.shape
    turn = np.arange(chains * length).reshape(length, chains).T % len(sizes)
    # A fall is taken as a share, so that no draw is cut off at zero, which would add moment.
    falls = np.divide(moved, centre, out=np.ones(moved.shape), where=moved < centre)
    rises = np.maximum(moved - centre, 0)
    return draws * falls[turn] + rises[turn], errors.rigidities(sizes)[turn], converged
