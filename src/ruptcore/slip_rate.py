"""Slip-rate (or moment-rate) functions. Each starts at time zero and has unit area.

The engine uses their Laplace transforms, so a pulse shorter than a sample is as exact as any other.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ruptcore.internal.checks import (
    LARGEST_TIME,
    Complexes,
    Floats,
    InputError,
    computable,
    positive,
    vector,
)
from ruptcore.internal.sampling import STOP_RATIO


class SlipRate(ABC):
    """A pulse of unit area that is zero before time zero.

    Call one with times in s for its rate in 1/s. A subclass gives that call, `spectrum`, `duration`
    and `centroid`.
    """

    @abstractmethod
    def __call__(self, time: ArrayLike) -> Floats:
        """Return the rate in 1/s at each time in s."""

    @abstractmethod
    def spectrum(self, s: ArrayLike) -> Complexes:
        """Return the Laplace transform: the integral of rate(t) exp(-s t) over time.

        Parameters
        ----------
        s : complex or array_like
            The Laplace variable in 1/s. With s = i omega this is the Fourier transform.

        Returns
        -------
        complex ndarray
            The transform in the shape of `s`. It has no unit, and is one at zero.
        """

    def _spectrum_within(self, s: Complexes, max_frequency: float) -> Complexes:
        """Return the spectrum for seismograms that are flat up to `max_frequency`."""
        return self.spectrum(s)

    @property
    @abstractmethod
    def duration(self) -> float:
        """The time by which slip is over (or 99.9 % over, if it never ends), in s."""

    @property
    @abstractmethod
    def centroid(self) -> float:
        """The mean time of slip, in s."""


def _boxcar(s: ArrayLike, width: float) -> Complexes:
    """Return the transform of a boxcar of unit area."""
    x = np.asarray(s, dtype=complex) * width
    return np.where(x == 0, 1, -np.expm1(-x) / np.where(x == 0, 1, x))


def _first_moment(x: Complexes) -> Complexes:
    """Return the integral of u exp(-x u) from 0 to 1."""
    small = np.abs(x) < 1e-4
    return np.where(small, 0.5 - x / 3, (_boxcar(x, 1) - np.exp(-x)) / np.where(small, 1, x))


def _boxcar_slope(s: Complexes, width: float) -> Complexes:
    """Return the derivative of `_boxcar` with respect to the width."""
    return -s * _first_moment(s * width)


@dataclass(frozen=True)
class Pulse(SlipRate):
    """A slip rate of a fixed shape, whose `rise_time` in s an inversion can adjust."""

    rise_time: float

    @abstractmethod
    def _rise_derivative(self, s: Complexes) -> Complexes:
        """Return the derivative of the spectrum with respect to the rise time."""

    @property
    def _shortest(self) -> float:
        """The least rise time that the other parameters allow."""
        return 0.0

    def __post_init__(self) -> None:
        positive("rise_time", self.rise_time)

    @property
    def duration(self) -> float:
        return self.rise_time

    @property
    def centroid(self) -> float:
        return self.rise_time / 2


class Boxcar(Pulse):
    """A constant slip rate, so that slip is a linear ramp.

    Parameters
    ----------
    rise_time : float
        How long it lasts, in s.
    """

    def __call__(self, time: ArrayLike) -> Floats:
        t = np.asarray(time, dtype=float)
        return ((t >= 0) & (t < self.rise_time)) / self.rise_time

    def spectrum(self, s: ArrayLike) -> Complexes:
        return _boxcar(s, self.rise_time)

    def _rise_derivative(self, s: Complexes) -> Complexes:
        return _boxcar_slope(s, self.rise_time)


class Triangle(Pulse):
    """A slip rate that is a symmetric triangle.

    Parameters
    ----------
    rise_time : float
        The length of its base, in s.
    """

    def __call__(self, time: ArrayLike) -> Floats:
        return Trapezoid(self.rise_time, self.rise_time / 2)(time)

    def spectrum(self, s: ArrayLike) -> Complexes:
        return _boxcar(s, self.rise_time / 2) ** 2

    def _rise_derivative(self, s: Complexes) -> Complexes:
        return _boxcar(s, self.rise_time / 2) * _boxcar_slope(s, self.rise_time / 2)


@dataclass(frozen=True)
class Trapezoid(Pulse):
    """A slip rate that is a symmetric trapezoid.

    Parameters
    ----------
    rise_time : float
        The length of its base, in s.
    ramp_time : float
        The length of each sloping side in s: half the rise time at most.
    """

    ramp_time: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if positive("ramp_time", self.ramp_time) > self.rise_time / 2:
            raise InputError(
                f"ramp_time is {self.ramp_time:g} s: it may be half the rise time "
                f"({self.rise_time:g} s) at most"
            )

    def __call__(self, time: ArrayLike) -> Floats:
        t = np.asarray(time, dtype=float)
        height = np.clip(np.minimum(t, self.rise_time - t) / self.ramp_time, 0, 1)
        return height / (self.rise_time - self.ramp_time)

    def spectrum(self, s: ArrayLike) -> Complexes:
        return _boxcar(s, self.ramp_time) * _boxcar(s, self.rise_time - self.ramp_time)

    def _rise_derivative(self, s: Complexes) -> Complexes:
        return _boxcar(s, self.ramp_time) * _boxcar_slope(s, self.rise_time - self.ramp_time)

    @property
    def _shortest(self) -> float:
        return 2 * self.ramp_time


class Exponential(Pulse):
    """Slip that grows as 1 - exp(-2 t / rise_time) (Cotton and Campillo, 1995, fig. 7).

    Parameters
    ----------
    rise_time : float
        In s. Slip is 86 % over by then, and 99.9 % over after 3.5 times as long.
    """

    def __call__(self, time: ArrayLike) -> Floats:
        x = 2 * np.asarray(time, dtype=float) / self.rise_time
        return (x >= 0) * np.exp(-np.abs(x)) * 2 / self.rise_time

    def spectrum(self, s: ArrayLike) -> Complexes:
        return 1 / (1 + np.asarray(s, dtype=complex) * self.rise_time / 2)

    def _rise_derivative(self, s: Complexes) -> Complexes:
        return -s / 2 * self.spectrum(s) ** 2

    @property
    def duration(self) -> float:
        return 3.5 * self.rise_time


class SmoothRamp(Pulse):
    """A slip rate of (1 - cos(2 pi t / rise_time)) / rise_time: a ramp with no corners.

    Parameters
    ----------
    rise_time : float
        How long it lasts, in s.
    """

    def __call__(self, time: ArrayLike) -> Floats:
        x = np.clip(np.asarray(time, dtype=float) / self.rise_time, 0, 1)
        return (1 - np.cos(2 * np.pi * x)) / self.rise_time

    def spectrum(self, s: ArrayLike) -> Complexes:
        s = np.asarray(s, dtype=complex)
        turn = 2j * np.pi / self.rise_time
        sides = _boxcar(s - turn, self.rise_time) + _boxcar(s + turn, self.rise_time)
        return _boxcar(s, self.rise_time) - sides / 2

    def _rise_derivative(self, s: Complexes) -> Complexes:
        """The pulse only stretches, so this is -s / T times the transform of t times the rate."""
        x = s * self.rise_time
        middle, below, above = (_first_moment(x + k * 2j * np.pi) for k in (0, -1, 1))
        return -s * (middle - (below + above) / 2)


@dataclass(frozen=True)
class Yoffe(Pulse):
    """The regularised Yoffe function (Tinti et al., 2005).

    It is 2 / (pi T) sqrt((T - t) / t), convolved with a triangle. It lasts rise_time +
    2 smoothing_time, and peaks near 1.3 smoothing_time.

    Parameters
    ----------
    rise_time : float
        The length T of the function before it is smoothed, in s.
    smoothing_time : float
        The half width of the triangle, in s.
    """

    smoothing_time: float

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("smoothing_time", self.smoothing_time)
        computable("smoothing_time", self.smoothing_time, 0, LARGEST_TIME)

    def _integrated_twice(self, time: Floats) -> Floats:
        x = np.clip(time / self.rise_time, 0, 1)
        within = (x - 0.25) * np.arcsin(np.sqrt(x)) + (x / 2 + 0.25) * np.sqrt(x * (1 - x))
        return 2 / np.pi * self.rise_time * within + np.maximum(time - self.rise_time, 0)

    def __call__(self, time: ArrayLike) -> Floats:
        t = np.asarray(time, dtype=float)
        h = max(self.smoothing_time, 1e-6 * self.rise_time)  # or rounding swamps the difference
        # To convolve with a triangle is to take the second difference of the second integral.
        integral = self._integrated_twice
        rate = (integral(t) - 2 * integral(t - h) + integral(t - 2 * h)) / h**2
        return np.where(t < self.duration, np.maximum(rate, 0), 0)

    def spectrum(self, s: ArrayLike) -> Complexes:
        x = np.asarray(s, dtype=complex) * self.rise_time / 2
        singular = (scipy.special.ive(0, x) + scipy.special.ive(1, x)) * np.exp(np.abs(x.real) - x)
        return singular * _boxcar(s, self.smoothing_time) ** 2

    def _rise_derivative(self, s: Complexes) -> Complexes:
        x = s * self.rise_time / 2
        singular = -scipy.special.ive(1, x) * np.exp(np.abs(x.real) - x) / self.rise_time
        return singular * _boxcar(s, self.smoothing_time) ** 2

    @property
    def duration(self) -> float:
        return self.rise_time + 2 * self.smoothing_time

    @property
    def centroid(self) -> float:
        return self.rise_time / 4 + self.smoothing_time


@dataclass(frozen=True, eq=False, init=False)
class Sampled(SlipRate):
    """A slip rate that is given by its samples.

    The engine takes them for samples of a band-limited function, if their Nyquist frequency is
    above the band of the seismograms. If they are coarser, it joins them by straight lines.

    Parameters
    ----------
    values : array_like, shape (sample,)
        The rate in 1/s, from time zero on. Their sum times `dt` must be one, within 2 %.
    dt : float
        The sampling interval, in s.
    """

    values: Floats
    dt: float

    def __init__(self, values: ArrayLike, dt: float) -> None:
        object.__setattr__(self, "values", vector("the sampled rate", values))
        object.__setattr__(self, "dt", computable("dt", positive("dt", dt), 0, LARGEST_TIME))
        area = self.values.sum() * self.dt
        if abs(area - 1) > 0.02:
            raise InputError(
                f"the sampled rate has an area of {area:g}, not 1: divide it by its sum times dt "
                "(the size of the source belongs in the moment tensor or the slip)"
            )

    def __call__(self, time: ArrayLike) -> Floats:
        """Join the samples by straight lines. Those beyond the first and last count as zero."""
        index = np.arange(-1, len(self.values) + 1)
        return np.interp(np.asarray(time, dtype=float) / self.dt, index, np.pad(self.values, 1))

    def spectrum(self, s: ArrayLike) -> Complexes:
        delay = np.exp(-np.asarray(s, dtype=complex) * self.dt)
        return self.dt * np.polynomial.polynomial.polyval(delay, self.values)

    def _spectrum_within(self, s: Complexes, max_frequency: float) -> Complexes:
        if STOP_RATIO * max_frequency * self.dt <= 0.5 + 1e-9:
            return self.spectrum(s)
        # A line that rises to the first sample starts before time zero, which damping magnifies.
        most_damping = 10 if self.values[0] else 300
        if np.real(s).max() * self.dt > most_damping:
            raise InputError(
                f"the slip rate's samples are {self.dt:g} s apart, longer than the seismograms: "
                "check their interval"
            )
        # The samples' spectrum repeats inside the band. Joining them by lines removes the repeats.
        return self.spectrum(s) * _boxcar(s, self.dt) * _boxcar(-s, self.dt)

    @property
    def duration(self) -> float:
        return len(self.values) * self.dt

    @property
    def centroid(self) -> float:
        return float(np.average(np.arange(len(self.values)), weights=self.values) * self.dt)


def spectrum_within(rate: SlipRate, s: Complexes, max_frequency: float) -> Complexes:
    """Return the spectrum at Laplace variables s, for seismograms flat up to `max_frequency`."""
    return rate._spectrum_within(s, max_frequency)


def spectra_within(rates: Sequence[SlipRate], s: Complexes, max_frequency: float) -> Complexes:
    """Return `spectrum_within` of each rate as (rate, frequency). Equal ones are computed once."""
    spectra = {rate: spectrum_within(rate, s, max_frequency) for rate in set(rates)}
    return np.array([spectra[rate] for rate in rates])


def rise_derivative(pulse: Pulse, s: Complexes) -> Complexes:
    """Return the derivative of the spectrum with respect to the rise time, in 1/s."""
    return pulse._rise_derivative(s)


def shortest_rise_time(rate: SlipRate) -> float:
    """Return the least rise time in s that the other parameters of a pulse allow."""
    return rate._shortest if isinstance(rate, Pulse) else 0.0
