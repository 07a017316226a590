"""The files and the summary of a point source."""

from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.mechanism import nodal_planes, scalar_moment
from ruptinv.formats.point_writing import write_quakeml
from ruptinv.formats.ruptures import cmtsolution
from ruptinv.formats.table import write_table
from ruptinv.jobs.job import Entries
from ruptinv.jobs.outputs import summary, tables
from ruptinv.jobs.outputs.exchange import write_traces
from ruptinv.jobs.outputs.summary import plain
from ruptinv.jobs.point.page import PointStudy
from ruptinv.methods.point import lune
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.source_types import PARTS, SourceTypes
from ruptinv.project.load import Project

_ANGLES = "strike_deg", "dip_deg", "rake_deg"
_TENSOR_COLUMNS = "mnn_nm", "mee_nm", "mdd_nm", "mne_nm", "mnd_nm", "med_nm"


def write_point(folder: Path, project: Project, study: PointStudy) -> Entries:
    """Write the tables and the exports, and return the entries of the summary."""
    result = study.result
    tables.write_fit(folder, result.fit)
    _write_scan(folder / "scan.csv", result)
    if result.source_types:
        _write_source_types(folder / "source_types.csv", result.source_types)
    iterations = dict(zip((*_ANGLES, "misfit"), result.iterations.T, strict=True))
    write_table(folder / "iterations.csv", iterations)
    _write_event(folder, project, result)

    entries = _of_result(result) | _of_study(study)
    entries["warnings"] = [*result.fit.warnings, *project.notes]
    entries |= summary.of_fit(result.fit)
    return entries | write_traces(folder, project.settings.event.origin_time, result.fit)


def _of_source(source: PointSource) -> Entries:
    return dict(zip(_ANGLES, source.planes[0], strict=True)) | {
        "depth_km": source.hypocenter.depth / 1e3,
        "moment_nm": source.moment,
        "mw": source.magnitude,
        "duration_s": source.moment_rate.duration,
    }


def _in_brief(result: PointInversion) -> Entries:
    return {
        "reliable": not result.flags,
        "flags": dict(result.flags),
        **_of_source(result.source),
        "variance_reduction_percent": result.fit.variance_reduction,
    }


def _of_source_types(result: PointInversion) -> Entries:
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


def _of_errors(result: PointInversion) -> Entries:
    """Return the intervals, null where unknown. The source types give one for the moment alone."""
    errors = result.uncertainty
    moments = errors or result.source_types
    return {
        "moment_interval_nm": plain(moments.moment_interval) if moments else None,
        "depth_interval_km": plain(errors.depth_interval, 1e3) if errors else None,
        "duration_interval_s": plain(errors.duration_interval) if errors else None,
        "plane_intervals_deg": plain(errors.plane_intervals) if errors else None,
        "kagan_angle_deg": errors.kagan_angle if errors else None,
    }


def _of_result(result: PointInversion) -> Entries:
    source = result.source
    shares = plain(100 * np.array(source.decomposition))
    shifts = {(trace.station.name, trace.group + 1): trace.delay for trace in result.fit.traces}
    return {
        **_in_brief(result),
        "kind": result.search.kind,
        "planes_deg": plain(source.planes),
        "moment_tensor_nm": plain(source.tensor),
        "decomposition_percent": dict(zip(PARTS, shares, strict=True)),
        **_of_source_types(result),
        "stress_drop_mpa": plain(result.stress_drop, 1e6),
        **_of_errors(result),
        "rivals": [_of_source(rival) for rival in result.rivals],
        "shifts": [
            {"station": station, "group": group, "shift_s": shift}
            for (station, group), shift in shifts.items()
        ],
    }


def _of_subevent(source: PointSource | None) -> Entries | None:
    if source is None:
        return None
    return _of_source(source) | {"lag_s": source.delay}


def _of_study(study: PointStudy) -> Entries:
    """Return an entry for each further study that was asked for."""
    entries: Entries = {}
    if study.models:
        entries["models"] = {name: _in_brief(result) for name, result in study.models.items()}
    if subevents := study.subevents:
        entries["subevents"] = {
            "variance_reduction_percent": subevents.fit.variance_reduction,
            "sources": [_of_subevent(source) for source in subevents.sources],
        }
    if study.rankings:
        rows = [
            {
                "plane": number,
                "position_km": plain(position, 1e3),
                "variance_reduction_percent": float(fit),
            }
            for number, ranking in enumerate(study.rankings, 1)
            for position, fit in zip(ranking.positions, ranking.variance_reduction, strict=True)
        ]
        entries["hypocentres"] = sorted(rows, key=lambda row: -row["variance_reduction_percent"])
    if directivity := study.directivity:
        entries["directivity"] = {
            "resolved": directivity.resolved,
            "azimuth_deg": directivity.azimuth,
            "azimuth_std_deg": directivity.azimuth_std,
            "contrast": directivity.contrast,
            "azimuths_deg": plain(directivity.azimuths),
            "ratios": plain(directivity.ratios),
        }
    return entries


def _write_scan(path: Path, result: PointInversion) -> None:
    """Write the best source at each depth and duration."""
    scan = result.scan
    tensors = scan.tensors.reshape(-1, 6)
    depths, durations = np.meshgrid(scan.depths / 1e3, scan.durations, indexing="ij")
    strikes, dips, rakes = np.transpose([nodal_planes(tensor)[0] for tensor in tensors])
    columns = {
        "depth_km": depths.ravel(),
        "duration_s": durations.ravel(),
        "strike_deg": strikes,
        "dip_deg": dips,
        "rake_deg": rakes,
        "moment_nm": scalar_moment(tensors),
        "misfit": scan.misfit.ravel(),
        "variance_reduction_percent": scan.variance_reduction.ravel(),
    }
    write_table(path, columns)


def _write_source_types(path: Path, types: SourceTypes) -> None:
    """Write the best source at each node of the lune."""
    longitudes, latitudes = np.meshgrid(types.longitudes, types.latitudes)
    shares = lune.shares(lune.eigenvalues_at(longitudes.ravel(), latitudes.ravel()))
    tensors = types.tensors.reshape(-1, 6)
    columns: dict[str, Any] = {
        "lune_longitude_deg": longitudes.ravel(),
        "lune_latitude_deg": latitudes.ravel(),
    }
    for part, share in zip(PARTS, shares.T, strict=True):
        columns[f"{part}_percent"] = np.round(100 * share, 6) + 0.0  # the sum turns -0 into 0
    columns["misfit"] = types.misfit.ravel()
    columns["variance_reduction_percent"] = types.variance_reduction.ravel()
    columns["allowed"] = (types.misfit.ravel() <= types.limit).astype(int)
    columns["depth_km"] = types.depths.ravel() / 1e3
    columns["moment_nm"] = scalar_moment(tensors)
    columns.update(zip(_TENSOR_COLUMNS, tensors.T, strict=True))
    write_table(path, columns)


def _write_event(folder: Path, project: Project, result: PointInversion) -> None:
    """Write the source as QuakeML and as CMTSOLUTION, both of which say if it is flagged."""
    source = result.source
    origin_time = project.settings.event.origin_time
    centroid = source.hypocenter
    tensor = np.asarray(source.tensor)
    duration = source.moment_rate.duration
    write_quakeml(
        folder / "event.xml",
        name=project.title,
        origin_time=origin_time,
        start=project.hypocenter,
        depth=centroid.depth,
        duration=duration,
        tensor=tensor,
        kind=result.search.kind,
        variance_reduction=result.fit.variance_reduction,
        flags=list(result.flags.values()),
    )
    label = "UNRELIABLE" if result.flags else "RUPTINV"
    heading = cmtsolution.heading(origin_time, project.hypocenter, source.moment, label)
    position = centroid.latitude, centroid.longitude, centroid.depth
    block = cmtsolution.block(1, 0, duration / 2, position, tensor)
    (folder / "CMTSOLUTION").write_text(heading + block, encoding="utf-8")
