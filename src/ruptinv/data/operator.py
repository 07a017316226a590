"""The one operator through which records and synthetics pass.

Both are first brought to a common *working grid* under the engine's band-limiting taper. From there
they get the same filter, the same integration and the same window. A record covers only a *span* of
time, so synthetics are faded in and out over that span just as the record is: a late trigger or an
early end then distorts both alike.
"""

import math
from collections.abc import Collection
from dataclasses import replace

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
from ruptinv.data.span import Span

_QUIET = 60.0  # s: at most this much before the origin time is used for the baseline
_DECAYS = 20  # factors of e by which the filter's ringing must fall over the padding
_ROUNDING = 1e-6  # of a sample: a time this near to one is on it


def round_interval(longest: float) -> float:
    """Return the longest of 1, 2, 2.5, 4 or 5 times a power of ten that fits."""
    decade = 10.0 ** math.floor(math.log10(longest) + 1e-9)
    fitting = [factor for factor in (1, 2, 2.5, 4, 5) if factor * decade <= longest * (1 + 1e-8)]
    return decade * max(fitting)


def _integrated(pulse: Floats, step: float, order: int) -> Floats:
    """Return the exact integral from the start, once or twice, of a band-limited pulse.

    The pulse's mean is integrated as a polynomial, and the rest by dividing its spectrum.
    """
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

    Parameters
    ----------
    processing : Processing
        The settings.
    record_dts : collection of float
        The records' sampling intervals in s. There are none if the synthetics stand alone.

    Attributes
    ----------
    max_frequency : float
        Everything is flat up to here in Hz, before the filter.
    frequency : float
        Above this many Hz, the filter leaves too little for small errors to matter.
    dt, step : float
        The intervals in s of the traces and of the working grid.
    fade : float
        The time in s over which a record is faded at its ends: the shortest period.
    end : float
        The time in s up to which synthetics are needed.
    """

    def __init__(self, processing: Processing, record_dts: Collection[float] = ()) -> None:
        self.processing = processing
        top_corner = processing.band[1]
        filter_dts: list[float | None]
        if record_dts:
            filter_dts = [processing.filter_dt or dt for dt in record_dts]
        else:
            filter_dts = [processing.filter_dt]
        self.max_frequency = max(
            highest_frequency(processing, dt, gain=0.02, most=4) for dt in filter_dts
        )
        self.frequency = max(top_corner, 0.6 * self.max_frequency)
        if not record_dts:  # the traces stand alone, so the band limit must hardly show
            self.max_frequency = highest_frequency(processing, filter_dts[0], gain=0.002, most=6)
            self.frequency = max(self.frequency, 0.4 * self.max_frequency)

        self.dt = processing.dt or round_interval(1 / (8 * top_corner))
        self._stride = math.ceil(self.dt * 2 * STOP_RATIO**2 * self.max_frequency)
        self.step = self.dt / self._stride

        self.fade = 1 / top_corner
        self._decay = max(ringing_time(processing, dt) for dt in filter_dts)
        look_ahead = 0.0
        if processing.zero_phase:
            # A zero-phase filter looks ahead. Less of the future will do when both sides lack it.
            both_lack_it = bool(record_dts) and not processing.prefiltered
            look_ahead = self._decay * (4 if both_lack_it else 8)
        self.end = processing.window[1] + 2 * self.fade + look_ahead
        self._span_end = self.end - look_ahead if processing.prefiltered else self.end

        self._earliest = min(processing.window[0], 0)  # the window's start, or the origin time
        self._ringing = taper_duration(self.max_frequency, 1e-8)  # s, of the band limit
        longest_lag = self.end - self._earliest + _QUIET + 2 * self.fade + 4 * self._ringing
        self._reach = math.ceil(longest_lag / self.step)  # of a pulse, in working samples
        require_memory(
            100 * (self._reach + _DECAYS * self._decay / self.step),
            "the filter",
            "shorten the window or raise the band's lower corner",
        )
        self._pulses: dict[tuple[object, ...], Floats] = {}

    def whole_span(self) -> Span:
        """Return the span of a record that misses nothing."""
        return Span(
            start=self._earliest,
            end=self._span_end,
            fade_in=0,
            fade_out=self.fade,
            late=False,
            centred=False,
            filter_dt=self.processing.filter_dt,
            derivative=DERIVATIVES[recorded_quantity(self.processing)],
        )

    def span(self, record: Record, first_arrival: float) -> Span:
        """Return the span of a record at a station that nothing reaches before `first_arrival`."""
        processing = self.processing
        start = max(record.start, self._earliest - 2 * self.fade)
        end = min(record.end, self._span_end)
        fade = min(self.fade, (end - start) / 4)
        has_precursors = processing.prefiltered and processing.zero_phase
        late = start > first_arrival or has_precursors
        quantity = record.quantity or recorded_quantity(processing)
        rests_briefly = first_arrival - record.start < self.fade
        no_baseline = late or (quantity == "acceleration" and rests_briefly)
        return Span(
            start=start,
            end=end,
            fade_in=fade if late else min(fade, first_arrival - start),
            fade_out=fade,
            late=late,
            centred=no_baseline and lower_corner(processing) > 0 and not processing.prefiltered,
            filter_dt=processing.filter_dt or record.dt,
            derivative=DERIVATIVES[quantity],
            leak=self._leak(record),
        )

    def _leak(self, record: Record) -> Leak | None:
        """Return as much of a leak as the record needs and the filter can divide out."""
        order = min(record.handling.integrations, removable_drift(self.processing, record.quantity))
        if order < 1:
            return None
        half_lower_corner = np.pi * lower_corner(self.processing)  # rad/s
        return Leak(order, rate=half_lower_corner, dt=record.dt)

    def samples(self, span: Span, start: float | None = None) -> Indices:
        """Return the working samples that make the trace: those in the span and in the window.

        `start` is a time in s that takes the place of the window's start.
        """
        window_start, window_end = self.processing.window
        own_start, own_end = span.window or self.processing.window
        if start is None:
            start = max(own_start, window_start)
        start = max(start, span.start)
        end = min(own_end, window_end, span.end)
        first = math.ceil((start - window_start) / self.dt - _ROUNDING)
        last = math.floor((end - window_start) / self.dt + _ROUNDING)
        return self._stride * np.arange(first, last + 1)

    def time(self, samples: Indices) -> Floats:
        """Return the times of working samples, in s after the origin time."""
        return self.processing.window[0] + self.step * samples

    def _sample_before(self, time: float) -> int:
        """Return the last working sample that is not after this time."""
        return math.floor((time - self.processing.window[0]) / self.step)

    def used(self, record: Record, span: Span) -> tuple[Floats, Floats]:
        """Return the times and values of the record's samples within the span."""
        first = math.ceil((span.start - record.start) / record.dt - _ROUNDING)
        stop = math.floor((span.end - record.start) / record.dt + _ROUNDING) + 1
        return record.start + record.dt * np.arange(first, stop), record.values[first:stop]

    def observed(
        self, record: Record, span: Span, first_arrival: float, samples: Indices
    ) -> Floats:
        """Return a record's trace at these working samples."""
        if span.leak:
            record = replace(record, values=span.leak.applied(record.values))
        time, values = self.used(record, span)
        if not (span.late or span.centred or self.processing.prefiltered):
            values = values - self._baseline(record, first_arrival)
        values = span.cut(values, time, start=True)

        # To the working grid by way of the spectrum, under the engine's band limit.
        first = self._sample_before(span.start - self._ringing)
        duration = span.end - span.start + 2 * self._ringing
        size = fft.next_fast_len(math.ceil(duration / self.step))
        frequency = fft.rfftfreq(size, self.step)
        frequency = frequency[frequency < min(STOP_RATIO * self.max_frequency, 0.5 / record.dt)]
        spectrum = chirp_transform(values, record.dt / (size * self.step), len(frequency))
        lag = time[0] - self.time(np.array(first))
        omega = 2 * np.pi * frequency
        spectrum *= taper(omega, self.max_frequency) * np.exp(-1j * omega * lag)
        if remainder := record.handling.remainder:
            inverse, _ = inverse_response(remainder, frequency[1], len(frequency))
            spectrum *= inverse
        working = fft.irfft(spectrum, size) * record.dt / self.step
        return self._finish(working, first, span, samples)

    def synthetic(self, motion: Floats, first: int, span: Span) -> Floats:
        """Return the traces of motion (..., working sample from `first` on).

        The motion is in the quantity that the record holds.
        """
        stop = first + motion.shape[-1]
        if self.processing.prefiltered:  # the record was filtered before it was cut
            everywhere = np.arange(min(first, self._sample_before(span.start)), stop)
            pulse = self._pulse(filtered=True, dt=span.filter_dt)
            motion = self._convolve(pulse, motion, first, everywhere)
            first = everywhere[0]
        if span.leak:
            pulse = self._pulse(filtered=False, leak=span.leak)
            motion = self._convolve(pulse, motion, first, np.arange(first, stop))
        motion = span.cut(motion, self.time(np.arange(first, stop)), start=span.late)
        return self._finish(motion, first, span, self.samples(span))

    def _baseline(self, record: Record, first_arrival: float) -> float:
        """Return the mean before any wave, if there is enough of that to tell it from noise."""
        first = max(math.ceil((-_QUIET - record.start) / record.dt), 0)
        stop = math.ceil((first_arrival - record.start) / record.dt)
        quiet = record.values[first:stop]
        quiet = quiet[np.isfinite(quiet)]
        long_enough = len(quiet) * record.dt >= self.fade
        if long_enough or (len(quiet) >= 3 and abs(quiet.mean()) > 3 * quiet.std()):
            return float(quiet.mean())
        return 0.0

    def _finish(self, working: Floats, first: int, span: Span, samples: Indices) -> Floats:
        """Filter values on the working grid, and turn them into the fitted quantity."""
        pulse = self._pulse(
            filtered=not self.processing.prefiltered,
            dt=span.filter_dt,
            integrations=span.derivative - DERIVATIVES[self.processing.fit],
            leak=span.leak,
        )
        return self._convolve(pulse, working, first, samples)

    def _pulse(
        self,
        *,
        filtered: bool,
        dt: float | None = None,
        integrations: int = 0,
        leak: Leak | None = None,
    ) -> Floats:
        """Return the response to one working sample, at lags from -reach to reach.

        The filter works at the interval `dt`. Negative `integrations` are derivatives. The `leak`
        is divided out of the filter; with no filter, it is applied.
        """
        key = (filtered, dt, integrations, leak)
        if key in self._pulses:
            return self._pulses[key]
        half = fft.next_fast_len(self._reach + 1 + math.ceil(_DECAYS * self._decay / self.step))
        frequency = fft.rfftfreq(2 * half, self.step)
        omega = 2 * np.pi * frequency
        derivatives = max(-integrations, 0)
        gain = taper(omega, STOP_RATIO * self.max_frequency) * (1j * omega) ** derivatives
        if filtered:
            gain = gain * total_gain(self.processing, frequency, dt)
        if leak and filtered:
            gain[1:] /= leak.gain(frequency[1:])
        elif leak:
            gain = gain * leak.gain(frequency)
        pulse = fft.fftshift(fft.irfft(gain))
        if integrations > 0:
            pulse = _integrated(pulse, self.step, integrations)
        self._pulses[key] = pulse[half - self._reach : half + self._reach + 1]
        return self._pulses[key]

    def _convolve(self, pulse: Floats, values: Floats, first: int, samples: Indices) -> Floats:
        """Return the convolution at these working samples, of values from sample `first` on."""
        length = values.shape[-1]
        lags = np.arange(samples[0] - first - length + 1, samples[-1] - first + 1)
        size = fft.next_fast_len(len(lags), real=True)
        spectrum = fft.rfft(values, size) * fft.rfft(pulse[lags + self._reach], size)
        return fft.irfft(spectrum, size)[..., samples - samples[0] + length - 1]
