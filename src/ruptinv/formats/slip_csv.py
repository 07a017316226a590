"""Slip as CSV: tables with a row a subfault centre, and offsets measured along the trace."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from ruptcore.internal.checks import Floats, InputError, place, positive, within
from ruptinv.formats.places_csv import position
from ruptinv.formats.table import Row, read_table, write_table
from ruptinv.formats.text import FilePath
from ruptinv.source.fault import Fault

_OPTIONAL = ("segment", "slip_std_m", "rake_deg", "rupture_time_s", "rise_time_s")


def write_subfaults(path: FilePath, fault: Fault, columns: Mapping[str, Floats | None]) -> None:
    """Write each subfault's segment (from 1) and centre, then the columns; None is an empty one."""
    write_table(
        path,
        {
            "segment": fault.segment_index + 1,
            "latitude": fault.latitude,
            "longitude": fault.longitude,
            "depth_km": fault.depth / 1e3,
            **{name: [""] * len(fault) if v is None else v for name, v in columns.items()},
        },
    )


def _in_subfault_order(path: FilePath, rows: list[Row], fault: Fault) -> list[Row]:
    north, east, _ = fault.cells.frame.project(*np.transpose([position(row) for row in rows]))
    depth = [1e3 * row.number("depth_km") for row in rows]
    # Segments can overlap, so a row that states its segment looks only there.
    stated = all(row.cells.get("segment", "").isdecimal() for row in rows)
    segment = [1e7 * stated * (row.number("segment") - 1 if stated else 0) for row in rows]
    tree = KDTree(np.column_stack([fault.cells.centre, 1e7 * stated * fault.segment_index]))
    gaps, cells = tree.query(np.column_stack([north, east, depth, segment]))
    ordered: dict[int, Row] = {}
    for row, gap, cell in zip(rows, gaps, cells, strict=True):
        if gap > min(fault.cells.patches[cell].length, fault.cells.patches[cell].width) / 3:
            raise InputError(
                f"{row.place}: this is not the centre of a subfault: describe the same fault in "
                "the project file, with the segments in the same order, numbered from 1"
            )
        if (other := ordered.setdefault(cell, row)) is not row:
            raise InputError(f"{row.place}: the same subfault as {other.place}: remove one")
    if len(ordered) < len(fault):
        raise InputError(f"{path}: {len(rows)} rows for {len(fault)} subfaults: give one each")
    return [ordered[cell] for cell in range(len(fault))]


def read_subfaults(path: FilePath, fault: Fault, errors: bool = False) -> dict[str, Floats]:
    """The columns of a slip table in the order of the subfaults; rows are matched by position.

    `slip_std_m` is read only if the `errors` are wanted.
    """
    rows = read_table(path, ("latitude", "longitude", "depth_km", "slip_m"), _OPTIONAL)
    rows = _in_subfault_order(path, rows, fault)
    names = {name for row in rows for name, cell in row.cells.items() if cell}
    wanted = {"slip_m", *_OPTIONAL[2:]} | {name for name in names if name.startswith("window_")}
    wanted |= {"slip_std_m"} if errors else set()
    table = {
        name: np.array([row.number(name) for row in rows]) for name in wanted & names | {"slip_m"}
    }
    for name, values in table.items():
        if not name.endswith("rake_deg"):
            with place(rows[values.argmin()].place):
                positive(name, values.min(), or_zero=name != "rise_time_s")
    return table


def read_speeds(path: FilePath, fault: Fault) -> Floats:
    """The column velocity_km_s of a table with a row a subfault centre, in m/s."""
    rows = read_table(path, ("latitude", "longitude", "depth_km", "velocity_km_s"), ["segment"])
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
        offsets.append((*position(row), slip))
    return offsets
