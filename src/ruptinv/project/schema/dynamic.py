"""The keys of the commands dynamic and scenario."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ruptinv.project.schema.common import (
    Length,
    NonNegative,
    Pair,
    Positive,
    Size,
    Speed,
    Table,
    listed,
)
from ruptinv.project.schema.egf import Mechanism


def _field(value: Any) -> Any:
    pair = isinstance(value, list) and len(value) == 2
    if not isinstance(value, str) and any(
        type(x) not in (int, float) for x in (value if pair else [value])
    ):
        raise ValueError("give a number, [at the top, at the bottom], or the name of a grid file")
    return value


Map = Annotated[float | list[float] | str | None, BeforeValidator(_field)]


class Fields(Table):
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


class Sized(Mechanism):
    top_km: Annotated[float, Field(ge=0, le=800)] | None = None
    max_width_km: Size = 15.0
    subfault_km: Size | None = None


class Drawn(Table):
    magnitude: Annotated[float, Field(ge=4, le=9)]
    seed: Annotated[int, Field(ge=0)] = 0
    variation: NonNegative = 0.5
    plane: Sized | None = None


class Scenario(Drawn):
    realisations: Annotated[int, Field(ge=1, le=10_000)] = 10
    random_hypocenter: bool = True
    slip_rate: Literal["two_triangles", "yoffe"] = "two_triangles"
    relations: str | None = None
    stations: str | None = None
    map_spacing_km: Size | None = None
    map_margin_km: Size = 20.0
    band_hz: Pair = [0.0, 0.5]
    duration_s: Positive | None = None


class Refit(Drawn):
    runs: Annotated[int, Field(ge=2, le=1000)] = 7
