"""Velocity models for other programs."""

from pathlib import Path

import numpy as np

from ruptcore import LayeredModel
from ruptinv.formats.layers import own_table
from ruptinv.formats.layers.columns import COUNTED, ORDERS
from ruptinv.formats.layers.layers import Columns

WRITABLE = ("csv", "fk", "model96", "axitra", "bbp", "wisp", "nd")
_ELASTIC = 1e6  # the Q that stands for none
_HALF_SPACE = 999e3  # m: its thickness in the formats that need one; the others take 0
_MODEL96_ORDER = ("thickness", "vp", "vs", "density", "qp", "qs")
_MODEL96_CONSTANT_Q = " 0 0 1 1"  # ETAP ETAS FREFP FREFS
_MODEL96_HEADER = """MODEL.01
Written by ruptinv
ISOTROPIC
KGS
FLAT EARTH
1-D
CONSTANT VELOCITY
LINE08
LINE09
LINE10
LINE11
H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS
"""


def write_model(path: Path, model: LayeredModel, name: str) -> None:
    """Write a model in the format `name`, one of `WRITABLE`.

    Axitra's layers come in SI units and without the namelist, and the others' in km.
    """
    if name == "csv":
        own_table.write(path, model)
        return
    columns = _columns(model, name)
    order = _MODEL96_ORDER if name == "model96" else ORDERS[name]
    table = np.column_stack([columns[quantity] for quantity in order])
    rows = [" ".join(f"{value:12.9g}" for value in row) for row in table]
    header = ""
    if name == "model96":
        header = _MODEL96_HEADER
        rows = [row + _MODEL96_CONSTANT_Q for row in rows]
    elif name in COUNTED:
        header = f"{len(model)}\n"
    path.write_text(header + "".join(f"{row}\n" for row in rows), encoding="ascii")


def _columns(model: LayeredModel, name: str) -> Columns:
    """The quantities of a model in a format's units, with a value for each row that it writes."""
    unit = 1 if name == "axitra" else 1e3
    bottom = model.top[-1]
    if name in ("bbp", "nd"):
        bottom = bottom + _HALF_SPACE
    columns = {
        "thickness": np.diff(model.top, append=bottom) / unit,
        "vp": model.vp / unit,
        "vs": model.vs / unit,
        "density": model.density / unit,
        "qp": np.minimum(model.qp, _ELASTIC),
        "qs": np.minimum(model.qs, _ELASTIC),
    }
    if name == "nd":  # a node at the top of each layer, and another at its bottom
        columns = {quantity: np.repeat(values, 2) for quantity, values in columns.items()}
        interfaces = np.append(model.top, bottom)
        columns["depth"] = np.repeat(interfaces, 2)[1:-1] / unit
    return columns
