"""From the keys of [dynamic] and its patches to stress and friction at any point of the fault.

Positions are in m: along strike from the middle of the fault, and down dip from its top.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.scenario_files import read_grid
from ruptinv.jobs.dynamic.schema import Dynamic, Patch
from ruptinv.project.load import Project
from ruptinv.source.fault import Segment

Map = Callable[[Floats, Floats], Floats]  # of the positions along strike and down dip

# For each key, the argument of `Friction` that it gives, and its unit in SI.
_ARGUMENTS = {
    "shear_stress_mpa": ("shear_stress", 1e6),
    "normal_stress_mpa": ("normal_stress", 1e6),
    "static_friction": ("static_friction", 1.0),
    "dynamic_friction": ("dynamic_friction", 1.0),
    "slip_weakening_m": ("slip_weakening_distance", 1.0),
    "cohesion_mpa": ("cohesion", 1e6),
    "rake_deg": ("rake", 1.0),
}


@dataclass(frozen=True)
class _Field:
    """One quantity: a map of the whole fault, under patches of which the later lie on top."""

    background: Map
    patches: Sequence[tuple[Patch, Map]]
    unit: float

    def __call__(self, along: Floats, down: Floats) -> Floats:
        values = self.background(along, down)
        along_km = along / 1e3
        down_km = down / 1e3
        for patch, own in self.patches:
            left, right = patch.along_km
            top, bottom = patch.down_km
            inside = (left <= along_km) & (along_km < right) & (top <= down_km) & (down_km < bottom)
            values = np.where(inside, own(along, down), values)
        return self.unit * values


def friction_fields(project: Project, table: Dynamic, segment: Segment) -> dict[str, Map]:
    """Return the arguments of `Friction` that can vary over the fault, in SI units."""
    for number, patch in enumerate(table.patch, 1):
        if not _overlaps(patch, segment):
            raise InputError(
                f"patch {number} covers none of the fault: give rising ranges, along strike "
                "from the middle and down dip from the top"
            )
    defaults = {"cohesion_mpa": 0, "rake_deg": segment.rake}
    given = defaults | table.model_dump(exclude_none=True)
    fields: dict[str, Map] = {}
    for key, (argument, unit) in _ARGUMENTS.items():
        if key not in given:
            raise InputError(f"{key} is missing: add it")
        background = _map_of(given[key], project, segment)
        patches = [
            (patch, _map_of(getattr(patch, key), project, segment))
            for patch in table.patch
            if getattr(patch, key) is not None
        ]
        fields[argument] = _Field(background, patches, unit)
    return fields


def _overlaps(patch: Patch, segment: Segment) -> bool:
    left, right = 1e3 * np.array(patch.along_km)
    top, bottom = 1e3 * np.array(patch.down_km)
    half_length = segment.length / 2
    overlaps_along = max(left, -half_length) < min(right, half_length)
    overlaps_down = max(top, 0) < min(bottom, segment.width)
    return bool(overlaps_along and overlaps_down)


def _map_of(value: float | list[float] | str, project: Project, segment: Segment) -> Map:
    """Return the map of a constant, of values at the top and the bottom, or of a grid file."""
    if not isinstance(value, str):
        top_and_bottom = np.broadcast_to(value, 2)
        return lambda _, down: np.interp(down, [0, segment.width], top_and_bottom)

    cells = read_grid(project.file(value))
    rows, columns = cells.shape

    def cell_values(along: Floats, down: Floats) -> Floats:
        row = (down / segment.width * rows).astype(int)
        column = ((along / segment.length + 0.5) * columns).astype(int)
        return cells[row.clip(0, rows - 1), column.clip(0, columns - 1)]

    return cell_values
