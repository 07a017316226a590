"""The frequencies at which data sense slip, and the history of slip at those frequencies.

Permanent offsets are the case of zero frequency. So whatever works on the spectra of slip works
on records and on geodetic data alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore import SlipRate
from ruptcore.internal.checks import Complexes, Floats, InputError
from ruptcore.slip_rate import spectra_within
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.turning import Turning


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Evenly spaced Laplace variables, s = damping + i omega.

    Attributes
    ----------
    s : ndarray, shape (frequency,)
        In 1/s.
    highest : float
        The frequency in Hz up to which the data are sensitive.
    """

    s: Complexes
    highest: float

    def __post_init__(self) -> None:
        steps = np.diff(self.s)
        if not np.allclose(steps, steps[:1], rtol=1e-6, atol=0):
            raise InputError("the frequencies of a data set are uneven: space them evenly")

    def pulses(self, rates: Sequence[SlipRate]) -> Complexes:
        """The spectra of slip-rate functions, as (rate, frequency)."""
        if self is STATIC:
            return np.ones((len(rates), 1))  # Every pulse has unit area.
        return spectra_within(rates, self.s, self.highest)

    def lateness(self, seconds: Floats | float) -> Complexes:
        """The factors exp(-s t) that delay a spectrum, as (..., frequency)."""
        return np.exp(-np.multiply.outer(seconds, self.s))


STATIC = Frequencies(np.zeros(1), 0.0)


def _needs_two_rakes(source: SlipModel) -> bool:
    rates = source.history.slip_rates
    return source.history.turns or any(isinstance(rate, Turning) for rate in rates)


def history_rakes(source: SlipModel) -> Floats:
    """The directions (rake, subfault) in degrees into which `slip_history` splits the slip.

    They are the final rake and, if the slip turns with time, the direction at 90 degrees to it.
    """
    if _needs_two_rakes(source):
        return source.rake + np.array([[0], [90]])
    return source.rake[None]


def slip_history(source: SlipModel, frequencies: Frequencies) -> Complexes:
    """The spectrum in m of each subfault's slip rate, as (rake, subfault, frequency).

    Time counts from the moment at which the subfault breaks.
    """
    rates = source.history.slip_rates
    windows = frequencies.lateness(source.rupture.lags)
    pulses = frequencies.pulses(rates)
    along = source.history.along @ windows
    if not _needs_two_rakes(source):
        return (along * pulses)[None]
    across = source.history.across @ windows
    both = [rate.sum_of_both if isinstance(rate, Turning) else rate for rate in rates]
    sideways = frequencies.pulses(both) - pulses  # at 90 degrees to each window's own rake
    return np.array([along * pulses - across * sideways, across * pulses + along * sideways])
