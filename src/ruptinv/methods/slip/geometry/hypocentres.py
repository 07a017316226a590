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
from ruptinv.methods.slip.linear.station_delays import delays_for
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens
from ruptinv.source.rupture import Front
from ruptinv.source.slip_model import SlipModel, changed

_SHARES = (0.05, 0.5, 0.95)  # of the segment's length and width, at which it is tried by default


@dataclass(frozen=True, eq=False)
class HypocentreRanking:
    """The places that were tried, from the best down.

    Attributes
    ----------
    positions : ndarray, shape (place, 2)
        Along strike and down dip, in m.
    variance_reduction : ndarray, shape (place,)
        In per cent.
    fit : Fit
        That of the best.
    """

    positions: Floats
    variance_reduction: Floats
    fit: Fit


def _starting_at(source: SlipModel, position: Floats) -> SlipModel:
    """The source with its front spreading from another (north, east, depth) on the same segment."""
    moved = copy.copy(source.fault)
    moved.start = replace(moved.start, position=position)
    return changed(source, rupture_time=None, front=Front(moved, source.rupture))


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
    """Start a source's rupture from several places in turn, and rank them by their fit.

    Parameters
    ----------
    source : SlipModel
        Its slip and its rupture velocity are held (Dreger, 1993, section 4.2.3).
    waveforms : Waveforms or sequence of Waveforms
        The records.
    positions : array_like, shape (place, 2), optional
        Along strike and down dip in m, from the upper corner of the hypocentre's segment at which
        strike starts. By default they are nine: the centre, and near each corner and edge.
    max_station_delay, libraries, tolerance, threads : optional
        As for `invert`.

    Returns
    -------
    HypocentreRanking
        The `positions` and their `variance_reduction` from the best down, and the best's `fit`.
    """
    largest_delay = within("max_station_delay", max_station_delay, 0, 100, "s")
    plane = source.fault.cells.planes[source.fault.start.segment]
    size = np.array([plane.length, plane.width])
    if positions is None:
        places = size * [(along, down) for along in _SHARES for down in _SHARES]
    else:
        places = np.array(positions, dtype=float, ndmin=2)
    if places.shape[1:] != (2,) or not (len(places) and ((places >= 0) & (places <= size)).all()):
        raise InputError("give each position as (along strike, down dip) in m, within the segment")
    records = Records(source.fault, source.model, waveforms, Greens(tolerance, libraries))
    records.plan(source.history.front.slowest, largest_delay)
    records.compute(thread_count(threads), silent)
    fits = []
    for along, down in places:
        trial = _starting_at(source, plane.at(along, down))
        fits.append(records.fit(trial, delays_for(DataSets([records]), trial, largest_delay)))
    percents = np.array([fit.variance_reduction for fit in fits])
    order = np.argsort(-percents, kind="stable")
    return HypocentreRanking(places[order], percents[order], fits[order[0]])
