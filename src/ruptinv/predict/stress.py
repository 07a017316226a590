"""The static change of stress: its drop on the fault (Song, 2007, 3.2.1), and Coulomb stress.

It is that of a uniform half-space, times the rigidity at the place where it is wanted.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import Dislocations, InputError, double_couple
from ruptcore.internal.checks import Floats, geographic, vector, within
from ruptcore.mechanism import fault_axes
from ruptinv.data.measurements import shaped
from ruptinv.predict.offsets import dislocations, poisson_ratio
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel, unit_moment
from ruptinv.source.traction import TWICE, on_itself

_PAIRS = 2e7  # of subfaults on different segments, past which the sources are merged


@dataclass(frozen=True, eq=False)
class StressDrop:
    """In Pa: at each subfault's centre along its rake, and the mean weighted by slip and area."""

    values: Floats
    mean: float


@dataclass(frozen=True, eq=False)
class CoulombStress:
    """Changes in Pa, each positive towards failure: `normal` is unclamping."""

    shear: Floats
    normal: Floats
    coulomb: Floats


def _merged(fault: Fault, index: int, slip: Floats, side: int, poisson: float) -> Dislocations:
    """One segment's slip, averaged over squares of `side` subfaults."""
    plane, starts = fault.cells.planes[index], [np.arange(0, n, side) for n in slip.shape]
    counts = [np.diff(first, append=n) for first, n in zip(starts, slip.shape, strict=True)]
    mean = np.add.reduceat(np.add.reduceat(slip, starts[0]), starts[1], axis=1) / np.outer(*counts)
    cell = np.divide((plane.width, plane.length), slip.shape)[:, None, None]
    (down, along), (width, length) = (
        cell * np.meshgrid(*x, indexing="ij") for x in (starts, counts)
    )
    north, east, top = plane.at(along + length / 2, down).reshape(-1, 3).T
    return Dislocations(
        north=north, east=east, top=np.maximum(top, 0), length=length.ravel(), width=width.ravel(),
        strike=fault.cells.strike[fault.segment_index == index][0], dip=fault.segments[index].dip,
        rake=np.angle(mean, deg=True).ravel(), slip=np.abs(mean).ravel(), poisson=poisson,
    )  # fmt: skip


def stress_drop(source: SlipModel, *, threads: int | None = None) -> StressDrop:
    """The static stress drop. It is negative where the stress has risen."""
    fault, poisson = source.fault, poisson_ratio(source.fault, source.model)
    if not source.slip.any():
        raise InputError("the slip is zero everywhere, so it drops no stress: give some")
    direction = np.exp(1j * np.radians(source.rake))
    resolve = double_couple(fault.cells.strike, fault.cells.dip, source.rake) * TWICE / 2
    side, rise = math.ceil(len(fault) / math.sqrt(_PAIRS)), np.zeros(len(fault))
    for index, slip in enumerate(fault.grids(source.slip * direction)):
        if not slip.any():
            continue
        own = fault.segment_index == index
        rise[own] += (
            on_itself(fault.segments[index], slip, poisson, threads).ravel() / direction[own]
        ).real
        if not own.all():
            sources = _merged(fault, index, slip, side, poisson)
            stress = sources._stress(sources._field(fault.cells.centre[~own], 9, False, threads)[0])
            # Where segments cross, a centre can lie on another's edge.
            rise[~own] += np.nan_to_num(np.sum(stress * resolve[~own], axis=1), posinf=0, neginf=0)
    drop = -rise * unit_moment(fault, source.model) / fault.area
    return StressDrop(drop, float(np.average(drop, weights=source.slip * fault.area)))


def coulomb_stress(
    source: SlipModel,
    latitude: ArrayLike,
    longitude: ArrayLike,
    depth: ArrayLike,
    *,
    strike: ArrayLike,
    dip: ArrayLike,
    rake: ArrayLike,
    friction: float = 0.4,
    threads: int | None = None,
) -> CoulombStress:
    """On faults of a given mechanism at given points: shear plus `friction` times normal stress.

    Each argument is a number, or one value a point. `friction` allows for pore pressure.
    """
    given = {"latitude": latitude, "longitude": longitude, "depth": depth}
    given |= {"strike": strike, "dip": dip, "rake": rake}
    n = max(len(vector(name, values)) for name, values in given.items())
    at = {name: shaped(name, values, n) for name, values in given.items()}
    for extreme in (np.min, np.max):
        geographic(extreme(at["latitude"]), extreme(at["longitude"]))
        within("dip", extreme(at["dip"]), 0, 90, "degrees")
    within("friction", friction, 0, 2, "(no unit)")
    fault = source.fault
    north, east, turn = fault.cells.frame.project(at["latitude"], at["longitude"])
    sources = dislocations(fault, source.rake, source.slip, poisson_ratio(fault, source.model))
    stress = sources.stress(np.column_stack([north, east, at["depth"]]), 1, threads=threads)
    stress *= source.model.rigidity(at["depth"])[:, None] * TWICE
    normal = fault_axes(at["strike"] + turn, at["dip"])[2]
    shear = np.sum(stress * double_couple(at["strike"] + turn, at["dip"], at["rake"]), axis=1) / 2
    opening = np.sum(stress * normal[:, [0, 1, 2, 0, 0, 1]] * normal[:, [0, 1, 2, 1, 2, 2]], axis=1)
    return CoulombStress(shear, opening, shear + friction * opening)
