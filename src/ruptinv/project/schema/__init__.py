"""The keys of the tables that several commands read. docs/project-file.md describes each.

A table that only one command reads has its schema in that command's folder, under `ruptinv.jobs`.
"""

import math
from functools import cache
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, ConfigDict, Field, create_model

from ruptinv.methods.slip.errors.bootstrap import DEFAULT_BOOTSTRAP
from ruptinv.methods.slip.priors.regularisation import Rule
from ruptinv.project.schema import geodetic
from ruptinv.project.schema.common import (
    Asperity,
    Axis,
    Event,
    Length,
    Model,
    Names,
    NonNegative,
    Pair,
    Positive,
    Quantity,
    Range,
    Recorded,
    Size,
    Sizes,
    Speed,
    Table,
    is_number,
    listed,
)

FORMAT_VERSION = 1


def _flattened(value: Any) -> Any:
    """Join nested keys with dots, since TOML reads LUC.Z = 2 as a table within a table."""
    if not isinstance(value, dict):
        return value
    flat: dict[str, Any] = {}
    for key, item in value.items():
        if not isinstance(item, dict):
            flat[key] = item
            continue
        for name, inner in _flattened(item).items():
            flat[f"{key}.{name}" if name else key] = inner
    return flat


def _starts(value: Any) -> Any:
    """Check start_s here, to give one message in place of one for each of its types."""
    flat = _flattened(value)
    by_name = isinstance(flat, dict) and all(map(is_number, flat.values()))
    if not (by_name or flat == "auto"):
        raise ValueError('give "auto", or seconds by name, such as { LUC = 3.2 }')
    return flat


def _smoothing(value: Any) -> Any:
    """Check smoothing here, to give one message in place of one for each of its types."""
    is_weight = is_number(value) and 0 <= value < math.inf
    if not (is_weight or value in get_args(Rule)):
        raise ValueError(
            'give "auto", or a number that is zero or more, or "abic", "lcurve", "surface" or '
            '"evidence"'
        )
    return value


class Earthquake(Event):
    magnitude: Annotated[float, Field(ge=-3, le=10)] | None = None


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
    subfault_km: Sizes
    velocity_km_s: Speed | None = None
    delay_s: NonNegative = 0.0


class Trace(Table):
    file: str | None = None
    points: list[Pair] = []
    centres: bool = False
    top_km: Annotated[float, Field(ge=0, le=800)] = 0.0
    dip_deg: float
    rake_deg: float
    width_km: Size
    subfault_km: Sizes
    velocity_km_s: Speed | None = None


class Fault(Table):
    trace: Annotated[list[Trace], BeforeValidator(listed)] = []
    segment: Annotated[list[Segment], BeforeValidator(listed)] = []
    file: str | None = None
    subfault_km: Annotated[list[Size], BeforeValidator(listed), Field(max_length=2)] = []


class SmallEvent(Recorded):
    moment_nm: Positive
    phase_velocity_km_s: Speed | None = None


class Waveforms(Table):
    files: Annotated[list[str], BeforeValidator(listed)] = []
    stations: str | None = None
    model: str | None = None
    quantity: Quantity | None = None
    scale: float = 1.0
    fit: Quantity | None = None
    band_hz: Pair | None = None
    instrument: Literal["wood_anderson", "wood_anderson_long", "press_ewing"] | None = None
    phase: Literal["body", "surface"] | None = None
    margins_s: Pair | None = None
    distance_exponent: float = 0.0
    corners: int = 4
    zero_phase: bool = False
    prefiltered: bool = False
    prefilter_hz: Pair | None = None
    filter_dt_s: Positive | None = None
    window_s: Pair | None = None
    dt_s: Positive | None = None
    include: Names | None = None
    exclude: Names = []
    normalize: Literal["station", "trace", "none"] = "station"
    weight: Positive = 1.0
    weights: Annotated[dict[str, NonNegative], BeforeValidator(_flattened)] = {}
    covariance: str | None = None
    responses: Annotated[list[str], BeforeValidator(listed)] = []
    start_s: Annotated[dict[str, float] | Literal["auto"], BeforeValidator(_starts)] = {}
    azimuth_deg: Annotated[dict[str, float], BeforeValidator(_flattened)] = {}
    correct_baseline: bool = False
    small_event: SmallEvent | None = None


class Rupture(Table):
    velocity_km_s: Annotated[list[Speed], BeforeValidator(listed), Field(min_length=1)] = []
    velocity_field: str | None = None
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
    smoothing: Annotated[float | Rule, BeforeValidator(_smoothing)] = "auto"
    smoothing_order: Literal[1, 2] = 1
    bottom: NonNegative = 0.0
    surface_slip: str | None = None
    surface_slip_m: NonNegative | None = None
    surface_weight: NonNegative = 10.0
    damping: NonNegative = 0.0
    moment_nm: Positive | None = None
    time_smoothing: NonNegative = 0.0
    rake_range_deg: Annotated[float, Field(ge=0, le=80)] = 0.0
    max_station_delay_s: Annotated[float, Field(ge=0, le=30)] = 0.0


class Search(Table):
    geometry: Literal["free", "hypocenter", "fixed"] = "free"
    both_planes: bool = True
    resize: bool = True
    timing: bool = True
    stations: bool = True


class Review(Table):
    second_opinion: bool = True


class Uncertainty(Table):
    # Before version 2.10, pydantic warns of any key that starts with model_.
    model_config = ConfigDict(protected_namespaces=())

    replicates: Annotated[int, Field(ge=0)] = DEFAULT_BOOTSTRAP.replicates
    seed: Annotated[int, Field(ge=0)] = DEFAULT_BOOTSTRAP.seed
    model_error_percent: Annotated[float, Field(ge=0, le=20)] = 100 * DEFAULT_BOOTSTRAP.model_error
    resolution: bool = False


class Posterior(Table):
    slip: str | None = None
    slip_m: NonNegative | None = None
    slip_std_m: Positive | None = None
    correlation_length_km: Length | None = None


class Recovery(Table):
    checkerboard_km: Size | None = None
    slip: str | None = None
    noise_percent: NonNegative | None = None


class Refinement(Table):
    """Keys that are left out keep the library's defaults."""

    slip: str | None = None
    stop: Positive | None = None
    max_iterations: Annotated[int, Field(ge=1)] | None = None


class RuptureTime(Refinement):
    smoothing: NonNegative | None = None
    solver: Literal["svd", "sirt"] | None = None
    cutoff: Positive | None = None
    max_step_s: Positive | None = None


class FrequencyDomain(Refinement):
    slip_std_m: Positive | None = None
    rupture_time_std_s: Positive | None = None
    rise_time_std_s: NonNegative | None = None
    correlation_length_km: Length | None = None
    data_std_percent: Positive | None = None
    rise_times_s: Annotated[list[Positive], BeforeValidator(listed)] | None = None
    damping: Positive | None = None


class Crack(Table):
    radius_km: Size
    centre_km: Pair = [0.0, 0.0]
    change_times_s: Annotated[list[Positive], BeforeValidator(listed)] = []
    velocities_km_s: Annotated[list[Speed], BeforeValidator(listed)] = []


class Forward(Table):
    slip: str | None = None
    slip_m: Positive | None = None
    moment_nm: Positive | None = None
    asperity: Annotated[list[Asperity], BeforeValidator(listed)] = []
    crack: Crack | None = None


class Greens(Table):
    store: Annotated[list[str], BeforeValidator(listed)] = []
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
    """A file that describes only a library of Green's functions."""

    format_version: int = FORMAT_VERSION
    model: Model
    greens: Greens = Greens()


class Settings(LibrarySettings):
    """The common tables of a project file. Any other table is passed over, as some command's."""

    model_config = ConfigDict(extra="ignore")

    event: Earthquake
    fault: Fault = Fault()
    waveforms: Annotated[list[Waveforms], BeforeValidator(listed)] = []
    gnss: Annotated[list[geodetic.Gnss], BeforeValidator(listed)] = []
    insar: Annotated[list[geodetic.Insar], BeforeValidator(listed)] = []
    line_lengths: Annotated[list[geodetic.LineLengths], BeforeValidator(listed)] = []
    angles: Annotated[list[geodetic.Angles], BeforeValidator(listed)] = []
    geodesy: geodetic.Geodesy = geodetic.Geodesy()
    sampling: geodetic.Sampling | None = None
    coulomb: geodetic.Coulomb | None = None
    report: geodetic.Report = geodetic.Report()
    rupture: Rupture = Rupture()
    inversion: Inversion = Inversion()
    search: Search | None = None
    review: Review = Review()
    uncertainty: Uncertainty = Uncertainty()
    posterior: Posterior | None = None
    recovery: Annotated[list[Recovery], BeforeValidator(listed)] = []
    rupture_time: RuptureTime | None = None
    frequency_domain: FrequencyDomain | None = None
    forward: Forward = Forward()


class _CompleteSettings(Settings):
    model_config = ConfigDict(extra="forbid")


@cache
def with_command_tables(tables: tuple[tuple[str, type[Table]], ...]) -> type[Settings]:
    """Return a schema that takes these optional tables too, by name, and refuses any other."""
    fields: dict[str, Any] = {name: (schema | None, None) for name, schema in tables}
    return create_model("Settings", __base__=_CompleteSettings, **fields)
