"""Slip, rupture time and rise time from spectra (Cotton and Campillo, 1995, section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import fft, linalg

from ruptcore import InputError, SlipRate
from ruptcore.internal.checks import Complexes, Floats, computable, count, positive, vector, within
from ruptcore.slip_rate import Pulse, rise_derivative, shortest_rise_time
from ruptinv.data.processing import Processing, total_gain
from ruptinv.data.site import Site
from ruptinv.methods.slip.priors.gaussian import correlation
from ruptinv.methods.slip.refine.linearised import Linearised
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Delays, Observations
from ruptinv.solvers.nnls import nnls
from ruptinv.source.slip_model import SlipModel, changed, with_rise_times

_GAIN = 0.05  # frequencies at which the filter passes less are not compared
_BRIEFEST = 0.02  # the least rise time, in shortest periods


@dataclass(frozen=True, kw_only=True)
class FrequencyDomain:
    """Settings of the inversion of spectra. The prior is Gaussian about the starting model.

    Args:
        slip_std: in m; by default the rms of the starting slip.
        rupture_time_std: in s; by default a quarter of the shortest period.
        rise_time_std: in s; by default half the starting rise time. Zero holds the rise time.
        correlation_length: in m, over which the prior's correlation falls by e; by default a tenth
            of the root of the fault's area. Zero makes the prior diagonal.
        data_std: the errors' rms as a share of the records'; by default the starting residual's.
        rise_times: in s. Slip and rupture time are found for each, and the best is the start.
        damping: the share of each step that is taken, b in eq. 4.2.
        stop: it ends when steps lower the objective (eq. 4.3) by less than this share.
        max_iterations: after so many steps it has not converged.
    """

    slip_std: float | None = None
    rupture_time_std: float | None = None
    rise_time_std: float | None = None
    correlation_length: float | None = None
    data_std: float | None = None
    rise_times: Sequence[float] = ()
    damping: float = 0.7
    stop: float = 1e-3
    max_iterations: int = 100

    def __post_init__(self) -> None:
        for name in (
            "slip_std",
            "rupture_time_std",
            "data_std",
            "rise_time_std",
            "correlation_length",
        ):
            if (value := getattr(self, name)) is not None:
                positive(name, value, or_zero=name in ("rise_time_std", "correlation_length"))
        for name in ("slip_std", "rupture_time_std", "rise_time_std"):
            computable(name, getattr(self, name) or 0, 1e-30, np.inf)
        computable("data_std", self.data_std or 0, 0, 1e30)
        times = np.unique(vector("rise_times", self.rise_times)) if np.size(self.rise_times) else ()
        object.__setattr__(self, "rise_times", tuple(positive("a rise time", t) for t in times))
        within("damping", self.damping, 0.01, 1, "(a share of each step)")
        within("stop", self.stop, 1e-12, 0.5, "(a share of the objective)")
        count("max_iterations", self.max_iterations)

    def _require_suitable(self, windows: int, rates: Sequence[SlipRate]) -> None:
        if windows > 1:
            raise InputError(
                f"the frequency-domain method lets each subfault slip once, but there are "
                f"{windows} time windows: use one"
            )
        for rate in set(rates) if self.rise_time_std != 0 or self.rise_times else ():
            if not isinstance(rate, Pulse):
                raise InputError(
                    "a sampled slip rate has no rise time to solve for: choose another slip "
                    "function, or hold the rise time with a standard deviation of 0"
                )
            for time in self.rise_times:
                replace(rate, rise_time=time)


@cache
def _in_band(processing: Processing, samples: int, dt: float) -> np.ndarray:
    gain = np.abs(total_gain(processing, fft.rfftfreq(samples, dt), None))
    return np.flatnonzero(gain >= min(_GAIN, gain.max()))


class SpectralProblem(Linearised):
    """The unknowns are slip, the delay behind the starting model and, unless held, rise time.

    Attributes:
        variance: of one real or imaginary part of the weighted spectra. The objective is twice
            eq. 4.3 times that.
    """

    def __init__(
        self,
        observations: Observations,
        source: SlipModel,
        delays: Delays,
        settings: FrequencyDomain,
    ) -> None:
        super().__init__(observations, source, delays)
        n, period, s = len(source.fault), observations.shortest_period, settings
        self.kinds = 2 if s.rise_time_std == 0 else 3
        briefest = [
            max(shortest_rise_time(r), _BRIEFEST * period) for r in source.history.slip_rates
        ]
        rise = source.rise_time
        self.start = np.concatenate([source.slip, np.zeros(n), rise][: self.kinds])
        self.floor = np.concatenate(
            [np.zeros(n), -self.earliest, np.minimum(briefest, rise)][: self.kinds]
        )
        power = sum(data @ data for data in self.data)
        share = s.data_std**2 if s.data_std else max(self.misfit(self.start) / power, 1e-6)
        self.variance = float(share * power / observations.independent_samples)
        stds = [
            s.slip_std or np.sqrt(np.mean(source.slip**2)),
            s.rupture_time_std or period / 4,
            s.rise_time_std or rise.mean() / 2,
        ]
        root = np.linalg.inv(np.linalg.cholesky(correlation(source.fault, s.correlation_length)))
        self.prior = np.kron(np.diag(np.sqrt(self.variance) / stds[: self.kinds]), root)

    def view(self, site: Site, samples: Floats) -> Floats:
        """Real and imaginary parts within the band, scaled so that Parseval's theorem holds."""
        processing, spectra = self.observations.groups[site.group].processing, []
        dt = self.observations.prepared[site.group].operator.dt
        for trace in site.split(samples):
            kept = _in_band(processing, n := trace.shape[-1], dt)
            twice = np.where((kept == 0) | (2 * kept == n), 1, np.sqrt(2))
            spectra.append(fft.rfft(trace, norm="ortho")[..., kept] * twice)
        return np.ascontiguousarray(np.concatenate(spectra, axis=-1)).view(float)

    def _parts(self, x: Floats) -> tuple[Floats, Floats, list[SlipRate]]:
        slip, delay, *rise = x.reshape(self.kinds, -1)
        rates = self.initial.history.slip_rates
        return slip, delay, with_rise_times(rates, rise[0]) if rise else rates

    def _fixed_history(self, synthesis: Synthesis) -> tuple[Floats, Complexes]:
        rakes = self.initial.rake[None]
        return rakes, np.ones((*rakes.shape, synthesis.sampling.frequencies), complex)

    def _history(self, x: Floats, synthesis: Synthesis) -> Complexes:
        """Eq. 4.1."""
        slip, delay, rates = self._parts(x)
        return (
            slip[:, None] * np.exp(-np.outer(delay, synthesis.sampling.s)) * synthesis.pulses(rates)
        )

    def _derivatives(self, x: Floats, synthesis: Synthesis) -> Complexes:
        (slip, delay, rates), s = self._parts(x), synthesis.sampling.s
        late = np.exp(-np.outer(delay, s))
        unit = late * synthesis.pulses(rates)
        kinds = [unit, -s * slip[:, None] * unit]
        if self.kinds == 3:
            slopes = [rise_derivative(rate, s) for rate in rates if isinstance(rate, Pulse)]
            kinds.append(slip[:, None] * late * slopes)
        return np.array(kinds)

    def step(self, x: Floats) -> Floats:
        """Eq. 4.2, with every unknown kept above its floor."""
        columns, right = self.stacked(x)
        gram, above = columns @ columns.T, x - self.floor
        return nnls(gram, columns @ right + gram @ above, above) - above

    def resolution(self, x: Floats) -> Floats:
        """Eq. 4.5."""
        columns = np.hstack(self.jacobian(x))
        gram = columns @ columns.T
        return linalg.cho_solve(linalg.cho_factor(gram + self.prior.T @ self.prior), gram)

    def source(self, x: Floats) -> SlipModel:
        slip, delay, rates = self._parts(x)
        time = np.maximum(self.initial.rupture_time + delay, 0)
        return changed(self.initial, slip=slip, rupture_time=time, slip_rates=rates)
