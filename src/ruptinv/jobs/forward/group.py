"""The seismograms of one group of stations: planned once, for both the estimate and the work."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ruptcore.internal.checks import Floats, place
from ruptcore.internal.parallel import Stages
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.greens.library import Library
from ruptinv.jobs.estimates import (
    FILTERING_SECONDS,
    SAC_SECONDS,
    Estimate,
    station_bytes,
    synthesis_seconds,
)
from ruptinv.predict.forward import plan_forward, seismograms
from ruptinv.project.load import Project
from ruptinv.source.slip_model import SlipModel


class GroupPlan:
    """What it takes to predict a source's motion at the stations of the group `index`."""

    def __init__(
        self,
        project: Project,
        index: int,
        source: SlipModel,
        stations: Sequence[Station],
        libraries: Sequence[Library],
    ) -> None:
        self.stations = tuple(stations)
        self._source = source
        self._processing = project.processing(index)
        table = project.settings.waveforms[index]
        small_event = project.small_event(table, project.group_place(index))
        model = project.group_model(index)
        tolerance = project.settings.greens.tolerance
        with place(project.path):
            self._parts = plan_forward(
                source, stations, self._processing, model, tolerance, libraries, small_event
            )

    @property
    def working_memory(self) -> float:
        """The bytes of the largest set of Green's functions. One set is held at a time."""
        return max(part.memory for part in self._parts)

    def estimate(self, compared: bool) -> Estimate:
        """Return the cost but for `working_memory`. To be `compared` with records doubles it."""
        repeats = 2 if compared else 1
        return Estimate(
            shared=repeats * synthesis_seconds(self._parts, 1),
            serial=(SAC_SECONDS + FILTERING_SECONDS) * len(self.stations),
            memory=2 * len(self.stations) * station_bytes(self._parts[0]),
        )

    def compute(self, threads: int, progress: Stages) -> Synthetics:
        """Return the seismograms. This uses up the plan, to free each set of Green's functions."""
        operator = self._parts[0].operator
        motion: dict[Station, Floats] = {}

        def report(done: int) -> None:
            progress("Seismograms", (len(motion) + done) / len(self.stations))

        while self._parts:
            part = self._parts.pop()
            part.compute(threads, partial(progress, "Green's functions"))
            computed = seismograms(part, self._source, threads, report)
            motion.update(zip(part.stations, computed, strict=True))
        time = operator.time(operator.samples(operator.whole_span()))
        traces = np.array([motion[station] for station in self.stations])
        return Synthetics(self.stations, self._processing.fit, operator.dt, time, traces)
