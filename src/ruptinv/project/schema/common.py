"""The kinds of value, and the tables, that all projects share."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> Any:
    """Station codes can be numbers, which TOML lets one write without quotes."""
    return [str(name) if type(name) is int else name for name in listed(value)]


def _utc(value: Any) -> Any:
    time = datetime.fromisoformat(value) if isinstance(value, str) else value
    if not isinstance(time, datetime):
        raise ValueError("give a date and a time, such as 1992-06-28T11:57:34Z")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Names = Annotated[list[str], BeforeValidator(_names)]
Speed = Annotated[float, Field(ge=0.02, le=100)]
Size = Annotated[float, Field(gt=0, le=2500)]
Length = Annotated[float, Field(ge=0, le=2500)]
Quantity = Literal["displacement", "velocity", "acceleration"]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Event(Table):
    name: str = ""
    origin_time: Annotated[datetime, BeforeValidator(_utc)]
    latitude: float
    longitude: float
    depth_km: Annotated[float, Field(ge=0, le=800)]


Numbers = Annotated[list[float], BeforeValidator(listed)]
Sizes = Annotated[list[Size], BeforeValidator(listed), Field(min_length=1, max_length=2)]


class Model(Table):
    file: str = ""
    format: str | None = None
    top_km: Numbers = [0.0]
    vp_km_s: Numbers = []
    vs_km_s: Numbers = []
    rho_g_cm3: Numbers = []
    qp: Numbers = []
    qs: Numbers = []
