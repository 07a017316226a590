"""What `ruptinv greens build` and `info` do."""

import copy
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats, InputError, geographic, place
from ruptcore.internal.parallel import Progress
from ruptcore.internal.plan import checked_band
from ruptinv.data.operator import round_interval
from ruptinv.formats.layers import read_model
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.text import read_text
from ruptinv.greens.interpolation import BAND_EDGE, library_grid
from ruptinv.greens.layout import FORMAT_VERSION, REMEDY, model_difference
from ruptinv.greens.store import Store
from ruptinv.jobs.forward.job import forward_inputs, planned_group
from ruptinv.jobs.table import load_project
from ruptinv.predict.forward import planned_records
from ruptinv.predict.layered_waves import LayeredWaves
from ruptinv.predict.synthesis import Synthesis
from ruptinv.project import schema
from ruptinv.project.faults import listed_layers
from ruptinv.project.load import Project
from ruptinv.project.reading import read_settings
from ruptinv.project.sources import forward_source
from ruptinv.project.start_times import records_of
from ruptinv.source.frame import Frame
from ruptinv.source.rupture import slowest_speed

_CYCLES_A_SAMPLE = 0.4  # at the top of the band, which is 0.8 of Nyquist
# The keys of [greens] of which one or the other must be known.
_ALTERNATIVES = {
    "depths_km": "depth_range_km",
    "distances_km": "distance_range_km",
    "npts": "duration_s",
    "dt_s": "max_frequency_hz",
}


@dataclass(frozen=True)
class _Needs:
    """What a library must hold.

    Attributes
    ----------
    model : LayeredModel
    receiver_depth : float
        In m.
    keys : dict
        The keys of [greens], with those that it leaves out derived from the project.
    resolved_frequency : float or None
        The highest in Hz that interpolation must serve, if that is under the top of the band.
    """

    model: LayeredModel
    receiver_depth: float
    keys: dict[str, Any]
    resolved_frequency: float | None = None


def _layered(index: int, parts: Iterable[Synthesis]) -> list[tuple[int, LayeredWaves]]:
    """The waves that a library could serve, each after the index of its group."""
    return [(index, part.waves) for part in parts if isinstance(part.waves, LayeredWaves)]


def _planned_waves(project: Project) -> list[tuple[int, LayeredWaves]]:
    """The waves that `invert` and `forward` would plan, each after the index of its group."""
    settings = project.settings
    # The library is yet to be built, so the project is planned as if it named none.
    computed = settings.greens.model_copy(update={"store": []})
    project = copy.copy(project)
    project.settings = settings.model_copy(update={"greens": computed})
    greens = project.greens()
    planned = []
    if project.inverts:
        records = records_of(project)
        slowest = slowest_speed(project.slowest_rupture)
        with place(project.path):
            records.plan(slowest, advance=settings.inversion.max_station_delay_s)
        for part in records.parts:
            planned += _layered(part.group, [part.synthesis])
    if project.predicts or not project.inverts:
        source = forward_source(project)
        stations_by_group, recorded = forward_inputs(project)
        if recorded and not project.inverts:
            for part in planned_records(source, list(recorded.values()), greens).parts:
                planned += _layered(list(recorded)[part.group], [part.synthesis])
        for index, stations in enumerate(stations_by_group):
            prediction = planned_group(project, index, source, stations, greens)
            planned += _layered(index, prediction.parts)
    return planned


def _parts_served(project: Project, group: int) -> list[LayeredWaves]:
    """The planned waves of the project's jobs that have the model and sensor depth of one group."""
    if not 1 <= group <= len(project.settings.waveforms):
        raise InputError(f"{project.path} has no waveform group {group}: count from 1")
    if project.settings.waveforms[group - 1].small_event:
        raise InputError(
            f"{project.group_place(group - 1)}: its Green's functions are a small event's records, "
            "so it needs no library: choose another group"
        )
    planned = _planned_waves(project)
    own = next(waves.geometry for index, waves in planned if index == group - 1)
    receiver_depth = project.settings.greens.receiver_depth_m
    if receiver_depth is None:
        receiver_depth = own.receiver_depth
    return [
        waves
        for _, waves in planned
        if not model_difference(waves.geometry.model, own.model)
        and waves.geometry.receiver_depth == receiver_depth
    ]


def _widened_range_km(values: Floats) -> list[float]:
    """The range of some lengths in m, with a margin for slower ruptures and their finer points."""
    return [values.min() / 1e3 / 2, values.max() / 1e3 * 1.05]


def _needs_of_project(project: Project, group: int) -> _Needs:
    """What covers the planned work of a project, but for the keys that its [greens] sets."""
    table = project.settings.greens
    parts = _parts_served(project, group)
    if not parts:
        raise InputError(
            f"{project.path}: [greens]: no station has that receiver_depth_m: remove it"
        )
    depths = np.concatenate([part.geometry.depths for part in parts])
    distances = np.concatenate([part.geometry.distances for part in parts])
    derived = {
        "depth_range_km": _widened_range_km(depths),
        "distance_range_km": _widened_range_km(distances),
        "max_frequency_hz": max(part.operator.max_frequency for part in parts),
        "duration_s": max(part.end for part in parts),
    }
    resolved_frequency = None
    if table.max_frequency_hz is None:
        # Above this, the project's filter leaves next to nothing.
        resolved_frequency = max(part.operator.frequency for part in parts) / BAND_EDGE
    return _Needs(
        model=parts[0].geometry.model,
        receiver_depth=parts[0].geometry.receiver_depth,
        keys=derived | table.model_dump(exclude_none=True),
        resolved_frequency=resolved_frequency,
    )


def _needs_of_library_file(path: Path, folder: Path, settings: schema.LibrarySettings) -> _Needs:
    """What a file with only [model] and [greens] spells out. Its paths start from `folder`."""
    model = listed_layers(path, settings.model)
    if model is None:
        model = read_model(folder / settings.model.file, format=settings.model.format)
    return _Needs(
        model=model,
        receiver_depth=settings.greens.receiver_depth_m or 0.0,
        keys=settings.greens.model_dump(exclude_none=True),
    )


def _require_one_of_each(needs: _Needs, table: schema.Greens) -> None:
    for one, other in _ALTERNATIVES.items():
        if one not in needs.keys and other not in needs.keys:
            raise InputError(f"give {one} or {other}")
        # A band may well end under the Nyquist frequency of a given interval.
        if one != "dt_s" and {one, other} <= table.model_fields_set:
            raise InputError(f"give {one} or {other}, not both")


def _axes(needs: _Needs, max_frequency: float, tolerance: float) -> tuple[Floats, Floats]:
    """The depths and distances in m: those listed, or else a grid that can be interpolated."""
    depths_km = needs.keys.get("depths_km")
    distances_km = needs.keys.get("distances_km")

    def extent(listed_km: list[float] | None, range_key: str) -> tuple[float, float]:
        if listed_km is None:
            low, high = needs.keys[range_key]
            return 1e3 * low, 1e3 * high
        return 1e3 * min(listed_km), 1e3 * max(listed_km)

    if depths_km is None or distances_km is None:
        depths, distances = library_grid(
            needs.model,
            depth_range=extent(depths_km, "depth_range_km"),
            distance_range=extent(distances_km, "distance_range_km"),
            max_frequency=needs.resolved_frequency or max_frequency,
            receiver_depth=needs.receiver_depth,
            tolerance=tolerance,
        )
    if depths_km is not None:
        depths = 1e3 * np.array(depths_km)
    if distances_km is not None:
        distances = 1e3 * np.array(distances_km)
    return depths, distances


def build_arguments(path: Path, data: Path | None, group: int) -> tuple[Path, dict[str, Any]]:
    """Return the default folder of a library, and the arguments of `build_library`.

    `path` is a whole project, or a file with only [model] and [greens]; its own paths start from
    `data`, if that is given. `group` counts a project's [[waveforms]] from 1.
    """
    folder = path.parent if data is None else data
    if re.search(r"^\s*\[event\]", read_text(path), re.MULTILINE):
        project = load_project(path, data)
        table = project.settings.greens
        needs = _needs_of_project(project, group)
    else:
        settings, _ = read_settings(path, schema.LibrarySettings)
        table = settings.greens
        needs = _needs_of_library_file(path, folder, settings)

    keys = needs.keys
    with place(f"{path}: [greens]"):
        _require_one_of_each(needs, table)
        dt = keys.get("dt_s") or round_interval(_CYCLES_A_SAMPLE / keys["max_frequency_hz"])
        max_frequency = checked_band(dt, keys.get("max_frequency_hz"))
        depths, distances = _axes(needs, max_frequency, table.tolerance)
    arguments = {
        "model": needs.model,
        "depths": depths,
        "distances": distances,
        "dt": dt,
        "npts": keys.get("npts") or math.ceil(keys["duration_s"] / dt),
        "receiver_depth": needs.receiver_depth,
        "max_frequency": max_frequency,
        "tolerance": table.tolerance,
    }
    if group > 1:
        return path.with_name(f"{path.stem}-{group}.zarr"), arguments
    if len(table.store) == 1 and group == 1:
        return folder / table.store[0], arguments
    return path.with_name(f"{path.stem}.zarr"), arguments


def describe(path: Path, verify: bool, progress: Progress) -> Iterator[str]:
    """Yield lines about a library, and then raise an error if it is not whole.

    With `verify`, the checksum of every block is read.
    """
    store = Store(path)
    layout = store.layout
    geometry = layout.geometry
    sampling = layout.sampling
    model = geometry.model
    yield f"{'Library':12}{path} ({layout.bytes / 1e9:.3g} GB, format version {FORMAT_VERSION})"
    for name, values in (("Depths", geometry.depths), ("Distances", geometry.distances)):
        yield f"{name:12}{len(values)} from {values[0] / 1e3:.6g} to {values[-1] / 1e3:.6g} km"
    yield f"{'Receiver':12}{geometry.receiver_depth:g} m deep"
    yield f"{'Samples':12}{sampling.npts}, every {sampling.dt:g} s"
    yield f"{'Band':12}flat to {sampling.max_frequency:.4g} Hz"
    yield f"{'Tolerance':12}{layout.tolerance:g}"
    yield f"{'Model':12}top_km, vp_km_s, vs_km_s, rho_g_cm3, qp, qs"
    columns = np.array([model.top, model.vp, model.vs, model.density]) / 1e3
    for row in zip(*columns, model.qp, model.qs, strict=True):
        yield " " * 12 + ", ".join(f"{value:g}" for value in row)
    blocks = layout.blocks()
    missing = 0
    damaged = 0
    for number, block in enumerate(blocks, 1):
        if not store.has(block):
            missing += 1
        elif verify and not store.sound(block):
            damaged += 1
        progress(number / len(blocks))
    if missing or damaged:
        raise InputError(
            f"{path} is not whole: of {len(blocks)} blocks, {missing} are unfinished and {damaged} "
            f"damaged: {REMEDY}"
        )
    store.require_axes()
    yield f"{'State':12}complete; checksums {'verified' if verify else 'not read'}"


def station_distances(path: Path, latitude: float, longitude: float) -> dict[str, float]:
    """Return the distance in m of each station in a file from an epicentre."""
    geographic(latitude, longitude)
    frame = Frame(latitude, longitude)
    return {
        station.name: math.hypot(*frame.project(station.latitude, station.longitude)[:2])
        for station in read_stations(path)
    }
