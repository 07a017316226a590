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

# From Song's table 5.2.
_NORMAL_STRESS = 200e6  # Pa
_SLIDING_FRICTION = 0.4

_LEAST_ENERGY = 0.1e6  # J/m^2
_LEAST_STRENGTH_DROP = 0.2e6  # Pa


def _mean_angle(degrees: Floats, weights: Floats) -> float:
    return float(np.angle(weights @ np.exp(1j * np.radians(degrees)), deg=True))


def _down_dip(offsets: Floats, down: Floats) -> Floats:
    """Return how far offsets (point, NED) reach down a plane, whose unit vector down dip is given.

    A point keeps its depth, unless the plane is nearly level.
    """
    sine_of_dip = down[2]
    return offsets[:, 2] / sine_of_dip if sine_of_dip > 0.1 else offsets @ down


def _mean_plane(source: SlipModel | RuptureModel, spacing: float) -> Segment:
    """Return a plane through the hypocentre, with the mean orientation, that spans the segments."""
    fault = source.fault
    potency = source.slip * fault.area
    strike = _mean_angle(fault.cells.strike, potency)
    if np.cos(np.radians(fault.cells.strike - strike)).min() < 0.5:
        raise InputError("the segments' strikes differ too much for one plane: choose some of them")
    dip = min(float(np.average(fault.cells.dip, weights=potency)), 90)
    along_axis, down_axis, _ = fault_axes(strike, dip)
    corners = [
        plane.at(along, down)
        for plane in fault.cells.planes
        for along in (0, plane.length)
        for down in (0, plane.width)
    ]
    offsets = np.array(corners) - fault.start.position
    along_strike = offsets @ along_axis
    down_dip = _down_dip(offsets, down_axis)
    north, east, depth = fault.start.position
    latitude, longitude = fault.cells.frame.locate(north, east)
    return Segment.through(
        Hypocenter(float(latitude), float(longitude), depth),
        (max(-along_strike.min(), 0), max(-down_dip.min(), 0)),
        strike=strike % 360,
        dip=dip,
        rake=_mean_angle(source.rake, potency),
        length=float(np.ptp([0, *along_strike])),
        width=float(np.ptp([0, *down_dip])),
        subfault=spacing,
    )


def on_one_plane(
    source: SlipModel | RuptureModel, model: LayeredModel, spacing: float
) -> SlipModel:
    """Lay the potency of a source on one plane with one rake, as static slip.

    The plane passes through the hypocentre with the mean orientation. Segments that overlap add
    up. The slip is smoothed over half a subfault of the source, since each step between two would
    have an infinite stress.

    Parameters
    ----------
    source : SlipModel or RuptureModel
        Slip on segments that strike within 60 degrees of their mean.
    model : LayeredModel
        The medium.
    spacing : float
        The size of the new subfaults, in m.

    Returns
    -------
    SlipModel
        The slip on a fault of one segment, with no timing.
    """
    if not source.slip.any():
        raise InputError("the slip is zero everywhere: give some")
    patches = source.fault.cells.patches
    fault = Fault([_mean_plane(source, spacing)], source.fault.hypocenter)
    plane = fault.cells.planes[0]

    # Each old subfault is cut into points, whose potency goes to the new subfault that holds them.
    old_size = np.median([(patch.width, patch.length) for patch in patches], axis=0)
    points_a_side = int(2 * old_size.max() / spacing) + 1
    shares = (np.arange(points_a_side) + 0.5) / points_a_side
    points = [patch.at(shares * patch.length, shares[:, None] * patch.width) for patch in patches]
    offsets = np.array(points).reshape(-1, 3) - plane.corner
    points_each = points_a_side**2
    potency, _, _ = np.histogram2d(
        _down_dip(offsets, plane.down).clip(0, plane.width),
        (offsets @ plane.along).clip(0, plane.length),
        bins=fault.segments[0].shape,
        range=[(0, plane.width), (0, plane.length)],
        weights=np.repeat(source.slip * source.fault.area / points_each, points_each),
    )
    smooth = scipy.ndimage.gaussian_filter(potency, np.maximum(old_size / spacing / 2, 1))
    return SlipModel(fault, model, UNTIMED, smooth.ravel() / fault.area)


def cell_centres(segment: Segment) -> tuple[Floats, Floats]:
    """Return their places in m: a row along strike from the middle, and a column down dip."""
    rows, columns = segment.shape
    along = (np.arange(columns) + 0.5) / columns - 0.5
    down = (np.arange(rows) + 0.5) / rows
    return along * segment.length, down[:, None] * segment.width


def _ramp(distance: Floats, width: float) -> Floats:
    """Return a quarter sine that rises from zero to one over this width."""
    return np.sin(np.pi / 2 * np.minimum(distance / max(width, 1e-9), 1))


def edge_taper(segment: Segment, width: float) -> Floats:
    """Return a map that falls to zero over `width` metres at each edge not in the free surface."""
    along, down = cell_centres(segment)
    ends = _ramp(segment.length / 2 - np.abs(along), width)
    bottom = _ramp(segment.width - down, width)
    is_buried = segment.top > 0.01 * segment.width
    top = _ramp(down if is_buried else down + width, width)
    return ends * bottom * top


def static_drop(fault: Fault, model: LayeredModel, slip: Floats, threads: int | None) -> Floats:
    """Return the stress drop along the rake in Pa, for a map of slip on one segment.

    It is that of a half-space of unit rigidity, times the rigidity at each depth.
    """
    segment = fault.segments[0]
    layer = model.layer_index(fault.depth)
    squared_ratio = float(np.mean((model.vp[layer] / model.vs[layer]) ** 2))
    poisson = (squared_ratio - 2) / (2 * squared_ratio - 2)
    direction = np.exp(1j * np.radians(segment.rake))  # along strike, plus i times up dip
    rise = on_itself(segment, slip * direction, poisson, threads) / direction
    rigidity = (unit_moment(fault, model) / fault.area).reshape(slip.shape)
    return -rise.real * rigidity


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How the strength of a fault follows from the stress drop of its slip (Song, 2007, 5.2).

    Parameters
    ----------
    strength : str
        A constant "yield" stress, a constant strength "excess", or fracture "energy" by Song's eq.
        5.1: 0.041 MJ/m^2 plus 0.0028 times the stress drop times the root of the distance from the
        hypocentre, in SI units.
    overshoot : float
        The factor on the static stress drop.
    excess : float
        For the first two, the strength excess over the mean stress drop. The yield stress is also
        held above the highest initial stress.
    slip_weakening_distance : float
        In m. For "energy" it is the least.
    s_ratio : (float, float)
        For "energy", the strength excess over the stress drop: at no fracture energy, and at the
        highest.
    edge_taper : float
        The width in m over which the slip falls to the buried edges.
    surface_taper : float
        The width in m over which the stress drop falls to the top edge.
    barriers : float
        The factor on a negative stress drop.
    nucleation_radius, nucleation_velocity : float
        In m and m/s, as for `Friction`. Within the radius the stress drop is raised to at least its
        mean, since a hypocentre may lie where little slips.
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

    def _weakening(self, drop: Floats, mean_drop: float, distance: Floats) -> tuple[Floats, Floats]:
        """Return maps of the fall in strength in Pa, and of the slip in m over which it falls."""
        least_slip = np.full(drop.shape, float(self.slip_weakening_distance))
        if self.strength == "yield":
            strength_drop = max((1 + self.excess) * mean_drop, 1.02 * drop.max())
            return np.full(drop.shape, strength_drop), least_slip
        if self.strength == "excess":
            return np.maximum(drop + self.excess * mean_drop, 0), least_slip
        stress_intensity = drop.clip(0) * np.sqrt(distance)
        energy = np.maximum(0.041e6 + 0.0028 * stress_intensity, _LEAST_ENERGY)  # eq. 5.1
        s_ratio = np.interp(energy, [0, energy.max()], self.s_ratio)
        strength_drop = np.maximum((1 + s_ratio) * drop, _LEAST_STRENGTH_DROP)
        return strength_drop, np.maximum(2 * energy / strength_drop, least_slip)

    def friction(self, source: SlipModel, *, threads: int | None = None) -> Friction:
        """Derive the stress and strength under which a dynamic rupture should give this slip.

        Parameters
        ----------
        source : SlipModel
            Slip on one segment, as `on_one_plane` makes it.
        threads : int, optional
            By default one for each processor.

        Returns
        -------
        Friction
            With a value for each subfault, 200 MPa of compression and a sliding friction of 0.4.
        """
        fault = source.fault
        segment = fault.segments[0]
        if len(fault.segments) > 1 or not source.slip.any():
            raise InputError("the recipe needs slip on one segment: use on_one_plane")
        along, down = cell_centres(segment)
        start_along, start_down = hypocentre_on(fault)
        distance = np.hypot(along - start_along, down - start_down)

        slip = source.slip.reshape(segment.shape) * edge_taper(segment, self.edge_taper)
        drop = self.overshoot * static_drop(fault, source.model, slip, threads)
        drop *= np.where(drop < 0, self.barriers, 1) * _ramp(down, self.surface_taper)
        mean_drop = np.average(drop, weights=slip)
        drop = np.where(distance < self.nucleation_radius, np.maximum(drop, mean_drop), drop)
        strength_drop, weakening_distance = self._weakening(drop, mean_drop, distance)
        return Friction(
            shear_stress=(_SLIDING_FRICTION * _NORMAL_STRESS + drop).clip(0),
            normal_stress=_NORMAL_STRESS,
            static_friction=_SLIDING_FRICTION + strength_drop / _NORMAL_STRESS,
            dynamic_friction=_SLIDING_FRICTION,
            slip_weakening_distance=weakening_distance,
            nucleation_radius=self.nucleation_radius,
            nucleation_velocity=self.nucleation_velocity,
        )
