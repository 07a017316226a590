"""The stages of `invert`: planning them from a project, and running them in turn."""

from dataclasses import replace
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, silent
from ruptinv.jobs.forward.job import observe
from ruptinv.jobs.invert import settings as methods
from ruptinv.jobs.invert.static import SamplingJob, StaticJob, refuse_unused
from ruptinv.methods.slip.errors.appraisal import Appraisal
from ruptinv.methods.slip.linear.inversion import Problem
from ruptinv.methods.slip.linear.result import Inversion, Scan
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.refine.refinement import improve, require_refinable
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.study import Study
from ruptinv.predict.records import Observations
from ruptinv.project import geodesy
from ruptinv.project.load import Project
from ruptinv.project.sources import slip_columns, tabulated_source
from ruptinv.source.front_speed import trial_ruptures
from ruptinv.source.slip_model import SlipModel


class InversionJob:
    """Every stage that a project asks for. Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, observations: Observations, threads: int | None) -> None:
        self._project, self._observations, settings = project, observations, project.settings
        self._bootstrap, libraries = methods.bootstrap(project), project.libraries()
        self.method, slip, where = methods.refinement(project)
        regularisation, rupture = methods.regularisation(project), project.rupture
        velocities = project.velocities
        with place(f"{project.path}: [rupture]"):
            trials, unscanned = trial_ruptures(project.fault, rupture, velocities)
        project.note(*unscanned)
        self.starts: list[SlipModel] = []  # the slip of a file, at each velocity
        self._given_std, self.static = None, None
        if settings.geodesy.partitioned:
            refuse_unused(
                project,
                "a partitioned inversion",
                "frequency_domain",
                "rupture_time.slip" if slip else "sampling",
            )
            self.static, self.method = StaticJob(project, threads), self.method or RuptureTime()
            regularisation = Regularisation(smoothing=0.0)
        self.statics = self.static.statics if self.static else geodesy.statics(project)
        if slip:
            self._refuse_linear_only(where)
            regularisation = replace(regularisation, smoothing=0.0)
            self.starts = [tabulated_source(project, slip, trial, timed=False) for trial in trials]
            if isinstance(self.method, RuptureTime):
                self._given_std = slip_columns(project, slip, errors=True).get("slip_std_m")
        if self.method:
            with place(where):
                uniform = SlipModel(project.fault, project.model, rupture, 1.0)
                require_refinable(self.starts[0] if slip else uniform, self.method)
        self._prior = settings.posterior and methods.prior(project, settings.posterior)
        self._tests = methods.recovery_slips(project)
        with place(project.path):
            self.problem = Problem(
                *(observations, rupture, regularisation),
                velocities=velocities,
                max_station_delay=settings.inversion.max_station_delay_s,
                bootstrap=self._bootstrap,
                tolerance=settings.greens.tolerance,
                threads=threads,
                libraries=libraries,
                statics=self.statics,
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
        study = self.static.run(progress) if self.static else Study(None, self._bootstrap)
        if study.static:
            self.starts = [study.static.timed(rupture) for rupture in self.problem.ruptures]
        with place(self._project.path):
            if self.starts:
                start, scan = self._best_start(progress)
                study = replace(study, scan=scan, given_std=self._given_std)
            else:
                start = self.problem.solve(progress)
                study = self._appraised(Study(start.scan, self._bootstrap, start), start, progress)
            if self.method:
                refined = improve(self._observations, start, self.method, self._bootstrap, progress)
                study = replace(study, refinement=refined)
        self.statics.compute(self.problem.threads)
        return replace(study, geodesy=self.statics.fits(study.source))


def planned(
    project: Project, threads: int | None, observations: Observations | None = None
) -> InversionJob | StaticJob | SamplingJob:
    """The job that the project's tables call for."""
    if not project.settings.waveforms:
        unused = "sampling", "rupture_time", "frequency_domain", "geodesy.partitioned"
        refuse_unused(project, "a job with no [[waveforms]]", *unused)
        return StaticJob(project, threads)
    kind = SamplingJob if project.settings.sampling else InversionJob
    return kind(project, observations or observe(project, threads), threads)
