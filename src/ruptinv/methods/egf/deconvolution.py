"""The apparent source time function of a mainshock, from a small event's records."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive

_STEP = 0.06  # by which each trial is shorter than the last
_PRICE = 0.25  # the share of the whole fall in misfit that being e times as long must earn
_MOST_SAMPLES = 1500


@dataclass(frozen=True, eq=False)
class Deconvolution:
    """The function of the chosen length, and the curve that it was chosen from.

    Attributes:
        time, rate: the lag in s, and the moment rate in small events a second.
        observed, predicted: as (component, sample), every `dt` seconds.
        lengths, misfits: the curve; a misfit is the residual's rms over the mainshock's.
        length, misfit: the chosen point.
    """

    dt: float
    time: Floats
    rate: Floats
    observed: Floats
    predicted: Floats
    lengths: Floats
    misfits: Floats
    length: float
    misfit: float

    @property
    def moment_ratio(self) -> float:
        return float(self.rate.sum() * self.dt)

    @property
    def duration(self) -> float:
        """Twice the function's standard deviation, in s."""
        return 2 * float(np.sqrt(np.cov(self.time, aweights=self.rate + 1e-300, ddof=0)))


def _knee(lengths: Floats, misfits: Floats, dt: float) -> int:
    """Lengths fall to one sample. A far spike that trims the misfit would ruin the variance."""
    if (fall := misfits[-1] - misfits[0]) < 1e-3 or not lengths.all():
        return len(lengths) - 1
    halfway = misfits**2 <= (misfits[0] ** 2 + misfits[-1] ** 2) / 2
    knee = np.where(halfway, misfits / fall + _PRICE * np.log(lengths), np.inf).argmin()
    # Clean records keep their faint ends, while the misfit falls faster than the length grows.
    # Even the shortest function may gain a sample at each end.
    longest = max(1.6 * lengths[knee], lengths[knee] + 2.5 * dt)
    near = (lengths >= lengths[knee]) & (lengths <= longest)
    return int(np.where(near, (misfits + 1e-3) * lengths, np.inf).argmin())


def deconvolved(
    observed: Floats, small: Floats, dt: float, first: int, smoothing: float, damping: float
) -> Deconvolution:
    """`small` is longer than `observed` by one sample for each lag after the `first`."""
    shifted = np.lib.stride_tricks.sliding_window_view(small, observed.shape[1], axis=1)[:, ::-1]
    kernel, data = shifted.swapaxes(0, 1).reshape(shifted.shape[1], -1), observed.ravel()
    if not (kernel.any() and data.any()):
        raise InputError("a trace is zero throughout: leave it out")
    plain, target, n = kernel @ kernel.T, kernel @ data, len(kernel)
    rough = np.diff(np.eye(n + 4)[:, 2:-2], 2, axis=0)
    gram = plain + plain.diagonal().mean() * (smoothing**2 * rough.T @ rough + damping**2)

    # The square root keeps each of the many small problems small.
    root = scipy.linalg.cholesky(gram + 1e-10 * gram.diagonal().mean() * np.eye(n))
    seen = scipy.linalg.solve_triangular(root, target, trans="T")

    def within(start: int, stop: int) -> tuple[float, Floats]:
        x = np.zeros(n)
        x[start:stop] = scipy.optimize.nnls(root[:stop, start:stop], seen[:stop], maxiter=100 * n)[
            0
        ]
        return -float(x @ target), x

    # From the longest function down, dropping whichever end is missed less.
    path = [within(0, n)]
    while len(used := np.flatnonzero(path[-1][1])) > 1:
        start, stop = used[0], used[-1] + 1
        cut = max(int(_STEP * (stop - start)), 1)
        path.append(min(within(start + cut, stop), within(start, stop - cut), key=lambda t: t[0]))
    lengths = dt * np.array([np.ptp(np.flatnonzero(x)) + 1 if x.any() else 0 for _, x in path])
    misfits = np.array([np.linalg.norm(x @ kernel - data) for _, x in path]) / np.linalg.norm(data)
    chosen = _knee(lengths, misfits, dt)
    x = path[chosen][1]
    return Deconvolution(
        dt, dt * (first + np.arange(n)), x / dt, observed, (x @ kernel).reshape(observed.shape),
        lengths, misfits, float(lengths[chosen]), float(misfits[chosen]),
    )  # fmt: skip


def lags(longest: float, dt: float, shift: float | None = None) -> tuple[int, int]:
    """The first and the last, in samples."""
    shift = longest / 2 if shift is None else positive("max_shift", shift, or_zero=True)
    if (
        not 4
        <= (count := (positive("longest", longest) + 2 * shift) / positive("dt", dt))
        <= _MOST_SAMPLES
    ):
        raise InputError(
            f"the function would have {count:.0f} samples, outside 4 to {_MOST_SAMPLES}: change "
            "the longest duration, or the band"
        )
    return -round(shift / dt), round((longest + shift) / dt)


def deconvolve(
    mainshock: ArrayLike,
    small: ArrayLike,
    dt: float,
    longest: float,
    *,
    max_shift: float | None = None,
    smoothing: float = 0.0,
    damping: float = 0.0,
) -> Deconvolution:
    """The non-negative function that turns one window into the other, at the misfit's knee.

    Args:
        mainshock, small: windows of one shape, as (component, sample) or one trace.
        longest: the longest duration to allow, in s.
        max_shift: how far the windows may be out of line; by default half of `longest`.
        smoothing, damping: weights with no unit, on the function's curvature and on its moment.
    """
    main, other = (np.array(each, dtype=float, ndmin=2) for each in (mainshock, small))
    if main.ndim != 2 or main.shape != other.shape:
        raise InputError("give two windows of the same shape and sampling rate")
    if not np.isfinite([main, other]).all():
        raise InputError("a window has a gap or a NaN: repair it, or leave it out")
    first, last = lags(longest, dt, max_shift)
    weights = (
        positive(*each, or_zero=True) for each in (("smoothing", smoothing), ("damping", damping))
    )
    return deconvolved(main, np.pad(other, [(0, 0), (last, -first)]), dt, first, *weights)
