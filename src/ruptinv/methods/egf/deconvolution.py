"""The apparent source time function of a mainshock, from a small event's records."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive

_SHORTER = 0.06  # the share by which each trial is shorter than the last
_PRICE = 0.25  # of length, in `_knee`
_LEAST_MISFIT = 1e-3  # smaller misfits, and smaller falls of the misfit, mean nothing
_MOST_STRETCH = 1.6  # times the length at the knee, for the faint ends of clean records
_FEWEST_SAMPLES = 4
_MOST_SAMPLES = 1500


@dataclass(frozen=True, eq=False)
class Deconvolution:
    """The source time function of the chosen length, and the curve that it was chosen from.

    Attributes
    ----------
    dt : float
        The sampling interval, in s.
    time, rate : ndarray, shape (lag,)
        The lag in s, and the moment rate in small events a second.
    observed, predicted : ndarray, shape (component, sample)
        The mainshock's window, and the small event's convolved with the function.
    lengths, misfits : ndarray, shape (trial,)
        The curve, from the longest function down. A length is in s, and a misfit is the residual's
        rms over the mainshock's.
    length, misfit : float
        The chosen point.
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
        """The mainshock's moment over the small event's."""
        return float(self.rate.sum() * self.dt)

    @property
    def duration(self) -> float:
        """Twice the function's standard deviation, in s."""
        return 2 * float(np.sqrt(np.cov(self.time, aweights=self.rate + 1e-300, ddof=0)))


def _knee(lengths: Floats, misfits: Floats, dt: float) -> int:
    """Choose the trial past which more length hardly lowers the misfit. Lengths fall to one sample.

    A far spike trims the misfit a little, but would ruin the function's variance. So among the
    trials that achieve half the fall in squared misfit, the knee has the least

        misfit / (the whole fall in misfit) + _PRICE * log(length)

    A higher price gives shorter functions.
    """
    fall = misfits[-1] - misfits[0]
    if fall < _LEAST_MISFIT or not lengths.all():
        return len(lengths) - 1
    halfway = misfits**2 <= (misfits[0] ** 2 + misfits[-1] ** 2) / 2
    cost = misfits / fall + _PRICE * np.log(lengths)
    knee_length = lengths[np.where(halfway, cost, np.inf).argmin()]
    # Clean records keep their faint ends, while the misfit falls faster than the length grows.
    # Even the shortest function may gain a sample at each end.
    longest = max(_MOST_STRETCH * knee_length, knee_length + 2.5 * dt)
    near = (lengths >= knee_length) & (lengths <= longest)
    return int(np.where(near, (misfits + _LEAST_MISFIT) * lengths, np.inf).argmin())


def _ever_shorter(gram: Floats, target: Floats) -> list[Floats]:
    """Return the non-negative solutions from the longest down, dropping the end missed less."""
    size = len(target)
    # The square root keeps each of the many small problems small.
    root = scipy.linalg.cholesky(gram + 1e-10 * gram.diagonal().mean() * np.eye(size))
    data = scipy.linalg.solve_triangular(root, target, trans="T")

    def confined(start: int, stop: int) -> Floats:
        columns = root[:stop, start:stop]
        solution, _ = scipy.optimize.nnls(columns, data[:stop], maxiter=100 * size)
        function = np.zeros(size)
        function[start:stop] = solution
        return function

    functions = [confined(0, size)]
    while np.count_nonzero(functions[-1]) > 1:
        used = np.flatnonzero(functions[-1])
        start = used[0]
        stop = used[-1] + 1
        cut = max(int(_SHORTER * (stop - start)), 1)
        candidates = [confined(start + cut, stop), confined(start, stop - cut)]
        # At a least-squares solution, its product with the target is the power that it explains.
        functions.append(max(candidates, key=lambda function: function @ target))
    return functions


def _samples_spanned(function: Floats) -> int:
    """Count the samples from the first that is not zero to the last."""
    used = np.flatnonzero(function)
    return int(used[-1] - used[0] + 1) if len(used) else 0


def deconvolved(
    observed: Floats, small: Floats, dt: float, first: int, smoothing: float, damping: float
) -> Deconvolution:
    """Deconvolve windows (component, sample) that are cut and checked, as `deconvolve` does.

    `small` is longer than `observed` by one sample for each lag after the `first`.
    """
    delayed = np.lib.stride_tricks.sliding_window_view(small, observed.shape[1], axis=1)[:, ::-1]
    lag_count = delayed.shape[1]
    kernel = delayed.swapaxes(0, 1).reshape(lag_count, -1)
    data = observed.ravel()
    if not (kernel.any() and data.any()):
        raise InputError("a trace is zero throughout: leave it out")

    gram = kernel @ kernel.T
    curvature = np.diff(np.eye(lag_count + 4)[:, 2:-2], 2, axis=0)  # with zeros past both ends
    # The damping is added to every element, so it weighs on the sum of the samples.
    penalty = smoothing**2 * curvature.T @ curvature + damping**2
    functions = _ever_shorter(gram + gram.diagonal().mean() * penalty, kernel @ data)

    lengths = dt * np.array([_samples_spanned(function) for function in functions])
    residuals = np.array([np.linalg.norm(function @ kernel - data) for function in functions])
    misfits = residuals / np.linalg.norm(data)
    chosen = _knee(lengths, misfits, dt)
    return Deconvolution(
        dt=dt,
        time=dt * (first + np.arange(lag_count)),
        rate=functions[chosen] / dt,
        observed=observed,
        predicted=(functions[chosen] @ kernel).reshape(observed.shape),
        lengths=lengths,
        misfits=misfits,
        length=float(lengths[chosen]),
        misfit=float(misfits[chosen]),
    )


def lags(longest: float, dt: float, shift: float | None = None) -> tuple[int, int]:
    """Return the first and the last lag in samples, for a function of up to `longest` s.

    It may start `shift` s early or late, by default half of `longest`.
    """
    shift = longest / 2 if shift is None else positive("max_shift", shift, or_zero=True)
    samples = (positive("longest", longest) + 2 * shift) / positive("dt", dt)
    if not _FEWEST_SAMPLES <= samples <= _MOST_SAMPLES:
        raise InputError(
            f"the function would have {samples:.0f} samples, outside {_FEWEST_SAMPLES} to "
            f"{_MOST_SAMPLES}: change the longest duration, or the band"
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
    """Find the non-negative source time function that turns one event's window into the other's.

    Least squares fits ``mainshock = small * rate``, where ``*`` is a convolution, for ever shorter
    functions. The one at the knee of the misfit against the length is kept (McGuire, 2004).

    Parameters
    ----------
    mainshock, small : array_like, shape (component, sample) or (sample,)
        Windows of the two events, of one shape and in one unit.
    dt : float
        Their sampling interval, in s.
    longest : float
        The longest duration to allow, in s.
    max_shift : float, optional
        How far the windows may be out of line, in s; by default half of `longest`.
    smoothing, damping : float, optional
        Weights with no unit, on the function's curvature and on its moment.

    Returns
    -------
    Deconvolution
        The function, with its `duration` in s, its `moment_ratio` and its `misfit`.

    Examples
    --------
    A mainshock that is 30 small events, spread evenly over 0.2 s:

    >>> import numpy as np
    >>> small = np.random.default_rng(0).normal(size=200) * np.exp(-np.arange(200) / 40)
    >>> mainshock = np.convolve(small, np.full(20, 1.5))[:200]
    >>> found = deconvolve(mainshock, small, dt=0.01, longest=0.5)
    >>> round(found.moment_ratio, 1), round(found.length, 2), round(found.duration, 3)
    (30.0, 0.2, 0.115)
    """
    observed = np.array(mainshock, dtype=float, ndmin=2)
    greens = np.array(small, dtype=float, ndmin=2)
    if observed.ndim != 2 or observed.shape != greens.shape:
        raise InputError("give two windows of the same shape and sampling rate")
    if not np.isfinite([observed, greens]).all():
        raise InputError("a window has a gap or a NaN: repair it, or leave it out")
    first, last = lags(longest, dt, max_shift)
    return deconvolved(
        observed=observed,
        small=np.pad(greens, [(0, 0), (last, -first)]),
        dt=dt,
        first=first,
        smoothing=positive("smoothing", smoothing, or_zero=True),
        damping=positive("damping", damping, or_zero=True),
    )
