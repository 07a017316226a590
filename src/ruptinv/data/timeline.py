"""From the engine's spectra to processed traces."""

import math
from collections.abc import Sequence

import numpy as np

from ruptcore import SlipRate
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.sampling import Sampling
from ruptcore.slip_rate import spectra_within
from ruptinv.data.operator import Operator
from ruptinv.data.processing import prefilter_gain
from ruptinv.data.records import Station
from ruptinv.data.span import Span

_AT_A_TIME = 2**20  # samples, from which a matrix is made
_KEPT_BYTES = 2e8  # of matrices


class Timeline:
    """The base of whatever gives spectra at stations: it turns those into processed traces.

    A subclass calls `frame_window`, and plans its `sampling` for the number of samples returned.

    Attributes
    ----------
    operator : Operator
        The processing.
    sampling : Sampling
        The frequencies of the spectra.
    end : float
        The time in s up to which synthetics are needed, so that they can be brought forward.
    """

    sampling: Sampling

    def frame_window(self, operator: Operator, advance: float) -> int:
        """Move sample 0 to the last working sample before the origin, and count those needed.

        `advance` is the time in s by which synthetics may be brought forward.
        """
        self.operator = operator
        start = operator.processing.window[0]
        self._first = math.floor(-start / operator.step + 1e-9)
        self._offset = start + self._first * operator.step
        self.end = operator.end + advance
        self._matrices: dict[Span, Floats] = {}
        return math.ceil(self.end / operator.step) + 2

    def pulses(self, rates: Sequence[SlipRate]) -> Complexes:
        """Return the spectra of slip rates, as (rate, frequency)."""
        return spectra_within(rates, self.sampling.s, self.sampling.max_frequency)

    def traces(self, spectra: Complexes, span: Span) -> Floats:
        """Process spectra (..., frequency) that already hold the slip rate."""
        sampling = self.sampling
        response = sampling.response(np.exp(sampling.s * self._offset), span.derivative)
        response = response * prefilter_gain(self.operator.processing, sampling.s)
        lead = sampling.ringing
        motion = sampling.to_time(spectra * response, lead=lead)
        return self.operator.synthetic(motion, self._first - lead, span)

    def matrix(self, span: Span) -> Floats:
        """Return `traces` as a matrix that acts on real and imaginary parts side by side."""
        if span in self._matrices:
            return self._matrices[span]
        basis = np.eye(2 * self.sampling.frequencies).view(complex)
        parts = np.array_split(basis, 1 + len(basis) * self.sampling.nfft // _AT_A_TIME)
        matrix = np.concatenate([self.traces(part, span) for part in parts])
        if matrix.nbytes * len(self._matrices) <= _KEPT_BYTES:
            self._matrices[span] = matrix
        return matrix


def by_depth(stations: Sequence[Station]) -> list[list[Station]]:
    """Return the distinct stations, in sets that can share Green's functions."""
    sets: dict[float, list[Station]] = {}
    for station in dict.fromkeys(stations):
        sets.setdefault(station.depth, []).append(station)
    return list(sets.values())
