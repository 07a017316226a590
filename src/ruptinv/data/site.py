"""The traces of one station in one group, as one weighted vector."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.data.covariance import TheoryCovariance, whitening_matrix
from ruptinv.data.fit import TraceFit
from ruptinv.data.records import Station
from ruptinv.data.timeline import Timeline
from ruptinv.data.waveforms import Trace


class Site:
    """Its samples are those of its traces, end to end. Misfit is their plain sum of squares."""

    def __init__(
        self, group: int, station: Station, traces: list[Trace], covariance: TheoryCovariance | None
    ) -> None:
        self.group, self.station, self.traces = group, station, traces
        self._covariance = covariance

    @cached_property
    def _whitening(self) -> Floats | None:
        if self._covariance is None:
            return None
        axes, times = zip(*((t.record.axis, t.time) for t in self.traces), strict=True)
        return whitening_matrix(self._covariance, self.station.name, np.array(axes), times)

    @cached_property
    def data(self) -> Floats:
        return self.weigh(trace.values for trace in self.traces)

    def weigh(self, parts: Iterable[Floats]) -> Floats:
        """Join and weight arrays (..., sample), one a trace."""
        weighted = [t.weight * part for t, part in zip(self.traces, parts, strict=True)]
        joined = np.concatenate(weighted, axis=-1)
        return joined if self._whitening is None else joined @ self._whitening

    def split(self, samples: Floats) -> list[Floats]:
        """Cut the last axis into traces."""
        return np.split(samples, np.cumsum([len(t.time) for t in self.traces[:-1]]), axis=-1)

    def along_sensors(self, spectra: Complexes) -> list[Complexes]:
        """Each trace's component of spectra (..., ZNE, frequency)."""
        return [np.array(trace.record.axis) @ spectra for trace in self.traces]

    def synthetics(self, timeline: Timeline, motion: Complexes) -> list[Floats]:
        """Each trace's synthetic, unweighted."""
        along = self.along_sensors(motion)
        return [timeline.traces(each, t.span) for t, each in zip(self.traces, along, strict=True)]

    def rows(self, timeline: Timeline, spectra: Iterable[Complexes]) -> Floats:
        """Many weighted synthetics (source, sample), from spectra (..., frequency) a trace."""
        return self.weigh(
            each.reshape(-1, each.shape[-1]).view(float) @ timeline.matrix(trace.span)
            for trace, each in zip(self.traces, spectra, strict=True)
        )

    def fits(self, timeline: Timeline, motion: Complexes, delay: float) -> list[TraceFit]:
        """Each trace beside its synthetic, whose spectra already hold the delay."""
        quantity = timeline.operator.processing.fit
        return [
            TraceFit(
                t.record.name,
                self.station,
                t.record.component,
                self.group,
                quantity,
                t.time,
                t.values,
                predicted,
                t.weight,
                delay,
            )
            for t, predicted in zip(self.traces, self.synthetics(timeline, motion), strict=True)
        ]
