"""The kinds of value, and the tables, that all projects share."""

import math
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ruptcore.internal.checks import Floats, InputError


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> Any:
    """Station codes can be numbers, which TOML lets one write without quotes."""
    return [str(name) if type(name) is int else name for name in listed(value)]


def _utc(value: Any) -> Any:
    time = datetime.fromisoformat(value) if isinstance(value, str) else value
    if not isinstance(time, datetime):
        raise ValueError("give a date and a time, such as 1992-06-28T11:57:34Z")
    if not 1 < time.year < 9999:  # where a change of zone, or a window, leaves the calendar
        raise ValueError("give a year from 2 to 9998")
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
Quality = Annotated[float, Field(gt=0, allow_inf_nan=True)]  # inf is elastic
Qualities = Annotated[list[Quality], BeforeValidator(listed)]
Sizes = Annotated[list[Size], BeforeValidator(listed), Field(min_length=1, max_length=2)]


class Model(Table):
    file: str = ""
    format: str | None = None
    top_km: Numbers = [0.0]
    vp_km_s: Numbers = []
    vs_km_s: Numbers = []
    rho_g_cm3: Numbers = []
    qp: Qualities = []
    qs: Qualities = []


class Recorded(Event):
    """Another earthquake at the same stations. What it leaves out is as for the main one."""

    files: Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]
    responses: Annotated[list[str], BeforeValidator(listed)] | None = None
    quantity: Quantity | None = None
    scale: float | None = None


class Asperity(Table):
    segment: Annotated[int, Field(ge=1)] = 1
    along_km: Pair
    down_km: Pair
    moment_percent: Annotated[float, Field(gt=0, le=100)]


def evenly(start: float, stop: float, step: float) -> Floats:
    """From start to stop, which is included if a step lands on it."""
    if not (step > 0 and 0 <= (stop - start) / step < 1e6):
        raise InputError(f"steps of {step:g} do not lead from {start:g} to {stop:g}: correct them")
    return start + step * np.arange(math.floor((stop - start) / step + 1e-9) + 1)


def _axis(value: Any) -> Any:
    """A list of values, or a table of start, stop and step."""
    if not isinstance(value, dict):
        return listed(value)
    if value.keys() != {"start", "stop", "step"} or not all(
        type(x) in (int, float) for x in value.values()
    ):
        raise ValueError("give a list, or {start = 1, stop = 20, step = 1}")
    return evenly(**value).tolist()


Axis = Annotated[list[Length], BeforeValidator(_axis), Field(min_length=1)]
Range = Annotated[list[Length], Field(min_length=2, max_length=2)]
