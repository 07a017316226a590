"""A station's traces as the few cosine coefficients that their band holds."""

from functools import cached_property

import numpy as np
from scipy import fft, linalg

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.data.information import equivalent_parts
from ruptinv.data.processing import DERIVATIVES, lower_corner
from ruptinv.data.site import Site
from ruptinv.predict.blocks import Spectrum
from ruptinv.predict.station_block import StationBlock
from ruptinv.predict.waves import Waves

_UNDER_THE_BAND = 0.7  # of the lower corner: the lowest frequency that is kept
_OVER_THE_BAND = 1.2  # of the upper corner: the highest


class CosineBlock(StationBlock):
    """Each sample is a coefficient of one trace's orthonormal cosine transform.

    Filtered samples repeat each other, but these are nearly independent, and several times fewer.
    """

    def __init__(self, site: Site, waves: Waves, unit: int) -> None:
        super().__init__(site, waves, unit)
        operator = waves.operator
        lowest = _UNDER_THE_BAND * lower_corner(operator.processing)
        highest = _OVER_THE_BAND * operator.processing.band[1]
        self._bases = []
        frequencies = []
        for trace in site.traces:
            length = len(trace.time)
            frequency = np.arange(length) / (2 * length * operator.dt)
            in_band = (frequency >= lowest) & (frequency <= highest)
            in_band[np.abs(frequency - highest).argmin()] = True
            self._bases.append(fft.idct(np.eye(length)[in_band], norm="ortho").T)
            frequencies.append(frequency[in_band])
        counts = [len(each) for each in frequencies]
        self.data = site.data @ self._basis
        self.spectrum = Spectrum(
            frequency=np.concatenate(frequencies),
            series=np.repeat(np.arange(len(counts)), counts),
            given_weight=np.repeat([trace.given_weight for trace in site.traces], counts),
            step=1 / (2 * operator.dt * max(len(trace.time) for trace in site.traces)),
            derivative=DERIVATIVES[operator.processing.fit],
            power=float(sum(trace.values @ trace.values for trace in site.traces)),
            active=self._active_share(),
            group=site.group,
        )

    def _active_share(self) -> float:
        """The share of the window for which the station shakes, with all frequencies alike."""
        power = np.zeros(max(len(basis) for basis in self._bases))
        ends = np.cumsum([basis.shape[1] for basis in self._bases])
        for basis, coefficients in zip(self._bases, np.split(self.data, ends[:-1]), strict=True):
            level = np.convolve(coefficients**2, np.hanning(11), "full")[5:-5]
            power[: len(basis)] += (basis @ (coefficients / np.sqrt(level + 1e-300))) ** 2
        period = max(
            round(1 / (self.waves.operator.dt * self.waves.operator.processing.band[1])), 1
        )
        envelope = np.convolve(power, np.ones(2 * period), "same")
        return equivalent_parts(envelope) / len(envelope)

    @property
    def _basis(self) -> Floats:
        return linalg.block_diag(*self._bases)

    @cached_property
    def _matrices(self) -> list[Floats]:
        """For each trace, from the real and imaginary parts of its spectrum to its coefficients."""
        return [
            trace.weight * self.waves.matrix(trace.span) @ basis
            for trace, basis in zip(self.site.traces, self._bases, strict=True)
        ]

    def samples(self, sensed: Complexes) -> Floats:
        if self.site.mixes_samples:
            return super().samples(sensed) @ self._basis
        sensed = np.ascontiguousarray(sensed, complex)
        parts = [
            component.reshape(-1, component.shape[-1]).view(float) @ matrix
            for component, matrix in zip(sensed, self._matrices, strict=True)
        ]
        return np.concatenate(parts, axis=-1)

    def synthetic(self, motion: Complexes) -> Floats:
        return self.samples(self.sensed(motion))[0]
