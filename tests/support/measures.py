"""How results are compared: in absolute amplitude and sign."""

import numpy as np


def relative_error(ours, reference, axis=None):
    """The L2 norm of the difference over that of the reference."""
    assert np.shape(ours) == np.shape(reference)
    assert np.isfinite(ours).all()
    difference = np.sum(np.abs(ours - reference) ** 2, axis=axis)
    return np.sqrt(difference / np.sum(np.abs(reference) ** 2, axis=axis))
