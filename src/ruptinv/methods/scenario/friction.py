"""Stress and strength on a fault, and how a rupture is started."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive, within
from ruptcore.internal.elements import Grid

Field = ArrayLike | Callable[[Floats, Floats], ArrayLike]
_SAMPLES = (np.arange(10) + 0.5) / 10  # of a cell's side: where a function is sampled in it
_LEAST_STRESS = 1e4  # Pa: if all stresses are smaller, they were given in MPa or bars


@dataclass(frozen=True, kw_only=True, eq=False)
class Friction:
    """The initial stress on a fault, and its strength under linear slip weakening.

    Strength is cohesion plus friction times compression. Friction falls linearly with slip from
    its static to its dynamic value, which it reaches at the slip-weakening distance.

    Each field is a number; an array (down dip, along strike) of equal cells that cover the fault;
    or a function of the distances in m along strike from the middle and down dip from the top. Each
    node takes the mean over its own cell.

    Parameters
    ----------
    shear_stress : field
        The initial shear traction in Pa.
    normal_stress : field
        The initial compression in Pa.
    static_friction, dynamic_friction : field
        The coefficients before slip, and after weakening.
    slip_weakening_distance : field
        In m.
    cohesion : field
        In Pa.
    rake : field, optional
        The direction of the initial traction in degrees; by default the fault's rake.
    nucleation_radius : float
        How far in m a front is forced out from the hypocentre. With no radius, the stress must
        exceed the strength somewhere.
    nucleation_velocity : float
        The speed of that front in m/s.
    """

    shear_stress: Field
    normal_stress: Field
    static_friction: Field
    dynamic_friction: Field
    slip_weakening_distance: Field
    cohesion: Field = 0.0
    rake: Field | None = None
    nucleation_radius: float = 0.0
    nucleation_velocity: float = 2500.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Law:
    """A `Friction` at the nodes of a grid, as maps (down dip, along strike) in SI units.

    The fields are in the kernel's order. `forced_time` is when a node is made to break, and is
    infinite outside the nucleation.
    """

    shear_along_strike: Floats
    shear_up_dip: Floats
    normal_stress: Floats
    static_friction: Floats
    dynamic_friction: Floats
    slip_weakening_distance: Floats
    cohesion: Floats
    forced_time: Floats

    def packed(self) -> Floats:
        """Return all of it as one array (down dip, along strike, field), as the kernel takes it."""
        return np.stack([getattr(self, field.name) for field in fields(self)], axis=-1)

    @property
    def stress_drop(self) -> Floats:
        """The initial shear stress less the initial sliding strength, in Pa."""
        shear_stress = np.linalg.norm([self.shear_along_strike, self.shear_up_dip], axis=0)
        return shear_stress - self.cohesion - self.dynamic_friction * self.normal_stress

    def cohesive_zone(self, rigidity: Floats) -> Floats:
        """Return the length in m over which a front at rest weakens, for each row's rigidity.

        It is 9 pi / 32 times the rigidity and the slip-weakening distance, over the fall in
        strength (Day et al., 2005). It shrinks as the front speeds up.
        """
        strength_drop = (self.static_friction - self.dynamic_friction) * self.normal_stress
        stiffness = 9 * np.pi / 32 * rigidity[:, None]
        return stiffness * self.slip_weakening_distance / np.maximum(strength_drop, 1)


def overlaps(onto: Floats, given: Floats) -> Floats:
    """Return the matrix that averages cells with the `given` edges over those with edges `onto`."""
    return np.diff(np.clip(given, onto[:-1, None], onto[1:, None])) / np.diff(onto)[:, None]


def equal_cells(edges: Floats, count: int) -> Floats:
    """Return the edges of so many equal cells, over the same range as these edges."""
    return np.linspace(edges[0], edges[-1], count + 1)


def _function_on_nodes(function: Callable[[Floats, Floats], ArrayLike], grid: Grid) -> Floats:
    down_edges, along_edges = grid.edges
    means = np.zeros(grid.shape)
    for along_share, down_share in product(_SAMPLES, repeat=2):
        along, down = np.meshgrid(
            along_edges[:-1] + along_share * np.diff(along_edges),
            down_edges[:-1] + down_share * np.diff(down_edges),
        )
        means += np.asarray(function(along, down)) / len(_SAMPLES) ** 2
    return means


def _cells_on_nodes(cells: Floats, grid: Grid) -> Floats:
    down_edges, along_edges = grid.edges
    rows = overlaps(down_edges, equal_cells(down_edges, cells.shape[0]))
    columns = overlaps(along_edges, equal_cells(along_edges, cells.shape[1]))
    return rows @ cells @ columns.T


def _on_nodes(name: str, field: Field, grid: Grid, signed: bool = False) -> Floats:
    """Return the mean of a field over each node's cell. Only a `signed` one may be negative."""
    if callable(field):
        values = _function_on_nodes(field, grid)
    elif np.ndim(field) in (0, 2) and np.size(field):
        values = _cells_on_nodes(np.array(field, float, ndmin=2), grid)
    else:
        raise InputError(f"{name} must be a number, a function, or rows of values down dip")
    if not np.isfinite(values).all() or (not signed and values.min() < 0):
        raise InputError(f"{name} is negative or not finite somewhere: correct it")
    return values


def law_of(friction: Friction, grid: Grid, rake: float, distance: Floats) -> Law:
    """Check the friction, and lay it on the nodes.

    `rake` is the fault's in degrees, and `distance` each node's from the hypocentre in m.
    """
    shear = _on_nodes("shear_stress", friction.shear_stress, grid, signed=True)
    normal = _on_nodes("normal_stress", friction.normal_stress, grid)
    static = _on_nodes("static_friction", friction.static_friction, grid)
    dynamic = _on_nodes("dynamic_friction", friction.dynamic_friction, grid)
    weakening = _on_nodes("slip_weakening_distance", friction.slip_weakening_distance, grid)
    cohesion = _on_nodes("cohesion", friction.cohesion, grid)
    given_rake = rake if friction.rake is None else friction.rake
    direction = np.radians(_on_nodes("rake", given_rake, grid, signed=True))
    if not weakening.all() or max(np.abs(shear).max(), normal.max()) < _LEAST_STRESS:
        raise InputError("give stresses in Pa, and a slip-weakening distance above zero")

    radius = positive("nucleation_radius", friction.nucleation_radius, or_zero=True)
    speed = within("nucleation_velocity", friction.nucleation_velocity, 100, 1e4, "m/s")
    forced = distance < radius
    overstressed = np.abs(shear) > cohesion + static * normal
    if not (forced | overstressed).any():
        raise InputError(
            "nothing starts the rupture: raise the shear stress over the strength in a patch of "
            "several cells, or give a nucleation radius"
        )
    return Law(
        shear_along_strike=shear * np.cos(direction),
        shear_up_dip=shear * np.sin(direction),
        normal_stress=normal,
        static_friction=static,
        dynamic_friction=dynamic,
        slip_weakening_distance=weakening,
        cohesion=cohesion,
        forced_time=np.where(forced, distance / speed, np.inf),
    )
