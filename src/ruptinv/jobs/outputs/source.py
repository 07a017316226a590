"""What every job with a source writes: its tables, its stresses, its summary and its page."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import place
from ruptinv.data.fit import Fit
from ruptinv.formats.places_csv import read_places
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.table import write_table
from ruptinv.jobs.outputs import certainty, summary, tables
from ruptinv.jobs.outputs.exchange import write_exchange, write_traces
from ruptinv.jobs.outputs.geodesy import write_geodesy
from ruptinv.jobs.outputs.solved import write_solved
from ruptinv.methods.slip.errors.bootstrap import quantile_range
from ruptinv.methods.slip.study import Study
from ruptinv.methods.slip.verdict import verdict_on
from ruptinv.notices import Notice
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.forward import Synthetics
from ruptinv.predict.stress import coulomb_stress, stress_drop
from ruptinv.project.load import Project
from ruptinv.project.source_json import write_source_json
from ruptinv.report.page import Page
from ruptinv.report.source_page import SourceResults, source_page
from ruptinv.source.front_speed import FrontSpeed, source_speed
from ruptinv.source.kinematic_moments import second_moments
from ruptinv.source.slip_model import UNTIMED, SlipModel


class Outputs:
    """The writer of a project's result folder.

    Making one reads the files that only the outputs need, so that their errors come before the
    long computation.
    """

    def __init__(self, project: Project, threads: int | None) -> None:
        self._project = project
        self._threads = threads
        self._receivers = None
        self._aftershocks = None
        if table := project.settings.coulomb:
            default_angles = {
                "strike_deg": table.strike_deg,
                "dip_deg": table.dip_deg,
                "rake_deg": table.rake_deg,
            }
            self._receivers = read_places(project.file(table.file), default_angles)
            # Any slip will do to find a receiver at which the stress cannot be computed.
            self._coulomb_columns(SlipModel(project.fault, project.model, UNTIMED, 1.0))
        if name := project.settings.report.aftershocks:
            self._aftershocks = read_places(project.file(name), {})
        elif "aftershock_distance_km" in project.settings.report.model_fields_set:
            text = "[report] aftershock_distance_km plays no part without aftershocks: remove it"
            project.note(Notice("unused_setting", text))

    def _coulomb_columns(self, source: SlipModel) -> dict[str, Any]:
        """The columns of coulomb.csv; none if the project does not ask for it."""
        table = self._project.settings.coulomb
        if not table or self._receivers is None:
            return {}
        latitude, longitude, depth, strike, dip, rake = self._receivers.T
        with place(self._project.file(table.file)):
            stress = coulomb_stress(
                source,
                latitude,
                longitude,
                depth,
                strike=strike,
                dip=dip,
                rake=rake,
                friction=table.friction,
                threads=self._threads,
            )
        return {
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": depth / 1e3,
            "strike_deg": strike,
            "dip_deg": dip,
            "rake_deg": rake,
            "shear_mpa": stress.shear / 1e6,
            "normal_mpa": stress.normal / 1e6,
            "coulomb_mpa": stress.coulomb / 1e6,
        }

    def write(
        self,
        draft: Draft,
        source: SlipModel,
        fit: Fit | None,
        geodesy: Sequence[DataFit],
        warnings: Sequence[str],
        *,
        study: Study | None = None,
        synthetics: Sequence[Synthetics] = (),
        truth: SlipModel | None = None,
    ) -> dict[str, Any]:
        """Write the files of a source, and return the entries for the summary.

        Parameters
        ----------
        draft : Draft
            Where they go.
        source : SlipModel
            What was found, or what a prediction was made from.
        fit : Fit or None
            Its fit to the records, if there are any.
        geodesy : sequence of DataFit
            Its fit to each of the other data sets.
        warnings : sequence of str
            Those beside the fit's and the project's own.
        study : Study, optional
            How the source was found. Without one, the page is of a prediction.
        synthetics : sequence of Synthetics, optional
            Seismograms to show at stations that have no records.
        truth : SlipModel, optional
            The source of made-up data, to show beside what was found.
        """
        project = self._project
        folder = draft.folder
        fit_warnings = fit.warnings if fit else ()
        warnings = list(dict.fromkeys([*fit_warnings, *warnings, *project.notes]))
        searched = study.searched if study else None
        given_origin = project.settings.event.origin_time
        origin = given_origin + timedelta(seconds=searched.time_zero if searched else 0.0)
        tables.write_source(folder, source, study.slip_std if study else None)
        with draft.errors_postponed():
            write_exchange(folder, project.title, origin, source)

        drop = stress_drop(source, threads=self._threads)
        write_subfaults(
            folder / "stress_drop.csv", source.fault, {"stress_drop_mpa": drop.values / 1e6}
        )
        coulomb: dict[str, Any] = {}
        with draft.errors_postponed():
            if coulomb := self._coulomb_columns(source):
                write_table(folder / "coulomb.csv", coulomb)

        speed = _front_speed(source, study)
        entries = certainty.of_verdict(verdict_on(warnings)) if study else {}
        entries |= (
            summary.of_source(source) | certainty.of_centroid(source) | summary.of_speed(speed)
        )
        entries["stress_drop_mpa"] = drop.mean / 1e6
        if source.history.timed:
            with draft.errors_postponed():
                entries["second_moments"] = summary.of_moments(second_moments(source))
        if study:
            tables.write_findings(folder, study)
            entries |= summary.of_study(study)
            entries |= _write_certainty(folder, study, drop.mean)
        if searched:
            write_solved(folder / "solved.toml", source, searched, origin)
            entries |= certainty.of_search(searched, source, given_origin)
        entries |= write_geodesy(folder, geodesy)
        if fit:
            tables.write_fit(folder, fit)
            of_geodesy = entries.get("variance_reduction_percent", {})
            of_records = {"waveforms": fit.variance_reduction}
            entries["variance_reduction_percent"] = of_records | of_geodesy
            entries |= summary.of_fit(fit)
            with draft.errors_postponed():
                entries |= write_traces(folder, origin, fit)

        self._shown = SourceResults(
            title=project.title,
            settings=project.text,
            source=source,
            warnings=warnings,
            fit=fit,
            drop=drop,
            geodesy=geodesy,
            coulomb=coulomb,
            aftershocks=self._aftershocks,
            reach=1e3 * project.settings.report.aftershock_distance_km,
            study=study,
            synthetics=synthetics,
            truth=truth,
            speed=speed,
        )
        return entries | {"warnings": warnings}

    def page(self) -> Page:
        """Return the page of the source whose files have been written."""
        return source_page(self._shown)

    def write_study(
        self, draft: Draft, study: Study, truth: SlipModel | None = None
    ) -> dict[str, Any]:
        """Write the files of an inversion, and return the entries for the summary."""
        return self.write(
            draft,
            source=study.source,
            fit=study.fit,
            geodesy=study.geodesy,
            warnings=study.warnings,
            study=study,
            truth=truth,
        )


def _write_certainty(folder: Path, study: Study, stress_drop: float) -> dict[str, Any]:
    """Write the draws of each figure, what is resolved and any rival plane; return the entries."""
    entries = certainty.of_evidence(study.evidence) if study.evidence else {}
    if study.magnitude is not None:
        entries["catalogue_mw"] = study.magnitude
    if draws := certainty.draws_by_key(study, stress_drop):
        write_table(folder / "figure_draws.csv", draws)
        entries["intervals"] = {key: list(quantile_range(values)) for key, values in draws.items()}
    if study.uncertainty and study.uncertainty.resolved is not None:
        marks = {"resolved": study.uncertainty.resolved.astype(float)}
        write_subfaults(folder / "resolved.csv", study.source.fault, marks)
    if study.searched and study.searched.rival:
        write_source_json(folder / "other_plane.json", study.searched.rival)
        tables.write_slip(folder / "other_plane.csv", study.searched.rival)
    return entries


def _front_speed(source: SlipModel, study: Study | None) -> FrontSpeed | None:
    """The rupture velocity to report; none for static slip."""
    if not source.history.timed:
        return None
    if study and study.refinement:
        # A refinement reports the speeds that it found by itself, so this is the one it began with.
        return source_speed(study.refinement.start)
    return source_speed(source)
