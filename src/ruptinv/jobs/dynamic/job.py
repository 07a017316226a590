"""What the command `dynamic` does."""

from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError, place
from ruptcore.internal.parallel import Stages, thread_count
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.table import write_table
from ruptinv.jobs.dynamic import schema
from ruptinv.jobs.dynamic.fields import friction_fields
from ruptinv.jobs.dynamic.page import dynamic_page
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.jobs.outputs.exchange import write_exchange
from ruptinv.jobs.outputs.tables import write_source
from ruptinv.methods.scenario.dynamic import Simulation, with_spacing
from ruptinv.methods.scenario.friction import Friction
from ruptinv.methods.scenario.history import DynamicRupture
from ruptinv.methods.scenario.recipe import Recipe, on_one_plane
from ruptinv.project.load import Project
from ruptinv.project.results import read_result
from ruptinv.project.sources import tabulated_source
from ruptinv.report.page import Page
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.slip_model import UNTIMED, SlipModel

# A rupture made by a recipe draws a warning unless it is this much like its target.
_LEAST_CORRELATION = 0.8
_LEAST_MOMENT_RATIO = 0.7
_MOST_MOMENT_RATIO = 1.3

_POINT_COLUMNS = [
    "slip_strike_m",
    "slip_up_dip_m",
    "slip_rate_strike_m_s",
    "slip_rate_up_dip_m_s",
    "shear_strike_pa",
    "shear_up_dip_pa",
    "compression_pa",
]


class DynamicJob(ProjectJob[DynamicRupture]):
    """A spontaneous rupture, from stress and friction that are given or that a recipe makes.

    Attributes
    ----------
    simulation : Simulation
        The planned run.
    """

    remedy = "use a larger spacing_km, or a shorter duration_s"

    def __init__(self, project: Project, threads: int | None = None) -> None:
        super().__init__(project, threads)
        where = f"{project.path}: [dynamic]"
        self.subject = f"{where}: the run"
        table = project.table("dynamic", schema.Dynamic)
        if not table:
            raise InputError(f"{where} is missing: add it")
        self._table = table
        self._target: SlipModel | None = None  # the slip that a recipe aims at

        spacing = _metres(table.spacing_km)
        nucleation: dict[str, Any] = {"nucleation_velocity": 1e3 * table.nucleation_velocity_km_s}
        if table.nucleation_radius_km is not None:
            nucleation["nucleation_radius"] = 1e3 * table.nucleation_radius_km
        with place(where):
            if table.recipe:
                self._target = self._read_target(table.recipe, spacing)
                fault = self._target.fault
                recipe = Recipe(**nucleation, **_recipe_arguments(table.recipe))
                friction = recipe.friction(self._target, threads=thread_count(threads))
            elif project.faulted:
                fault = with_spacing(project.fault, spacing)
                fields: dict[str, Any] = friction_fields(project, table, fault.segments[0])
                friction = Friction(**fields, **nucleation)
            else:
                raise InputError("there is no fault: add [[fault.segment]], or [dynamic.recipe]")
            self.simulation = Simulation(
                fault,
                project.model,
                friction,
                duration=table.duration_s,
                whole_space=table.whole_space,
                points=[(1e3 * along, 1e3 * down) for along, down in table.points_km],
                threshold=table.threshold_m_s,
            )

    def _read_target(self, recipe: schema.Recipe, spacing: float | None) -> SlipModel:
        """Return the slip that a recipe names, on one plane with this spacing in m."""
        project = self.project
        given_fields = self._table.model_fields_set & set(schema.Fields.model_fields)
        if not spacing or self._table.patch or given_fields:
            raise InputError("a recipe needs spacing_km, and sets all stress and friction itself")
        return on_one_plane(_read_slip(project, recipe.slip), project.model, spacing)

    def lines(self) -> list[str]:
        return [f"{self.project.title}: the inputs of dynamic can be read"]

    def warnings(self) -> list[str]:
        return list(self.simulation.warnings)

    def estimate(self) -> Estimate:
        return Estimate(shared=self.simulation.seconds, memory=self.simulation.memory)

    def run(self, progress: Stages, checkpoint: Path | None) -> DynamicRupture:
        return self.simulation.run(thread_count(self.threads), progress, checkpoint)

    def write(self, draft: Draft, result: DynamicRupture) -> Entries:
        _write_maps(draft.folder / "rupture.csv", result)
        if self._table.points_km:
            _write_points(draft.folder / "points.csv", result, self._table.points_km)
        entries = self._entries(result)
        if result.moment:
            source = result.source(_metres(self._table.source_subfault_km))
            write_source(draft.folder, source)
            with draft.errors_postponed():
                origin = self.project.settings.event.origin_time
                write_exchange(draft.folder, self.project.title, origin, source)
        return entries

    def _entries(self, rupture: DynamicRupture) -> Entries:
        grid = self.simulation.grid
        warnings = [*rupture.warnings, *self.project.notes]
        entries: Entries = {
            "moment_nm": rupture.moment,
            "mw": rupture.magnitude if rupture.moment else None,
            "outcome": rupture.outcome,
            "broken_percent": 100 * float(np.isfinite(rupture.rupture_time).mean()),
            "mean_slip_m": float(rupture.slip.mean()),
            "peak_slip_m": float(rupture.slip.max()),
            "dt_s": grid.dt,
            "spacing_m": max(grid.cell),
            "grid_nodes": grid.size,
            "warnings": warnings,
        }
        if self._target is None or not rupture.moment:
            return entries

        correlation = float(np.corrcoef(self._target.slip, rupture.slip.ravel())[0, 1])
        ratio = rupture.moment / self._target.moment
        if correlation < _LEAST_CORRELATION or not _LEAST_MOMENT_RATIO < ratio < _MOST_MOMENT_RATIO:
            warnings.append(
                f"the slip correlates {correlation:.2f} with the input, and has {ratio:.2f} times "
                "its moment: adjust overshoot, barriers or strength"
            )
        return entries | {"slip_correlation": correlation, "target_moment_nm": self._target.moment}

    def page(self, result: DynamicRupture, entries: Entries) -> Page:
        target: Floats | None = None
        if self._target:
            target = self._target.slip.reshape(self.simulation.grid.shape)
        return dynamic_page(
            title=self.project.title,
            settings=self.project.text,
            run=result,
            target=target,
            points=self._table.points_km,
            entries=entries,
        )


def _metres(kilometres: float | None) -> float | None:
    return None if kilometres is None else 1e3 * kilometres


def _read_slip(project: Project, name: str) -> SlipModel | RuptureModel:
    """Read a result folder, another program's rupture model, or a table on the project's fault."""
    folder = project.folder / name
    if folder.is_dir():
        project.inputs.append(folder)
        source = read_result(folder).source
        if not isinstance(source, SlipModel):
            raise InputError(f"{folder} holds no slip: give the result of an inversion")
        return source
    if model := project.rupture_file(name, surely=not project.faulted):
        return model
    return tabulated_source(project, name, UNTIMED, timed=False)


def _recipe_arguments(table: schema.Recipe) -> dict[str, Any]:
    """Return the keys that are given, as arguments of `Recipe` in SI units."""
    arguments = {
        "strength": table.strength,
        "overshoot": table.overshoot,
        "excess": table.excess,
        "slip_weakening_distance": table.slip_weakening_m,
        "s_ratio": table.s_ratio,
        "edge_taper": _metres(table.edge_taper_km),
        "surface_taper": _metres(table.surface_taper_km),
        "barriers": table.barriers,
    }
    return {name: value for name, value in arguments.items() if value is not None}


def _write_maps(path: Path, rupture: DynamicRupture) -> None:
    """Write a row for each cell of the fault."""
    along_km, down_km = np.meshgrid(rupture.along / 1e3, rupture.down / 1e3)
    final_slip = rupture.history[-1].astype(float)
    maps = {
        "along_strike_km": along_km,
        "down_dip_km": down_km,
        "rupture_time_s": rupture.rupture_time,
        "slip_m": rupture.slip,
        "slip_strike_m": final_slip[..., 0],
        "slip_up_dip_m": final_slip[..., 1],
        "peak_slip_rate_m_s": rupture.peak_slip_rate,
        "pulse_width_s": rupture.pulse_width,
        "rise_time_s": rupture.rise_time,
        "rupture_speed_km_s": rupture.rupture_speed / 1e3,
        "stress_drop_mpa": rupture.stress_drop / 1e6,
    }
    write_table(path, {name: values.ravel() for name, values in maps.items()})


def _write_points(path: Path, rupture: DynamicRupture, points_km: list[list[float]]) -> None:
    """Write a row for each time step at each of the points."""
    along_km, down_km = np.repeat(points_km, len(rupture.point_time), axis=0).T
    columns = {
        "along_strike_km": along_km,
        "down_dip_km": down_km,
        "time_s": np.tile(rupture.point_time, len(points_km)),
    }
    series = rupture.points.reshape(-1, len(_POINT_COLUMNS)).T
    columns.update(zip(_POINT_COLUMNS, series, strict=True))
    write_table(path, columns)
