"""From slip to the stress and friction that should give it again (Song, 2007, 3.2.3 and 5.2)."""

from dataclasses import dataclass

import numpy as np
import scipy

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, one_of, positive, within
from ruptcore.mechanism import fault_axes
from ruptinv.methods.scenario.dynamic import hypocentre_on
from ruptinv.methods.scenario.friction import Friction
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.slip_model import UNTIMED, SlipModel, unit_moment
from ruptinv.source.traction import on_itself

_NORMAL, _SLIDING = 200e6, 0.4  # Song's table 5.2


def _plane(source: SlipModel | RuptureModel, spacing: float) -> Segment:
    """Through the hypocentre, with the mean orientation, and reaching as far as the segments."""
    fault, weights = source.fault, source.slip * source.fault.area
    strike, rake = (
        float(np.angle(weights @ np.exp(1j * np.radians(angles)), deg=True))
        for angles in (fault.cells.strike, source.rake)
    )
    if np.cos(np.radians(fault.cells.strike - strike)).min() < 0.5:
        raise InputError("the segments' strikes differ too much for one plane: choose some of them")
    dip = min(float(np.average(fault.cells.dip, weights=weights)), 90)
    along, down, _ = fault_axes(strike, dip)
    corners = np.array(
        [p.at(a, b) for p in fault.cells.planes for a in (0, p.length) for b in (0, p.width)]
    )
    corners -= fault.start.position
    x, y = corners @ along, corners[:, 2] / down[2] if down[2] > 0.1 else corners @ down
    latitude, longitude = map(float, fault.cells.frame.locate(*fault.start.position[:2]))
    start = Hypocenter(latitude, longitude, fault.start.position[2])
    return Segment.through(
        start, (max(-x.min(), 0), max(-y.min(), 0)), strike=strike % 360, dip=dip, rake=rake,
        length=float(np.ptp([0, *x])), width=float(np.ptp([0, *y])),
        subfault=spacing,
    )  # fmt: skip


def on_one_plane(
    source: SlipModel | RuptureModel, model: LayeredModel, spacing: float
) -> SlipModel:
    """The same potency as static slip on one plane, with subfaults of `spacing` m and one rake.

    Segments that overlap add up. The slip is smoothed over half a subfault of the source, since
    each step between two would have an infinite stress.
    """
    if not source.slip.any():
        raise InputError("the slip is zero everywhere: give some")
    old, fault = source.fault, Fault([_plane(source, spacing)], source.fault.hypocenter)
    plane, shape = fault.cells.planes[0], fault.segments[0].shape
    size = np.median([(patch.width, patch.length) for patch in old.cells.patches], axis=0)
    parts = (np.arange(n := int(2 * size.max() / spacing) + 1) + 0.5) / n
    places = np.array([p.at(parts * p.length, parts[:, None] * p.width) for p in old.cells.patches])
    places = places.reshape(-1, 3) - plane.corner
    down = places[:, 2] / plane.down[2] if plane.down[2] > 0.1 else places @ plane.down
    potency = np.histogram2d(
        down.clip(0, plane.width), (places @ plane.along).clip(0, plane.length), shape,
        [(0, plane.width), (0, plane.length)],
        weights=np.repeat(source.slip * old.area / n**2, n**2),
    )[0]  # fmt: skip
    smooth = scipy.ndimage.gaussian_filter(potency, np.maximum(size / spacing / 2, 1))
    return SlipModel(fault, model, UNTIMED, smooth.ravel() / fault.area)


def cell_centres(segment: Segment) -> tuple[Floats, Floats]:
    """Along strike from the middle as a row, and down dip as a column."""
    down, along = ((np.arange(n) + 0.5) / n for n in segment.shape)
    return (along - 0.5) * segment.length, down[:, None] * segment.width


def _ramp(distance: Floats, width: float) -> Floats:
    return np.sin(np.pi / 2 * np.minimum(distance / max(width, 1e-9), 1))


def edge_taper(segment: Segment, width: float) -> Floats:
    """It falls to zero at each edge but one in the free surface."""
    along, down = cell_centres(segment)
    sides = _ramp(segment.length / 2 - np.abs(along), width) * _ramp(segment.width - down, width)
    return sides * _ramp(down + (0 if segment.top > 0.01 * segment.width else width), width)


def static_drop(fault: Fault, model: LayeredModel, slip: Floats, threads: int | None) -> Floats:
    """In Pa along the rake: that of a half-space, times the rigidity at each depth."""
    segment, layer = fault.segments[0], model.layer_index(fault.depth)
    ratio = float(np.mean((model.vp[layer] / model.vs[layer]) ** 2))
    way = np.exp(1j * np.radians(segment.rake))
    rise = on_itself(segment, slip * way, (ratio - 2) / (2 * ratio - 2), threads) / way
    return -rise.real * (unit_moment(fault, model) / fault.area).reshape(slip.shape)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How strength follows from the stress drop. Lengths are in m.

    Args:
        strength: constant "yield" stress, constant strength "excess", or fracture "energy".
        overshoot: the factor on the static stress drop.
        excess: for the first two, over the mean stress drop. The yield stress is also held above
            the highest initial stress.
        slip_weakening_distance: for "energy", the least.
        s_ratio: for "energy": at no fracture energy, and at the highest.
        edge_taper, surface_taper: the widths over which the slip falls to the buried edges, and the
            stress drop to the top edge.
        barriers: the factor on a negative stress drop.
        nucleation_radius, nucleation_velocity: as for `Friction`. Within the radius the stress
            drop is raised to at least its mean, since a hypocentre may lie where little slips.
    """

    strength: str = "energy"
    overshoot: float = 0.9
    excess: float = 0.5
    slip_weakening_distance: float = 0.3
    s_ratio: tuple[float, float] = (0.5, 2.0)
    edge_taper: float = 2000.0
    surface_taper: float = 0.0
    barriers: float = 1.0
    nucleation_radius: float = 2500.0
    nucleation_velocity: float = 2500.0

    def __post_init__(self) -> None:
        one_of("strength", self.strength, ("yield", "excess", "energy"))
        within("overshoot", self.overshoot, 0.1, 3, "times the static stress drop")
        positive("s_ratio", min(self.s_ratio))
        for name in ("excess", "slip_weakening_distance"):
            positive(name, getattr(self, name))
        for name in ("edge_taper", "surface_taper", "barriers"):
            positive(name, getattr(self, name), or_zero=True)

    def friction(self, source: SlipModel, *, threads: int | None = None) -> Friction:
        """For a source on one plane, as `on_one_plane` makes it."""
        fault, segment = source.fault, source.fault.segments[0]
        if len(fault.segments) > 1 or not source.slip.any():
            raise InputError("the recipe needs slip on one segment: use on_one_plane")
        slip = source.slip.reshape(segment.shape) * edge_taper(segment, self.edge_taper)
        (along, down), (x, y) = cell_centres(segment), hypocentre_on(fault)
        drop = self.overshoot * static_drop(fault, source.model, slip, threads)
        drop *= np.where(drop < 0, self.barriers, 1) * _ramp(down, self.surface_taper)
        mean, weakening = np.average(drop, weights=slip), self.slip_weakening_distance + 0 * drop
        distance = np.hypot(along - x, down - y)
        drop = np.where(distance < self.nucleation_radius, np.maximum(drop, mean), drop)
        if self.strength == "yield":
            fall = np.full(drop.shape, max((1 + self.excess) * mean, 1.02 * drop.max()))
        elif self.strength == "excess":
            fall = np.maximum(drop + self.excess * mean, 0)
        else:
            intensity = drop.clip(0) * np.sqrt(distance)
            energy = np.maximum(0.041e6 + 0.0028 * intensity, 0.1e6)  # eq. 5.1, in J/m^2
            ratio = np.interp(energy, [0, energy.max()], self.s_ratio)
            fall = np.maximum((1 + ratio) * drop, 0.2e6)
            weakening = np.maximum(2 * energy / fall, weakening)
        return Friction(
            shear_stress=(_SLIDING * _NORMAL + drop).clip(0), normal_stress=_NORMAL,
            static_friction=_SLIDING + fall / _NORMAL, dynamic_friction=_SLIDING,
            slip_weakening_distance=weakening, nucleation_radius=self.nucleation_radius,
            nucleation_velocity=self.nucleation_velocity,
        )  # fmt: skip
