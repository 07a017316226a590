"""Ground motion from many sources on one fault, through one set of Green's functions."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages, silent, slices, thread_count
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.greens.library import Library
from ruptinv.predict.forward import plan_forward, seismograms
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals
from ruptinv.source.slip_model import SlipModel, behind_front

_BATCH = 16  # sources in one task of an executor


class _Moved(Arrivals):
    """A source's front, in the frame of the same segments about another hypocentre."""

    def __init__(self, source: SlipModel, fault: Fault, slowest: float) -> None:
        self._source, self._fault, self.slowest = source, fault, slowest

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        here, there = self._fault.cells.planes[segment], self._source.fault.cells.planes[segment]
        along, down = np.array([here.along, here.down]) @ (positions - here.corner).T
        return self._source.history.front.on_segment(segment, there.at(along, down))


def _batch(
    sources: Sequence[SlipModel],
    stations: Sequence[Station],
    processing: Processing,
    libraries: Sequence[Library],
    threads: int | None,
    progress: Stages = silent,
) -> list[Synthetics]:
    fault, workers = sources[0].fault, thread_count(threads)
    slowest = min(source.history.front.slowest for source in sources)
    moved = [
        behind_front(
            _Moved(s, fault, slowest),
            fault,
            s.model,
            s.rupture,
            s.window_slip,
            rake=s.window_rake if s.history.turns else s.rake,
            rupture_time=s.rupture_time,
            slip_rates=s.history.slip_rates,
        )
        for s in sources
    ]
    motion: list[dict[Station, Floats]] = [{} for _ in sources]
    for part in plan_forward(moved[0], stations, processing, None, 1e-3, libraries):
        part.compute(workers, partial(progress, "Green's functions"))
        for done, (source, own) in enumerate(zip(moved, motion, strict=True), 1):
            own |= zip(part.stations, seismograms(part, source, workers), strict=True)
            progress("Seismograms", done / len(sources))
    operator = part.operator
    time = operator.time(operator.samples(operator.whole_span()))
    blank = Synthetics(tuple(stations), processing.fit, operator.dt, time, np.zeros(0))
    return [replace(blank, traces=np.array([own[s] for s in stations])) for own in motion]


def forward_ensemble(
    sources: Sequence[SlipModel],
    stations: Sequence[Station],
    processing: Processing,
    *,
    libraries: Sequence[Library] = (),
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Stages = silent,
) -> list[Synthetics]:
    """`forward` for sources with the same segments and model. Their hypocentres may differ.

    An `executor` gets them sixteen at a time. Each task then reads the libraries, or with none
    computes its own Green's functions.
    """
    if not sources or any(
        s.fault.segments != sources[0].fault.segments or s.model is not sources[0].model
        for s in sources
    ):
        raise InputError("give one or more sources, all with the same segments and model")
    shared = stations, processing, libraries, threads
    if not executor:
        return _batch(sources, *shared, progress)
    tasks = [
        executor.submit(_batch, sources[part], *shared) for part in slices(len(sources), _BATCH)
    ]
    try:
        found: list[Synthetics] = []
        for task in tasks:
            found += task.result()
            progress("Seismograms", len(found) / len(sources))
        return found
    finally:
        for task in tasks:
            task.cancel()
