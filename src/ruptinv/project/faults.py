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


def _subfault_sizes(table: Table) -> tuple[float, float]:
    """The sides of a subfault in m, along strike and down dip. One number serves for both."""
    return 1e3 * table.subfault_km[0], 1e3 * table.subfault_km[-1]


def _segment(table: schema.Segment, hypocenter: Hypocenter) -> Segment:
    """The segment of a table, which is placed by the hypocentre or by its own top edge."""
    subfault = _subfault_sizes(table)
    shape = {
        "strike": table.strike_deg,
        "dip": table.dip_deg,
        "rake": table.rake_deg,
        "length": 1e3 * table.length_km,
        "width": 1e3 * table.width_km,
    }
    match table.hypocenter_km, table.latitude, table.longitude, table.top_km:
        case [along, down], None, None, None:
            position = (1e3 * along, 1e3 * down)
            return Segment.through(hypocenter, position, subfault=subfault, **shape)
        case None, float(latitude), float(longitude), float(top):
            return Segment(
                latitude=latitude, longitude=longitude, top=1e3 * top, subfault=subfault, **shape
            )
    raise InputError("give either latitude, longitude and top_km, or hypocenter_km")


def _trace(table: schema.Trace, points_in_file: list[tuple[float, float]]) -> list[Segment]:
    """The chain of segments under a mapped trace."""
    if bool(points_in_file) == bool(table.points):
        raise InputError("give either a file or points")
    return trace_segments(
        points_in_file or table.points,
        dip=table.dip_deg,
        rake=table.rake_deg,
        width=1e3 * table.width_km,
        subfault=_subfault_sizes(table),
        top=1e3 * table.top_km,
        centres=table.centres,
    )


def described(
    path: Path, fault: schema.Fault, hypocenter: Hypocenter, file: Callable[[str], Path]
) -> Iterator[tuple[Segment, Table]]:
    """Yield each segment of [fault], with the table that it comes from.

    `path` is the project file, for messages, and `file` finds an input by its name there.
    """
    for number, table in enumerate(fault.segment, 1):
        with place(f"{path}: [[fault.segment]] {number}"):
            yield _segment(table, hypocenter), table
    for number, trace in enumerate(fault.trace, 1):
        points = read_trace(file(trace.file)) if trace.file else []
        with place(f"{path}: [[fault.trace]] {number}"):
            yield from ((segment, trace) for segment in _trace(trace, points))


def _quality(values: list[float]) -> list[float] | float:
    """The Q of the layers: one value serves them all, and with none they are elastic."""
    if len(values) > 1:
        return values
    return values[0] if values else np.inf


def listed_layers(path: Path, table: schema.Model) -> LayeredModel | None:
    """Return the layers that [model] lists, or None if it names a file."""
    with place(f"{path}: [model]"):
        if table.file and table.model_fields_set <= {"file", "format"}:
            return None
        if table.file or not (table.vp_km_s and table.vs_km_s and table.rho_g_cm3):
            raise InputError("give either a file, or vp_km_s, vs_km_s and rho_g_cm3")
        columns = table.top_km, table.vp_km_s, table.vs_km_s, table.rho_g_cm3
        top, vp, vs, density = map(np.array, columns)
        lengths = {len(column) for column in columns}
        if len(lengths) == 1:  # or else the model itself names the odd one
            core = core_index(top, vp, vs, density)
            if core is not None:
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
