"""Velocity models as CSV: a row a layer, from the surface down."""

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.model import LayerError
from ruptinv.formats.table import FilePath, read_table

# The column, the most that it can plausibly be, and the unit that a larger value suggests.
_COLUMNS = [
    ("top_km", 1000, "m"),
    ("vp_km_s", 30, "m/s"),
    ("vs_km_s", 30, "m/s"),
    ("rho_g_cm3", 30, "kg/m^3"),
    ("qp", np.inf, ""),
    ("qs", np.inf, ""),
]


def read_model(path: FilePath) -> LayeredModel:
    """Read the columns top_km, vp_km_s, vs_km_s, rho_g_cm3, qp and qs. A Q of inf is elastic."""
    rows = read_table(path, [name for name, *_ in _COLUMNS], aliases={"density_g_cm3": "rho_g_cm3"})
    table = np.empty((len(rows), len(_COLUMNS)))
    for row, values in zip(rows, table, strict=True):
        for i, (name, most, unit) in enumerate(_COLUMNS):
            values[i] = row.number(name, infinite=not unit)
            if values[i] > most:
                raise InputError(
                    f"{row.place}: {name} is {values[i]:g}, which looks like {unit}: divide by 1000"
                )
    try:
        return LayeredModel(*(table * [1e3, 1e3, 1e3, 1e3, 1, 1]).T)
    except LayerError as error:
        raise InputError(f"{rows[error.layer].place}: {error.problem}") from None
