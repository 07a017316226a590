"""The traces of one station in one group of records, as a block of samples."""

from functools import cache

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Complexes, Floats, Indices
from ruptinv.data.fit import TraceFit
from ruptinv.data.processing import Processing, total_gain
from ruptinv.data.site import Site
from ruptinv.predict.blocks import Block
from ruptinv.predict.waves import Waves

_LEAST_GAIN = 0.05  # Frequencies at which the filter passes less are not compared as spectra.


@cache
def _in_band(processing: Processing, samples: int, dt: float) -> Indices:
    gain = np.abs(total_gain(processing, fft.rfftfreq(samples, dt), None))
    return np.flatnonzero(gain >= min(_LEAST_GAIN, gain.max()))


class StationBlock(Block):
    """Its components are up, north and east, and its channels are the station's sensors.

    Parameters
    ----------
    site : Site
        The processed traces, and their weights.
    waves : Waves
        Whose spectra it turns into traces.
    unit : int
        The number of the station, which may have traces in several groups.
    """

    def __init__(self, site: Site, waves: Waves, unit: int) -> None:
        self.site = site
        self.unit = unit
        self.station = site.station
        self.data = site.data
        self.frequencies = waves.frequencies
        self.waves = waves

    def sensed(self, spectra: Complexes) -> Complexes:
        return np.array(self.site.along_sensors(spectra))

    def samples(self, sensed: Complexes) -> Floats:
        return self.site.rows(self.waves, np.ascontiguousarray(sensed, complex))

    def synthetic(self, motion: Complexes) -> Floats:
        # For one source a transform costs less than making the matrix of `samples`.
        return self.site.weigh(self.site.synthetics(self.waves, motion))

    def split(self, samples: Floats) -> list[Floats]:
        return self.site.split(samples)

    def as_spectra(self, samples: Floats) -> Floats:
        """Real and imaginary parts within the band, scaled so that Parseval's theorem holds."""
        operator = self.waves.operator
        spectra = []
        for trace in self.split(samples):
            length = trace.shape[-1]
            kept = _in_band(operator.processing, length, operator.dt)
            # Each frequency stands for its negative too, but for zero and Nyquist's.
            share = np.where((kept == 0) | (2 * kept == length), 1, np.sqrt(2))
            spectra.append(fft.rfft(trace, norm="ortho")[..., kept] * share)
        return np.ascontiguousarray(np.concatenate(spectra, axis=-1)).view(float)

    def noise(self, motion: Complexes, random: np.random.Generator) -> Floats:
        """It is filtered as the records are, and equally strong on all the station's traces."""
        operator = self.waves.operator
        synthetics = self.site.synthetics(self.waves, motion)
        noises = []
        for trace in synthetics:
            padded = 4 * len(trace)
            gain = total_gain(operator.processing, fft.rfftfreq(padded, operator.dt), None)
            white = fft.rfft(random.standard_normal(padded))
            noises.append(fft.irfft(white * gain, padded)[: len(trace)])
        size = np.linalg.norm(np.concatenate(synthetics)) / np.linalg.norm(np.concatenate(noises))
        return size * self.site.weigh(noises)

    def fits(self, motion: Complexes, delay: float) -> list[TraceFit]:
        """Each trace beside its synthetic, whose spectra already hold the delay."""
        return self.site.fits(self.waves, motion, delay)
