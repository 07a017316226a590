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
_SAMPLES = (np.arange(10) + 0.5) / 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Friction:
    """Linear slip weakening, in Pa and m. Strength is cohesion plus friction times compression.

    Each field is a number; an array (down dip, along strike) of equal cells that cover the fault;
    or a function of the distances along strike from the middle and down dip from the top. Each node
    takes the mean over its own cell.

    Args:
        shear_stress, rake: the initial traction; by default along the fault's rake.
        normal_stress: the initial compression.
        nucleation_radius, nucleation_velocity: of a front that is forced out from the hypocentre.
            With no radius, the stress must exceed the strength somewhere.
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


def overlaps(onto: Floats, given: Floats) -> Floats:
    """The matrix that averages cells with the `given` edges over those with the edges `onto`."""
    return np.diff(np.clip(given, onto[:-1, None], onto[1:, None])) / np.diff(onto)[:, None]


def _on_nodes(name: str, field: Field, grid: Grid) -> Floats:
    down, along = grid.edges
    if callable(field):
        values = np.zeros(grid.shape)
        for a, b in product(_SAMPLES, repeat=2):
            at = along[:-1] + a * np.diff(along), down[:-1] + b * np.diff(down)
            values += np.asarray(field(*np.meshgrid(*at))) / len(_SAMPLES) ** 2
    else:
        if np.ndim(field) not in (0, 2) or not np.size(field):
            raise InputError(f"{name} must be a number, a function, or rows of values down dip")
        cells = np.array(field, float, ndmin=2)
        rows, columns = (
            overlaps(edges, np.linspace(edges[0], edges[-1], n + 1))
            for edges, n in zip(grid.edges, cells.shape, strict=True)
        )
        values = rows @ cells @ columns.T
    if not np.isfinite(values).all() or (name not in ("rake", "shear_stress") and values.min() < 0):
        raise InputError(f"{name} is negative or not finite somewhere: correct it")
    return values


def law_of(friction: Friction, grid: Grid, rake: float, distance: Floats) -> Floats:
    """As the kernel takes it. `distance` is each node's from the hypocentre."""
    given = {f.name: getattr(friction, f.name) for f in fields(friction)[:7]}
    given["rake"] = rake if friction.rake is None else friction.rake
    shear, normal, static, dynamic, weakening, cohesion, angle = (
        _on_nodes(name, field, grid) for name, field in given.items()
    )
    if not weakening.all() or max(np.abs(shear).max(), normal.max()) < 1e4:
        raise InputError("give stresses in Pa, and a slip-weakening distance above zero")
    radius = positive("nucleation_radius", friction.nucleation_radius, or_zero=True)
    speed = within("nucleation_velocity", friction.nucleation_velocity, 100, 1e4, "m/s")
    forced = np.where(distance < radius, distance / speed, np.inf)
    if not ((np.abs(shear) > cohesion + static * normal) | (distance < radius)).any():
        raise InputError(
            "nothing starts the rupture: raise the shear stress over the strength in a patch of "
            "several cells, or give a nucleation radius"
        )
    along, up = shear * [np.cos(np.radians(angle)), np.sin(np.radians(angle))]
    return np.stack([along, up, normal, static, dynamic, weakening, cohesion, forced], axis=-1)
