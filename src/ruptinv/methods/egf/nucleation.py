"""How a moment rate starts: its derivatives, and their meaning for a crack (Cohee, 1995, ch. 6)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive, vector, within


def crack_jerk(stress_drop: float, velocity: float) -> float:
    """The third derivative of an expanding crack's moment in N m/s^3, from Pa and m/s (eq. 6.8)."""
    return (
        4 * math.pi * stress_drop * within("the rupture velocity", velocity, 100, 1e4, "m/s") ** 3
    )


def derivative(values: Floats, dt: float, half_width: int) -> Floats:
    """Of fourth order (eq. 6.9), after a triangular smoothing that reaches so many samples."""
    triangle = np.bartlett(2 * half_width + 3)
    stencil = np.convolve(triangle / triangle.sum(), np.array([-1, 8, 0, -8, 1]) / (12 * dt))
    reach = len(stencil) // 2
    return np.convolve(np.pad(values, reach, "reflect", reflect_type="odd"), stencil, "valid")


@dataclass(frozen=True, eq=False)
class Growth:
    """One value for each `time`, in s after the onset, in SI units.

    Attributes:
        stress_drop: the apparent dynamic one, up to the first peak of the moment rate; then NaN.
    """

    time: Floats
    rate: Floats
    acceleration: Floats
    jerk: Floats
    stress_drop: Floats

    @property
    def peak_stress_drop(self) -> float:
        return float(np.nanmax(self.stress_drop))

    @property
    def sustained_stress_drop(self) -> float:
        """The median while it is over half its peak. The peak itself overshoots at a sharp stop."""
        peak = self.peak_stress_drop
        return float(np.median(self.stress_drop[self.stress_drop >= min(peak, peak / 2)]))

    def nucleation(self, threshold: float = 5e6) -> float | None:
        """When the stress drop first passes so many Pa, in s; None if it never does."""
        if not (over := np.nan_to_num(self.stress_drop) >= positive("threshold", threshold)).any():
            return None
        around = slice(max(int(over.argmax()) - 1, 0), int(over.argmax()) + 1)
        return max(float(np.interp(threshold, self.stress_drop[around], self.time[around])), 0.0)


def growth(
    time: ArrayLike,
    rate: ArrayLike,
    *,
    velocity: float = 2800.0,
    smoothing: int = 1,
    view: float = 1.0,
) -> Growth:
    """From an evenly sampled moment rate.

    Args:
        velocity: of the rupture, in m/s. The stress drop goes with its inverse cube.
        smoothing: the triangle's reach before each derivative, in samples.
        view: by how much directivity raises the jerk on this ray.
    """
    times, rates = vector("time", time), vector("rate", rate)
    if (
        len(times) != len(rates)
        or len(times) < 8
        or not np.allclose(steps := np.diff(times), steps[0])
        or steps[0] <= 0
    ):
        raise InputError("give a rate at each of eight or more evenly spaced times")
    reach = int(within("smoothing", smoothing, 0, len(times) // 2, "samples"))
    acceleration = derivative(rates, steps[0], reach)
    jerk = derivative(acceleration, steps[0], reach)
    # A weak beginning may have peaks of its own.
    falling = (acceleration < 0) & (rates > 0.3 * rates.max())
    early = np.arange(len(times)) <= (falling.argmax() if falling.any() else len(times))
    return Growth(
        times, rates, acceleration, jerk, np.where(early, jerk / crack_jerk(view, velocity), np.nan)
    )


@dataclass(frozen=True)
class Scaling:
    """Nucleation lasts `factor` times the moment to the power `exponent`, in s and N m."""

    exponent: float
    exponent_std: float
    factor: float


def nucleation_scaling(moments: ArrayLike, durations: ArrayLike) -> Scaling:
    """The least-squares line through the logarithms."""
    x, y = vector("moments", moments), vector("durations", durations)
    if len(x) != len(y) or len(np.unique(x)) < 3 or min(x.min(), y.min()) <= 0:
        raise InputError("give three or more events of different size, with durations above zero")
    (slope, level), covariance = np.polyfit(np.log10(x), np.log10(y), 1, cov=True)
    return Scaling(float(slope), float(np.sqrt(covariance[0, 0])), float(10**level))
