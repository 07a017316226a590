"""How a moment rate starts: its derivatives, and their meaning for a crack (Cohee, 1995, ch. 6)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive, vector, within

_FEWEST_SAMPLES = 8
_FIRST_PEAK = 0.3  # of the largest rate: a weak beginning may have lower peaks of its own


def crack_jerk(stress_drop: float, velocity: float) -> float:
    """Return the third time derivative of the moment of a steadily expanding circular crack.

    It is ``4 pi stress_drop velocity^3`` (Cohee, 1995, eq. 6.8).

    Parameters
    ----------
    stress_drop : float
        The dynamic one, in Pa.
    velocity : float
        Of the rupture, in m/s.

    Returns
    -------
    float
        In N m/s^3.

    Examples
    --------
    >>> f"{crack_jerk(5e6, 2800):.2g}"
    '1.4e+18'
    """
    velocity = within("the rupture velocity", velocity, 100, 1e4, "m/s")
    return 4 * math.pi * stress_drop * velocity**3


def derivative(values: Floats, dt: float, half_width: int) -> Floats:
    """Differentiate to fourth order (eq. 6.9), after a triangle that reaches so many samples."""
    triangle = np.bartlett(2 * half_width + 3)
    difference = np.array([-1, 8, 0, -8, 1]) / (12 * dt)
    stencil = np.convolve(triangle / triangle.sum(), difference)
    padded = np.pad(values, len(stencil) // 2, "reflect", reflect_type="odd")
    return np.convolve(padded, stencil, "valid")


@dataclass(frozen=True, eq=False)
class Growth:
    """A moment rate, its derivatives, and the stress drop of the crack that would grow so.

    Attributes
    ----------
    time : ndarray, shape (sample,)
        In s after the onset.
    rate, acceleration, jerk : ndarray, shape (sample,)
        The first three derivatives of the moment, in N m/s, N m/s^2 and N m/s^3.
    stress_drop : ndarray, shape (sample,)
        The apparent dynamic one in Pa, up to the first peak of the moment rate; then NaN.
    """

    time: Floats
    rate: Floats
    acceleration: Floats
    jerk: Floats
    stress_drop: Floats

    @property
    def peak_stress_drop(self) -> float:
        """The largest stress drop, in Pa."""
        return float(np.nanmax(self.stress_drop))

    @property
    def sustained_stress_drop(self) -> float:
        """The median in Pa while it is over half its peak. The peak overshoots at a sharp stop."""
        peak = self.peak_stress_drop
        high = self.stress_drop >= min(peak, peak / 2)  # the peak may be negative
        return float(np.median(self.stress_drop[high]))

    def nucleation(self, threshold: float = 5e6) -> float | None:
        """Return how long the slow beginning lasts, until the stress drop passes a threshold.

        Parameters
        ----------
        threshold : float, optional
            In Pa.

        Returns
        -------
        float or None
            In s after the onset; None if the threshold is never passed.
        """
        over = np.nan_to_num(self.stress_drop) >= positive("threshold", threshold)
        if not over.any():
            return None
        first = int(over.argmax())
        crossing = slice(max(first - 1, 0), first + 1)
        time = np.interp(threshold, self.stress_drop[crossing], self.time[crossing])
        return max(float(time), 0.0)


def _rises_evenly(times: Floats) -> bool:
    steps = np.diff(times)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0]))


def growth(
    time: ArrayLike,
    rate: ArrayLike,
    *,
    velocity: float = 2800.0,
    smoothing: int = 1,
    view: float = 1.0,
) -> Growth:
    """Differentiate a moment rate twice, and read the result as a crack's dynamic stress drop.

    The stress drop is ``jerk / (4 pi velocity^3 view)`` (Cohee, 1995, eq. 6.8 and 6.9).

    Parameters
    ----------
    time : array_like, shape (sample,)
        Eight or more evenly spaced times, in s after the onset.
    rate : array_like, shape (sample,)
        The moment rate, in N m/s.
    velocity : float, optional
        Of the rupture, in m/s. The stress drop goes with its inverse cube.
    smoothing : int, optional
        The reach in samples of the triangle that smooths before each derivative.
    view : float, optional
        The factor by which directivity raises the jerk on this ray.

    Returns
    -------
    Growth
        The derivatives and the stress drop at each time.

    Examples
    --------
    >>> import numpy as np
    >>> time = np.linspace(0, 0.1, 51)
    >>> found = growth(time, crack_jerk(8e6, 2800) * time**2 / 2)
    >>> round(found.sustained_stress_drop / 1e6, 1)
    8.0
    """
    times = vector("time", time)
    rates = vector("rate", rate)
    if len(times) != len(rates) or len(times) < _FEWEST_SAMPLES or not _rises_evenly(times):
        raise InputError("give a rate at each of eight or more evenly spaced times")
    dt = times[1] - times[0]
    reach = int(within("smoothing", smoothing, 0, len(times) // 2, "samples"))
    acceleration = derivative(rates, dt, reach)
    jerk = derivative(acceleration, dt, reach)
    stress_drop = jerk / crack_jerk(stress_drop=view, velocity=velocity)
    falling = (acceleration < 0) & (rates > _FIRST_PEAK * rates.max())
    if falling.any():
        stress_drop[falling.argmax() + 1 :] = np.nan
    return Growth(times, rates, acceleration, jerk, stress_drop)


@dataclass(frozen=True)
class Scaling:
    """The power law ``duration = factor * moment**exponent`` of nucleation, in s and N m.

    Attributes
    ----------
    exponent, exponent_std : float
        The power, and its standard error.
    factor : float
        The duration in s at a moment of 1 N m.
    """

    exponent: float
    exponent_std: float
    factor: float


def nucleation_scaling(moments: ArrayLike, durations: ArrayLike) -> Scaling:
    """Fit a power law to the durations of nucleation, by least squares on the logarithms.

    Parameters
    ----------
    moments : array_like, shape (event,)
        Of three or more events of different size, in N m.
    durations : array_like, shape (event,)
        Of their nucleation, in s.

    Returns
    -------
    Scaling
        Of ``duration = factor * moment**exponent``.

    Examples
    --------
    >>> round(nucleation_scaling([1e12, 1e15, 1e18], [0.01, 0.1, 1.0]).exponent, 3)
    0.333
    """
    sizes = vector("moments", moments)
    times = vector("durations", durations)
    if len(sizes) != len(times) or len(np.unique(sizes)) < 3 or min(sizes.min(), times.min()) <= 0:
        raise InputError("give three or more events of different size, with durations above zero")
    (slope, level), covariance = np.polyfit(np.log10(sizes), np.log10(times), 1, cov=True)
    return Scaling(
        exponent=float(slope),
        exponent_std=float(np.sqrt(covariance[0, 0])),
        factor=float(10**level),
    )
