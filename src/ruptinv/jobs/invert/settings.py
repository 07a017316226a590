"""From the tables of a project file to the settings of the library's methods."""

from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError, place
from ruptinv.formats.slip_csv import read_surface_offsets
from ruptinv.methods.slip.errors.appraisal import checker_pattern
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.refine.frequency_domain import FrequencyDomain
from ruptinv.methods.slip.refine.refinement import Method
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.sampling.sampler import Metropolis
from ruptinv.project import schema
from ruptinv.project.load import Project
from ruptinv.project.schema.geodetic import Sampling
from ruptinv.project.sources import slip_columns

_UNITS = {"km": 1e3, "m": 1, "s": 1, "percent": 0.01}


def _in_si(table: schema.Table, *skipped: str) -> dict[str, Any]:
    """The keys that are given, as arguments: without the unit in the name, and in SI."""
    arguments = {}
    for key, value in table.model_dump(exclude={*skipped}, exclude_unset=True).items():
        name, _, unit = key.replace("_km_s", "_km").rpartition("_")
        if unit in _UNITS:
            key, value = name, np.multiply(value, _UNITS[unit]).tolist()
        arguments[key] = value
    return arguments


def regularisation(project: Project) -> Regularisation:
    table = project.settings.inversion
    offsets = read_surface_offsets(project.file(table.surface_slip)) if table.surface_slip else None
    with place(f"{project.path}: [inversion]"):
        if offsets and table.surface_slip_m is not None:
            raise InputError("give surface_slip or surface_slip_m, not both")
        return Regularisation(
            smoothing=table.smoothing,
            smoothing_order=table.smoothing_order,
            bottom=table.bottom,
            surface_slip=offsets or table.surface_slip_m,
            surface_weight=table.surface_weight,
            damping=table.damping,
            moment=table.moment_nm,
            time_smoothing=table.time_smoothing,
            rake_range=table.rake_range_deg,
        )


def bootstrap(project: Project) -> Bootstrap | None:
    table = project.settings.uncertainty
    with place(f"{project.path}: [uncertainty]"):
        return Bootstrap(**_in_si(table, "resolution")) if table.replicates else None


def refinement(project: Project) -> tuple[Method | None, str | None, str]:
    """The non-linear method, the file of its starting slip if any, and its place for messages."""
    times, spectra = project.settings.rupture_time, project.settings.frequency_domain
    if times and spectra:
        raise InputError(f"{project.path}: give [rupture_time] or [frequency_domain], not both")
    if not (table := times or spectra):
        return None, None, ""
    with place(where := f"{project.path}: [{'rupture_time' if times else 'frequency_domain'}]"):
        method = (RuptureTime if times else FrequencyDomain)(**_in_si(table, "slip"))
    return method, table.slip, where


def prior(project: Project, table: schema.Posterior) -> dict[str, Any]:
    """The arguments of `Appraisal.posterior`."""
    if table.slip and table.slip_m is not None:
        raise InputError(f"{project.path}: [posterior]: give slip or slip_m, not both")
    columns = {}
    if table.slip:
        columns = slip_columns(project, table.slip, errors=not table.slip_std_m)
    length = table.correlation_length_km
    return {
        "slip": columns.get("slip_m", table.slip_m or 0.0),
        "std": columns.get("slip_std_m", table.slip_std_m),
        "correlation_length": None if length is None else 1e3 * length,
    }


def recovery_slips(project: Project) -> list[Floats | None]:
    """The slip of each recovery test, or None for a checkerboard."""
    slips = []
    for number, table in enumerate(project.settings.recovery, 1):
        with place(f"{project.path}: [[recovery]] {number}"):
            if table.slip and table.checkerboard_km:
                raise InputError("give slip or checkerboard_km, not both")
            if not table.slip:
                checker_pattern(
                    project.fault, table.checkerboard_km and 1e3 * table.checkerboard_km
                )
        slips.append(slip_columns(project, table.slip)["slip_m"] if table.slip else None)
    return slips


def metropolis(project: Project, table: Sampling) -> Metropolis:
    """By default each segment's table, and each trace's, has a speed."""
    n, tables = len(project.fault.segments), [*map(id, project.segment_tables)]
    sections = [*map(tables.index, tables)] or [*range(n)]
    if table.sections:
        spans = [range(max(first, 0), min(last, n + 1) + 1) for first, last in table.sections]
        if [segment for span in spans for segment in span] != [*range(1, n + 1)]:
            raise InputError(
                f"sections must hold segments 1 to {n} in order, each as [first, last]"
            )
        sections = [i for i, span in enumerate(spans) for _ in span]
    return Metropolis(
        sections=sections, **_in_si(table, "slip", "slip_m", "sections", "checkpoint")
    )
