"""The cost of geodetic data, and of the stresses that a result holds."""

from collections.abc import Sequence

from ruptinv.jobs.estimates import FLOPS, Estimate
from ruptinv.methods.slip.linear.smoothing import FOLDS
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.geodetic import GeodeticData
from ruptinv.project.load import Project

_OKADA_SECONDS = 4e-7  # for one rectangle at one point
_LAYERED_SECONDS = 2e-6
_OUTPUT_SECONDS = 4e-4  # for a subfault's stress drop, and its lines in the tables and exports
_ROW_SECONDS = 3e-5  # for a line of a table, read and written
_SUBFAULT_SECONDS = 2e-4  # for laying out a subfault's columns of one data set
_GATHERING_SECONDS = 1e-7  # and for each site in them
_PAIR_BYTES = 150.0  # of the kernel, for a site and a subfault
_OUTPUT_BYTES = 1e3  # for a subfault, or a point of [coulomb]
_ELEMENT_SECONDS = 5e-8  # for making an element of a covariance
_COVARIANCE_COPIES = 6  # of the matrix, while it is made and factored


def line_count(project: Project, name: str) -> int:
    """Return how many lines one of the project's files has: a bound on the rows of its table."""
    return len(project.file(name).read_bytes().splitlines())


def covariance_cost(points: int, columns: int, cross_validated: bool) -> Estimate:
    """Return the cost of a full covariance of so many points, for a kernel of so many columns."""
    elements = float(points) ** 2
    operations = elements * (points / 3 + 2 * columns)  # Cholesky's factor, and whitening
    if cross_validated:
        # Each fold whitens its share of the identity, and finds an orthogonal basis of that.
        share = points / FOLDS
        operations += FOLDS * (elements * (share + columns) + 20 * points * share**2)
    return Estimate(
        shared=operations / FLOPS,
        serial=_ELEMENT_SECONDS * elements,
        memory=_COVARIANCE_COPIES * 8 * elements,
    )


def geodesy_cost(
    project: Project, sets: Sequence[DataSet], cross_validated: bool = False
) -> Estimate:
    """Return the cost of every geodetic kernel, and of any covariance of an interferogram."""
    scene_tables = iter(project.settings.insar)
    total = Estimate()
    for each in sets:
        if not isinstance(each, GeodeticData):
            continue
        subfaults = len(each.fault)
        columns = 2 * subfaults
        sites = len(each.data.measurements.sites)
        values = len(each.data.measurements.values)
        pair_seconds = _OKADA_SECONDS if each.kernel == "okada" else _LAYERED_SECONDS
        column_seconds = _SUBFAULT_SECONDS + _GATHERING_SECONDS * sites
        total += Estimate(
            shared=pair_seconds * sites * subfaults + 4 * values * columns**2 / FLOPS,
            serial=column_seconds * subfaults + _ROW_SECONDS * values,
            memory=_PAIR_BYTES * sites * subfaults,
        )
        # `check` plans a large scene without its covariance, so the project's table must tell.
        table = next(scene_tables) if each.data.kind == "insar" else None
        if table and (table.covariance or table.correlation_length_km):
            total += covariance_cost(values, columns, cross_validated)
    return total


def output_cost(project: Project, subfaults: int) -> Estimate:
    """Return the cost of a source's tables, exports, stress drop and Coulomb stress."""
    coulomb = project.settings.coulomb
    receivers = line_count(project, coulomb.file) if coulomb else 0
    return Estimate(
        # The points are tried once with uniform slip, before anything else is computed.
        shared=2 * _OKADA_SECONDS * receivers * subfaults,
        serial=_OUTPUT_SECONDS * subfaults + _ROW_SECONDS * receivers,
        memory=_OUTPUT_BYTES * (subfaults + receivers),
    )
