"""Apparent durations, and the rays along which they are seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, LayeredModel, travel_times
from ruptcore.internal.checks import Floats, finite, one_of, positive, within
from ruptcore.mechanism import fault_axes
from ruptinv.data.records import Station
from ruptinv.greens.point_waves import path
from ruptinv.methods.egf.deconvolution import Deconvolution
from ruptinv.source.fault import Hypocenter


@dataclass(frozen=True, eq=False, kw_only=True)
class Duration:
    """One phase at one station.

    Attributes:
        azimuth, takeoff, speed: of the ray at the source: in degrees, from straight down, and m/s.
        duration: twice the standard deviation of the source time function, in s; NaN if unknown.
        rejected: why it is not to be used, if so.
        misfit: of the deconvolution, as the residual's rms over the record's; NaN if unknown.
            `invert_durations` trusts a duration less, the larger this is.
        travel_time: along the ray, in s; NaN if unknown. With it, `invert_durations` turns the
            ray so that it leaves from the centroid.
        max_frequency: the top of the band in which it was measured, in Hz; NaN if unknown. With
            it, `invert_durations` flags durations that are too short for their band.
    """

    station: str
    phase: str
    azimuth: float
    takeoff: float
    speed: float
    duration: float = np.nan
    channels: str = ""
    rejected: str = ""
    deconvolution: Deconvolution | None = None
    misfit: float = np.nan
    travel_time: float = np.nan
    max_frequency: float = np.nan

    def __post_init__(self) -> None:
        finite("azimuth", self.azimuth)
        within("the take-off angle", self.takeoff, 0, 180, "degrees")
        within("the speed at the source", self.speed, 50, 15e3, "m/s")
        if not self.rejected:
            positive("the duration", self.duration, or_zero=True)
        if not np.isnan(self.misfit):
            positive("the misfit", self.misfit, or_zero=True)
        if not np.isnan(self.travel_time):
            positive("the travel time", self.travel_time, or_zero=True)
        if not np.isnan(self.max_frequency):
            positive("the highest frequency", self.max_frequency)

    @property
    def _slowness(self) -> Floats:
        a, i = np.radians([self.azimuth, self.takeoff])
        return np.array([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)]) / self.speed


def traced(
    start: Hypocenter, model: LayeredModel, station: Station, phase: str
) -> tuple[Duration, float]:
    """The first arrival's ray, with nothing measured yet; and its travel time."""
    distance, azimuth, _ = path(start, station)
    ray = travel_times(
        model,
        start.depth,
        distance,
        one_of("phase", phase, ("P", "S")),
        receiver_depth=station.depth,
    ).first
    speed = float((model.vp if phase == "P" else model.vs)[model.layer_index(start.depth)])
    found = Duration(
        station=station.code,
        phase=phase,
        azimuth=azimuth,
        takeoff=float(ray.takeoff[0]),
        speed=speed,
        rejected="not measured",
        travel_time=float(ray.time[0]),
    )
    return found, found.travel_time


def seen_from(duration: Duration, offset: Floats) -> Duration:
    """Turn a ray so that it leaves from a point beside its start (north, east and down, in m).

    The ray is taken as straight. One whose travel time is unknown is left as it is.
    """
    if not duration.travel_time > 0:
        return duration
    north, east, down = duration._slowness * duration.speed**2 * duration.travel_time - offset
    return replace(
        duration,
        azimuth=float(np.degrees(np.arctan2(east, north)) % 360),
        takeoff=float(np.degrees(np.arctan2(np.hypot(north, east), down))),
    )


def in_plane(
    durations: Sequence[Duration], strike: float, dip: float
) -> tuple[Floats, Floats, Floats]:
    """Of those in use: the slowness along strike and down dip, and the duration. And those axes."""
    used = [each for each in durations if not each.rejected]
    axes = np.array(fault_axes(finite("strike", strike), within("dip", dip, 0, 90, "degrees"))[:2])
    return (
        np.reshape([each._slowness for each in used], (-1, 3)) @ axes.T,
        np.array([e.duration for e in used]),
        axes,
    )


def rupture_velocity(
    durations: Sequence[Duration], length: float, strike: float, dip: float
) -> tuple[float, Floats]:
    """Of a rupture that runs one way for a known `length` in m; and that way (north, east, down).

    The moment rate is taken as steady. Any rise time makes the velocity too low (Song, 2007, 4.5).
    """
    slowness, seen, axes = in_plane(durations, strike, dip)
    if len(seen) < 3:
        raise InputError(
            f"a direction of rupture needs three durations, and there are {len(seen)}: add stations"
        )
    turns = np.radians(np.arange(360))
    ways = np.transpose([np.cos(turns), np.sin(turns)])
    times = np.sqrt(3) * seen + positive("length", length) * ways @ slowness.T
    best = int(times.var(axis=1).argmin())
    if times[best].mean() <= 0:
        raise InputError("the durations are too short for that length: check its unit")
    return float(length / times[best].mean()), ways[best] @ axes
