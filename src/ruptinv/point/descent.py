"""Damped least squares for a mechanism, from many starts at once (Dreger, 1993, eq. 2.1 to 2.6).

Synthetics are linear in the tensor m, so a trace's misfit needs only A = G'G and b = G'd. Arrays
are (cell, start, ...), where a cell is a depth and a duration.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruptcore import double_couple
from ruptcore._checks import Floats, Indices

KINDS = {"double_couple": 4, "deviatoric": 5, "full": 6}  # and their unknowns
MISFITS = ("squares", "correlation")
_TRACE_FREE = np.delete(np.eye(6) - np.outer([1, 1, 0, 0, 0, 0], np.eye(6)[2]), 2, axis=0)
_STEPS = 40


def spread_mechanisms(count: int) -> Floats:
    """Strike, dip and rake that cover all double couples evenly."""
    u = (0.5 + np.arange(count)[:, None] * 1.2207440846 ** -np.arange(1, 4)) % 1
    return np.column_stack([360 * u[:, 0], np.degrees(np.arccos(u[:, 1])), 180 * u[:, 2] - 90])


def tensors_of(kind: str, x: Floats) -> tuple[Floats, Floats]:
    """The tensors, and their derivatives as (..., unknown, component).

    A double couple is strike, dip and rake in radians, and the logarithm of its moment.
    """
    if kind != "double_couple":
        basis = np.eye(6) if kind == "full" else _TRACE_FREE
        return x @ basis, np.broadcast_to(basis, (*x.shape, 6))
    near = x[..., None, :] + 1e-4 * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
    strike, dip, rake = np.moveaxis(np.degrees(near[..., :3]), -1, 0)
    m = double_couple(strike, dip, rake, np.exp(near[..., 3]))
    return m[..., 0, :], (m[..., 1:5, :] - m[..., 5:, :]) / 2e-4


def unknowns_of(kind: str, angles: Floats, moments: Floats) -> Floats:
    if kind == "double_couple":
        return np.concatenate([np.radians(angles), np.log(moments)[..., None]], axis=-1)
    m = double_couple(angles[..., 0], angles[..., 1], angles[..., 2], moments)
    return m if kind == "full" else np.delete(m, 2, axis=-1)


@dataclass(frozen=True, eq=False)
class Misfit:
    """`gram` is (cell, trace, shift, 6, 6) and `target` the same less an axis.

    `power` is each trace's d'd, `share` its weight in the misfit of correlations, and `site` the
    index of the shift that it shares. Both misfits are 1 for synthetics that explain nothing.
    """

    gram: Floats
    target: Floats
    power: Floats
    share: Floats
    site: Indices
    correlates: bool

    def _products(self, m: Floats) -> tuple[Floats, Floats]:
        """m'Am and b'm, as (cell, start, trace, shift)."""
        shape, cells = (*m.shape[:2], *self.gram.shape[1:3]), len(m)
        square = (m[..., None] * m[..., None, :]).reshape(cells, -1, 36)
        size = square @ self.gram.reshape(cells, -1, 36).swapaxes(1, 2)
        shared = m @ self.target.reshape(cells, -1, 6).swapaxes(1, 2)
        return np.maximum(size, 1e-30).reshape(shape), shared.reshape(shape)

    def at(self, m: Floats, counts: Floats) -> tuple[Floats, Indices]:
        """The misfit with each site's best shift, and those. `counts` is (start, trace)."""
        size, shared = self._products(m)
        if self.correlates:
            weights = counts * self.share
            each = weights[..., None] * (1 - shared / np.sqrt(size * self.power[:, None]))
        else:
            weights = counts * self.power
            each = counts[..., None] * (self.power[:, None] - 2 * shared + size)
        by_site = np.add.reduceat(each, np.flatnonzero(np.diff(self.site, prepend=-1)), axis=2)
        return by_site.min(axis=3).sum(axis=2) / weights.sum(axis=-1), by_site.argmin(axis=3)

    def _picked(self, picks: Indices) -> tuple[Floats, Floats]:
        index = (
            np.arange(len(picks))[:, None, None],
            np.arange(len(self.site)),
            picks[..., self.site],
        )
        return self.gram[index], self.target[index]

    def scale(self, m: Floats, counts: Floats, picks: Indices) -> Floats:
        """The factor on each tensor that fits the amplitudes best."""
        gram, target = self._picked(picks)
        size = np.einsum("csi,cstij,csj,st->cs", m, gram, m, counts, optimize=True)
        return np.einsum("csi,csti,st->cs", m, target, counts) / np.maximum(size, 1e-30)

    def equations(self, m: Floats, counts: Floats, picks: Indices) -> tuple[Floats, Floats]:
        """For a step of the tensor, by Gauss and Newton."""
        gram, target = self._picked(picks)
        pushed = (gram @ m[:, :, None, :, None])[..., 0]
        if self.correlates:
            size = np.sqrt(
                np.maximum(np.sum(pushed * m[:, :, None], axis=-1, keepdims=True), 1e-30)
            )
            target, pushed = target / np.sqrt(self.power)[:, None] / size, pushed / size**2
            gram = gram / size[..., None] ** 2 - pushed[..., None] * pushed[..., None, :]
            pushed, counts = (
                pushed * np.sum(target * m[:, :, None], axis=-1, keepdims=True),
                counts * self.share,
            )
        return np.einsum("cstij,st->csij", gram, counts), np.einsum(
            "csti,st->csi", target - pushed, counts
        )


def descend(
    misfit: Misfit,
    kind: str,
    x: Floats,
    counts: Floats,
    watch: Callable[[Floats, Floats], None] | None = None,
) -> tuple[Floats, Floats, Indices]:
    """The unknowns, the misfit and the shifts at the end. `watch` sees each step's tensors."""
    m, slopes = tensors_of(kind, x)
    (value, picks), damping, idle = (
        misfit.at(m, counts),
        np.full(x.shape[:2], 0.1),
        np.zeros(x.shape[:2]),
    )
    for _ in range(_STEPS):
        if watch:
            watch(m, value)
        gram, target = misfit.equations(m, counts, picks)
        normal = slopes @ gram @ slopes.swapaxes(-1, -2)
        ridge = damping * (np.abs(np.trace(normal, axis1=-1, axis2=-2)) + 1e-30)
        step = np.linalg.solve(
            normal + ridge[..., None, None] * np.eye(x.shape[-1]), slopes @ target[..., None]
        )[..., 0]
        trial = x + (step.clip(-1, 1) if kind == "double_couple" else step)
        new, moved = misfit.at(tensors_of(kind, trial)[0], counts)
        idle, better = np.where(value - new > 1e-7, 0, idle + 1), new < value
        x, picks = np.where(better[..., None], trial, x), np.where(better[..., None], moved, picks)
        value, damping = (
            np.minimum(new, value),
            np.clip(damping * np.where(better, 0.1, 10), 1e-9, 1e3),
        )
        m, slopes = tensors_of(kind, x)
        if idle.min() >= 3:
            break
    return x, value, picks
