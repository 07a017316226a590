"""Velocity models as a table with named columns: a row a layer, from the surface down."""

from dataclasses import dataclass

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptinv.formats.layers.layers import Layers
from ruptinv.formats.layers.liquids import CORE_DEPTH, CORE_VP, NO_SHEAR
from ruptinv.formats.table import NoHeader, Row, read_table, write_table
from ruptinv.formats.text import FilePath


@dataclass(frozen=True)
class _Column:
    quantity: str  # its name in `Layers`
    largest: float = np.inf  # that is plausible
    si_unit: str = ""  # which a larger value suggests


_COLUMNS = {
    "top_km": _Column("top", 6400, "m"),
    "thickness_km": _Column("thickness"),
    "vp_km_s": _Column("vp", 30, "m/s"),
    "vs_km_s": _Column("vs", 30, "m/s"),
    "rho_g_cm3": _Column("density", 30, "kg/m^3"),
    "qp": _Column("qp"),
    "qs": _Column("qs"),
}
_SPEEDS = ("vp_km_s", "vs_km_s")
_OPTIONAL = ("rho_g_cm3", "qp", "qs")
_ALIASES = {
    "vp": "vp_km_s",
    "vs": "vs_km_s",
    "density_g_cm3": "rho_g_cm3",
    "density_g_cc": "rho_g_cm3",
    "density": "rho_g_cm3",
    "rho_g_cc": "rho_g_cm3",
    "rho": "rho_g_cm3",
}
_LOWER_MANTLE_VP = 10  # km/s, the least


def read(path: FilePath) -> Layers:
    """Read the table. An optional column counts only if some row fills it in."""
    depth_column, rows = _rows(path)
    filled = [name for name in _OPTIONAL if any(row.cells.get(name) for row in rows)]
    names = [depth_column, *_SPEEDS, *filled]
    table = np.array([[_value(row, name) for name in names] for row in rows])
    if depth_column == "top_km":
        _refuse_tops_in_metres(rows)
    quantities = [_COLUMNS[name].quantity for name in names]
    return Layers(dict(zip(quantities, table.T, strict=True)), [row.line for row in rows])


def write(path: FilePath, model: LayeredModel) -> None:
    """Write the table, with the layers' tops."""
    columns = {
        "top_km": model.top / 1e3,
        "vp_km_s": model.vp / 1e3,
        "vs_km_s": model.vs / 1e3,
        "rho_g_cm3": model.density / 1e3,
        "qp": model.qp,
        "qs": model.qs,
    }
    write_table(path, columns)


def _rows(path: FilePath) -> tuple[str, list[Row]]:
    """Which of top_km and thickness_km the table has, and its rows."""
    try:
        return "top_km", read_table(path, ("top_km", *_SPEEDS), _OPTIONAL, _ALIASES)
    except NoHeader as without_tops:
        try:
            return "thickness_km", read_table(path, ("thickness_km", *_SPEEDS), _OPTIONAL, _ALIASES)
        except NoHeader:
            raise without_tops from None


def _value(row: Row, name: str) -> float:
    """The number in a cell. A Q of inf is elastic, and a liquid need have none."""
    if name in ("qp", "qs"):
        is_liquid = row.number("vs_km_s") <= NO_SHEAR
        return row.number(name, default=np.inf if is_liquid else None, infinite=True)
    value = row.number(name)
    column = _COLUMNS[name]
    if value > column.largest:
        raise InputError(
            f"{row.place}: {name} is {value:g}, which looks like {column.si_unit}: divide by 1000"
        )
    return value


def _is_deep_earth(row: Row) -> bool:
    """Whether a layer has the speeds of the lower mantle or of a liquid core."""
    vp = row.number("vp_km_s")
    return vp > _LOWER_MANTLE_VP or (row.number("vs_km_s") <= NO_SHEAR and vp > CORE_VP)


def _refuse_tops_in_metres(rows: list[Row]) -> None:
    """Stop at a top deeper than 1000 km, unless the model has a lower mantle or a core."""
    if any(_is_deep_earth(row) for row in rows):
        return
    for row in rows:
        top = row.number("top_km")
        if top > CORE_DEPTH:
            raise InputError(f"{row.place}: top_km is {top:g}, which looks like m: divide by 1000")
