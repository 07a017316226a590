"""What errors in the velocity model would do to a source's synthetics and moment.

Every station shares these errors, so no resampling of stations can reveal them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Progress
from ruptinv.predict.data_set import DataSet, Delays, LayerChange
from ruptinv.predict.data_sets import DataSets
from ruptinv.source.slip_model import SlipModel, unit_moment

ZONES = 3
# A quicker way to set a data set in changed layers. It gives None for one that it cannot serve.
Recomputed = Callable[[DataSet, LayerChange], DataSet | None]


@dataclass(frozen=True)
class LayerErrors:
    """Independent errors, of one standard deviation each.

    Attributes
    ----------
    synthetics : list of ndarray, shape (error, sample)
        For each block of the data, the changes of its synthetics, without its set's factor.
    moment : ndarray, shape (error,)
        The relative change of the moment of the same slip.
    """

    synthetics: list[Floats]
    moment: Floats

    def rigidities(self, sizes: Floats) -> Floats:
        """The factor on the moment for errors of those sizes, (replicate, error)."""
        return np.exp(sizes @ np.log1p(self.moment))


def _changed(zone: int, size: float, base: float, model: LayeredModel) -> LayeredModel:
    """Speed up the layers of one depth zone; or, past the last zone, P alone by half as much.

    The zones take equal shares of the S wave's time from the surface to the depth `base`, so that
    cutting layers finer does not average the error away.
    """
    times = np.diff(np.append(np.minimum(model.top, base), base)) / model.vs
    middles = (np.cumsum(times) - times / 2) / times.sum()
    zones = np.minimum(middles * ZONES, ZONES - 1).astype(int)
    s_factor = np.where(zones == zone, 1 + size, 1.0)
    p_factor = s_factor if zone < ZONES else 1 + size / 2
    return LayeredModel(
        model.top, model.vp * p_factor, model.vs * s_factor, model.density, model.qp, model.qs
    )


def _changes(data: DataSets, source: SlipModel, size: float) -> list[LayerChange]:
    if not size:
        return []
    base = max(float(source.fault.depth.max()), 1.0)
    changes: list[LayerChange] = [partial(_changed, zone, size, base) for zone in range(ZONES + 1)]
    models = [model for each in data for model in each.velocity_models()]
    if not models:
        return changes[:ZONES]  # Only the rigidity matters, which P does not change.
    # Green's functions are dear, so a zone that holds no layer is left out.
    return [change for change in changes if any((change(one).vp != one.vp).any() for one in models)]


def _changes_of_synthetics(
    data: DataSet,
    source: SlipModel,
    delays: Delays,
    changes: list[LayerChange],
    progress: Progress,
    recomputed: Recomputed | None,
) -> list[Floats]:
    differences = [np.zeros((len(changes), len(block.data))) for block in data.blocks]
    if not (changes and data.velocity_models()):
        return differences
    rough = recomputed(data, lambda model: model) if recomputed else None
    synthetics = (rough or data).predict(source, delays)
    for index, change in enumerate(changes):
        other = recomputed(data, change) if recomputed and rough else data.in_other_layers(change)
        assert other
        changed = other.predict(source, delays)
        for difference, new, old in zip(differences, changed, synthetics, strict=True):
            difference[index] = new - old
        progress((index + 1) / len(changes))
    return differences


def layer_errors(
    data: DataSets,
    source: SlipModel,
    delays: Delays,
    size: float,
    progress: Progress,
    recomputed: Recomputed | None = None,
) -> LayerErrors:
    """The effects of relative errors of `size` in the layers' speeds."""
    changes = _changes(data, source, size)
    synthetics = [
        difference
        for each in data
        for difference in _changes_of_synthetics(
            each, source, delays, changes, progress, recomputed
        )
    ]
    moments = [source.slip @ unit_moment(source.fault, change(source.model)) for change in changes]
    return LayerErrors(synthetics, np.array(moments) / source.moment - 1)
