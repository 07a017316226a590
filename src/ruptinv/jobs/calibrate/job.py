"""What the command `calibrate` does."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, thread_count
from ruptinv.data.covariance import TheoryCovariance
from ruptinv.formats.covariance_json import write_covariance
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.table import write_table
from ruptinv.jobs.calibrate import schema
from ruptinv.jobs.calibrate.page import calibration_page
from ruptinv.jobs.estimates import FILTERING_SECONDS, Estimate, synthesis_seconds
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.methods.calibration import (
    Aftershock,
    Calibration,
    CalibrationPlan,
)
from ruptinv.project.load import Project
from ruptinv.project.schema import Waveforms
from ruptinv.project.waveform_table import band_of
from ruptinv.report.page import Page
from ruptinv.source.fault import Hypocenter

# The keys of a group that an aftershock may give for itself.
_OWN_KEYS = {"files", "stations", "responses", "quantity", "scale", "prefiltered", "window_s"}
_FILTERINGS = 30  # that screening and fitting a station's records cost as much as


@dataclass(frozen=True)
class Calibrated:
    """A calibration, and the covariance of the errors in the group's own model and band."""

    calibration: Calibration
    covariance: TheoryCovariance


class CalibrateJob(ProjectJob[Calibrated]):
    """Every aftershock in every model and band. The group's own model and band come first."""

    subject = "the calibration"
    remedy = "try fewer or lower bands, or fewer models"

    def __init__(self, project: Project, threads: int | None = None) -> None:
        super().__init__(project, threads)
        self._where = f"{project.path}: [calibration]"
        settings = project.settings
        table = project.table("calibration", schema.Calibration)
        if not table:
            raise InputError(
                f"{project.path}: there is no [[calibration.aftershock]]: add at least one"
            )
        if table.group > len(settings.waveforms):
            raise InputError(
                f"{self._where}: there is no waveform group {table.group}: count from 1"
            )
        group = settings.waveforms[table.group - 1]
        project.processing(table.group - 1)  # so that the group's errors are told as its own

        self._aftershocks = []
        for number, aftershock in enumerate(table.aftershock, 1):
            where = f"{project.path}: [[calibration.aftershock]] {number}"
            self._aftershocks.append(_read_aftershock(project, group, aftershock, where))
        names = [group.model or settings.model.file, *table.models]
        self._models = {name or "[model]": project.read_model(name) for name in names}
        self._bands = [(low, high) for low, high in (band_of(group), *table.bands_hz)]
        greens = project.greens()
        with place(self._where):
            self._plan = CalibrationPlan(self._aftershocks, self._models, self._bands, greens)

    def warnings(self) -> list[str]:
        return self._plan.warnings

    def lines(self) -> list[str]:
        return [
            f"To calibrate: {len(self._aftershocks)} aftershock(s), {len(self._models)} model(s), "
            f"{len(set(self._bands))} band(s)"
        ]

    def estimate(self) -> Estimate:
        parts = self._plan.parts
        stations = sum(len(part.stations) for part in parts)
        return Estimate(
            shared=synthesis_seconds(parts, 1),
            serial=_FILTERINGS * FILTERING_SECONDS * stations,
            memory=max(part.waves.memory for part in parts),  # They are computed in turn.
        )

    def run(self, progress: Stages, checkpoint: Path | None) -> Calibrated:
        with place(self._where):
            found = self._plan.run(thread_count(self.threads), progress)
        found = replace(found, warnings=(*self.project.notes, *found.warnings))
        return Calibrated(found, found.covariance(found.models[0], found.bands[0]))

    def write(self, draft: Draft, result: Calibrated) -> Entries:
        calibration = result.calibration
        write_covariance(draft.folder / "covariance.json", result.covariance)
        _write_fits(draft.folder / "calibration.csv", calibration)
        return {
            "ranking": [
                {"model": model, "band_hz": list(band), "variance_reduction_percent": fit}
                for model, band, fit in calibration.ranking()
            ],
            "covariance": {"model": calibration.models[0], "band_hz": list(calibration.bands[0])},
            "warnings": list(calibration.warnings),
        }

    def page(self, result: Calibrated, entries: Entries) -> Page:
        project = self.project
        return calibration_page(project.title, project.text, result.calibration, result.covariance)


def _read_aftershock(
    project: Project, group: Waveforms, table: schema.Aftershock, where: str
) -> Aftershock:
    """Read an aftershock. Its records are treated as the group's, but chosen and weighted anew."""
    changes: dict[str, Any] = table.model_dump(include=_OWN_KEYS, exclude_none=True) | {
        "include": table.include,
        "exclude": table.exclude,
        "weights": {},
        "fit": group.fit or group.quantity,
        "normalize": "station",
        "covariance": None,
        "start_s": {},
        "correct_baseline": False,
        "small_event": None,
    }
    with place(where):
        hypocenter = Hypocenter(table.latitude, table.longitude, 1e3 * table.depth_km)
    own_group = group.model_copy(update=changes)
    waveforms = project.read_waveforms(own_group, table.origin_time, hypocenter, where)
    with place(where):
        return Aftershock(
            hypocenter=hypocenter,
            strike=table.strike_deg,
            dip=table.dip_deg,
            rake=table.rake_deg,
            waveforms=waveforms,
            moment=table.moment_nm,
            duration=table.duration_s,
        )


def _write_fits(path: Path, calibration: Calibration) -> None:
    """Write a row for each trace of each aftershock, in each model and band."""
    rows: list[dict[str, Any]] = []
    for model, model_moments in zip(calibration.models, calibration.moments, strict=True):
        for band, moments in zip(calibration.bands, model_moments, strict=True):
            for index, fit in enumerate(calibration.fits[model, band]):
                rows += [
                    {
                        "model": model,
                        "low_hz": band[0],
                        "high_hz": band[1],
                        "aftershock": index + 1,
                        "moment_nm": moments[index],
                        "trace": trace.name,
                        "variance_reduction_percent": trace.variance_reduction,
                    }
                    for trace in fit.traces
                ]
    write_table(path, {column: [row[column] for row in rows] for column in rows[0]})
