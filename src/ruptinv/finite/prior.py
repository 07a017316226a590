"""Gaussian priors on the fault."""

import numpy as np
from scipy.spatial.distance import cdist

from ruptcore._checks import Floats, positive
from ruptinv.fault.geometry import Fault
from ruptinv.finite.regularisation import patch_size


def correlation(fault: Fault, length: float | None) -> Floats:
    """Between subfaults, falling by e over `length`: by default a tenth of the root of the area."""
    length = patch_size(fault) if length is None else length
    if not positive("correlation_length", length, or_zero=True):
        return np.eye(len(fault))
    return np.exp(-cdist(fault._centre, fault._centre) / length) + 1e-9 * np.eye(len(fault))
