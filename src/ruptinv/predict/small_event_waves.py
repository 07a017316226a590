"""Synthetics from a small event's records, scaled and delayed for each place (Song, 2007, 4.3)."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ruptcore import InputError, LayeredModel, travel_times
from ruptcore.internal.checks import Complexes, Floats, place
from ruptcore.internal.parallel import Progress, Stop, run
from ruptcore.internal.patches import point_sources
from ruptcore.internal.sampling import Sampling
from ruptinv.data.filters import chirp_transform
from ruptinv.data.operator import Operator
from ruptinv.data.processing import DERIVATIVES, recorded_quantity
from ruptinv.data.records import Record, Station
from ruptinv.data.screening import FARTHEST, earliest
from ruptinv.data.small_event import SmallEvent, usable_records
from ruptinv.predict.layered_waves import Result, Synthesis, position
from ruptinv.source.fault import Fault


class EmpiricalSynthesis(Synthesis):
    """Amplitudes fall as one over the distance. Slip across the segment's rake makes no waves.

    `needed` are the directions (up, north, east) in which each station's motion is wanted.
    """

    def __init__(
        self,
        fault: Fault,
        model: LayeredModel,
        source_model: LayeredModel,
        needed: dict[Station, Floats],
        operator: Operator,
        slowest_front: float,
        event: SmallEvent,
        advance: float = 0.0,
    ) -> None:
        self.fault, self.stations = fault, list(needed)
        npts = self.frame_window(operator, advance)
        self._event, self._model = event, model
        receivers = np.array([position(fault, station, far=True)[0] for station in needed])
        self.points = point_sources(
            fault.cells.patches, source_model, receivers, operator.frequency, slowest_front
        )
        self._moment = self.points.area * source_model.rigidity(self.points.position[:, 2])
        self._origin = np.array(
            [*fault.cells.frame.project(event.latitude, event.longitude)[:2], event.depth]
        )
        self._records, self._paths = {}, {}
        for station, where in zip(needed, receivers, strict=True):
            with place(f"the small event at {station.name}"):
                end = operator.processing.window[1]
                self._records[station] = usable_records(event, station, needed[station], end)
                self._paths[station] = self._path(where)
        # What is brought forward to before time zero wraps around, and must land past the end.
        self._early = max(0.0, *(-lags.min() for lags, *_ in self._paths.values()))
        npts += math.ceil((self._early + advance) / operator.step)
        self.sampling = Sampling.plan(operator.step, npts, operator.max_frequency, 1e-3, 1)
        self.memory = 48.0 * len(self._moment) * self.sampling.frequencies
        self.seconds = 0.0

    def _path(self, receiver: Floats) -> tuple[Floats, Floats, float]:
        """Each point's delay and gain against the small event, and when that can first arrive."""
        places = np.vstack([self.points.position, self._origin])
        offsets, model = places - receiver, self._model
        level, slant = np.hypot(*offsets[:, :2].T), np.linalg.norm(offsets, axis=1)
        if self._event.phase_velocity:
            time = level / self._event.phase_velocity
        elif level[-1] > FARTHEST:
            raise InputError("it is too far for flat layers to give delays: give a phase velocity")
        else:
            time = np.empty(len(places))
            for depth in np.unique(places[:, 2]):
                row = places[:, 2] == depth
                time[row] = travel_times(
                    model, depth, level[row], "S", receiver_depth=receiver[2]
                ).first.time
        return time[:-1] - time[-1], slant[-1] / slant[:-1], earliest(model, slant[-1])

    def _spectrum(self, record: Record, arrival: float) -> Complexes:
        """Of the response to an impulse of unit moment, as the engine would give it."""
        time, sampling = record.start + record.dt * np.arange(len(record.values)), self.sampling
        fade, last = self.operator.fade, min(record.end, self.end + self._early)
        quiet = record.values[(time < arrival) & (time > arrival - 60)]
        values = record.values - (quiet.mean() if len(quiet) > 2 else 0)
        kept = (time > (start := max(arrival - fade, -fade))) & (time <= last)
        if not kept.any():
            raise InputError(
                f"the small event's record {record.name} has no sample between its first arrival, "
                f"at {arrival:.4g} s, and the window's end: check that event's place and time"
            )
        ramps = np.clip([(time - start) / (arrival - start), (last - time) / fade], 0, 1)
        values = (values * np.sin(np.pi / 2 * ramps).prod(axis=0) ** 2)[kept]
        since = time[kept] - time[kept][0]
        sums = chirp_transform(
            values * np.exp(-sampling.damping * since),
            record.dt / sampling.period,
            sampling.frequencies,
        )
        order = DERIVATIVES[
            record.quantity or self._event.quantity or recorded_quantity(self.operator.processing)
        ]
        sums *= (
            record.dt * np.exp(-sampling.s * time[kept][0]) * (sampling.s.imag * record.dt < np.pi)
        )
        return sums * sampling.s ** (1 - order) / self._event.moment

    def compute(self, threads: int, progress: Progress | None = None) -> None:
        self._motion = {
            station: np.linalg.pinv(np.array([record.axis for record in records], float))
            @ [self._spectrum(record, self._paths[station][2]) for record in records]
            for station, records in self._records.items()
        }

    def _tensors(self, rakes: Floats) -> Floats:
        return np.cos(np.radians(rakes - self.fault.rake))[..., None]

    def each_station(
        self,
        stations: Sequence[Station],
        sources: tuple[Floats, Floats],
        use: Callable[[Station, Complexes], Result],
        threads: int,
        progress: Callable[[int], None] | None = None,
    ) -> list[Result]:
        (moments, delays), index = sources, (self.points.owner, np.arange(len(self._moment)))

        def task(station: Station, _: Stop) -> Result:
            lags, gains, _first = self._paths[station]
            shifts = np.exp(-np.outer(delays + lags, self.sampling.s))
            sums = np.array(
                [sparse.csr_array((each[:, 0] * gains, index)) @ shifts for each in moments]
            )
            return use(station, sums[:, :, None] * self._motion[station])

        return run([partial(task, station) for station in stations], threads, progress)
