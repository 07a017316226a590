"""Fault orientation, moment tensors and magnitude, after Aki and Richards."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, positive

AS_MATRIX = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])  # lays a tensor's six parts out


def fault_axes(strike: ArrayLike, dip: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Unit vectors (north, east, down): along strike, down dip, and into the hanging wall."""
    f, d = np.broadcast_arrays(np.radians(strike), np.radians(dip))
    along = np.stack([np.cos(f), np.sin(f), np.zeros_like(f)], axis=-1)
    down = np.stack([-np.sin(f) * np.cos(d), np.cos(f) * np.cos(d), np.sin(d)], axis=-1)
    return along, down, np.cross(down, along)


def double_couple(
    strike: ArrayLike, dip: ArrayLike, rake: ArrayLike, moment: ArrayLike = 1.0
) -> Floats:
    """The tensor (nn, ee, dd, ne, nd, ed) of slip on a fault, in the unit of `moment`.

    Angles are in degrees. Arrays broadcast, and the six components make the last axis.
    """
    along, down, normal = fault_axes(strike, dip)
    angle = np.radians(rake)[..., None]
    slip = (np.cos(angle) * along - np.sin(angle) * down) * np.asarray(moment)[..., None]
    i, j = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
    return slip[..., i] * normal[..., j] + slip[..., j] * normal[..., i]


def orientation(normal: Floats, slip: Floats) -> tuple[float, float, float]:
    """Strike, dip and rake of the plane with this unit normal, on which the slip is so directed."""
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = math.degrees(math.atan2(-normal[0], normal[1])) % 360
    dip = math.degrees(math.acos(min(-normal[2], 1)))
    along, down, _ = fault_axes(strike, dip)
    return strike, dip, math.degrees(math.atan2(-slip @ down, slip @ along))


def nodal_planes(tensor: ArrayLike) -> list[tuple[float, float, float]]:
    """Both planes of the double couple that is nearest to a tensor, the shallower first."""
    vectors = np.linalg.eigh(np.asarray(tensor)[AS_MATRIX])[1]
    one, other = ((vectors[:, 2] + sign * vectors[:, 0]) / math.sqrt(2) for sign in (1, -1))
    return sorted([orientation(one, other), orientation(other, one)], key=lambda plane: plane[1])


def moment_magnitude(moment: float) -> float:
    """Mw = (log10 M0 - 9.1) / 1.5, for a moment in N m."""
    return (math.log10(positive("moment", moment)) - 9.1) / 1.5


def scalar_moment(tensors: ArrayLike) -> Floats:
    return np.sqrt(np.square(tensors) @ [0.5, 0.5, 0.5, 1, 1, 1])


def decomposition(tensor: Floats) -> tuple[float, float, float]:
    """The isotropic, double-couple and CLVD shares, as Vavrycuk (2015) defines them."""
    low, middle, high = np.linalg.eigvalsh(tensor[AS_MATRIX])
    isotropic, clvd = (low + middle + high) / 3, 2 * (high + low - 2 * middle) / 3
    couple = (high - low - abs(high + low - 2 * middle)) / 2
    total = abs(isotropic) + couple + abs(clvd)
    return float(isotropic / total), float(couple / total), float(clvd / total)


def kagan_angle(first: ArrayLike, second: ArrayLike) -> Floats:
    """The least rotation in degrees between the axes of two tensors: 0 to 120. Arrays broadcast."""
    one, other = (
        np.linalg.eigh(np.asarray(m, dtype=float)[..., AS_MATRIX])[1] for m in (first, second)
    )
    cosines = (
        np.sum(one * other, axis=-2) * np.sign(np.linalg.det(one) * np.linalg.det(other))[..., None]
    )
    trace = np.max(cosines @ [[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], axis=-1)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))
