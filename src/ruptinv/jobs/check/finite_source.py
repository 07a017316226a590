"""What `check` does alike for `invert` and `forward`: the fault, the geodetic data and the outputs.

Two steps of their plans can be most of their work. `check` takes those on a lighter project, and
the estimates count them in full.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ruptcore.internal.checks import InputError
from ruptinv.jobs.estimates.geodetic import line_count
from ruptinv.jobs.job import Say
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.geodetic import GeodeticData
from ruptinv.project.geodesy import geodetic_data
from ruptinv.project.load import Project
from ruptinv.source.fault import Fault

_MOST_FACTORED = 2000  # points of an interferogram, whose covariance takes under a second
_MOST_PAIRS = 2e6  # of a subfault and a point of [coulomb], which take about as long
_TRIAL_SIGMA = 1e-4  # m, in the place of a covariance that is not read


@dataclass(frozen=True)
class LightPlan:
    """The parts of a plan that are good for checking, but not for running.

    Attributes
    ----------
    geodetic : list of DataSet
        With independent errors in the large interferograms.
    outputs : Outputs
        Tried on whole segments, if [coulomb] has many points.
    """

    geodetic: list[DataSet]
    outputs: Outputs


def light_plan(project: Project, threads: int | None, say: Say) -> LightPlan:
    """Read a project's geodetic data and the files of its outputs, and say what they hold."""
    for line in _fault_lines(project):
        say(line)
    outputs = Outputs(_with_few_coulomb_pairs(project), threads)
    light, untested = _without_large_covariances(project)
    geodetic = geodetic_data(light)
    for each in geodetic:
        if isinstance(each, GeodeticData):
            values = len(each.data.measurements.values)
            sites = len(each.data.measurements.sites)
            say(f"Data set {each.name}: {values} values at {sites} sites")
        else:
            say(f"Data set {each.name}: {each.independent_samples:.0f} independent values")
    for line in untested:
        say(line)
    return LightPlan(geodetic, outputs)


def _fault_lines(project: Project) -> Iterator[str]:
    fault = project.fault
    yield f"{project.title}: {len(project.model)} layers, {len(fault)} subfaults"
    for number, segment in enumerate(fault.segments, 1):
        rows, columns = segment.shape
        yield (
            f"  segment {number}: {columns} x {rows} subfaults of "
            f"{segment.length / columns / 1e3:.3g} x {segment.width / rows / 1e3:.3g} km, "
            f"top at {segment.top / 1e3:.3g} km"
        )


def _with_few_coulomb_pairs(project: Project) -> Project:
    """Return the project with one subfault a segment, if [coulomb] has too many points for more."""
    coulomb = project.settings.coulomb
    if not coulomb or line_count(project, coulomb.file) * len(project.fault) <= _MOST_PAIRS:
        return project
    segments = [
        replace(segment, subfault=(segment.length, segment.width))
        for segment in project.fault.segments
    ]
    coarse = copy.copy(project)
    coarse.fault = Fault(segments, project.fault.hypocenter)
    return coarse


def _without_large_covariances(project: Project) -> tuple[Project, list[str]]:
    """Return the project with independent errors in large interferograms, and lines that say so."""
    scenes = []
    lines = []
    for table in project.settings.insar:
        if line_count(project, table.file) <= _MOST_FACTORED:
            scenes.append(table)
        elif not table.covariance:
            scenes.append(table.model_copy(update={"correlation_length_km": 0.0}))
        elif table.correlation_length_km:
            raise InputError(
                f"{project.path}: [[insar]]: correlation_length_km goes with sigma_m, not with a "
                "covariance: remove one"
            )
        else:
            path = project.file(table.covariance)
            lines.append(f"{path} is large, so only the job itself reads and tests it")
            scenes.append(table.model_copy(update={"covariance": None, "sigma_m": _TRIAL_SIGMA}))
    light = copy.copy(project)
    light.settings = project.settings.model_copy(update={"insar": scenes})
    return light, lines
