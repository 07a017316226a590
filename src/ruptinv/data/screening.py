"""Groups of records, screened and processed for a source at a known place."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptinv.data.information import effective_count, samples_in_band, typical_weight
from ruptinv.data.phases import phase_window
from ruptinv.data.processing import bandwidth_of
from ruptinv.data.records import Station
from ruptinv.data.site import Site
from ruptinv.data.waveforms import Path, Trace, Waveforms, prepare

FARTHEST = 2500e3  # m, for flat layers
_CHOSEN = ("excluded", "not included")


def earliest(model: LayeredModel, distance: float) -> float:
    """No wave is faster than the fastest P on a straight line; nor, far away, than the core's."""
    return float(distance / (model.vp.max() if distance < FARTHEST else 2e4))


class Screened:
    """`depths` are the source's least and its likeliest; `distance` gives a station's, in m."""

    def __init__(
        self,
        model: LayeredModel,
        groups: Waveforms | Sequence[Waveforms],
        depths: tuple[float, float],
        distance: Callable[[Waveforms, Station], float],
    ) -> None:
        self.model, self._depths, self._distance = model, depths, distance
        self.groups = [groups] if isinstance(groups, Waveforms) else list(groups)
        if not self.groups:
            raise InputError("there are no waveforms: give at least one group")
        self.prepared = [prepare(group, partial(self._path, group)) for group in self.groups]
        self.verdicts = [verdict for group in self.prepared for verdict in group.verdicts]
        self.warnings = [warning for group in self.prepared for warning in group.warnings]
        self.warnings += [
            f"{verdict.name} is not used: {verdict.reason}"
            + (f" (in {verdict.source})" if verdict.fatal and verdict.source else "")
            for verdict in self.verdicts
            if not verdict.used and not verdict.reason.startswith(_CHOSEN)
        ]

    def model_of(self, group: Waveforms, station: Station) -> LayeredModel:
        return group.model or self.model

    def _path(self, group: Waveforms, station: Station) -> Path:
        distance, model = self._distance(group, station), self.model_of(group, station)
        first = earliest(model, math.hypot(distance, self._depths[0] - station.depth))
        window = phase_window(group.processing, model, self._depths[1], distance, station.depth)
        return Path(first, distance, window)

    def sites_of(self, index: int) -> dict[Station, Site]:
        """Of one group."""
        traces: dict[Station, list[Trace]] = {}
        for trace in self.prepared[index].traces:
            traces.setdefault(trace.record.station, []).append(trace)
        return {s: Site(index, s, own, self.groups[index].covariance) for s, own in traces.items()}

    @property
    def traces(self) -> list[Trace]:
        return [trace for group in self.prepared for trace in group.traces]

    @property
    def shortest_period(self) -> float:
        return 1 / max(group.processing.band[1] for group in self.groups)

    @property
    def _samples(self) -> list[float]:
        """The independent samples of each trace."""
        return [
            samples_in_band(bandwidth_of(group.operator.processing), float(np.ptp(trace.time)))
            for group in self.prepared
            for trace in group.traces
        ]

    @property
    def independent_samples(self) -> float:
        """Of all traces, each counted only as far as the weight that the user gave it allows."""
        return effective_count(self._samples, [trace.given_weight for trace in self.traces])

    @property
    def independent_stations(self) -> float:
        """The number of stations, each counted only as far as the weights of its traces allow."""
        squares: dict[Station, list[float]] = {}
        for trace in self.traces:
            squares.setdefault(trace.record.station, []).append(trace.given_weight**2)
        weights = [math.sqrt(np.mean(each)) for each in squares.values()]
        return effective_count(np.ones(len(weights)), weights)

    @property
    def given_weight(self) -> float:
        """The weight that the user has given to the records as a whole."""
        return typical_weight(self._samples, [trace.given_weight for trace in self.traces])

    def require_usable(self) -> None:
        """Stop at a group with nothing left. A faulty record among sound ones is only left out."""
        for number, group in enumerate(self.prepared, 1):
            if group.traces:
                continue
            if faulty := [verdict for verdict in group.verdicts if verdict.fatal]:
                first = faulty[0]
                where = f"{first.source}, " if first.source else ""
                more = f" ({len(faulty) - 1} more traces need attention)" if faulty[1:] else ""
                raise InputError(f"{where}trace {first.name}: {first.reason}{more}")
            first = min(group.verdicts, key=lambda v: v.reason.startswith(_CHOSEN))
            raise InputError(
                f"waveform group {number} has no trace to use ({first.name}: {first.reason}): "
                "check the window, the origin time and the selection"
            )
