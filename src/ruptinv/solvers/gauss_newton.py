"""Non-linear least squares by repeated linearisation, with lower bounds and step control."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats

_HALVINGS = 12  # of a step, after which no part of it is taken to help
_IDLE_STEPS = 2  # in a row that gain little, after which it has converged


@dataclass(frozen=True)
class Descent:
    """The outcome of `descend`.

    Attributes
    ----------
    x : ndarray, shape (unknown,)
        Where it ended.
    objective : ndarray, shape (step + 1,)
        The objective at the start and after each step.
    converged : bool
        False if it ran out of steps.
    """

    x: Floats
    objective: Floats
    converged: bool


def descend(
    objective: Callable[[Floats], float],
    step: Callable[[Floats], Floats],
    start: Floats,
    floor: Floats,
    *,
    damping: float,
    tolerance: float,
    most_steps: int,
    progress: Callable[[float], None],
) -> Descent:
    """Take `damping` times each step, halved until it lowers the objective; stay above `floor`.

    It has converged when no part of a step helps, or when two steps in a row gain less than
    `tolerance` of the objective. A gain is divided by the damping, so that caution is no reason
    to stop.
    """
    x = start
    values = [objective(start)]
    idle_steps = 0
    for done in range(1, most_steps + 1):
        change = damping * step(x)
        for _ in range(_HALVINGS):
            trial = np.maximum(x + change, floor)
            value = objective(trial)
            if value < values[-1]:
                break
            change /= 2
        else:
            return Descent(x, np.array(values), converged=True)
        gains_little = values[-1] - value < tolerance * damping * value
        idle_steps = idle_steps + 1 if gains_little else 0
        x = trial
        values.append(value)
        progress(done / most_steps)
        if idle_steps == _IDLE_STEPS:
            return Descent(x, np.array(values), converged=True)
    return Descent(x, np.array(values), converged=False)
