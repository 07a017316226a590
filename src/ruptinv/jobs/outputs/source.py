"""What every job with a source writes: its tables, its stresses, its summary and its page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import place
from ruptinv.data.fit import Fit
from ruptinv.formats.places_csv import read_places
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.table import write_table
from ruptinv.jobs.outputs import summary, tables
from ruptinv.jobs.outputs.exchange import write_exchange, write_traces
from ruptinv.methods.slip.study import Study
from ruptinv.predict.geodetic import GeodeticFit
from ruptinv.predict.stress import coulomb_stress, stress_drop
from ruptinv.project.geodesy import write_geodesy
from ruptinv.project.load import Project
from ruptinv.report.source_page import Page, write_page
from ruptinv.source.front_speed import source_speed
from ruptinv.source.kinematic_moments import second_moments
from ruptinv.source.slip_model import UNTIMED, SlipModel


class Outputs:
    """Making one reads the files that only the outputs need, so that their errors come early."""

    def __init__(self, project: Project, threads: int | None) -> None:
        self._project, self._threads, settings = project, threads, project.settings
        self._receivers = self._aftershocks = None
        if table := settings.coulomb:
            angles = {name: getattr(table, name) for name in ("strike_deg", "dip_deg", "rake_deg")}
            self._receivers = read_places(project.file(table.file), angles)
            uniform = SlipModel(project.fault, project.model, UNTIMED, 1.0)
            self._coulomb(uniform)
        if name := settings.report.aftershocks:
            self._aftershocks = read_places(project.file(name), {})

    def _coulomb(self, source: SlipModel) -> dict[str, Any]:
        """The columns of coulomb.csv."""
        if not (table := self._project.settings.coulomb) or self._receivers is None:
            return {}
        latitude, longitude, depth, strike, dip, rake = self._receivers.T
        with place(self._project.file(table.file)):
            found = coulomb_stress(
                source, latitude, longitude, depth, strike=strike, dip=dip, rake=rake,
                friction=table.friction, threads=self._threads,
            )  # fmt: skip
        columns = {"latitude": latitude, "longitude": longitude, "depth_km": depth / 1e3}
        columns |= {"strike_deg": strike, "dip_deg": dip, "rake_deg": rake}
        return columns | {f"{name}_mpa": value / 1e6 for name, value in vars(found).items()}

    def write(
        self,
        folder: Path,
        source: SlipModel,
        fit: Fit | None,
        geodesy: Sequence[GeodeticFit],
        warnings: Sequence[str],
        **shown: Any,
    ) -> dict[str, Any]:
        """Return the entries for the summary. `shown` are further fields of the page."""
        project, study = self._project, shown.get("study")
        warnings = list(dict.fromkeys([*(fit.warnings if fit else ()), *warnings, *project.notes]))
        tables.write_source(folder, source, study.slip_std if study else None)
        with errors_postponed():
            write_exchange(folder, project, source)
        drop = stress_drop(source, threads=self._threads)
        write_subfaults(
            folder / "stress_drop.csv", source.fault, {"stress_drop_mpa": drop.values / 1e6}
        )
        coulomb: dict[str, Any] = {}
        with errors_postponed():
            if coulomb := self._coulomb(source):
                write_table(folder / "coulomb.csv", coulomb)
        # A refinement reports the speeds that it found by itself, so this is the one it began with.
        timed = study.refinement.start if study and study.refinement else source
        speed = source_speed(timed) if source.history.timed else None
        entries: dict[str, Any] = summary.of_source(source) | summary.of_speed(speed)
        entries["stress_drop_mpa"] = drop.mean / 1e6
        if source.history.timed:
            with errors_postponed():
                entries["second_moments"] = summary.of_moments(second_moments(source))
        if study:
            tables.write_findings(folder, study)
            entries |= summary.of_study(study)
        entries |= write_geodesy(folder, geodesy)
        if fit:
            tables.write_fit(folder, fit)
            reductions = {"waveforms": fit.variance_reduction} | entries.get(
                key := "variance_reduction_percent", {}
            )
            entries |= {key: reductions} | summary.of_fit(fit)
            with errors_postponed():
                entries |= write_traces(folder, project, fit)
        page = Page(
            project.title, project.text, source, warnings, fit, drop, geodesy, coulomb,
            self._aftershocks, 1e3 * project.settings.report.aftershock_distance_km,
            speed=speed, **shown,
        )  # fmt: skip
        with errors_postponed():
            write_page(folder / "report.html", page)
        return entries | {"warnings": warnings}

    def write_study(
        self, folder: Path, study: Study, truth: SlipModel | None = None
    ) -> dict[str, Any]:
        found = (
            study.source,
            study.fit,
            study.geodesy,
            study.static.warnings if study.static else (),
        )
        return self.write(folder, *found, study=study, truth=truth)
