"""A source as a sum of point sources with one mechanism, and lags (Dreger, 1993, 3.2.3)."""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, Triangle
from ruptcore.internal.checks import non_negative, positive, within
from ruptcore.internal.parallel import thread_count
from ruptinv.data.fit import Fit
from ruptinv.greens.library import Library
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource
from ruptinv.solvers.nnls import nnls

_MOST = 2000  # combinations of lags


@dataclass(frozen=True)
class Subevent:
    """Its depth in m, the base of its triangle in s, and the lags in s after the origin to try."""

    depth: float
    duration: float
    lags: Sequence[float] = (0.0,)

    def __post_init__(self) -> None:
        within("depth", self.depth, 10, 800e3, "m")
        positive("duration", self.duration)
        object.__setattr__(self, "lags", tuple(non_negative("lags", self.lags).tolist()))


@dataclass(frozen=True, eq=False)
class Subevents:
    """A source for each subevent, or None where it takes no moment; and their fit together."""

    sources: Sequence[PointSource | None]
    fit: Fit


def checked(events: Sequence[Subevent]) -> Sequence[Subevent]:
    if not events or math.prod(len(event.lags) for event in events) > _MOST:
        raise InputError(f"give at least one subevent, and at most {_MOST} combinations of lags")
    return events


def fit_subevents(
    result: PointInversion,
    events: Sequence[Subevent],
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
) -> Subevents:
    """Find the lags and the moments that fit the result's records best, with its mechanism."""
    network, source = copy.copy(result._network), result.source
    network.plan(
        np.array([e.depth for e in checked(events)]), result.search.max_shift, tolerance, libraries
    )
    network.compute(thread_count(threads), lambda _: None)
    tensor, shifts, first = (
        np.asarray(source.tensor),
        network.shifts.grid,
        np.cumsum([0, *(len(e.lags) for e in events)]),
    )
    each = [
        network.rows(i, tensor[None], Triangle(e.duration), np.add.outer(shifts, e.lags).ravel())
        for i, e in enumerate(events)
    ]
    grams, targets = [], []
    for (_, site), *own in zip(network.parts, *each, strict=True):
        kernel = np.hstack([rows.reshape(len(shifts), -1, len(site.data)) for rows in own])
        grams.append(kernel @ kernel.swapaxes(1, 2))
        targets.append(kernel @ site.data)
    all_grams, all_targets, sites, trials = (
        np.array(grams),
        np.array(targets),
        np.arange(len(grams)),
        [],
    )
    for columns in map(list, itertools.product(*map(range, first[:-1], first[1:]))):
        gram, target = all_grams[..., columns, :][..., columns], all_targets[..., columns]
        x = np.full(len(events), 1 / len(events))
        for _ in range(4):
            picks = network.shifts.least(gram @ x @ x - 2 * target @ x)[1]
            index, weights = network.shifts.stencil(picks)
            pull = np.tensordot(weights, target[sites[:, None], index])
            x = nnls(np.tensordot(weights, gram[sites[:, None], index]), pull)
        trials.append((x @ pull, columns - first[:-1], x, picks))
    _, lags, x, picks = max(trials, key=lambda trial: trial[0])
    parts = [
        (i, x[i] * tensor, Triangle(e.duration), e.lags[lags[i]]) for i, e in enumerate(events)
    ]
    sources = [
        PointSource(replace(source.hypocenter, depth=events[i].depth), m, pulse, lag)
        if x[i]
        else None
        for i, m, pulse, lag in parts
    ]
    return Subevents(sources, network.fit(parts, picks, []))
