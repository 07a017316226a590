"""A project's groups of records, with start times found where it asks for that."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import place
from ruptinv.data.records import aliases_of
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.methods.slip.alignment import align
from ruptinv.methods.slip.linear.inversion import invert
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.project.load import Project
from ruptinv.project.sources import forward_source
from ruptinv.source.slip_model import SlipModel

_FEWEST_TIMED = 3  # stations, for a slip to be found from them


def _prediction(project: Project, groups: Iterable[Waveforms], threads: int | None) -> SlipModel:
    """The source of [forward]; or a smooth fit to the timed stations; or uniform slip."""
    if project.predicts:
        return forward_source(project)
    timed, stations = [], set()
    for group in groups:
        if used := [r for r in group.records if r.timed and not exclusion_of(group, r)]:
            lost = [aliases_of(record)[0] for record in group.records if not record.timed]
            timed.append(replace(group, exclude=[*group.exclude, *lost]))
            stations |= {record.station for record in used}
    rupture = replace(project.rupture, velocity=float(np.median(project.velocities)))
    if len(stations) < _FEWEST_TIMED:
        return SlipModel(project.fault, project.model, replace(rupture, windows=1), 1.0)
    with place(project.path):
        return invert(
            *(project.fault, project.model, timed, rupture, Regularisation(smoothing=1.0)),
            velocities=project.velocities,
            bootstrap=None,
            threads=threads,
        ).source


def timed_groups(
    project: Project, numbers: Iterable[int], threads: int | None
) -> dict[int, Waveforms]:
    groups = {index: project.waveforms(index) for index in numbers}
    wanting = [
        index
        for index, group in groups.items()
        if project.settings.waveforms[index].start_s == "auto"
        and not all(record.timed for record in group.records)
    ]
    if wanting:
        source = _prediction(project, groups.values(), threads)
        with place(project.path):
            groups |= {index: align(source, groups[index], threads=threads) for index in wanting}
    return groups
