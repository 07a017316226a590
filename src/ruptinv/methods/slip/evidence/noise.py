"""The variance of every sample's error, from the residuals.

Most of a record's error is that of the theory, so it is some share of the record's own power at
each frequency. That share is the network's median. Each station's variance is then taken halfway,
in its logarithm, between that and its own residual's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.predict.blocks import Block, Spectrum
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.data_sets import DataSets

_SMOOTHED_OVER = 0.35  # the standard deviation in the logarithm of frequency: half an octave
_FEWEST_SMOOTHED = 4  # coefficients, near zero frequency
_INDEPENDENT = 0.8  # of the coefficients: the errors of components and neighbours are alike
_LEAST_SHARE = 0.01  # of a record's power: no theory is taken to be better than this
_FIRST_SHARE = 0.2  # of the power, before there are residuals
_OBSERVED = 0.1  # the record's part in the power of which errors are a share
_DISCOUNT = 2.0  # on the square of the incoherence
_WEAKEST = 0.12  # of the median station's power: no errors are smaller than such a one's
_LEAST_OF_PEAK = 0.3  # in the power of velocity
_FIRST_BAND = 0.35  # of the highest frequency, above which the first weights fall steeply
_NODES = 12  # frequencies at which the network's share is found


def _smoothing(spectrum: Spectrum) -> Floats:
    """The matrix that averages over nearby frequencies of all a station's traces."""
    place = np.log(spectrum.frequency + _FEWEST_SMOOTHED * spectrum.step) / _SMOOTHED_OVER
    matrix = np.exp(-0.5 * (place[:, None] - place) ** 2)
    return matrix / matrix.sum(axis=1, keepdims=True)


def _counted(block: Block, variance: Floats) -> Floats:
    """The variance with which a coefficient counts, since errors come only with the shaking."""
    assert block.spectrum
    return variance / (_INDEPENDENT * block.spectrum.active)


def _lift(block: Block, power: Floats) -> Floats:
    """The factor that keeps a smoothed power, as velocity, from falling far after its peak.

    The shortest periods may be very weak in a record, but the theory is no better at those.
    """
    spectrum = block.spectrum
    assert spectrum
    order = np.argsort(spectrum.frequency, kind="stable")
    as_velocity = power * (spectrum.frequency + spectrum.step) ** (2 * (1 - spectrum.derivative))
    peak_so_far = np.empty(len(power))
    peak_so_far[order] = np.maximum.accumulate(as_velocity[order])
    return np.maximum(_LEAST_OF_PEAK * peak_so_far / (as_velocity + 1e-300), 1)


def _network_shares(spectra: Sequence[Spectrum], shares: Sequence[Floats]) -> list[Floats]:
    """At each sample of each block, the median share of the blocks of its group."""
    medians = {}
    for group in {spectrum.group for spectrum in spectra}:
        own = [pair for pair in zip(spectra, shares, strict=True) if pair[0].group == group]
        frequencies = np.concatenate([spectrum.frequency for spectrum, _ in own])
        nodes = np.quantile(frequencies, np.linspace(0, 1, _NODES) ** 2)
        at_nodes = []
        for spectrum, share in own:
            order = np.argsort(spectrum.frequency)
            at_nodes.append(np.interp(nodes, spectrum.frequency[order], share[order]))
        medians[group] = nodes, np.median(at_nodes, axis=0)
    return [np.interp(spectrum.frequency, *medians[spectrum.group]) for spectrum in spectra]


@dataclass(frozen=True, eq=False)
class _Levels:
    """A station's smoothed powers at each of its samples, without the user's weights."""

    observed: Floats
    predicted: Floats
    residual: Floats
    of_trace: Floats  # the residual's power on the sample's own trace, over that on all

    @classmethod
    def of(cls, block: Block, synthetic: Floats, hidden: float) -> "_Levels":
        spectrum = block.spectrum
        assert spectrum
        # The user's weights are taken off, so that they still count when the rest is estimated.
        data = block.data / spectrum.given_weight
        predicted = synthetic / spectrum.given_weight
        smoothing = _smoothing(spectrum)
        squares = hidden * (data - predicted) ** 2
        observed = smoothing @ data**2
        residual = np.maximum(smoothing @ squares, _LEAST_SHARE * observed + 1e-300)
        of_series = np.bincount(spectrum.series, squares / residual) / np.bincount(spectrum.series)
        return cls(
            observed,
            smoothing @ predicted**2,
            residual,
            np.maximum(of_series[spectrum.series], 0.1),
        )

    @property
    def expected(self) -> Floats:
        """The power of which errors are a share. It is mostly the synthetic's: weights from the
        records' own would favour those that happen to be weak, and so lower the moment."""
        return _OBSERVED * self.observed + (1 - _OBSERVED) * self.predicted + 1e-300

    @property
    def incoherence(self) -> Floats:
        """Zero if the synthetic is the record, and two if they have nothing in common."""
        return np.minimum(2 * self.residual / (self.observed + self.predicted + 1e-300), 2)


def _weakness(spectra: Sequence[Spectrum]) -> Floats:
    """For each station, how many times weaker it is than its group's median, in power.

    A station near a node is weak, but any error of the mechanism makes its synthetics strong. If
    its errors were taken to be as small as its record, it would hold all the slip down.
    """
    medians = {
        group: np.median([each.power for each in spectra if each.group == group])
        for group in {each.group for each in spectra}
    }
    return np.array([medians[each.group] / each.power for each in spectra])


def _first_by_station(blocks: Sequence[Block]) -> list[Floats]:
    """From the records alone. Weak stations and short periods have little say at first."""
    spectra = [block.spectrum for block in blocks if block.spectrum]
    variances = []
    for block, spectrum, weakness in zip(blocks, spectra, _weakness(spectra), strict=True):
        power = _smoothing(spectrum) @ (block.data / spectrum.given_weight) ** 2
        power *= _lift(block, power) * max(weakness, 1)
        frequency = spectrum.frequency / spectrum.frequency.max()
        variances.append(
            _counted(block, _FIRST_SHARE * (1 + (frequency / _FIRST_BAND) ** 4) * power)
        )
    return variances


def _by_station(
    blocks: Sequence[Block], synthetics: Sequence[Floats], hidden: float
) -> list[Floats]:
    levels = [_Levels.of(*pair, hidden) for pair in zip(blocks, synthetics, strict=True)]
    spectra = [block.spectrum for block in blocks if block.spectrum]
    shares = _network_shares(spectra, [each.residual / each.expected for each in levels])
    # Synthetics that are out of phase fit best if they are small, which would lower the moment. So
    # weight is moved from such samples to the better ones.
    discounts = [1 + _DISCOUNT * each.incoherence**2 for each in levels]
    least = np.quantile(np.concatenate(discounts), 0.25)
    variances = []
    for block, own, share, discount, weakness in zip(
        blocks, levels, shares, discounts, _weakness(spectra), strict=True
    ):
        halfway = np.sqrt(own.residual * own.of_trace * share * own.expected)
        floors = _lift(block, own.expected) * max(_WEAKEST * weakness, 1)
        variances.append(_counted(block, halfway * floors * discount / least))
    return variances


def _alike(data: DataSet, misfit: float, resolved: float, hidden: float) -> list[Floats]:
    """One variance for a whole data set."""
    if data.states_errors:
        variance = data.weight**-2 if data.weight else data.variance_from(misfit, resolved)
        return [np.full(len(block.data), variance) for block in data.blocks]
    misfit = max(hidden * misfit, _LEAST_SHARE * data.power) / (data.weight or 1.0) ** 2
    if not all(block.spectrum for block in data.blocks):
        return [
            np.full(len(block.data), misfit / data.independent_samples) for block in data.blocks
        ]
    variance = misfit / sum(len(block.data) for block in data.blocks)
    return [_counted(block, np.full(len(block.data), variance)) for block in data.blocks]


def _weighs_stations(data: DataSet, by_station: bool) -> bool:
    return by_station and all(block.spectrum for block in data.blocks)


def first_variances(data: DataSets, by_station: bool) -> Floats:
    """Of all samples in a row, before there is a solution."""
    variances = []
    for each in data:
        if not _weighs_stations(each, by_station):
            share = 0.01 if each.states_errors else _FIRST_SHARE
            misfit = max(share * each.power, each.independent_samples if each.states_errors else 0)
            variances += _alike(each, misfit, resolved=0.0, hidden=1.0)
            continue
        variances += _first_by_station(each.blocks)
    return np.concatenate(variances)


def variances_from(data: DataSets, predicted: Floats, leverage: Floats, by_station: bool) -> Floats:
    """Of all samples in a row, from a solution's synthetics.

    `leverage` is each sample's share in the resolved unknowns. A fit hides that much of its error.
    Unless `by_station`, each data set keeps the weights that it has within it.
    """
    variances = []
    first = 0
    for each in data:
        ends = np.cumsum([len(block.data) for block in each.blocks])
        own = slice(first, first + int(ends[-1]))
        first = own.stop
        synthetics = np.split(predicted[own], ends[:-1])
        resolved = float(leverage[own].sum())
        count = sum(
            len(block.data) * block.spectrum.active for block in each.blocks if block.spectrum
        )
        hidden = 1 / max(1 - resolved / (count or each.independent_samples), 0.3)
        if _weighs_stations(each, by_station):
            variances += _by_station(each.blocks, synthetics, hidden)
        else:
            observed = np.concatenate([block.data for block in each.blocks])
            variances += _alike(
                each, float(np.sum((observed - predicted[own]) ** 2)), resolved, hidden
            )
    return np.concatenate(variances)
