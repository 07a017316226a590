"""The files of a result that are meant for other programs."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptinv.data.fit import Fit
from ruptinv.data.records import Record
from ruptinv.formats import ruptures
from ruptinv.formats.records.writing import write_mseed
from ruptinv.formats.ruptures.exchange import exported
from ruptinv.project.source_json import write_source_json
from ruptinv.source.slip_model import SlipModel

_FORMAT_BY_FILE = {
    "rupture.fsp": "fsp",
    "rupture.srf": "srf",
    "CMTSOLUTION": "cmtsolution",
    "slip.geojson": "geojson",
}
_STATIC_FORMATS = ("fsp", "geojson")  # which can hold slip that has no timing


def write_exchange(folder: Path, title: str, origin: datetime, source: SlipModel) -> None:
    """Write source.json, and the source in each of the other programs' formats that can hold it."""
    write_source_json(folder / "source.json", source)
    model = replace(exported(source), name=title, origin_time=origin)
    for name, format_name in _FORMAT_BY_FILE.items():
        if source.history.timed or format_name in _STATIC_FORMATS:
            ruptures.write(folder / name, model, format_name)


def write_traces(folder: Path, origin: datetime, fit: Fit) -> dict[str, Any]:
    """Write the observed and the synthetic traces as miniSEED.

    With several groups, the location code is the group's number. Returns the summary's entry for
    any station code that was too long for the format.
    """
    several_groups = len({trace.group for trace in fit.traces}) > 1
    for name, side in (("observed", "observed"), ("synthetic", "predicted")):
        records = [
            Record(
                station=trace.station,
                channel=f"BX{trace.component}",
                values=getattr(trace, side),
                dt=float(np.diff(trace.time).mean().round(9)),
                start=float(trace.time[0]),
                location=f"{trace.group + 1:02}" if several_groups else "",
            )
            for trace in fit.traces
        ]
        renamed = write_mseed(folder / f"{name}.mseed", records, origin)
    return {"mseed_station_codes": renamed} if renamed else {}
