"""What `ruptinv greens build` and `info` do."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, geographic, place
from ruptcore.internal.parallel import Progress
from ruptcore.internal.plan import checked_band
from ruptinv.data.operator import round_interval
from ruptinv.formats.layers import read_model
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.text import read_text
from ruptinv.greens.interpolation import BAND_EDGE, library_grid
from ruptinv.greens.layout import FORMAT_VERSION, REMEDY, model_difference
from ruptinv.greens.store import Store
from ruptinv.jobs.forward.job import forward_inputs, observe
from ruptinv.predict.forward import plan_forward
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Observations
from ruptinv.project import schema
from ruptinv.project.faults import listed_layers
from ruptinv.project.load import Project
from ruptinv.project.reading import read_settings
from ruptinv.project.sources import forward_source
from ruptinv.source.frame import Frame
from ruptinv.source.rupture import slowest_speed


def _numbered(observations: Observations) -> list[tuple[int, Synthesis]]:
    """Each part of the work, with the index of its group."""
    return [(sites[part.stations[0]].group, part) for part, sites in observations.parts]


def _needs(project: Project, group: int) -> list[Synthesis]:
    """The planned work of the project's jobs that has the model and sensor depth of one group."""
    tables, parts = project.settings, list[tuple[int, Synthesis]]()
    if not 1 <= group <= len(tables.waveforms):
        raise InputError(f"{project.path} has no waveform group {group}: count from 1")
    tolerance = tables.greens.tolerance
    if project.inverts:
        observations = observe(project)
        with place(project.path):
            most = tables.inversion.max_station_delay_s
            observations.plan(slowest_speed(project.slowest_rupture), tolerance, (), most)
        parts += _numbered(observations)
    if project.predicts or not parts:
        source, (stations, recorded) = forward_source(project), forward_inputs(project)
        if recorded and not parts:
            observations = Observations(source.fault, project.model, list(recorded.values()))
            observations.plan(source.history.front.slowest, tolerance, ())
            parts += [(list(recorded)[index], part) for index, part in _numbered(observations)]
        for i, sites in enumerate(stations):
            how, model = project.processing(i), project.group_model(i)
            with place(project.path):
                parts += [
                    (i, part) for part in plan_forward(source, sites, how, model, tolerance, ())
                ]
    own = next(part.geometry for index, part in parts if index == group - 1)
    depth = tables.greens.receiver_depth_m
    return [
        part
        for _, part in parts
        if not model_difference(part.geometry.model, own.model)
        and part.geometry.receiver_depth == (own.receiver_depth if depth is None else depth)
    ]


def _derived(parts: list[Synthesis]) -> dict[str, Any]:
    """Values of the [greens] keys that cover the planned work."""
    band = max(part.operator.max_frequency for part in parts)
    spans = {
        f"{name}_range_km": [values.min() / 1e3, values.max() / 1e3]
        for name in ("depth", "distance")
        for values in [np.concatenate([getattr(part.geometry, f"{name}s") for part in parts])]
    }
    # A margin, so that the same library serves slower ruptures and their finer point sources.
    widened = {key: [low / 2, high * 1.05] for key, (low, high) in spans.items()}
    duration = max(part.end for part in parts)
    return widened | {"max_frequency_hz": band, "duration_s": duration}


def build_arguments(path: Path, data: Path | None, group: int) -> tuple[Path, dict[str, Any]]:
    """The default folder, and the arguments of `build_library`, from a project or library file."""
    folder = path.parent if data is None else data
    whole = re.search(r"^\s*\[event\]", read_text(path), re.MULTILINE)
    settings, _ = read_settings(path, schema.Settings if whole else schema.LibrarySettings)
    table = settings.greens
    keys, resolved = table.model_dump(exclude_none=True), None
    if isinstance(settings, schema.Settings):
        if not (parts := _needs(Project(path, data), group)):
            raise InputError(f"{path}: [greens]: no station has that receiver_depth_m: remove it")
        model, depth = parts[0].geometry.model, parts[0].geometry.receiver_depth
        if (
            table.max_frequency_hz is None
        ):  # above this, the project's filter leaves next to nothing
            resolved = max(part.operator.frequency for part in parts) / BAND_EDGE
        keys = _derived(parts) | keys
    else:
        model = listed_layers(path, settings.model) or read_model(
            folder / settings.model.file, format=settings.model.format
        )
        depth = table.receiver_depth_m or 0.0

    with place(f"{path}: [greens]"):
        for one, other in (("depths_km", "depth_range_km"), ("distances_km", "distance_range_km"),
                           ("npts", "duration_s"), ("dt_s", "max_frequency_hz")):  # fmt: skip
            if one not in keys and other not in keys:
                raise InputError(f"give {one} or {other}")
            if one != "dt_s" and {one, other} <= table.model_fields_set:
                raise InputError(f"give {one} or {other}, not both")
        dt = keys.get("dt_s") or round_interval(0.4 / keys["max_frequency_hz"])
        band = checked_band(dt, keys.get("max_frequency_hz"))
        axes, ranges = [], []
        for name in ("depth", "distance"):
            given = keys.get(f"{name}s_km")
            axes.append(None if given is None else 1e3 * np.array(given))
            low, high = keys[f"{name}_range_km"] if given is None else (min(given), max(given))
            ranges.append((1e3 * low, 1e3 * high))
        if any(axis is None for axis in axes):
            grid = library_grid(
                *(model, ranges[0], ranges[1], resolved or band),
                receiver_depth=depth,
                tolerance=table.tolerance,
            )
            axes = [
                default if axis is None else axis for axis, default in zip(axes, grid, strict=True)
            ]
    npts = keys.get("npts") or math.ceil(keys["duration_s"] / dt)
    arguments = {"model": model, "depths": axes[0], "distances": axes[1], "dt": dt, "npts": npts}
    arguments |= {"receiver_depth": depth, "max_frequency": band, "tolerance": table.tolerance}
    if len(table.store) == 1 and group == 1:
        return folder / table.store[0], arguments
    return path.with_name(f"{path.stem}{f'-{group}' * (group > 1)}.zarr"), arguments


def describe(path: Path, verify: bool, progress: Progress) -> Iterator[str]:
    """Lines about a library. After them, it is an error if the library is not whole."""
    store = Store(path)
    layout, blocks = store.layout, store.layout.blocks()
    geometry, sampling, model = layout.geometry, layout.sampling, layout.geometry.model
    yield f"{'Library':12}{path} ({layout.bytes / 1e9:.3g} GB, format version {FORMAT_VERSION})"
    for name, values in (("Depths", geometry.depths), ("Distances", geometry.distances)):
        yield f"{name:12}{len(values)} from {values[0] / 1e3:.6g} to {values[-1] / 1e3:.6g} km"
    yield f"{'Receiver':12}{geometry.receiver_depth:g} m deep"
    yield f"{'Samples':12}{sampling.npts}, every {sampling.dt:g} s"
    yield f"{'Band':12}flat to {sampling.max_frequency:.4g} Hz"
    yield f"{'Tolerance':12}{layout.tolerance:g}"
    yield f"{'Model':12}top_km, vp_km_s, vs_km_s, rho_g_cm3, qp, qs"
    columns = np.array([model.top, model.vp, model.vs, model.density]) / 1e3
    yield from (
        " " * 12 + ", ".join(f"{x:g}" for x in row)
        for row in zip(*columns, model.qp, model.qs, strict=True)
    )
    missing = damaged = 0
    for number, block in enumerate(blocks, 1):
        if not store.has(block):
            missing += 1
        elif verify:
            damaged += not store.sound(block)
        progress(number / len(blocks))
    if missing or damaged:
        raise InputError(
            f"{path} is not whole: of {len(blocks)} blocks, {missing} are unfinished and {damaged} "
            f"damaged: {REMEDY}"
        )
    store.require_axes()
    yield f"{'State':12}complete; checksums {'verified' if verify else 'not read'}"


def station_distances(path: Path, latitude: float, longitude: float) -> dict[str, float]:
    """The distance in m of each station in a file from an epicentre."""
    geographic(latitude, longitude)
    frame = Frame(latitude, longitude)
    return {
        station.name: math.hypot(*frame.project(station.latitude, station.longitude)[:2])
        for station in read_stations(path)
    }
