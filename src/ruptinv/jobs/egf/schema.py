"""The keys of [egf] and [site]. docs/small-events.md describes each."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from ruptinv.project.schema.common import (
    Mechanism,
    NonNegative,
    Pair,
    Positive,
    Quantity,
    Recorded,
    Size,
    Table,
    listed,
)
from ruptinv.project.schema.reading import Reading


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
