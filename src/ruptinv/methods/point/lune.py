"""The geometry of source types: the lune of Tape and Tape (2012), and tensors that turn.

A source type is a tensor's three eigenvalues, without their size. Its longitude runs from -30
degrees (a CLVD whose long axis opens) to 30, and its latitude from -90 (an implosion) to 90 (an
explosion). Double couples are at the centre. Tensors are (nn, ee, dd, ne, nd, ed) on the last axis.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import AS_MATRIX, scalar_moment

_ROWS = [0, 1, 2, 0, 0, 1]
_COLUMNS = [0, 1, 2, 1, 2, 2]
# The eigenvalues, largest first, of the double couple, the CLVD and the explosion of unit norm.
_POLES = np.array([[1, 0, -1], [-1, 2, -1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])
# For each axis, the matrix that takes its cross product with a vector.
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2)


def eigenvalues_at(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Return a unit moment's eigenvalues at angles in degrees, largest first, on a new axis."""
    gamma, delta = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    parts = [np.cos(gamma) * np.cos(delta), np.sin(gamma) * np.cos(delta), np.sin(delta)]
    return np.sqrt(2) * np.stack(parts, axis=-1) @ _POLES


def eigenvalues_of(tensors: ArrayLike) -> Floats:
    """Return the eigenvalues of tensors, largest first."""
    return np.linalg.eigvalsh(np.asarray(tensors)[..., AS_MATRIX])[..., ::-1]


def axes_of(tensors: Floats) -> Floats:
    """Return the T, N and P axes of tensors, as the columns of matrices."""
    return np.linalg.eigh(tensors[..., AS_MATRIX])[1][..., ::-1]


def position(tensors: ArrayLike) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of tensors on the lune, in degrees."""
    couple, clvd, isotropic = np.moveaxis(eigenvalues_of(tensors) @ _POLES.T, -1, 0)
    longitude = np.degrees(np.arctan2(clvd, couple)).clip(-30, 30)
    latitude = np.degrees(np.arctan2(isotropic, np.hypot(couple, clvd)))
    return longitude, latitude


def shares(eigenvalues: Floats) -> Floats:
    """Return the isotropic, double-couple and CLVD shares of many source types, on the last axis.

    They are those of `ruptcore.mechanism.decomposition`, from eigenvalues with the largest first.
    """
    high, middle, low = np.moveaxis(eigenvalues, -1, 0)
    isotropic = (high + middle + low) / 3
    clvd = 2 * (high + low - 2 * middle) / 3
    couple = np.maximum(np.minimum(high - middle, middle - low), 0)
    parts = np.stack([isotropic, couple, clvd], axis=-1)
    return parts / np.abs(parts).sum(axis=-1, keepdims=True)


def assembled(eigenvalues: Floats, axes: Floats) -> Floats:
    """Return the tensors with eigenvalues (..., 3) along the columns of `axes` (..., 3, 3)."""
    dyads = axes[..., _ROWS, :] * axes[..., _COLUMNS, :]
    return np.einsum("...ck,...k->...c", dyads, eigenvalues)


def turned(tensors: Floats, rotations: Floats) -> Floats:
    """Rotate each tensor. A rotation is a vector along its axis, as long as its radians."""
    matrices = Rotation.from_rotvec(rotations).as_matrix()
    result = matrices @ tensors[:, AS_MATRIX] @ matrices.swapaxes(1, 2)
    return result[:, _ROWS, _COLUMNS]


def turning_rates(tensors: Floats) -> Floats:
    """Return the derivatives of `turned` at no rotation, as (..., axis of rotation, component)."""
    half = _CROSS @ tensors[..., None, AS_MATRIX]
    return half[..., _ROWS, _COLUMNS] + half[..., _COLUMNS, _ROWS]


def angle_between(first: Floats, second: Floats) -> Floats:
    """Return the degrees between tensors, taken as vectors of nine numbers. Arrays broadcast."""
    product = (first * second) @ [0.5, 0.5, 0.5, 1, 1, 1]
    cosine = product / (scalar_moment(first) * scalar_moment(second))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))
