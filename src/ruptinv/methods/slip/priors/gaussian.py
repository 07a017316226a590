"""Gaussian priors on the fault."""

import numpy as np
from scipy.spatial.distance import cdist

from ruptcore.internal.checks import Floats, positive
from ruptinv.methods.slip.priors.regularisation import patch_size
from ruptinv.source.fault import Fault


def correlation(fault: Fault, length: float | None) -> Floats:
    """Between subfaults, falling by e over `length`: by default a tenth of the root of the area."""
    length = patch_size(fault) if length is None else length
    if not positive("correlation_length", length, or_zero=True):
        return np.eye(len(fault))
    return np.exp(-cdist(fault.cells.centre, fault.cells.centre) / length) + 1e-9 * np.eye(
        len(fault)
    )
