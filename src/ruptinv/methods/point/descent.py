"""Damped least squares for a mechanism, from many starts at once (Dreger, 1993, eq. 2.5)."""

from dataclasses import dataclass

import numpy as np

from ruptcore import double_couple
from ruptcore.internal.checks import Floats
from ruptinv.methods.point import lune
from ruptinv.methods.point.misfit import TINY, Misfit

KINDS = {"double_couple": 4, "deviatoric": 5, "full": 6}  # and their numbers of unknowns
SAME_TYPE = "same_type"  # a tensor that may turn and grow, but keeps its place on the lune

# The tensors of the five deviatoric unknowns, in which dd is minus the sum of nn and ee.
_TRACE_FREE = np.delete(np.eye(6) - np.outer([1, 1, 0, 0, 0, 0], np.eye(6)[2]), 2, axis=0)
_EVEN_RATIO = 1.2207440846  # the root of x^4 = x + 1, whose powers fill a cube evenly
_DIFFERENCE = 1e-4  # the step of a double couple's central differences
_MOST_STEPS = 40
_FIRST_DAMPING = 0.1  # times the trace of the normal equations
_DAMPING_RANGE = (1e-9, 1e3)
_PATIENCE = 2  # idle steps, after which a start ends


@dataclass(frozen=True, eq=False)
class Descent:
    """Where each start has ended, and how it got there.

    Attributes
    ----------
    unknowns : ndarray, shape (start, unknown)
        As `tensors_of` takes them.
    values : ndarray, shape (start,)
        The misfits.
    picks : ndarray, shape (start, site)
        Of the time shifts.
    steps : list of (ndarray, ndarray)
        Before each step, the tensors and the misfits of the starts that were still moving.
    """

    unknowns: Floats
    values: Floats
    picks: Floats
    steps: list[tuple[Floats, Floats]]


def spread_mechanisms(count: int) -> Floats:
    """Return rows of strike, dip and rake in degrees that cover all double couples evenly."""
    cube = (0.5 + np.arange(count)[:, None] * _EVEN_RATIO ** -np.arange(1, 4)) % 1
    strike = 360 * cube[:, 0]
    dip = np.degrees(np.arccos(cube[:, 1]))
    rake = 180 * cube[:, 2] - 90
    return np.column_stack([strike, dip, rake])


def tensors_of(kind: str, unknowns: Floats) -> tuple[Floats, Floats]:
    """Return the tensors of some unknowns, and their derivatives as (..., unknown, component).

    A double couple's unknowns are strike, dip and rake in radians, and the logarithm of its moment.
    `SAME_TYPE` is the tensor itself, with derivatives by three rotations and that logarithm.
    """
    if kind == SAME_TYPE:
        by_size = unknowns[..., None, :]
        return unknowns, np.concatenate([lune.turning_rates(unknowns), by_size], axis=-2)
    if kind != "double_couple":
        basis = np.eye(6) if kind == "full" else _TRACE_FREE
        return unknowns @ basis, np.broadcast_to(basis, (*unknowns.shape, 6))
    offsets = _DIFFERENCE * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
    nearby = unknowns[..., None, :] + offsets
    strike, dip, rake = np.moveaxis(np.degrees(nearby[..., :3]), -1, 0)
    tensors = double_couple(strike, dip, rake, np.exp(nearby[..., 3]))
    derivatives = (tensors[..., 1:5, :] - tensors[..., 5:, :]) / (2 * _DIFFERENCE)
    return tensors[..., 0, :], derivatives


def unknowns_of(kind: str, angles: Floats, moments: Floats) -> Floats:
    """Return the unknowns of double couples, from their strike, dip and rake in degrees."""
    if kind == "double_couple":
        return np.concatenate([np.radians(angles), np.log(moments)[..., None]], axis=-1)
    tensors = double_couple(angles[..., 0], angles[..., 1], angles[..., 2], moments)
    return tensors if kind == "full" else np.delete(tensors, 2, axis=-1)


def _stepped(kind: str, unknowns: Floats, step: Floats) -> Floats:
    """Return the unknowns after a step, in which no angle changes by more than a radian."""
    if kind == SAME_TYPE:
        step = step.clip(-1, 1)
        return lune.turned(unknowns, step[:, :3]) * np.exp(step[:, 3:])
    if kind == "double_couple":
        return unknowns + step.clip(-1, 1)
    return unknowns + step


def _damped_step(matrix: Floats, downhill: Floats, derivatives: Floats, damping: Floats) -> Floats:
    """Solve the equations of `Misfit.equations` for the unknowns, after Levenberg and Marquardt."""
    normal = derivatives @ matrix @ derivatives.swapaxes(1, 2)
    ridge = damping * (np.abs(np.einsum("sii->s", normal)) + TINY)
    normal += ridge[:, None, None] * np.eye(derivatives.shape[1])
    return np.linalg.solve(normal, derivatives @ downhill[..., None])[..., 0]


def descend(
    misfit: Misfit, kind: str, starts: Floats, counts: Floats, least_gain: float = 1e-6
) -> Descent:
    """Lower the misfit from every start, until it falls no further.

    Parameters
    ----------
    misfit : Misfit
        What is lowered.
    kind : str
        One of `KINDS`, or `SAME_TYPE`.
    starts : ndarray, shape (start, unknown)
        As `tensors_of` takes them.
    counts : ndarray, shape (start, part)
        How often each part of the misfit is taken.
    least_gain : float
        A start ends after two steps that lower its misfit by less. A step that overshoots by far
        counts a quarter, since more damping may mend it.
    """
    unknowns = starts.copy()
    tensors, derivatives = map(np.array, tensors_of(kind, starts))  # copies, to be written to
    values, picks = misfit.at(tensors, counts)
    damping = np.full(len(starts), _FIRST_DAMPING)
    idle = np.zeros(len(starts))
    steps = []
    for _ in range(_MOST_STEPS):
        moving = np.flatnonzero(idle < _PATIENCE)
        if not len(moving):
            break
        steps.append((tensors[moving], values[moving]))

        matrix, downhill = misfit.equations(tensors[moving], counts[moving], picks[moving])
        step = _damped_step(matrix, downhill, derivatives[moving], damping[moving])
        trial = _stepped(kind, unknowns[moving], step)
        trial_tensors, trial_derivatives = tensors_of(kind, trial)
        trial_values, trial_picks = misfit.at(trial_tensors, counts[moving])

        gain = values[moving] - trial_values
        idleness = np.where(gain > -10 * least_gain, 1, 0.25)
        idle[moving] = np.where(gain > least_gain, 0, idle[moving] + idleness)
        better = gain > 0
        damping[moving] = np.clip(damping[moving] * np.where(better, 0.1, 10), *_DAMPING_RANGE)

        accepted = moving[better]
        unknowns[accepted] = trial[better]
        tensors[accepted] = trial_tensors[better]
        derivatives[accepted] = trial_derivatives[better]
        values[accepted] = trial_values[better]
        picks[accepted] = trial_picks[better]
    return Descent(unknowns, values, picks, steps)
