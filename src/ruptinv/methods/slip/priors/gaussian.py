"""Gaussian priors on the fault."""

import numpy as np
from scipy.spatial.distance import cdist

from ruptcore.internal.checks import Floats, positive
from ruptinv.methods.slip.priors.constraints import patch_size
from ruptinv.source.fault import Fault


def correlation(fault: Fault, length: float | None) -> Floats:
    """The matrix exp(-distance / length) between subfaults.

    `length` is in m. By default it is a tenth of the root of the fault's area, and zero makes the
    subfaults independent.
    """
    if length is None:
        length = patch_size(fault)
    identity = np.eye(len(fault))
    if not positive("correlation_length", length, or_zero=True):
        return identity
    distances = cdist(fault.cells.centre, fault.cells.centre)
    return np.exp(-distances / length) + 1e-9 * identity  # which keeps it positive definite
