"""From the tables of a project to the stages of its inversion."""

from dataclasses import replace
from functools import partial

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptinv.jobs.invert import settings as tables
from ruptinv.methods.slip.linear.given_slip import BestFront
from ruptinv.methods.slip.plan import Plan, linear_stage
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.refine.stage import Method, Refine
from ruptinv.methods.slip.sampling.stage import Sampling
from ruptinv.methods.slip.search.plan import SearchPlan
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem, Stage
from ruptinv.predict.data_sets import DataSets
from ruptinv.project.load import Project
from ruptinv.project.sources import slip_columns, tabulated_source
from ruptinv.source.front_speed import trial_ruptures
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import UNTIMED, SlipModel

_LAST_STAGES = "rupture_time", "frequency_domain", "sampling"  # tables of which one may be given


def _linear(project: Project, problem: Problem, error_bars: bool = True) -> list[Stage]:
    """The linear inversion of the problem's data, and its appraisal if any is asked for."""
    timed = bool(problem.data.timed)
    rupture = project.rupture if timed else UNTIMED
    velocities = project.velocities if timed else []
    return _linear_behind(project, problem, rupture, velocities, error_bars=error_bars)


def _linear_behind(
    project: Project,
    problem: Problem,
    rupture: Rupture,
    velocities: list[float],
    *,
    error_bars: bool = True,
    advance: float = 0.0,
) -> list[Stage]:
    appraisal = tables.appraisal(project, problem)
    if appraisal and problem.regularisation.smoothing == "evidence":
        raise InputError(
            f"{project.path}: resolution, [posterior] and [[recovery]] appraise a smoothing, and "
            'the Gaussian prior has none: remove them, or give smoothing = "auto" in [inversion]'
        )
    bootstrap = tables.bootstrap(project) if error_bars else None
    with place(project.path):
        linear = linear_stage(
            problem,
            rupture,
            velocities,
            largest_delay=project.settings.inversion.max_station_delay_s,
            bootstrap=bootstrap,
            advance=advance,
        )
    return [linear, appraisal] if appraisal else [linear]


def _without_records(problem: Problem) -> Problem:
    return replace(problem, data=problem.data.only(problem.data.untimed))


def _ruptures(project: Project) -> list[Rupture]:
    rupture = project.rupture
    with place(f"{project.path}: [rupture]"):
        ruptures, unscanned = trial_ruptures(project.fault, rupture, project.velocities)
    project.note(*unscanned)
    return ruptures


def _refinement(
    project: Project, problem: Problem, method: Method, like: SlipModel | None = None
) -> Refine:
    bootstrap = tables.bootstrap(project)
    rupture = like.rupture if like else project.rupture
    with place(tables.place_of(project, method)):
        like = like or SlipModel(project.fault, project.model, rupture, 1.0)
        return Refine(problem, method, like, bootstrap)


def _partitioned(project: Project, problem: Problem, method: Method) -> list[Stage]:
    """Slip from the offsets, and then its timing from the records (Cohee, 1995, 4.3)."""
    static = _linear(project, _without_records(problem))
    ruptures = _ruptures(project)
    with place(project.path):
        front = BestFront(problem, ruptures, project.settings.inversion.max_station_delay_s)
    return [*static, front, _refinement(project, problem, method)]


def _from_given_slip(project: Project, problem: Problem, method: Method, file: str) -> list[Stage]:
    ruptures = _ruptures(project)
    sources = [tabulated_source(project, file, rupture, timed=False) for rupture in ruptures]
    refinement = _refinement(project, problem, method, like=sources[0])
    slip_std = None
    if isinstance(method, RuptureTime):  # which holds the slip, and so its errors
        slip_std = slip_columns(project, file, errors=True).get("slip_std_m")
    delay = project.settings.inversion.max_station_delay_s
    with place(project.path):
        return [BestFront(problem, ruptures, delay, sources, slip_std), refinement]


def _sampling(project: Project, problem: Problem) -> list[Stage]:
    """The prior is the slip that [sampling] gives, or else the static inversion."""
    table = project.settings.sampling
    assert table
    where = f"{project.path}: [sampling]"
    means = [mean for mean in (table.slip, table.slip_m) if mean]
    if len(means) > 1 or not (means or problem.data.untimed) or len(project.velocities) > 1:
        raise InputError(
            f"{where}: the prior needs one velocity_km_s, and one of geodetic data, slip or slip_m"
        )
    static: list[Stage] = []
    given = None
    columns = slip_columns(project, table.slip, errors=not table.slip_std_m) if table.slip else {}
    if means:
        slip = columns.get("slip_m", table.slip_m or 0.0)
        given = SlipModel(project.fault, project.model, UNTIMED, slip, rake=columns.get("rake_deg"))
    elif problem.regularisation.smoothing == "evidence":
        raise InputError(
            f'{where}: its prior comes from a smoothed static inversion: give smoothing = "auto" '
            "in [inversion], or slip or slip_m here"
        )
    else:
        static = _linear(project, _without_records(problem), error_bars=False)
    rupture = project.rupture
    with place(where):
        method = tables.metropolis(project, table)
        if np.all(columns.get("slip_std_m", 0) > 0):
            method = replace(method, slip_std=columns["slip_std_m"])
        model_error = tables.sampling_model_error(project)
        return [*static, Sampling(problem, rupture, method, given, model_error)]


def _stages(project: Project, problem: Problem) -> list[Stage]:
    settings = project.settings
    if not problem.data.timed:
        return _linear(project, problem)
    asked = [name for name in _LAST_STAGES if getattr(settings, name)]
    if len(asked) > 1:
        raise InputError(f"{project.path}: give [{asked[0]}] or [{asked[1]}], not both")
    if settings.sampling:
        return _sampling(project, problem)
    method, slip_file = tables.refinement(project)
    if method and slip_file:
        if settings.geodesy.partitioned:
            raise InputError(
                f"{tables.place_of(project, method)}: slip and partitioned = true each give the "
                "starting slip: remove one of the two"
            )
        return _from_given_slip(project, problem, method, slip_file)
    if settings.geodesy.partitioned:
        return _partitioned(project, problem, method or RuptureTime())
    linear = _linear(project, problem)
    return [*linear, _refinement(project, problem, method)] if method else linear


def _after_a_search(
    project: Project, problem: Problem, rupture: Rupture, advance: float
) -> list[Stage]:
    """The stages for the fault and the rupture that a search has found, or starts from."""
    settings = project.settings
    method, slip_file = tables.refinement(project) if problem.data.timed else (None, None)
    slip_files = [
        slip_file,
        *(table.slip for table in [settings.posterior, *settings.recovery] if table),
    ]
    if (problem.data.timed and (settings.sampling or settings.geodesy.partitioned)) or any(
        slip_files
    ):
        raise InputError(
            f"{project.path}: [search] changes the fault, so it cannot go with [sampling], "
            "partitioned or a file of slip: run it alone, and put the tables of the result's "
            "solved.toml in the place of [search]"
        )
    if settings.rupture_time and settings.frequency_domain:
        raise InputError(f"{project.path}: give [rupture_time] or [frequency_domain], not both")
    stages = _linear_behind(project, problem, rupture, [], advance=advance)
    if not method:
        return stages
    with place(tables.place_of(project, method)):
        like = SlipModel(problem.fault, problem.model, rupture, 1.0)
    return [*stages, _refinement(project, problem, method, like)]


def _search_plan(project: Project, problem: Problem, search: Search) -> SearchPlan:
    rupture = UNTIMED
    if problem.data.timed:
        if len(project.settings.rupture.velocity_km_s) > 1 and not search.timing:
            raise InputError(
                f"{project.path}: [search] cannot scan velocity_km_s: give one, or timing = true"
            )
        rupture = project.first_guess(problem.data.shortest_period)
    given = tables.given(project, problem.data)
    stages_for = partial(_after_a_search, project)
    stages_for(problem, rupture, 0.0)  # Its errors name their own places.
    with place(project.path):
        return SearchPlan(problem, rupture, search, stages_for, given)


def planned(project: Project, data: DataSets, threads: int) -> Plan:
    """Plan the stages that the project's tables call for, on its data."""
    with place(project.path):
        for each in data:
            each.require_usable()
    regularisation = tables.regularisation(project)
    magnitude = project.settings.event.magnitude
    problem = Problem(project.fault, project.model, data, regularisation, threads, magnitude)
    if table := project.settings.search:
        return _search_plan(project, problem, Search(**table.model_dump()))
    stages = _stages(project, problem)
    with place(project.path):
        return Plan(problem, stages, tables.given(project, data))
