"""Velocity models for other programs."""

from pathlib import Path

import numpy as np

from ruptcore import LayeredModel
from ruptinv.formats.layers import own_table
from ruptinv.formats.layers.columns import ORDERS

WRITABLE = ("csv", "fk", "model96", "axitra", "bbp", "wisp", "nd")
_ELASTIC = 1e6  # the Q that stands for none
_MODEL96 = """MODEL.01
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
    """Axitra's layers come in SI units and without the namelist, and the others' in km."""
    if name == "csv":
        own_table.write(path, model)
        return
    unit, base = 1 if name == "axitra" else 1e3, model.top[-1] + 999e3 * (name in ("bbp", "nd"))
    sizes = {"vp": model.vp, "vs": model.vs, "density": model.density}
    sizes["thickness"] = np.diff(model.top, append=base)
    c = {key: values / unit for key, values in sizes.items()}
    c |= {"qp": np.minimum(model.qp, _ELASTIC), "qs": np.minimum(model.qs, _ELASTIC)}
    if name == "nd":
        c = {key: np.repeat(values, 2) for key, values in c.items()}
        c["depth"] = np.repeat(np.append(model.top, base), 2)[1:-1] / unit
    table = np.transpose([c[key] for key in ORDERS.get(name, ORDERS["bbp"])])
    head = _MODEL96 if name == "model96" else f"{len(model)}\n" * (name in ("bbp", "wisp"))
    tail = " 0 0 1 1" * (name == "model96")
    rows = (" ".join(f"{value:12.9g}" for value in row) + tail + "\n" for row in table)
    path.write_text(head + "".join(rows), encoding="ascii")
