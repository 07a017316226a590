"""How well synthetics explain records."""

from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.data.verdicts import Verdict


def variance_reduction(misfit: float, power: float) -> float:
    """Return 100 (1 - misfit / power), of two sums of squares (Cohee, 1995, eq. 2.17)."""
    return 100 * (1 - misfit / power)


@dataclass(frozen=True, eq=False)
class TraceFit:
    """A processed record beside its synthetic.

    Attributes
    ----------
    name : str
        The record's name.
    station : Station
        Where it was recorded.
    component : str
        The letter of its component, such as Z, N or E.
    group : int
        The index of its group of waveforms.
    quantity : str
        What is compared: "displacement", "velocity" or "acceleration".
    time : ndarray, shape (sample,)
        In s after the origin time.
    observed, predicted : ndarray, shape (sample,)
        The record and the synthetic, in SI units of `quantity`.
    weight : float
        The factor on the samples in the misfit.
    delay : float
        The station's delay in s, by which `predicted` has been made later.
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
        """The variance reduction of this trace alone, in per cent."""
        misfit = np.sum((self.observed - self.predicted) ** 2)
        return float(variance_reduction(misfit, np.sum(self.observed**2)))


@dataclass(frozen=True, eq=False)
class Fit:
    """How well a source explains the records, and which records those are.

    Attributes
    ----------
    traces : tuple of TraceFit
        Each record that is used, beside its synthetic.
    verdicts : tuple of Verdict
        For every record, whether it is used, and if not, why.
    warnings : tuple of str
        Doubts about the records and the result.
    """

    traces: tuple[TraceFit, ...]
    verdicts: tuple[Verdict, ...]
    warnings: tuple[str, ...]

    @property
    def variance_reduction(self) -> float:
        """The variance reduction of all traces with their weights, in per cent.

        It is 100 (1 - sum of w^2 (observed - predicted)^2 / sum of w^2 observed^2), after Cohee
        (1995, eq. 2.17).
        """
        powers = [trace.weight**2 * np.sum(trace.observed**2) for trace in self.traces]
        reductions = [trace.variance_reduction for trace in self.traces]
        return float(np.average(reductions, weights=powers))
