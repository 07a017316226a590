"""From [rupture] to the speeds of the front and the shape of the slip rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import ruptcore
from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.slip_csv import read_speeds
from ruptinv.project import schema
from ruptinv.project.fault_table import SegmentTable
from ruptinv.project.input_files import InputFiles
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture


def _sampled(samples: list[float], dt: float) -> ruptcore.SlipRate:
    """Return the slip rate with the shape of the samples, scaled to a slip of 1."""
    if not sum(samples):
        raise InputError("samples holds no slip: give the shape of the slip rate")
    return ruptcore.Sampled(np.array(samples) / (sum(samples) * dt), dt)


# By the value of slip_rate: what makes the pulse, and the keys that are its arguments.
_SLIP_RATES: dict[str, tuple[Callable[..., ruptcore.SlipRate], list[str]]] = {
    "triangle": (ruptcore.Triangle, ["rise_time_s"]),
    "boxcar": (ruptcore.Boxcar, ["rise_time_s"]),
    "trapezoid": (ruptcore.Trapezoid, ["rise_time_s", "ramp_time_s"]),
    "exponential": (ruptcore.Exponential, ["rise_time_s"]),
    "smooth_ramp": (ruptcore.SmoothRamp, ["rise_time_s"]),
    "yoffe": (ruptcore.Yoffe, ["rise_time_s", "smoothing_time_s"]),
    "sampled": (_sampled, ["samples", "sample_dt_s"]),
}
_PULSE_KEYS = sorted({key for _, keys in _SLIP_RATES.values() for key in keys})


@dataclass(frozen=True)
class Speeds:
    """The speeds that a project gives its rupture front.

    Attributes
    ----------
    velocities : list of float
        Those to try, in m/s. Of a velocity field, it holds the harmonic mean over the area.
    factors : ndarray, shape (subfaults,), or None
        A velocity field, over that mean.
    """

    velocities: list[float]
    factors: Floats | None = None


def speeds_of(
    table: schema.Rupture,
    fault: Fault,
    segment_tables: Sequence[SegmentTable],
    files: InputFiles,
) -> Speeds:
    """Return the speeds of velocity_km_s, or read those of velocity_field."""
    where = f"{files.project_file}: [rupture]"
    if not table.velocity_field:
        if not table.velocity_km_s:
            raise InputError(f"{where}: velocity_km_s is missing: add it")
        return Speeds([1e3 * velocity for velocity in table.velocity_km_s])
    if table.velocity_km_s or any(segment.velocity_km_s for segment in segment_tables):
        raise InputError(f"{where}: velocity_field replaces every velocity_km_s: remove those")
    field = read_speeds(files.use(table.velocity_field), fault)
    mean = float(1 / np.average(1 / field, weights=fault.area))
    return Speeds([mean], factors=field / mean)


def rupture_of(
    table: schema.Rupture,
    segment_tables: Sequence[SegmentTable],
    velocity: float,
    speed_factor: Floats | None,
    default_pulse: ruptcore.SlipRate | None,
) -> Rupture:
    """Return the rupture at a velocity in m/s. `default_pulse` serves if the table gives none."""
    pulse = default_pulse
    if pulse is None or table.rise_time_s or table.samples:
        pulse = _slip_rate(table)
    segment_velocity = {}
    segment_delay = {}
    for index, segment in enumerate(segment_tables):
        if segment.velocity_km_s:
            segment_velocity[index] = 1e3 * segment.velocity_km_s
        if isinstance(segment, schema.Segment) and segment.delay_s:
            segment_delay[index] = segment.delay_s
    return Rupture(
        velocity=velocity,
        slip_rate=pulse,
        delay=table.delay_s,
        windows=table.windows,
        window_step=table.window_step_s,
        segment_velocity=segment_velocity,
        segment_delay=segment_delay,
        speed_factor=speed_factor,
    )


def _slip_rate(table: schema.Rupture) -> ruptcore.SlipRate:
    """Return the pulse that slip_rate names, which must have all its own keys and no other's."""
    make, needed = _SLIP_RATES[table.slip_rate]
    for key in _PULSE_KEYS:
        given = getattr(table, key) is not None
        if key in needed and not given:
            raise InputError(f'slip_rate = "{table.slip_rate}" needs {key}: add it')
        if given and key not in needed:
            raise InputError(f'slip_rate = "{table.slip_rate}" has no {key}: remove it')
    arguments = [getattr(table, key) for key in needed]
    return make(*arguments)
