"""The likelihood of data, for slip on each subfault and a speed on each section."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.sampling.prior import Gaussian
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.sampling.variables import Variables
from ruptinv.predict.blocks import Block, Response
from ruptinv.predict.data_set import TRUST, DataSet
from ruptinv.predict.frequencies import Frequencies, slip_history
from ruptinv.predict.synthesis import UnitSlip
from ruptinv.solvers.metropolis import Posterior
from ruptinv.source.rupture import Front
from ruptinv.source.slip_model import SlipModel

_STRETCH = 0.01  # of a section's slowness, by which the length of the front's path in it is found


def _analytic(block: Block, samples: Floats) -> Complexes:
    """The analytic signal of each of a block's time series, on the last axis."""
    parts = []
    for series in block.split(samples):
        length = series.shape[-1]
        padded = 2 * fft.next_fast_len(length)
        spectrum = fft.rfft(series, padded)
        spectrum[..., 1:-1] *= 2
        parts.append(fft.ifft(spectrum, padded)[..., :length])
    return np.concatenate(parts, axis=-1)


def _lateness(frequencies: Frequencies, seconds: Floats) -> Complexes:
    """As (frequency, slip). The frequencies are evenly spaced, so two exponentials give all."""
    s = frequencies.s
    factors = np.empty((len(s), len(seconds)), complex)
    factors[0] = np.exp(-s[0] * seconds)
    if len(s) > 1:
        factors[1:] = np.exp((s[0] - s[1]) * seconds)
    return np.cumprod(factors, axis=0, out=factors)


@dataclass(frozen=True, eq=False)
class _Stack:
    """Neighbouring blocks with the same frequencies, whose synthetics are one matrix product.

    `spectra` are (frequency, slip, channel), in single precision. `ends` cut the channels into
    those of each block.
    """

    blocks: list[Block]
    spectra: Complexes
    ends: np.ndarray


def _stacks(data: DataSet, one_metre: SlipModel, rakes: Floats) -> list[_Stack]:
    distinct = {block.frequencies for block in data.blocks}
    pulses = {frequencies: slip_history(one_metre, frequencies)[0] for frequencies in distinct}

    def by_slip(response: Response) -> Complexes:
        sensed = response.sensed() * pulses[response.block.frequencies]
        return sensed.reshape(len(sensed), rakes.size, -1).astype(np.complex64)

    responses = data.responses(UnitSlip(rakes, one_metre.history.front), by_slip)
    pairs = zip(data.blocks, responses, strict=True)
    stacks = []
    for _, neighbours in groupby(pairs, key=lambda pair: pair[0].frequencies):
        blocks, spectra = zip(*neighbours, strict=True)
        ends = np.cumsum([len(each) for each in spectra])[:-1]
        stacks.append(_Stack(list(blocks), np.concatenate(spectra).T.copy(), ends))
    return stacks


class _Term:
    """One data set's part in minus the log of the likelihood.

    With errors of known variance v it is S / 2 v, for a sum of squared residuals S. Otherwise their
    size is integrated out, which leaves N log(S) / 2 for N independent samples. Stated errors then
    count as a few more residuals.

    `share` is a factor on the whole, by which the user's weights take effect.
    """

    def __init__(
        self, data: DataSet, stacks: list[_Stack], method: Metropolis, share: float
    ) -> None:
        self.stacks = stacks
        self._data = data
        self._share = share
        self._envelope = method.misfit == "envelope" and not data.states_errors
        self.observed = self._compared([block.data for block in data.blocks])
        # An envelope has lost the phase, which is half of the information.
        self.independent = data.independent_samples / (2 if self._envelope else 1)
        power = float(self.observed @ self.observed)
        self._variance: float | None = None
        if data.states_errors:
            self._count = self.independent + TRUST
            self._least_sum = TRUST
            if data.weight:
                self._variance = data.weight**-2
        else:
            self._count = self.independent
            self._least_sum = 1e-10 * power
            if method.noise:
                self._variance = method.noise**2 * power / self.independent

    def _compared(self, by_block: Sequence[Floats]) -> Floats:
        if not self._envelope:
            return np.concatenate(by_block)
        pairs = zip(self._data.blocks, by_block, strict=True)
        return np.concatenate([np.abs(_analytic(block, samples)) for block, samples in pairs])

    def _residual(self, rows: Sequence[Floats]) -> Floats:
        return self._compared([each[0] for each in rows]) - self.observed

    def _variance_at(self, residual: Floats) -> float:
        return self._variance or float(residual @ residual + self._least_sum) / self._count

    def with_errors_of(self, rows: Sequence[Floats]) -> "_Term":
        """Unless its data state their errors, with those held at the size of these residuals."""
        other = copy.copy(self)
        if not self._data.states_errors:
            other._variance = self._variance_at(self._residual(rows))
        return other

    def overstatement(self, rows: Sequence[Floats], covariance: Floats) -> float:
        """By what factor a user's weight claims more information than these residuals bear out.

        `covariance` is that of the variables, from which follows how many of them it has fitted.
        """
        if not (self._data.states_errors and self._variance):
            return 0.0
        _, jacobian = self.whitened(rows)
        resolved = float(np.sum(jacobian * (covariance @ jacobian)))
        misfit = float(np.sum(self._residual(rows) ** 2))
        return self._share * self._data.variance_from(misfit, resolved) / self._variance

    def weakened(self, factor: float) -> "_Term":
        """With its information divided by that factor."""
        other = copy.copy(self)
        other._share = self._share / factor
        return other

    def energy(self, rows: Sequence[Floats]) -> float:
        """For each block's synthetics, which are the first of its `rows`."""
        total = float(np.sum(self._residual(rows) ** 2)) + self._least_sum
        if self._variance:
            return self._share * total / self._variance / 2
        return self._share * self._count / 2 * float(np.log(total))

    def whitened(self, rows: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The residual and the changes of the synthetics, in standard deviations.

        Each block's first row is its synthetic, and the others are small changes of that.
        """
        residual = self._residual(rows)
        if self._envelope:
            # An envelope changes by the part of the change that is in phase with the signal.
            signals = (_analytic(*each) for each in zip(self._data.blocks, rows, strict=True))
            rows = [(signal * np.exp(-1j * np.angle(signal[0]))).real for signal in signals]
        std = np.sqrt(self._variance_at(residual) / self._share)
        return residual / std, np.hstack(rows)[1:] / std


class WaveformPosterior(Posterior):
    """Each subfault's waves are those at given speeds, shifted by its time along the same path.

    Parameters
    ----------
    shares : mapping of DataSet to float
        What is fitted, each with the factor on its information.
    variables : Variables
        What is drawn.
    rake : ndarray, shape (subfault,)
        In degrees, if it is held.
    speeds : ndarray, shape (section,)
        In m/s, about which the waves are shifted.
    prior : Gaussian
        Of all variables.
    method : Metropolis
        It gives the kind of misfit and the size of the errors.

    Attributes
    ----------
    data : ndarray
        The samples that are fitted, or their envelopes.
    independent : float
        How many of them count as independent.
    """

    def __init__(
        self,
        shares: Mapping[DataSet, float],
        variables: Variables,
        rake: Floats,
        speeds: Floats,
        prior: Gaussian,
        method: Metropolis,
    ) -> None:
        self.precision = prior.precision
        self.pull = prior.pull
        self.rough = variables.speeds  # The misfit has many minima in each free speed.
        self._variables = variables
        self._speeds = speeds[: variables.speeds]
        unknowns = variables.unknowns
        fault = unknowns.fault
        rakes = unknowns.rakes if unknowns.rake_range else rake[None]
        one_metre = variables.source(np.ones(len(fault)), rake, variables.rupture_at(speeds))
        # The length in m of the front's path through each section, on its way to each subfault.
        paths = np.zeros((variables.speeds, len(fault)))
        for section in range(variables.speeds):
            slower = speeds / np.where(np.arange(len(speeds)) == section, 1 + _STRETCH, 1)
            front = Front(fault, variables.rupture_at(slower))
            later = front(fault.segment_index, fault.cells.centre) - one_metre.rupture_time
            paths[section] = speeds[section] * later / _STRETCH
        self._paths = np.tile(paths, len(rakes))
        self._terms = [
            _Term(data, _stacks(data, one_metre, rakes), method, share)
            for data, share in shares.items()
        ]
        self._has_weighted_errors = any(data.states_errors and data.weight for data in shares)
        self.data = np.concatenate([term.observed for term in self._terms])
        self.independent = sum(term.independent for term in self._terms)

    def within_residuals(self, x: Floats) -> "WaveformPosterior":
        """With no weight making its data look better than they fit at x, which is near the best.

        All sets are weakened alike, so the ratios of their weights hold.
        """
        if not self._has_weighted_errors:
            return self
        hessian, _ = self.slopes(x)
        covariance = np.linalg.inv(hessian + self.precision)
        factor = max(
            term.overstatement(self._rows(term, x, True), covariance) for term in self._terms
        )
        if factor <= 1:
            return self
        other = copy.copy(self)
        other._terms = [term.weakened(factor) for term in self._terms]
        return other

    def constrained(self, constraints: Constraints, x: Floats) -> "WaveformPosterior":
        """With the constraints on the final slip in the prior, as they stand at those variables.

        Their weights are relative to the data's, as in the linear inversion. So the errors of data
        that state none are not integrated out, but held at the size of the residuals at x.
        """
        slips = self._variables.slips
        rows, values = constraints.final_slip_rows(x[:slips])
        if not len(rows):
            return self
        other = copy.copy(self)
        other._terms = [term.with_errors_of(self._rows(term, x, False)) for term in self._terms]
        hessian, _ = other.slopes(x)
        root_scale = np.sqrt(constraints.scale(np.diag(hessian)[:slips]))
        rows = root_scale * np.pad(rows, [(0, 0), (0, self._variables.speeds)])
        other.precision = self.precision + rows.T @ rows
        other.pull = self.pull + root_scale * values @ rows
        return other

    def _rows(self, term: _Term, x: Floats, derivatives: bool) -> list[Floats]:
        """For each block, its synthetics; and under them, if wanted, their derivatives."""
        slips = x[: self._variables.slips]
        speeds = self._variables.speeds_of(x)[: self._variables.speeds]
        delays = (1 / speeds - 1 / self._speeds) @ self._paths
        rows = []
        for stack in term.stacks:
            frequencies = stack.blocks[0].frequencies
            lateness = _lateness(frequencies, delays)
            factors = (lateness * slips)[:, None]
            if derivatives:
                s = frequencies.s[:, None, None]
                by_speed = factors * s * self._paths / speeds[:, None] ** 2
                factors = np.concatenate([factors, by_speed], axis=1)
            spectra = factors.astype(np.complex64) @ stack.spectra
            if derivatives:
                by_slip = stack.spectra * lateness[..., None]
                spectra = np.concatenate([spectra[:, :1], by_slip, spectra[:, 1:]], axis=1)
            by_block = np.split(spectra.T.astype(complex, order="C"), stack.ends)
            rows += [block.samples(own) for block, own in zip(stack.blocks, by_block, strict=True)]
        return rows

    def synthetics(self, x: Floats) -> Floats:
        """Those of all blocks, in the single precision to which they hold."""
        rows = [each[0] for term in self._terms for each in self._rows(term, x, False)]
        return np.concatenate(rows).astype(np.float32)

    def misfit(self, x: Floats) -> float:
        return sum(term.energy(self._rows(term, x, False)) for term in self._terms)

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        hessian = np.zeros((len(x), len(x)))
        gradient = np.zeros(len(x))
        for term in self._terms:
            residual, jacobian = term.whitened(self._rows(term, x, True))
            hessian += jacobian @ jacobian.T
            gradient += jacobian @ residual
        return hessian, gradient

    def pulls(self, x: Floats, changes: Sequence[Floats]) -> Floats:
        """How small changes of the data would pull on the variables, as (change, variable).

        `changes` has an array (change, sample) for each block.
        """
        remaining = iter(changes)
        pulls = np.zeros((len(changes[0]), len(x)))
        for term in self._terms:
            rows = [np.vstack([own, next(remaining)]) for own in self._rows(term, x, True)]
            _, whitened = term.whitened(rows)
            pulls += whitened[len(x) :] @ whitened[: len(x)].T
        return pulls
