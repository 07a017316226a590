"""Writing the Standard Rupture Format, with no comment above the points, as SW4 needs it.

The module `srf` shows the lines and their fields. Slip and its rate are complex numbers here: real
along a subfault's final rake, and imaginary across it.
"""

import math
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from ruptcore import Sampled, SlipRate
from ruptcore.internal.checks import Complexes, Floats
from ruptinv.formats.ruptures.windows import complex_slip
from ruptinv.formats.text import signed_longitude
from ruptinv.source.fault import Fault
from ruptinv.source.rupture_model import RuptureModel, required_timing, window_lags
from ruptinv.source.turning import Turning

_TYPICAL_SAMPLES = 40  # of a written pulse
_MOST_SAMPLES = 2000  # of the longest history
_SUBSAMPLES = 16  # over which the rate in one interval is averaged
_VALUES_PER_LINE = 6
_DENSITY = 2700  # kg/m^3, for a model that has a rigidity but no shear speed
_NO_HYPOCENTER = -999.9  # SHYP and DHYP of the planes on which rupture does not start
_STRAIGHT = 1e-6  # of the peak rate: a smaller one across the rake is not written


def write(file: TextIO, model: RuptureModel, version: int = 2) -> None:
    """Write a point a subfault.

    The first component of slip is along the final rake. Where the rake turns, the second holds
    the rate across that, whose sum is zero.
    """
    onsets, pulses = required_timing(model)
    fault = model.fault
    slip = model.slip
    rake = model.rake
    window_slip = complex_slip(model)
    lags = window_lags(model)
    rock = _vs_and_density(model) if version == 2 else np.zeros((len(fault), 0))
    dt = _interval(model)

    file.write(f"{version}.0\n")
    file.writelines(_plane_lines(fault))
    file.write(f"POINTS {len(fault)}\n")
    for point, segment_index in enumerate(fault.segment_index):
        along = np.zeros(0)
        across = np.zeros(0)
        if slip[point] > 0:
            rate = _sampled(pulses[point], window_slip[point], lags, dt)
            along = rate.real
            if np.abs(rate.imag).max() > _STRAIGHT * np.abs(along).max():
                across = rate.imag
        segment = fault.segments[segment_index]
        first_line = [
            f"{fault.longitude[point]:.6f}",  # LON
            f"{fault.latitude[point]:.6f}",  # LAT
            f"{fault.depth[point] / 1e3:.6e}",  # DEP
            f"{segment.strike % 360:.3f}",  # STK
            f"{segment.dip:.3f}",  # DIP
            f"{1e4 * fault.area[point]:.7e}",  # AREA
            f"{onsets[point]:.6e}",  # TINIT
            f"{dt:.6e}",  # DT
            *(f"{value:.7e}" for value in rock[point]),  # VS DEN
        ]
        second_line = [
            f"{rake[point]:.3f}",  # RAKE
            f"{100 * slip[point]:.7g} {len(along)}",  # SLIP1 NT1
            f"0.0 {len(across)}",  # SLIP2 NT2
            "0.0 0",  # SLIP3 NT3
        ]
        file.write(" ".join(first_line) + "\n")
        file.write(" ".join(second_line) + "\n")
        file.writelines(_rate_lines(along))
        file.writelines(_rate_lines(across))
    if version == 2 and model.origin_time:
        file.write(f"# Origin time: {model.origin_time.isoformat()}\n")


def _plane_lines(fault: Fault) -> Iterator[str]:
    """The line PLANE, and the two lines of each segment."""
    yield f"PLANE {len(fault.segments)}\n"
    for index, segment in enumerate(fault.segments):
        along = down = _NO_HYPOCENTER
        if index == fault.start.segment:
            plane = fault.cells.planes[index]
            from_top_centre = fault.start.position - plane.at(segment.length / 2, 0)
            along, down = np.array([plane.along, plane.down]) @ from_top_centre / 1e3
        rows, columns = segment.shape
        yield (
            f"{signed_longitude(segment.longitude):.6f} {segment.latitude:.6f} {columns} {rows} "
            f"{segment.length / 1e3:.5f} {segment.width / 1e3:.5f}\n"
        )
        yield (
            f"{segment.strike % 360:.3f} {segment.dip:.3f} {segment.top / 1e3:.5f} "
            f"{along:.5f} {down:.5f}\n"
        )


def _rate_lines(rate: Floats) -> Iterator[str]:
    """A rate in m/s, as lines of values in cm/s."""
    words = [f"{value:14.6e}" for value in (100 * rate).tolist()]
    for start in range(0, len(words), _VALUES_PER_LINE):
        yield "".join(words[start : start + _VALUES_PER_LINE]) + "\n"


def _vs_and_density(model: RuptureModel) -> Floats:
    """Each point's shear speed and density, in cm/s and g/cm^3; -1 if they are unknown."""
    if model.rigidity is None:
        return np.full((len(model.fault), 2), -1.0)
    vs = np.sqrt(model.rigidity / _DENSITY) if model.vs is None else model.vs
    density = model.rigidity / np.maximum(vs, 1) ** 2
    return np.column_stack([100 * vs, density / 1e3])


def _interval(model: RuptureModel) -> float:
    """DT in s: that of the sampled rates if they share one, or else a part of the typical pulse."""
    _, pulses = required_timing(model)
    durations = [pulses[point].duration for point in np.flatnonzero(model.slip).tolist()]
    own_intervals = {pulse.dt for pulse in pulses if isinstance(pulse, Sampled)}
    if len(own_intervals) == 1:
        dt = own_intervals.pop()
    else:
        dt = float(f"{np.median(durations) / _TYPICAL_SAMPLES:.2g}")
    longest = max(durations) + window_lags(model)[-1]
    return max(dt, float(f"{longest / _MOST_SAMPLES:.2g}"))


def _rate_at(pulse: SlipRate, time: Floats) -> Complexes:
    """The rate of a pulse: real along its rake, and imaginary across it."""
    along = pulse(time)
    if isinstance(pulse, Turning):
        return along + 1j * (pulse.sum_of_both(time) - along)
    return along.astype(complex)


def _sampled(pulse: SlipRate, slips: Complexes, lags: Floats, dt: float) -> Complexes:
    """The slip rate in m/s of one subfault, whose windows have these slips and lags.

    A pulse that has this `dt` keeps its samples. Of any other, each is the mean over its interval.
    """
    if isinstance(pulse, Sampled) and math.isclose(pulse.dt, dt) and len(lags) == 1:
        own = _rate_at(pulse, dt * np.arange(len(pulse.values)))
        return slips[0] * own / (own.sum() * dt)
    used = slips != 0
    count = math.ceil((pulse.duration + lags[used].max()) / dt) + 2
    within_interval = (np.arange(_SUBSAMPLES) - (_SUBSAMPLES - 1) / 2) / _SUBSAMPLES
    time = dt * (np.arange(count)[:, None] + within_interval)
    shapes = np.array([_rate_at(pulse, time - lag).mean(axis=1) for lag in lags[used]])
    if not shapes.any(axis=1).all():  # the pulse is so short that it falls between the subsamples
        return np.array([0, slips.sum() / dt, 0])
    return slips[used] @ (shapes / shapes.sum(axis=1, keepdims=True)) / dt
