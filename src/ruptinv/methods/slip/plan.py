"""Stages in turn: the one way in which any inversion for slip is checked, run and reviewed."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats, require_memory
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.geodesy import Geodesy
from ruptinv.data.waveforms import Waveforms
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.evidence.stage import EvidenceInversion
from ruptinv.methods.slip.linear.stage import LinearInversion
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.review import Reviewed, review
from ruptinv.methods.slip.stage import Problem, Solution, Stage
from ruptinv.notices import Notice
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.geodetic import geodetic_sets
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture

OtherData = Geodesy | DataSet | Sequence[Geodesy | DataSet]


def data_sets(
    fault: Fault,
    model: LayeredModel,
    waveforms: Waveforms | Sequence[Waveforms],
    greens: Greens,
    geodesy: OtherData,
    kernel: str,
) -> DataSets:
    """The data sets for the arguments of a public function, with the records first."""
    records = Records(fault, model, waveforms, greens)
    return DataSets([records, *geodetic_sets(fault, model, geodesy, kernel)])


def changed_settings(
    regularisation: Regularisation | None, geodesy: OtherData, kernel: str
) -> dict[str, str]:
    """Those of a public function's arguments that are not at their defaults, as `Plan` wants."""
    changed = {}
    for field in fields(regularisation) if regularisation else ():
        value = getattr(regularisation, field.name)
        if field.default is not MISSING and _differs(value, field.default):
            changed[field.name] = field.name
    if kernel != "layered":
        # Data that come with an earlier result keep their kernel, so no one uses the second name.
        changed["kernel" if geodesy else "kernel_without_data"] = "kernel"
    return changed


def _differs(value: Any, default: Any) -> bool:
    return value is not None if default is None else bool(value != default)


def linear_stage(
    problem: Problem,
    rupture: Rupture,
    velocities: Sequence[float] | Floats,
    *,
    largest_delay: float,
    bootstrap: Bootstrap | None,
    advance: float = 0.0,
) -> LinearInversion | EvidenceInversion:
    """The linear inversion under the problem's prior. `advance` is for a search's delays."""
    if problem.regularisation.smoothing == "evidence":
        return EvidenceInversion(problem, rupture, velocities, bootstrap=bootstrap, advance=advance)
    return LinearInversion(
        problem, rupture, velocities, largest_delay=largest_delay, bootstrap=bootstrap
    )


class Plan:
    """Making one plans the data for the stages, and refuses what this machine cannot hold.

    Parameters
    ----------
    problem : Problem
        The one for which the stages were made.
    stages : sequence of Stage
        In the order in which they run.
    given : mapping of str to str
        The settings that the user has changed, by the names that stages declare; each with the
        words by which the user knows it.

    Attributes
    ----------
    unused : list of Notice
        A warning for each of those that no stage uses.
    memory : float
        About how many bytes the data and the stages take.
    """

    def __init__(self, problem: Problem, stages: Sequence[Stage], given: Mapping[str, str]) -> None:
        self.problem = problem
        self.stages = list(stages)
        fronts = [stage.slowest_front for stage in stages if stage.slowest_front]
        advance = max(stage.advance for stage in stages)
        for data in problem.data.timed:
            data.plan(min(fronts), advance)
        # Error bars compute the Green's functions again, in other layers.
        copies = 2 if "model_error" in self.uses else 1
        self.memory = sum(stage.memory for stage in stages)
        self.memory += sum(data.memory * (copies if data.timed else 1) for data in problem.data)
        require_memory(
            self.memory, "the inversion", "use larger subfaults, a shorter window or a lower band"
        )
        titles = ", then ".join(stage.title for stage in stages)
        self.unused = [
            Notice("unused_setting", f"{words} plays no part in this job ({titles}): remove it")
            for name, words in given.items()
            if name not in self.uses
        ]

    @property
    def uses(self) -> set[str]:
        """The names of the settings that some stage or data set uses."""
        of_stages = (stage.uses for stage in self.stages)
        return set().union(*of_stages, *(data.uses for data in self.problem.data))

    @property
    def warnings(self) -> list[str]:
        """All that can be said before anything is computed."""
        of_data = [warning for data in self.problem.data for warning in data.warnings]
        of_stages = [warning for stage in self.stages for warning in stage.warnings]
        return [*of_data, *self.unused, *of_stages]

    def run(self, start: Solution | None = None, progress: Stages = silent) -> Reviewed:
        """Compute the data, run every stage, and review the last solution."""
        for data in self.problem.data:
            data.compute(self.problem.threads, progress)
        solution = start
        for stage in self.stages:
            solution = stage.run(solution, progress).then(doubts=stage.warnings)
        assert solution
        return review(self.problem, solution, self.unused)
