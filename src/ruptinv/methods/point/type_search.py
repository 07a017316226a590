"""The best fit at each source type, and tensors of any type that fit nearly as well as the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from ruptcore import double_couple
from ruptcore.internal.checks import Floats, Indices
from ruptcore.internal.parallel import Stop, run, single_threaded_blas
from ruptinv.methods.point import lune
from ruptinv.methods.point.descent import SAME_TYPE, descend, spread_mechanisms, tensors_of
from ruptinv.methods.point.misfit import TINY
from ruptinv.methods.point.search import Cell

_ORIENTATIONS = 200  # that are screened at each source type
_LEAST_GAIN = 1e-4  # of the records' power
_HOPELESS = 0.03  # more than another depth's misfit, at a start that is then not improved
_SWEEPS = 3  # in which source types try their neighbours' axes
_DIRECTIONS = 100  # in which the surroundings of a best tensor are probed
_RADII = np.geomspace(0.6, 2, 8)  # of the probes, over that at which the limit is expected


@dataclass(frozen=True, eq=False)
class Trials:
    """Tensors in N m, each at its best size; their misfits; and the share of power they explain."""

    tensors: Floats
    misfit: Floats
    explained: Floats

    def where(self, chosen: Indices) -> "Trials":
        """Return the trials with these indices."""
        return Trials(self.tensors[chosen], self.misfit[chosen], self.explained[chosen])


def joined(parts: Sequence[Trials]) -> Trials:
    """Put sets of trials end to end."""
    return Trials(
        np.concatenate([part.tensors for part in parts]),
        np.concatenate([part.misfit for part in parts]),
        np.concatenate([part.explained for part in parts]),
    )


def _best_of(rounds: Sequence[Trials]) -> tuple[Trials, Indices]:
    """Return the best trial at each place of rounds of equal length, and its round."""
    winner = np.argmin([each.misfit for each in rounds], axis=0)
    places = np.arange(len(winner))
    return joined(rounds).where(winner * len(places) + places), winner


def _tried(cell: Cell, tensors: Floats) -> Trials:
    """Fit the shifts and the size of tensors whose size, in N m, is already about right."""
    counts = cell.misfit.once_each(len(tensors))
    values, picks = cell.misfit.at(tensors / cell.unit, counts)
    factor, explained = cell.misfit.amplitudes(tensors / cell.unit, counts, picks)
    if not cell.misfit.correlates:
        values = 1 - explained
    return Trials(factor[:, None] * tensors, values, explained)


def _sized(cell: Cell, tensors: Floats) -> Floats:
    """Return the tensors in N m, scaled so that their synthetics have half the records' power."""
    gram = cell.misfit.mean_gram
    power = np.maximum(np.sum(tensors @ gram * tensors, axis=-1, keepdims=True), TINY)
    return cell.unit * tensors * np.sqrt(cell.misfit.power.sum() / (2 * power))


def _polished(cell: Cell, tensors: Floats) -> Trials:
    """Turn and scale the tensors, given in N m, until they fit best."""
    counts = cell.misfit.once_each(len(tensors))
    descent = descend(cell.misfit, SAME_TYPE, tensors / cell.unit, counts, least_gain=_LEAST_GAIN)
    return _tried(cell, cell.unit * descent.unknowns)


def _with_axes(cell: Cell, eigenvalues: Floats, like: Floats) -> Trials:
    """Try each source type with the axes of the tensors `like`."""
    return _tried(cell, _sized(cell, lune.assembled(eigenvalues, lune.axes_of(like))))


def _screened(cell: Cell, eigenvalues: Floats, sign: int) -> Floats:
    """Return for each source type a tensor in N m with the best of many orientations.

    The shifts are held at those of the best tensor times `sign`. The reversed tensor stands for
    the sources that fit half a cycle away.
    """
    counts = cell.misfit.once_each(1)
    picks = cell.misfit.at(sign * cell.tensors[[cell.best]] / cell.unit, counts)[1]
    grams, targets = cell.misfit.picked(picks)
    gram = grams[0, :, 0].sum(axis=0)
    target = targets[0, :, 0].sum(axis=0)

    # A tensor is the sum of its eigenvalues times the dyads of its axes.
    couples = double_couple(*spread_mechanisms(_ORIENTATIONS).T)
    axes = lune.axes_of(np.vstack([couples, -couples]))
    dyads = lune.assembled(np.eye(3), axes[:, None])
    shared = eigenvalues @ (dyads @ target).T
    products = (eigenvalues[:, :, None] * eigenvalues[:, None]).reshape(-1, 9)
    power = products @ (dyads @ gram @ dyads.swapaxes(1, 2)).reshape(-1, 9).T
    chosen = np.argmax(shared / np.sqrt(np.maximum(power, TINY)), axis=1)
    return _sized(cell, lune.assembled(eigenvalues, axes[chosen]))


def _polished_at(cell: Cell, trials: Trials, starts: Trials, chosen: Indices) -> Trials:
    """Replace the trials at the chosen places by the starts, after polishing those."""
    if not len(chosen):
        return trials
    rows = np.arange(len(trials.misfit))
    rows[chosen] = len(rows) + np.arange(len(chosen))
    return joined([trials, _polished(cell, starts.tensors[chosen])]).where(rows)


def _swept(cell: Cell, grid: Floats, found: Trials) -> Trials:
    """Let each source type try its neighbours' axes, which frees it from a local minimum."""
    eigenvalues = grid.reshape(-1, 3)
    places = np.arange(len(eigenvalues))
    for _ in range(_SWEEPS):
        rounds = []
        for offset in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            beside = ndimage.shift(places.reshape(grid.shape[:2]), offset, order=0, mode="nearest")
            rounds.append(_with_axes(cell, eigenvalues, found.tensors[beside.ravel()]))
        borrowed = _best_of(rounds)[0]
        better = np.flatnonzero(borrowed.misfit < found.misfit - 3 * _LEAST_GAIN)
        if not len(better):
            break
        found = _polished_at(cell, found, borrowed, better)
    return found


def _at_best_depth(cell: Cell, grid: Floats) -> Trials:
    """Fit every source type thoroughly, from the best tensor's axes and from screened ones."""
    eigenvalues = grid.reshape(-1, 3)
    starts = [
        _with_axes(cell, eigenvalues, cell.best_tensor).tensors,
        _screened(cell, eigenvalues, sign=1),
    ]
    if len(cell.misfit.shifts.grid) > 1:
        starts.append(_screened(cell, eigenvalues, sign=-1))
    polished, _ = _best_of([_polished(cell, tensors) for tensors in starts])
    return _swept(cell, grid, polished)


def _at_other_depth(cell: Cell, grid: Floats, known: Trials, _: Stop) -> Trials:
    """Fit the source types that may beat the `known` trials of the best depth."""
    eigenvalues = grid.reshape(-1, 3)
    rounds = [
        _with_axes(cell, eigenvalues, cell.best_tensor),
        _with_axes(cell, eigenvalues, known.tensors),
        _tried(cell, _screened(cell, eigenvalues, sign=1)),
    ]
    starts = _best_of(rounds)[0]
    hopeful = np.flatnonzero(starts.misfit < known.misfit + _HOPELESS)
    return _polished_at(cell, starts, starts, hopeful)


def best_by_type(cells: Sequence[Cell], grid: Floats, threads: int) -> tuple[Trials, Indices]:
    """Fit the orientation, size and shifts at each source type, and choose among the cells.

    Parameters
    ----------
    cells : sequence of Cell
        The depths and durations to try, the best first.
    grid : ndarray, shape (latitude, longitude, 3)
        The eigenvalues of the source types.
    threads : int
        How many cells are worked on at once.

    Returns
    -------
    trials : Trials
        The best at each source type, row by row.
    winners : ndarray of int
        The index of the cell of each.
    """
    with single_threaded_blas():
        first = _at_best_depth(cells[0], grid)
    others = run([partial(_at_other_depth, cell, grid, first) for cell in cells[1:]], threads)
    return _best_of([first, *others])


def surroundings(cell: Cell, kind: str, limit: float) -> Trials:
    """Try tensors around a cell's best, on both sides of where the misfit reaches `limit`.

    They reach farthest along the combinations of components that radiate least, which is where
    the moment is least certain. The ends of the cell's own starts are among them.
    """
    basis = tensors_of(kind, cell.descent.unknowns[cell.best])[1]
    power, vectors = np.linalg.eigh(basis @ cell.misfit.mean_gram @ basis.T)
    room = (limit - cell.least_misfit) * cell.misfit.power.sum()
    semiaxes = (vectors * np.sqrt(room / np.maximum(power, 1e-9 * power[-1]))).T @ basis
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, len(basis)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    directions = np.vstack([np.eye(len(basis)), -np.eye(len(basis)), directions])
    offsets = _RADII[:, None, None] * (directions @ semiaxes)
    near = cell.best_tensor + cell.unit * offsets.reshape(-1, 6)
    return _tried(cell, np.vstack([cell.tensors, near]))
