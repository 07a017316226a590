"""The second moments of a kinematic source."""

import numpy as np

from ruptcore import InputError, SlipRate
from ruptinv.source.second_moments import SecondMoments
from ruptinv.source.slip_model import SlipModel, window_moments


def _mean_and_variance(pulse: SlipRate) -> tuple[float, float]:
    time = (np.arange(2000) + 0.5) / 2000 * pulse.duration
    weights = pulse(time) + 1e-300
    mean = float(np.average(time, weights=weights))
    return pulse.centroid, float(np.average((time - mean) ** 2, weights=weights))


def second_moments(source: SlipModel) -> SecondMoments:
    """Of the moment rate over the whole fault, with the front's passage within each subfault."""
    fault, nodes = source.fault, 0.5 + np.array([-1, 1]) / np.sqrt(12)
    if not source.slip.any():
        raise InputError("the slip is zero everywhere, so it has no moments: give some")
    places = np.reshape(
        [p.at(nodes * p.length, nodes[:, None] * p.width) for p in fault.cells.patches], (-1, 3)
    )
    owner, pulses = (
        np.repeat(np.arange(len(fault)), 4),
        {p: _mean_and_variance(p) for p in {*source.history.slip_rates}},
    )
    mean, variance = np.transpose([pulses[pulse] for pulse in source.history.slip_rates])
    onset = (
        source.history.front(fault.segment_index[owner], places)
        + (source.history.time_shift + mean)[owner]
    )
    lags, moments = source.rupture.lags, window_moments(source)[owner] / (4 * source.moment)
    points = np.column_stack(
        [np.repeat(places, len(lags), axis=0), np.add.outer(onset, lags).ravel()]
    )
    points -= moments.ravel() @ points
    matrix = points.T * moments.ravel() @ points
    matrix[3, 3] += moments.sum(axis=1) @ variance[owner]
    return SecondMoments(matrix)
