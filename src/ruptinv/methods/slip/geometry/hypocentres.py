"""Where on a fault of given slip the rupture began (Dreger, 1993, 4.2.3)."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, within
from ruptcore.internal.parallel import silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.linear.station_delays import searched
from ruptinv.predict.records import Observations
from ruptinv.source.rupture import Front
from ruptinv.source.slip_model import SlipModel, changed


@dataclass(frozen=True, eq=False)
class HypocentreRanking:
    """From the best down: positions (along strike, down dip) in m, and their variance reductions.

    `fit` is that of the best.
    """

    positions: Floats
    variance_reduction: Floats
    fit: Fit


def rank_hypocentres(
    source: SlipModel,
    waveforms: Waveforms | Sequence[Waveforms],
    positions: ArrayLike | None = None,
    *,
    max_station_delay: float = 0.0,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
) -> HypocentreRanking:
    """Start the source's rupture from each position on its hypocentre's segment in turn.

    Positions count from the upper corner at which strike starts. By default they are nine: the
    centre, and near each corner and edge. The other arguments are as for `invert`.
    """
    fault, most = source.fault, within("max_station_delay", max_station_delay, 0, 100, "s")
    plane = fault.cells.planes[fault.start.segment]
    size, nine = (
        np.array([plane.length, plane.width]),
        0.05 + 0.45 * np.indices((3, 3)).reshape(2, -1).T,
    )
    places = nine * size if positions is None else np.array(positions, dtype=float, ndmin=2)
    if places.shape[1:] != (2,) or not (len(places) and ((places >= 0) & (places <= size)).all()):
        raise InputError("give each position as (along strike, down dip) in m, within the segment")
    observations, fits = Observations(fault, source.model, waveforms), []
    observations.plan(source.history.front.slowest, tolerance, libraries, most)
    observations.compute(thread_count(threads), silent)
    for along, down in places:
        moved = copy.copy(fault)
        moved.start = replace(fault.start, position=plane.at(along, down))
        trial = changed(source, rupture_time=None, front=Front(moved, source.rupture))
        delays = dict(
            zip(observations.stations, searched(observations, trial, most).tolist(), strict=True)
        )
        fits.append(observations.fit(trial, delays))
    reductions = np.array([fit.variance_reduction for fit in fits])
    order = np.argsort(-reductions, kind="stable")
    return HypocentreRanking(places[order], reductions[order], fits[order[0]])
