"""The jobs of `invert` that start from a static inversion, and the one that samples."""

from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.jobs.invert import settings as methods
from ruptinv.methods.slip.errors.appraisal import checker_pattern
from ruptinv.methods.slip.linear.static import StaticProblem
from ruptinv.methods.slip.sampling.resuming import Checkpoint
from ruptinv.methods.slip.sampling.sampler import Sampler
from ruptinv.methods.slip.study import Study
from ruptinv.predict.records import Observations
from ruptinv.project import geodesy
from ruptinv.project.load import Project
from ruptinv.project.sources import slip_columns
from ruptinv.source.slip_model import UNTIMED, SlipModel, unit_moment


def refuse_unused(project: Project, job: str, *names: str) -> None:
    """Stop at a table or key, such as "inversion.time_smoothing", that this job cannot honour."""
    for name in names:
        table, _, key = name.partition(".")
        if getattr(value := getattr(project.settings, table), key, value):
            raise InputError(
                f"{project.path}: [{table}] {key}{' ' * bool(key)}plays no part in {job}: remove it"
            )


class StaticJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None) -> None:
        self._project, self._bootstrap = project, methods.bootstrap(project)
        unused = "posterior", "inversion.time_smoothing", "inversion.max_station_delay_s"
        refuse_unused(project, "a static inversion", *unused)
        self.statics, settings = geodesy.statics(project), methods.regularisation(project)
        self._tests = methods.recovery_slips(project)
        with place(project.path):
            self.problem = StaticProblem(self.statics, settings, self._bootstrap, threads)

    def run(self, progress: Stages = silent) -> Study:
        settings, recoveries = self._project.settings, []
        with place(self._project.path):
            static = self.problem.solve(progress)
        source = static.source
        for table, slip in zip(settings.recovery, self._tests, strict=True):
            if slip is None:
                slip = checker_pattern(
                    source.fault, table.checkerboard_km and 1e3 * table.checkerboard_km
                )
                slip = slip * source.moment / (slip @ unit_moment(source.fault, source.model))
            noise = table.noise_percent and table.noise_percent / 100
            recoveries.append(static._recovered(slip, noise, settings.uncertainty.seed))
        resolution = static._resolution() if settings.uncertainty.resolution else None
        return Study(
            None, self._bootstrap, static=static, geodesy=static.geodesy, resolution=resolution,
            recoveries=recoveries,
        )  # fmt: skip


class SamplingJob:
    """The prior is the static inversion; or else the slip that [sampling] gives."""

    def __init__(self, project: Project, observations: Observations, threads: int | None) -> None:
        self._project, self._observations, self._threads = (
            project,
            observations,
            thread_count(threads),
        )
        table, where = project.settings.sampling, f"{project.path}: [sampling]"
        assert table
        refuse_unused(project, "sampling", "rupture_time", "frequency_domain")
        given = [table.slip, table.slip_m, project.has_geodesy]
        if sum(map(bool, given)) != 1 or len(project.velocities) > 1:
            raise InputError(
                f"{where}: the prior needs one velocity_km_s, and one of geodetic data, slip or "
                f"slip_m"
            )
        self.static = StaticJob(project, threads) if project.has_geodesy else None
        if not self.static:
            refuse_unused(
                project,
                "sampling",
                "posterior",
                "recovery",
                "uncertainty.resolution",
                "inversion.max_station_delay_s",
            )
        errors = not table.slip_std_m
        columns = slip_columns(project, table.slip, errors=errors) if table.slip else {}
        self._given = SlipModel(
            project.fault, project.model, UNTIMED, columns.get("slip_m", table.slip_m or 0.0),
            rake=columns.get("rake_deg"),
        )  # fmt: skip
        rupture, libraries = project.rupture, project.libraries()
        with place(where):
            method = methods.metropolis(project, table)
            if np.all(columns.get("slip_std_m", 0) > 0):
                method = replace(method, slip_std=columns["slip_std_m"])
            self.sampler = Sampler(observations, rupture, method)
        with place(project.path):
            observations.plan(self.sampler.slowest, project.settings.greens.tolerance, libraries)

    def run(self, progress: Stages = silent, checkpoint: Checkpoint | None = None) -> Study:
        study = self.static.run(progress) if self.static else Study(None, None)
        with place(self._project.path):
            self._observations.compute(self._threads, progress)
            samples = self.sampler.run(study.static or self._given, checkpoint, progress)
        fits = self.static.statics.fits(samples.source) if self.static else ()
        return replace(study, sampling=samples, geodesy=fits)
