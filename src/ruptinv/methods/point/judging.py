"""Whether a best fit means anything: what chance can reach, and what else fits as well."""

import numpy as np
from scipy import special

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import kagan_angle
from ruptinv.methods.point.lune import angle_between
from ruptinv.methods.point.search import Grid
from ruptinv.methods.point.source import PointSource

DIFFERENT = 30.0  # degrees by which two mechanisms must differ to be rivals
_MOST_RIVALS = 4
_LEAST_MARGIN = 0.005  # of the records' power: misfits that are closer are never told apart


def by_chance(freedom: float, samples: float) -> float:
    """Return the variance reduction in per cent that noise passes once in a thousand times.

    With `freedom` unknowns fitted to so many independent `samples`, it has a beta distribution.
    """
    left_over = max(samples - freedom, 1e-3)
    return 100 * float(special.betaincinv(freedom / 2, left_over / 2, 0.999))


def about_as_good(misfit: float, samples: float) -> float:
    """Return the largest misfit that is within the noise of the best, plus 0.5 % of the power.

    The noise is that of a chi-square test at 95 % on a mechanism's three angles.
    """
    return misfit * (1 + special.chdtri(3, 0.05) / samples) + _LEAST_MARGIN


def turn(kind: str, first: Floats, second: Floats) -> Floats:
    """Return by how many degrees the mechanisms of tensors differ. Arrays broadcast.

    It is the Kagan angle. But an explosion has no axes and a CLVD only one, so a rotation of a
    general tensor counts no more than it changes the tensor.
    """
    if kind == "double_couple":
        return kagan_angle(first, second)
    return np.minimum(kagan_angle(first, second), angle_between(first, second))


def find_rivals(grid: Grid, kind: str, limit: float) -> list[PointSource]:
    """Return the ends of starts that fit within `limit`, and differ from the best and each other.

    Those at the best depth come first, and among them the better fits.
    """
    best_depth = grid.depth_index(grid.best)

    def rank(end: tuple[int, int]) -> tuple[bool, float]:
        index, start = end
        return grid.depth_index(index) != best_depth, grid.cells[index].descent.values[start]

    ends = [
        (index, int(start))
        for index, cell in enumerate(grid.cells)
        for start in np.flatnonzero(cell.descent.values <= limit)
    ]
    known = [grid.best_cell.best_tensor]
    rivals = []
    for index, start in sorted(ends, key=rank):
        tensor = grid.cells[index].tensors[start]
        if turn(kind, np.array(known), tensor).min() > DIFFERENT:
            known.append(tensor)
            rivals.append(grid.source(tensor, index))
        if len(rivals) == _MOST_RIVALS:
            break
    return rivals
