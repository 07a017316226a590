"""The keys of [scenario] and [refit]. docs/dynamic.md describes each."""

from typing import Annotated, Literal

from pydantic import Field

from ruptinv.project.schema.common import Mechanism, NonNegative, Pair, Positive, Size, Table


class Plane(Mechanism):
    """A fault whose size follows from the magnitude."""

    top_km: Annotated[float, Field(ge=0, le=800)] | None = None
    max_width_km: Size = 15.0
    subfault_km: Size | None = None


class Drawn(Table):
    """The keys that say how random sources are drawn."""

    magnitude: Annotated[float, Field(ge=4, le=9)]
    seed: Annotated[int, Field(ge=0)] = 0
    variation: NonNegative = 0.5
    plane: Plane | None = None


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
