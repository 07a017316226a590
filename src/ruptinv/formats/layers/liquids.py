"""Water and liquid cores, which velocity models hold and the engine cannot."""

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.model import LayerError

NO_SHEAR = 0.0105  # km/s: programs that need a solid write up to 0.01 for a liquid


def core_index(top: Floats, vp: Floats, vs: Floats, density: Floats | None) -> int | None:
    """The first layer of a liquid core under solid rock, if the model goes down to one.

    A core is told from a mistyped vs by its depth, or by the density of iron.

    Parameters
    ----------
    top, vp, vs, density : ndarray, shape (layers,)
        In km, km/s and g/cm^3. The density is None if the model has none.
    """
    core = top >= 1000
    if density is not None:
        core |= density >= 5
    core &= (vs >= 0) & (vs <= NO_SHEAR) & (vp >= 3)
    core[0] = False
    return int(core.argmax()) if core.any() else None


def refuse_water(top: Floats, vp: Floats, vs: Floats, density: Floats | None) -> None:
    """Stop at a layer of water that has been given a small vs in place of zero.

    Saturated mud and peat have the vp of water too, and a vs as low. But mud is denser than water,
    and neither is so soft for more than some tens of metres. The arguments are as for `core_index`.
    """
    thickness = np.diff(top, append=np.inf)
    thick = thickness > 0.05
    light = np.full(len(top), True) if density is None else density < 1.15
    water = (vs <= NO_SHEAR) & (light | thick)
    water |= (vs <= (0.02 if density is None else 0.1)) & light & thick
    water |= (vs <= 0.1) & light & (thickness > 0.5)
    water &= (vs > 0) & (vp >= 1.35) & (vp <= 1.65)
    if water.any():
        layer = int(water.argmax())
        raise LayerError(
            layer,
            f"with vp {vp[layer]:g} and vs {vs[layer]:g} km/s this is water, but every layer must "
            "be solid: remove any water, and count all depths from the sea floor",
        )
