"""A source as a sum of point sources with one mechanism, and lags (Dreger, 1993, 3.2.3)."""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, Triangle
from ruptcore.internal.checks import Floats, non_negative, positive, within
from ruptcore.internal.parallel import thread_count
from ruptinv.data.fit import Fit
from ruptinv.greens.library import Library
from ruptinv.methods.point.network import Network, PlacedSource
from ruptinv.methods.point.result import PointInversion, network_of
from ruptinv.methods.point.shifts import Shifts
from ruptinv.methods.point.source import DEEPEST, SHALLOWEST, PointSource
from ruptinv.solvers.nnls import nnls

_MOST_COMBINATIONS = 2000  # of lags
_ROUNDS = 4  # in which the time shifts and the moments are fitted by turns


@dataclass(frozen=True)
class Subevent:
    """One of the point sources that `fit_subevents` adds up.

    Parameters
    ----------
    depth : float
        Under the epicentre, in m.
    duration : float
        The base of its triangular moment rate, in s.
    lags : sequence of float, optional
        The times at which it may start, in s after the origin time.
    """

    depth: float
    duration: float
    lags: Sequence[float] = (0.0,)

    def __post_init__(self) -> None:
        within("depth", self.depth, SHALLOWEST, DEEPEST, "m")
        positive("duration", self.duration)
        object.__setattr__(self, "lags", tuple(non_negative("lags", self.lags).tolist()))


@dataclass(frozen=True, eq=False)
class Subevents:
    """The subevents that fit best together.

    Attributes
    ----------
    sources : sequence of PointSource or None
        One for each subevent, with its lag as the delay; None where it takes no moment.
    fit : Fit
        Of their sum.
    """

    sources: Sequence[PointSource | None]
    fit: Fit


@dataclass(frozen=True, eq=False)
class _Trial:
    """The fit of one combination of lags: the power that it explains, its sizes and its shifts."""

    explained: float
    sizes: Floats
    picks: Floats


def checked(events: Sequence[Subevent]) -> Sequence[Subevent]:
    """Return the subevents, unless there are none or their lags make too many combinations."""
    if not events or math.prod(len(event.lags) for event in events) > _MOST_COMBINATIONS:
        raise InputError(
            f"give at least one subevent, and at most {_MOST_COMBINATIONS} combinations of lags"
        )
    return events


def _normal_equations(
    network: Network, events: Sequence[Subevent], tensor: Floats
) -> tuple[Floats, Floats]:
    """Return G'G and G'd as (site, shift, ...), with a column for each lag of each subevent."""
    shifts = network.shifts.grid
    by_event = [
        network.rows(
            depth_index=index,
            tensors=tensor[None],
            moment_rate=Triangle(event.duration),
            lags=np.add.outer(shifts, event.lags).ravel(),
        )
        for index, event in enumerate(events)
    ]
    grams = []
    targets = []
    for site, *synthetics in zip(network.sites, *by_event, strict=True):
        kernel = np.hstack([rows.reshape(len(shifts), -1, len(site.data)) for rows in synthetics])
        grams.append(kernel @ kernel.swapaxes(1, 2))
        targets.append(kernel @ site.data)
    return np.array(grams), np.array(targets)


def _fitted(shifts: Shifts, grams: Floats, targets: Floats) -> _Trial:
    """Fit the shifts and the non-negative sizes by turns, with one column a subevent."""
    sites = np.arange(len(grams))[:, None]
    count = targets.shape[-1]
    sizes = np.full(count, 1 / count)
    for _ in range(_ROUNDS):
        picks = shifts.least(grams @ sizes @ sizes - 2 * targets @ sizes)[1]
        nodes, weights = shifts.stencil(picks)
        gram = np.tensordot(weights, grams[sites, nodes])
        target = np.tensordot(weights, targets[sites, nodes])
        sizes = nnls(gram, target)
    return _Trial(float(sizes @ target), sizes, picks)


def fit_subevents(
    result: PointInversion,
    events: Sequence[Subevent],
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
) -> Subevents:
    """Find the lags and the moments of subevents that fit a result's records best.

    All have the result's mechanism. Every combination of their lags is tried, with non-negative
    least squares for the moments, and time shifts as in the search (Dreger, 1993, 3.2.3).

    Parameters
    ----------
    result : PointInversion
        From `invert_point`.
    events : sequence of Subevent
        Their lags may make at most 2000 combinations.
    libraries : sequence of Library, optional
        Stored Green's functions, to use in place of computing them.
    tolerance : float, optional
        The relative accuracy of computed Green's functions.
    threads : int, optional
        By default all cores.

    Returns
    -------
    Subevents
        Their `sources`, and the `fit` of their sum.
    """
    depths = np.array([event.depth for event in checked(events)])
    network = copy.copy(network_of(result))  # the result keeps its own plan
    network.plan(depths, result.search.max_shift, tolerance, libraries)
    network.compute(thread_count(threads), lambda _: None)
    tensor = np.asarray(result.source.tensor)
    grams, targets = _normal_equations(network, events, tensor)

    lag_counts = [len(event.lags) for event in events]
    first_columns = np.cumsum([0, *lag_counts[:-1]])
    trials = {}
    for lag_indices in itertools.product(*map(range, lag_counts)):
        columns = first_columns + lag_indices
        trials[lag_indices] = _fitted(
            network.shifts, grams[..., columns, :][..., columns], targets[..., columns]
        )
    best_lags = max(trials, key=lambda lag_indices: trials[lag_indices].explained)
    best = trials[best_lags]

    placed = []
    sources: list[PointSource | None] = []
    for index, event in enumerate(events):
        part = PlacedSource(
            depth_index=index,
            tensor=best.sizes[index] * tensor,
            moment_rate=Triangle(event.duration),
            delay=event.lags[best_lags[index]],
        )
        placed.append(part)
        if best.sizes[index]:
            hypocenter = replace(result.source.hypocenter, depth=event.depth)
            sources.append(PointSource(hypocenter, part.tensor, part.moment_rate, part.delay))
        else:
            sources.append(None)
    return Subevents(sources, network.fit(placed, best.picks))
