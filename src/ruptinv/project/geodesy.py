"""The geodetic data of a project, and the tables and summary entries of their fit."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptinv.data.geodesy import Geodesy
from ruptinv.data.networks import Network
from ruptinv.formats import geodesy_csv
from ruptinv.formats.table import write_table
from ruptinv.predict.geodetic import GeodeticFit, Statics
from ruptinv.project.load import Project
from ruptinv.source.fault import Fault


def _sets(project: Project) -> Iterator[Geodesy]:
    settings, file = project.settings, project.file

    def optional(name: str | None) -> Path | None:
        return file(name) if name else None

    for gnss in settings.gnss:
        yield geodesy_csv.read_gnss(
            file(gnss.file), components=gnss.components, sigma=gnss.sigma_m, weight=gnss.weight,
            covariance=optional(gnss.covariance), include=gnss.include, exclude=gnss.exclude,
        )  # fmt: skip
    for scene in settings.insar:
        look = [scene.look_up, scene.look_north, scene.look_east]
        if None in look and look != [None] * 3:
            raise InputError(
                f"{project.path}: [[insar]]: give look_east, look_north and look_up together"
            )
        yield geodesy_csv.read_insar(
            file(scene.file), [x for x in look if x is not None], scene.sigma_m,
            optional(scene.covariance), ramp=scene.ramp, weight=scene.weight,
            correlation_length=1e3 * scene.correlation_length_km,
        )  # fmt: skip
    for lines in settings.line_lengths:
        stations = geodesy_csv.read_survey_stations(file(lines.stations))
        yield geodesy_csv.read_line_lengths(
            file(lines.file), stations, lines.sigma_m, optional(lines.covariance), lines.weight
        )
    for angles in settings.angles:
        stations = geodesy_csv.read_survey_stations(file(angles.stations))
        yield geodesy_csv.read_angles(
            file(angles.file), stations, angles.sigma_arcsec, angles.weight
        )


def statics(project: Project, fault: Fault | None = None) -> Statics:
    sets = list(_sets(project))
    with place(project.path):
        return Statics(fault or project.fault, project.model, sets, project.settings.geodesy.kernel)


def _write_offsets(path: Path, fit: GeodeticFit) -> None:
    assert fit.offsets is not None and fit.modelled is not None and fit.covariance is not None
    columns: dict[str, Any] = {"station": fit.data.measurements.sites}
    columns |= zip(("latitude", "longitude"), fit.data.measurements.places.T, strict=True)
    sigma = np.sqrt(np.einsum("iaa->ia", fit.covariance)) + 0 * fit.offsets
    for prefix, values in (("", fit.offsets), ("sigma_", sigma), ("predicted_", fit.modelled)):
        columns |= {
            f"{prefix}{name}_m": values[:, 2 - i] for i, name in enumerate(("east", "north", "up"))
        }
    write_table(path, columns)


def write_geodesy(folder: Path, fits: Sequence[GeodeticFit]) -> dict[str, Any]:
    """Write a table or two for each data set, and return the entries for the summary."""
    for fit in fits:
        data, unit = fit.data, fit.data.measurements.unit[:3]
        if fit.offsets is not None:
            _write_offsets(folder / f"{fit.name}{'_offsets' * isinstance(data, Network)}.csv", fit)
        if data.kind != "gnss":
            columns: dict[str, Any] = {"measurement": data.measurements.labels}
            if data.kind == "insar":
                columns = dict(
                    zip(("latitude", "longitude"), data.measurements.places.T, strict=True)
                )
            columns |= {
                f"{name}_{unit}": getattr(fit, name) for name in ("observed", "predicted", "sigma")
            }
            write_table(folder / f"{fit.name}.csv", columns)
    reductions = {}
    for kind in dict.fromkeys(fit.data.kind for fit in fits):
        own = [fit for fit in fits if fit.data.kind == kind]
        power = [
            fit.weight**2 * (fit.data.measurements.data @ fit.data.measurements.data) for fit in own
        ]
        reductions[kind] = float(np.average([fit.variance_reduction for fit in own], weights=power))
    sets = {
        fit.name: {
            "values": len(fit.observed),
            "variance_reduction_percent": fit.variance_reduction,
            "rms_sigmas": fit.misfit,
            "weight": fit.weight,
        }
        for fit in fits
    }
    return {"variance_reduction_percent": reductions, "geodesy": sets} if fits else {}
