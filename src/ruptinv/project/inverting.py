"""What the command `invert` does."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore._checks import Floats, InputError, place
from ruptinv.finite.appraisal import Appraisal, checker_pattern
from ruptinv.finite.forward import silent
from ruptinv.finite.inversion import Problem
from ruptinv.finite.nonlinear.refinement import improve, require_refinable
from ruptinv.finite.nonlinear.rupture_time import RuptureTime
from ruptinv.finite.observations import Observations, Stages
from ruptinv.finite.result import Inversion, Scan
from ruptinv.finite.source import SlipModel
from ruptinv.finite.study import Study
from ruptinv.formats.result_folder import require_replaceable, staged, write_summary
from ruptinv.project import methods, summary, tables
from ruptinv.project.exchange import write_exchange, write_traces
from ruptinv.project.jobs import Outcome, observe
from ruptinv.project.load import Project
from ruptinv.project.sources import slip_columns, tabulated_source
from ruptinv.report.page import Page, write_page
from ruptinv.report.style import saving


class InversionJob:
    """Every stage that a project asks for. Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, observations: Observations, threads: int | None) -> None:
        self._project, self._observations, settings = project, observations, project.settings
        self._bootstrap, libraries = methods.bootstrap(project), project.libraries()
        self.method, slip, where = methods.refinement(project)
        regularisation, rupture = methods.regularisation(project), project.rupture
        self.starts: list[SlipModel] = []  # the slip of a file, at each velocity
        self._given_std = None
        if slip:
            self._refuse_linear_only(where)
            regularisation = replace(regularisation, smoothing=0.0)
            self.starts = [
                tabulated_source(project, slip, replace(rupture, velocity=speed), timed=False)
                for speed in sorted({*project.velocities})
            ]
            if isinstance(self.method, RuptureTime):
                self._given_std = slip_columns(project, slip, errors=True).get("slip_std_m")
        if self.method:
            with place(where):
                uniform = SlipModel(project.fault, project.model, rupture, 1.0)
                require_refinable(self.starts[0] if slip else uniform, self.method)
        self._prior = settings.posterior and methods.prior(project, settings.posterior)
        self._tests = [self._test(number) for number in range(len(settings.recovery))]
        with place(project.path):
            self.problem = Problem(
                *(observations, rupture, regularisation),
                velocities=project.velocities,
                max_station_delay=settings.inversion.max_station_delay_s,
                bootstrap=self._bootstrap,
                tolerance=settings.greens.tolerance,
                threads=threads,
                libraries=libraries,
            )

    def _refuse_linear_only(self, where: str) -> None:
        settings = self._project.settings
        for name, wanted in {
            "[posterior]": settings.posterior,
            "[[recovery]]": settings.recovery,
            "resolution": settings.uncertainty.resolution,
            "max_station_delay_s": settings.inversion.max_station_delay_s,
        }.items():
            if wanted:
                raise InputError(
                    f"{where}: slip takes the place of the linear inversion, which {name} needs: "
                    "remove one of the two"
                )

    def _test(self, index: int) -> Floats | None:
        """The slip of a recovery test, or None for a checkerboard."""
        project, table = self._project, self._project.settings.recovery[index]
        with place(f"{project.path}: [[recovery]] {index + 1}"):
            if table.slip and table.checkerboard_km:
                raise InputError("give slip or checkerboard_km, not both")
            if not table.slip:
                checker_pattern(
                    project.fault, table.checkerboard_km and 1e3 * table.checkerboard_km
                )
                return None
        return slip_columns(project, table.slip)["slip_m"]

    def _appraised(self, study: Study, result: Inversion, progress: Stages) -> Study:
        settings, recoveries = self._project.settings, []
        if not (settings.uncertainty.resolution or self._prior or self._tests):
            return study
        progress("Appraisal", 0.0)
        appraisal = Appraisal(self._observations, result)
        for table, truth in zip(settings.recovery, self._tests, strict=True):
            options: dict[str, Any] = {"seed": settings.uncertainty.seed}
            options["noise"] = table.noise_percent and table.noise_percent / 100
            if truth is None:
                size = table.checkerboard_km and 1e3 * table.checkerboard_km
                recoveries.append(appraisal.checkerboard(size, **options))
            else:
                recoveries.append(appraisal.recover(truth, **options))
        resolution = appraisal.resolution() if settings.uncertainty.resolution else None
        posterior = appraisal.posterior(**self._prior) if self._prior else None
        progress("Appraisal", 1.0)
        return replace(study, resolution=resolution, posterior=posterior, recoveries=recoveries)

    def _best_start(self, progress: Stages) -> tuple[SlipModel, Scan]:
        self._observations.compute(self.problem.threads, progress)
        fits = [self._observations.fit(start, {}).variance_reduction for start in self.starts]
        rows = [
            (s.rupture.velocity, fit, s.moment) for s, fit in zip(self.starts, fits, strict=True)
        ]
        return self.starts[np.argmax(fits)], Scan(*np.transpose(rows))

    def run(self, progress: Stages = silent) -> Study:
        start: SlipModel | Inversion
        with place(self._project.path):
            if self.starts:
                start, scan = self._best_start(progress)
                study = Study(scan, self._bootstrap, given_std=self._given_std)
            else:
                start = self.problem.solve(progress)
                study = self._appraised(Study(start.scan, self._bootstrap, start), start, progress)
            if not self.method:
                return study
            refined = improve(self._observations, start, self.method, self._bootstrap, progress)
        return replace(study, refinement=refined)


def write_study(
    folder: Path, project: Project, study: Study, truth: SlipModel | None = None
) -> dict[str, Any]:
    """Write the tables and the report, and return the entries for the summary."""
    tables.write_source(folder, study.source, study.slip_std)
    tables.write_fit(folder, study.fit)
    tables.write_findings(folder, study)
    write_exchange(folder, project, study.source)
    renamed = write_traces(folder, project, study.fit)
    fit = replace(study.fit, warnings=(*study.fit.warnings, *project.notes))
    page = Page(project.title, project.text, study.source, fit, study, truth=truth)
    write_page(folder / "report.html", page)
    return summary.of_source(study.source) | summary.of_study(study) | summary.of_fit(fit) | renamed


def run_invert(
    project: Project,
    output: Path | None,
    threads: int | None = None,
    progress: Stages = silent,
    figures: Sequence[str] = (),
) -> Outcome:
    output = output or project.path.with_name(f"{project.path.stem}-results")
    job = InversionJob(project, observe(project, threads), threads)
    require_replaceable(output, project.inputs)
    study = job.run(progress)
    progress("Report", 0.0)
    with staged(output) as folder, saving(folder / "figures", figures):
        (folder / "project.toml").write_text(project.text, encoding="utf-8")
        written = write_summary(folder, "invert", write_study(folder, project, study))
    return Outcome(output, written)
