"""A result folder, back in Python."""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import Triangle
from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.result_folder import FORMAT_VERSION, SUMMARY
from ruptinv.formats.slip_csv import read_subfaults
from ruptinv.formats.table import read_table
from ruptinv.formats.text import FilePath, read_text
from ruptinv.methods.point.source import PointSource
from ruptinv.project import schema
from ruptinv.project.load import Project
from ruptinv.project.reading import read_settings
from ruptinv.project.source_json import read_source_json
from ruptinv.project.sources import tabulated_source
from ruptinv.source.fault import Hypocenter
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class Result:
    """What a job left.

    Attributes:
        summary: the content of summary.json.
        slip_std: in m, if there are error bars.
        traces: by group (from 0) and name, rows of time in s, observed and predicted.
    """

    title: str
    origin_time: datetime
    summary: dict[str, Any]
    source: SlipModel | PointSource
    slip_std: Floats | None
    traces: dict[tuple[int, str], Floats]


def _summary(folder: Path) -> dict[str, Any]:
    if not (path := folder / SUMMARY).is_file():
        raise InputError(f"{folder} has no {SUMMARY}: give a result folder")
    try:
        summary = dict(json.loads(read_text(path)))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged: restore it, or run the job again") from None
    if (version := summary.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: "
            "upgrade it"
        )
    if not {"peak_slip_m", "moment_tensor_nm"} & summary.keys():
        raise InputError(f"{folder} holds no source: give a result of invert, forward or point")
    return summary


def _from_tables(folder: Path, data: Path | None, summary: dict[str, Any]) -> SlipModel:
    """For a folder with no source.json: its tables, on the fault and model of its project."""
    data = data or (folder if summary["command"] == "example" else folder.resolve().parent)
    project = Project(folder / "project.toml", data)
    rupture = replace(project.rupture, velocity=1e3 * summary["rupture_velocity_km_s"])
    return tabulated_source(project, str(folder.resolve()), rupture)


def _traces(path: Path) -> dict[tuple[int, str], Floats]:
    traces: dict[tuple[int, str], list[list[float]]] = {}
    columns = "time_s", "observed_si", "predicted_si"
    for row in read_table(path, ("group", "trace", *columns)) if path.exists() else ():
        key = int(row.number("group")) - 1, row.text("trace")
        traces.setdefault(key, []).append([*map(row.number, columns)])
    return {key: np.transpose(rows) for key, rows in traces.items()}


def read_result(folder: FilePath, data: FilePath | None = None) -> Result:
    """Load the folder that `ruptinv invert`, `forward`, `point` or `example` wrote.

    A folder that has no source.json needs its project's velocity model, which is looked for in
    `data`; by default beside the folder.
    """
    summary = _summary(folder := Path(folder))
    event = read_settings(folder / "project.toml", schema.Settings)[0].event
    traces = _traces(folder / "waveforms.csv")
    if "moment_tensor_nm" in summary:
        centroid = Hypocenter(event.latitude, event.longitude, 1e3 * summary["depth_km"])
        point = PointSource(centroid, summary["moment_tensor_nm"], Triangle(summary["duration_s"]))
        return Result(event.name, event.origin_time, summary, point, None, traces)
    if (folder / "source.json").exists():
        source = read_source_json(folder / "source.json")
    else:
        source = _from_tables(folder, Path(data) if data else None, summary)
    std = read_subfaults(folder / "slip.csv", source.fault, errors=True).get("slip_std_m")
    return Result(event.name, event.origin_time, summary, source, std, traces)
