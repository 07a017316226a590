"""What errors in the velocity model would do to a source's seismograms and moment.

Every station shares these errors, so no resampling of stations can reveal them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats
from ruptinv.predict.records import Delays, Observations
from ruptinv.source.slip_model import SlipModel, unit_moment

ZONES = 3
_TOLERANCE = 3e-3  # of the changed Green's functions: only their difference's size matters


@dataclass(frozen=True)
class LayerErrors:
    """Independent errors of one standard deviation each.

    Attributes:
        waves: for each site, the changes of its weighted synthetics, as (error, sample).
        moment: the relative change of the moment of the same slip, one value an error.
    """

    waves: list[Floats]
    moment: Floats


def _changed(zone: int, size: float, base: float, model: LayeredModel) -> LayeredModel:
    """Speed up the layers of one depth zone; or, past the last zone, P alone by half as much.

    The zones take equal shares of the S wave's time from the surface to the depth `base`, so that
    cutting layers finer does not average the error away.
    """
    time = np.diff(np.append(np.minimum(model.top, base), base)) / model.vs
    middle = (np.cumsum(time) - time / 2) / time.sum()
    factor = 1 + size * (np.minimum(middle * ZONES, ZONES - 1).astype(int) == zone)
    vp = model.vp * (factor if zone < ZONES else 1 + size / 2)
    return LayeredModel(model.top, vp, model.vs * factor, model.density, model.qp, model.qs)


def _changes(
    observations: Observations, size: float
) -> Iterator[Callable[[LayeredModel], LayeredModel]]:
    base = max(float(observations.fault.depth.max()), 1.0)
    models = [group.model or observations.model for group in observations.groups]
    for zone in range(ZONES + 1) if size else ():
        change = partial(_changed, zone, size, base)
        if any((change(model).vp != model.vp).any() for model in models):
            yield change


def layer_errors(
    observations: Observations,
    source: SlipModel,
    delays: Delays,
    predicted: list[Floats],
    size: float,
    progress: Callable[[float], None],
) -> LayerErrors:
    """For relative errors of `size` in the speeds. `predicted` are the source's own synthetics."""
    changes = list(_changes(observations, size))
    waves = [np.empty((len(changes), len(own))) for own in predicted]
    moment = np.empty(len(changes))
    for k, change in enumerate(changes):
        other = observations.in_other_layers(change, _TOLERANCE)
        for site, new, own in zip(waves, other.predict(source, delays), predicted, strict=True):
            site[k] = new - own
        moment[k] = source.slip @ unit_moment(source.fault, other.model) / source.moment - 1
        progress((k + 1) / len(changes))
    return LayerErrors(waves, moment)


def rigidity_errors(source: SlipModel, size: float) -> Floats:
    """`LayerErrors.moment` alone."""
    base = max(float(source.fault.depth.max()), 1.0)
    models = (_changed(zone, size, base, source.model) for zone in range(ZONES))
    return (
        np.array([source.slip @ unit_moment(source.fault, m) for m in models]) / source.moment - 1
    )
