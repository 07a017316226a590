"""The cost of geodetic data, of a static inversion, and of the stresses that a result holds."""

from ruptinv.jobs.estimates import FLOPS, Estimate
from ruptinv.methods.slip.linear.smoothing import FOLDS
from ruptinv.methods.slip.linear.static import StaticProblem
from ruptinv.predict.geodetic import Statics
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


def geodesy_cost(project: Project, statics: Statics, cross_validated: bool = False) -> Estimate:
    """Return the cost of every data set's kernel, and of any covariance of an interferogram."""
    subfaults = len(statics.fault)
    columns = 2 * subfaults
    pair_seconds = _OKADA_SECONDS if statics.kernel == "okada" else _LAYERED_SECONDS
    total = Estimate()
    for data in statics.sets:
        sites = len(data.measurements.sites)
        values = len(data.measurements.values)
        total += Estimate(
            shared=pair_seconds * sites * subfaults + 4 * values * columns**2 / FLOPS,
            serial=(_SUBFAULT_SECONDS + _GATHERING_SECONDS * sites) * subfaults
            + _ROW_SECONDS * values,
            memory=_PAIR_BYTES * sites * subfaults,
        )
    scenes = [data for data in statics.sets if data.kind == "insar"]
    for table, scene in zip(project.settings.insar, scenes, strict=True):
        if table.covariance or table.correlation_length_km:
            total += covariance_cost(len(scene.measurements.values), columns, cross_validated)
    return total


def static_cost(project: Project, problem: StaticProblem, statics: Statics) -> Estimate:
    """Return the cost of a static inversion with its error bars and tests."""
    settings = project.settings
    unknowns = float(len(problem.system.unknowns))
    chooses = isinstance(settings.inversion.smoothing, str)
    # Operations are counted in cubes of the unknowns, for typical numbers of iterations.
    cubes = 400 if chooses else 100
    cubes += 10 * (len(settings.recovery) + settings.uncertainty.resolution)
    operations = cubes * unknowns**3 + 400 * settings.uncertainty.replicates * unknowns**2
    data = geodesy_cost(project, statics, cross_validated=settings.inversion.smoothing == "auto")
    # The problem's own figure counts the kernel too.
    matrices = problem.memory - _PAIR_BYTES * len(statics.fault) * statics.count
    return data + Estimate(shared=operations / FLOPS, memory=matrices)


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
