"""The kinds of value, and the tables, that all projects share."""

import math
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ruptcore.internal.checks import Floats, InputError

_MOST_STEPS = 1e6  # of an axis
_ROUNDING = 1e-9  # of a step, by which it may pass the end of an axis and still land on it


def is_number(value: Any) -> bool:
    """Return whether a value of TOML is a number. Python would count true and false too."""
    return type(value) in (int, float)


def listed(value: Any) -> Any:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> Any:
    """Take station codes that are numbers, which TOML lets one write without quotes."""
    return [str(name) if type(name) is int else name for name in listed(value)]


def _utc(value: Any) -> Any:
    """Return a time in UTC. One with no zone is taken to be in UTC already."""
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
    """A table of a project file. It takes no unknown key, and no value of another type."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        frozen=True,
        defer_build=True,  # Most tables are only ever checked as parts of the whole file.
    )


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


class Mechanism(Table):
    strike_deg: float
    dip_deg: Annotated[float, Field(ge=0, le=90)]
    rake_deg: float


class Asperity(Table):
    segment: Annotated[int, Field(ge=1)] = 1
    along_km: Pair
    down_km: Pair
    moment_percent: Annotated[float, Field(gt=0, le=100)]


def evenly(start: float, stop: float, step: float) -> Floats:
    """Return even steps from start to stop, which is included if a step lands on it."""
    if not (step > 0 and 0 <= (stop - start) / step < _MOST_STEPS):
        raise InputError(f"steps of {step:g} do not lead from {start:g} to {stop:g}: correct them")
    return start + step * np.arange(math.floor((stop - start) / step + _ROUNDING) + 1)


def _axis(value: Any) -> Any:
    """Take a list of values, or a table of start, stop and step."""
    if not isinstance(value, dict):
        return listed(value)
    if value.keys() != {"start", "stop", "step"} or not all(map(is_number, value.values())):
        raise ValueError("give a list, or {start = 1, stop = 20, step = 1}")
    return evenly(**value).tolist()


Axis = Annotated[list[Length], BeforeValidator(_axis), Field(min_length=1)]
Range = Annotated[list[Length], Field(min_length=2, max_length=2)]
