"""What the command `calibrate` does."""

from dataclasses import replace
from pathlib import Path

from ruptcore import LayeredModel
from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.covariance_json import write_covariance
from ruptinv.formats.result_folder import (
    Outcome,
    errors_postponed,
    require_replaceable,
    staged,
    write_summary,
)
from ruptinv.formats.table import write_table
from ruptinv.jobs.calibrate.page import write_calibration_page
from ruptinv.methods.calibration import Aftershock, Band, calibrate, records_in_band
from ruptinv.project import schema
from ruptinv.project.load import Project, band_of
from ruptinv.source.fault import Hypocenter

_OWN_KEYS = {"files", "stations", "responses", "quantity", "scale", "prefiltered", "window_s"}


def _aftershock(
    project: Project, group: schema.Waveforms, table: schema.Aftershock, where: str
) -> Aftershock:
    """Its records are treated as the group's, but chosen and weighted afresh."""
    changes = table.model_dump(include=_OWN_KEYS, exclude_none=True)
    changes |= {"include": table.include, "exclude": table.exclude, "weights": {}}
    changes |= {"fit": group.fit or group.quantity, "normalize": "station", "covariance": None}
    changes |= {"start_s": {}, "correct_baseline": False, "small_event": None}
    with place(where):
        start = Hypocenter(table.latitude, table.longitude, 1e3 * table.depth_km)
    own = group.model_copy(update=changes)
    waveforms = project.read_waveforms(own, table.origin_time, start, where)
    with place(where):
        return Aftershock(
            hypocenter=start,
            strike=table.strike_deg,
            dip=table.dip_deg,
            rake=table.rake_deg,
            waveforms=waveforms,
            moment=table.moment_nm,
            duration=table.duration_s,
        )


def calibration_inputs(
    project: Project,
) -> tuple[list[Aftershock], dict[str, LayeredModel], list[Band]]:
    """The aftershocks, models and bands. The waveform group's own model and band come first."""
    settings = project.settings
    if not (table := settings.calibration):
        raise InputError(
            f"{project.path}: there is no [[calibration.aftershock]]: add at least one"
        )
    if table.group > len(settings.waveforms):
        raise InputError(
            f"{project.path}: [calibration]: there is no waveform group {table.group}: count from 1"
        )
    group = settings.waveforms[table.group - 1]
    project.processing(table.group - 1)
    aftershocks = [
        _aftershock(project, group, each, f"{project.path}: [[calibration.aftershock]] {number}")
        for number, each in enumerate(table.aftershock, 1)
    ]
    names = [group.model or settings.model.file, *table.models]
    models = {name or "[model]": project.read_model(name) for name in names}
    bands = [(low, high) for low, high in (band_of(group), *table.bands_hz)]
    with place(f"{project.path}: [calibration]"):
        for number, aftershock in enumerate(aftershocks, 1):
            with place(f"aftershock {number}"):
                for band in bands:
                    records_in_band(aftershock, band)
    return aftershocks, models, bands


def run_calibrate(
    project: Project, output: Path | None, threads: int | None = None, progress: Stages = silent
) -> Outcome:
    output = output or project.path.with_name(f"{project.path.stem}-calibration")
    aftershocks, models, bands = calibration_inputs(project)
    require_replaceable(output, project.inputs)
    with place(f"{project.path}: [calibration]"):
        tolerance = project.settings.greens.tolerance
        result = calibrate(
            aftershocks, models, bands, tolerance=tolerance, threads=threads, progress=progress
        )
    result = replace(result, warnings=(*project.notes, *result.warnings))
    model, band = result.models[0], result.bands[0]
    covariance = result.covariance(model, band)
    rows = [
        (name, *corners, k + 1, result.moments[i, j, k], trace.name, trace.variance_reduction)
        for i, name in enumerate(result.models)
        for j, corners in enumerate(result.bands)
        for k, fit in enumerate(result.fits[name, corners])
        for trace in fit.traces
    ]
    names = (
        "model",
        "low_hz",
        "high_hz",
        "aftershock",
        "moment_nm",
        "trace",
        "variance_reduction_percent",
    )
    figures = {
        "ranking": [
            {"model": name, "band_hz": list(corners), "variance_reduction_percent": fit}
            for name, corners, fit in result.ranking()
        ],
        "covariance": {"model": model, "band_hz": list(band)},
        "warnings": list(result.warnings),
    }
    progress("Report", 0.0)
    with staged(output) as folder:
        (folder / "project.toml").write_text(project.text, encoding="utf-8")
        write_covariance(folder / "covariance.json", covariance)
        write_table(
            folder / "calibration.csv", dict(zip(names, zip(*rows, strict=True), strict=True))
        )
        with errors_postponed():
            write_calibration_page(
                folder / "report.html", project.title, project.text, result, covariance
            )
        summary = write_summary(folder, "calibrate", figures)
    return Outcome(output, summary)
