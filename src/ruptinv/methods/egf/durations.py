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
from ruptinv.notices import Notice
from ruptinv.source.fault import Hypocenter


@dataclass(frozen=True, eq=False, kw_only=True)
class Duration:
    """The apparent duration of one phase at one station, and the ray along which it is seen.

    Parameters
    ----------
    station : str
        The station's code.
    phase : {"P", "S"}
        The wave that was measured.
    azimuth, takeoff : float
        Of the ray at the source, in degrees: east of north, and from straight down.
    speed : float
        Of the wave at the source, in m/s.
    duration : float, optional
        Twice the standard deviation of the source time function, in s; NaN if unknown.
    channels : str, optional
        Those on which it was measured, with spaces between them.
    rejected : str, optional
        Why it is not to be used, if so.
    deconvolution : Deconvolution, optional
        From which it was measured.
    misfit : float, optional
        Of the deconvolution, as the residual's rms over the record's; NaN if unknown.
        `invert_durations` trusts a duration less, the larger this is.
    travel_time : float, optional
        Along the ray, in s; NaN if unknown. With it, `invert_durations` turns the ray so that it
        leaves from the centroid.
    max_frequency : float, optional
        The top of the band in which it was measured, in Hz; NaN if unknown. With it,
        `invert_durations` flags durations that are too short for their band.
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


def slowness_of(ray: Duration) -> Floats:
    """Return the ray's slowness at the source along north, east and down, in s/m."""
    azimuth, takeoff = np.radians([ray.azimuth, ray.takeoff])
    north = np.sin(takeoff) * np.cos(azimuth)
    east = np.sin(takeoff) * np.sin(azimuth)
    return np.array([north, east, np.cos(takeoff)]) / ray.speed


def straight_end(ray: Duration) -> Floats:
    """Return where the ray would end if it were straight, in m north, east and down."""
    return slowness_of(ray) * ray.speed**2 * ray.travel_time


def traced(
    start: Hypocenter, model: LayeredModel, station: Station, phase: str
) -> tuple[Duration, float]:
    """Return the first arrival's ray, with nothing measured yet; and its travel time in s."""
    distance, azimuth, _ = path(start, station)
    one_of("phase", phase, ("P", "S"))
    ray = travel_times(model, start.depth, distance, phase, receiver_depth=station.depth).first
    speeds = model.vp if phase == "P" else model.vs
    found = Duration(
        station=station.code,
        phase=phase,
        azimuth=azimuth,
        takeoff=float(ray.takeoff[0]),
        speed=float(speeds[model.layer_index(start.depth)]),
        rejected=Notice("not_measured", "not measured"),
        travel_time=float(ray.time[0]),
    )
    return found, found.travel_time


def seen_from(duration: Duration, offset: Floats) -> Duration:
    """Turn a ray so that it leaves from a point beside its start (north, east and down, in m).

    The ray is taken as straight. One whose travel time is unknown is left as it is.
    """
    if not duration.travel_time > 0:
        return duration
    north, east, down = straight_end(duration) - offset
    return replace(
        duration,
        azimuth=float(np.degrees(np.arctan2(east, north)) % 360),
        takeoff=float(np.degrees(np.arctan2(np.hypot(north, east), down))),
    )


@dataclass(frozen=True, eq=False)
class InPlane:
    """The durations that are in use, as a fault plane sees their rays.

    Attributes
    ----------
    slowness : ndarray, shape (ray, 2)
        Along strike and down dip, in s/m.
    durations : ndarray, shape (ray,)
        In s.
    axes : ndarray, shape (2, 3)
        The unit vectors along strike and down dip, in north, east and down.
    """

    slowness: Floats
    durations: Floats
    axes: Floats


def in_plane(durations: Sequence[Duration], strike: float, dip: float) -> InPlane:
    """Project the rays that are not rejected on a plane, whose angles are in degrees."""
    used = [each for each in durations if not each.rejected]
    along, down, _ = fault_axes(finite("strike", strike), within("dip", dip, 0, 90, "degrees"))
    axes = np.array([along, down])
    slowness = np.reshape([slowness_of(each) for each in used], (-1, 3))
    return InPlane(slowness @ axes.T, np.array([each.duration for each in used]), axes)


def rupture_velocity(
    durations: Sequence[Duration], length: float, strike: float, dip: float
) -> tuple[float, Floats]:
    """Find the velocity and the direction of a rupture that runs one way for a known length.

    The moment rate is taken as steady, so a ray of slowness s sees
    ``sqrt(3) duration = length / velocity - length s . direction``. The direction is that in which
    the rays agree best on the velocity. Any rise time makes the velocity too low (Song, 2007, 4.5).

    Parameters
    ----------
    durations : sequence of Duration
        Three or more that are not rejected.
    length : float
        Of the rupture, in m.
    strike, dip : float
        Of the fault, in degrees.

    Returns
    -------
    velocity : float
        In m/s.
    direction : ndarray, shape (3,)
        A unit vector in the fault, along north, east and down.
    """
    rays = in_plane(durations, strike, dip)
    count = len(rays.durations)
    if count < 3:
        raise InputError(
            f"a direction of rupture needs three durations, and there are {count}: add stations"
        )
    angles = np.radians(np.arange(360))
    directions = np.transpose([np.cos(angles), np.sin(angles)])
    head_starts = positive("length", length) * directions @ rays.slowness.T  # direction, ray
    rupture_times = np.sqrt(3) * rays.durations + head_starts
    best = int(rupture_times.var(axis=1).argmin())
    rupture_time = rupture_times[best].mean()
    if rupture_time <= 0:
        raise InputError("the durations are too short for that length: check its unit")
    return float(length / rupture_time), directions[best] @ rays.axes
