"""Fault orientation, moment tensors and magnitude, after Aki and Richards."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, positive

AS_MATRIX = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])  # lays a tensor's six parts out
TENSOR_ROWS = [0, 1, 2, 0, 0, 1]  # the row and the column of each of those parts
TENSOR_COLUMNS = [0, 1, 2, 1, 2, 2]


def fault_axes(strike: ArrayLike, dip: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return the unit vectors along strike, down dip and into the hanging wall.

    Their last axis is north, east and down.
    """
    phi, delta = np.broadcast_arrays(np.radians(strike), np.radians(dip))
    along = np.stack([np.cos(phi), np.sin(phi), np.zeros_like(phi)], axis=-1)
    level = np.cos(delta)
    down = np.stack([-np.sin(phi) * level, np.cos(phi) * level, np.sin(delta)], axis=-1)
    return along, down, np.cross(down, along)


def double_couple(
    strike: ArrayLike, dip: ArrayLike, rake: ArrayLike, moment: ArrayLike = 1.0
) -> Floats:
    """Return the moment tensor of slip on a fault.

    It is M0 (u n + n u), for the direction of slip u and the normal n (Aki and Richards). The
    arguments broadcast against each other.

    Parameters
    ----------
    strike, dip, rake : float or array_like
        In degrees.
    moment : float or array_like, default 1
        The scalar moment M0, usually in N m.

    Returns
    -------
    ndarray, shape (..., 6)
        The parts (nn, ee, dd, ne, nd, ed) in north, east and down, in the unit of `moment`.

    Examples
    --------
    >>> (double_couple(strike=0, dip=90, rake=0).round(12) + 0).tolist()
    [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
    """
    along, down, normal = fault_axes(strike, dip)
    angle = np.radians(rake)[..., None]
    slip = (np.cos(angle) * along - np.sin(angle) * down) * np.asarray(moment)[..., None]
    i = TENSOR_ROWS
    j = TENSOR_COLUMNS
    return slip[..., i] * normal[..., j] + slip[..., j] * normal[..., i]


def orientation(normal: Floats, slip: Floats) -> tuple[float, float, float]:
    """Return the strike, dip and rake in degrees of a unit normal and a direction of slip."""
    if normal[2] > 0:
        normal = -normal
        slip = -slip
    strike = math.degrees(math.atan2(-normal[0], normal[1])) % 360
    dip = math.degrees(math.acos(min(-normal[2], 1)))
    along, down, _ = fault_axes(strike, dip)
    rake = math.degrees(math.atan2(-slip @ down, slip @ along))
    return strike, dip, rake


def nodal_planes(tensor: ArrayLike) -> list[tuple[float, float, float]]:
    """Return both planes of the double couple that is nearest to a tensor, the shallower first."""
    pressure, _, tension = np.linalg.eigh(np.asarray(tensor)[AS_MATRIX])[1].T
    one = (tension + pressure) / math.sqrt(2)
    other = (tension - pressure) / math.sqrt(2)
    return sorted([orientation(one, other), orientation(other, one)], key=lambda plane: plane[1])


def moment_magnitude(moment: float) -> float:
    """Return the moment magnitude, Mw = (log10 M0 - 9.1) / 1.5.

    Parameters
    ----------
    moment : float
        The scalar moment M0, in N m.

    Returns
    -------
    float
        The magnitude Mw.
    """
    return (math.log10(positive("moment", moment)) - 9.1) / 1.5


def scalar_moment(tensors: ArrayLike) -> Floats:
    """Return the scalar moment of tensors (..., 6): the root of half their sum of squares."""
    return np.sqrt(np.square(tensors) @ [0.5, 0.5, 0.5, 1, 1, 1])


def decomposition(tensor: Floats) -> tuple[float, float, float]:
    """Return the isotropic, double-couple and CLVD shares, as Vavrycuk (2015) defines them."""
    low, middle, high = np.linalg.eigvalsh(tensor[AS_MATRIX])
    isotropic = (low + middle + high) / 3
    clvd = 2 * (high + low - 2 * middle) / 3
    couple = (high - low - abs(high + low - 2 * middle)) / 2
    total = abs(isotropic) + couple + abs(clvd)
    return float(isotropic / total), float(couple / total), float(clvd / total)


def kagan_angle(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the least rotation that takes the axes of one moment tensor to those of another.

    Parameters
    ----------
    first, second : array_like, shape (..., 6)
        The tensors, as (nn, ee, dd, ne, nd, ed). They broadcast, and their sizes do not matter.

    Returns
    -------
    ndarray, shape (...)
        The angle in degrees, from 0 to 120.
    """
    one = np.linalg.eigh(np.asarray(first, dtype=float)[..., AS_MATRIX])[1]
    other = np.linalg.eigh(np.asarray(second, dtype=float)[..., AS_MATRIX])[1]
    handedness = np.sign(np.linalg.det(one) * np.linalg.det(other))
    cosines = np.sum(one * other, axis=-2) * handedness[..., None]
    # A half turn about any of its axes leaves a tensor as it is, so there are four rotations.
    half_turns = [[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]
    trace = np.max(cosines @ half_turns, axis=-1)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))
