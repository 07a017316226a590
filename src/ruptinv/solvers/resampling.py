"""Least-squares systems made of blocks of rows, for leaving some blocks out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ruptcore.internal.checks import Floats

_NEGLIGIBLE = 1e-9  # of a block's largest eigenvalue


def redrawn(random: np.random.Generator, units: int, replicates: int) -> NDArray[np.int64]:
    """The bootstrap's draws with replacement: how often each unit counts, as (replicate, unit)."""
    return random.multinomial(units, np.full(units, 1 / units), replicates)


def interval_on_grid(grid: Floats, chosen: NDArray[np.intp], best: int) -> tuple[float, float]:
    """The 90 % interval of a value that each replicate chose from a grid.

    `chosen` and `best` are indices. Each value stands for those up to halfway to its neighbours,
    and the interval always holds the best.
    """
    edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    low, high = np.quantile(chosen, [0.05, 0.95], method="nearest")
    return float(edges[min(low, best)]), float(edges[max(high, best) + 1])


def shortened(kernel: Floats, *data: Floats) -> list[Floats]:
    """Fewer samples, on the last axis, with the same normal equations.

    Filtered samples are far from independent.
    """
    if kernel.shape[1] > 2 * len(kernel):
        basis = np.linalg.qr(kernel.T)[0]
    else:
        values, vectors = np.linalg.eigh(kernel.T @ kernel)
        basis = vectors[:, values > _NEGLIGIBLE * values[-1]]
    return [each @ basis for each in (kernel, *data)]


def shortened_if_wide(kernel: Floats, *data: Floats) -> list[Floats]:
    """`shortened`, where that costs much less than it saves in A'A."""
    return shortened(kernel, *data) if len(kernel) > 6 * kernel.shape[1] else [kernel, *data]


class Blocks:
    """Rows, each set of which belongs to a numbered block; and each block's sum of squared data."""

    def __init__(
        self,
        count: int,
        parts: Iterable[tuple[int, Floats, Floats]],
        whole: tuple[Floats, Floats] | None = None,
    ) -> None:
        """`parts` are (block, kernel as (unknown, sample), data).

        `whole` are the normal equations, if correlations keep the blocks' from adding up to them.
        """
        self.whole = whole
        self.power = np.zeros(count)
        self._parts = []
        for block, kernel, data in parts:
            self.power[block] += data @ data
            columns, values = shortened(kernel, data)
            self._parts.append((block, columns.T, values))

    def normal_equations(self, chosen: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """A'A and A'd of the chosen blocks."""
        parts = [(rows, data) for block, rows, data in self._parts if chosen[block]]
        if not parts:
            return np.zeros(()), np.zeros(())
        matrix = np.concatenate([rows for rows, _ in parts])
        return matrix.T @ matrix, np.sum([data @ rows for rows, data in parts], axis=0)

    def misfit(self, x: Floats, chosen: NDArray[np.bool_]) -> float:
        """The sum of squared residuals of the chosen blocks."""
        total = chosen @ self.power
        for block, rows, data in self._parts:
            if chosen[block]:
                predicted = rows @ x
                total += predicted @ (predicted - 2 * data)
        return float(total)
