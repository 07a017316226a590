"""All the data of a problem, and how much each set counts beside the others."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.predict.blocks import Block
from ruptinv.predict.data_set import DataSet, Delays
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class DataSets:
    """A list of data sets, each weighted by the inverse of the variance of its residuals.

    A static inversion has such a list too: it is one in which no set is timed.

    Attributes
    ----------
    sets : sequence of DataSet
        With distinct names.
    variances : mapping of str to float
        By name, the variance of one independent sample of each set for which it has been
        estimated.
    """

    sets: Sequence[DataSet]
    variances: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = [data.name for data in self.sets]
        if len(set(names)) < len(names):
            raise InputError(f"the data sets are called {names}: give each its own name")

    def __iter__(self) -> Iterator[DataSet]:
        return iter(self.sets)

    def __len__(self) -> int:
        return len(self.sets)

    def only(self, sets: Iterable[DataSet]) -> "DataSets":
        """Some of the sets, with the variances that are known."""
        return replace(self, sets=list(sets))

    def with_variances(self, variances: Mapping[str, float]) -> "DataSets":
        """The same sets, with these estimates in place of any earlier ones."""
        return replace(self, variances={**self.variances, **variances})

    @property
    def timed(self) -> list[DataSet]:
        """The sets that sense when the fault slips."""
        return [data for data in self.sets if data.timed]

    @property
    def untimed(self) -> list[DataSet]:
        """The sets that sense only the final slip."""
        return [data for data in self.sets if not data.timed]

    @property
    def leading(self) -> list[DataSet]:
        """The sets whose fit chooses the smoothing and the rupture velocity.

        They are the timed ones, or all if none is timed. The others are still in every solution.
        """
        return self.timed or list(self.sets)

    @property
    def weighed_parts(self) -> int:
        """How many things the user can weigh against each other."""
        return sum(data.weighed_parts for data in self.sets)

    @property
    def independent_samples(self) -> float:
        """Of all sets."""
        return sum(data.independent_samples for data in self.sets)

    @property
    def shortest_period(self) -> float:
        """In s, of what any set senses."""
        return min(data.shortest_period for data in self.sets)

    @property
    def stations(self) -> list[Station]:
        """Those whose synthetics can be delayed, in the order of their sets' units."""
        stations = [
            block.station
            for data in self.timed
            for block in sorted(data.blocks, key=lambda block: block.unit)
            if block.station
        ]
        return list(dict.fromkeys(stations))

    def blocks(self) -> Iterator[tuple[DataSet, Block]]:
        """Every block, with its set."""
        return ((data, block) for data in self.sets for block in data.blocks)

    def variance(self, data: DataSet) -> float:
        """That of one independent sample of a set.

        Until there are residuals, stated errors are believed. Data that state none are taken to be
        half error.
        """
        if data.name in self.variances:
            return self.variances[data.name]
        return 1.0 if data.states_errors else data.power / data.independent_samples / 2

    def weight(self, data: DataSet) -> float:
        """One over the error that a sample of the set is treated as having."""
        estimated = self.variance(data) ** -0.5
        if data.states_errors:
            return data.weight or estimated
        return (data.weight or 1.0) * estimated

    def factor(self, data: DataSet) -> float:
        """What the set's samples are multiplied by in the misfit.

        Only the ratios matter, so the first set that states no errors keeps its samples as they
        are. Its equations then need no copy when the weights change.
        """
        reference = next((each for each in self.sets if not each.states_errors), None)
        if data is reference:
            return 1.0
        return self.weight(data) / (self.weight(reference) if reference else 1.0)

    def noise(self, data: DataSet) -> float:
        """The standard deviation of one weighted, independent sample of a set."""
        return self.factor(data) * math.sqrt(self.variance(data))

    @property
    def sample_variance(self) -> float:
        """The variance that a weighted sample counts as having, beside a prior.

        It is that of the set with the most say for its errors, so no weight that a user gives can
        make any data look better than their residuals show.
        """
        return max(self.noise(data) for data in self.sets) ** 2

    def change_of_weights(self, other: "DataSets") -> float:
        """The largest change of a set's weight, as the logarithm of a ratio."""
        return max(abs(math.log(other.weight(data) / self.weight(data))) for data in self.sets)

    def predict(self, source: SlipModel, delays: Delays) -> list[Floats]:
        """The synthetic samples of every block, without the sets' factors."""
        return [samples for data in self.sets for samples in data.predict(source, delays)]

    def variance_reduction(self, source: SlipModel, delays: Delays) -> float:
        """That of the leading sets in per cent, as their fits report it."""
        percents = [data.fit(source, delays, 1.0).variance_reduction for data in self.leading]
        powers = [self.factor(data) ** 2 * data.power for data in self.leading]
        return float(np.average(percents, weights=powers))
