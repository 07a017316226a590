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
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record, Station
from ruptinv.data.waveforms import Path, Waveforms, prepare
from ruptinv.greens.point_waves import path
from ruptinv.source.fault import Hypocenter

USABLE = 0.6  # the residual at which about two thirds of the power is explained
_DAMPINGS = 10.0 ** np.arange(-5, 2)
_I, _J = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


@dataclass(frozen=True, eq=False)
class SiteEvent:
    """A small earthquake, its tensor in N m, one component at the site, and the S pick in s."""

    hypocenter: Hypocenter
    tensor: ArrayLike
    record: Record
    pick: float | None = None


def _ray(azimuth: float, angle: float) -> Floats:
    """Its direction, SV and SH, for an angle from straight down."""
    a, i = np.radians([azimuth, angle])
    level = np.array([np.cos(a), np.sin(a)])
    return np.array(
        [
            [*np.sin(i) * level, np.cos(i)],
            [*np.cos(i) * level, -np.sin(i)],
            [-level[1], level[0], 0],
        ]
    )


def _terms(
    start: Hypocenter, tensor: ArrayLike, model: LayeredModel, station: Station, wave: str
) -> tuple[Floats, float]:
    """The incident wave's motion and, but for a factor, its strain; and its travel time."""
    if len(m := vector("tensor", tensor)) != 6:
        raise InputError("a tensor is six numbers in N m")
    (distance, azimuth, _), speeds = path(start, station), model.vp if wave == "P" else model.vs
    ray = travel_times(model, start.depth, distance, wave, receiver_depth=station.depth).direct
    here, there = model.layer_index([start.depth, station.depth])
    incidence = 180 - np.degrees(np.arcsin(min(ray.slowness[0] * speeds[there], 1)))
    leaving, arriving = _ray(azimuth, ray.takeoff[0]), _ray(azimuth, incidence)
    parts = leaving @ m[AS_MATRIX] @ leaving[0] * ([1, 0, 0] if wave == "P" else [0, 1, 1])
    spreading = np.hypot(distance, start.depth - station.depth) * speeds[here] ** 2.5
    motion = parts @ arriving / (spreading * np.sqrt(model.density[here] * speeds[there]))
    strain = (motion[_I] * arriving[0, _J] + motion[_J] * arriving[0, _I]) / 2
    return np.append(motion, strain * model.vs[there] / speeds[there]), float(ray.time[0])


def residual(observed: Floats, predicted: Floats) -> Floats:
    """Eq. 5.7, over the last axis: 0 for a perfect match, and 1 for none."""
    return np.sqrt(
        np.sum((observed - predicted) ** 2, axis=-1) / np.sum(observed**2 + predicted**2, axis=-1)
    )


def svd_filter(traces: ArrayLike, samples: float | None = None) -> tuple[Floats, int]:
    """Keep what rows have in common: the first singular value, and any that pass a 95 % F-test.

    `samples` is how many of a row's are independent. The largest singular value of noise holds
    more than its share, so it is given (sqrt(rows) + sqrt(samples))^2 degrees of freedom.
    """
    rows = np.array(traces, dtype=float, ndmin=2)
    sizes = np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    left, values, right = np.linalg.svd(rows / sizes, False)
    kept, n, m = 1, len(rows), min(samples or np.inf, rows.shape[1])
    while kept < min(n, m) - 1:
        own = (np.sqrt(n - kept) + np.sqrt(m - kept)) ** 2
        rest = (n - kept) * (m - kept) - own
        if (
            rest < 1
            or values[kept] ** 2 / own
            <= special.fdtri(own, rest, 0.95) * np.sum(values[kept + 1 :] ** 2) / rest
        ):
            break
        kept += 1
    return sizes * (left[:, :kept] * values[:kept] @ right[:kept]), kept


def windowed(
    event: SiteEvent, model: LayeredModel, processing: Processing
) -> tuple[Floats, Floats]:
    """The times after the S wave, and the event's processed record at them.

    The window of `processing` counts from the S wave. A record that cannot fill it is refused.
    """
    record = event.record
    if not record.station.located:
        raise InputError("the station has no coordinates: add it to the station file")
    first, own = (
        _terms(event.hypocenter, event.tensor, model, record.station, wave)[1] for wave in "PS"
    )
    pick = own if event.pick is None else event.pick
    start, end = processing.window
    moved = replace(processing, window=(pick + start, pick + end))
    prepared = prepare(Waveforms([record], moved), lambda _: Path(0.8 * first))
    dt = prepared.operator.dt
    time = start + dt * np.arange(int((end - start) / dt + 1e-6) + 1)
    if not prepared.traces or len(prepared.traces[0].values) != len(time):
        raise InputError(
            prepared.verdicts[0].reason or "it does not cover the window: shorten that"
        )
    return time, prepared.traces[0].values


class SiteResponse:
    """One component's transfer functions, and how well they predict each record that is left out.

    Args:
        band, window: in Hz; and seconds about the S wave, as (-1, 4).
        waves: "S"; or "PS", for a window that holds the P wave too.
        filtered: fit what `svd_filter` keeps. The records left out stay whole.
        quantity: what the records hold, if they do not say. It is also what is fitted.

    Attributes:
        time, observed, predicted: after the S wave in s; and as (event, sample), each left out.
        residuals, residual: of each event (eq. 5.7), and their median.
        force_residual: the median without the moment terms.
        usable: whether `residual` is under 0.6. If not, predictions mean nothing.
        rank: how many singular values the filter keeps of all the records.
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
        if (
            len(events) < 4
            or len({(e.record.station.code, e.record.component) for e in events}) > 1
        ):
            raise InputError(
                "a site response needs four or more events, on one component of one station"
            )
        self._like, self._model, self._waves = (
            events[0].record,
            model,
            one_of("waves", waves, ("S", "PS")),
        )
        self._quantity, self._filtered = self._like.quantity or quantity, filtered
        self._processing = Processing(band=band, window=window, fit=self._quantity)
        self.observed = np.array(
            [self._trace(number, event) for number, event in enumerate(events, 1)]
        )
        self._frequency = fft.rfftfreq(4 * len(self.time), self.time[1] - self.time[0])
        design = np.array([self._design(e.hypocenter, e.tensor)[0] for e in events])
        # Each counts equally, but for those near a node, which hold little of the direct wave.
        sizes = np.sqrt(np.mean(np.abs(design) ** 2, axis=(1, 2)))
        moments = scalar_moment([np.asarray(event.tensor) for event in events])
        self._sizes = np.maximum(sizes, 0.5 * moments * np.median(sizes / moments))[:, None]
        self._rows = design / self._sizes[..., None]
        # A decaying record has fewer independent samples than its length suggests.
        power = np.sum(self.observed**2 / np.sum(self.observed**2, axis=1)[:, None], axis=0)
        lasting = power.sum() ** 2 / (power @ power) * (self.time[1] - self.time[0])
        self._samples = 2 * np.diff(band)[0] * lasting
        self.rank = svd_filter(self.observed, self._samples)[1]
        self.predicted, damping = self._validated(9)
        self.residuals = residual(self.observed, self.predicted)
        self.residual = float(np.median(self.residuals))
        self.force_residual = float(np.median(residual(self.observed, self._validated(3)[0])))
        self.usable = self.residual < USABLE
        self._functions = self._solved(np.ones(len(events), bool), 9, np.array([damping]))[0]

    def _trace(self, number: int, event: SiteEvent) -> Floats:
        event = replace(event, record=replace(event.record, station=self._like.station))
        with place(f"event {number}, {event.record.name}"):
            self.time, values = windowed(event, self._model, self._processing)
        return values

    def _design(self, start: Hypocenter, tensor: ArrayLike) -> tuple[Complexes, float]:
        """As (frequency, term); and the S wave's travel time."""
        parts = [
            _terms(start, tensor, self._model, self._like.station, wave) for wave in self._waves
        ]
        last = parts[-1][1]
        return np.sum(
            [np.outer(np.exp(2j * np.pi * self._frequency * (last - t)), a) for a, t in parts],
            axis=0,
        ), last

    def _solved(self, chosen: Floats, terms: int, dampings: Floats) -> Complexes:
        """As (damping, frequency, term)."""
        traces = (
            svd_filter(self.observed[chosen], self._samples)[0]
            if self._filtered
            else self.observed[chosen]
        )
        spectra = fft.rfft(traces / self._sizes[chosen], 4 * len(self.time))
        rows = self._rows[chosen, :, :terms].transpose(1, 2, 0)
        gram = (
            rows.conj() @ rows.swapaxes(1, 2)
            + np.multiply.outer(dampings * len(traces), np.eye(terms))[:, None]
        )
        return np.linalg.solve(gram, (rows.conj() @ spectra.T[..., None])[None])[..., 0]

    def _in_time(self, spectra: Complexes) -> Floats:
        return fft.irfft(spectra)[..., : len(self.time)]

    @single_threaded_blas()
    def _validated(self, terms: int) -> tuple[Floats, float]:
        """Each record from the others, at the damping that predicts best."""
        n = len(self.observed)
        each = [
            np.sum(
                self._solved(np.arange(n) != i, terms, _DAMPINGS) * self._rows[i, :, :terms],
                axis=-1,
            )
            for i in range(n)
        ]
        predicted = self._in_time(np.stack(each, axis=1)) * self._sizes
        errors = np.sum((predicted - self.observed) ** 2, axis=2) / np.sum(self.observed**2, axis=1)
        best = int(np.median(errors, axis=1).argmin())
        return predicted[best], float(_DAMPINGS[best])

    def predict(self, hypocenter: Hypocenter, tensor: ArrayLike) -> Record:
        """The filtered record of a new source, with a note if cross-validation has failed."""
        design, arrival = self._design(hypocenter, tensor)
        values = self._in_time(np.sum(design * self._functions, axis=-1))
        note = f"{self._like.name} fails cross-validation, at {self.residual:.2f}: do not use this"
        return replace(
            self._like, values=values, dt=float(self.time[1] - self.time[0]),
            start=arrival + float(self.time[0]),
            quantity=self._quantity, source="", notes=(note,) * (not self.usable),
        )  # fmt: skip
