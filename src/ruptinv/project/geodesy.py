"""The geodetic data that a project file names."""

from collections.abc import Iterator
from pathlib import Path

from ruptcore.internal.checks import InputError, place
from ruptinv.data.geodesy import Geodesy
from ruptinv.formats import geodesy_csv
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.geodetic import geodetic_sets
from ruptinv.project.load import Project
from ruptinv.project.schema.geodetic import Insar
from ruptinv.source.fault import Fault


def _look_vector(project: Project, scene: Insar) -> list[float]:
    """The direction to the satellite as up, north and east; empty if it is left to the file."""
    components = [scene.look_up, scene.look_north, scene.look_east]
    given = [component for component in components if component is not None]
    if given and len(given) < len(components):
        raise InputError(
            f"{project.path}: [[insar]]: give look_east, look_north and look_up together"
        )
    return given


def _sets(project: Project) -> Iterator[Geodesy]:
    """Read each data set, in the order of GNSS, InSAR, line lengths and angles."""
    settings = project.settings

    def optional_file(name: str | None) -> Path | None:
        return project.file(name) if name else None

    for gnss in settings.gnss:
        yield geodesy_csv.read_gnss(
            project.file(gnss.file),
            components=gnss.components,
            sigma=gnss.sigma_m,
            weight=gnss.weight,
            covariance=optional_file(gnss.covariance),
            include=gnss.include,
            exclude=gnss.exclude,
        )
    for scene in settings.insar:
        look = _look_vector(project, scene)
        yield geodesy_csv.read_insar(
            project.file(scene.file),
            look=look,
            sigma=scene.sigma_m,
            covariance=optional_file(scene.covariance),
            ramp=scene.ramp,
            weight=scene.weight,
            correlation_length=1e3 * scene.correlation_length_km,
        )
    for lines in settings.line_lengths:
        stations = geodesy_csv.read_survey_stations(project.file(lines.stations))
        yield geodesy_csv.read_line_lengths(
            project.file(lines.file),
            stations,
            sigma=lines.sigma_m,
            covariance=optional_file(lines.covariance),
            weight=lines.weight,
        )
    for angles in settings.angles:
        stations = geodesy_csv.read_survey_stations(project.file(angles.stations))
        yield geodesy_csv.read_angles(
            project.file(angles.file), stations, angles.sigma_arcsec, weight=angles.weight
        )


def geodetic_data(project: Project, fault: Fault | None = None) -> list[DataSet]:
    """Read the geodetic data, and set them against a fault; by default the project's."""
    given = list(_sets(project))
    kernel = project.settings.geodesy.kernel
    with place(project.path):
        return geodetic_sets(fault or project.fault, project.model, given, kernel)
