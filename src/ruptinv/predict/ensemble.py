"""Ground motion from many sources on one fault, through one set of Green's functions."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages, silent, slices, thread_count
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.greens.library import Library
from ruptinv.predict.forward import Prediction
from ruptinv.predict.waves import Greens
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals
from ruptinv.source.slip_model import SlipModel, behind_front

_BATCH = 16  # sources in one task of an executor


class _MovedFront(Arrivals):
    """A source's front, in the frame of the same segments about another hypocentre."""

    def __init__(self, source: SlipModel, fault: Fault, slowest: float) -> None:
        self._source = source
        self._fault = fault
        self.slowest = slowest

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        here = self._fault.cells.planes[segment]
        there = self._source.fault.cells.planes[segment]
        along, down = np.array([here.along, here.down]) @ (positions - here.corner).T
        return self._source.history.front.on_segment(segment, there.at(along, down))


def _moved(source: SlipModel, fault: Fault, slowest: float) -> SlipModel:
    return behind_front(
        _MovedFront(source, fault, slowest),
        fault,
        source.model,
        source.rupture,
        source.window_slip,
        rake=source.window_rake if source.history.turns else source.rake,
        rupture_time=source.rupture_time,
        slip_rates=source.history.slip_rates,
    )


def _batch(
    sources: Sequence[SlipModel],
    stations: Sequence[Station],
    processing: Processing,
    greens: Greens,
    threads: int | None,
    progress: Stages = silent,
) -> list[Synthetics]:
    workers = thread_count(threads)
    slowest = min(source.history.front.slowest for source in sources)
    moved = [_moved(source, sources[0].fault, slowest) for source in sources]
    return Prediction(moved[0], stations, processing, greens).run(moved, workers, progress)


def _same_layers(first: LayeredModel, second: LayeredModel) -> bool:
    names = ("top", "vp", "vs", "density", "qp", "qs")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


def forward_ensemble(
    sources: Sequence[SlipModel],
    stations: Sequence[Station],
    processing: Processing,
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Stages = silent,
) -> list[Synthetics]:
    """Compute the seismograms of many sources on one fault, as `forward` does for one.

    Parameters
    ----------
    sources : sequence of SlipModel
        With the same segments and velocity model. Their hypocentres may differ.
    stations, processing : as for `forward`
        They are the same for every source.
    libraries, tolerance, threads, progress : optional
        As for `forward`.
    executor : concurrent.futures.Executor, optional
        It gets the sources sixteen at a time. Each task then reads the libraries, or with none
        computes its own Green's functions.

    Returns
    -------
    list of Synthetics
        One for each source, in their order.
    """
    alike = all(
        source.fault.segments == sources[0].fault.segments
        and _same_layers(source.model, sources[0].model)
        for source in sources
    )
    if not (sources and alike):
        raise InputError("give one or more sources, all with the same segments and model")
    greens = Greens(tolerance, libraries)
    if not executor:
        return _batch(sources, stations, processing, greens, threads, progress)
    tasks = [
        executor.submit(_batch, sources[part], stations, processing, greens, threads)
        for part in slices(len(sources), _BATCH)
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
