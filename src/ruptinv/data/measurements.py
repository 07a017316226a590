"""Measurements that are linear in the permanent offsets of some sites, and their errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from ruptcore.internal.checks import Floats, Indices, InputError, geographic

_LARGEST_OFFSET = 100.0  # m
_LEAST_SIGMA = 1e-100  # Under this, the squares of the values in standard deviations overflow.


def shaped(name: str, values: ArrayLike, *shape: int) -> Floats:
    """The values as an array of that shape; fewer are repeated as NumPy broadcasts them."""
    try:
        return np.array(np.broadcast_to(np.asarray(values, dtype=float), shape))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers in the shape {shape}") from None


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """Values that are operator @ offsets, plus unknown nuisance terms and noise.

    Attributes
    ----------
    sites : list of str
        The name of each site.
    places : ndarray, shape (site, 2)
        Their latitudes and longitudes.
    labels : list of str
        The name of each value.
    values, sigma : ndarray, shape (value,)
        The measurements and their standard deviations, in `unit`.
    unit : str
        "m" or "degrees".
    operator : sparse array, shape (value, 3 * site)
        It acts on the up, north and east offsets of each site in turn.
    root : ndarray, shape (value, value), or None
        The Cholesky factor of the covariance, if the errors are correlated.
    nuisance : ndarray, shape (value, term), or None
        What else is solved for beside the slip, such as the ramp of an interferogram.
    groups : ndarray of int, shape (value,)
        Numbered from zero. Cross-validation leaves out the values of a group together.
    omissions, doubts : tuple of str
        Warnings of values that never got here, and of those that did.
    """

    sites: list[str]
    places: Floats
    labels: list[str]
    values: Floats
    sigma: Floats
    unit: str
    operator: sparse.csr_array
    root: Floats | None
    nuisance: Floats | None
    groups: Indices
    omissions: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @cached_property
    def nuisance_basis(self) -> Floats:
        """Orthonormal columns that span the whitened nuisance terms."""
        if self.nuisance is None or not self.nuisance.size:
            return np.zeros((len(self.values), 0))
        return linalg.orth(self.whitened(self.nuisance), 1e-6)

    @property
    def count(self) -> int:
        """How many independent values there are."""
        return len(self.values) - self.nuisance_basis.shape[1]

    @cached_property
    def data(self) -> Floats:
        """The values, `reduced`."""
        return self.reduced(self.values)

    def whitened(self, values: Floats) -> Floats:
        """Arrays (value, ...) in a form whose errors are independent, with a variance of one."""
        if self.root is None:
            return (values.T / self.sigma).T
        return linalg.solve_triangular(self.root, values, lower=True, check_finite=False)

    def reduced(self, values: Floats) -> Floats:
        """Whitened, and without what the nuisance terms can explain (Song, 2007, eq. A6)."""
        white = self.whitened(values)
        return white - self.nuisance_basis @ (self.nuisance_basis.T @ white)

    def residual(self, predicted: Floats) -> Floats:
        """The values less a prediction, in their unit, with the nuisance terms at their best."""
        white = self.reduced(self.values - predicted)
        return white * self.sigma if self.root is None else self.root @ white

    def left_out(self, rows: Floats, folds: int) -> Iterator[Floats]:
        """Of reduced rows, the part that each fold holds beyond what the others tell of it."""
        for fold in range(folds):
            chosen = self.groups % folds == fold
            if self.root is not None and chosen.any():
                directions = self.reduced(np.eye(len(chosen))[:, chosen])
                yield linalg.orth(directions, 1e-6).T @ rows
                continue
            # Without this fold the nuisance terms are known less well, which enlarges its residual.
            own = rows[chosen]
            vectors, shared, _ = np.linalg.svd(self.nuisance_basis[chosen], full_matrices=False)
            rest = 1 - shared**2
            gain = np.where(rest > 1e-9, np.maximum(rest, 1e-9) ** -0.5, 0) - 1
            yield own + vectors @ (gain[:, None] * (vectors.T @ own))

    def errors_of(self, kept: Floats) -> dict[str, Any]:
        """The argument `sigma` or `covariance` that gives the marked values their errors."""
        if self.root is None:
            return {"sigma": self.sigma[kept]}
        return {"covariance": self.root[kept] @ self.root[kept].T}


def _cholesky(covariance: ArrayLike, size: int) -> Floats:
    matrix = np.asarray(covariance, dtype=float)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(
            f"the covariance has shape {matrix.shape}: give {size} by {size} finite numbers"
        )
    if np.abs(matrix - matrix.T).max() > 1e-4 * np.abs(matrix).max():
        raise InputError("the covariance is not symmetric: give both of its triangles")
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        root = np.zeros_like(matrix)
    if not (np.diag(root) > 1e-6 * np.sqrt(np.abs(np.diag(matrix)))).all():
        raise InputError(
            "the covariance is not positive definite: check its order and rounding, and leave out "
            "any station that was held fixed"
        )
    return root


def checked_measurements(
    *,
    sites: Sequence[str],
    places: Floats,
    labels: Sequence[str],
    values: Floats,
    operator: sparse.sparray,
    sigma: ArrayLike | None,
    covariance: ArrayLike | None,
    groups: Indices,
    nuisance: Floats | None = None,
    unit: str = "m",
) -> Measurements:
    """Refuse bad numbers, and make `Measurements` of sound ones.

    The errors are either `sigma` or a `covariance`. Any numbers will do to tell `groups` apart.
    """
    if not len(values):
        raise InputError("there is no measurement: give some")
    if not (np.isfinite(places).all() and np.isfinite(values).all()):
        raise InputError("a position or a value is not finite: correct or remove it")
    for extreme in (places.min(axis=0), places.max(axis=0)):
        geographic(*extreme)
    if (sigma is None) == (covariance is None):
        raise InputError("give the errors as either sigma or a covariance")
    root = None
    if covariance is not None:
        root = _cholesky(covariance, len(values))
        sigma = np.linalg.norm(root, axis=1)
    deviations = shaped("sigma", np.asarray(sigma), len(values))
    sound = np.isfinite(deviations) & (deviations > _LEAST_SIGMA)
    if not sound.all():
        first = int(sound.argmin())
        raise InputError(
            f"the sigma of {labels[first]} is {deviations[first]:g}: give the error, above zero"
        )
    largest = int(np.abs(values).argmax())
    if unit == "m" and abs(values[largest]) > _LARGEST_OFFSET:
        raise InputError(f"{labels[largest]} is {values[largest]:g} m: was mm given for m?")
    measured = Measurements(
        sites=list(sites),
        places=places,
        labels=list(labels),
        values=values,
        sigma=deviations,
        unit=unit,
        operator=sparse.csr_array(operator),
        root=root,
        nuisance=nuisance,
        groups=np.unique(groups, return_inverse=True)[1],
    )
    left = np.linalg.norm(measured.data)
    if not measured.count or left <= 1e-9 * np.linalg.norm(values / deviations):
        raise InputError(
            "nothing is left of these data once their ramp or the stations' positions are "
            "allowed for: give more, and some that are not zero"
        )
    return measured
