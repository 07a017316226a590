"""What a result keeps so that `refine`, `sample` and `appraise` can go on from it."""

from dataclasses import dataclass, field

from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.stage import Solution
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.records import Records


@dataclass(frozen=True, eq=False)
class Carried:
    """A solution, with the constraints and the data sets that led to it.

    The records are not among those: their Green's functions are large, so the user gives them
    again.
    """

    solution: Solution
    regularisation: Regularisation = field(default_factory=Regularisation)
    other_data: tuple[DataSet, ...] = ()

    @classmethod
    def of(cls, reviewed: Reviewed) -> "Carried":
        """What is kept of a result."""
        problem = reviewed.problem
        others = tuple(data for data in problem.data if not isinstance(data, Records))
        return cls(reviewed.solution, problem.regularisation, others)
