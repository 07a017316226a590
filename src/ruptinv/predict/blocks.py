"""The parts that a data set is made of, and how each responds to slip."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Complexes, Floats, Indices
from ruptinv.data.records import Station
from ruptinv.predict.frequencies import Frequencies


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """What the samples of a block are, if they are coefficients of time series by frequency.

    Attributes
    ----------
    frequency : ndarray, shape (sample,)
        In Hz.
    series : ndarray of int, shape (sample,)
        The time series to which each belongs.
    given_weight : ndarray, shape (sample,)
        The part of its weight that the user gave.
    step : float
        The spacing of the frequencies, in Hz.
    derivative : int
        That of displacement which the series hold.
    power : float
        The sum of the squares of the series, in SI units and with no weight.
    active : float
        The share of the series' length for which there is shaking, and so error.
    group : int
        Blocks of one group are processed alike.
    """

    frequency: Floats
    series: Indices
    given_weight: Floats
    step: float
    derivative: int
    power: float
    active: float
    group: int


class Block(ABC):
    """Samples that are computed together, such as those of one station.

    They are linear in the spectra of some components of motion. Misfit is the plain sum of the
    squares of their residuals.

    Attributes
    ----------
    data : ndarray, shape (sample,)
        What was observed, with the weights that hold within its data set.
    frequencies : Frequencies
        At which it senses the slip. Blocks that have the same ones share the object.
    unit : int
        Blocks of one unit share their errors, so they are left out and redrawn together.
    station : Station or None
        Whose delay applies to it, if it can have one.
    spectrum : Spectrum or None
        If its samples are coefficients by frequency.
    """

    data: Floats
    frequencies: Frequencies
    unit: int = 0
    station: Station | None = None
    spectrum: Spectrum | None = None

    def sensed(self, spectra: Complexes) -> Complexes:
        """From spectra (..., component, frequency) to what is sensed, (channel, ..., frequency)."""
        return np.moveaxis(spectra, -2, 0)

    @abstractmethod
    def samples(self, sensed: Complexes) -> Floats:
        """From (channel, ..., frequency) to (source, sample). The middle axes are flattened."""

    def synthetic(self, motion: Complexes) -> Floats:
        """The samples for the spectra (component, frequency) of one source."""
        return self.samples(self.sensed(motion))[0]

    def split(self, samples: Floats) -> list[Floats]:
        """Cut the last axis into its time series."""
        return [samples]

    def as_spectra(self, samples: Floats) -> Floats:
        """What the frequency-domain method compares of samples (..., sample)."""
        return samples

    def noise(self, motion: Complexes, random: np.random.Generator) -> Floats:
        """Random samples, like the errors of the data and as strong as that motion's synthetic."""
        noise = random.standard_normal(len(self.data))
        return noise * np.linalg.norm(self.synthetic(motion)) / np.linalg.norm(noise)


@dataclass(frozen=True, eq=False)
class Response:
    """What one block senses of a `UnitSlip`.

    Attributes
    ----------
    block : Block
        It turns the spectra into samples.
    spectra : ndarray, shape (rake, subfault, component, frequency)
        For each subfault and rake alone.
    delay : float
        The seconds by which the block's synthetics are made later.
    """

    block: Block
    spectra: Complexes
    delay: float = 0.0

    @property
    def lateness(self) -> Complexes:
        """The factor on each frequency that applies the delay."""
        return self.block.frequencies.lateness(self.delay)

    def sensed(self) -> Complexes:
        """With the delay, as (channel, rake, subfault, frequency)."""
        return self.block.sensed(self.spectra) * self.lateness

    def kernel(self, pulses: Complexes) -> Floats:
        """The samples for 1 m of slip with each of the pulses (window, frequency).

        The result is (unknown, sample), with the unknowns ordered by rake, window and subfault.
        """
        sensed = self.block.sensed(self.spectra)
        return self.block.samples(sensed[:, :, None] * (pulses * self.lateness)[:, None])

    def motion(self, history: Complexes) -> Complexes:
        """The spectra (component, frequency) for a history of slip (rake, subfault, frequency)."""
        return np.einsum("rpcf,rpf->cf", self.spectra, history) * self.lateness
