"""Damped least squares for a mechanism, from many starts at once (Dreger, 1993, eq. 2.5)."""

from dataclasses import dataclass

import numpy as np

from ruptcore import double_couple
from ruptcore.internal.checks import Floats
from ruptinv.methods.point import lune
from ruptinv.methods.point.misfit import Misfit

KINDS = {"double_couple": 4, "deviatoric": 5, "full": 6}  # and their unknowns
_TRACE_FREE = np.delete(np.eye(6) - np.outer([1, 1, 0, 0, 0, 0], np.eye(6)[2]), 2, axis=0)
SAME_TYPE = "same_type"  # a tensor that may turn and grow, but keeps its place on the lune
_STEPS = 40


@dataclass(frozen=True, eq=False)
class Cell:
    """One depth and duration, with the end of every start. The unknowns are in `unit` N m."""

    misfit: Misfit
    unit: float
    x: Floats
    values: Floats
    tensors: Floats
    explained: Floats
    picks: Floats
    steps: list[tuple[Floats, Floats]]

    @property
    def best(self) -> int:
        return int(self.values.argmin())


def spread_mechanisms(count: int) -> Floats:
    """Strike, dip and rake that cover all double couples evenly."""
    u = (0.5 + np.arange(count)[:, None] * 1.2207440846 ** -np.arange(1, 4)) % 1
    return np.column_stack([360 * u[:, 0], np.degrees(np.arccos(u[:, 1])), 180 * u[:, 2] - 90])


def tensors_of(kind: str, x: Floats) -> tuple[Floats, Floats]:
    """The tensors, and their derivatives as (..., unknown, component).

    A double couple is strike, dip and rake in radians, and the logarithm of its moment.
    `SAME_TYPE` is the tensor itself, with derivatives by three rotations and that logarithm.
    """
    if kind == SAME_TYPE:
        return x, np.concatenate([lune.turning_rates(x), x[..., None, :]], axis=-2)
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


def _stepped(kind: str, x: Floats, step: Floats) -> Floats:
    """The unknowns after a step, in which no angle changes by more than a radian."""
    if kind == SAME_TYPE:
        step = step.clip(-1, 1)
        return lune.turned(x, step[:, :3]) * np.exp(step[:, 3:])
    if kind == "double_couple":
        return x + step.clip(-1, 1)
    return x + step


def descend(
    misfit: Misfit,
    kind: str,
    x: Floats,
    counts: Floats,
    steps: list[tuple[Floats, Floats]] | None = None,
    least_gain: float = 1e-6,
) -> tuple[Floats, Floats, Floats]:
    """The unknowns, misfits and shifts at the end. `steps` gains tensors and misfits.

    A start ends after two steps that lower its misfit by less than `least_gain`.
    """
    x, (m, slopes) = x.copy(), map(np.array, tensors_of(kind, x))
    (value, picks), damping, idle = misfit.at(m, counts), np.full(len(x), 0.1), np.zeros(len(x))
    for _ in range(_STEPS):
        if not len(on := np.flatnonzero(idle < 2)):
            break
        if steps is not None:
            steps.append((m[on], value[on]))
        gram, target = misfit.equations(m[on], counts[on], picks[on])
        normal = slopes[on] @ gram @ slopes[on].swapaxes(1, 2)
        normal += (damping[on] * (np.abs(np.einsum("sii->s", normal)) + 1e-30))[
            :, None, None
        ] * np.eye(slopes.shape[1])
        step = np.linalg.solve(normal, slopes[on] @ target[..., None])[..., 0]
        trial = _stepped(kind, x[on], step)
        tensors, tangents = tensors_of(kind, trial)
        new, moved = misfit.at(tensors, counts[on])
        gain = value[on] - new
        idle[on] = np.where(
            gain > least_gain, 0, idle[on] + np.where(gain > -10 * least_gain, 1, 0.25)
        )
        damping[on] = np.clip(damping[on] * np.where(better := gain > 0, 0.1, 10), 1e-9, 1e3)
        for kept, found in (
            (x, trial),
            (m, tensors),
            (slopes, tangents),
            (value, new),
            (picks, moved),
        ):
            kept[on[better]] = found[better]
    return x, value, picks
