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
    """What a job left in its folder, as `read_result` returns it.

    Attributes
    ----------
    title : str
        The event's name in the project file; empty if it has none.
    origin_time : datetime
        In UTC. The times of the source and of the traces count from it.
    summary : dict
        The content of summary.json, in the units that its keys name.
    source : SlipModel or PointSource
        What was found, or what a prediction was made from.
    slip_std : ndarray, shape (subfault,), or None
        The standard deviation of the slip in m, if there are error bars.
    traces : dict of ndarray, shape (3, sample)
        By group (from 0) and name: the time in s after the origin, and the observed and the
        predicted values in SI units.
    """

    title: str
    origin_time: datetime
    summary: dict[str, Any]
    source: SlipModel | PointSource
    slip_std: Floats | None
    traces: dict[tuple[int, str], Floats]

    @property
    def verdict(self) -> str | None:
        """The word "reliable", "doubtful" or "failed", if any. The summary has the reasons."""
        return self.summary.get("verdict")


def _summary(folder: Path) -> dict[str, Any]:
    """Read summary.json, and refuse a folder that holds no source that can be loaded."""
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(f"{folder} has no {SUMMARY}: give a result folder")
    try:
        summary = dict(json.loads(read_text(path)))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged: restore it, or run the job again") from None
    version = summary.get("format_version")
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: "
            "upgrade it"
        )
    if not {"peak_slip_m", "moment_tensor_nm"} & summary.keys():
        raise InputError(f"{folder} holds no source: give a result of invert, forward or point")
    return summary


def _from_tables(folder: Path, data: Path | None, summary: dict[str, Any]) -> SlipModel:
    """The source of a folder with no source.json: its tables, on its project's fault and model."""
    if data is None:
        # An example holds its own inputs.
        data = folder if summary["command"] == "example" else folder.resolve().parent
    project = Project(folder / "project.toml", data)
    rupture = replace(project.rupture, velocity=1e3 * summary["rupture_velocity_km_s"])
    return tabulated_source(project, str(folder.resolve()), rupture)


def _traces(path: Path) -> dict[tuple[int, str], Floats]:
    """Read waveforms.csv, which a job without records does not write."""
    if not path.exists():
        return {}
    samples: dict[tuple[int, str], list[list[float]]] = {}
    columns = ("time_s", "observed_si", "predicted_si")
    for row in read_table(path, ("group", "trace", *columns)):
        group = int(row.number("group")) - 1
        values = [row.number(column) for column in columns]
        samples.setdefault((group, row.text("trace")), []).append(values)
    return {key: np.transpose(rows) for key, rows in samples.items()}


def read_result(folder: FilePath, data: FilePath | None = None) -> Result:
    """Load the folder that `ruptinv invert`, `forward`, `point` or `example` wrote.

    Parameters
    ----------
    folder : str or Path
        The result folder.
    data : str or Path, optional
        Where the paths in its project file start; by default beside the folder. It is needed only
        if the folder has no source.json, for the project's velocity model.

    Returns
    -------
    Result
        The source, the summary, the error bars and the traces.

    Raises
    ------
    InputError
        If the folder holds no source, is damaged, or is of a later version of ruptinv.
    """
    folder = Path(folder)
    summary = _summary(folder)
    settings, _ = read_settings(folder / "project.toml", schema.Settings)
    event = settings.event
    time_zero = summary.get("time_zero")
    traces = _traces(folder / "waveforms.csv")
    source: SlipModel | PointSource
    slip_std = None
    if "moment_tensor_nm" in summary:
        centroid = Hypocenter(event.latitude, event.longitude, 1e3 * summary["depth_km"])
        source = PointSource(centroid, summary["moment_tensor_nm"], Triangle(summary["duration_s"]))
    else:
        if (folder / "source.json").exists():
            source = read_source_json(folder / "source.json")
        else:
            source = _from_tables(folder, Path(data) if data else None, summary)
        columns = read_subfaults(folder / "slip.csv", source.fault, errors=True)
        slip_std = columns.get("slip_std_m")
    return Result(
        title=event.name,
        origin_time=datetime.fromisoformat(time_zero) if time_zero else event.origin_time,
        summary=summary,
        source=source,
        slip_std=slip_std,
        traces=traces,
    )
