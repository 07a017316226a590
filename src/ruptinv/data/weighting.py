"""The weights that make traces of very different sizes comparable in a misfit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ruptinv.data.records import Station
from ruptinv.data.traces import ProcessedTrace


def _distance_gains(distances: Mapping[Station, float], exponent: float) -> dict[Station, float]:
    """Return each station's distance over the geometric mean of all, to this power."""
    metres = np.array([max(distance, 1) for distance in distances.values()])
    geometric_mean = np.exp(np.log(metres).sum() / len(metres))
    gains = (metres / geometric_mean) ** exponent
    return dict(zip(distances, gains.tolist(), strict=True))


def _normalizing_powers(
    traces: Sequence[ProcessedTrace], normalize: str, gains: Mapping[Station, float]
) -> list[float]:
    """Return the power by whose root each trace is divided."""
    powers = [float(trace.values @ trace.values) for trace in traces]
    if normalize == "trace":
        return powers
    stations = [trace.record.station for trace in traces]
    pairs = list(zip(stations, powers, strict=True))
    if normalize == "none":
        total = sum(gains[station] ** 2 * power for station, power in pairs)
        return [total / len(gains)] * len(traces)
    of_station: dict[Station, float] = defaultdict(float)
    for station, power in pairs:
        of_station[station] += power
    return [of_station[station] for station in stations]


def weighted(
    traces: Sequence[ProcessedTrace],
    *,
    normalize: str,
    distances: Mapping[Station, float],
    distance_exponent: float,
) -> list[ProcessedTrace]:
    """Return the traces of one group with their weights.

    A weight is the one that the user gave, times a power of the distance, over the root of the
    power. Cohee (1995, section 2.3) does this by station.

    Parameters
    ----------
    traces : sequence of ProcessedTrace
        Each with its `given_weight`.
    normalize : str
        Whose power it is: the "trace"'s, its "station"'s, or for "none" the mean station's.
    distances : mapping
        The epicentral distance in m of each station that has a trace.
    distance_exponent : float
        The power of the distance.
    """
    if not traces:
        return []
    gains = _distance_gains(distances, distance_exponent)
    powers = _normalizing_powers(traces, normalize, gains)
    return [
        replace(trace, weight=trace.given_weight * gains[trace.record.station] / power**0.5)
        for trace, power in zip(traces, powers, strict=True)
    ]
