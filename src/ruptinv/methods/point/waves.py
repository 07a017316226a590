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
    """Compute the seismograms of a point source, or of a sum of them.

    Parameters
    ----------
    sources : PointSource or sequence of PointSource
        Their motions are added.
    model : LayeredModel
        The velocity model.
    stations : sequence of Station
        Where the motion is wanted.
    processing : Processing
        The band, the window, and the quantity that is returned.
    leaving : {"up", "down"}, optional
        Keep only the waves that leave the sources in that direction.
    libraries : sequence of Library, optional
        Stored Green's functions, to use in place of computing them.
    tolerance : float, optional
        The relative accuracy of computed Green's functions.
    threads : int, optional
        By default all cores.

    Returns
    -------
    Synthetics
        As from `forward`: traces (station, ZNE, sample) in SI units.

    See Also
    --------
    invert_point : Its example makes records with this function.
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
        for at_one_depth in by_depth(stations):
            waves = PointWaves(
                start=source.hypocenter,
                depths=np.array([source.hypocenter.depth]),
                model=model,
                stations=at_one_depth,
                operator=operator,
                tolerance=tolerance,
                libraries=libraries,
                leaving=leaving,
            )
            waves.compute(thread_count(threads))
            pulse = waves.pulses([source.moment_rate]) * np.exp(-waves.sampling.s * source.delay)
            for station in at_one_depth:
                spectra = waves.at(station, 0, np.array([source.tensor]))[0]
                motion[station] += waves.traces(spectra * pulse, span)
    traces = np.array([motion[station] for station in stations])
    return Synthetics(tuple(stations), processing.fit, operator.dt, time, traces)
