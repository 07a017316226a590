"""The one operator through which records and synthetics pass.

Both are first brought to a common *working grid* under the engine's band-limiting taper. From there
they get the same filter, the same integration and the same window. A record covers only a *span* of
time, so synthetics are faded in and out over that span just as the record is: a late trigger or an
early end then distorts both alike.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Floats, Indices, require_memory
from ruptcore.internal.sampling import STOP_RATIO, taper, taper_duration
from ruptinv.data.filters import chirp_transform
from ruptinv.data.processing import (
    DERIVATIVES,
    Processing,
    highest_frequency,
    lower_corner,
    recorded_quantity,
    removable_drift,
    ringing_time,
    total_gain,
)
from ruptinv.data.records import Record
from ruptinv.data.restitution import Leak, inverse_response

_QUIET = 60.0  # s: at most this much before the origin time is used for the baseline


@dataclass(frozen=True)
class Span:
    """The part of a record that is used, in s after the origin time."""

    start: float
    end: float
    fade_in: float
    fade_out: float
    late: bool  # the ground may have moved before `start`
    centred: bool  # the mean over the span is removed, for want of a baseline
    filter_dt: float | None
    derivative: int  # of displacement, which the record holds
    leak: Leak | None = None  # under which the record and its synthetics are cut
    window: tuple[float, float] | None = None  # the station's own, within the group's

    def fade(self, time: Floats, start: bool = True) -> Floats:
        rise = np.clip((time - self.start) / max(self.fade_in, 1e-9) + 1e-9, 0, 1) if start else 1
        fall = np.clip((self.end - time) / self.fade_out, 0, 1)
        return (np.sin(np.pi / 2 * rise) * np.sin(np.pi / 2 * fall)) ** 2

    def cut(self, values: Floats, time: Floats, start: bool) -> Floats:
        """Fade the values, on the last axis; without `start`, keep whatever comes before."""
        faded = values * self.fade(time, start)
        if self.centred:
            weights = self.fade(time)
            faded -= faded.sum(axis=-1, keepdims=True) * weights / weights.sum()
        return faded


def round_interval(longest: float) -> float:
    """The longest of 1, 2, 2.5, 4 or 5 times a power of ten that fits."""
    decade = 10.0 ** math.floor(math.log10(longest) + 1e-9)
    return decade * max(m for m in (1, 2, 2.5, 4, 5) if m * decade <= longest * (1 + 1e-8))


def _integrated(pulse: Floats, step: float, order: int) -> Floats:
    """The exact integral from the start, once or twice, of a band-limited pulse."""
    time = step * np.arange(len(pulse))
    s = 2j * np.pi * fft.rfftfreq(len(pulse), step)
    s[0] = np.inf
    once = fft.irfft(fft.rfft(pulse) / s, len(pulse))
    if order == 1:
        return once - once[0] + pulse.mean() * time
    twice = fft.irfft(fft.rfft(once) / s, len(pulse))
    return twice - twice[0] - once[0] * time + pulse.mean() * time**2 / 2


class Operator:
    """The processing of a group of records. Working sample j lies at window start + j `step`.

    Attributes:
        max_frequency: everything is flat up to here in Hz, before the filter.
        frequency: above this, the filter leaves too little for small errors to matter.
        dt, step: the intervals of the traces and of the working grid.
        end: the time up to which synthetics are needed.
    """

    def __init__(self, processing: Processing, record_dts: Collection[float] = ()) -> None:
        self.processing = p = processing
        dts: list[float | None] = [p.filter_dt or dt for dt in record_dts] or [p.filter_dt]
        self.max_frequency = max(highest_frequency(p, dt, 0.02, 4) for dt in dts)
        self.frequency = max(p.band[1], 0.6 * self.max_frequency)
        if not record_dts:  # the traces stand alone, so the band limit must hardly show
            self.max_frequency = highest_frequency(p, p.filter_dt, 0.002, 6)
            self.frequency = max(self.frequency, 0.4 * self.max_frequency)
        self.dt = p.dt or round_interval(1 / (8 * p.band[1]))
        self._stride = math.ceil(self.dt * 2 * STOP_RATIO**2 * self.max_frequency)
        self.step = self.dt / self._stride
        self._decay = max(ringing_time(p, dt) for dt in dts)
        self.fade = 1 / p.band[1]
        # A zero-phase filter looks ahead. Less of the future will do when both sides lack it.
        ahead = self._decay * (8 if p.prefiltered or not record_dts else 4) * p.zero_phase
        self.end = p.window[1] + 2 * self.fade + ahead
        self._span_end = self.end - ahead * p.prefiltered
        self._ring = taper_duration(self.max_frequency, 1e-8)
        self._reach = math.ceil(
            (self.end - min(p.window[0], 0) + _QUIET + 2 * self.fade + 4 * self._ring) / self.step
        )
        require_memory(
            100 * (self._reach + 20 * self._decay / self.step),
            "the filter",
            "shorten the window or raise the band's lower corner",
        )
        self._pulses: dict[tuple[object, ...], Floats] = {}

    def whole_span(self) -> Span:
        """The span of a record that misses nothing."""
        p = self.processing
        return Span(
            start=min(p.window[0], 0),
            end=self._span_end,
            fade_in=0,
            fade_out=self.fade,
            late=False,
            centred=False,
            filter_dt=p.filter_dt,
            derivative=DERIVATIVES[recorded_quantity(p)],
        )

    def span(self, record: Record, first_arrival: float) -> Span:
        """The span of a record at a station that nothing can reach before `first_arrival`."""
        p = self.processing
        start = max(record.start, min(p.window[0], 0) - 2 * self.fade)
        end = min(record.end, self._span_end)
        fade = min(self.fade, (end - start) / 4)
        late = start > first_arrival or (p.prefiltered and p.zero_phase)
        quantity = record.quantity or recorded_quantity(p)
        no_baseline = late or (
            quantity == "acceleration" and first_arrival - record.start < self.fade
        )
        centred = no_baseline and lower_corner(p) > 0 and not p.prefiltered
        fade_in = fade if late else min(fade, first_arrival - start)
        return Span(
            start=start,
            end=end,
            fade_in=fade_in,
            fade_out=fade,
            late=late,
            centred=centred,
            filter_dt=p.filter_dt or record.dt,
            derivative=DERIVATIVES[quantity],
            leak=self._leak(record),
        )

    def _leak(self, record: Record) -> Leak | None:
        """As much of one as the record needs and the filter can divide out."""
        p = self.processing
        order = min(record.handling.integrations, removable_drift(p, record.quantity))
        if order < 1:
            return None
        return Leak(order, rate=np.pi * lower_corner(p), dt=record.dt)  # at half the lower corner

    def samples(self, span: Span, start: float | None = None) -> Indices:
        """The working samples that make the trace: those in the span and in the window."""
        zero, end = self.processing.window
        if span.window:
            start, end = (
                max(span.window[0], zero) if start is None else start,
                min(span.window[1], end),
            )
        first = math.ceil(
            (max(span.start, zero if start is None else start) - zero) / self.dt - 1e-6
        )
        last = math.floor((min(span.end, end) - zero) / self.dt + 1e-6)
        return self._stride * np.arange(first, last + 1)

    def time(self, samples: Indices) -> Floats:
        return self.processing.window[0] + self.step * samples

    def used(self, record: Record, span: Span) -> tuple[Floats, Floats]:
        """The times and values of the record's samples within the span."""
        first = math.ceil((span.start - record.start) / record.dt - 1e-6)
        stop = math.floor((span.end - record.start) / record.dt + 1e-6) + 1
        return record.start + record.dt * np.arange(first, stop), record.values[first:stop]

    def observed(
        self, record: Record, span: Span, first_arrival: float, samples: Indices
    ) -> Floats:
        """A record's trace."""
        if span.leak:
            record = replace(record, values=span.leak.applied(record.values))
        time, values = self.used(record, span)
        if not (span.late or span.centred or self.processing.prefiltered):
            values = values - self._baseline(record, first_arrival)
        values = span.cut(values, time, start=True)
        first = math.floor((span.start - self._ring - self.processing.window[0]) / self.step)
        size = fft.next_fast_len(math.ceil((span.end - span.start + 2 * self._ring) / self.step))
        frequency = fft.rfftfreq(size, self.step)
        frequency = frequency[frequency < min(STOP_RATIO * self.max_frequency, 0.5 / record.dt)]
        spectrum = chirp_transform(values, record.dt / (size * self.step), len(frequency))
        lag = time[0] - self.time(np.array(first))
        omega = 2 * np.pi * frequency
        spectrum *= taper(omega, self.max_frequency) * np.exp(-1j * omega * lag)
        if record.handling.remainder:
            spectrum *= inverse_response(record.handling.remainder, frequency[1], len(frequency))[0]
        working = fft.irfft(spectrum, size) * record.dt / self.step
        return self._finish(working, first, span, samples)

    def synthetic(self, motion: Floats, first: int, span: Span) -> Floats:
        """The traces of motion (..., working sample from `first` on) in the recorded quantity."""
        stop = first + motion.shape[-1]
        if self.processing.prefiltered:
            start = math.floor((span.start - self.processing.window[0]) / self.step)
            everywhere = np.arange(min(first, start), stop)
            motion = self._convolve(self._pulse(True, span.filter_dt, 0), motion, first, everywhere)
            first = everywhere[0]
        if span.leak:
            pulse = self._pulse(False, None, 0, span.leak)
            motion = self._convolve(pulse, motion, first, np.arange(first, stop))
        motion = span.cut(motion, self.time(np.arange(first, stop)), start=span.late)
        return self._finish(motion, first, span, self.samples(span))

    def _baseline(self, record: Record, first_arrival: float) -> float:
        """The mean before any wave, if there is enough of that time to tell it from noise."""
        first = max(math.ceil((-_QUIET - record.start) / record.dt), 0)
        quiet = record.values[first : math.ceil((first_arrival - record.start) / record.dt)]
        quiet = quiet[np.isfinite(quiet)]
        enough = len(quiet) * record.dt >= self.fade
        if enough or (len(quiet) >= 3 and abs(quiet.mean()) > 3 * quiet.std()):
            return float(quiet.mean())
        return 0.0

    def _finish(self, working: Floats, first: int, span: Span, samples: Indices) -> Floats:
        order = span.derivative - DERIVATIVES[self.processing.fit]
        pulse = self._pulse(not self.processing.prefiltered, span.filter_dt, order, span.leak)
        return self._convolve(pulse, working, first, samples)

    def _pulse(
        self, filtered: bool, dt: float | None, order: int, leak: Leak | None = None
    ) -> Floats:
        """The response to one working sample, at lags from -reach to reach.

        It is integrated `order` times. The `leak` is divided out of the filter; with no filter, it
        is applied.
        """
        if (key := (filtered, dt, order, leak)) not in self._pulses:
            half = fft.next_fast_len(self._reach + 1 + math.ceil(20 * self._decay / self.step))
            frequency = fft.rfftfreq(2 * half, self.step)
            omega = 2 * np.pi * frequency
            gain = taper(omega, STOP_RATIO * self.max_frequency) * (1j * omega) ** max(-order, 0)
            if filtered:
                gain = gain * total_gain(self.processing, frequency, dt)
            if leak and filtered:
                gain[1:] /= leak.gain(frequency[1:])
            elif leak:
                gain = gain * leak.gain(frequency)
            pulse = fft.fftshift(fft.irfft(gain))
            if order > 0:
                pulse = _integrated(pulse, self.step, order)
            self._pulses[key] = pulse[half - self._reach : half + self._reach + 1]
        return self._pulses[key]

    def _convolve(self, pulse: Floats, values: Floats, first: int, samples: Indices) -> Floats:
        """The convolution at the given working samples, of values that start at sample `first`."""
        n = values.shape[-1]
        lags = np.arange(samples[0] - first - n + 1, samples[-1] - first + 1)
        size = fft.next_fast_len(len(lags), real=True)
        spectrum = fft.rfft(values, size) * fft.rfft(pulse[lags + self._reach], size)
        return fft.irfft(spectrum, size)[..., samples - samples[0] + n - 1]
