"""The permanent offsets that slip causes at the surface."""

from collections.abc import Sequence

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


def poisson_ratio(fault: Fault, model: LayeredModel) -> float:
    """The mean over the fault."""
    square = ((model.vp / model.vs) ** 2)[model.layer_index(fault.depth)]
    return float(np.average((square - 2) / (2 * square - 2), weights=fault.area))


def dislocations(
    fault: Fault,
    rake: ArrayLike,
    slip: ArrayLike,
    poisson: float,
    cells: Floats | slice = slice(None),
) -> Dislocations:
    """Of some subfaults, in the fault's frame."""
    rows = [[*p.at(p.length / 2, 0), p.length, p.width] for p in fault.cells.patches]
    north, east, top, length, width = np.array(rows)[cells].T
    return Dislocations(
        north=north,
        east=east,
        top=np.maximum(top, 0),
        length=length,
        width=width,
        strike=fault.cells.strike[cells],
        dip=fault.cells.dip[cells],
        rake=rake,
        slip=slip,
        poisson=poisson,
    )


def _positions(fault: Fault, places: Floats) -> tuple[Floats, Floats, Floats]:
    north, east, turn = fault.cells.frame.project(*places.T)
    points = np.column_stack([north, east, 0 * north])
    return points, turn, np.min([plane.distance(points) for plane in fault.cells.planes], axis=0)


def unusable(fault: Fault, places: Floats, names: Sequence[str]) -> tuple[Floats, list[str]]:
    """Mark the sites at which no offset can be computed, and word the warnings of that.

    None is marked if most are too far, or if none would be left: those are faults of the whole
    data set, which `placed` refuses.
    """
    gaps = _positions(fault, places)[2]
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
            more = f" and {len(found) - 5} more" if len(found) > 5 else ""
            warnings.append(
                f"{len(found)} of its {len(names)} sites {'is' if len(found) == 1 else 'are'} left "
                f"out for lying {reason}: {', '.join(found[:5])}{more}"
            )
    return far | on_trace, warnings


def placed(fault: Fault, places: Floats, names: Sequence[str]) -> tuple[Floats, Floats, Floats]:
    """Sites in the fault's frame, the azimuth of each one's own north, and its gap to the fault."""
    points, turn, gaps = _positions(fault, places)
    if not (near := gaps < FARTHEST).all():
        first = int(near.argmin())
        raise InputError(
            f"{names[first]} is {gaps[first] / 1e3:,.0f} km from the fault: check "
            "its coordinates (west and south are negative)"
        )
    if gaps.min() < ON_THE_FAULT:
        raise InputError(
            f"{names[int(gaps.argmin())]} lies on the fault's trace, where the ground moves two "
            "ways: leave it out, or move the fault so that it is on the right side"
        )
    return points, turn, gaps


def unit_offsets(
    fault: Fault, model: LayeredModel, points: Floats, turn: Floats, kernel: str, threads: int
) -> Floats:
    """As (site, ZNE, direction, subfault), for 1 m along each segment's rake and at 90 degrees."""
    require_memory(150.0 * len(points) * len(fault), "the static kernel", "thin out the data")
    rakes = fault.rake + np.array([[0], [90]])
    if one_of("kernel", kernel, KERNELS) == "okada":
        both = (dislocations(fault, rake, 1.0, poisson_ratio(fault, model)) for rake in rakes)
        offsets = np.array([d.displacement(points, each=True, threads=threads) for d in both])
        offsets = offsets.transpose(2, 3, 0, 1)
    else:
        tensors = double_couple(fault.cells.strike, fault.cells.dip, rakes).swapaxes(0, 1)
        offsets = layered_offsets(fault.cells.patches, tensors, model, points[:, :2], threads)
        offsets = offsets.transpose(0, 3, 1, 2)
    level = (offsets[:, 1] + 1j * offsets[:, 2]) * np.exp(-1j * np.radians(turn))[:, None, None]
    return np.stack([offsets[:, 0], level.real, level.imag], axis=1)


def slip_vectors(source: SlipModel) -> Floats:
    """The final slip as (direction, subfault), to go with `unit_offsets`."""
    angle = np.radians(source.rake - source.fault.rake)
    return source.slip * np.array([np.cos(angle), np.sin(angle)])


def static_offsets(
    source: SlipModel,
    stations: Sequence[Station],
    *,
    kernel: str = "layered",
    threads: int | None = None,
) -> Floats:
    """The permanent offsets at the surface in m, as (station, ZNE).

    `kernel` is "layered" for the source's velocity model, or "okada" for a uniform half-space.
    """
    if not stations or not all(station.located for station in stations):
        raise InputError("give at least one station, and coordinates for each")
    places = np.array([(station.latitude, station.longitude) for station in stations])
    points, turn, _ = placed(source.fault, places, [station.name for station in stations])
    unit = unit_offsets(source.fault, source.model, points, turn, kernel, thread_count(threads))
    return np.tensordot(unit, slip_vectors(source))
