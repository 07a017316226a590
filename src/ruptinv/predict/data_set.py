"""What every kind of data gives the methods. They know nothing else of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.parallel import Stages
from ruptinv.data.fit import Fit, variance_reduction
from ruptinv.data.records import Station
from ruptinv.notices import Notice
from ruptinv.predict.blocks import Block, Response
from ruptinv.predict.frequencies import slip_history
from ruptinv.predict.synthesis import UnitSlip
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Front, Rupture
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns

Delays = Mapping[Station, float]  # the seconds by which a station's synthetics are made later
LayerChange = Callable[[LayeredModel], LayeredModel]
Result = TypeVar("Result")

TRUST = 2.0  # Stated errors count as much as this many residuals.
_LEAST_VARIANCE_REDUCTION = 50.0  # per cent


@dataclass(frozen=True, eq=False, kw_only=True)
class DataFit:
    """How well a source explains one data set.

    Attributes
    ----------
    name : str
        That of the data set.
    variance_reduction : float
        In per cent, weighted by the errors.
    misfit : float
        The rms residual, in standard deviations.
    weight : float
        The one that was used: 1 takes the errors at face value.
    """

    name: str
    variance_reduction: float
    misfit: float
    weight: float


@dataclass(frozen=True, kw_only=True)
class Region:
    """What a search will ask of its data at first. Lengths are in m.

    Attributes
    ----------
    deepest, reach : float
        How deep its faults go, and how far from the epicentre.
    finest : float
        The smallest size that matters.
    slowest_front : float
        In m/s.
    advance : float
        The seconds by which synthetics may be brought forward.
    """

    deepest: float
    reach: float
    finest: float
    slowest_front: float
    advance: float


class Sketch(ABC):
    """Data that can be set against many trial faults, roughly. Making one only plans.

    Attributes
    ----------
    memory, seconds : float
        About how many bytes `compute` takes, and how long on one core.
    """

    memory: float = 0.0
    seconds: float = 0.0

    @abstractmethod
    def compute(self, threads: int, progress: Stages) -> None:
        """Do the work that all faults share."""

    @abstractmethod
    def on(self, fault: Fault) -> "DataSet":
        """The computed data for a fault, until the next call. Its samples never change."""


class DataSet(ABC):
    """Data of one kind, set against a fault.

    Making one checks the data. `plan` then says what the methods will ask for, and `compute` does
    the work. A kind must give its `name`, `blocks`, `independent_samples` and `responses`; the
    rest has defaults.

    Attributes
    ----------
    name : str
        Distinct among the data sets of a problem.
    blocks : sequence of Block
        They exist once it is computed.
    independent_samples : float
        How many of its samples count as independent.
    timed : bool
        Whether it senses when the fault slips, and not only how much.
    shortest_period : float
        In s, of what it senses.
    states_errors : bool
        If so, its samples are in standard deviations, and error bars draw noise for them. If not,
        the errors are known only from the residuals, and error bars redraw its units.
    weight : float or None
        The user's. With stated errors, 1 takes them at face value and None estimates the weight.
        Without, it is a factor on the estimated weight, which the samples already carry.
    weighed_parts : int
        Into how many parts the user can divide it with `weight`.
    mixes_samples : bool
        Whether its weights mix the samples of its time series, so that those have no envelope.
    uses : set of str
        The names of the settings that have an effect on it, as in `Stage.uses`.
    warnings : sequence of str
        Of what was left out or assumed.
    memory : float
        About how many bytes `compute` takes, once it is planned.
    """

    name: str
    blocks: Sequence[Block]
    independent_samples: float
    timed: bool = True
    shortest_period: float = math.inf
    states_errors: bool = True
    weight: float | None = None
    weighed_parts: int = 1
    mixes_samples: bool = False
    uses: Set[str] = frozenset()
    warnings: Sequence[str] = ()
    memory: float = 0.0

    def plan(self, slowest_front: float, advance: float) -> None:
        """Prepare for fronts down to that speed in m/s, and for synthetics so many s sooner."""
        return

    def compute(self, threads: int, progress: Stages) -> None:
        """Do the work that was planned, if that has not been done."""
        return

    @abstractmethod
    def responses(self, unit: UnitSlip, use: Callable[[Response], Result]) -> Iterator[Result]:
        """Yield what `use` makes of each block's response, in the order of `blocks`.

        `use` may be called on threads.
        """

    @property
    def units(self) -> int:
        """How many units the blocks belong to. They are numbered from zero."""
        return max(block.unit for block in self.blocks) + 1

    @property
    def independent_units(self) -> float:
        """The same, with each counted only as far as its weight allows."""
        return self.units

    @property
    def units_with_a_say(self) -> int:
        """The same, without those whose weight is so small that they are as good as left out."""
        return self.units

    @property
    def series_lengths(self) -> list[int]:
        """For estimates of memory, the samples in each time series, if those are many."""
        return []

    @property
    def power(self) -> float:
        """The sum of the squares of all samples."""
        return float(sum(block.data @ block.data for block in self.blocks))

    def variance_from(self, misfit: float, resolved: float) -> float:
        """The variance of one independent sample, from the sum of the squared residuals.

        `resolved` is how many unknowns these data have been spent on (Helmert's estimate).
        """
        if not self.states_errors:
            return misfit / self.independent_samples
        return (misfit + TRUST) / (max(self.independent_samples - resolved, 0) + TRUST)

    def velocity_models(self) -> Sequence[LayeredModel]:
        """The models whose errors would change its synthetics enough to matter."""
        return ()

    def in_other_layers(self, change: LayerChange) -> "DataSet":
        """The same data, computed for those models after the change."""
        return self

    def in_few_samples(self) -> "DataSet":
        """The same computed data, in samples that are as nearly independent as it can make them."""
        return self

    def first_slip(self, unit: UnitSlip) -> Floats | None:
        """When each subfault starts to slip in s, if it is summed from points within it."""
        return None

    def require_usable(self) -> None:
        """Refuse data of which nothing is left to fit."""
        return

    def require_suitable(self, unknowns: Unknowns, rupture: Rupture) -> None:
        """Refuse unknowns, or the fastest rupture of a scan, that these data cannot serve."""
        return

    def delayed_responses(
        self, unit: UnitSlip, delays: Delays, use: Callable[[Response], Result]
    ) -> Iterator[Result]:
        """As `responses`, with each block's station given its delay."""

        def delayed(response: Response) -> Result:
            station = response.block.station
            return use(replace(response, delay=delays.get(station, 0.0) if station else 0.0))

        return self.responses(unit, delayed)

    def kernels(self, unknowns: Unknowns, rupture: Rupture, delays: Delays) -> Iterator[Floats]:
        """Each block's samples for one metre of each unknown, as (unknown, sample)."""
        front = Front(unknowns.fault, rupture) if self.timed else None
        pulses = {
            frequencies: frequencies.lateness(rupture.lags)
            * frequencies.pulses([rupture.slip_rate])
            for frequencies in {block.frequencies for block in self.blocks}
        }
        return self.delayed_responses(
            UnitSlip(unknowns.rakes, front),
            delays,
            lambda response: response.kernel(pulses[response.block.frequencies]),
        )

    def folds(
        self, unknowns: Unknowns, rupture: Rupture, delays: Delays, count: int
    ) -> Iterator[tuple[int, Floats, Floats]]:
        """For cross-validation, the rows dealt into so many folds: (fold, kernel, data)."""
        kernels = self.kernels(unknowns, rupture, delays)
        for block, kernel in zip(self.blocks, kernels, strict=True):
            yield block.unit % count, kernel, block.data

    def each_motion(
        self, source: SlipModel, delays: Delays, use: Callable[[Block, Complexes], Result]
    ) -> list[Result]:
        """What `use` makes of each block and the source's spectra (component, frequency) there."""
        histories = {
            frequencies: slip_history(source, frequencies)
            for frequencies in {block.frequencies for block in self.blocks}
        }

        def summed(response: Response) -> Result:
            return use(response.block, response.motion(histories[response.block.frequencies]))

        return list(self.delayed_responses(UnitSlip.of(source), delays, summed))

    def predict(self, source: SlipModel, delays: Delays) -> list[Floats]:
        """Each block's synthetic samples."""
        return self.each_motion(source, delays, lambda block, motion: block.synthetic(motion))

    def misfit(self, source: SlipModel, delays: Delays) -> float:
        """The sum of the squares of the source's residuals."""
        pairs = zip(self.blocks, self.predict(source, delays), strict=True)
        return float(sum(np.sum((block.data - synthetic) ** 2) for block, synthetic in pairs))

    def fit(self, source: SlipModel, delays: Delays, weight: float) -> Fit | DataFit:
        """What the user is shown of how a source explains these data."""
        misfit = self.misfit(source, delays)
        return DataFit(
            name=self.name,
            variance_reduction=variance_reduction(misfit, self.power),
            misfit=math.sqrt(misfit / self.independent_samples),
            weight=weight,
        )

    def if_poorly_fitted(self, fit: Fit | DataFit) -> list[Notice]:
        """Warnings, if its `fit` is too poor to rely on."""
        percent = fit.variance_reduction
        if percent >= _LEAST_VARIANCE_REDUCTION:
            return []
        text = (
            f"{self.name}: the variance reduction is only {percent:.0f} %: check its signs and "
            "units, and the rake"
        )
        return [Notice("poor_fit", text)]

    def if_unseen(self, rupture: Rupture) -> list[Notice]:
        """A warning, if these data cannot sense all of that rupture."""
        return []
