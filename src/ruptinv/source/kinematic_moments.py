"""The second moments of a kinematic source."""

import numpy as np

from ruptcore import InputError, SlipRate
from ruptcore.internal.checks import Floats
from ruptinv.source.second_moments import SecondMoments
from ruptinv.source.slip_model import SlipModel, window_moments

_PULSE_SAMPLES = 2000


def _variance(pulse: SlipRate) -> float:
    """Return the variance of the time of slip, in square seconds."""
    time = (np.arange(_PULSE_SAMPLES) + 0.5) / _PULSE_SAMPLES * pulse.duration
    weights = pulse(time) + 1e-300  # the samples may all miss a very sharp pulse
    mean = float(np.average(time, weights=weights))
    return float(np.average((time - mean) ** 2, weights=weights))


def centroid(source: SlipModel) -> Floats:
    """Return the mean place of the moment, in m north and east of the epicentre and in depth."""
    return np.average(source.fault.cells.centre, axis=0, weights=window_moments(source).sum(axis=1))


def second_moments(source: SlipModel) -> SecondMoments:
    """Compute the second moments in space and time of a source's moment rate.

    They are the covariances of position and time, with the moment released as the weight (McGuire,
    2004, eq. 1). The front's passage within each subfault counts, and so does each pulse's length.

    Parameters
    ----------
    source : SlipModel
        A source with timing.

    Returns
    -------
    SecondMoments
        The covariances, with the length, width, duration and directivity that follow from them.
    """
    if not source.slip.any():
        raise InputError("the slip is zero everywhere, so it has no moments: give some")
    history = source.history
    lags = source.rupture.lags
    of_pulse = {pulse: (pulse.centroid, _variance(pulse)) for pulse in set(history.slip_rates)}
    pulse_mean, pulse_variance = np.transpose([of_pulse[pulse] for pulse in history.slip_rates])

    points = source.fault.cells.quadrature(2)
    arrival = history.front(source.fault.segment_index[points.owner], points.position)
    mean_time = arrival + (history.time_shift + pulse_mean)[points.owner]
    shares = window_moments(source)[points.owner] * points.share[:, None] / source.moment

    # There is one row of north, east, depth and time for each point in each window.
    rows = np.column_stack(
        [np.repeat(points.position, len(lags), axis=0), np.add.outer(mean_time, lags).ravel()]
    )
    rows -= shares.ravel() @ rows
    matrix = (rows.T * shares.ravel()) @ rows
    matrix[3, 3] += shares.sum(axis=1) @ pulse_variance[points.owner]
    return SecondMoments(matrix)
