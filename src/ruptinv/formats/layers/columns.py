"""Velocity models that are bare columns of numbers, whose order must be worked out.

Every known order is tried. One is accepted only if no other gives a possible Earth.
"""

import re

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.formats.layers.gradients import in_flat_layers
from ruptinv.formats.layers.layers import Columns, Layers
from ruptinv.formats.layers.liquids import NO_SHEAR
from ruptinv.formats.layers.rows import Rows, rows_of

ORDERS = {
    "fk": ("thickness", "vs", "vp", "density", "qs", "qp"),
    "fk-ratio": ("thickness", "vs", "vp/vs", "density", "qs", "qp"),
    "axitra": ("thickness", "vp", "vs", "density", "qp", "qs"),
    "bbp": ("thickness", "vp", "vs", "density", "qp", "qs"),
    "wisp": ("vp", "vs", "density", "thickness", "qp", "qs"),
    "nd": ("depth", "vp", "vs", "density", "qp", "qs"),
}
COUNTED = ("bbp", "wisp")  # these start with the number of layers
_FK = ("fk", "fk-ratio")
_MOST_COLUMNS = 6
_DEPTH_COLUMNS = {"top", "thickness", "depth"}
_NAMELIST = re.compile(r"^\s*&input.*?(/+|&end)\s*$", re.IGNORECASE | re.MULTILINE | re.DOTALL)

_FK_QS = 500.0  # fk's default
_FK_LEAST_QS = 20  # fk takes a fourth column above this for Qs, and not for the density
_LEAST_VP_IN_SI = 100  # m/s
_LEAST_DENSITY_IN_SI = 900  # kg/m^3

# What rock can be.
_LEAST_VP_OVER_VS = 1.155  # 2 / sqrt(3), at which the bulk modulus is zero
_HIGHEST_VP = 15  # km/s
_HIGHEST_VS = 8  # km/s
_DENSITIES = (0.8, 14)  # g/cm^3


def read(text: str, name: str | None) -> Layers:
    """The layers of a file whose format is `name`, one of `ORDERS`; or is to be found, if None."""
    rows = rows_of(text, skip=_lines_of_namelist(text))
    width = rows.table.shape[1]
    with np.errstate(all="ignore"):
        format = name or _recognised(rows)
        columns = _named(rows.table, format)
        if width > _MOST_COLUMNS or not columns.keys() & _DEPTH_COLUMNS:
            raise InputError(f"there are {width} columns: give {', '.join(ORDERS[format])}")
        if format == "nd":
            return in_flat_layers(columns, rows.lines)

    notes = []
    if not name:
        order = [key for key in ORDERS[format] if key != "density" or key in columns][:width]
        if "top" in columns:
            order[0] = "top"
        notes.append(f"it has no header, and is read as {format}: {', '.join(order)}")
    width_without_q = 4 if "density" in columns else 3
    if format in _FK and width == width_without_q:
        notes.append(f"it gives no Qs, so fk's default of {_FK_QS:g} is used")
    return Layers(columns, rows.lines, notes)


def _lines_of_namelist(text: str) -> int:
    """How many lines there are up to the end of axitra's Fortran namelist, if the file has one."""
    namelist = _NAMELIST.search(text)
    return text.count("\n", 0, namelist.end()) + 1 if namelist else 0


def _named(table: Floats, format: str) -> Columns:
    """The columns of a table as the program of that format would read them."""
    if format in _FK:
        return _as_fk(table, ORDERS[format])
    columns = dict(zip(ORDERS[format], table.T, strict=False))
    return _as_axitra(columns) if format == "axitra" else columns


def _as_fk(table: Floats, order: tuple[str, ...]) -> Columns:
    """By fk's own rules, the density may be left out before Qs, and Qs has a default."""
    names = list(order)
    if table.shape[1] in (4, 5) and table[:, 3].min() > _FK_LEAST_QS:
        names.remove("density")
    columns = dict(zip(names, table.T, strict=False))
    if "vp/vs" in columns:
        columns["vp"] = columns["vs"] * columns.pop("vp/vs")
    if "qs" not in columns:
        columns["qs"] = np.full(len(table), _FK_QS)
    return columns


def _as_axitra(stated: Columns) -> Columns:
    """By axitra's own rule, a first column that starts with 0 holds the tops. Units may be SI."""
    columns = dict(stated)
    if columns["thickness"][0] == 0:
        columns["top"] = columns.pop("thickness")
    if columns["vp"].max() > _LEAST_VP_IN_SI:
        for name in columns.keys() & {"top", "thickness", "vp", "vs"}:
            columns[name] = columns[name] / 1e3
    if "density" in columns and columns["density"].min() > _LEAST_DENSITY_IN_SI:
        columns["density"] = columns["density"] / 1e3
    return columns


def _is_like_rock(columns: Columns) -> bool:
    """Whether there are solid layers, and their speeds, densities and Q could be those of rock."""
    solid = columns["vs"] > NO_SHEAR
    vp = columns["vp"][solid]
    vs = columns["vs"][solid]
    possible = (vp > _LEAST_VP_OVER_VS * vs) & (vp < _HIGHEST_VP) & (vs < _HIGHEST_VS)
    possible &= vp < 4 * vs + 2.5  # in km/s: only slow, wet sediment has a higher vp / vs than 4
    if "density" in columns:
        density = columns["density"][solid]
        possible &= (density > _DENSITIES[0]) & (density < _DENSITIES[1])
    if "qp" in columns and "qs" in columns and (columns["qs"] > columns["qp"]).all():
        return False
    return bool(solid.any() and possible.all())


def _goes_down(columns: Columns) -> bool:
    """Whether the column of depths, tops or thicknesses fits that meaning."""
    if "depth" in columns:
        depth = columns["depth"]
        return bool(len(depth) > 1 and depth[0] == 0 and (np.diff(depth) >= 0).all())
    if "top" in columns:
        return bool((np.diff(columns["top"]) > 0).all())
    return "thickness" in columns and bool((columns["thickness"][:-1] > 0).all())


def _recognised(rows: Rows) -> str:
    """The one format in whose order the columns give a possible Earth."""
    width = rows.table.shape[1]
    candidates = []
    if width <= _MOST_COLUMNS:
        candidates = [format for format in ORDERS if (format in COUNTED) == rows.counted]
    fitting = []
    for format in candidates:
        columns = _named(rows.table, format)
        if _goes_down(columns) and _is_like_rock(columns):
            fitting.append(format)
    # Without a density, nothing vouches for axitra's order; it only casts doubt on the others.
    if len(fitting) == 1 and (fitting != ["axitra"] or width > 3):
        return fitting[0]

    offered = fitting or candidates or list(ORDERS)
    choices = "; or ".join(f'"{format}" ({", ".join(ORDERS[format])})' for format in offered)
    doubt = "is in doubt" if fitting else "is none that gives possible rock"
    raise InputError(
        f"there is no header, and the order of the columns {doubt}. Is it {choices}? Give that as "
        "its format, or add a line that names the columns from top_km or thickness_km, vp_km_s, "
        "vs_km_s, rho_g_cm3, qp and qs"
    )
