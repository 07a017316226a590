"""What every reader of velocity models produces, and the rules for what a file leaves out."""

from dataclasses import dataclass, field

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, place
from ruptcore.model import LayerError
from ruptinv.formats.layers.liquids import core_index, refuse_water
from ruptinv.formats.text import FilePath, limited

Columns = dict[str, Floats]

_LEAST_QS = 10  # that the rule from Vs gives


@dataclass(frozen=True)
class Layers:
    """A velocity model as its file gives it.

    Attributes
    ----------
    columns : dict of ndarray, shape (layer,)
        In km, km/s and g/cm^3. There is "top" or "thickness", "vp" and "vs", and any of
        "density", "qp" and "qs".
    lines : list of int
        Each layer's line, from 1.
    notes : list of str
        What its reader had to assume.
    """

    columns: Columns
    lines: list[int]
    notes: list[str] = field(default_factory=list)

    def completed(self, path: FilePath) -> tuple[LayeredModel, list[str]]:
        """The model in SI units, and what more had to be assumed. Errors name `path` and a line."""
        with place(path):
            limited(len(self.lines), "layers")
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                columns, core_notes = _without_core(_with_tops(self.columns))
                _require_thickness(columns)
                refuse_water(columns["top"], columns["vp"], columns["vs"], columns.get("density"))
                columns, default_notes = _with_defaults(columns)
                model = LayeredModel(
                    top=1e3 * columns["top"],
                    vp=1e3 * columns["vp"],
                    vs=1e3 * columns["vs"],
                    density=1e3 * columns["density"],
                    qp=columns["qp"],
                    qs=columns["qs"],
                )
        except LayerError as error:
            raise InputError(f"{path}, line {self.lines[error.layer]}: {error.problem}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return model, core_notes + default_notes


def _with_tops(columns: Columns) -> Columns:
    if "top" in columns:
        return columns
    bottoms = np.cumsum(columns["thickness"][:-1])
    return columns | {"top": np.append(0, bottoms).round(9)}


def _without_core(columns: Columns) -> tuple[Columns, list[str]]:
    """The layers above any liquid core, and a note if there is one."""
    core = core_index(columns["top"], columns["vp"], columns["vs"], columns.get("density"))
    if core is None:
        return columns, []
    note = (
        f"its liquid core, from {columns['top'][core]:g} km down, is left out: the layer above it "
        "is the half-space"
    )
    return {name: values[:core] for name, values in columns.items()}, [note]


def _require_thickness(columns: Columns) -> None:
    if "thickness" not in columns:
        return
    too_thin = columns["thickness"][:-1] <= 0
    if too_thin.any():
        raise LayerError(
            int(too_thin.argmax()),
            "its thickness is not above zero: only the last layer's may be 0",
        )


def _with_defaults(given: Columns) -> tuple[Columns, list[str]]:
    """The columns with a density, Qs and Qp, and a note for each that had to be made up."""
    columns = dict(given)
    notes = []
    if "density" not in columns:
        columns["density"] = 0.77 + 0.32 * columns["vp"]
        notes.append("it gives no density, so 0.77 + 0.32 Vp (g/cm^3, km/s) is used")
    if "qs" not in columns and "qp" in columns:
        columns["qs"] = columns["qp"] / 2
        notes.append("it gives no Qs, so Qp / 2 is used")
    if "qs" not in columns:
        columns["qs"] = np.maximum(100 * columns["vs"], _LEAST_QS)
        notes.append("it gives no Qs, so 100 Vs (km/s) is used")
    if "qp" not in columns:
        columns["qp"] = 2 * columns["qs"]
        notes.append("it gives no Qp, so 2 Qs is used")
    return columns, notes
