"""Least-squares systems made of blocks of rows, for leaving some blocks out."""

from collections.abc import Iterable

import numpy as np

from ruptcore._checks import Floats

_NEGLIGIBLE = 1e-9  # of a block's largest eigenvalue


def _shortened(kernel: Floats, data: Floats) -> tuple[Floats, Floats]:
    """Fewer rows with the same normal equations: filtered samples are far from independent."""
    if kernel.shape[1] > 2 * len(kernel):
        basis = np.linalg.qr(kernel.T)[0]
    else:
        values, vectors = np.linalg.eigh(kernel.T @ kernel)
        basis = vectors[:, values > _NEGLIGIBLE * values[-1]]
    return (kernel @ basis).T, data @ basis


class Blocks:
    """Rows, each set of which belongs to a numbered block; and each block's sum of squared data."""

    def __init__(self, count: int, parts: Iterable[tuple[int, Floats, Floats]]) -> None:
        """`parts` are (block, kernel as (unknown, sample), data)."""
        self.power = np.zeros(count)
        self._parts = []
        for block, kernel, data in parts:
            self.power[block] += data @ data
            self._parts.append((block, *_shortened(kernel, data)))

    def normal_equations(self, counts: Floats) -> tuple[Floats, Floats]:
        """A'A and A'd with each block counted so many times."""
        chosen = [(counts[b], rows, data) for b, rows, data in self._parts if counts[b]]
        matrix = np.concatenate([np.sqrt(count) * rows for count, rows, _ in chosen])
        return matrix.T @ matrix, np.sum([count * data @ rows for count, rows, data in chosen], 0)

    def misfit(self, x: Floats, counts: Floats) -> float:
        """The sum of squared residuals, with each block counted so many times."""
        total = counts @ self.power
        for block, rows, data in self._parts:
            if counts[block]:
                predicted = rows @ x
                total += counts[block] * predicted @ (predicted - 2 * data)
        return float(total)
