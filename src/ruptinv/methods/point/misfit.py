"""The two misfits of Dreger (1993, eq. 2.1 and 2.2), for many tensors at once.

Synthetics G m are linear in the tensor m. So records d enter only through their power d'd, and
through the Gram matrix A = G'G and the target b = G'd at each time shift:

    squares:      1 - sum of (2 m'b - m'A m) / sum of d'd
    correlation:  1 - weighted mean of m'b / sqrt(m'A m d'd)

In the subscripts of `einsum`, s is the start, p the part, k the order of a derivative along the
shift, and i and j are components of the tensor.
"""

from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats, Indices
from ruptinv.methods.point.shifts import Shifts

MISFITS = ("squares", "correlation")
GRAM_COLUMNS = 36  # of a table: A, row by row
TABLE_COLUMNS = 42  # A and then b
TINY = 1e-30  # keeps a synthetic that is zero from dividing by zero


@dataclass(frozen=True, eq=False)
class Misfit:
    """The misfit at one depth and duration. It is 1 for synthetics that explain nothing.

    It is a sum over parts, each of which is a trace or all the traces of a site. Methods take
    `tensors` as (start, 6), `counts` of how often each part is taken as (start, part), and `picks`
    of the shifts as (start, site).

    Attributes
    ----------
    table : ndarray, shape (part, shift, 42)
        A and then b.
    power : ndarray, shape (part,)
        Each part's d'd.
    share : ndarray, shape (part,)
        Its weight among the correlations.
    site : ndarray of int, shape (part,)
        The index of the site whose shift it takes, in rising order.
    shifts : Shifts
        The shifts of the table.
    correlates : bool
        Whether this is the correlation, or the squares.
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
        return self.table[..., :GRAM_COLUMNS].sum(axis=0).mean(axis=0).reshape(6, 6)

    def once_each(self, starts: int) -> Floats:
        """Return the counts that take every part once, for so many starts."""
        return np.ones((starts, len(self.power)))

    def _by_site(self, values: Floats) -> Floats:
        """Sum (start, part, ...) to (start, site, ...)."""
        if self.site[-1] == len(self.site) - 1:  # one part a site
            return values
        first_parts = np.flatnonzero(np.diff(self.site, prepend=-1))
        return np.add.reduceat(values, first_parts, axis=1)

    def at(self, tensors: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """Return the misfit with each site's best shift, and the picks of those shifts."""
        products = (tensors[:, :, None] * tensors[:, None]).reshape(-1, GRAM_COLUMNS)
        columns = self.table.reshape(-1, TABLE_COLUMNS).T
        shape = (len(tensors), *self.table.shape[:2])  # start, part, shift
        if self.correlates:
            synthetic_power = np.maximum(products @ columns[:GRAM_COLUMNS], TINY).reshape(shape)
            shared = (tensors @ columns[GRAM_COLUMNS:]).reshape(shape)
            gain = shared / np.sqrt(synthetic_power * self.power[:, None])
            weights = counts * self.share
            greatest_gain = counts @ self.share
        else:
            gain = (np.hstack([-products, 2 * tensors]) @ columns).reshape(shape)
            weights = counts
            greatest_gain = counts @ self.power
        least, picks = self.shifts.least(self._by_site(-weights[..., None] * gain))
        return 1 + least.sum(axis=1) / greatest_gain, picks

    def picked(self, picks: Floats, orders: int = 1) -> tuple[Floats, Floats]:
        """Return A and b at the picks, as (start, part, order, ...).

        Order 0 is the value, and the higher ones are its derivatives along the shift.
        """
        stencils = [self.shifts.stencil(picks[:, self.site], order) for order in range(orders)]
        nodes = stencils[0][0]  # the same for every order
        weights = np.stack([weights for _, weights in stencils], axis=2)
        parts = np.arange(len(self.site))[:, None]
        rows = weights @ self.table[parts, nodes]
        gram = rows[..., :GRAM_COLUMNS].reshape(*rows.shape[:-1], 6, 6)
        return gram, rows[..., GRAM_COLUMNS:]

    def amplitudes(self, tensors: Floats, counts: Floats, picks: Floats) -> tuple[Floats, Floats]:
        """Return the factor on each tensor that fits best, and the share of power it explains."""
        grams, targets = self.picked(picks)
        gram = np.einsum("sp...,sp->s...", grams[:, :, 0], counts)
        target = np.einsum("sp...,sp->s...", targets[:, :, 0], counts)
        shared = np.sum(tensors * target, axis=1)
        synthetic_power = np.maximum(np.einsum("si,sij,sj->s", tensors, gram, tensors), TINY)
        factor = np.maximum(shared / synthetic_power, 1e-9)  # never reverses the tensor
        return factor, factor * shared / (counts @ self.power)

    def equations(self, tensors: Floats, counts: Floats, picks: Floats) -> tuple[Floats, Floats]:
        """Return the Gauss-Newton equations for a step of each tensor, as the shifts follow it.

        They are a matrix (start, 6, 6) and a right-hand side (start, 6).
        """
        grams, targets = self.picked(picks, orders=3)
        gram_times_tensor = (grams @ tensors[:, None, None, :, None])[..., 0]
        synthetic_power = np.einsum("spki,si->spk", gram_times_tensor, tensors)[..., None]
        shared = np.einsum("spki,si->spk", targets, tensors)[..., None]

        # Of each part: its cost, the downhill direction of that by the tensor, and its curvature.
        curvature = grams[:, :, 0]
        if self.correlates:
            # A shift hardly changes the size of a synthetic, so its derivatives are left out.
            synthetic_power = np.maximum(synthetic_power[:, :, :1], TINY)
            scale = (synthetic_power * self.power[:, None, None]) ** -0.5
            growth = gram_times_tensor[:, :, :1] / synthetic_power
            curvature = curvature / synthetic_power - growth.swapaxes(2, 3) * growth
            downhill = scale * (targets - shared * growth)
            cost = -scale * shared
            weights = counts * self.share
        else:
            downhill = targets - gram_times_tensor
            cost = synthetic_power / 2 - shared
            weights = counts

        matrix = np.einsum("spij,sp->sij", curvature, weights)
        relief = self._relief(
            coupling=self._by_site(weights[..., None] * downhill[:, :, 1]),
            shift_curvature=self._by_site(weights[..., None] * cost[:, :, 2]),
            picks=picks,
        )
        # Far from a minimum the shifts' part can outweigh the rest, and is then left out.
        least_eigenvalue = np.linalg.eigvalsh(matrix - relief)[:, 0]
        outweighs = ~(least_eigenvalue > -1e-3 * np.einsum("sii->s", matrix))
        relief[outweighs] = 0
        return matrix - relief, np.einsum("spi,sp->si", downhill[:, :, 0], weights)

    def _relief(self, coupling: Floats, shift_curvature: Floats, picks: Floats) -> Floats:
        """Return the curvature that is lost when each site's shift follows the tensor.

        It is the sum of c c' / h, with c the mixed derivative by tensor and shift, and h the second
        derivative by the shift. A shift at its bound, or not at a minimum, does not follow.
        """
        follows = self.shifts.free(picks)[..., None] & (shift_curvature > 0)
        scaled = coupling * np.where(follows, 1 / np.sqrt(np.abs(shift_curvature) + TINY), 0)
        return scaled.swapaxes(1, 2) @ scaled
