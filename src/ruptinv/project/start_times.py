"""A project's groups of records, with start times found where it asks for that."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import place
from ruptinv.data.records import aliases_of
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.methods.slip.alignment import align
from ruptinv.methods.slip.linear.inversion import invert
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens, stored_or_computed
from ruptinv.project.load import Project
from ruptinv.project.sources import forward_source
from ruptinv.source.slip_model import SlipModel

_FEWEST_TIMED = 3  # stations, for a slip to be found from them
_SMOOTHING = 1.0  # of that slip


def _prediction(
    project: Project, groups: Collection[Waveforms], greens: Greens, threads: int | None
) -> SlipModel:
    """The source of [forward]; or a smooth fit to the timed stations; or uniform slip."""
    if project.predicts:
        return forward_source(project)
    timed_only = []
    stations = set()
    for group in groups:
        used = [each for each in group.records if each.timed and not exclusion_of(group, each)]
        if used:
            untimed = [aliases_of(record)[0] for record in group.records if not record.timed]
            timed_only.append(replace(group, exclude=[*group.exclude, *untimed]))
            stations |= {record.station for record in used}
    if project.settings.search:
        rupture = project.first_guess(1 / max(group.processing.band[1] for group in groups))
        velocities = [rupture.velocity]
    else:
        velocities = project.velocities
        rupture = replace(project.rupture, velocity=float(np.median(velocities)))
    if len(stations) < _FEWEST_TIMED:
        return SlipModel(project.fault, project.model, replace(rupture, windows=1), 1.0)

    def inverted(greens: Greens) -> SlipModel:
        return invert(
            project.fault,
            project.model,
            timed_only,
            rupture,
            Regularisation(smoothing=_SMOOTHING),
            velocities=velocities,
            bootstrap=None,
            libraries=greens.libraries,
            tolerance=greens.tolerance,
            threads=threads,
        ).source

    with place(project.path):
        return stored_or_computed(inverted, greens, "the start times", project.note)


def _aligned(
    project: Project, source: SlipModel, group: Waveforms, greens: Greens, threads: int | None
) -> Waveforms:
    def attempt(greens: Greens) -> Waveforms:
        return align(
            source, group, libraries=greens.libraries, tolerance=greens.tolerance, threads=threads
        )

    with place(project.path):
        return stored_or_computed(attempt, greens, "the start times", project.note)


def timed_groups(
    project: Project, indices: Iterable[int], threads: int | None
) -> dict[int, Waveforms]:
    """Read those groups of records, and find the start times that their tables leave to "auto"."""
    groups = {index: project.waveforms(index) for index in indices}
    wanting = [
        index
        for index, group in groups.items()
        if project.settings.waveforms[index].start_s == "auto"
        and not all(record.timed for record in group.records)
    ]
    if wanting:
        greens = project.greens()
        source = _prediction(project, groups.values(), greens, threads)
        for index in wanting:
            groups[index] = _aligned(project, source, groups[index], greens, threads)
    return groups


def records_of(project: Project, threads: int | None = None) -> Records:
    """Read and screen every group of records, as the data set of an inversion."""
    groups = timed_groups(project, range(len(project.settings.waveforms)), threads)
    greens = project.greens()
    with place(project.path):
        return Records(project.fault, project.model, list(groups.values()), greens)
