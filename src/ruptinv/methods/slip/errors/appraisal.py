"""What the records can and cannot say about the slip (Cohee, 1995, sections 2.5.3 and 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from ruptcore import InputError
from ruptcore.internal.checks import Complexes, Floats, positive, require_memory
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.operator import Operator
from ruptinv.data.processing import total_gain
from ruptinv.data.site import Site
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import checked_seed
from ruptinv.methods.slip.linear.result import Inversion, planned_for
from ruptinv.methods.slip.linear.system import System
from ruptinv.methods.slip.priors.gaussian import correlation
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Observations
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel, per_subfault, unit_moment
from ruptinv.source.unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Gaussian estimate of the slip along each segment's rake, which can be negative.

    `slip` and `std` are in m, `covariance` in square metres, and the moment and its standard
    deviation in N m.
    """

    slip: Floats
    covariance: Floats
    moment: float
    moment_std: float

    @property
    def std(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, eq=False)
class Recovery:
    """A made-up source, what the inversion makes of it, and the noise as a share of its waves."""

    truth: SlipModel
    source: SlipModel
    noise: float

    @property
    def correlation(self) -> float:
        """Of the two slips; NaN if either is uniform."""
        slips = self.truth.slip, self.source.slip
        return float(np.corrcoef(slips)[0, 1]) if np.ptp(slips, axis=1).all() else np.nan

    @property
    def error(self) -> float:
        """The rms error of the slip, as a share of the true slip's rms."""
        return float(
            np.linalg.norm(self.source.slip - self.truth.slip) / np.linalg.norm(self.truth.slip)
        )


def _filtered_noise(operator: Operator, samples: int, random: np.random.Generator) -> Floats:
    size = 4 * samples
    gain = total_gain(operator.processing, fft.rfftfreq(size, operator.dt), None)
    return fft.irfft(fft.rfft(random.standard_normal(size)) * gain, size)[:samples]


def checker_pattern(fault: Fault, size: float | None) -> Floats:
    """One and zero in turn, on squares of whole subfaults."""
    squares = []
    side = np.sqrt(fault.area.sum()) / 5 if size is None else positive("size", size)
    for segment in fault.segments:
        cells = np.maximum(
            np.rint(side * np.divide(segment.shape, (segment.width, segment.length))), 1
        )
        rows, columns = np.indices(segment.shape).reshape(2, -1) // cells[:, None]
        squares.append(1 - (rows + columns) % 2)
    pattern = np.concatenate(squares)
    if pattern.all():
        raise InputError(f"one square of {side / 1e3:g} km covers the fault: make them smaller")
    return pattern


class Appraisal:
    """Questions about one inversion: its stations, weights, rupture, delays and smoothing."""

    def __init__(self, observations: Observations, result: Inversion) -> None:
        self._observations, self._result, source = observations, result, result.source
        self._fault, self._rupture = source.fault, source.rupture
        self._unknowns = Unknowns(
            source.fault, source.model, source.rupture.windows, result._settings.rake_range
        )
        require_memory(64.0 * len(self._unknowns) ** 2, "the appraisal", "use larger subfaults")
        self._system = System(
            observations, self._unknowns, result._settings, result._scale, result._statics
        )
        # A test's slip is divided among the windows as the result's moment is.
        self._shares = (
            np.maximum(source.window_moment, 0) / np.maximum(source.window_moment, 0).sum()
        )

    @cached_property
    def _equations(self) -> tuple[Floats, Floats]:
        return self._system.normal_equations(self._rupture, self._result.station_delays)

    @cached_property
    def _misfit(self) -> float:
        predicted = self._observations.predict(self._result.source, self._result.station_delays)
        pairs = zip(self._observations.sites, predicted, strict=True)
        return float(sum(np.sum((site.data - own) ** 2) for site, own in pairs))

    def _summed(self, values: Floats) -> Floats:
        """From unknowns, on the first axis, to each subfault's slip along its segment's rake."""
        along = self._unknowns.along
        return np.tensordot(
            along, values.reshape(len(along), len(self._fault), *values.shape[1:]), 1
        )

    def resolution(self) -> Floats:
        """The matrix whose column j is the slip recovered from 1 m on subfault j alone.

        It leaves out positivity, and the constant pull of surface offsets and a target moment.
        """
        (gram, target), axes = self._equations, self._unknowns.axes[0]
        total = self._system.regularised(gram, target, self._result.smoothing)[0]
        total.flat[:: len(total) + 1] += 1e-12 * total.diagonal().max()
        one_metre = np.kron(axes / (axes @ axes), self._shares)
        response = one_metre @ (gram + self._system.geodetic[0]).reshape(
            len(gram), len(one_metre), -1
        )
        return self._summed(linalg.cho_solve(linalg.cho_factor(total, overwrite_a=True), response))

    def _prior_root(
        self, std: ArrayLike | None, length: float | None, given: ArrayLike | None
    ) -> Floats:
        n = len(self._fault)
        if given is None:
            typical = np.sqrt(np.mean(self._result.source.slip**2))
            sizes = per_subfault("std", typical if std is None else std, n)
            positive("std", sizes.min(), or_zero=True)
            return sizes[:, None] * np.linalg.cholesky(correlation(self._fault, length))
        if std is not None or length is not None:
            raise InputError("give either a covariance, or std and correlation_length")
        matrix = per_subfault("covariance", given, n, n)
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
        """Cohee's eq. 4.8 and 4.9: a Gaussian prior takes the place of all regularisation.

        The errors of the data are as large as the inversion's residuals.

        Args:
            slip, std: the prior's mean and standard deviation in m, as one number or one a
                subfault. The default `std` is the result's rms slip.
            correlation_length: in m; by default a tenth of the root of the fault's area.
            covariance: the whole prior matrix, in place of `std` and `correlation_length`.
        """
        gram, target = map(np.add, self._equations, self._system.geodetic)
        along = self._unknowns.along
        mean = np.kron(along / (along @ along), per_subfault("slip", slip, len(self._fault)))
        # Each rake and window has an independent, equal part of the prior.
        root = self._prior_root(std, correlation_length, covariance) / np.linalg.norm(along)
        root = np.kron(np.eye(len(along)), root)
        observations = self._observations
        variance = max(self._misfit, 1e-10 * observations.power) / observations.independent_samples
        inner = root.T @ gram @ root / variance
        inner.flat[:: len(inner) + 1] += 1
        half = linalg.solve_triangular(np.linalg.cholesky(inner), root.T, lower=True)
        summed = self._summed(half.T)
        found = self._summed(mean) + summed @ (half @ (target - gram @ mean)) / variance
        moments = unit_moment(self._fault, self._unknowns.model)
        return Posterior(
            found,
            summed @ summed.T,
            float(found @ moments),
            float(np.linalg.norm(moments @ summed)),
        )

    def checkerboard(
        self, size: float | None = None, *, noise: float | None = None, seed: int = 0
    ) -> Recovery:
        """`recover` for squares of slip and of none, with the moment of the result.

        `size` is their side in m, rounded to whole subfaults; by default a fifth of the root of
        the fault's area.
        """
        fault, pattern = self._fault, checker_pattern(self._fault, size)
        slip = self._result.source.moment / (pattern @ unit_moment(fault, self._unknowns.model))
        return self.recover(slip * pattern, noise=noise, seed=seed)

    def recover(
        self, truth: SlipModel | ArrayLike, *, noise: float | None = None, seed: int = 0
    ) -> Recovery:
        """Invert synthetics of a known source, plus noise, as the records were inverted.

        Measured offsets and a target moment, if the inversion had any, are taken from that source.

        Args:
            truth: a source on the same fault, or its slip in m with the result's timing.
            noise: its rms in the band, as a share of each station's synthetics. By default it is
                the inversion's residual over its synthetics.
        """
        observations, delays, model = (
            self._observations,
            self._result.station_delays,
            self._unknowns.model,
        )
        if not isinstance(truth, SlipModel):
            slip = per_subfault("slip", truth, len(self._fault))
            truth = SlipModel(self._fault, model, self._rupture, np.outer(slip, self._shares))
        if (truth.fault.segments, truth.fault.hypocenter) != (
            self._fault.segments,
            self._fault.hypocenter,
        ):
            raise InputError("the source to recover is on another fault: use the inversion's")
        if not truth.slip.any():
            raise InputError("the slip to recover is zero everywhere: give some")
        if noise is None:
            noise = np.sqrt(
                self._misfit / max(observations.power - self._misfit, 1e-2 * observations.power)
            )
        positive("noise", noise, or_zero=True)
        random, target = np.random.default_rng(checked_seed(seed)), np.zeros(len(self._unknowns))

        def synthetics(how: Synthesis, site: Site, motion: Complexes) -> list[Floats]:
            return site.synthetics(how, motion)

        clean = observations.each_site(truth, delays, synthetics)
        for (site, kernel), traces in zip(
            self._system.rows(self._rupture, delays), clean, strict=True
        ):
            operator = observations.prepared[site.group].operator
            hiss = [_filtered_noise(operator, len(trace), random) for trace in traces]
            size = (
                noise
                * np.linalg.norm(np.concatenate(traces))
                / np.linalg.norm(np.concatenate(hiss))
            )
            target += kernel @ (site.weigh(traces) + size * site.weigh(hiss))
        if statics := self._system.statics:
            target += statics.targets(self._unknowns, truth, random, bool(noise))
        x = self._system.told(truth).solve(self._equations[0], target, self._result.smoothing)
        return Recovery(truth, self._unknowns.source(self._rupture, x), float(noise))


def appraise(
    result: Inversion,
    waveforms: Waveforms | Sequence[Waveforms],
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Appraisal:
    """Prepare for `resolution()`, `posterior()`, `checkerboard()` and `recover()`.

    `waveforms` are those that were inverted. The other arguments are as for `invert`.
    """
    if not isinstance(result, Inversion):
        raise InputError(
            "only the result of invert can be appraised: a refinement has its own resolution"
        )
    observations = planned_for(result, waveforms, tolerance, libraries)
    if sorted(t.record.name for t in observations.traces) != sorted(
        t.name for t in result.fit.traces
    ):
        raise InputError("these are not the traces that were inverted: give the same waveforms")
    observations.compute(thread_count(threads), progress)
    return Appraisal(observations, result)
