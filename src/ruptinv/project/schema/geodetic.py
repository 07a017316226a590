"""The keys of geodetic data, of sampling and of stress."""

from typing import Annotated, Literal

from pydantic import Field

from ruptinv.project.schema.common import Length, Names, Positive, Size, Table


class _Data(Table):
    file: str
    weight: Positive | None = None


class _Lengths(_Data):
    sigma_m: Positive | None = None
    covariance: str | None = None


class Gnss(_Lengths):
    components: Annotated[str, Field(pattern="^[ZNE]{1,3}$")] = "ZNE"
    include: Names | None = None
    exclude: Names = []


class Insar(_Lengths):
    look_east: float | None = None
    look_north: float | None = None
    look_up: float | None = None
    correlation_length_km: Length = 0.0
    ramp: Literal["none", "offset", "linear", "quadratic"] = "linear"


class LineLengths(_Lengths):
    stations: str


class Angles(_Data):
    stations: str
    sigma_arcsec: Positive | None = None


class Geodesy(Table):
    kernel: Literal["layered", "okada"] = "layered"
    partitioned: bool = False


class Sampling(Table):
    """Keys that are left out keep the library's defaults."""

    slip: str | None = None
    slip_m: Positive | None = None
    slip_std_m: Positive | None = None
    correlation_length_km: Length | None = None
    velocity_std_km_s: Annotated[float, Field(ge=0, le=5)] | None = None
    sections: list[Annotated[list[int], Field(min_length=2, max_length=2)]] = []
    misfit: Literal["waveform", "envelope"] | None = None
    noise_percent: Positive | None = None
    chains: int | None = None
    warmup: int | None = None
    draws: int | None = None
    seed: int | None = None
    checkpoint: str | None = None


class Coulomb(Table):
    file: str
    strike_deg: float | None = None
    dip_deg: float | None = None
    rake_deg: float | None = None
    friction: Annotated[float, Field(ge=0, le=2)] = 0.4


class Report(Table):
    aftershocks: str | None = None
    aftershock_distance_km: Size = 5.0
