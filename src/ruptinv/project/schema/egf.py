"""The keys of the commands egf and moment-rate."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ruptinv.project.schema.common import (
    Names,
    NonNegative,
    Pair,
    Positive,
    Quantity,
    Recorded,
    Size,
    Speed,
    Table,
    listed,
)

Files = Annotated[list[str], BeforeValidator(listed)]


class Mechanism(Table):
    strike_deg: float
    dip_deg: Annotated[float, Field(ge=0, le=90)]
    rake_deg: float


class Reading(Table):
    files: Files = []
    responses: Files = []
    stations: str | None = None
    scale: float = 1.0
    picks: str | None = None
    exclude: Names = []


class Windows(Table):
    mainshock: str
    small_event: str
    phase: Literal["P", "S"]


class Egf(Mechanism, Reading):
    small_event: Recorded | None = None
    windows: Windows | None = None
    measurements: str | None = None
    longest_s: Positive | None = None
    band_hz: Pair | None = None
    window_s: Positive | None = None
    max_shift_s: NonNegative | None = None
    phases: Literal["P", "S", "PS"] = "PS"
    smoothing: NonNegative = 0.0
    damping: NonNegative = 0.0
    max_misfit: Positive = 0.5
    min_snr: NonNegative = 3.0
    moment_nm: Positive | None = None
    length_km: Size | None = None


class NewSource(Mechanism):
    latitude: float
    longitude: float
    depth_km: Size
    moment_nm: Positive


class Site(Reading):
    events: str
    quantity: Quantity = "velocity"
    band_hz: Pair
    window_s: Pair
    waves: Literal["S", "PS"] = "S"
    svd_filter: bool = False
    predict: Annotated[list[NewSource], BeforeValidator(listed)] = []


class MomentRate(Mechanism, Reading):
    duration_s: Positive
    quantity: Quantity | None = None
    max_frequency_hz: Positive | None = None
    smoothing: NonNegative = 0.0
    reach: Annotated[int, Field(ge=0)] = 1
    velocity_km_s: Speed = 2.8
    thresholds_mpa: Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1)] = [
        2.0,
        5.0,
        8.0,
    ]
    positive: bool = True
    stack: bool = False
    catalogue: str | None = None
