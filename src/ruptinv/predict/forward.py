"""Ground motion from a given source."""

from collections.abc import Callable, Collection, Sequence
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
from ruptinv.predict.records import Records
from ruptinv.predict.synthesis import Synthesis, layered_synthesis, small_event_synthesis
from ruptinv.predict.waves import Greens
from ruptinv.source.slip_model import SlipModel


def seismograms(
    synthesis: Synthesis,
    source: SlipModel,
    threads: int,
    progress: Callable[[int], None] | None = None,
) -> list[Floats]:
    """The traces (ZNE, sample) at each station, once the Green's functions are there."""
    waves = synthesis.waves
    span = waves.operator.whole_span()
    return synthesis.each_motion(
        source, lambda _, motion: waves.traces(motion, span), threads, progress
    )


class Prediction:
    """The seismograms at some stations, planned for a source or for others like it.

    Parameters
    ----------
    source : SlipModel
        It gives the fault, the rigidity and the slowest front.
    stations, processing, model, small_event
        As for `forward`.
    greens : Greens
        Where the Green's functions come from.
    record_dts : collection of float, optional
        The sampling intervals in s of records with which the seismograms will be compared. Their
        band is then that of an inversion, so that the same library serves both.

    Attributes
    ----------
    parts : list of Synthesis
        The work that is planned, with one for each depth of the sensors.
    """

    def __init__(
        self,
        source: SlipModel,
        stations: Sequence[Station],
        processing: Processing,
        greens: Greens,
        model: LayeredModel | None = None,
        small_event: SmallEvent | None = None,
        record_dts: Collection[float] = (),
    ) -> None:
        if not stations:
            raise InputError("there are no stations: give at least one")
        self.stations = tuple(stations)
        self._operator = Operator(replace(processing, quantity=None, prefiltered=False), record_dts)
        fault = source.fault
        if small_event:
            quantity = small_event.quantity or recorded_quantity(processing)
            event = replace(small_event, quantity=quantity)
            directions = dict.fromkeys(stations, np.eye(3))
            plans = [partial(small_event_synthesis, fault, directions, self._operator, event)]
        else:
            plans = [
                partial(layered_synthesis, fault, level, self._operator, greens)
                for level in by_depth(stations)
            ]
        self.parts: list[Synthesis] = [
            plan(
                source_model=source.model,
                wave_model=model or source.model,
                slowest_front=source.history.front.slowest,
            )
            for plan in plans
        ]

    def run(self, sources: Sequence[SlipModel], threads: int, progress: Stages) -> list[Synthetics]:
        """Compute the seismograms of each source. It can be done only once.

        The Green's functions of each part are let go before those of the next are computed.
        """
        operator = self._operator
        total = len(sources) * len(set(self.stations))
        motions: list[dict[Station, Floats]] = [{} for _ in sources]

        def report(done: int) -> None:
            progress("Seismograms", (sum(map(len, motions)) + done) / total)

        while self.parts:
            part = self.parts.pop()
            part.compute(threads, partial(progress, "Green's functions"))
            for source, motion in zip(sources, motions, strict=True):
                traces = seismograms(part, source, threads, report)
                motion.update(zip(part.stations, traces, strict=True))
        time = operator.time(operator.samples(operator.whole_span()))
        return [
            Synthetics(
                self.stations,
                operator.processing.fit,
                operator.dt,
                time,
                np.array([motion[station] for station in self.stations]),
            )
            for motion in motions
        ]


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
    """Compute the seismograms of a finite source.

    Each subfault is a sum of point sources, delayed as the front reaches them. Their Green's
    functions are complete, with near field and static offset (Cotton and Campillo, 1995).

    Parameters
    ----------
    source : SlipModel
        The slip and its timing.
    stations : sequence of Station
        Where the ground motion is wanted.
    processing : Processing
        The quantity (its `fit`), the filter and the window.
    model : LayeredModel, optional
        The medium for the waves, if it is not the source's.
    small_event : SmallEvent, optional
        Whose records take the place of computed Green's functions.
    libraries : sequence of Library, optional
        Green's functions to read in place of computing. One must match the model.
    tolerance : float, optional
        The relative error aimed at in the Green's functions.
    threads : int, optional
        By default one a processor.
    progress : callable, optional
        It is called now and then with the name of a step and the fraction of it that is done.

    Returns
    -------
    Synthetics
        Its `traces` are (station, 3, sample): up, north and east, in SI units.

    Examples
    --------
    >>> import ruptcore
    >>> import ruptinv as ri
    >>> model = ruptcore.LayeredModel([0], [6000], [3500], [2700], qp=600, qs=300)
    >>> start = ri.Hypocenter(latitude=42.0, longitude=13.0, depth=6e3)
    >>> plane = ri.Segment.through(
    ...     start, (2e3, 2e3), strike=0, dip=90, rake=0, length=8e3, width=4e3, subfault=4e3
    ... )
    >>> rupture = ri.Rupture(velocity=2800, slip_rate=ruptcore.Triangle(2.0))
    >>> source = ri.SlipModel(ri.Fault([plane], start), model, rupture, slip=1.0)
    >>> processing = ri.Processing(band=(0, 0.3), window=(0, 30))
    >>> stations = [ri.Station("A", 42.0, 13.1)]
    >>> north = ri.forward(source, stations, processing).traces[0, 1]

    The displacement ends at the permanent offset.

    >>> print(f"{north[-1]:.3f} m, {ri.static_offsets(source, stations)[0, 1]:.3f} m")
    0.014 m, 0.014 m
    """
    workers = thread_count(threads)
    greens = Greens(tolerance, libraries)
    prediction = Prediction(source, stations, processing, greens, model, small_event)
    return prediction.run([source], workers, progress)[0]


def planned_records(
    source: SlipModel, waveforms: Waveforms | Sequence[Waveforms], greens: Greens
) -> Records:
    """Records that are screened and planned for comparison with one source."""
    records = Records(source.fault, source.model, waveforms, greens)
    records.plan(source.history.front.slowest, advance=0.0)
    return records


def compare(
    source: SlipModel,
    waveforms: Waveforms | Sequence[Waveforms],
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Fit:
    """Predict records from a source, through the same processing as in `invert`.

    Parameters
    ----------
    source : SlipModel
        The slip and its timing.
    waveforms : Waveforms or sequence of Waveforms
        The records, with their processing and weights.
    libraries, tolerance, threads, progress : optional
        As for `forward`.

    Returns
    -------
    Fit
        Each trace beside its synthetic, and the variance reduction of all.
    """
    workers = thread_count(threads)
    records = planned_records(source, waveforms, Greens(tolerance, libraries))
    records.compute(workers, progress)
    return records.fit(source, {})
