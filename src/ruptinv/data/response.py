"""An instrument's response: the counts that it gives for ground motion, at each frequency."""

from dataclasses import dataclass, replace

import numpy as np

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.data.filters import chirp_transform

_SURVEY = np.geomspace(1e-3, 1e2, 251)  # Hz, at which the flat band is looked for
_FLAT = 0.1  # the change in the logarithm of the amplitude that still counts as flat


@dataclass(frozen=True, eq=False)
class RecursiveStage:
    """A digital filter with feedback: z**advance prod(z - zeros) / prod(z - poles).

    `rate` is that of its input in Hz, and z is exp(2 pi i frequency / rate).
    """

    zeros: Complexes
    poles: Complexes
    rate: float
    advance: int = 0

    def at(self, frequency: Complexes) -> Complexes:
        """Return the complex gain at frequencies in Hz."""
        turn = 2j * np.pi * frequency / self.rate
        past_one = np.expm1(turn)  # z - 1, which keeps its digits at long periods
        gain = np.exp(turn * self.advance)
        for zero in self.zeros:
            gain = gain * (past_one + (1 - zero))
        for pole in self.poles:
            gain = gain / (past_one + (1 - pole))
        return gain


@dataclass(frozen=True, eq=False)
class FiniteStage:
    """A digital filter without feedback, on samples at `rate` Hz.

    `correction` is the time in s by which the recorder's clock makes up for its delay.
    """

    coefficients: Floats
    rate: float
    correction: float

    def at(self, frequency: Complexes) -> Complexes:
        """Return the complex gain at frequencies in Hz."""
        lags = np.arange(len(self.coefficients)) / self.rate - self.correction
        return np.exp(-2j * np.pi * np.outer(frequency, lags)) @ self.coefficients

    def on_grid(self, step: float, count: int) -> Complexes:
        """Return the same, quickly, at `count` frequencies from zero that are `step` Hz apart."""
        sums = chirp_transform(self.coefficients, step / self.rate, count)
        return sums * np.exp(2j * np.pi * step * np.arange(count) * self.correction)


@dataclass(frozen=True, eq=False)
class ListedStage:
    """Amplitudes, and phases in radians, at rising frequencies in Hz. It is zero outside them."""

    frequency: Floats
    amplitude: Floats
    phase: Floats

    def at(self, frequency: Complexes) -> Complexes:
        """Return the complex gain at frequencies in Hz."""
        wanted = np.real(frequency)
        amplitude = np.interp(wanted, self.frequency, self.amplitude, left=0, right=0)
        return amplitude * np.exp(1j * np.interp(wanted, self.frequency, self.phase))

    def on_grid(self, step: float, count: int) -> Complexes:
        """Return the same at `count` frequencies from zero that are `step` Hz apart."""
        return self.at(step * np.arange(count))


@dataclass(frozen=True, eq=False)
class Response:
    """Counts for one SI unit of the `order`th derivative of displacement.

    Attributes
    ----------
    zeros, poles : ndarray
        Those of the analogue stages, in rad/s.
    gain : float
        The factor on prod(s - zeros) / prod(s - poles) and on the other stages.
    order : int
        0 for displacement, 1 for velocity and 2 for acceleration.
    recursive : tuple of RecursiveStage
        The digital stages that have roots, such as a filter that removes the offset.
    others : tuple of FiniteStage or ListedStage
        The stages that have none, such as anti-alias filters.
    """

    zeros: Complexes
    poles: Complexes
    gain: float
    order: int
    recursive: tuple[RecursiveStage, ...] = ()
    others: tuple[FiniteStage | ListedStage, ...] = ()

    def of_roots(self, frequency: Complexes) -> Complexes:
        """Return the gain of the analogue and the recursive stages, at frequencies in Hz."""
        s = 2j * np.pi * np.asarray(frequency)
        gain = np.full(s.shape, self.gain, complex)
        for zero in self.zeros:
            gain *= s - zero
        for pole in self.poles:
            gain /= s - pole
        for stage in self.recursive:
            gain *= stage.at(frequency)
        return gain

    def at(self, frequency: Complexes) -> Complexes:
        """Return the gain of all stages, at frequencies in Hz that may be complex."""
        gain = self.of_roots(frequency)
        for stage in self.others:
            gain *= stage.at(frequency)
        return gain

    @property
    def zeros_at_origin(self) -> int:
        """How many times the analogue stages differentiate long periods."""
        return int(np.sum(self.zeros == 0))

    def of_order(self, order: int) -> "Response":
        """Return its response to a higher derivative, if it has the zeros to give."""
        smallest_first = self.zeros[np.argsort(np.abs(self.zeros))]
        return replace(self, zeros=smallest_first[order - self.order :], order=order)

    def flat_band(self) -> Floats:
        """Return the frequencies in Hz of the widest level part of the analogue response.

        They are evenly spaced in their logarithm, so their number measures its width.
        """
        analogue = Response(self.zeros, self.poles, 1.0, self.order)
        level = np.log(np.abs(analogue.at(_SURVEY)))
        alike = np.abs(level[:, None] - level) < _FLAT
        most_typical = alike.sum(axis=1).argmax()
        return _SURVEY[alike[most_typical]]

    def flat_gain(self) -> float:
        """Return the typical amplitude of the analogue response in its flat band."""
        analogue = Response(self.zeros, self.poles, self.gain, self.order)
        return float(np.median(np.abs(analogue.at(self.flat_band()))))
