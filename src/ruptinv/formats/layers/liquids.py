"""Water and liquid cores, which velocity models hold and the engine cannot."""

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.model import LayerError

NO_SHEAR = 0.0105  # km/s: programs that need a solid write up to 0.01 for a liquid
CORE_VP = 3  # km/s: a liquid that is faster is a core, and not water
CORE_DEPTH = 1000  # km, the least
_CORE_DENSITY = 5  # g/cm^3, the least
_WATER_VP = (1.35, 1.65)  # km/s
_MUD_DENSITY = 1.15  # g/cm^3, the least
_THICKEST_MUD = 0.05  # km
_THICKEST_SOIL = 0.5  # km
_SOFT_SOIL_VS = 0.1  # km/s
_MUD_VS = 0.02  # km/s


def core_index(top: Floats, vp: Floats, vs: Floats, density: Floats | None) -> int | None:
    """The first layer of a liquid core under solid rock, if the model goes down to one.

    A core is told from a mistyped vs by its depth, or by the density of iron.

    Parameters
    ----------
    top, vp, vs, density : ndarray, shape (layers,)
        In km, km/s and g/cm^3. The density is None if the model has none.
    """
    core = top >= CORE_DEPTH
    if density is not None:
        core |= density >= _CORE_DENSITY
    core &= (vs >= 0) & (vs <= NO_SHEAR) & (vp >= CORE_VP)
    core[0] = False
    return int(core.argmax()) if core.any() else None


def refuse_water(top: Floats, vp: Floats, vs: Floats, density: Floats | None) -> None:
    """Stop at a layer of water that has been given a small vs in place of zero.

    Saturated mud and peat have the vp of water too, and a vs as low. But mud is denser than water,
    and neither is so soft for more than some tens of metres. The arguments are as for `core_index`.
    """
    thickness = np.diff(top, append=np.inf)
    thick = thickness > _THICKEST_MUD
    if density is None:
        light = np.full(len(top), True)
        highest_vs = _MUD_VS
    else:
        light = density < _MUD_DENSITY
        highest_vs = _SOFT_SOIL_VS
    # The higher its vs, the more other signs it takes to call a layer water.
    water = (vs <= NO_SHEAR) & (light | thick)
    water |= (vs <= highest_vs) & light & thick
    water |= (vs <= _SOFT_SOIL_VS) & light & (thickness > _THICKEST_SOIL)
    water &= (vs > 0) & (vp >= _WATER_VP[0]) & (vp <= _WATER_VP[1])
    if water.any():
        layer = int(water.argmax())
        raise LayerError(
            layer,
            f"with vp {vp[layer]:g} and vs {vs[layer]:g} km/s this is water, but every layer must "
            "be solid: remove any water, and count all depths from the sea floor",
        )
