"""A first look at a draft's data, which orders the planes and tells the phase of a filter."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ruptcore import InputError
from ruptcore.internal.checks import place
from ruptcore.internal.parallel import Stages, single_threaded_blas, thread_count
from ruptinv.jobs.init.bands import Prefilter, two_figures
from ruptinv.jobs.init.design import Rectangle, roomy_rectangle
from ruptinv.jobs.init.draft import Draft
from ruptinv.jobs.init.groups import Group
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.search import moves
from ruptinv.methods.slip.search.searcher import Searcher
from ruptinv.methods.slip.search.second_opinion import coarsened
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.records import Records
from ruptinv.project.geodesy import geodetic_data
from ruptinv.project.start_times import records_of
from ruptinv.source.slip_model import UNTIMED

_STEPS_FOR_A_FILTER = 3  # of the search, since a filter's delay looks at first like a late start
_CLEARLY_BETTER = 0.9  # of what is left unexplained, to which another filter must bring that
_GENTLER = 1.25
_CORNER_STEP = 1.15


class TriedPlane(NamedTuple):
    """A nodal plane, and the per cent of the weighted data that it explains."""

    rectangle: Rectangle
    explained: float


@dataclass(frozen=True)
class Trial:
    """A draft, and its planes with the better first. A fault that was given has only one."""

    draft: Draft
    planes: list[TriedPlane]


def _usable_records(
    draft: Draft, plane: Rectangle, scratch: Path, threads: int | None
) -> Records | None:
    """Exclude the records that would stop an inversion, and drop any group that has none left."""
    if not draft.groups:
        return None
    records = records_of(draft.project(plane, scratch), threads)
    usable = []
    for group, prepared in zip(draft.groups, records.screened.prepared, strict=True):
        used = {verdict.name for verdict in prepared.verdicts if verdict.used}
        for verdict in prepared.verdicts:
            if verdict.fatal and verdict.name not in used:  # a twin can share its name
                group.exclude[group.seed_name(verdict.name)] = verdict.cause
        if prepared.traces:
            usable.append(group)
    if not usable:
        records.screened.require_usable()
    if usable == draft.groups:
        return records
    draft.groups = usable
    return records_of(draft.project(plane, scratch), threads)


def _explained(
    draft: Draft, plane: Rectangle, scratch: Path, threads: int | None, progress: Stages, steps: int
) -> list[float]:
    """The per cent that this plane explains, and then the other, after so many steps."""
    records = _usable_records(draft, plane, scratch, threads)
    project = draft.project(plane, scratch)
    data = DataSets([*([records] if records else []), *geodetic_data(project)])
    fault = coarsened(project.fault) if draft.fault else project.fault
    problem = Problem(fault, project.model, data, Regularisation(), thread_count(threads))
    search = Search(geometry="hypocenter" if draft.fault else "free")
    with place(project.path):
        searcher = Searcher(problem, project.rupture if records else UNTIMED, search)
        trials = searcher.first_look(progress)
        with single_threaded_blas():
            return [100 * moves.descended(trial, steps)[0].estimate.explained for trial in trials]


def first_trial(draft: Draft, scratch: Path, threads: int | None, progress: Stages) -> Trial:
    """Try the draft on each nodal plane, with its drafts in the folder `scratch`.

    A filter that has been noticed is tried as causal too, with four poles and with two and at other
    corners. The draft keeps the best.
    """
    rectangles = [roomy_rectangle(draft.event, draft.design, each) for each in draft.event.planes]
    noticed = [group for group, each in draft.filters.items() if not each.was_given]

    def explained() -> list[float]:
        steps = _STEPS_FOR_A_FILTER if noticed else 0
        try:
            return _explained(draft, rectangles[0], scratch, threads, progress, steps)
        except InputError as error:
            raise InputError(str(error).replace(f"{scratch}{os.sep}", "the draft of ")) from None

    percents = explained()

    def is_better(group: Group, tried: Prefilter, by: float) -> bool:
        """Keep a filter if it brings what is left unexplained down to the share `by`."""
        nonlocal percents
        before = draft.filters[group]
        draft.filters[group] = tried
        own = explained()
        if 100 - max(own) < by * (100 - max(percents)):
            percents = own
            return True
        draft.filters[group] = before
        return False

    for group in noticed:
        causal = replace(draft.filters[group], is_causal=True)
        # With fewer poles a filter falls off more gently, so its corner lies higher than it looks.
        gentle = replace(causal, poles=2, low=two_figures(_GENTLER * causal.low))
        for tried in (causal, gentle):
            is_better(group, tried, by=_CLEARLY_BETTER)
        for factor in (_CORNER_STEP, 1 / _CORNER_STEP):
            best = draft.filters[group]
            moved = replace(best, low=two_figures(factor * best.low))
            if not best.is_causal or is_better(group, moved, by=_CLEARLY_BETTER):
                break
    planes = list(map(TriedPlane, rectangles, percents))
    return Trial(draft, sorted(planes, key=lambda plane: -plane.explained))
