"""What the command `dynamic` does."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError, place
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.scenario_files import read_grid
from ruptinv.formats.table import write_table
from ruptinv.jobs.dynamic.page import write_dynamic_page
from ruptinv.jobs.outputs.exchange import write_exchange
from ruptinv.jobs.outputs.tables import write_source
from ruptinv.methods.scenario.dynamic import Simulation, with_spacing
from ruptinv.methods.scenario.friction import Friction
from ruptinv.methods.scenario.history import DynamicRupture
from ruptinv.methods.scenario.recipe import Recipe, on_one_plane
from ruptinv.project.load import Project
from ruptinv.project.results import read_result
from ruptinv.project.schema import dynamic as schema
from ruptinv.project.sources import tabulated_source
from ruptinv.source.fault import Segment
from ruptinv.source.slip_model import UNTIMED, SlipModel

_UNITS = {"_mpa": 1e6, "_km": 1e3, "_deg": 1.0, "_m": 1.0, "": 1.0}
_SERIES = [
    *("slip_strike_m", "slip_up_dip_m", "slip_rate_strike_m_s", "slip_rate_up_dip_m_s"),
    *("shear_strike_pa", "shear_up_dip_pa", "compression_pa"),
]


def _argument(key: str) -> tuple[str, float]:
    """The library's name for a key, and the key's unit."""
    unit = next(filter(key.endswith, _UNITS))
    return key.removesuffix(unit).replace("weakening", "weakening_distance"), _UNITS[unit]


def _looked_up(cells: Floats, segment: Segment) -> Callable[[Floats, Floats], Floats]:
    def at(along: Floats, down: Floats) -> Floats:
        shares = down / segment.width, along / segment.length + 0.5
        row, column = (
            (x * n).astype(int).clip(0, n - 1) for x, n in zip(shares, cells.shape, strict=True)
        )
        return cells[row, column]

    return at


class DynamicJob:
    """Making one reads and checks all, but computes little."""

    def __init__(
        self, project: Project, threads: int | None = None, checkpoint: Path | None = None
    ) -> None:
        self._project, self._where = project, f"{project.path}: [dynamic]"
        if not (table := project.settings.dynamic):
            raise InputError(f"{self._where} is missing: add it")
        self._table, self._threads, self._checkpoint = table, thread_count(threads), checkpoint
        self._target: SlipModel | None = None
        spacing = table.spacing_km and 1e3 * table.spacing_km
        start: dict[str, Any] = {"nucleation_velocity": 1e3 * table.nucleation_velocity_km_s}
        if table.nucleation_radius_km is not None:
            start["nucleation_radius"] = 1e3 * table.nucleation_radius_km
        with place(self._where):
            if table.recipe:
                self._target, friction = self._by_recipe(table.recipe, spacing, start)
                fault = self._target.fault
            elif project.faulted:
                fault = with_spacing(project.fault, spacing)
                friction = Friction(**self._fields(fault.segments[0]), **start)
            else:
                raise InputError("there is no fault: add [[fault.segment]], or [dynamic.recipe]")
            self._plan = Simulation(
                fault, project.model, friction, table.duration_s, table.whole_space,
                [(1e3 * x, 1e3 * y) for x, y in table.points_km], table.threshold_m_s,
            )  # fmt: skip

    def _by_recipe(
        self, table: schema.Recipe, spacing: float | None, start: dict[str, Any]
    ) -> tuple[SlipModel, Friction]:
        project, own = self._project, self._table
        if not spacing or own.patch or own.model_fields_set & {*schema.Fields.model_fields}:
            raise InputError("a recipe needs spacing_km, and sets all stress and friction itself")
        if (folder := project.folder / table.slip).is_dir():
            project.inputs.append(folder)
            given: Any = read_result(folder).source
            if not isinstance(given, SlipModel):
                raise InputError(f"{folder} holds no slip: give the result of an inversion")
        elif not (given := project.rupture_file(table.slip, not project.faulted)):
            given = tabulated_source(project, table.slip, UNTIMED, timed=False)
        target = on_one_plane(given, project.model, spacing)
        for key, value in table.model_dump(exclude={"slip"}, exclude_none=True).items():
            name, unit = _argument(key)
            start[name] = value if unit == 1 else value * unit
        return target, Recipe(**start).friction(target, threads=self._threads)

    def _map(self, value: Any, segment: Segment) -> Callable[[Floats, Floats], Floats]:
        if isinstance(value, str):
            return _looked_up(read_grid(self._project.file(value)), segment)
        return lambda _, down: np.interp(down, [0, segment.width], np.broadcast_to(value, 2))

    def _fields(self, segment: Segment) -> dict[str, Any]:
        table, found = self._table, {}
        for number, patch in enumerate(table.patch, 1):
            (left, right), (top, bottom) = 1e3 * np.array([patch.along_km, patch.down_km])
            if max(left, -segment.length / 2) >= min(right, segment.length / 2) or (
                max(top, 0) >= min(bottom, segment.width)
            ):
                raise InputError(
                    f"patch {number} covers none of the fault: give rising ranges, along strike "
                    "from the middle and down dip from the top"
                )
        for key in schema.Fields.model_fields:
            defaults = {"cohesion_mpa": 0, "rake_deg": segment.rake}
            if (value := (defaults | table.model_dump(exclude_none=True)).get(key)) is None:
                raise InputError(f"{key} is missing: add it")
            layers = [(None, self._map(value, segment))] + [
                (patch, self._map(own, segment))
                for patch in table.patch
                if (own := getattr(patch, key)) is not None
            ]
            name, unit = _argument(key)

            def field(
                along: Floats, down: Floats, layers: Any = layers, unit: float = unit
            ) -> Floats:
                values, x, y = layers[0][1](along, down), along / 1e3, down / 1e3
                for patch, own in layers[1:]:
                    inside = (patch.along_km[0] <= x) & (x < patch.along_km[1])
                    inside &= (patch.down_km[0] <= y) & (y < patch.down_km[1])
                    values = np.where(inside, own(along, down), values)
                return unit * values

            found[name] = field
        return found

    @property
    def estimate(self) -> tuple[float, float, list[str]]:
        """Seconds, bytes and warnings."""
        return self._plan.seconds / self._threads, self._plan.memory, self._plan.warnings

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        project, table, grid = self._project, self._table, self._plan.grid
        run = self._plan.run(self._threads, progress, self._checkpoint)
        entries: dict[str, Any] = {
            "moment_nm": run.moment, "mw": run.magnitude if run.moment else None,
            "outcome": run.outcome,
            "broken_percent": 100 * float(np.isfinite(run.rupture_time).mean()),
            "mean_slip_m": float(run.slip.mean()), "peak_slip_m": float(run.slip.max()),
            "dt_s": grid.dt, "spacing_m": max(grid.cell), "grid_nodes": grid.size,
            "warnings": [*run.warnings, *project.notes],
        }  # fmt: skip
        target = self._target.slip.reshape(grid.shape) if self._target else None
        if self._target and run.moment and target is not None:
            entries["slip_correlation"] = float(np.corrcoef(target.ravel(), run.slip.ravel())[0, 1])
            entries["target_moment_nm"] = aim = self._target.moment
            if entries["slip_correlation"] < 0.8 or not 0.7 < run.moment / aim < 1.3:
                entries["warnings"].append(
                    f"the slip correlates {entries['slip_correlation']:.2f} with the input, and "
                    f"has "
                    f"{run.moment / aim:.2f} times its moment: adjust overshoot, barriers or "
                    f"strength"
                )
        _write_tables(folder, run, table.points_km)
        if run.moment:
            source = run.source(table.source_subfault_km and 1e3 * table.source_subfault_km)
            write_source(folder, source)
            with errors_postponed():
                write_exchange(folder, project, source)
        with errors_postponed():
            write_dynamic_page(
                folder / "report.html",
                project.title,
                project.text,
                run,
                target,
                table.points_km,
                entries,
            )
        return known | entries


def _write_tables(folder: Path, run: DynamicRupture, points: list[list[float]]) -> None:
    along, down = np.meshgrid(run.along / 1e3, run.down / 1e3)
    maps = {
        "along_strike_km": along, "down_dip_km": down, "rupture_time_s": run.rupture_time,
        "slip_m": run.slip, "slip_strike_m": run.history[-1, ..., 0].astype(float),
        "slip_up_dip_m": run.history[-1, ..., 1].astype(float),
        "peak_slip_rate_m_s": run.peak_slip_rate, "pulse_width_s": run.pulse_width,
        "rise_time_s": run.rise_time, "rupture_speed_km_s": run.rupture_speed / 1e3,
        "stress_drop_mpa": run.stress_drop / 1e6,
    }  # fmt: skip
    write_table(folder / "rupture.csv", {name: each.ravel() for name, each in maps.items()})
    if points:
        x, y = np.repeat(points, len(run.point_time), axis=0).T
        places = {"along_strike_km": x, "down_dip_km": y}
        places["time_s"] = np.tile(run.point_time, len(points))
        series = dict(zip(_SERIES, run.points.reshape(-1, 7).T, strict=True))
        write_table(folder / "points.csv", places | series)
