"""Slip as CSV: tables with a row a subfault centre, and offsets measured along the trace."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from ruptcore.internal.checks import Floats, InputError, place, positive, within
from ruptinv.formats.places_csv import position
from ruptinv.formats.table import Row, read_table, write_table
from ruptinv.formats.text import FilePath
from ruptinv.source.fault import Fault

_CENTRE = ("latitude", "longitude", "depth_km")
_KINEMATICS = ("rake_deg", "rupture_time_s", "rise_time_s")
_SEGMENTS_APART = 1e7  # m along a fourth axis, so that no row is matched to another segment


def write_subfaults(path: FilePath, fault: Fault, columns: Mapping[str, Floats | None]) -> None:
    """Write each subfault's segment (from 1) and centre, then the columns; None is an empty one."""
    table: dict[str, np.ndarray | Sequence[str]] = {
        "segment": fault.segment_index + 1,
        "latitude": fault.latitude,
        "longitude": fault.longitude,
        "depth_km": fault.depth / 1e3,
    }
    for name, values in columns.items():
        table[name] = [""] * len(fault) if values is None else values
    write_table(path, table)


def read_subfaults(path: FilePath, fault: Fault, errors: bool = False) -> dict[str, Floats]:
    """The columns of a slip table in the order of the subfaults; rows are matched by position.

    There is always slip_m. The columns rake_deg, rupture_time_s, rise_time_s and those of time
    windows are there if any row fills them in. So is slip_std_m, if the `errors` are wanted.
    """
    rows = read_table(path, (*_CENTRE, "slip_m"), ("segment", "slip_std_m", *_KINEMATICS))
    rows = _in_subfault_order(path, rows, fault)
    filled = dict.fromkeys(name for row in rows for name, cell in row.cells.items() if cell)
    names = ["slip_m"]
    names += [name for name in filled if name in _KINEMATICS or name.startswith("window_")]
    if errors and "slip_std_m" in filled:
        names.append("slip_std_m")
    table = {name: np.array([row.number(name) for row in rows]) for name in names}
    for name, values in table.items():
        if not name.endswith("rake_deg"):
            with place(rows[values.argmin()].place):
                positive(name, values.min(), or_zero=name != "rise_time_s")
    return table


def read_speeds(path: FilePath, fault: Fault) -> Floats:
    """The column velocity_km_s of a table with a row a subfault centre, in m/s."""
    rows = read_table(path, (*_CENTRE, "velocity_km_s"), ["segment"])
    speeds = []
    for row in _in_subfault_order(path, rows, fault):
        speed = row.number("velocity_km_s")
        with place(row.place):
            speeds.append(1e3 * within("velocity_km_s", speed, 0.1, 10, "km/s"))
    return np.array(speeds)


def read_surface_offsets(path: FilePath) -> list[tuple[float, float, float]]:
    """Read the columns latitude, longitude and slip_m."""
    offsets = []
    for row in read_table(path, ("latitude", "longitude", "slip_m")):
        slip = row.number("slip_m")
        with place(row.place):
            positive("slip_m", slip, or_zero=True)
        latitude, longitude = position(row)
        offsets.append((latitude, longitude, slip))
    return offsets


def _in_subfault_order(path: FilePath, rows: list[Row], fault: Fault) -> list[Row]:
    """The row of each subfault, which must lie within a third of its size of its centre."""
    latitude, longitude = np.transpose([position(row) for row in rows])
    north, east, _ = fault.cells.frame.project(latitude, longitude)
    depth = [1e3 * row.number("depth_km") for row in rows]
    points = np.column_stack([north, east, depth])
    centres = fault.cells.centre
    # Segments can overlap, so rows that state their segment look only there.
    if all(row.cells.get("segment", "").isdecimal() for row in rows):
        segment_index = np.array([row.number("segment") - 1 for row in rows])
        points = np.column_stack([points, _SEGMENTS_APART * segment_index])
        centres = np.column_stack([centres, _SEGMENTS_APART * fault.segment_index])
    distances, nearest = KDTree(centres).query(points)

    by_subfault: dict[int, Row] = {}
    for row, distance, subfault in zip(rows, distances, nearest, strict=True):
        patch = fault.cells.patches[subfault]
        if distance > min(patch.length, patch.width) / 3:
            raise InputError(
                f"{row.place}: this is not the centre of a subfault: describe the same fault in "
                "the project file, with the segments in the same order, numbered from 1"
            )
        if other := by_subfault.get(subfault):
            raise InputError(f"{row.place}: the same subfault as {other.place}: remove one")
        by_subfault[subfault] = row
    if len(by_subfault) < len(fault):
        raise InputError(f"{path}: {len(rows)} rows for {len(fault)} subfaults: give one each")
    return [by_subfault[subfault] for subfault in range(len(fault))]
