"""The files and the summary of a point source."""

from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.mechanism import nodal_planes, scalar_moment
from ruptinv.formats.point_writing import write_quakeml
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.ruptures import cmtsolution
from ruptinv.formats.table import write_table
from ruptinv.jobs.outputs import summary, tables
from ruptinv.jobs.outputs.exchange import write_traces
from ruptinv.jobs.outputs.summary import plain
from ruptinv.jobs.point.page import PointStudy, write_point_page
from ruptinv.methods.point import lune
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.source_types import PARTS, SourceTypes
from ruptinv.project.load import Project

_ANGLES = "strike_deg", "dip_deg", "rake_deg"


def _of_source(source: PointSource) -> dict[str, Any]:
    return dict(zip(_ANGLES, source.planes[0], strict=True)) | {
        "depth_km": source.hypocenter.depth / 1e3,
        "moment_nm": source.moment,
        "mw": source.magnitude,
        "duration_s": source.moment_rate.duration,
    }


def _in_brief(result: PointInversion) -> dict[str, Any]:
    verdict = {"reliable": not result.flags, "flags": dict(result.flags)}
    return (
        verdict
        | _of_source(result.source)
        | {"variance_reduction_percent": result.fit.variance_reduction}
    )


def _of_source_types(result: PointInversion) -> dict[str, Any]:
    types = result.source_types
    if types is None:
        return {"decomposition_intervals_percent": None, "source_type": None}
    longitude, latitude = lune.position(result.source.tensor)
    return {
        "decomposition_intervals_percent": {
            part: [100 * low, 100 * high] for part, (low, high) in types.share_intervals.items()
        },
        "source_type": {
            "resolved": types.resolved,
            "allowed": list(types.allowed),
            "lune_longitude_deg": float(longitude),
            "lune_latitude_deg": float(latitude),
            "misfit_limit": types.limit,
            "degrees_of_freedom": types.degrees_of_freedom,
        },
    }


def _of_result(result: PointInversion) -> dict[str, Any]:
    source, errors = result.source, result.uncertainty
    shares = plain(100 * np.array(source.decomposition))
    shifts = {(t.station.name, t.group + 1): t.delay for t in result.fit.traces}
    moments = errors or result.source_types
    return _in_brief(result) | {
        "kind": result.search.kind,
        "planes_deg": plain(source.planes),
        "moment_tensor_nm": plain(source.tensor),
        "decomposition_percent": dict(zip(PARTS, shares, strict=True)),
        **_of_source_types(result),
        "stress_drop_mpa": plain(result.stress_drop, 1e6),
        "moment_interval_nm": moments and plain(moments.moment_interval),
        "depth_interval_km": errors and plain(errors.depth_interval, 1e3),
        "duration_interval_s": errors and plain(errors.duration_interval),
        "plane_intervals_deg": errors and plain(errors.plane_intervals),
        "kagan_angle_deg": errors and errors.kagan_angle,
        "rivals": [*map(_of_source, result.rivals)],
        "shifts": [
            {"station": name, "group": group, "shift_s": s} for (name, group), s in shifts.items()
        ],
    }


def _of_study(study: PointStudy) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    if study.models:
        entries["models"] = {name: _in_brief(result) for name, result in study.models.items()}
    if found := study.subevents:
        entries["subevents"] = {
            "variance_reduction_percent": found.fit.variance_reduction,
            "sources": [s and _of_source(s) | {"lag_s": s.delay} for s in found.sources],
        }
    if study.rankings:
        rows = [
            {
                "plane": number,
                "position_km": plain(at, 1e3),
                "variance_reduction_percent": float(fit),
            }
            for number, ranking in enumerate(study.rankings, 1)
            for at, fit in zip(ranking.positions, ranking.variance_reduction, strict=True)
        ]
        entries["hypocentres"] = sorted(rows, key=lambda row: -row["variance_reduction_percent"])
    if trend := study.directivity:
        entries["directivity"] = {
            "resolved": trend.resolved,
            "azimuth_deg": trend.azimuth,
            "azimuth_std_deg": trend.azimuth_std,
            "contrast": trend.contrast,
            "azimuths_deg": plain(trend.azimuths),
            "ratios": plain(trend.ratios),
        }
    return entries


def _write_scan(path: Path, result: PointInversion) -> None:
    scan, tensors = result.scan, result.scan.tensors.reshape(-1, 6)
    depths, durations = np.meshgrid(scan.depths / 1e3, scan.durations, indexing="ij")
    columns = {"depth_km": depths.ravel(), "duration_s": durations.ravel()}
    columns |= zip(
        _ANGLES, np.transpose([nodal_planes(tensor)[0] for tensor in tensors]), strict=True
    )
    columns |= {"moment_nm": scalar_moment(tensors), "misfit": scan.misfit.ravel()}
    write_table(path, columns | {"variance_reduction_percent": scan.variance_reduction.ravel()})


def _write_source_types(path: Path, types: SourceTypes) -> None:
    longitudes, latitudes = np.meshgrid(types.longitudes, types.latitudes)
    shares = lune.shares(lune.eigenvalues_at(longitudes.ravel(), latitudes.ravel()))
    tensors = types.tensors.reshape(-1, 6)
    columns = {"lune_longitude_deg": longitudes.ravel(), "lune_latitude_deg": latitudes.ravel()}
    for part, column in zip(PARTS, shares.T, strict=True):
        columns[f"{part}_percent"] = np.round(100 * column, 6) + 0.0  # the sum turns -0 into 0
    columns["misfit"] = types.misfit.ravel()
    columns["variance_reduction_percent"] = types.variance_reduction.ravel()
    columns["allowed"] = (types.misfit.ravel() <= types.limit).astype(int)
    columns["depth_km"] = types.depths.ravel() / 1e3
    columns["moment_nm"] = scalar_moment(tensors)
    for name, column in zip(("nn", "ee", "dd", "ne", "nd", "ed"), tensors.T, strict=True):
        columns[f"m{name}_nm"] = column
    write_table(path, columns)


def write_point(
    folder: Path, project: Project, study: PointStudy, truth: PointSource | None = None
) -> dict[str, Any]:
    """Return the entries for the summary."""
    result, origin = study.result, project.settings.event.origin_time
    source, warnings = result.source, [*result.fit.warnings, *project.notes]
    centroid, tensor, duration = (
        source.hypocenter,
        np.asarray(source.tensor),
        source.moment_rate.duration,
    )
    tables.write_fit(folder, result.fit)
    _write_scan(folder / "scan.csv", result)
    if result.source_types:
        _write_source_types(folder / "source_types.csv", result.source_types)
    write_table(
        folder / "iterations.csv", dict(zip((*_ANGLES, "misfit"), result.iterations.T, strict=True))
    )
    write_quakeml(
        folder / "event.xml", name=project.title, origin_time=origin, start=project.hypocenter,
        depth=centroid.depth, duration=duration, tensor=tensor, kind=result.search.kind,
        variance_reduction=result.fit.variance_reduction, flags=[*result.flags.values()],
    )  # fmt: skip
    head = cmtsolution.heading(
        origin, project.hypocenter, source.moment, "UNRELIABLE" if result.flags else "RUPTINV"
    )
    place = centroid.latitude, centroid.longitude, centroid.depth
    (folder / "CMTSOLUTION").write_text(
        head + cmtsolution.block(1, 0, duration / 2, place, tensor), encoding="utf-8"
    )
    with errors_postponed():
        write_point_page(
            folder / "report.html", project.title, project.text, study, warnings, truth
        )
    entries = _of_result(result) | _of_study(study) | {"warnings": warnings}
    return entries | summary.of_fit(result.fit) | write_traces(folder, project, result.fit)
