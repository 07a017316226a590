"""The keys of [dynamic]. docs/dynamic.md describes each."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ruptinv.project.schema.common import (
    Length,
    NonNegative,
    Pair,
    Positive,
    Size,
    Speed,
    Table,
    is_number,
    listed,
)


def _map(value: Any) -> Any:
    """Check a quantity on the fault, to give one message in place of one for each of its types."""
    is_pair = isinstance(value, list) and len(value) == 2 and all(map(is_number, value))
    if not (is_pair or is_number(value) or isinstance(value, str)):
        raise ValueError("give a number, [at the top, at the bottom], or the name of a grid file")
    return value


Map = Annotated[float | list[float] | str | None, BeforeValidator(_map)]


class Fields(Table):
    """The stress and the friction, each of which can vary over the fault."""

    shear_stress_mpa: Map = None
    normal_stress_mpa: Map = None
    static_friction: Map = None
    dynamic_friction: Map = None
    slip_weakening_m: Map = None
    cohesion_mpa: Map = None
    rake_deg: Map = None


class Patch(Fields):
    along_km: Pair
    down_km: Pair


class Recipe(Table):
    """Keys that are left out keep the library's defaults."""

    slip: str
    strength: Literal["yield", "excess", "energy"] | None = None
    overshoot: Positive | None = None
    excess: Positive | None = None
    slip_weakening_m: Positive | None = None
    s_ratio: Pair | None = None
    edge_taper_km: Length | None = None
    surface_taper_km: Length | None = None
    barriers: NonNegative | None = None


class Dynamic(Fields):
    duration_s: Positive
    spacing_km: Size | None = None
    whole_space: bool = False
    nucleation_radius_km: Length | None = None
    nucleation_velocity_km_s: Speed = 2.5
    threshold_m_s: Positive = 1e-3
    points_km: list[Pair] = []
    source_subfault_km: Size | None = None
    patch: Annotated[list[Patch], BeforeValidator(listed)] = []
    recipe: Recipe | None = None
