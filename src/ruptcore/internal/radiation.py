"""From the ten azimuth-free functions of a depth and distance to ground motion.

At azimuth a from source to receiver, a moment tensor enters through

    Mh = (Mnn + Mee) / 2                             Mdd
    M1 = Mnd cos a + Med sin a                       N1 = Med cos a - Mnd sin a
    M2 = (Mnn - Mee) / 2 cos 2a + Mne sin 2a         N2 = Mne cos 2a - (Mnn - Mee) / 2 sin 2a

Functions 0 to 3 are the upward motion per unit of Mh, Mdd, M1 and M2, functions 4 to 7 the radial
motion per unit of the same, and 8 and 9 the transverse (clockwise) motion per unit of N1 and N2.
"""

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, InputError, vector


def radiation(moment_tensor: ArrayLike, azimuths: ArrayLike, distances: int) -> Floats:
    """Return the factors (distance, ZNE, function) for one tensor and one azimuth a distance."""
    tensor = vector("moment_tensor", moment_tensor)
    if len(tensor) != 6:
        raise InputError(
            f"moment_tensor has {len(tensor)} values: give six, (nn, ee, dd, ne, nd, ed) in N m"
        )
    angle = np.radians(vector("azimuths", azimuths))
    if len(angle) != distances and np.ndim(azimuths) > 0:
        raise InputError(f"{len(angle)} azimuths for {distances} distances: give one a distance")
    nn, ee, dd, ne, nd, ed = tensor
    angle = np.broadcast_to(angle, distances)
    cos = np.cos(angle)
    sin = np.sin(angle)
    cos2 = np.cos(2 * angle)
    sin2 = np.sin(2 * angle)
    m1 = nd * cos + ed * sin
    m2 = (nn - ee) / 2 * cos2 + ne * sin2
    n1 = ed * cos - nd * sin
    n2 = ne * cos2 - (nn - ee) / 2 * sin2
    even = np.column_stack(np.broadcast_arrays((nn + ee) / 2, dd, m1, m2))
    odd = np.column_stack([n1, n2])
    factors = np.zeros((distances, 3, 10))
    factors[:, 0, :4] = even
    factors[:, 1, 4:] = np.hstack([cos[:, None] * even, -sin[:, None] * odd])
    factors[:, 2, 4:] = np.hstack([sin[:, None] * even, cos[:, None] * odd])
    return factors
