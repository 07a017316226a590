"""The keys of a project file. docs/project-file.md describes each."""

import math
import re
import tomllib
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ruptcore._checks import Floats, InputError, suggestion
from ruptinv.formats.table import read_text

FORMAT_VERSION = 1


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> Any:
    """Station codes can be numbers, which TOML lets one write without quotes."""
    return [str(name) if type(name) is int else name for name in _listed(value)]


def _flattened(value: Any) -> Any:
    """TOML reads LUC.Z = 2 as a table within a table."""
    if not isinstance(value, dict):
        return value
    flat: dict[str, Any] = {}
    for key, item in value.items():
        inner = _flattened(item) if isinstance(item, dict) else {"": item}
        flat |= {f"{key}.{name}" if name else key: weight for name, weight in inner.items()}
    return flat


def _smoothing(value: Any) -> Any:
    if value != "auto" and not (type(value) in (int, float) and 0 <= value < math.inf):
        raise ValueError('give "auto", or a number that is zero or more')
    return value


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
Quantity = Literal["displacement", "velocity", "acceleration"]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Event(Table):
    name: str = ""
    origin_time: Annotated[datetime, BeforeValidator(_utc)]
    latitude: float
    longitude: float
    depth_km: Annotated[float, Field(ge=0, le=800)]


class Model(Table):
    file: str


class Segment(Table):
    latitude: float | None = None
    longitude: float | None = None
    top_km: Annotated[float, Field(le=800)] | None = None
    hypocenter_km: Pair | None = None
    strike_deg: float
    dip_deg: float
    rake_deg: float
    length_km: Size
    width_km: Size
    subfault_km: Annotated[list[Size], BeforeValidator(_listed), Field(min_length=1, max_length=2)]
    velocity_km_s: Speed | None = None
    delay_s: NonNegative = 0.0


class Fault(Table):
    segment: Annotated[list[Segment], BeforeValidator(_listed), Field(min_length=1)]


class Waveforms(Table):
    files: Annotated[list[str], BeforeValidator(_listed)] = []
    stations: str | None = None
    model: str | None = None
    quantity: Quantity | None = None
    scale: float = 1.0
    fit: Quantity | None = None
    band_hz: Pair
    corners: int = 4
    zero_phase: bool = False
    prefiltered: bool = False
    filter_dt_s: Positive | None = None
    window_s: Pair
    dt_s: Positive | None = None
    include: Names | None = None
    exclude: Names = []
    normalize: Literal["station", "trace", "none"] = "station"
    weight: Positive = 1.0
    weights: Annotated[dict[str, NonNegative], BeforeValidator(_flattened)] = {}


class Rupture(Table):
    velocity_km_s: Annotated[list[Speed], BeforeValidator(_listed), Field(min_length=1)]
    delay_s: NonNegative = 0.0
    slip_rate: Literal[
        "triangle", "boxcar", "trapezoid", "exponential", "smooth_ramp", "yoffe", "sampled"
    ] = "triangle"
    rise_time_s: Positive | None = None
    ramp_time_s: Positive | None = None
    smoothing_time_s: Positive | None = None
    samples: list[NonNegative] | None = None
    sample_dt_s: Positive | None = None
    windows: Annotated[int, Field(ge=1, le=10_000)] = 1
    window_step_s: Positive | None = None


class Inversion(Table):
    smoothing: Annotated[float | Literal["auto"], BeforeValidator(_smoothing)] = "auto"
    smoothing_order: Literal[1, 2] = 1
    bottom: NonNegative = 0.0
    surface_slip: str | None = None
    surface_slip_m: NonNegative | None = None
    surface_weight: NonNegative = 10.0
    damping: NonNegative = 0.0
    moment_nm: Positive | None = None


class Forward(Table):
    slip: str | None = None
    slip_m: Positive | None = None


def evenly(start: float, stop: float, step: float) -> Floats:
    """From start to stop, which is included if a step lands on it."""
    if not (step > 0 and 0 <= (stop - start) / step < 1e6):
        raise InputError(f"steps of {step:g} do not lead from {start:g} to {stop:g}: correct them")
    return start + step * np.arange(math.floor((stop - start) / step + 1e-9) + 1)


def _axis(value: Any) -> Any:
    """A list of values, or a table of start, stop and step."""
    if not isinstance(value, dict):
        return _listed(value)
    if value.keys() != {"start", "stop", "step"} or not all(
        type(x) in (int, float) for x in value.values()
    ):
        raise ValueError("give a list, or {start = 1, stop = 20, step = 1}")
    return evenly(**value).tolist()


Axis = Annotated[
    list[Annotated[float, Field(ge=0, le=2500)]], BeforeValidator(_axis), Field(min_length=1)
]
Range = Annotated[list[Annotated[float, Field(ge=0, le=2500)]], Field(min_length=2, max_length=2)]


class Greens(Table):
    store: Annotated[list[str], BeforeValidator(_listed)] = []
    max_interpolation_error: Positive | None = None
    depths_km: Axis | None = None
    distances_km: Axis | None = None
    depth_range_km: Range | None = None
    distance_range_km: Range | None = None
    receiver_depth_m: NonNegative | None = None
    dt_s: Positive | None = None
    npts: Annotated[int, Field(ge=1)] | None = None
    duration_s: Positive | None = None
    max_frequency_hz: Positive | None = None
    tolerance: Annotated[float, Field(ge=1e-7, le=0.1)] = 1e-3


class LibrarySettings(Table):
    format_version: int = FORMAT_VERSION
    model: Model
    greens: Greens = Greens()


class Settings(LibrarySettings):
    event: Event
    fault: Fault
    waveforms: Annotated[list[Waveforms], BeforeValidator(_listed), Field(min_length=1)]
    rupture: Rupture
    inversion: Inversion = Inversion()
    forward: Forward = Forward()


Kind = TypeVar("Kind", bound=LibrarySettings)


def _tables(annotation: Any) -> list[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [table for inner in get_args(annotation) for table in _tables(inner)]


def _keys(table: type[Table], path: str = "") -> dict[str, list[str]]:
    """The keys of this table and of all within it, by their dotted names."""
    keys = {path: list(table.model_fields)}
    for name, field in table.model_fields.items():
        for inner in _tables(field.annotation):
            keys |= _keys(inner, f"{path}.{name}".lstrip("."))
    return keys


def _explain(problem: Any) -> str:
    """One of pydantic's findings in the terms of the file."""
    keys, names, number = _keys(Settings), [], 0
    for step in problem["loc"]:
        if isinstance(step, str):
            names.append(step)
        elif ".".join(names) in keys:
            number = step + 1
    depth = max(n for n in range(len(names)) if ".".join(names[:n]) in keys)
    table, key = ".".join(names[:depth]), ".".join(names[depth:])
    where = f"[[{table}]] {number}: " if number else f"[{table}]: " if table else ""
    if problem["type"] == "extra_forbidden":
        homes = [f"[{name}]" for name, known in keys.items() if name and key in known]
        if homes:
            return f"{where}the key {key} is unknown here: move it to {' or '.join(homes)}"
        if hint := suggestion(key, keys[table]):
            return f"{where}the key {key} is unknown{hint}"
        return f"{where}the key {key} is unknown: choose from {', '.join(keys[table])}"
    if problem["type"] == "missing":
        return f"{where}{key} is missing: add it"
    reason = re.sub(
        r"^(Input|List) should|^Value error,", lambda m: "it must" * bool(m[1]), problem["msg"]
    )
    reason = "it must be a table" if problem["type"] == "model_type" else reason.strip()
    if "_km" in key and problem["type"] == "less_than_equal":
        reason += " (was it given in m, not km?)"
    return f"{where}{key} is {problem['input']!r}: {reason.replace(' after validation', '')}"


def read_settings(path: Path, kind: type[Kind]) -> tuple[Kind, str]:
    """The checked settings of a project file, and its text."""
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None
    if (version := tables.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: "
            "upgrade it"
        )
    try:
        return kind.model_validate(tables), text
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and is the better thing to report.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(first)}") from None
