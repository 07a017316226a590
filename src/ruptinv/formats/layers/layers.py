"""What every reader of velocity models produces, and the rules for what a file leaves out."""

from dataclasses import dataclass, field

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, place
from ruptcore.model import LayerError
from ruptinv.formats.layers.liquids import core_index, refuse_water
from ruptinv.formats.text import FilePath, limited


@dataclass
class Layers:
    """Columns by name, in km, km/s and g/cm^3; and each layer's line, from 1.

    There is `top` or `thickness`, `vp` and `vs`, and any of `density`, `qp` and `qs`.
    """

    columns: dict[str, Floats]
    lines: list[int]
    notes: list[str] = field(default_factory=list)

    def _fill(self) -> None:
        c = self.columns
        if "density" not in c:
            c["density"] = 0.77 + 0.32 * c["vp"]
            self.notes.append("it gives no density, so 0.77 + 0.32 Vp (g/cm^3, km/s) is used")
        if "qs" not in c:
            c["qs"] = c["qp"] / 2 if "qp" in c else np.maximum(100 * c["vs"], 10)
            rule = "Qp / 2" if "qp" in c else "100 Vs (km/s)"
            self.notes.append(f"it gives no Qs, so {rule} is used")
        if "qp" not in c:
            c["qp"] = 2 * c["qs"]
            self.notes.append("it gives no Qp, so 2 Qs is used")

    def _cut_at_core(self) -> None:
        c = self.columns
        core = core_index(c["top"], c["vp"], c["vs"], c.get("density"))
        if core is None:
            return
        self.notes.append(
            f"its liquid core, from {c['top'][core]:g} km down, is left out: the layer above it "
            "is the half-space"
        )
        self.columns = {name: values[:core] for name, values in c.items()}

    def model(self, path: FilePath) -> LayeredModel:
        with place(path):
            limited(len(self.lines), "layers")
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                if "top" not in self.columns:
                    bottoms = np.cumsum(self.columns["thickness"][:-1])
                    self.columns["top"] = np.append(0, bottoms).round(9)
                self._cut_at_core()
                c = self.columns
                if "thickness" in c and (flat := c["thickness"][:-1] <= 0).any():
                    raise LayerError(
                        int(flat.argmax()),
                        "its thickness is not above zero: only the last layer's may be 0",
                    )
                refuse_water(c["top"], c["vp"], c["vs"], c.get("density"))
                self._fill()
                top, vp, vs, density = (1e3 * c[name] for name in ("top", "vp", "vs", "density"))
                return LayeredModel(top, vp, vs, density, c["qp"], c["qs"])
        except LayerError as error:
            raise InputError(f"{path}, line {self.lines[error.layer]}: {error.problem}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
