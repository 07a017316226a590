"""From the tables of a project file to the settings of the methods."""

import re
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptinv.formats.slip_csv import read_surface_offsets
from ruptinv.methods.slip.errors.appraisal import checker_pattern
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.errors.stage import Appraise, RecoveryTest
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.refine.frequency_domain import FrequencyDomain
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.refine.stage import Method
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.stage import Problem, weight_of
from ruptinv.predict.data_sets import DataSets
from ruptinv.project import schema
from ruptinv.project.load import Project
from ruptinv.project.schema.geodetic import Sampling
from ruptinv.project.sources import slip_columns

_TO_SI = {"km_s": 1e3, "km": 1e3, "m": 1, "s": 1, "nm": 1, "deg": 1, "percent": 0.01}
_KEY = re.compile(rf"(?P<name>.+?)(_(?P<unit>{'|'.join(_TO_SI)}))?")
# Each key of these tables is a setting of its own; each of the others is one as a whole.
_TABLES_OF_SETTINGS = "inversion", "uncertainty", "geodesy"
_TABLES_OF_STAGES = "posterior", "recovery", "rupture_time", "frequency_domain", "sampling"
_GREENS_KEYS = "store", "tolerance", "max_interpolation_error"  # The others describe a library.


def _name_and_factor(key: str) -> tuple[str, float | None]:
    """A key without its unit; and the factor from that unit to SI, if it has one."""
    match = _KEY.fullmatch(key)
    assert match
    return match["name"], _TO_SI.get(match["unit"])


def _in_si(table: schema.Table, *skipped: str) -> dict[str, Any]:
    """The keys that are given, as arguments: without the unit in the name, and in SI."""
    arguments = {}
    for key, value in table.model_dump(exclude={*skipped}, exclude_unset=True).items():
        name, factor = _name_and_factor(key)
        arguments[name] = np.multiply(value, factor).tolist() if factor else value
    return arguments


def _smoothing(project: Project) -> float | str:
    """That of [inversion]; or, if a project with a search gives none, the Gaussian prior."""
    table = project.settings.inversion
    if project.settings.search and "smoothing" not in table.model_fields_set:
        return "evidence"
    return table.smoothing


def given(project: Project, data: DataSets) -> dict[str, str]:
    """Every setting of an inversion that is not at its default, as `Plan` takes them."""
    settings = project.settings
    found = {}
    for name in (*_TABLES_OF_SETTINGS, "greens"):
        for key in getattr(settings, name).model_dump(exclude_defaults=True):
            if name != "greens" or key in _GREENS_KEYS:
                found[_name_and_factor(key)[0]] = f"[{name}] {key}"
    for key in settings.search.model_dump(exclude_defaults=True) if settings.search else ():
        found[key] = f"[search] {key}"
    if settings.search and settings.search.stations and _smoothing(project) == "evidence":
        # The weights from the residuals take the place of these.
        for table in settings.waveforms:
            for key in table.model_dump(
                include={"normalize", "distance_exponent"}, exclude_defaults=True
            ):
                found[key] = f"[[waveforms]] {key}"
    if not settings.uncertainty.replicates:
        # Zero turns error bars off, which means something to other stages than a number does.
        found["no_replicates"] = found.pop("replicates")
    for name in _TABLES_OF_STAGES:
        if table := getattr(settings, name):
            found[name] = f"[[{name}]]" if isinstance(table, list) else f"[{name}]"
    if settings.rupture.model_fields_set and not project.predicts:
        found["rupture"] = "[rupture]"
        if settings.rupture.window_step_s and data.timed:
            found["window_step"] = "[rupture] window_step_s"
    for each in data:
        if each.states_errors:
            weighted = each.weight is not None
        else:
            weighted = any(group.weight != 1 for group in settings.waveforms)
        if weighted:
            found[weight_of(each)] = weight_of(each)
    return found


def regularisation(project: Project) -> Regularisation:
    """What [inversion] asks of the slip."""
    table = project.settings.inversion
    arguments = _in_si(table, "max_station_delay_s")
    if table.surface_slip:
        arguments["surface_slip"] = read_surface_offsets(project.file(table.surface_slip))
    arguments["smoothing"] = _smoothing(project)
    with place(f"{project.path}: [inversion]"):
        if table.surface_slip and table.surface_slip_m is not None:
            raise InputError("give surface_slip or surface_slip_m, not both")
        return Regularisation(**arguments)


def bootstrap(project: Project) -> Bootstrap | None:
    """How [uncertainty] has error bars made, unless it turns them off."""
    table = project.settings.uncertainty
    with place(f"{project.path}: [uncertainty]"):
        return Bootstrap(**_in_si(table, "resolution")) if table.replicates else None


def sampling_model_error(project: Project) -> float:
    """The error of the layers' speeds for which a sampling allows: none, unless one is given."""
    return _in_si(project.settings.uncertainty).get("model_error", 0.0)


def place_of(project: Project, method: Method) -> str:
    """Where a refinement's settings stand, for messages."""
    table = "rupture_time" if isinstance(method, RuptureTime) else "frequency_domain"
    return f"{project.path}: [{table}]"


def refinement(project: Project) -> tuple[Method | None, str | None]:
    """The non-linear method, and the file of its starting slip; each if there is one."""
    for name, kind in (("rupture_time", RuptureTime), ("frequency_domain", FrequencyDomain)):
        if table := getattr(project.settings, name):
            with place(f"{project.path}: [{name}]"):
                return kind(**_in_si(table, "slip")), table.slip
    return None, None


def _prior(project: Project, table: schema.Posterior) -> dict[str, Any]:
    """The arguments of `Appraisal.posterior`."""
    if table.slip and table.slip_m is not None:
        raise InputError(f"{project.path}: [posterior]: give slip or slip_m, not both")
    columns = slip_columns(project, table.slip, errors=not table.slip_std_m) if table.slip else {}
    return {
        "slip": columns.get("slip_m", table.slip_m or 0.0),
        "std": columns.get("slip_std_m", table.slip_std_m),
        "correlation_length": _in_si(table).get("correlation_length"),
    }


def _recovery_test(project: Project, number: int, table: schema.Recovery) -> RecoveryTest:
    values = _in_si(table)
    size = values.get("checkerboard")
    with place(f"{project.path}: [[recovery]] {number}"):
        if table.slip and size:
            raise InputError("give slip or checkerboard_km, not both")
        if not table.slip:
            checker_pattern(project.fault, size)  # It refuses squares that are too large.
    slip = slip_columns(project, table.slip)["slip_m"] if table.slip else None
    return RecoveryTest(slip, size, values.get("noise"))


def appraisal(project: Project, problem: Problem) -> Appraise | None:
    """The stage that answers the project's questions about a linear inversion, if it has any."""
    settings = project.settings
    if not (settings.uncertainty.resolution or settings.posterior or settings.recovery):
        return None
    tests = enumerate(settings.recovery, 1)
    return Appraise(
        problem=problem,
        resolution=settings.uncertainty.resolution,
        prior=_prior(project, settings.posterior) if settings.posterior else None,
        tests=[_recovery_test(project, number, table) for number, table in tests],
        seed=settings.uncertainty.seed,
    )


def _sections(project: Project, table: Sampling) -> list[int]:
    """A label for each segment. By default each segment's table, and each trace's, has its own."""
    segments = len(project.fault.segments)
    if not table.sections:
        origins = [id(each) for each in project.segment_tables]
        return [origins.index(origin) for origin in origins] or list(range(segments))
    spans = [range(max(first, 0), min(last, segments + 1) + 1) for first, last in table.sections]
    if [number for span in spans for number in span] != list(range(1, segments + 1)):
        raise InputError(
            f"sections must hold segments 1 to {segments} in order, each as [first, last]"
        )
    return [label for label, span in enumerate(spans) for _ in span]


def metropolis(project: Project, table: Sampling) -> Metropolis:
    """The sampler's settings."""
    arguments = _in_si(table, "slip", "slip_m", "sections", "checkpoint")
    return Metropolis(sections=_sections(project, table), **arguments)
