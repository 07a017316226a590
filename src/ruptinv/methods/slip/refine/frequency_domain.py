"""Slip, rupture time and rise time from spectra (Cotton and Campillo, 1995, section 4)."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ruptcore import InputError, SlipRate
from ruptcore.internal.checks import Complexes, Floats, computable, count, positive, vector, within
from ruptcore.slip_rate import Pulse, rise_derivative, shortest_rise_time
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.priors.gaussian import correlation
from ruptinv.methods.slip.refine.linearised import LEAST_MISFIT, Linearised
from ruptinv.predict.blocks import Block
from ruptinv.predict.data_set import Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.frequencies import Frequencies
from ruptinv.predict.synthesis import UnitSlip
from ruptinv.solvers.nnls import nnls
from ruptinv.source.slip_model import SlipModel, changed, with_rise_times

_BRIEFEST = 0.02  # the least rise time, in shortest periods
_SETTLED_MOMENT = 2e-3  # the relative miss of a target at which the rakes are not taken again


@dataclass(frozen=True, kw_only=True)
class FrequencyDomain:
    """The settings of the inversion of spectra, whose prior is Gaussian about the starting model.

    Each subfault adds slip x pulse(rise time) x exp(-i omega time) times its Green's function to
    the spectra, and all three are solved for together (Cotton and Campillo, 1995, eq. 4.1 to 4.5).

    Parameters
    ----------
    slip_std : float, optional
        The prior's standard deviation in m; by default the rms of the starting slip.
    rupture_time_std : float, optional
        The same in s; by default a quarter of the shortest period.
    rise_time_std : float, optional
        The same in s; by default half the starting rise time. Zero holds the rise time.
    correlation_length : float, optional
        In m, over which the prior's correlation falls by e; by default a tenth of the root of the
        fault's area. Zero makes the prior diagonal.
    data_std : float, optional
        The errors' rms as a share of the records'; by default that of the starting residual.
    rise_times : sequence of float, optional
        In s. Slip and rupture time are found for each, and the best is the start.
    damping : float, optional
        The share of each step that is taken, which is b in eq. 4.2.
    stop : float, optional
        It ends when steps lower the objective (eq. 4.3) by less than this share.
    max_iterations : int, optional
        After so many steps it has not converged.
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
        for name in ("slip_std", "rupture_time_std", "data_std"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name))
        for name in ("rise_time_std", "correlation_length"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name), or_zero=True)
        for name in ("slip_std", "rupture_time_std", "rise_time_std"):
            computable(name, getattr(self, name) or 0, 1e-30, np.inf)
        computable("data_std", self.data_std or 0, 0, 1e30)
        times = np.unique(vector("rise_times", self.rise_times)) if np.size(self.rise_times) else ()
        object.__setattr__(self, "rise_times", tuple(positive("a rise time", t) for t in times))
        within("damping", self.damping, 0.01, 1, "(a share of each step)")
        within("stop", self.stop, 1e-12, 0.5, "(a share of the objective)")
        count("max_iterations", self.max_iterations)


def require_single_pulses(settings: FrequencyDomain, source: SlipModel) -> None:
    """Refuse a start whose history the method cannot describe."""
    if source.rupture.windows > 1:
        raise InputError(
            f"the frequency-domain method lets each subfault slip once, but there are "
            f"{source.rupture.windows} time windows: use one"
        )
    if settings.rise_time_std == 0 and not settings.rise_times:
        return
    for rate in set(source.history.slip_rates):
        if not isinstance(rate, Pulse):
            raise InputError(
                "a sampled slip rate has no rise time to solve for: choose another slip "
                "function, or hold the rise time with a standard deviation of 0"
            )
        for time in settings.rise_times:
            replace(rate, rise_time=time)  # It refuses a time that its other parameters forbid.


class SpectralProblem(Linearised):
    """The unknowns are slip, the delay behind the starting model and, unless held, rise time.

    The slip is along the start's rakes; or, if the constraints free the rake, along each of their
    two. Data that sense only the final slip are the spectra's value at zero frequency.

    Attributes
    ----------
    slips : int
        How many of the unknowns, which come first, are slips.
    frees_rise_time : bool
        Whether the last ones are rise times.
    """

    def __init__(
        self,
        data: DataSets,
        source: SlipModel,
        delays: Delays,
        settings: FrequencyDomain,
        constraints: Constraints,
        threads: int,
    ) -> None:
        self.unknowns = constraints.unknowns
        rakes = self.unknowns.rakes if self.unknowns.rake_range else source.rake[None]
        super().__init__(data, source, delays, UnitSlip.of(source, rakes), threads)
        self._settings = settings
        self._asked = constraints
        self.slips = len(self.unknowns)
        self.frees_rise_time = settings.rise_time_std != 0
        start = [*self.unknowns.for_one_metre(source.rake) * source.slip, np.zeros(len(rakes[0]))]
        floor = [*np.zeros(rakes.shape), -self.earliest]
        if self.frees_rise_time:
            least = [shortest_rise_time(rate) for rate in source.history.slip_rates]
            briefest = np.maximum(least, _BRIEFEST * data.shortest_period)
            start.append(source.rise_time)
            floor.append(np.minimum(briefest, source.rise_time))
        self.start = np.concatenate(start)
        self.floor = np.concatenate(floor)
        # Stated errors that no earlier stage has checked against residuals are checked here.
        self._unchecked = [
            each for each in data if each.states_errors and each.name not in data.variances
        ]
        self.data = data.with_variances(self._starting_variances())
        self._unit_prior = self._prior_rows()
        self._weigh(self.start)

    def _starting_variances(self) -> dict[str, float]:
        """Of the data that state no errors: as the settings say, or as the start's residuals do."""
        observed = self.observed()
        residuals = self.residuals(self.start)
        variances = {}
        for each in self.data:
            if each.states_errors:
                continue
            power = float(np.sum(self.of_set(each, observed) ** 2))
            if self._settings.data_std:
                misfit = self._settings.data_std**2 * power
            else:
                misfit = float(np.sum(self.of_set(each, residuals) ** 2))
                misfit = max(misfit, LEAST_MISFIT * power)
            variances[each.name] = misfit / each.independent_samples
        return variances

    def _prior_rows(self) -> Floats:
        """The inverse root of the prior's covariance."""
        settings = self._settings
        source = self.initial
        slip_std = settings.slip_std or np.sqrt(np.mean(source.slip**2))
        time_std = settings.rupture_time_std or self.data.shortest_period / 4
        # With a free rake, the slip across the segment's rake has the same prior as that along it.
        of_kinds = [self.unknowns.axes / slip_std, 1 / time_std]
        if self.frees_rise_time:
            of_kinds.append(1 / (settings.rise_time_std or source.rise_time.mean() / 2))
        root = np.linalg.cholesky(correlation(source.fault, settings.correlation_length))
        return np.kron(linalg.block_diag(*of_kinds), np.linalg.inv(root))

    def _weigh(self, x: Floats) -> None:
        """Set the prior and the constraints beside the data's present weights, about that x."""
        self.prior = np.sqrt(self.data.sample_variance) * self._unit_prior
        rows, values = self._asked.final_slip_rows(x[: self.slips])
        root_scale = 0.0
        if len(rows):
            diagonal = np.sum(np.hstack(self.jacobian(x))[: self.slips] ** 2, axis=1)
            root_scale = np.sqrt(self._asked.scale(diagonal))
        self.constraints = root_scale * np.pad(rows, [(0, 0), (0, len(x) - self.slips)])
        self.constraint_values = root_scale * values

    def reconsidered(self, x: Floats) -> "SpectralProblem | None":
        data, settled = self.reweighted(x, self._unchecked)
        target = self._asked.settings.moment
        if target and self.unknowns.rake_range:
            settled &= abs(self.source(x).moment / target - 1) < _SETTLED_MOMENT
        if settled:
            return None
        other = copy.copy(self)
        other.data = data
        other._weigh(x)
        return other

    def view(self, block: Block, samples: Floats) -> Floats:
        return block.as_spectra(samples)

    def split(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The slips, the delays and the rise times, which may be none, of one solution or many."""
        slips, delays, rise_times = np.split(x, [self.slips, self.slips + len(self.earliest)], -1)
        return slips, delays, rise_times

    def _slip_rates(self, rise_times: Floats) -> list[SlipRate]:
        rates = self.initial.history.slip_rates
        return with_rise_times(rates, rise_times) if self.frees_rise_time else rates

    def _history(self, x: Floats, frequencies: Frequencies) -> Complexes:
        """Eq. 4.1."""
        slips, delays, rise_times = self.split(x)
        pulses = frequencies.pulses(self._slip_rates(rise_times))
        return slips.reshape(-1, len(delays), 1) * frequencies.lateness(delays) * pulses

    def _derivatives(self, x: Floats, frequencies: Frequencies) -> Complexes:
        slips, delays, rise_times = self.split(x)
        slips = slips.reshape(-1, len(delays), 1)
        rates = self._slip_rates(rise_times)
        lateness = frequencies.lateness(delays)
        one_metre = lateness * frequencies.pulses(rates)
        by_slip = np.eye(len(slips))[:, :, None, None] * one_metre  # Each moves its own rake alone.
        kinds = [*by_slip, -frequencies.s * slips * one_metre]
        if self.frees_rise_time:
            s = frequencies.s.astype(complex)
            slopes = [rise_derivative(rate, s) for rate in rates if isinstance(rate, Pulse)]
            kinds.append(slips * lateness * slopes)
        return np.array(kinds)

    def step(self, x: Floats) -> Floats:
        """Eq. 4.2, with every unknown kept above its floor."""
        columns, right = self.stacked(x)
        gram = columns @ columns.T
        above_floor = x - self.floor
        return nnls(gram, columns @ right + gram @ above_floor, above_floor) - above_floor

    def resolution(self, x: Floats) -> dict[str, Floats]:
        """The diagonal of the resolution matrix (eq. 4.5), for each kind of unknown."""
        columns = np.hstack(self.jacobian(x))
        gram = columns @ columns.T
        total = gram + self.prior.T @ self.prior + self.constraints.T @ self.constraints
        matrix = linalg.cho_solve(linalg.cho_factor(total), gram)
        _, delays, rise_times = self.split(np.diag(matrix))
        # Of the slip it is the part along the segment's rake, to which two rakes add equally.
        rakes = len(self.unknowns.axes)
        of_slips = matrix[: self.slips, : self.slips].reshape(rakes, len(delays), rakes, -1)
        diagonals = {"slip": np.einsum("apbp->p", of_slips) / rakes, "rupture_time": delays}
        if self.frees_rise_time:
            diagonals["rise_time"] = rise_times
        return diagonals

    def source(self, x: Floats) -> SlipModel:
        slips, delays, rise_times = self.split(x)
        return changed(
            self.initial,
            slip=self.unknowns.slip(slips),
            rake=self.unknowns.final_rake(slips) if self.unknowns.rake_range else self.initial.rake,
            rupture_time=np.maximum(self.initial.rupture_time + delays, 0),
            slip_rates=self._slip_rates(rise_times),
        )
