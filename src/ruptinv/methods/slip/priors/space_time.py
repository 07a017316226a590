"""A proper prior for slip: a Gaussian of zero mean, correlated in space and between windows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ruptcore.internal.checks import Floats
from ruptinv.source.edges import crack_shape
from ruptinv.source.fault import Fault
from ruptinv.source.unknowns import Unknowns

LEARNING = 0.4  # the power of the blurred slip that the prior's envelope takes
_LENGTH = 0.25  # of the root of the fault's area
_WINDOWS_CORRELATED = 1.5  # the lag, in windows, over which the correlation falls by e
_RAKES_CORRELATED = 0.7  # between the two rakes, so that slip turns only where the data ask
_FADING = 0.5  # of the windows: after so many, the first guess of the deviation has fallen by e
_BLUR = 0.75  # of the length, over which the slip is averaged for that
_FLOOR = 0.05  # of the largest slip, which is added before the prior learns from it


def usual_length(fault: Fault) -> float:
    """The correlation length in m for a fault that is about as large as its rupture."""
    return _LENGTH * float(np.sqrt(fault.area.sum()))


def _taper(fault: Fault) -> Floats:
    """Halfway from flat to a crack's shape, since a fault is only roughly its rupture."""
    return np.sqrt(crack_shape(fault))


def _fading(windows: int) -> Floats:
    return np.exp(-np.arange(windows) / windows / _FADING)


def _inverse(correlation: Floats) -> Floats:
    return np.linalg.inv(correlation + 1e-6 * np.eye(len(correlation)))


@dataclass(frozen=True, eq=False)
class SlipPrior:
    """The covariance is deviation^2 e e' exp(-distance / length) exp(-lag / 1.5 windows).

    Attributes
    ----------
    unknowns : Unknowns
        What it is a prior for.
    length : float
        The correlation length in m.
    envelope : ndarray, shape (window, subfault)
        The factor e on each unknown's deviation; at most one.
    deviation : float
        In m; NaN until the data have chosen it.
    """

    unknowns: Unknowns
    length: float
    envelope: Floats
    deviation: float = np.nan

    @classmethod
    def first(cls, unknowns: Unknowns, length: float) -> "SlipPrior":
        """Falling towards buried edges, and fading after the front has passed."""
        return cls(unknowns, length, np.outer(_fading(unknowns.windows), _taper(unknowns.fault)))

    @cached_property
    def _distances(self) -> Floats:
        centres = self.unknowns.fault.cells.centre
        return cdist(centres, centres)

    @property
    def _correlations(self) -> tuple[Floats, Floats]:
        """Between rakes and windows together; and between subfaults."""
        windows = np.arange(self.unknowns.windows)
        in_time = np.exp(-np.abs(windows[:, None] - windows) / _WINDOWS_CORRELATED)
        rakes = len(self.unknowns.rakes)
        of_rakes = _RAKES_CORRELATED + (1 - _RAKES_CORRELATED) * np.eye(rakes)
        return np.kron(of_rakes, in_time), np.exp(-self._distances / self.length)

    @property
    def factors(self) -> Floats:
        """The envelope, with one value an unknown."""
        return np.tile(self.envelope.ravel(), len(self.unknowns.rakes))

    @cached_property
    def precision(self) -> Floats:
        """The inverse of the covariance, for a deviation of 1 m."""
        outer, inner = self._correlations
        matrix: Floats = np.kron(_inverse(outer), _inverse(inner))
        matrix /= self.factors
        matrix /= self.factors[:, None]
        return matrix

    def with_deviation(self, deviation: float) -> "SlipPrior":
        """The same shape, and so the same `precision`, at another size."""
        other = replace(self, deviation=deviation)
        other.__dict__["precision"] = self.precision
        return other

    def coloured(self, white: Floats) -> Floats:
        """Turn independent standard normals (draw, unknown) into draws for a deviation of 1 m."""
        outer, inner = (
            np.linalg.cholesky(each + 1e-6 * np.eye(len(each))) for each in self._correlations
        )
        draws = outer @ white.reshape(len(white), len(outer), len(inner)) @ inner.T
        return draws.reshape(white.shape) * self.factors

    def blur(self, share: float) -> Floats:
        """The matrix that averages subfaults under a Gaussian of this share of the length."""
        weights = np.exp(-0.5 * (self._distances / (share * self.length)) ** 2)
        return weights / weights.sum(axis=1, keepdims=True)

    def learnt_from(self, x: Floats, power: float = LEARNING) -> "SlipPrior":
        """With an envelope that is a blurred copy of a solution, to some power under one."""
        slip = x.reshape(-1, *self.envelope.shape).sum(axis=0)
        if not slip.any():
            return self
        in_space = self.blur(_BLUR) @ slip.sum(axis=0)
        in_time = np.convolve(np.pad(slip.sum(axis=1), 1, "edge"), [0.2, 0.6, 0.2], "valid")
        # The first window stays the likeliest, or else the front could run ahead of the slip.
        in_time = np.maximum.accumulate(in_time[::-1])[::-1] * _fading(len(in_time)) ** 0.5
        in_space, in_time = (each / each.max() + _FLOOR for each in (in_space, in_time))
        envelope = np.outer(in_time, in_space) ** power * _taper(self.unknowns.fault)
        return replace(self, envelope=envelope / envelope.max(), deviation=np.nan)
