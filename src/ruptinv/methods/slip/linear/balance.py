"""Weighting the data sets against each other by their residuals (Helmert's method)."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.linear.system import EquationsBySet, System
from ruptinv.notices import Notice
from ruptinv.predict.data_sets import DataSets

_MOST_ROUNDS = 30
_SETTLED = 0.02  # the relative change of every weight in one round

UNSETTLED_WEIGHTS = Notice(
    "weights_unsettled", "the weights of the data sets did not settle: set them by hand"
)


def needs_balance(data: DataSets) -> bool:
    """Whether any weight matters before the end: all do but that of records alone."""
    return len(data) > 1 or any(each.states_errors for each in data)


def _variances(system: System, parts: EquationsBySet, total: Floats, x: Floats) -> dict[str, float]:
    """Those that each set's residuals show. `total` is the regularised matrix."""
    free = np.ix_(x > 0, x > 0)
    matrix = total[free]
    matrix.flat[:: len(matrix) + 1] *= 1 + 1e-10
    inverse = linalg.cho_solve(linalg.cho_factor(matrix), np.eye(len(matrix)))
    variances = {}
    for data in system.data:
        own = parts[data.name]
        resolved = system.data.factor(data) ** 2 * float(np.sum(inverse * own.gram[free]))
        variances[data.name] = data.variance_from(own.misfit(x), resolved)
    return variances


def balanced(
    system: System, parts: EquationsBySet, smoothing: float, x: Floats | None
) -> tuple[System, bool]:
    """Solve and weight in turn. Return the system with the last weights, and if they settled."""
    for _ in range(_MOST_ROUNDS):
        leading = system.leading(parts)
        x = system.solve(leading, smoothing, x)
        if not x.any():
            return system, True  # The last solve refuses this, and says why.
        total, _pull = system.regularised(leading, smoothing)
        data = system.data.with_variances(_variances(system, parts, total, x))
        change = system.data.change_of_weights(data)
        system = replace(system, data=data)
        system = system.scaled_to(system.whole(parts))
        if change < _SETTLED:
            return system, True
    return system, False
