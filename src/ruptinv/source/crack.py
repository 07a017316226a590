"""The self-similar circular crack (Cotton and Campillo, 1995, section 2)."""

from collections.abc import Sequence

import numpy as np

from ruptcore import InputError, LayeredModel, Sampled, SlipRate, Triangle
from ruptcore.internal.checks import Floats, positive, vector, within
from ruptcore.internal.patches import Patch
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals, Rupture
from ruptinv.source.slip_model import SlipModel, behind_front, checked_moment, unit_moment

_SIDE, _SAMPLES = 10, 200  # places a side, and times, for the history of one subfault


class _Crack(Arrivals):
    """Its centre has moved by `drift` times its radius. The leading edge has the given speeds."""

    def __init__(
        self, origin: Floats, radius: float, drift: Floats, times: Floats, speeds: Floats
    ) -> None:
        self._origin, self._drift, self._radius = origin, drift, radius
        self._eccentricity = e = float(np.linalg.norm(drift))
        # The trailing edge can be very slow, but then it covers next to no area.
        self.slowest = float(speeds.min()) * max((1 - e) / (1 + e), 0.25)
        self._times = np.append(times, times[-1] + 1e7 / speeds[-1])
        self._radii = np.append(0, np.cumsum(np.diff(self._times) * speeds)) / (1 + e)
        self.end = float(np.interp(radius, self._radii, self._times))

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        offset, squeeze = positions - self._origin, 1 - self._eccentricity**2
        ahead = offset @ self._drift
        radius = (np.sqrt(ahead**2 + squeeze * np.sum(offset**2, axis=-1)) - ahead) / squeeze
        return np.interp(radius, self._radii, self._times)

    def history(self, patch: Patch) -> tuple[float, SlipRate | None]:
        """A subfault's mean slip, but for a factor, and its mean slip rate behind the front."""
        grid = (np.arange(_SIDE) + 0.5) / _SIDE
        places = patch.at(grid * patch.length, grid[:, None] * patch.width).reshape(-1, 3)
        onset, offset = self.on_segment(0, places), places - self._origin
        if onset.min() >= self.end:
            return 0.0, None
        dt = (self.end - onset.min()) / (_SAMPLES - 0.5)
        time = onset + dt * (np.arange(_SAMPLES)[:, None] + 0.5)
        radius = np.minimum(np.interp(time, self._times, self._radii), self._radius)
        squares = radius**2 - np.sum((offset - radius[..., None] * self._drift) ** 2, axis=-1)
        slip = np.sqrt(np.maximum(squares, 0)).mean(axis=1)
        return slip[-1], Sampled(np.diff(slip, prepend=0) / (slip[-1] * dt), dt)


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
    """A crack that grows from the hypocentre, and stops everywhere at once.

    At every moment the slip is that of a circular crack of one stress drop, so the final slip does
    not depend on the speeds. It lies on the hypocentre's segment, whose edges cut it off. The
    stop is blurred over the time that the front takes to cross a subfault.

    Args:
        moment: in N m.
        radius, centre: of the final circle, in m. The centre is (along strike, down dip) from the
            hypocentre, and moves there as the crack grows.
        velocity: of the fastest edge at first, in m/s.
        speed_changes: pairs of seconds since the start of rupture and the speed from then on.
        delay: from the origin time to the start of rupture, in s.
    """
    cells = np.flatnonzero(fault.segment_index == fault.start.segment)
    plane, patch = fault.cells.planes[fault.start.segment], fault.cells.patches[cells[0]]
    if positive("radius", radius) < 2 * max(patch.length, patch.width):
        raise InputError(
            f"the crack's radius of {radius:g} m is less than two subfaults: make them smaller"
        )
    if len(offset := vector("centre", centre)) != 2 or np.hypot(*offset) > 0.99 * radius:
        raise InputError(
            "the hypocentre must be inside the crack: give a centre, along strike and down dip "
            "from it, that is nearer than the radius"
        )
    if any(np.shape(change) != (2,) for change in speed_changes):
        raise InputError("speed_changes must be pairs of a time and a speed")
    times, speeds = np.array([(0.0, velocity), *speed_changes], dtype=float).T
    for speed in speeds:
        within("the rupture velocity", speed, 20, 1e6, "m/s")
    if not (np.diff(vector("the times of speed_changes", times)) > 0).all():
        raise InputError("the times of speed_changes must be above zero and increase")
    drift = (offset[0] * plane.along + offset[1] * plane.down) / radius
    crack = _Crack(
        fault.start.position, radius, drift, positive("delay", delay, or_zero=True) + times, speeds
    )
    if delay + times[-1] >= crack.end:
        raise InputError(
            f"the crack stops {crack.end - delay:.3g} s after it starts, before the change of "
            f"speed at {times[-1]:g} s: remove that, or enlarge the crack"
        )
    rupture = Rupture(velocity=velocity, slip_rate=Triangle(crack.end - delay), delay=delay)
    slip, rates = np.zeros(len(fault)), [rupture.slip_rate] * len(fault)
    for cell in cells:
        slip[cell], rate = crack.history(fault.cells.patches[cell])
        rates[cell] = rate or rates[cell]
    slip *= checked_moment(moment) / (slip @ unit_moment(fault, model))
    return behind_front(crack, fault, model, rupture, slip, slip_rates=rates)
