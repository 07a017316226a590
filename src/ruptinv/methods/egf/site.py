"""Interpolating a station's records between sources (Cohee, 1995, 5.3 to 5.5).

Ray theory carries each source's waves to the site. What happens there is three force and six moment
terms, each a function of time, which the incident wave's motion and strain excite (Spudich and
Miller, 1990). Every frequency is a least-squares problem of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from ruptcore import InputError, LayeredModel, travel_times
from ruptcore.internal.checks import Complexes, Floats, one_of, place, vector
from ruptcore.internal.parallel import single_threaded_blas
from ruptcore.mechanism import AS_MATRIX, scalar_moment
from ruptinv.data.information import samples_while_shaking
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record, Station
from ruptinv.data.traces import StationPath
from ruptinv.data.waveforms import Waveforms, prepare
from ruptinv.greens.point_waves import path
from ruptinv.notices import Notice
from ruptinv.source.fault import Hypocenter

USABLE = 0.6  # the residual at which about two thirds of the power is explained
_DAMPINGS = 10.0 ** np.arange(-5, 2)
_FEWEST_EVENTS = 4
_FORCE_TERMS = 3
_ALL_TERMS = 9  # the forces, and then the moments
_PADDING = 4  # times the window, for the Fourier transforms
_LEAST_SIZE = 0.5  # of the usual size for its moment, for an event near a node
_ROWS = [0, 1, 2, 0, 0, 1]  # of a symmetric tensor's six components
_COLUMNS = [0, 1, 2, 1, 2, 2]


@dataclass(frozen=True, eq=False)
class SiteEvent:
    """A small earthquake and its record, from which a `SiteResponse` learns.

    Parameters
    ----------
    hypocenter : Hypocenter
        Where it is.
    tensor : array_like, shape (6,)
        Its moment tensor (nn, ee, dd, ne, nd, ed), in N m.
    record : Record
        One component at the site.
    pick : float, optional
        The S wave's arrival in s after the origin time; by default the model's.
    """

    hypocenter: Hypocenter
    tensor: ArrayLike
    record: Record
    pick: float | None = None


def _ray_axes(azimuth: float, angle: float) -> Floats:
    """Return a ray's direction, SV and SH as rows. `angle` is in degrees from straight down."""
    heading, tilt = np.radians([azimuth, angle])
    north = np.cos(heading)
    east = np.sin(heading)
    return np.array(
        [
            [np.sin(tilt) * north, np.sin(tilt) * east, np.cos(tilt)],
            [np.cos(tilt) * north, np.cos(tilt) * east, -np.sin(tilt)],
            [-east, north, 0],
        ]
    )


def _incident_wave(
    start: Hypocenter, tensor: ArrayLike, model: LayeredModel, station: Station, wave: str
) -> tuple[Floats, float]:
    """Return the nine terms of the direct P or S wave at the site, and its travel time in s.

    They are the wave's motion and, but for a factor, its strain.
    """
    components = vector("tensor", tensor)
    if len(components) != 6:
        raise InputError("a tensor is six numbers in N m")
    distance, azimuth, _ = path(start, station)
    speeds = model.vp if wave == "P" else model.vs
    ray = travel_times(model, start.depth, distance, wave, receiver_depth=station.depth).direct
    source_layer, site_layer = model.layer_index([start.depth, station.depth])
    incidence = 180 - np.degrees(np.arcsin(min(ray.slowness[0] * speeds[site_layer], 1)))
    leaving = _ray_axes(azimuth, ray.takeoff[0])
    arriving = _ray_axes(azimuth, incidence)

    polarisations = [1, 0, 0] if wave == "P" else [0, 1, 1]
    radiation = leaving @ components[AS_MATRIX] @ leaving[0] * polarisations
    spreading = np.hypot(distance, start.depth - station.depth) * speeds[source_layer] ** 2.5
    impedance = model.density[source_layer] * speeds[site_layer]
    motion = radiation @ arriving / (spreading * np.sqrt(impedance))
    direction = arriving[0]
    strain = (motion[_ROWS] * direction[_COLUMNS] + motion[_COLUMNS] * direction[_ROWS]) / 2
    terms = np.append(motion, strain * model.vs[site_layer] / speeds[site_layer])
    return terms, float(ray.time[0])


def residual(observed: Floats, predicted: Floats) -> Floats:
    """Return the misfit of eq. 5.7 over the last axis: 0 for a perfect match, and 1 for none."""
    difference = np.sum((observed - predicted) ** 2, axis=-1)
    return np.sqrt(difference / np.sum(observed**2 + predicted**2, axis=-1))


def _stands_out(values: Floats, rows: int, samples: float) -> bool:
    """Test whether the first singular value of a matrix is too large for the noise of the rest."""
    own_freedom = (np.sqrt(rows) + np.sqrt(samples)) ** 2
    other_freedom = rows * samples - own_freedom
    if other_freedom < 1:
        return False
    critical = special.fdtri(own_freedom, other_freedom, 0.95)
    return bool(values[0] ** 2 / own_freedom > critical * np.sum(values[1:] ** 2) / other_freedom)


def svd_filter(traces: ArrayLike, samples: float | None = None) -> tuple[Floats, int]:
    """Keep what traces have in common: the first singular value, and any that pass a 95 % F test.

    Each trace is scaled to unit norm for this. The largest singular value of noise holds more than
    its share, so it is given ``(sqrt(traces) + sqrt(samples))^2`` degrees of freedom.

    Parameters
    ----------
    traces : array_like, shape (trace, sample)
        Lined up with each other, in any unit.
    samples : float, optional
        How many of a trace's samples are independent; by default all.

    Returns
    -------
    filtered : ndarray, shape (trace, sample)
        In the unit of `traces`.
    rank : int
        How many singular values were kept.
    """
    rows = np.array(traces, dtype=float, ndmin=2)
    norms = np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    left, values, right = np.linalg.svd(rows / norms, full_matrices=False)
    independent = min(samples or np.inf, rows.shape[1])
    rank = 1
    while rank < min(len(rows), independent) - 1:
        if not _stands_out(values[rank:], len(rows) - rank, independent - rank):
            break
        rank += 1
    return norms * (left[:, :rank] * values[:rank] @ right[:rank]), rank


def windowed(
    event: SiteEvent, model: LayeredModel, processing: Processing
) -> tuple[Floats, Floats]:
    """Return the times in s after the S wave, and the event's processed record at them.

    The window of `processing` counts from the S wave. A record that cannot fill it is refused.
    """
    record = event.record
    if not record.station.located:
        raise InputError("the station has no coordinates: add it to the station file")
    _, p_arrival = _incident_wave(event.hypocenter, event.tensor, model, record.station, "P")
    _, s_arrival = _incident_wave(event.hypocenter, event.tensor, model, record.station, "S")
    pick = s_arrival if event.pick is None else event.pick
    start, end = processing.window
    moved = replace(processing, window=(pick + start, pick + end))
    prepared = prepare(Waveforms([record], moved), lambda _: StationPath(0.8 * p_arrival))
    dt = prepared.operator.dt
    time = start + dt * np.arange(int((end - start) / dt + 1e-6) + 1)
    if not prepared.traces or len(prepared.traces[0].values) != len(time):
        raise InputError(
            prepared.verdicts[0].reason or "it does not cover the window: shorten that"
        )
    return time, prepared.traces[0].values


def _event_sizes(design: Complexes, events: Sequence[SiteEvent]) -> Floats:
    """Return what each event's equations are divided by, as (event, 1).

    Each then counts equally, but for those near a node, which hold little of the direct wave.
    """
    sizes = np.sqrt(np.mean(np.abs(design) ** 2, axis=(1, 2)))
    moments = scalar_moment([np.asarray(event.tensor) for event in events])
    return np.maximum(sizes, _LEAST_SIZE * moments * np.median(sizes / moments))[:, None]


class SiteResponse:
    """One component's transfer functions, and how well they predict each record that is left out.

    At each frequency, an event's record is the sum of nine terms of its incident wave, each times
    a transfer function of the site. Damped least squares finds those (Cohee, 1995, 5.3 to 5.5).

    Parameters
    ----------
    events : sequence of SiteEvent
        Four or more, on one component of one station.
    model : LayeredModel
        In which the rays are traced.
    band : (float, float)
        In Hz.
    window : (float, float)
        In s about the S wave, such as (-1, 4).
    waves : {"S", "PS"}, optional
        "PS" is for a window that holds the P wave too.
    filtered : bool, optional
        Fit what `svd_filter` keeps. The records left out stay whole.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the records hold, if they do not say. It is also what is fitted.

    Attributes
    ----------
    time : ndarray, shape (sample,)
        In s after the S wave.
    observed, predicted : ndarray, shape (event, sample)
        Each processed record, and its prediction from all the others.
    residuals : ndarray, shape (event,)
        Of each prediction (eq. 5.7): 0 for a perfect match, and 1 for none.
    residual : float
        Their median.
    force_residual : float
        The median without the moment terms.
    usable : bool
        Whether `residual` is under 0.6. If not, predictions mean nothing.
    rank : int
        How many singular values the filter keeps of all the records.
    """

    def __init__(
        self,
        events: Sequence[SiteEvent],
        model: LayeredModel,
        band: tuple[float, float],
        window: tuple[float, float],
        *,
        waves: str = "S",
        filtered: bool = False,
        quantity: str = "velocity",
    ) -> None:
        channels = {(event.record.station.code, event.record.component) for event in events}
        if len(events) < _FEWEST_EVENTS or len(channels) > 1:
            raise InputError(
                "a site response needs four or more events, on one component of one station"
            )
        self._template = events[0].record
        self._model = model
        self._waves = one_of("waves", waves, ("S", "PS"))
        self._quantity = self._template.quantity or quantity
        self._filtered = filtered

        processing = Processing(band=band, window=window, fit=self._quantity)
        self.time, self.observed = self._windows(events, processing)
        self._dt = float(self.time[1] - self.time[0])
        self._padded_length = _PADDING * len(self.time)
        self._samples = samples_while_shaking(self.observed, self._dt, band[1] - band[0])
        self.rank = svd_filter(self.observed, self._samples)[1]

        design = np.array([self._design(event.hypocenter, event.tensor)[0] for event in events])
        self._sizes = _event_sizes(design, events)
        self._rows = design / self._sizes[..., None]  # event, frequency, term

        self.predicted, damping = self._cross_validated(_ALL_TERMS)
        self.residuals = residual(self.observed, self.predicted)
        self.residual = float(np.median(self.residuals))
        self.usable = self.residual < USABLE
        from_forces, _ = self._cross_validated(_FORCE_TERMS)
        self.force_residual = float(np.median(residual(self.observed, from_forces)))
        every_event = np.ones(len(events), bool)
        self._functions = self._solved(every_event, _ALL_TERMS, np.array([damping]))[0]

    def _windows(
        self, events: Sequence[SiteEvent], processing: Processing
    ) -> tuple[Floats, Floats]:
        """Return the times after the S wave, and the records as (event, sample)."""
        traces = []
        for number, event in enumerate(events, 1):
            record = replace(event.record, station=self._template.station)
            with place(f"event {number}, {record.name}"):
                time, values = windowed(replace(event, record=record), self._model, processing)
            traces.append(values)
        return time, np.array(traces)

    def _design(self, start: Hypocenter, tensor: ArrayLike) -> tuple[Complexes, float]:
        """Return a source's terms as (frequency, term), and the S wave's travel time in s."""
        frequency = fft.rfftfreq(self._padded_length, self._dt)
        waves = [
            _incident_wave(start, tensor, self._model, self._template.station, wave)
            for wave in self._waves
        ]
        _, s_arrival = waves[-1]
        spectra = [
            np.outer(np.exp(2j * np.pi * frequency * (s_arrival - arrival)), terms)
            for terms, arrival in waves
        ]
        return np.sum(spectra, axis=0), s_arrival

    def _solved(self, chosen: Floats, terms: int, dampings: Floats) -> Complexes:
        """Fit the first so many terms to the chosen events, as (damping, frequency, term)."""
        traces = self.observed[chosen]
        if self._filtered:
            traces, _ = svd_filter(traces, self._samples)
        spectra = fft.rfft(traces / self._sizes[chosen], self._padded_length)
        rows = self._rows[chosen, :, :terms].transpose(1, 2, 0)  # frequency, term, event
        gram = rows.conj() @ rows.swapaxes(1, 2)
        target = rows.conj() @ spectra.T[..., None]
        ridges = np.multiply.outer(dampings * len(traces), np.eye(terms))
        return np.linalg.solve(gram + ridges[:, None], target[None])[..., 0]

    def _in_time(self, spectra: Complexes) -> Floats:
        return fft.irfft(spectra)[..., : len(self.time)]

    @single_threaded_blas()
    def _cross_validated(self, terms: int) -> tuple[Floats, float]:
        """Predict each record from the others. Return the best predictions, and their damping."""
        events = np.arange(len(self.observed))
        spectra = []
        for left_out in events:
            functions = self._solved(events != left_out, terms, _DAMPINGS)
            spectra.append(np.sum(functions * self._rows[left_out, :, :terms], axis=-1))
        predicted = self._in_time(np.stack(spectra, axis=1)) * self._sizes  # damping, event, sample
        errors = np.sum((predicted - self.observed) ** 2, axis=2) / np.sum(self.observed**2, axis=1)
        best = int(np.median(errors, axis=1).argmin())
        return predicted[best], float(_DAMPINGS[best])

    def predict(self, hypocenter: Hypocenter, tensor: ArrayLike) -> Record:
        """Predict the filtered record of a new source.

        Parameters
        ----------
        hypocenter : Hypocenter
            Where it is.
        tensor : array_like, shape (6,)
            Its moment tensor (nn, ee, dd, ne, nd, ed), in N m.

        Returns
        -------
        Record
            Over the window about its S wave. It has a note if cross-validation has failed.
        """
        design, s_arrival = self._design(hypocenter, tensor)
        notes = []
        if not self.usable:
            name = self._template.name
            text = f"{name} fails cross-validation, at {self.residual:.2f}: do not use this"
            notes.append(Notice("cross_validation", text))
        return replace(
            self._template,
            values=self._in_time(np.sum(design * self._functions, axis=-1)),
            dt=self._dt,
            start=s_arrival + float(self.time[0]),
            quantity=self._quantity,
            source="",
            notes=tuple(notes),
        )
