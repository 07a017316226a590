"""The files of a result that are meant for other programs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptinv.data.fit import Fit
from ruptinv.data.records import Record
from ruptinv.formats import ruptures
from ruptinv.formats.records.writing import write_mseed
from ruptinv.formats.ruptures.exchange import exported
from ruptinv.project.load import Project
from ruptinv.project.source_json import write_source_json
from ruptinv.source.slip_model import SlipModel

_FILES = {
    "rupture.fsp": "fsp",
    "rupture.srf": "srf",
    "CMTSOLUTION": "cmtsolution",
    "slip.geojson": "geojson",
}


def write_exchange(folder: Path, project: Project, source: SlipModel) -> None:
    write_source_json(folder / "source.json", source)
    origin = project.settings.event.origin_time
    model = replace(exported(source), name=project.title, origin_time=origin)
    for name, kind in _FILES.items():
        if source.history.timed or kind in ("fsp", "geojson"):
            ruptures.write(folder / name, model, kind)


def write_traces(folder: Path, project: Project, fit: Fit) -> dict[str, Any]:
    """Write them as miniSEED, and return the summary's entry for any code that was too long."""
    several, origin = (
        len({trace.group for trace in fit.traces}) > 1,
        project.settings.event.origin_time,
    )
    for name, side in (("observed", "observed"), ("synthetic", "predicted")):
        records = [
            Record(
                *(t.station, f"BX{t.component}", getattr(t, side)),
                *(float(np.diff(t.time).mean().round(9)), float(t.time[0])),
                location=f"{t.group + 1:02}" * several,
            )
            for t in fit.traces
        ]
        renamed = write_mseed(folder / f"{name}.mseed", records, origin)
    return {"mseed_station_codes": renamed} if renamed else {}
