"""The seismograms of point sources."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import one_of
from ruptcore.internal.parallel import thread_count
from ruptcore.internal.plan import LEAVING
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.data.timeline import by_depth
from ruptinv.greens.library import Library
from ruptinv.greens.point_waves import PointWaves
from ruptinv.methods.point.source import PointSource


def forward_points(
    sources: PointSource | Sequence[PointSource],
    model: LayeredModel,
    stations: Sequence[Station],
    processing: Processing,
    *,
    leaving: str | None = None,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
) -> Synthetics:
    """The seismograms of a point source, or of a sum of them, as `forward` gives them.

    `leaving` is "up" or "down" for only the waves that leave the sources in that direction.
    """
    listed = [sources] if isinstance(sources, PointSource) else list(sources)
    if not (listed and stations):
        raise InputError("give at least one source and one station")
    one_of("leaving", leaving or "up", LEAVING)
    operator = Operator(replace(processing, quantity=None, prefiltered=False))
    span = operator.whole_span()
    time = operator.time(operator.samples(span))
    motion = {station: np.zeros((3, len(time))) for station in stations}
    for source in listed:
        start = source.hypocenter
        for part in by_depth(stations):
            waves = PointWaves(
                start,
                np.array([start.depth]),
                model,
                part,
                operator,
                tolerance,
                libraries,
                0,
                leaving,
            )
            waves.compute(thread_count(threads))
            pulse = waves.pulses([source.moment_rate]) * np.exp(-waves.sampling.s * source.delay)
            for station in part:
                motion[station] += waves.traces(
                    waves.at(station, 0, np.array([source.tensor]))[0] * pulse, span
                )
    traces = np.array([motion[station] for station in stations])
    return Synthetics(tuple(stations), processing.fit, operator.dt, time, traces)
