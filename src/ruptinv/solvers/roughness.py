"""Derivatives on a graph of cells, scaled so that their norms do not depend on the cell size."""

import numpy as np
from scipy import sparse

from ruptcore.internal.checks import Floats, Indices


def gradient(pairs: Indices, conductance: Floats, cells: int) -> sparse.csr_array:
    """Return D such that |D m|^2 approximates the integral of |grad m|^2 over the area."""
    values = np.outer(np.sqrt(conductance), [1, -1]).ravel()
    rows = np.repeat(np.arange(len(pairs)), 2)
    return sparse.csr_array((values, (rows, pairs.ravel())), shape=(len(pairs), cells))


def laplacian(pairs: Indices, conductance: Floats, area: Floats) -> sparse.csr_array:
    """Return D such that |D m|^2 approximates the integral of (div grad m)^2.

    The outer edges are free.
    """
    first = gradient(pairs, conductance, len(area))
    return sparse.csr_array(sparse.diags_array(area**-0.5) @ first.T @ first)
