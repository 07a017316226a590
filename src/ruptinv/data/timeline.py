"""From the engine's spectra to processed traces."""

import math
from collections.abc import Sequence

import numpy as np

from ruptcore import SlipRate
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.sampling import Sampling
from ruptcore.slip_rate import spectrum_within
from ruptinv.data.operator import Operator, Span
from ruptinv.data.records import Station


class Timeline:
    """Synthetics are needed up to `end`, so that they can be brought forward."""

    sampling: Sampling

    def frame_window(self, operator: Operator, advance: float) -> int:
        """Move sample 0 to the last working sample before the origin; count those needed."""
        self.operator, start = operator, operator.processing.window[0]
        self._first = math.floor(-start / operator.step + 1e-9)
        self._offset = start + self._first * operator.step
        self.end = operator.end + advance
        self._matrices: dict[Span, Floats] = {}
        return math.ceil(self.end / operator.step) + 2

    def pulses(self, rates: Sequence[SlipRate]) -> Complexes:
        """Their spectra, as (rate, frequency)."""
        s, band = self.sampling.s, self.sampling.max_frequency
        spectra = {rate: spectrum_within(rate, s, band) for rate in set(rates)}
        return np.array([spectra[rate] for rate in rates])

    def traces(self, spectra: Complexes, span: Span) -> Floats:
        """Process spectra (..., frequency) that already hold the slip rate."""
        sampling, operator = self.sampling, self.operator
        response = sampling.response(np.exp(sampling.s * self._offset), span.derivative)
        lead = sampling.ringing
        motion = sampling.to_time(spectra * response, lead=lead)
        return operator.synthetic(motion, self._first - lead, span)

    def matrix(self, span: Span) -> Floats:
        """`traces` as a matrix that acts on real and imaginary parts side by side."""
        if span not in self._matrices:
            basis = np.eye(2 * self.sampling.frequencies).view(complex)
            parts = np.array_split(basis, 1 + len(basis) * self.sampling.nfft // 2**20)
            matrix = np.concatenate([self.traces(part, span) for part in parts])
            if matrix.nbytes * len(self._matrices) > 2e8:
                return matrix
            self._matrices[span] = matrix
        return self._matrices[span]


def by_depth(stations: Sequence[Station]) -> list[list[Station]]:
    """Distinct stations, in sets that can share Green's functions."""
    sets: dict[float, list[Station]] = {}
    for station in dict.fromkeys(stations):
        sets.setdefault(station.depth, []).append(station)
    return list(sets.values())
