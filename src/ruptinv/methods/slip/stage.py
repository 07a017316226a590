"""The steps of an inversion: each takes a solution and gives a better one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ruptcore import LayeredModel
from ruptcore.internal.parallel import Stages
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.predict.data_set import DataSet, Delays
from ruptinv.predict.data_sets import DataSets
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel

Finding = TypeVar("Finding")


@dataclass(frozen=True, eq=False)
class Problem:
    """What every stage of one inversion is given.

    Attributes
    ----------
    fault : Fault
        On which the slip is wanted.
    model : LayeredModel
        The medium whose rigidity turns slip into moment.
    data : DataSets
        Everything that is to be explained.
    regularisation : Regularisation
        What is asked of the slip, beside that.
    threads : int
        How many may be used.
    magnitude : float or None
        A catalogue's Mw. The result is compared with it, and never drawn towards it.
    """

    fault: Fault
    model: LayeredModel
    data: DataSets
    regularisation: Regularisation
    threads: int
    magnitude: float | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A source, and all that the stages so far have learnt on the way to it.

    Attributes
    ----------
    source : SlipModel
        The best so far.
    variances : mapping of str to float
        Those of `DataSets`, for each set that has been fitted.
    delays : mapping of Station to float
        The seconds by which synthetics are made later.
    uncertainty : Uncertainty or None
        Of the slip and the moment.
    findings : tuple
        What only some stages find, such as a scan or the draws of a sampler. Each is of its own
        class, by which `found` looks it up.
    failures : tuple of str
        A warning for each iteration that stopped short.
    doubts : tuple of str
        The stages' other warnings. Whatever can be told from the source itself is left to `review`.
    """

    source: SlipModel
    variances: Mapping[str, float] = field(default_factory=dict)
    delays: Delays = field(default_factory=dict)
    uncertainty: Uncertainty | None = None
    findings: tuple[Any, ...] = ()
    failures: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def found(self, kind: type[Finding]) -> Finding | None:
        """The latest finding of that class, if there is one."""
        return next((each for each in reversed(self.findings) if isinstance(each, kind)), None)

    def then(self, *findings: Any, **changes: Any) -> "Solution":
        """The next solution. Findings, `failures` and `doubts` are added, and the rest replaced."""
        for name in ("failures", "doubts"):
            changes[name] = (*getattr(self, name), *changes.get(name, ()))
        return replace(self, findings=(*self.findings, *findings), **changes)


def weight_of(data: DataSet) -> str:
    """The name of the setting that weighs a data set."""
    return f"the weight of {data.name}"


def weights_used(fitted: DataSets) -> set[str]:
    """The weights that matter in a fit to these data. That of a lone part cancels."""
    return {weight_of(data) for data in fitted} if fitted.weighed_parts > 1 else set()


def rupture_uses(rupture: Rupture) -> set[str]:
    """The names of the settings that a stage uses if it times the slip by this rupture."""
    return {"rupture", "window_step"} if rupture.windows > 1 else {"rupture"}


class Stage(ABC):
    """One step. Making it checks its settings, but computes next to nothing.

    A stage sees data only as `DataSet`s, so it fits every kind.

    Attributes
    ----------
    title : str
        How a warning speaks of it, such as "the sampling".
    slowest_front : float or None
        In m/s, of the ruptures that it will try; None if it tries none.
    advance : float
        The seconds by which it may bring synthetics forward.
    memory : float
        About how many bytes it takes, beside the data.
    warnings : sequence of str
        What can be said before it runs.
    """

    title: str
    slowest_front: float | None = None
    advance: float = 0.0
    memory: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    @abstractmethod
    def uses(self) -> set[str]:
        """The names of the settings that have an effect on what it finds.

        A setting that is given, and that no stage of a plan uses, draws a warning. The names are
        those of the project file's keys, without their units.
        """

    @abstractmethod
    def run(self, start: Solution | None, progress: Stages) -> Solution:
        """Find the next solution, once the data are computed. The first stage may have no start."""
