"""Whether the best source explains enough of the records to be believed."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.records import Station
from ruptinv.notices import Notice

_LEAST_FIT = 50.0  # per cent: under this, more is left over than is explained
_LEAST_STATION_FIT = 25.0  # per cent, at half of the stations
_LARGE_GAIN = 10.0  # percentage points
_TRIAL_LAGS = 41


def _unexplained_stations(fit: Fit, stations: Sequence[Station]) -> tuple[list[str], int]:
    """Name those of the stations that the source hardly explains, and count them all."""
    by_station: dict[str, list[TraceFit]] = defaultdict(list)
    for trace in fit.traces:
        if trace.station in stations:
            by_station[trace.station.name].append(trace)
    poor = [
        name
        for name, traces in by_station.items()
        if Fit(tuple(traces), (), ()).variance_reduction < _LEAST_STATION_FIT
    ]
    return poor, len(by_station)


def _realigned(fit: Fit, reach: float) -> float:
    """Return the variance reduction in per cent, were each site shifted by up to `reach` s."""
    lags = np.linspace(-reach, reach, _TRIAL_LAGS)
    shared: dict[tuple[str, int], Floats] = defaultdict(lambda: np.zeros(len(lags)))
    observed_power = 0.0
    predicted_power = 0.0
    for trace in fit.traces:
        observed = trace.weight * trace.observed
        predicted = trace.weight * trace.predicted
        moved = np.interp(trace.time - lags[:, None], trace.time, predicted, left=0, right=0)
        shared[trace.station.name, trace.group] += moved @ observed
        observed_power += float(observed @ observed)
        predicted_power += float(predicted @ predicted)
    total = sum(each.max() for each in shared.values())
    return float(100 * total**2 / max(observed_power * predicted_power, 1e-300))


def _more_shift(max_shift: float) -> str:
    return "raise max_shift_s" if max_shift else "allow time shifts with max_shift_s"


def why_misaligned(fit: Fit, max_shift: float, shortest_period: float) -> Notice | None:
    """Warn if shifts of up to half the shortest period, in s, would fit much better."""
    reach = shortest_period / 2
    if max_shift >= reach:
        return None
    better = _realigned(fit, reach)
    if better < max(fit.variance_reduction + _LARGE_GAIN, _LEAST_FIT):
        return None
    return Notice(
        "misaligned",
        f"the synthetics are out of step with the records, which can bias the mechanism and the "
        f"moment; shifting them would raise the variance reduction from "
        f"{fit.variance_reduction:.0f} to about {better:.0f} %: {_more_shift(max_shift)}",
    )


def why_poor(fit: Fit, max_shift: float, stations: Sequence[Station]) -> Notice | None:
    """Flag a fit that is too poor for an answer: as a whole, or at most of these stations."""
    explained = fit.variance_reduction
    if explained < _LEAST_FIT:
        return Notice(
            "fit",
            f"the variance reduction is only {np.floor(explained):.0f} %, so most of the records' "
            f"power is not explained: {_more_shift(max_shift)}, try a lower band or another "
            "model, or remove the stations that fit badly",
        )
    poor, count = _unexplained_stations(fit, stations)
    if 2 * len(poor) > count:
        return Notice(
            "fit",
            f"the variance reduction of {explained:.0f} % comes from few stations, and is under "
            f"{_LEAST_STATION_FIT:.0f} % at {len(poor)} of the {count} ({', '.join(poor)}): check "
            'those, or weight them alike with normalize = "station"',
        )
    return None
