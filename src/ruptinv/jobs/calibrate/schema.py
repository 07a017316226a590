"""The keys of [calibration]. docs/calibration.md describes each."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ruptinv.project.schema.common import Event, Names, Pair, Positive, Quantity, Table, listed


class Aftershock(Event):
    strike_deg: float
    dip_deg: float
    rake_deg: float
    moment_nm: Positive | None = None
    duration_s: Positive = 0.3
    files: Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]
    stations: str | None = None
    responses: Annotated[list[str], BeforeValidator(listed)] | None = None
    quantity: Quantity | None = None
    scale: float | None = None
    prefiltered: bool | None = None
    window_s: Pair | None = None
    include: Names | None = None
    exclude: Names = []


class Calibration(Table):
    group: Annotated[int, Field(ge=1)] = 1
    models: Annotated[list[str], BeforeValidator(listed)] = []
    bands_hz: list[Pair] = []
    aftershock: Annotated[list[Aftershock], BeforeValidator(listed), Field(min_length=1)]
