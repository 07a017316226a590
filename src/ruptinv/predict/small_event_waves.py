"""Waves from a small event's records, scaled and delayed for each place (Song, 2007, 4.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ruptcore import InputError, LayeredModel, travel_times
from ruptcore.internal.checks import Complexes, Floats, place
from ruptcore.internal.parallel import Progress, Stop
from ruptcore.internal.patches import Points
from ruptcore.internal.sampling import Sampling
from ruptinv.data.filters import chirp_transform
from ruptinv.data.operator import Operator
from ruptinv.data.processing import DERIVATIVES, recorded_quantity
from ruptinv.data.records import Record, Station
from ruptinv.data.screening import FARTHEST, earliest
from ruptinv.data.small_event import SmallEvent, usable_records
from ruptinv.predict.waves import Receiver, Summation, Waves
from ruptinv.source.frame import Frame

_QUIET_SECONDS = 60.0  # before the first arrival, over which a record's baseline is taken


@dataclass(frozen=True, eq=False)
class _Paths:
    """From a set of points to one station: delays in s and gains, against the small event's."""

    delays: Floats
    gains: Floats


class SmallEventWaves(Waves):
    """Amplitudes fall as one over the distance. Slip across the segment's rake makes no waves.

    Parameters
    ----------
    event : SmallEvent
        Its place, moment and records.
    model : LayeredModel
        The medium whose S waves give the delays, unless the event has a phase velocity.
    frame : Frame
        That of the points and the receivers.
    point_sets, receivers, operator, advance
        As for `LayeredWaves`.
    directions : mapping of Station to ndarray, shape (sensor, 3)
        The unit vectors (up, north, east) along which each station's motion is wanted.
    """

    def __init__(
        self,
        event: SmallEvent,
        model: LayeredModel,
        frame: Frame,
        point_sets: Sequence[Points],
        receivers: Mapping[Station, Receiver],
        directions: Mapping[Station, Floats],
        operator: Operator,
        advance: float,
    ) -> None:
        self.receivers = receivers
        self._event = event
        self._model = model
        self._point_sets = point_sets
        north, east, _ = frame.project(event.latitude, event.longitude)
        self._hypocentre = np.array([north, east, event.depth])
        npts = self.frame_window(operator, advance)
        self._records: dict[Station, list[Record]] = {}
        self._paths: dict[Station, list[_Paths]] = {}
        for station, receiver in receivers.items():
            with place(f"the small event at {station.name}"):
                end = operator.processing.window[1]
                self._records[station] = usable_records(event, station, directions[station], end)
                self._paths[station] = [self._paths_to(receiver, each) for each in point_sets]
        # What is brought forward to before time zero wraps around, and must land past the end.
        least_delay = min(path.delays.min() for paths in self._paths.values() for path in paths)
        self._early = max(0.0, -least_delay)
        npts += math.ceil((self._early + advance) / operator.step)
        self.sampling = Sampling.plan(operator.step, npts, operator.max_frequency, 1e-3, 1)
        self.memory = 48.0 * max(len(each.area) for each in point_sets) * self.sampling.frequencies
        self.seconds = 0.0

    def _paths_to(self, receiver: Receiver, points: Points) -> _Paths:
        places = np.vstack([points.position, self._hypocentre])  # The small event comes last.
        offsets = places - receiver.position
        horizontal = np.hypot(*offsets[:, :2].T)
        slant = np.linalg.norm(offsets, axis=1)
        if self._event.phase_velocity:
            time = horizontal / self._event.phase_velocity
        elif horizontal[-1] > FARTHEST:
            raise InputError("it is too far for flat layers to give delays: give a phase velocity")
        else:
            time = np.empty(len(places))
            for depth in np.unique(places[:, 2]):
                row = places[:, 2] == depth
                arrivals = travel_times(
                    self._model, depth, horizontal[row], "S", receiver_depth=receiver.position[2]
                )
                time[row] = arrivals.first.time
        return _Paths(delays=time[:-1] - time[-1], gains=slant[-1] / slant[:-1])

    def _tapered(self, record: Record, arrival: float) -> tuple[Floats, Floats]:
        """The times and values that are used, less the baseline, and faded in and out."""
        time = record.start + record.dt * np.arange(len(record.values))
        fade = self.operator.fade
        start = max(arrival - fade, -fade)
        end = min(record.end, self.end + self._early)
        quiet = record.values[(time < arrival) & (time > arrival - _QUIET_SECONDS)]
        baseline = quiet.mean() if len(quiet) > 2 else 0
        kept = (time > start) & (time <= end)
        if not kept.any():
            raise InputError(
                f"the small event's record {record.name} has no sample between its first arrival, "
                f"at {arrival:.4g} s, and the window's end: check that event's place and time"
            )
        ramps = np.clip([(time - start) / (arrival - start), (end - time) / fade], 0, 1)
        taper = np.sin(np.pi / 2 * ramps).prod(axis=0) ** 2
        return time[kept], ((record.values - baseline) * taper)[kept]

    def _impulse_response(self, record: Record, arrival: float) -> Complexes:
        """The spectrum for an impulse of unit moment, as the engine would give it."""
        sampling = self.sampling
        time, values = self._tapered(record, arrival)
        damped = values * np.exp(-sampling.damping * (time - time[0]))
        spectrum = chirp_transform(damped, record.dt / sampling.period, sampling.frequencies)
        under_nyquist = sampling.s.imag * record.dt < np.pi
        spectrum *= record.dt * np.exp(-sampling.s * time[0]) * under_nyquist
        usual = recorded_quantity(self.operator.processing)
        order = DERIVATIVES[record.quantity or self._event.quantity or usual]
        return spectrum * sampling.s ** (1 - order) / self._event.moment

    def compute(self, threads: int, progress: Progress | None) -> None:
        self._motion: dict[Station, Complexes] = {}
        for station, records in self._records.items():
            distance = np.linalg.norm(self._hypocentre - self.receivers[station].position)
            arrival = earliest(self._model, float(distance))
            axes = np.array([record.axis for record in records], float)
            spectra = [self._impulse_response(record, arrival) for record in records]
            self._motion[station] = np.linalg.pinv(axes) @ spectra

    def strengths(self, strike: Floats, dip: Floats, rake: Floats, own_rake: Floats) -> Floats:
        return np.cos(np.radians(rake - own_rake))[..., None]

    def summation(self, points: Points) -> Summation:
        number = next(i for i, each in enumerate(self._point_sets) if each is points)
        entries = points.owner, np.arange(len(points.owner))

        def at(station: Station, moments: Floats, delays: Floats, stop: Stop) -> Complexes:
            paths = self._paths[station][number]
            by_patch = sparse.csr_array((moments[:, 0] * paths.gains, entries))
            sums = by_patch @ self.frequencies.lateness(delays + paths.delays)
            return sums[:, None] * self._motion[station]

        return at
