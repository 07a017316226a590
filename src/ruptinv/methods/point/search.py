"""The search for the best mechanism in each cell of a grid of depths and durations."""

from dataclasses import dataclass, replace

import numpy as np

from ruptcore import Triangle, double_couple
from ruptcore.internal.checks import Floats
from ruptinv.methods.point.descent import (
    Descent,
    descend,
    spread_mechanisms,
    tensors_of,
    unknowns_of,
)
from ruptinv.methods.point.misfit import GRAM_COLUMNS, TINY, Misfit
from ruptinv.methods.point.network import Network
from ruptinv.methods.point.source import PointSource
from ruptinv.source.fault import Hypocenter

TRIAL_MECHANISMS = 300  # that are screened in each cell
_BEST_TRIALS = 4  # of those, which join the starts


@dataclass(frozen=True, eq=False)
class Cell:
    """One depth and duration, with the end of every start.

    Attributes
    ----------
    misfit : Misfit
        What was lowered.
    unit : float
        The moment in N m in which `misfit` and `descent` count their tensors.
    descent : Descent
        The unknowns, misfits and shifts at the ends.
    tensors : ndarray, shape (start, 6)
        In N m, each at the size that fits best.
    explained : ndarray, shape (start,)
        The share of the records' power that each explains.
    """

    misfit: Misfit
    unit: float
    descent: Descent
    tensors: Floats
    explained: Floats

    @property
    def best(self) -> int:
        """The index of the start that ended best."""
        return int(self.descent.values.argmin())

    @property
    def least_misfit(self) -> float:
        """That start's misfit."""
        return float(self.descent.values.min())

    @property
    def best_tensor(self) -> Floats:
        """That start's tensor, in N m."""
        return self.tensors[self.best]


@dataclass(frozen=True, eq=False)
class Grid:
    """The searched cells: those of the first depth (m) at every duration (s), then the next's."""

    epicentre: Hypocenter
    depths: Floats
    durations: Floats
    cells: list[Cell]

    @property
    def best(self) -> int:
        """The index of the cell that fits best."""
        return int(np.argmin([cell.least_misfit for cell in self.cells]))

    @property
    def best_cell(self) -> Cell:
        """The cell that fits best."""
        return self.cells[self.best]

    def depth_index(self, cell_index: int) -> int:
        """Return the index of a cell's depth."""
        return cell_index // len(self.durations)

    def best_by_depth(self) -> list[Cell]:
        """Return the cell of the best duration at each depth."""
        count = len(self.durations)
        return [
            min(self.cells[first : first + count], key=lambda cell: cell.least_misfit)
            for first in range(0, len(self.cells), count)
        ]

    def source(self, tensor: Floats, cell_index: int) -> PointSource:
        """Return the source with a tensor in N m, and the depth and duration of a cell."""
        depth_index, duration_index = divmod(cell_index, len(self.durations))
        hypocenter = replace(self.epicentre, depth=float(self.depths[depth_index]))
        return PointSource(hypocenter, tensor, Triangle(float(self.durations[duration_index])))


def tabulated_misfit(
    network: Network, depth_index: int, duration: float, *, correlates: bool, by_trace: bool
) -> tuple[Misfit, float]:
    """Return the misfit of one cell, and the moment in N m that is the unit of its tensors.

    The unit makes synthetics about as strong as the records. A part of the misfit is a trace if
    `by_trace`, and else a whole site, which is faster.
    """
    kernels = network.rows(depth_index, np.eye(6), Triangle(duration), network.shifts.grid)
    tables = []
    powers = []
    shares = []
    site_indices = []
    for index, (site, whole_kernel) in enumerate(zip(network.sites, kernels, strict=True)):
        if by_trace:
            parts = list(zip(site.split(whole_kernel), site.split(site.data), strict=True))
        else:
            parts = [(whole_kernel, site.data)]
        # Only correlations use the shares, and their parts are always traces.
        for trace, (kernel, data) in zip(site.traces, parts, strict=False):
            gram = (kernel @ kernel.swapaxes(1, 2)).reshape(-1, GRAM_COLUMNS)
            tables.append(np.hstack([gram, kernel @ data]))
            powers.append(data @ data)
            shares.append(trace.given_weight**2)
            site_indices.append(index)

    table = np.array(tables)
    power = np.array(powers)
    diagonals = table[..., :GRAM_COLUMNS:7]
    synthetic_power = max(diagonals.sum(axis=(0, 2)).mean(), 1e-200)
    unit = float(np.sqrt(power.sum() / synthetic_power))
    table[..., :GRAM_COLUMNS] *= unit**2
    table[..., GRAM_COLUMNS:] *= unit
    misfit = Misfit(
        table=table,
        power=power,
        share=np.array(shares, dtype=float),
        site=np.array(site_indices),
        shifts=network.shifts,
        correlates=correlates,
    )
    return misfit, unit


def descended_cell(misfit: Misfit, unit: float, kind: str, starts: Floats, counts: Floats) -> Cell:
    """Descend from the unknowns in `starts`, and give each end the size that fits best."""
    descent = descend(misfit, kind, starts, counts)
    tensors, _ = tensors_of(kind, descent.unknowns)
    factor, explained = misfit.amplitudes(tensors, counts, descent.picks)
    return Cell(misfit, unit, descent, unit * factor[:, None] * tensors, explained)


def searched_cell(misfit: Misfit, unit: float, kind: str, fixed_starts: int) -> Cell:
    """Descend from so many evenly spread double couples, and from the best few of many more."""
    angles = spread_mechanisms(fixed_starts + TRIAL_MECHANISMS)
    angles[1::2, 2] += 180  # every other one slips the other way
    tensors = double_couple(*angles.T)
    counts = misfit.once_each(len(angles))

    # At half their size, synthetics are judged by what they explain more than by what they add.
    synthetic_power = np.maximum(np.sum(tensors @ misfit.mean_gram * tensors, axis=1), TINY)
    moments = np.sqrt(misfit.power.sum() / synthetic_power) / 2
    values, _ = misfit.at(tensors * moments[:, None], counts)
    best_trials = fixed_starts + values[fixed_starts:].argsort()[:_BEST_TRIALS]

    chosen = [*range(fixed_starts), *best_trials]
    starts = unknowns_of(kind, angles[chosen], moments[chosen])
    return descended_cell(misfit, unit, kind, starts, counts[chosen])
