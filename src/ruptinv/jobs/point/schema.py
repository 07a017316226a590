"""The keys of [point]. docs/point-sources.md describes each."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ruptinv.project.schema.common import (
    Asperity,
    Axis,
    Pair,
    Positive,
    Recorded,
    Size,
    Speed,
    Table,
    listed,
)


class Subevent(Table):
    depth_km: Size
    duration_s: Positive
    lags_s: Axis = [0.0]


class Hypocentres(Table):
    length_km: Size
    width_km: Size
    velocity_km_s: Speed
    rise_time_s: Positive
    positions_km: list[Pair] | None = None
    asperity: Annotated[list[Asperity], BeforeValidator(listed)] = []


class Point(Table):
    depths_km: Axis | None = None
    durations_s: Axis | None = None
    kind: Literal["double_couple", "deviatoric", "full"] = "double_couple"
    misfit: Literal["squares", "correlation"] = "squares"
    max_shift_s: Annotated[float, Field(ge=0, le=100)] = 0.0
    starts: int = 24
    station_models: dict[str, str] = {}
    models: Annotated[list[str], BeforeValidator(listed)] = []
    subevent: Annotated[list[Subevent], BeforeValidator(listed)] = []
    hypocentres: Hypocentres | None = None
    aftershock: Recorded | None = None
