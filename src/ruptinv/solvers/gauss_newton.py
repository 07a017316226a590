"""Non-linear least squares by repeated linearisation, with lower bounds and step control."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats

_HALVINGS = 12


@dataclass(frozen=True)
class Descent:
    """Where it ended, the objective at the start and after each step, and whether it converged."""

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
    """Take `damping` times each step, halved until it lowers the objective.

    It has converged when no part of a step helps, or when two steps in a row gain less than
    `tolerance` of the objective. A gain is divided by the damping, so that caution is no reason
    to stop.
    """
    x, values, idle = start, [objective(start)], 0
    for done in range(1, most_steps + 1):
        change = damping * step(x)
        for _ in range(_HALVINGS):
            trial = np.maximum(x + change, floor)
            if (value := objective(trial)) < values[-1]:
                break
            change /= 2
        else:
            return Descent(x, np.array(values), True)
        idle = idle + 1 if values[-1] - value < tolerance * damping * value else 0
        x = trial
        values.append(value)
        progress(done / most_steps)
        if idle == 2:
            break
    return Descent(x, np.array(values), idle == 2)
