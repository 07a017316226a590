"""The static change of stress: its drop on the fault (Song, 2007, 3.2.1), and Coulomb stress.

It is that of a uniform half-space, times the rigidity at the place where it is wanted.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError, double_couple
from ruptcore.internal.checks import Floats, geographic, vector, within
from ruptcore.mechanism import TENSOR_COLUMNS, TENSOR_ROWS, fault_axes
from ruptinv.data.measurements import shaped
from ruptinv.predict.offsets import dislocations, poisson_ratio
from ruptinv.source.averaged_traction import averaged_traction
from ruptinv.source.slip_model import SlipModel, unit_moment
from ruptinv.source.traction import TWICE


@dataclass(frozen=True, eq=False)
class StressDrop:
    """The static stress drop on a fault, as `stress_drop` returns it.

    Attributes
    ----------
    values : ndarray, shape (subfault,)
        The drop in Pa along each subfault's rake, averaged over it and its surroundings. It is
        negative where the stress has risen.
    mean : float
        The mean of `values` in Pa, weighted by slip and area.
    """

    values: Floats
    mean: float


@dataclass(frozen=True, eq=False)
class CoulombStress:
    """Changes of stress on given faults, each positive towards failure.

    Attributes
    ----------
    shear : ndarray, shape (point,)
        The change of shear stress along the rake, in Pa.
    normal : ndarray, shape (point,)
        The change of normal stress in Pa. Unclamping is positive.
    coulomb : ndarray, shape (point,)
        The shear stress plus the friction times the normal stress, in Pa.
    """

    shear: Floats
    normal: Floats
    coulomb: Floats


def stress_drop(source: SlipModel, *, threads: int | None = None) -> StressDrop:
    """Compute the static stress drop on each subfault, and its mean weighted by slip.

    The mean is the energy-based one, int(drop D dA) / int(D dA) for a slip D (Noda, Lapusta and
    Kanamori, 2013). It would be infinite for slip that steps from one subfault to the next, so the
    stress is first averaged in the fault's plane, over a twelfth of the breadth of the slip. That
    length does not depend on the subfaults or the segments, and finer detail does not count.

    Parameters
    ----------
    source : SlipModel
        The slip, which may be static. Its medium gives the rigidity and Poisson's ratio.
    threads : int, optional
        By default one a processor.

    Returns
    -------
    StressDrop
        The drop on each subfault and its mean, in Pa.

    Examples
    --------
    A circular crack of radius a drops 7 M0 / (16 a^3), which is 3.5 MPa here. The
    averaging takes 2 % off that.

    >>> import ruptcore as rc
    >>> import ruptinv as ri
    >>> start = ri.Hypocenter(35.0, -118.0, 20e3)
    >>> plane = ri.Segment.through(
    ...     start, (5e3, 5e3), strike=0, dip=90, rake=0, length=10e3, width=10e3, subfault=500
    ... )
    >>> rock = rc.LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700])
    >>> crack = ri.crack_source(
    ...     ri.Fault([plane], start), rock, moment=1e18, radius=5e3, velocity=2800
    ... )
    >>> round(ri.stress_drop(crack).mean / 1e6, 1)
    3.4
    """
    if not source.slip.any():
        raise InputError("the slip is zero everywhere, so it drops no stress: give some")
    fault = source.fault
    direction = np.exp(1j * np.radians(source.rake))
    poisson = poisson_ratio(fault, source.model)
    traction = averaged_traction(fault.cells, source.slip * direction, poisson, threads)
    rigidity = unit_moment(fault, source.model) / fault.area
    drop = -rigidity * (traction / direction).real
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
    """Compute the change of Coulomb stress on faults of a given mechanism at given points.

    It is the change of shear stress along the rake, plus `friction` times that of the normal
    stress. Within a subfault's size of the source it shows the steps between subfaults.

    Parameters
    ----------
    source : SlipModel
        The slip that changes the stress.
    latitude, longitude, depth : float or array_like, shape (point,)
        The points, in degrees and m.
    strike, dip, rake : float or array_like, shape (point,)
        The mechanism of the faults at the points, in degrees.
    friction : float, default 0.4
        The effective coefficient, which allows for pore pressure.
    threads : int, optional
        By default one a processor.

    Returns
    -------
    CoulombStress
        The shear, normal and Coulomb stress at each point, in Pa.
    """
    given = {
        "latitude": latitude,
        "longitude": longitude,
        "depth": depth,
        "strike": strike,
        "dip": dip,
        "rake": rake,
    }
    count = max(len(vector(name, values)) for name, values in given.items())
    points = {name: shaped(name, values, count) for name, values in given.items()}
    for extreme in (np.min, np.max):
        geographic(extreme(points["latitude"]), extreme(points["longitude"]))
        within("dip", extreme(points["dip"]), 0, 90, "degrees")
    within("friction", friction, 0, 2, "(no unit)")

    fault = source.fault
    north, east, turn = fault.cells.frame.project(points["latitude"], points["longitude"])
    sources = dislocations(fault, source.rake, source.slip, poisson_ratio(fault, source.model))
    stress = sources.stress(np.column_stack([north, east, points["depth"]]), 1, threads=threads)
    stress *= source.model.rigidity(points["depth"])[:, None] * TWICE

    strike_in_frame = points["strike"] + turn
    mechanism = double_couple(strike_in_frame, points["dip"], points["rake"])
    shear = np.sum(stress * mechanism, axis=1) / 2
    normal = fault_axes(strike_in_frame, points["dip"])[2]
    unclamping = np.sum(stress * normal[:, TENSOR_ROWS] * normal[:, TENSOR_COLUMNS], axis=1)
    return CoulombStress(shear=shear, normal=unclamping, coulomb=shear + friction * unclamping)
