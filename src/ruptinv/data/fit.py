"""How well synthetics explain records."""

from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Verdict


def variance_reduction(misfit: float, power: float) -> float:
    """In per cent: Cohee (1995), eq. 2.17."""
    return 100 * (1 - misfit / power)


@dataclass(frozen=True, eq=False)
class TraceFit:
    """A processed record and its synthetic, in SI units of `quantity`.

    `time` is in s after the origin, `weight` multiplies the samples in the misfit, and `group` is
    the index of the record's group of waveforms. `predicted` is later by the station's `delay`.
    """

    name: str
    station: Station
    component: str
    group: int
    quantity: str
    time: Floats
    observed: Floats
    predicted: Floats
    weight: float
    delay: float = 0.0

    @property
    def variance_reduction(self) -> float:
        """Of this trace alone, in per cent."""
        misfit = np.sum((self.observed - self.predicted) ** 2)
        return float(variance_reduction(misfit, np.sum(self.observed**2)))


@dataclass(frozen=True, eq=False)
class Fit:
    """How well a source explains the records, and which records those are."""

    traces: tuple[TraceFit, ...]
    verdicts: tuple[Verdict, ...]
    warnings: tuple[str, ...]

    @property
    def variance_reduction(self) -> float:
        """Of all traces with their weights, in per cent."""
        power = [t.weight**2 * np.sum(t.observed**2) for t in self.traces]
        return float(np.average([t.variance_reduction for t in self.traces], weights=power))
