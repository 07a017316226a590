"""The segments and the layers that a project file spells out."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import InputError, place
from ruptcore.model import LayerError
from ruptinv.formats.layers.liquids import core_index, refuse_water
from ruptinv.formats.places_csv import read_trace
from ruptinv.project import schema
from ruptinv.source.fault import Hypocenter, Segment
from ruptinv.source.trace import trace_segments

Table = schema.Segment | schema.Trace


def _segment(table: schema.Segment, hypocenter: Hypocenter) -> Segment:
    sizes = 1e3 * table.subfault_km[0], 1e3 * table.subfault_km[-1]
    shape = {"strike": table.strike_deg, "dip": table.dip_deg, "rake": table.rake_deg}
    shape |= {"length": 1e3 * table.length_km, "width": 1e3 * table.width_km}
    match table.hypocenter_km, table.latitude, table.longitude, table.top_km:
        case [along, down], None, None, None:
            return Segment.through(hypocenter, (1e3 * along, 1e3 * down), subfault=sizes, **shape)
        case None, float(latitude), float(longitude), float(top):
            return Segment(
                latitude=latitude, longitude=longitude, top=1e3 * top, subfault=sizes, **shape
            )
    raise InputError("give either latitude, longitude and top_km, or hypocenter_km")


def _trace(table: schema.Trace, points: list[tuple[float, float]]) -> list[Segment]:
    if bool(points) == bool(table.points):
        raise InputError("give either a file or points")
    return trace_segments(
        points or table.points, dip=table.dip_deg, rake=table.rake_deg, width=1e3 * table.width_km,
        subfault=(1e3 * table.subfault_km[0], 1e3 * table.subfault_km[-1]),
        top=1e3 * table.top_km, centres=table.centres,
    )  # fmt: skip


def described(
    path: Path, fault: schema.Fault, hypocenter: Hypocenter, file: Callable[[str], Path]
) -> Iterator[tuple[Segment, Table]]:
    """Each segment, with the table that it comes from."""
    for number, own in enumerate(fault.segment, 1):
        with place(f"{path}: [[fault.segment]] {number}"):
            yield _segment(own, hypocenter), own
    for number, trace in enumerate(fault.trace, 1):
        points = read_trace(file(trace.file)) if trace.file else []
        with place(f"{path}: [[fault.trace]] {number}"):
            yield from ((segment, trace) for segment in _trace(trace, points))


def _quality(values: list[float]) -> list[float] | float:
    """One Q serves all layers, and with none they are elastic."""
    if len(values) > 1:
        return values
    return values[0] if values else np.inf


def listed_layers(path: Path, table: schema.Model) -> LayeredModel | None:
    """None if [model] names a file."""
    with place(f"{path}: [model]"):
        if table.file and table.model_fields_set <= {"file", "format"}:
            return None
        if table.file or not (table.vp_km_s and table.vs_km_s and table.rho_g_cm3):
            raise InputError("give either a file, or vp_km_s, vs_km_s and rho_g_cm3")
        columns = table.top_km, table.vp_km_s, table.vs_km_s, table.rho_g_cm3
        top, vp, vs, density = map(np.array, columns)
        if len({*map(len, columns)}) == 1:  # or else the model itself names the odd one
            if (core := core_index(top, vp, vs, density)) is not None:
                raise LayerError(core, "this is a liquid core: remove it and the layers below it")
            refuse_water(top, vp, vs, density)
        return LayeredModel(
            top=1e3 * top,
            vp=1e3 * vp,
            vs=1e3 * vs,
            density=1e3 * density,
            qp=_quality(table.qp),
            qs=_quality(table.qs),
        )
