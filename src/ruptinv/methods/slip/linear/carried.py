"""What a result keeps so that `refine`, `sample` and `appraise` can go on from it."""

from dataclasses import dataclass, field, replace

from ruptinv.methods.slip.linear.stage import LinearFit
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.stage import Solution
from ruptinv.notices import Notice
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.records import Records
from ruptinv.source.slip_model import SlipModel

_UNCONVERGED = Notice("start_unconverged", "the inversion that this starts from has not converged")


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

    def as_shown(self, source: SlipModel, smoothing: float, converged: bool) -> "Carried":
        """With a result's public fields, which count since a user may have replaced them."""
        findings = tuple(
            replace(each, smoothing=smoothing) if isinstance(each, LinearFit) else each
            for each in self.solution.findings
        )
        failures = () if converged else self.solution.failures or (_UNCONVERGED,)
        solution = replace(self.solution, source=source, findings=findings, failures=failures)
        return replace(self, solution=solution)
