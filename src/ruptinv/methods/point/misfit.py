"""The two misfits of Dreger (1993, eq. 2.1 and 2.2), for many tensors at once.

Synthetics are linear in the tensor m, so a trace needs only A = G'G and b = G'd at each shift.
"""

from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats, Indices
from ruptinv.methods.point.shifts import Shifts

MISFITS = ("squares", "correlation")


@dataclass(frozen=True, eq=False)
class Misfit:
    """Both are 1 for synthetics that explain nothing. A part is a trace, or a site's traces.

    Methods take tensors as (start, 6), how often each part counts as (start, part), and picks of
    the shifts as (start, site).

    Attributes:
        table: A and then b, as (part, shift, 42).
        power, share, site: each part's d'd, its weight among correlations, and its shift's index.
    """

    table: Floats
    power: Floats
    share: Floats
    site: Indices
    shifts: Shifts
    correlates: bool

    @property
    def mean_gram(self) -> Floats:
        """A of all parts together, averaged over the shifts, on which it hardly depends."""
        return self.table[..., :36].sum(axis=0).mean(axis=0).reshape(6, 6)

    def _by_site(self, values: Floats) -> Floats:
        if self.site[-1] == len(self.site) - 1:
            return values
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.site, prepend=-1)), axis=1)

    def at(self, m: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """The misfit with each site's best shift, and the picks of those."""
        square, flat = (m[:, :, None] * m[:, None]).reshape(-1, 36), self.table.reshape(-1, 42).T
        shape = len(m), *self.table.shape[:2]
        if self.correlates:
            weights, size = (
                counts * self.share,
                np.maximum(square @ flat[:36], 1e-30).reshape(shape),
            )
            gain = (m @ flat[36:]).reshape(shape) / np.sqrt(size * self.power[:, None])
        else:
            weights, gain = counts, (np.hstack([-square, 2 * m]) @ flat).reshape(shape)
        least, picks = self.shifts.least(self._by_site(-weights[..., None] * gain))
        return 1 + least.sum(axis=1) / (
            counts @ (self.share if self.correlates else self.power)
        ), picks

    def picked(self, picks: Floats, orders: int = 1) -> tuple[Floats, Floats]:
        """A and b, and their derivatives along the shift, as (start, part, order, ...)."""
        index, weights = zip(
            *(self.shifts.stencil(picks[:, self.site], k) for k in range(orders)), strict=True
        )
        both = np.stack(weights, axis=2) @ self.table[np.arange(len(self.site))[:, None], index[0]]
        return both[..., :36].reshape(*both.shape[:-1], 6, 6), both[..., 36:]

    def amplitudes(self, m: Floats, counts: Floats, picks: Floats) -> tuple[Floats, Floats]:
        """The factor on each tensor that fits best, and the share of the power that it explains."""
        gram, target = (
            np.einsum("sp...,sp->s...", each[:, :, 0], counts) for each in self.picked(picks)
        )
        shared = np.sum(m * target, axis=1)
        factor = np.maximum(shared / np.maximum(np.einsum("si,sij,sj->s", m, gram, m), 1e-30), 1e-9)
        return factor, factor * shared / (counts @ self.power)

    def equations(self, m: Floats, counts: Floats, picks: Floats) -> tuple[Floats, Floats]:
        """For a step of the tensor, by Gauss and Newton, as the shifts follow it."""
        gram, target = self.picked(picks, 3)
        pushed = (gram @ m[:, None, None, :, None])[..., 0]
        size, shared = (np.einsum("spki,si->spk", each, m)[..., None] for each in (pushed, target))
        gram = gram[:, :, 0]
        if self.correlates:  # a shift hardly changes the size of a synthetic
            size = np.maximum(size[:, :, :1], 1e-30)
            scale, unit = (size * self.power[:, None, None]) ** -0.5, pushed[:, :, :1] / size
            gram = gram / size - unit.swapaxes(2, 3) * unit
            pull, bend, counts = (
                scale * (target - shared * unit),
                -scale * shared,
                counts * self.share,
            )
        else:
            pull, bend = target - pushed, size / 2 - shared
        cross, bend = (
            self._by_site(counts[..., None] * each) for each in (pull[:, :, 1], bend[:, :, 2])
        )
        cross *= (self.shifts.free(picks)[..., None] & (bend > 0)) / np.sqrt(np.abs(bend) + 1e-30)
        whole, freed = np.einsum("spij,sp->sij", gram, counts), cross.swapaxes(1, 2) @ cross
        # Far from a minimum the shifts' part can outweigh the rest, and is then left out.
        safe = np.linalg.eigvalsh(whole - freed)[:, 0] > -1e-3 * np.einsum("sii->s", whole)
        return whole - freed * safe[:, None, None], np.einsum("spi,sp->si", pull[:, :, 0], counts)
