"""Ground motion from a given source."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing, recorded_quantity
from ruptinv.data.records import Station
from ruptinv.data.small_event import SmallEvent
from ruptinv.data.synthetics import Synthetics
from ruptinv.data.timeline import by_depth
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Observations
from ruptinv.predict.small_event_waves import EmpiricalSynthesis
from ruptinv.source.slip_model import SlipModel


def plan_forward(
    source: SlipModel,
    stations: Sequence[Station],
    processing: Processing,
    model: LayeredModel | None,
    tolerance: float,
    libraries: Sequence[Library],
    event: SmallEvent | None = None,
) -> list[Synthesis]:
    if not stations:
        raise InputError("there are no stations: give at least one")
    operator = Operator(replace(processing, quantity=None, prefiltered=False))
    if event:
        event = replace(event, quantity=event.quantity or recorded_quantity(processing))
        media, needed = (model or source.model, source.model), dict.fromkeys(stations, np.eye(3))
        return [
            EmpiricalSynthesis(
                source.fault, *media, needed, operator, source.history.front.slowest, event
            )
        ]
    return [
        Synthesis(
            *(source.fault, model or source.model, source.model, part, operator),
            *(source.history.front.slowest, tolerance, libraries),
        )
        for part in by_depth(stations)
    ]


def seismograms(
    synthesis: Synthesis,
    source: SlipModel,
    threads: int,
    progress: Callable[[int], None] | None = None,
) -> list[Floats]:
    """The traces (ZNE, sample) at each station, once the Green's functions are there."""
    span = synthesis.operator.whole_span()
    return synthesis.each_motion(
        source, lambda _, motion: synthesis.traces(motion, span), threads, progress
    )


def forward(
    source: SlipModel,
    stations: Sequence[Station],
    processing: Processing,
    *,
    model: LayeredModel | None = None,
    small_event: SmallEvent | None = None,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Synthetics:
    """Compute seismograms of `processing.fit`, filtered and windowed as `processing` says.

    Args:
        model: the medium for the waves, if it is not the source's.
        small_event: whose records take the place of computed Green's functions.
        libraries: Green's functions to read in place of computing; one must match each model.
        tolerance: of the Green's functions.
        threads: by default one a processor.
        progress: called now and then with the name of a stage and the fraction of it done.
    """
    workers, motion = thread_count(threads), dict[Station, Floats]()
    parts = plan_forward(source, stations, processing, model, tolerance, libraries, small_event)
    operator = parts[0].operator

    def report(done: int) -> None:
        progress("Seismograms", (len(motion) + done) / len(stations))

    while parts:
        synthesis = parts.pop()
        synthesis.compute(workers, partial(progress, "Green's functions"))
        computed = seismograms(synthesis, source, workers, report)
        motion |= zip(synthesis.stations, computed, strict=True)
    time = operator.time(operator.samples(operator.whole_span()))
    traces = np.array([motion[station] for station in stations])
    return Synthetics(tuple(stations), processing.fit, operator.dt, time, traces)


def compare(
    source: SlipModel,
    waveforms: Waveforms | Sequence[Waveforms],
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Fit:
    """Predict records from a source, through the same processing as in `invert`."""
    workers = thread_count(threads)
    observations = Observations(source.fault, source.model, waveforms)
    observations.plan(source.history.front.slowest, tolerance, libraries)
    observations.compute(workers, progress)
    return observations.fit(source, {})
