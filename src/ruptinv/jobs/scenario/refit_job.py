"""What the command `scenario` does with [refit]: it fits its relations to dynamic runs."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.scenario_files import write_relations
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.jobs.scenario.estimate import refit_cost
from ruptinv.jobs.scenario.layout import scenario_fault
from ruptinv.jobs.scenario.page import refit_page
from ruptinv.jobs.scenario.schema import Refit
from ruptinv.methods.scenario.fitting import RelationFit, Sample, fit_samples, trial_runs
from ruptinv.methods.scenario.pseudo_dynamic import require_drawable
from ruptinv.project.load import Project
from ruptinv.report.page import Page

_MOST_TRIES = 3  # for each complete run that is asked for


@dataclass(frozen=True, kw_only=True)
class Refitted:
    """New relations, and the runs behind them.

    Attributes
    ----------
    fit : RelationFit
        The relations, and how well they hold.
    samples : list of Sample
        One for each complete run.
    runs : list of dict
        The entry of the summary for each run that was tried.
    warnings : list of str
        Those of the last complete run, which has the same grid as the others.
    """

    fit: RelationFit
    samples: list[Sample]
    runs: list[Entries]
    warnings: list[str]


class RefitJob(ProjectJob[Refitted]):
    """Dynamic runs on the fault's own subfaults, until enough are complete."""

    remedy = "make fewer runs, or use larger subfaults"

    def __init__(
        self, project: Project, threads: int | None = None, scheduler: str | None = None
    ) -> None:
        super().__init__(project, threads)
        self._where = f"{project.path}: [refit]"
        self.subject = f"{self._where}: the refit"
        table = project.table("refit", Refit)
        assert table
        self._table = table
        with place(self._where):
            if scheduler or "scenario" in project.command_tables:
                raise InputError(
                    "it runs by itself on one machine: remove [scenario] and --scheduler"
                )
            self._fault = scenario_fault(project, table)
            require_drawable(self._fault, table.variation)

    def lines(self) -> list[str]:
        return [
            f"{self.project.title}: the inputs of scenario can be read",
            f"{self._table.runs:,} dynamic runs on {len(self._fault):,} subfaults",
        ]

    def estimate(self) -> Estimate:
        with place(self._where):
            return refit_cost(self._fault, self.project.model, self._table.runs)

    def run(self, progress: Stages, checkpoint: Path | None) -> Refitted:
        table = self._table
        samples = []
        runs = []
        warnings = []
        with place(self._where):
            trials = trial_runs(
                self._fault,
                self.project.model,
                magnitude=table.magnitude,
                variation=table.variation,
                seeds=range(table.seed, table.seed + _MOST_TRIES * table.runs),
                threads=self.threads,
                progress=progress,
            )
            for seed, rupture in trials:
                runs.append({"seed": seed, "outcome": rupture.outcome, "moment_nm": rupture.moment})
                if rupture.outcome == "complete":
                    samples.append(Sample(rupture, self.threads))
                    warnings = list(rupture.warnings)
                if len(samples) == table.runs:
                    break
            fit = fit_samples(samples)
        return Refitted(fit=fit, samples=samples, runs=runs, warnings=warnings)

    def write(self, draft: Draft, result: Refitted) -> Entries:
        write_relations(draft.folder / "relations.json", asdict(result.fit.relations))
        warnings = list(result.warnings)
        if len(result.samples) < self._table.runs:
            warnings.append(f"only {len(result.samples)} runs were complete")
        return asdict(result.fit) | {
            "runs": result.runs,
            "spacing_m": float(np.sqrt(self._fault.area[0])),
            "warnings": warnings + self.project.notes,
        }

    def page(self, result: Refitted, entries: Entries) -> Page:
        pairs = [sample.pairs(result.fit.relations) for sample in result.samples]
        return refit_page(self.project.title, self.project.text, pairs, entries)
