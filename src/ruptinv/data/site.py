"""The traces of one station in one group, as one weighted vector."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ruptcore.internal.checks import Complexes, Floats
from ruptinv.data.covariance import TheoryCovariance, whitening_matrix
from ruptinv.data.fit import TraceFit
from ruptinv.data.records import Station
from ruptinv.data.timeline import Timeline
from ruptinv.data.traces import ProcessedTrace


class Site:
    """The traces of one station in one group, weighted and laid end to end.

    The station's misfit is the plain sum of squares of such a vector.

    Parameters
    ----------
    group : int
        The index of the group of waveforms.
    station : Station
        Where they were recorded.
    traces : list of ProcessedTrace
        One for each component.
    covariance : TheoryCovariance or None
        If there is one, the vector is also multiplied by its inverse root.
    """

    def __init__(
        self,
        group: int,
        station: Station,
        traces: list[ProcessedTrace],
        covariance: TheoryCovariance | None,
    ) -> None:
        self.group = group
        self.station = station
        self.traces = traces
        self._covariance = covariance

    @property
    def mixes_samples(self) -> bool:
        """Whether its weights mix samples, as a covariance does."""
        return self._covariance is not None

    @cached_property
    def _whitening(self) -> Floats | None:
        if self._covariance is None:
            return None
        axes = np.array([trace.record.axis for trace in self.traces])
        times = [trace.time for trace in self.traces]
        return whitening_matrix(self._covariance, self.station.name, axes, times)

    @cached_property
    def data(self) -> Floats:
        """The observed samples, weighted."""
        return self.weigh(trace.values for trace in self.traces)

    def weigh(self, parts: Iterable[Floats]) -> Floats:
        """Weight and join arrays (..., sample), of which there is one for each trace."""
        weighted = [trace.weight * part for trace, part in zip(self.traces, parts, strict=True)]
        joined = np.concatenate(weighted, axis=-1)
        return joined if self._whitening is None else joined @ self._whitening

    def split(self, samples: Floats) -> list[Floats]:
        """Cut the last axis into traces."""
        ends = np.cumsum([len(trace.time) for trace in self.traces[:-1]])
        return np.split(samples, ends, axis=-1)

    def along_sensors(self, spectra: Complexes) -> list[Complexes]:
        """Return each trace's component of spectra (..., ZNE, frequency)."""
        return [np.array(trace.record.axis) @ spectra for trace in self.traces]

    def synthetics(self, timeline: Timeline, motion: Complexes) -> list[Floats]:
        """Return each trace's synthetic, unweighted, from spectra (..., ZNE, frequency)."""
        components = self.along_sensors(motion)
        return [
            timeline.traces(component, trace.span)
            for trace, component in zip(self.traces, components, strict=True)
        ]

    def rows(self, timeline: Timeline, spectra: Iterable[Complexes]) -> Floats:
        """Return many weighted synthetics (source, sample), from each trace's (..., frequency)."""
        return self.weigh(
            component.reshape(-1, component.shape[-1]).view(float) @ timeline.matrix(trace.span)
            for trace, component in zip(self.traces, spectra, strict=True)
        )

    def fits(self, timeline: Timeline, motion: Complexes, delay: float) -> list[TraceFit]:
        """Return each trace beside its synthetic, whose spectra already hold the delay in s."""
        synthetics = self.synthetics(timeline, motion)
        return [
            TraceFit(
                name=trace.record.name,
                station=self.station,
                component=trace.record.component,
                group=self.group,
                quantity=timeline.operator.processing.fit,
                time=trace.time,
                observed=trace.values,
                predicted=predicted,
                weight=trace.weight,
                delay=delay,
            )
            for trace, predicted in zip(self.traces, synthetics, strict=True)
        ]
