"""The permanent offsets that slip causes at the surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import Dislocations, InputError, LayeredModel, double_couple
from ruptcore.internal.checks import Floats, one_of, require_memory
from ruptcore.internal.offsets import layered_offsets
from ruptcore.internal.parallel import thread_count
from ruptcore.internal.patches import ON_THE_FAULT
from ruptinv.data.records import Station
from ruptinv.data.screening import FARTHEST
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel

KERNELS = ("layered", "okada")
_MOST_NAMED = 5  # sites in one warning


@dataclass(frozen=True, eq=False)
class SurfaceSites:
    """Places on the ground, in a fault's frame.

    Attributes
    ----------
    positions : ndarray, shape (site, 3)
        North, east and depth, in m.
    turns : ndarray, shape (site,)
        The azimuth of each one's own north, in degrees.
    gaps : ndarray, shape (site,)
        The distance to the fault, in m.
    """

    positions: Floats
    turns: Floats
    gaps: Floats


def poisson_ratio(fault: Fault, model: LayeredModel) -> float:
    """Poisson's ratio of the layers, averaged over the fault."""
    square = ((model.vp / model.vs) ** 2)[model.layer_index(fault.depth)]
    return float(np.average((square - 2) / (2 * square - 2), weights=fault.area))


def dislocations(fault: Fault, rake: ArrayLike, slip: ArrayLike, poisson: float) -> Dislocations:
    """The subfaults as Okada's rectangles, in the fault's frame."""
    cells = fault.cells
    north, east, top = cells.top_centres.T
    return Dislocations(
        north=north,
        east=east,
        top=np.maximum(top, 0),
        length=cells.lengths,
        width=cells.widths,
        strike=cells.strike,
        dip=cells.dip,
        rake=rake,
        slip=slip,
        poisson=poisson,
    )


def surface_sites(fault: Fault, places: Floats) -> SurfaceSites:
    """Latitudes and longitudes in the fault's frame, wherever they lie."""
    north, east, turns = fault.cells.frame.project(*places.T)
    positions = np.column_stack([north, east, np.zeros(len(north))])
    return SurfaceSites(positions, turns, fault.cells.distance(positions))


def unusable(fault: Fault, places: Floats, names: Sequence[str]) -> tuple[Floats, list[str]]:
    """Mark the sites at which no offset can be computed, and word the warnings of that.

    None is marked if most are too far, or if none would be left: those are faults of the whole
    data set, which `placed` refuses.
    """
    gaps = surface_sites(fault, places).gaps
    far = gaps >= FARTHEST
    on_trace = gaps < ON_THE_FAULT
    if far.mean() >= 0.5 or (far | on_trace).all():
        return np.full(len(gaps), False), []
    reasons = {
        "on the fault's trace, where the ground moves two ways": on_trace,
        f"over {FARTHEST / 1e3:,.0f} km from the fault (west and south are negative)": far,
    }
    warnings = []
    for reason, marked in reasons.items():
        if found := [names[i] for i in np.flatnonzero(marked).tolist()]:
            verb = "is" if len(found) == 1 else "are"
            more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
            warnings.append(
                f"{len(found)} of its {len(names)} sites {verb} left out for lying {reason}: "
                f"{', '.join(found[:_MOST_NAMED])}{more}"
            )
    return far | on_trace, warnings


def placed(fault: Fault, places: Floats, names: Sequence[str]) -> SurfaceSites:
    """Latitudes and longitudes in the fault's frame. Refuse a site on the trace or too far away."""
    sites = surface_sites(fault, places)
    near = sites.gaps < FARTHEST
    if not near.all():
        first = int(near.argmin())
        raise InputError(
            f"{names[first]} is {sites.gaps[first] / 1e3:,.0f} km from the fault: check "
            "its coordinates (west and south are negative)"
        )
    if sites.gaps.min() < ON_THE_FAULT:
        raise InputError(
            f"{names[int(sites.gaps.argmin())]} lies on the fault's trace, where the ground moves "
            "two ways: leave it out, or move the fault so that it is on the right side"
        )
    return sites


def unit_offsets(
    fault: Fault, model: LayeredModel, sites: SurfaceSites, kernel: str, threads: int
) -> Floats:
    """The offsets in m for 1 m of slip, as (site, ZNE, direction, subfault).

    The two directions are each segment's rake, and that at 90 degrees to it.
    """
    require_memory(150.0 * len(sites.gaps) * len(fault), "the static kernel", "thin out the data")
    cells = fault.cells
    rakes = fault.rake + np.array([[0], [90]])
    if one_of("kernel", kernel, KERNELS) == "okada":
        poisson = poisson_ratio(fault, model)
        both = [dislocations(fault, rake, 1.0, poisson) for rake in rakes]
        each = [one.displacement(sites.positions, each=True, threads=threads) for one in both]
        offsets = np.transpose(each, (2, 3, 0, 1))
    else:
        tensors = double_couple(cells.strike, cells.dip, rakes).swapaxes(0, 1)
        offsets = layered_offsets(cells.patches, tensors, model, sites.positions[:, :2], threads)
        offsets = offsets.transpose(0, 3, 1, 2)
    # The horizontal part, as north + i east, is turned to each site's own north.
    turn = np.exp(-1j * np.radians(sites.turns))[:, None, None]
    horizontal = (offsets[:, 1] + 1j * offsets[:, 2]) * turn
    return np.stack([offsets[:, 0], horizontal.real, horizontal.imag], axis=1)


def slip_vectors(source: SlipModel) -> Floats:
    """The final slip in m as (direction, subfault), to go with `unit_offsets`."""
    angle = np.radians(source.rake - source.fault.rake)
    return source.slip * np.array([np.cos(angle), np.sin(angle)])


def static_offsets(
    source: SlipModel,
    stations: Sequence[Station],
    *,
    kernel: str = "layered",
    threads: int | None = None,
) -> Floats:
    """Compute the permanent offsets that a source causes at the surface.

    Parameters
    ----------
    source : SlipModel
        Only its final slip matters.
    stations : sequence of Station
        Their depths are not used.
    kernel : {"layered", "okada"}, optional
        The source's velocity model, or a uniform half-space (Okada, 1992).
    threads : int, optional
        By default one a processor.

    Returns
    -------
    ndarray, shape (station, 3)
        Up, north and east, in m.
    """
    if not stations or not all(station.located for station in stations):
        raise InputError("give at least one station, and coordinates for each")
    places = np.array([(station.latitude, station.longitude) for station in stations])
    sites = placed(source.fault, places, [station.name for station in stations])
    offsets = unit_offsets(source.fault, source.model, sites, kernel, thread_count(threads))
    return np.tensordot(offsets, slip_vectors(source))
