"""What the data can and cannot say about the slip (Cohee, 1995, sections 2.5.3 and 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive, require_memory
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import checked_seed
from ruptinv.methods.slip.linear.inversion import Inversion, carried_by
from ruptinv.methods.slip.linear.stage import LinearFit, system_of
from ruptinv.methods.slip.linear.system import Equations, EquationsBySet
from ruptinv.methods.slip.priors.gaussian import correlation
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel, per_subfault, unit_moment


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Gaussian estimate of the slip along each segment's rake, which can be negative.

    Attributes
    ----------
    slip : ndarray, shape (subfault,)
        The mean, in m.
    covariance : ndarray, shape (subfault, subfault)
        In square metres.
    moment, moment_std : float
        In N m.
    """

    slip: Floats
    covariance: Floats
    moment: float
    moment_std: float

    @property
    def std(self) -> Floats:
        """The standard deviation of each subfault's slip, in m."""
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, eq=False)
class Recovery:
    """A made-up source, and what the inversion makes of it.

    Attributes
    ----------
    truth, source : SlipModel
        What was put in, and what came out.
    noise : float
        Its rms, as a share of the synthetics'.
    """

    truth: SlipModel
    source: SlipModel
    noise: float

    @property
    def correlation(self) -> float:
        """That of the two slips; NaN if either is uniform."""
        slips = self.truth.slip, self.source.slip
        return float(np.corrcoef(slips)[0, 1]) if np.ptp(slips, axis=1).all() else np.nan

    @property
    def error(self) -> float:
        """The rms error of the slip, as a share of the true slip's rms."""
        difference = self.source.slip - self.truth.slip
        return float(np.linalg.norm(difference) / np.linalg.norm(self.truth.slip))


def checker_pattern(fault: Fault, size: float | None) -> Floats:
    """One and zero in turn, on squares of whole subfaults whose side is about `size` m."""
    side = np.sqrt(fault.area.sum()) / 5 if size is None else positive("size", size)
    squares = []
    for segment in fault.segments:
        cells_per_metre = np.divide(segment.shape, (segment.width, segment.length))
        cells_per_side = np.maximum(np.rint(side * cells_per_metre), 1)
        row, column = np.indices(segment.shape).reshape(2, -1) // cells_per_side[:, None]
        squares.append(1 - (row + column) % 2)
    pattern = np.concatenate(squares)
    if pattern.all():
        raise InputError(f"one square of {side / 1e3:g} km covers the fault: make them smaller")
    return pattern


class Appraisal:
    """Questions about one linear inversion, with its data, weights, rupture, delays and smoothing.

    `appraise` makes one.

    Parameters
    ----------
    problem, solution : internal
        What the inversion was given, with its data computed, and what it found.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        linear = solution.found(LinearFit)
        assert linear
        self._source = solution.source
        self._delays = solution.delays
        self._smoothing = linear.smoothing
        self._fault = problem.fault
        self._unknowns = linear.constraints.unknowns
        require_memory(64.0 * len(self._unknowns) ** 2, "the appraisal", "use larger subfaults")
        self._system = system_of(problem, solution, linear)
        # A test's slip is divided among the windows as the result's moment is.
        window_moments = np.maximum(self._source.window_moment, 0)
        self._window_shares = window_moments / window_moments.sum()

    @cached_property
    def _parts(self) -> EquationsBySet:
        return self._system.equations(self._source.rupture, self._delays)

    def _summed(self, values: Floats) -> Floats:
        """From unknowns, on the first axis, to each subfault's slip along its segment's rake."""
        along = self._unknowns.along
        by_subfault = values.reshape(len(along), len(self._fault), *values.shape[1:])
        return np.tensordot(along, by_subfault, 1)

    def resolution(self) -> Floats:
        """Compute the resolution matrix, (G'G + C'C)^-1 G'G, for the final slip.

        It leaves out positivity, and the constant pull of surface offsets and a target moment.

        Returns
        -------
        ndarray, shape (subfault, subfault)
            Column j is the slip in m that is recovered from 1 m on subfault j alone.
        """
        system = self._system
        total, _ = system.regularised(system.leading(self._parts), self._smoothing)
        total.flat[:: len(total) + 1] += 1e-12 * total.diagonal().max()
        along = self._unknowns.axes[0]
        one_metre = np.kron(along / (along @ along), self._window_shares)
        gram = system.whole(self._parts).gram
        targets = one_metre @ gram.reshape(len(gram), len(one_metre), -1)
        return self._summed(linalg.cho_solve(linalg.cho_factor(total, overwrite_a=True), targets))

    def _prior_root(
        self, std: ArrayLike | None, length: float | None, covariance: ArrayLike | None
    ) -> Floats:
        """A matrix R for which R R' is the prior's covariance."""
        subfaults = len(self._fault)
        if covariance is None:
            typical = np.sqrt(np.mean(self._source.slip**2))
            sizes = per_subfault("std", typical if std is None else std, subfaults)
            positive("std", sizes.min(), or_zero=True)
            return sizes[:, None] * np.linalg.cholesky(correlation(self._fault, length))
        if std is not None or length is not None:
            raise InputError("give either a covariance, or std and correlation_length")
        matrix = per_subfault("covariance", covariance, subfaults, subfaults)
        values, vectors = np.linalg.eigh(matrix)
        if max(np.abs(matrix - matrix.T).max(), -values[0]) > 1e-8 * values[-1]:
            raise InputError("the covariance must be symmetric, with no negative variance")
        return vectors * np.sqrt(np.maximum(values, 0))

    def posterior(
        self,
        slip: ArrayLike = 0.0,
        *,
        std: ArrayLike | None = None,
        correlation_length: float | None = None,
        covariance: ArrayLike | None = None,
    ) -> Posterior:
        """Estimate the slip with a Gaussian prior in place of all regularisation and positivity.

        For a prior of mean m0 and covariance K, and data of variance v, the covariance is
        (G'G / v + K^-1)^-1 and the mean is m0 plus that times G'(d - G m0) / v (Cohee, 1995,
        eq. 4.8 and 4.9). The errors of the data are as large as the inversion's residuals.

        Parameters
        ----------
        slip : float or array_like, shape (subfault,), optional
            The prior's mean, in m.
        std : float or array_like, shape (subfault,), optional
            Its standard deviation in m; by default the result's rms slip.
        correlation_length : float, optional
            In m, over which its correlation falls by e; by default a tenth of the root of the
            fault's area.
        covariance : array_like, shape (subfault, subfault), optional
            The whole of K in square metres, in place of `std` and `correlation_length`.

        Returns
        -------
        Posterior
            Its `slip`, `std`, `covariance`, `moment` and `moment_std`.
        """
        equations = self._system.whole(self._parts)
        variance = max(
            self._system.data.sample_variance,
            1e-10 * equations.power / self._system.data.independent_samples,
        )
        along = self._unknowns.along
        mean = np.kron(along / (along @ along), per_subfault("slip", slip, len(self._fault)))
        # Each rake and window has an independent, equal part of the prior.
        root = self._prior_root(std, correlation_length, covariance) / np.linalg.norm(along)
        root = np.kron(np.eye(len(along)), root)
        # The covariance of the unknowns is H'H, which needs no inverse of the prior's.
        inner = root.T @ equations.gram @ root / variance
        inner.flat[:: len(inner) + 1] += 1
        half = linalg.solve_triangular(np.linalg.cholesky(inner), root.T, lower=True)
        summed_half = self._summed(half.T)
        pull = (equations.target - equations.gram @ mean) / variance
        estimate = self._summed(mean) + summed_half @ (half @ pull)
        moments = unit_moment(self._fault, self._unknowns.model)
        return Posterior(
            slip=estimate,
            covariance=summed_half @ summed_half.T,
            moment=float(estimate @ moments),
            moment_std=float(np.linalg.norm(moments @ summed_half)),
        )

    def checkerboard(
        self, size: float | None = None, *, noise: float | None = None, seed: int = 0
    ) -> Recovery:
        """Try to `recover` squares of slip and of none, with the moment of the result.

        Parameters
        ----------
        size : float, optional
            Their side in m, rounded to whole subfaults; by default a fifth of the root of the
            fault's area.
        noise, seed : optional
            As for `recover`.

        Returns
        -------
        Recovery
            The `truth`, the `source` that came out, and their `correlation` and `error`.
        """
        pattern = checker_pattern(self._fault, size)
        slip = self._source.moment / (pattern @ unit_moment(self._fault, self._unknowns.model))
        return self.recover(slip * pattern, noise=noise, seed=seed)

    def _usual_noise(self) -> float:
        """The errors that the leading data showed in the inversion, as a share of their signal."""
        data = self._system.data
        power = sum(data.factor(each) ** 2 * each.power for each in data.leading)
        errors = sum(data.noise(each) ** 2 * each.independent_samples for each in data.leading)
        signal = max(power - errors, 1e-2 * power) if data.timed else power
        return float(np.sqrt(errors / signal))

    def _made_up(
        self, data: DataSet, truth: SlipModel, noise: float, random: np.random.Generator
    ) -> Equations:
        """A data set's equations for the synthetics of a source, plus noise."""
        if data in self._system.data.leading:
            deviations = noise / self._usual_noise()
        else:
            deviations = 1.0 if noise else 0.0
        stated_std = deviations * np.sqrt(self._system.data.variance(data))
        motions = data.each_motion(truth, self._delays, lambda _, motion: motion)
        kernels = data.kernels(self._unknowns, self._source.rupture, self._delays)
        target = np.zeros(len(self._unknowns))
        for block, motion, kernel in zip(data.blocks, motions, kernels, strict=True):
            if data.states_errors:
                errors = stated_std * random.standard_normal(len(block.data))
            else:
                errors = noise * block.noise(motion, random)
            target += kernel @ (block.synthetic(motion) + errors)
        return replace(self._parts[data.name], target=target)

    def recover(
        self, truth: SlipModel | ArrayLike, *, noise: float | None = None, seed: int = 0
    ) -> Recovery:
        """Invert synthetics of a known source, plus noise, as the data were inverted.

        Measured offsets and a target moment, if the inversion had any, are taken from that source.

        Parameters
        ----------
        truth : SlipModel or array_like, shape (subfault,)
            A source on the same fault, or its slip in m with the result's timing.
        noise : float, optional
            Its rms in the band, as a share of each station's synthetics. By default it is the
            inversion's residual over its synthetics. Unless it is zero, geodetic data beside the
            records get errors as large as their residuals.
        seed : int, optional
            Of the noise.

        Returns
        -------
        Recovery
            The `truth`, the `source` that came out, and their `correlation` and `error`.
        """
        fault = self._fault
        rupture = self._source.rupture
        if not isinstance(truth, SlipModel):
            slip = np.outer(per_subfault("slip", truth, len(fault)), self._window_shares)
            truth = SlipModel(fault, self._unknowns.model, rupture, slip)
        if truth.fault.segments != fault.segments or truth.fault.hypocenter != fault.hypocenter:
            raise InputError("the source to recover is on another fault: use the inversion's")
        if not truth.slip.any():
            raise InputError("the slip to recover is zero everywhere: give some")
        share = self._usual_noise() if noise is None else positive("noise", noise, or_zero=True)
        random = np.random.default_rng(checked_seed(seed))
        parts = {each.name: self._made_up(each, truth, share, random) for each in self._system.data}
        system = replace(
            self._system,
            constraints=self._system.constraints.taken_from(truth),
            untimed={name: parts[name] for name in self._system.untimed},
        )
        x = system.solve(system.leading(parts), self._smoothing)
        return Recovery(truth, self._unknowns.source(rupture, x), float(share))


def appraise(
    result: Inversion,
    waveforms: Waveforms | Sequence[Waveforms],
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Appraisal:
    """Prepare to ask what the data of an inversion can resolve.

    Parameters
    ----------
    result : Inversion
        From `invert`. Its geodetic data, if any, take part too.
    waveforms : Waveforms or sequence of Waveforms
        Those that were inverted.
    libraries, tolerance, threads, progress : optional
        As for `invert`.

    Returns
    -------
    Appraisal
        With the methods `resolution`, `posterior`, `checkerboard` and `recover`.

    Examples
    --------
    >>> import ruptcore
    >>> import ruptinv as ri
    >>> model = ruptcore.LayeredModel([0], [6000], [3500], [2700], qp=600, qs=300)
    >>> start = ri.Hypocenter(latitude=42.0, longitude=13.0, depth=6e3)
    >>> plane = ri.Segment.through(
    ...     start, (2e3, 2e3), strike=0, dip=90, rake=0, length=8e3, width=4e3, subfault=4e3
    ... )
    >>> fault = ri.Fault([plane], start)
    >>> rupture = ri.Rupture(velocity=2800, slip_rate=ruptcore.Triangle(2.0))
    >>> truth = ri.SlipModel(fault, model, rupture, slip=[1.0, 0.5])
    >>> broadband = ri.Processing(band=(0, 1.0), window=(-10, 50), zero_phase=True)
    >>> records = ri.forward(truth, [ri.Station("A", 42.2, 13.1)], broadband).records()
    >>> waveforms = ri.Waveforms(records, ri.Processing(band=(0.05, 0.3), window=(0, 25)))
    >>> result = ri.invert(fault, model, waveforms, rupture, ri.Regularisation(smoothing=0))
    >>> ri.appraise(result, waveforms).resolution().diagonal().round(2)
    array([1., 1.])
    """
    carried = carried_by(result) if isinstance(result, Inversion) else None
    if not carried or not carried.solution.found(LinearFit):
        raise InputError(
            "only the result of invert can be appraised: a refinement has its own resolution"
        )
    source = result.source
    workers = thread_count(threads)
    records = Records(source.fault, source.model, waveforms, Greens(tolerance, libraries))
    advance = max(map(abs, result.station_delays.values()), default=0.0)
    records.plan(source.history.front.slowest, advance)
    given = sorted(trace.record.name for trace in records.screened.traces)
    if given != sorted(trace.name for trace in result.fit.traces):
        raise InputError("these are not the traces that were inverted: give the same waveforms")
    records.compute(workers, progress)
    data = DataSets([records, *carried.other_data])
    problem = Problem(source.fault, source.model, data, carried.regularisation, workers)
    return Appraisal(problem, carried.solution)
