"""The fault of a scenario, and the places of its map. Lengths are in m."""

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.jobs.scenario.schema import Drawn
from ruptinv.methods.scenario.random_slip import rupture_size
from ruptinv.project.load import Project
from ruptinv.source.fault import Fault, Segment

_SUBFAULTS_DOWN_DIP = 15  # unless subfault_km is given
_LEAST_SINE = 1e-6  # of a dip, so that a flat plane has a depth to divide


def scenario_fault(project: Project, table: Drawn) -> Fault:
    """Return the project's fault; or one of the usual size, centred on the event if it can be."""
    plane = table.plane
    if project.faulted == bool(plane):
        raise InputError("give either a plane, which the magnitude sizes, or [[fault.segment]]")
    if not plane:
        return project.fault

    length, width = rupture_size(table.magnitude, plane.rake_deg, 1e3 * plane.max_width_km)
    hypocenter = project.hypocenter
    sine = max(np.sin(np.radians(plane.dip_deg)), _LEAST_SINE)
    if plane.top_km is None:
        down_dip = min(hypocenter.depth / sine, width / 2)
    else:
        down_dip = (hypocenter.depth - 1e3 * plane.top_km) / sine
    segment = Segment.through(
        hypocenter,
        (length / 2, down_dip),
        strike=plane.strike_deg,
        dip=plane.dip_deg,
        rake=plane.rake_deg,
        length=length,
        width=width,
        subfault=1e3 * plane.subfault_km if plane.subfault_km else width / _SUBFAULTS_DOWN_DIP,
    )
    return Fault([segment], hypocenter)


def map_size(fault: Fault, spacing: float, margin: float) -> float:
    """Return about how many places the map has, without making them."""
    segment = fault.segments[0]
    breadth = segment.width * float(np.cos(np.radians(segment.dip)))
    along = (segment.length + 2 * margin) / spacing + 1
    across = (breadth + 2 * margin) / spacing + 1
    return along * across


def map_places(fault: Fault, spacing: float, margin: float) -> Floats:
    """Return north and east of a grid around the fault, as (2, across, along strike).

    Its rows straddle the trace, so that no place lies on it.
    """
    plane = fault.cells.planes[0]
    breadth = plane.width * float(np.hypot(*plane.down[:2]))
    along = np.arange(-margin, plane.length + margin + spacing / 2, spacing)
    rows = np.arange(-np.ceil(margin / spacing), (breadth + margin) / spacing)
    across = spacing * (rows + 0.5)
    # As north + i east, a product turns the grid to the strike.
    strike = complex(*plane.along[:2])
    corner = complex(*plane.corner[:2])
    places = (along + 1j * across[:, None]) * strike + corner
    return np.array([places.real, places.imag])
