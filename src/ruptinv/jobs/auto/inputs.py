"""Objects that were given in the place of files, written out so that a project can name them."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptinv.formats.layers.writing import write_model
from ruptinv.jobs.auto.history import has_lost_its_response


def is_path(value: Any) -> bool:
    """Return whether a value names a file."""
    return isinstance(value, str | os.PathLike)


class Inputs:
    """A folder that is made when the first object is written, and that must be new."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.is_made = False

    def _path(self, name: str) -> Path:
        if not self.is_made:
            if self.folder.exists():
                raise InputError(
                    f"{self.folder} exists and would be lost: move it, or give another output"
                )
            self.folder.mkdir(parents=True)
            self.is_made = True
        return self.folder / name

    def event(self, event: Any) -> Path:
        """Return the file of an event: the one that it names, or its QuakeML."""
        if is_path(event):
            return Path(event)
        import obspy

        if not isinstance(event, obspy.Catalog | obspy.core.event.Event):
            raise InputError(
                f"event is a {type(event).__name__}: give a file, or ObsPy's Event or Catalog"
            )
        path = self._path("event.xml")
        event.write(str(path), "QUAKEML")
        return path

    def model(self, model: Any) -> Path | None:
        """Return the file of a velocity model, if there is one."""
        if model is None or is_path(model):
            return model and Path(model)
        if not isinstance(model, LayeredModel):
            raise InputError(f"model is a {type(model).__name__}: give a file, or a LayeredModel")
        path = self._path("model.csv")
        write_model(path, model, "csv")
        return path

    def records(self, records: Any, stations: Any) -> tuple[Path | None, Path | None]:
        """Return the folder of the records, and the file of their stations if that is apart."""
        if (records is None or is_path(records)) and (stations is None or is_path(stations)):
            return records and Path(records), stations and Path(stations)
        import obspy

        has_inventory = isinstance(stations, obspy.Inventory)
        if not (has_inventory or stations is None or is_path(stations)):
            raise InputError(
                f"stations is a {type(stations).__name__}: give a file, or ObsPy's Inventory"
            )
        if records is None or is_path(records):
            path = self._path("stations.xml")
            stations.write(str(path), "STATIONXML")
            return records and Path(records), path
        if not isinstance(records, obspy.Stream | obspy.Trace):
            raise InputError(
                f"records is a {type(records).__name__}: give a folder, or ObsPy's Stream"
            )
        stream = obspy.Stream(records) if isinstance(records, obspy.Trace) else records
        if not stream:
            raise InputError("records is an empty Stream: give some traces")
        folder = self._path("records")
        folder.mkdir()
        for number, trace in enumerate(stream.copy().split(), 1):
            _write_trace(trace, folder / f"{number:03}.{trace.id.replace(os.sep, '_')}.sac")
        if not has_inventory:
            return folder, stations and Path(stations)
        path = self._path("stations.xml")
        _as_fits(stations, stream).write(str(path), "STATIONXML")
        return folder, path


def _as_fits(inventory: Any, stream: Any) -> Any:
    """The inventory, without the responses of the traces from which ObsPy has removed them."""
    done = {trace.id for trace in stream if has_lost_its_response(trace)}
    inventory = inventory.copy()
    for network in inventory:
        for station in network:
            for channel in station:
                if f"{network.code}.{station.code}.{channel.location_code}.{channel.code}" in done:
                    channel.response = None
    return inventory


def _write_trace(trace: Any, path: Path) -> None:
    """Write SAC, which keeps the coordinates and the direction that a trace may carry."""
    stats = trace.stats
    header = stats.setdefault("sac", {})
    if place := stats.get("coordinates"):
        stats.sac = {**header, "stla": place["latitude"], "stlo": place["longitude"]}
    trace.data = np.asarray(trace.data, np.float32)
    trace.write(str(path), "SAC")
