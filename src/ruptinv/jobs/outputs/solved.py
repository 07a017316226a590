"""What a search has found, as the tables of a project file."""

from datetime import datetime
from pathlib import Path

import numpy as np

from ruptcore import Triangle
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel

_HEAD = """\
# What the search has found. To go on from it with any method, put these keys in the place of the
# project's own, and remove [search].
"""


def segment_tables(fault: Fault) -> str:
    """Return a [[fault.segment]] for each segment, placed by the centre of its top edge."""
    tables = []
    for segment in fault.segments:
        along, down = np.broadcast_to(segment.subfault, 2) / 1e3
        tables.append(
            "[[fault.segment]]\n"
            f"latitude = {segment.latitude:.6f}\n"
            f"longitude = {segment.longitude:.6f}\n"
            f"top_km = {segment.top / 1e3:.4f}\n"
            f"strike_deg = {segment.strike:.7g}\n"
            f"dip_deg = {segment.dip:.7g}\n"
            f"rake_deg = {segment.rake:.7g}\n"
            f"length_km = {segment.length / 1e3:.7g}\n"
            f"width_km = {segment.width / 1e3:.7g}\n"
            f"subfault_km = [{along:.7g}, {down:.7g}]\n"
        )
    return "\n".join(tables)


def _rupture_table(source: SlipModel) -> str:
    rupture = source.rupture
    lines = ["[rupture]", f"delay_s = {rupture.delay:.4f}"]
    if rupture.speed_factor is None:
        lines.append(f"velocity_km_s = {rupture.velocity / 1e3:.5f}")
    if isinstance(rupture.slip_rate, Triangle):
        lines.append(f"rise_time_s = {rupture.slip_rate.rise_time:.7g}")
    lines.append(f"windows = {rupture.windows}")
    return "\n".join(lines) + "\n"


def write_solved(path: Path, source: SlipModel, searched: Searched, origin_time: datetime) -> None:
    """Write the hypocentre, the fault and the timing. Its times count from `origin_time`."""
    start = source.fault.hypocenter
    event = (
        "[event]\n"
        f"origin_time = {origin_time.isoformat()}\n"
        f"latitude = {start.latitude:.6f}\n"
        f"longitude = {start.longitude:.6f}\n"
        f"depth_km = {start.depth / 1e3:.4f}\n"
    )
    parts = [_HEAD, event, segment_tables(source.fault)]
    if source.history.timed:
        parts.append(_rupture_table(source))
    if faults := searched.station_faults:
        lines = [f"#   {fault.station.name}: {fault.cause}\n" for fault in faults]
        parts.append("# Without [search], mend these stations or exclude them:\n" + "".join(lines))
    path.write_text("\n".join(parts), encoding="utf-8")
