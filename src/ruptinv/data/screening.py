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
from ruptinv.data.traces import ProcessedTrace, StationPath
from ruptinv.data.verdicts import Verdict
from ruptinv.data.waveforms import Waveforms, prepare
from ruptinv.notices import Notice

FARTHEST = 2500e3  # m, for flat layers
_FASTEST_AFAR = 20e3  # m/s: beyond that distance, not even a wave through the core is as fast


def earliest(model: LayeredModel, distance: float) -> float:
    """Return a time in s before which no wave can have come `distance` metres.

    No wave is faster than the model's fastest P on a straight line, unless it goes so far that it
    dives under the model.
    """
    speed = model.vp.max() if distance < FARTHEST else _FASTEST_AFAR
    return float(distance / speed)


def _unused_warning(verdict: Verdict) -> Notice:
    text = f"{verdict.name} is not used: {verdict.reason}"
    if verdict.fatal and verdict.source:
        text += f" (in {verdict.source})"
    return Notice("unused_record", text)


class Screened:
    """Groups of records, each screened and processed for a source at a known place.

    Parameters
    ----------
    model : LayeredModel
        The layers, for groups that have none of their own.
    groups : Waveforms, or a sequence of them
        The records.
    depths : (float, float)
        The source's least depth and its likeliest, in m.
    distance : callable
        It gives the epicentral distance in m of a station in a group.

    Attributes
    ----------
    prepared : list of Prepared
        One for each group.
    verdicts : list of Verdict
        One for each record of each group.
    warnings : list of Notice
        Doubts about the records that are used, and each record that is not, unless by choice.
    """

    def __init__(
        self,
        model: LayeredModel,
        groups: Waveforms | Sequence[Waveforms],
        depths: tuple[float, float],
        distance: Callable[[Waveforms, Station], float],
    ) -> None:
        self.model = model
        self._least_depth, self._likeliest_depth = depths
        self._distance = distance
        self.groups = [groups] if isinstance(groups, Waveforms) else list(groups)
        if not self.groups:
            raise InputError("there are no waveforms: give at least one group")
        self.prepared = [prepare(group, partial(self._path, group)) for group in self.groups]
        self.verdicts = [verdict for group in self.prepared for verdict in group.verdicts]
        self.warnings = [warning for group in self.prepared for warning in group.warnings]
        for verdict in self.verdicts:
            if not verdict.used and verdict.code != "excluded":
                self.warnings.append(_unused_warning(verdict))

    def model_of(self, group: Waveforms, station: Station) -> LayeredModel:
        """Return the layers through which the waves reach a station of a group."""
        return group.model or self.model

    def _path(self, group: Waveforms, station: Station) -> StationPath:
        distance = self._distance(group, station)
        model = self.model_of(group, station)
        straight_line = math.hypot(distance, self._least_depth - station.depth)
        window = phase_window(
            group.processing, model, self._likeliest_depth, distance, sensor=station.depth
        )
        return StationPath(earliest(model, straight_line), distance, window)

    def sites_of(self, index: int) -> dict[Station, Site]:
        """Return the traces of the group with this index, gathered by station."""
        by_station: dict[Station, list[ProcessedTrace]] = {}
        for trace in self.prepared[index].traces:
            by_station.setdefault(trace.record.station, []).append(trace)
        covariance = self.groups[index].covariance
        return {
            station: Site(index, station, traces, covariance)
            for station, traces in by_station.items()
        }

    @property
    def traces(self) -> list[ProcessedTrace]:
        """The traces of all groups."""
        return [trace for group in self.prepared for trace in group.traces]

    @property
    def shortest_period(self) -> float:
        """The period in s of the highest corner of any group's band."""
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
        """The samples of all traces, each counted only as far as its given weight allows."""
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
                more = f" ({len(faulty) - 1} more traces need attention)" if len(faulty) > 1 else ""
                raise InputError(f"{where}trace {first.name}: {first.reason}{more}")
            unchosen = [verdict for verdict in group.verdicts if verdict.code != "excluded"]
            first = (unchosen or group.verdicts)[0]
            raise InputError(
                f"waveform group {number} has no trace to use ({first.name}: {first.reason}): "
                "check the window, the origin time and the selection"
            )
