"""The self-similar circular crack (Cotton and Campillo, 1995, section 2)."""

from collections.abc import Sequence

import numpy as np

from ruptcore import InputError, LayeredModel, Sampled, SlipRate, Triangle
from ruptcore.internal.checks import Floats, positive, vector, within
from ruptcore.internal.parallel import slices
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals, Rupture
from ruptinv.source.slip_model import SlipModel, behind_front, checked_moment, unit_moment

_PER_SIDE = 10  # places a side, over which a subfault's history is averaged
_SAMPLES = 200  # of that history
_CELLS_AT_ONCE = 2000  # which bounds the memory
_FOR_EVER = 1e7  # m, for which the last speed holds


class _Crack(Arrivals):
    """A growing circle, whose centre has moved from `origin` by `drift` times its radius.

    Its leading edge has each of the `speeds` from each of the `times` on.
    """

    def __init__(
        self, origin: Floats, radius: float, drift: Floats, times: Floats, speeds: Floats
    ) -> None:
        eccentricity = float(np.linalg.norm(drift))
        self._origin = origin
        self._drift = drift
        self._radius = radius
        self._eccentricity = eccentricity
        # The trailing edge can be very slow, but then it covers next to no area.
        trailing_share = (1 - eccentricity) / (1 + eccentricity)
        self.slowest = float(speeds.min()) * max(trailing_share, 0.25)
        self._times = np.append(times, times[-1] + _FOR_EVER / speeds[-1])
        leading_edge = np.append(0, np.cumsum(np.diff(self._times) * speeds))
        self._radii = leading_edge / (1 + eccentricity)
        self.end = float(np.interp(radius, self._radii, self._times))

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        """Return the time of the radius r that solves |offset - r drift| = r."""
        offset = positions - self._origin
        squeeze = 1 - self._eccentricity**2
        ahead = offset @ self._drift
        radius = (np.sqrt(ahead**2 + squeeze * np.sum(offset**2, axis=-1)) - ahead) / squeeze
        return np.interp(radius, self._radii, self._times)

    def history(self, places: Floats) -> tuple[float, SlipRate | None]:
        """Return the mean slip of places, but for a factor, and its rate behind the front."""
        onset = self.on_segment(0, places)
        if onset.min() >= self.end:
            return 0.0, None
        dt = (self.end - onset.min()) / (_SAMPLES - 0.5)
        time = onset + dt * (np.arange(_SAMPLES)[:, None] + 0.5)
        radius = np.minimum(np.interp(time, self._times, self._radii), self._radius)
        from_centre = places - self._origin - radius[..., None] * self._drift
        squares = radius**2 - np.sum(from_centre**2, axis=-1)
        slip = np.sqrt(np.maximum(squares, 0)).mean(axis=1)
        return slip[-1], Sampled(np.diff(slip, prepend=0) / (slip[-1] * dt), dt)


def _speed_schedule(
    velocity: float, speed_changes: Sequence[tuple[float, float]]
) -> tuple[Floats, Floats]:
    """Return the checked times, from zero on, and the speed from each of them."""
    if any(np.shape(change) != (2,) for change in speed_changes):
        raise InputError("speed_changes must be pairs of a time and a speed")
    times, speeds = np.array([(0.0, velocity), *speed_changes], dtype=float).T
    for speed in speeds:
        within("the rupture velocity", speed, 20, 1e6, "m/s")
    if not (np.diff(vector("the times of speed_changes", times)) > 0).all():
        raise InputError("the times of speed_changes must be above zero and increase")
    return times, speeds


def crack_source(
    fault: Fault,
    model: LayeredModel,
    *,
    moment: float,
    radius: float,
    velocity: float,
    speed_changes: Sequence[tuple[float, float]] = (),
    centre: tuple[float, float] = (0.0, 0.0),
    delay: float = 0.0,
) -> SlipModel:
    """Make a circular crack that grows from the hypocentre, and stops everywhere at once.

    At every moment the slip is that of a crack of one stress drop: in proportion to
    sqrt(R^2 - r^2), at r from the centre of a circle of radius R (Cotton and Campillo, 1995,
    section 2). So the final slip does not depend on the speeds. The stop is blurred over the time
    that the front takes to cross a subfault.

    Parameters
    ----------
    fault : Fault
        The crack lies on the hypocentre's segment, whose edges cut it off.
    model : LayeredModel
        The medium, whose rigidity turns moment into slip.
    moment : float
        In N m.
    radius : float
        Of the final circle in m: two subfaults or more.
    velocity : float
        The speed of the fastest edge at first, in m/s.
    speed_changes : sequence of (float, float), optional
        Pairs of the seconds since the start of rupture, and the speed in m/s from then on.
    centre : (float, float), default (0, 0)
        Of the final circle, in m along strike and down dip from the hypocentre. The centre moves
        there as the crack grows.
    delay : float, default 0
        From the origin time to the start of rupture, in s.

    Returns
    -------
    SlipModel
        A source of one window, with a sampled slip rate on each subfault that slips.
    """
    cells = fault.cells
    members = np.flatnonzero(fault.segment_index == fault.start.segment)
    subfault_size = max(cells.lengths[members[0]], cells.widths[members[0]])
    if positive("radius", radius) < 2 * subfault_size:
        raise InputError(
            f"the crack's radius of {radius:g} m is less than two subfaults: make them smaller"
        )
    offset = vector("centre", centre)
    if len(offset) != 2 or np.hypot(*offset) > 0.99 * radius:
        raise InputError(
            "the hypocentre must be inside the crack: give a centre, along strike and down dip "
            "from it, that is nearer than the radius"
        )
    times, speeds = _speed_schedule(velocity, speed_changes)
    plane = cells.planes[fault.start.segment]
    crack = _Crack(
        origin=fault.start.position,
        radius=radius,
        drift=(offset[0] * plane.along + offset[1] * plane.down) / radius,
        times=positive("delay", delay, or_zero=True) + times,
        speeds=speeds,
    )
    if delay + times[-1] >= crack.end:
        raise InputError(
            f"the crack stops {crack.end - delay:.3g} s after it starts, before the change of "
            f"speed at {times[-1]:g} s: remove that, or enlarge the crack"
        )
    rupture = Rupture(velocity=velocity, slip_rate=Triangle(crack.end - delay), delay=delay)
    slip = np.zeros(len(fault))
    rates = [rupture.slip_rate] * len(fault)
    for batch in slices(len(members), _CELLS_AT_ONCE):
        points = cells.quadrature(_PER_SIDE, "midpoint", members[batch])
        places_by_cell = points.position.reshape(-1, _PER_SIDE**2, 3)
        for cell, places in zip(members[batch], places_by_cell, strict=True):
            slip[cell], rate = crack.history(places)
            if rate is not None:
                rates[cell] = rate
    slip *= checked_moment(moment) / (slip @ unit_moment(fault, model))
    return behind_front(crack, fault, model, rupture, slip, slip_rates=rates)
