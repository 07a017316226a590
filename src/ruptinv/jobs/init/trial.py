"""Quick inversions of a draft, which choose the nodal plane and find the unusable records."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ruptcore import InputError
from ruptcore.internal.parallel import Stages
from ruptinv.jobs.init.design import Rectangle, roomy_rectangle, trimmed
from ruptinv.jobs.init.draft import Draft
from ruptinv.methods.slip.linear.inversion import invert
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.project.load import Project
from ruptinv.project.start_times import records_of

_SMOOTHING = 1.0  # fixed, since choosing it would take many inversions


class TriedPlane(NamedTuple):
    """The part of a nodal plane that its slip needs, and its variance reduction in per cent."""

    rectangle: Rectangle
    variance_reduction: float


@dataclass(frozen=True)
class Trial:
    """A draft, and how well each nodal plane fits its records."""

    draft: Draft
    chosen: TriedPlane
    other: TriedPlane


def _exclude_unusable(draft: Draft, project: Project, threads: int | None) -> None:
    """Exclude the records that would stop an inversion, and drop any group that has none left."""
    screened = records_of(project, threads).screened
    usable = []
    for group, prepared in zip(draft.groups, screened.prepared, strict=True):
        used = {verdict.name for verdict in prepared.verdicts if verdict.used}
        for verdict in prepared.verdicts:
            if verdict.fatal and verdict.name not in used:  # a twin can share its name
                group.exclude[group.seed_name(verdict.name)] = verdict.cause
        if prepared.traces:
            usable.append(group)
    if not usable:
        screened.require_usable()
    draft.groups = usable


def _try_plane(draft: Draft, plane: Rectangle, scratch: Path, threads: int | None) -> TriedPlane:
    """Invert on a fault that leaves room either way, and trim it to the slip."""
    _exclude_unusable(draft, draft.project(plane, scratch), threads)
    project = draft.project(plane, scratch)
    groups = records_of(project, threads).screened.groups
    result = invert(
        project.fault,
        project.model,
        groups,
        project.rupture,
        Regularisation(smoothing=_SMOOTHING),
        bootstrap=None,
        threads=threads,
    )
    slip = result.source.fault.grids(result.source.slip)[0]
    return TriedPlane(trimmed(plane, slip), result.fit.variance_reduction)


def try_both_planes(draft: Draft, scratch: Path, threads: int | None, progress: Stages) -> Trial:
    """Invert on each nodal plane, with the drafts in the folder `scratch`."""
    tried = []
    for done, angles in enumerate(draft.event.planes):
        progress("Nodal planes", done / 2)
        try:
            plane = roomy_rectangle(draft.event, draft.design, angles)
            tried.append(_try_plane(draft, plane, scratch, threads))
        except InputError as error:
            raise InputError(str(error).replace(f"{scratch}{os.sep}", "the draft of ")) from None
    chosen, other = sorted(tried, key=lambda plane: -plane.variance_reduction)
    return Trial(draft, chosen, other)
