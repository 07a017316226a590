"""Durations from the records of two events, with a reason for each that is rejected."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, one_of, positive
from ruptcore.internal.parallel import Stages, silent, single_threaded_blas
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record
from ruptinv.data.traces import StationPath
from ruptinv.data.waveforms import Waveforms, prepare
from ruptinv.methods.egf.deconvolution import Deconvolution, deconvolved, lags
from ruptinv.methods.egf.durations import Duration, traced
from ruptinv.methods.egf.flaws import flaw_of_pair, is_clipped, is_vertical, why_unusable
from ruptinv.methods.egf.variances import MEDIAN_TO_STD
from ruptinv.notices import Notice
from ruptinv.source.fault import Hypocenter

Picks = Mapping[tuple[str, str], float]  # by station code and phase, in s after the origin time
_Pair = tuple[Record, Record]  # one channel's records of the mainshock and of the small event

_MOST_RATIO = 3.0  # the factor by which a moment ratio may ever differ from the median
_LEAST_TOLERANCE = 0.05  # in its logarithm: so small a difference is always allowed
_OUTLIER = 4.0  # standard deviations
_FEWEST_FOR_SPREAD = 8  # moment ratios
_FEWEST_NOISE_SAMPLES = 11
_S_MARGIN = 0.1  # of the longest duration, by which the window of P ends before S


@dataclass(frozen=True, kw_only=True)
class Measuring:
    """How `measure_durations` cuts, deconvolves and judges the records.

    Parameters
    ----------
    longest : float
        The longest duration to allow, in s.
    band : (float, float), optional
        In Hz; by default 0.4 to 10 over `longest`, as far as the sampling rate allows.
    window : float, optional
        How long after the arrival is fitted, in s; by default twice `longest`.
    max_shift : float, optional
        How far the two events' windows may be out of line, in s; by default half of `longest`.
    smoothing, damping : float, optional
        As for `deconvolve`.
    phases : {"PS", "P", "S"}, optional
        P is measured on the vertical, and S on the horizontals.
    max_misfit : float, optional
        The worst misfit to accept, as the residual's rms over the record's.
    min_snr : float, optional
        The lowest ratio of the small event's signal to its noise to accept.
    """

    longest: float
    band: tuple[float, float] | None = None
    window: float | None = None
    max_shift: float | None = None
    smoothing: float = 0.0
    damping: float = 0.0
    phases: str = "PS"
    max_misfit: float = 0.5
    min_snr: float = 3.0

    def __post_init__(self) -> None:
        for name in ("longest", "max_misfit"):
            positive(name, getattr(self, name))
        for name in ("window", "max_shift", "smoothing", "damping", "min_snr"):
            positive(name, getattr(self, name) or 0, or_zero=True)
        one_of("phases", self.phases, ("P", "S", "PS"))

    def judged(self, ray: Duration, found: Deconvolution) -> Duration:
        """Take the duration of a deconvolution, and reject it if it fails these settings.

        Parameters
        ----------
        ray : Duration
            The ray, with nothing measured yet.
        found : Deconvolution
            Of the windows that arrived along it.

        Returns
        -------
        Duration
            The ray with its duration and misfit, and any reason in `rejected`.
        """
        reason = ""
        if not found.moment_ratio:
            reason = Notice("misfit", "misfit: no positive function fits; check the polarity")
        elif found.misfit > self.max_misfit:
            reason = Notice("misfit", f"misfit: {found.misfit:.2f}, over {self.max_misfit:g}")
        elif found.length > self.longest:
            reason = Notice("too_long", f"too long: it lasts {found.length:.3g} s")
        return replace(
            ray, duration=found.duration, deconvolution=found, misfit=found.misfit, rejected=reason
        )


def _accepted(found: Sequence[Duration]) -> dict[Duration, Deconvolution]:
    """Return the deconvolutions of the durations that have one, and are not rejected."""
    return {each: each.deconvolution for each in found if each.deconvolution and not each.rejected}


def without_outliers(found: Sequence[Duration]) -> list[Duration]:
    """Reject the durations whose moment ratio is far from the others'.

    Every station must see about the same ratio of moments. A false tail adds to it.
    """
    ratios = {each: function.moment_ratio for each, function in _accepted(found).items()}
    if not ratios:
        return list(found)
    values = np.array(list(ratios.values()))
    usual = np.median(values)
    factor = _MOST_RATIO
    if len(ratios) >= _FEWEST_FOR_SPREAD:
        spread = MEDIAN_TO_STD * np.median(np.abs(np.log(values / usual)))
        factor = min(np.exp(max(_OUTLIER * spread, _LEAST_TOLERANCE)), _MOST_RATIO)
    judged = []
    for each in found:
        if each in ratios and not 1 / factor < ratios[each] / usual < factor:
            reason = f"moment ratio: {ratios[each]:.3g}, against {usual:.3g} elsewhere"
            each = replace(each, rejected=Notice("moment_ratio", reason))
        judged.append(each)
    return judged


def _unusable(ray: Duration, reason: str) -> Duration:
    return replace(ray, rejected=Notice("unusable", f"unusable: {reason}"))


def _not_used(record: Record, reason: str) -> Notice:
    return Notice("not_used", f"{record.name} is not used: {reason}")


def _window(
    record: Record, band: tuple[float, float], dt: float, start: float, samples: int
) -> Floats:
    """Cut a window of filtered velocity, or of whatever a seismometer gives."""
    is_accelerometer = record.channel[1:2] in ("N", "L")
    held = record.quantity or ("acceleration" if is_accelerometer else "velocity")
    zero = min(record.start, start) - 1  # times count from before the record, which may be unnamed
    window = start - zero, start - zero + (samples - 1) * dt
    processing = Processing(band=band, window=window, fit="velocity", quantity=held, dt=dt)
    moved = replace(record, start=record.start - zero, direction=(1.0, 0.0, 0.0))
    prepared = prepare(Waveforms([moved], processing), lambda _: StationPath(-zero))
    if not prepared.traces:
        # The verdict's own times count from that zero, and would mislead.
        raise InputError(why_unusable(record, band, start, start + (samples - 1) * dt))
    values = prepared.traces[0].values
    if len(values) < samples:
        raise InputError("it does not cover the window")
    return values


@dataclass(frozen=True)
class _Windows:
    """One component's windows of both events, and of the noise before the small one, if any."""

    channel: str
    mainshock: Floats
    small: Floats
    noise: Floats


class _Sensor:
    """The components of one instrument that recorded both events.

    Attributes
    ----------
    warnings : list of str
        About the components that `measure` has used or had to leave out.
    """

    def __init__(self, pairs: list[_Pair], settings: Measuring) -> None:
        self._pairs = pairs
        self._settings = settings
        slowest = max(record.dt for pair in pairs for record in pair)
        self._band = settings.band or (
            0.4 / settings.longest,
            min(10 / settings.longest, 0.3 / slowest),
        )
        self._dt = max(1 / (5 * self._band[1]), slowest)
        self._lags = lags(settings.longest, self._dt, settings.max_shift)
        self.warnings: list[str] = []

    def measure(self, ray: Duration, arrivals: Floats, onset: float, end: float) -> list[Duration]:
        """Return the phase's duration, after an entry for each component that is left out.

        `arrivals` are of both events; `onset` is the small one's P; `end` shuts the window.
        """
        settings = self._settings
        span = min(settings.window or 2 * settings.longest, end - arrivals[0])
        found = []
        windows = []
        for main, small in self._pairs:
            if is_vertical(main) != (ray.phase == "P"):
                continue
            alone = replace(ray, channels=main.channel)
            if flaw := flaw_of_pair(main, small):
                found.append(self._left_out(alone, main, flaw))
            elif is_clipped(main) or is_clipped(small):
                found.append(replace(alone, rejected=Notice("clipped", "clipped")))
            elif span < settings.longest:
                reason = "the S wave follows too soon"
                if span == settings.window:
                    reason = "the window is shorter than the longest duration"
                found.append(_unusable(alone, reason))
            else:
                try:
                    windows.append(self._cut(main, small, arrivals, onset, span))
                except InputError as error:
                    found.append(self._left_out(alone, main, str(error)))
                else:
                    self.warnings += _notes(main, small)
        if windows:
            found.append(self._deconvolved(ray, windows))
        return found

    def _left_out(self, ray: Duration, record: Record, reason: str) -> Duration:
        self.warnings.append(_not_used(record, reason))
        return _unusable(ray, reason)

    def _cut(
        self, main: Record, small: Record, arrivals: Floats, onset: float, span: float
    ) -> _Windows:
        """Cut `span` s after the arrivals. The small event's window is longer by the lags."""
        band = self._band
        dt = self._dt
        first, last = self._lags
        samples = round(span / dt) - first + 1
        main_start, small_start = arrivals + first * dt
        mainshock = _window(main, band, dt, main_start, samples)
        # What precedes the record lies before the P wave, and is taken as rest.
        missing = max(int(np.ceil((small.start - small_start) / dt + last)), 0)
        small_start += (missing - last) * dt
        quiet = min(samples, int((onset + first * dt - small.start) / dt))
        noise = np.empty(0)
        try:
            values = _window(small, band, dt, small_start, samples + last - first - missing)
            if quiet >= _FEWEST_NOISE_SAMPLES:
                noise = _window(small, band, dt, onset + (first - quiet) * dt, quiet)
        except InputError as error:
            raise InputError(f"for the small event, {error}") from None
        return _Windows(main.channel, mainshock, np.pad(values, (missing, 0)), noise)

    def _deconvolved(self, ray: Duration, windows: list[_Windows]) -> Duration:
        settings = self._settings
        first, last = self._lags
        channels = " ".join(each.channel for each in windows)
        ray = replace(ray, channels=channels, max_frequency=self._band[1])
        main = np.array([each.mainshock for each in windows])
        small = np.array([each.small for each in windows])
        noise = np.concatenate([each.noise for each in windows])
        signal = small[:, last - first :].std()
        if len(noise) and signal < settings.min_snr * noise.std():
            reason = f"noise: the small event is only {signal / noise.std():.1f} times as strong"
            return replace(ray, rejected=Notice("noise", reason))
        try:
            found = deconvolved(
                observed=main,
                small=small,
                dt=self._dt,
                first=first,
                smoothing=settings.smoothing,
                damping=settings.damping,
            )
        except InputError as error:
            return _unusable(ray, str(error))
        return settings.judged(ray, found)


def _notes(main: Record, small: Record) -> list[str]:
    """Return what the user should know of a pair that is used."""
    notes = [*main.notes, *small.notes]
    if main.axis is None:
        text = f"{main.name} has no known direction, and is taken as horizontal by its name"
        notes.append(Notice("unknown_direction", text))
    return notes


def _paired(
    mainshock: Sequence[Record], small: Sequence[Record]
) -> tuple[dict[tuple[str, str, str], list[_Pair]], list[str]]:
    """Return the pairs of each sensor, by station code, location and kind; and warnings."""
    # Of several pieces of one channel, that nearest to the origin time comes last and is kept.
    pieces = sorted(small, key=lambda record: -max(record.start, -record.end, 0))
    others = {(piece.station.code, piece.location, piece.channel): piece for piece in pieces}
    sensors = defaultdict(list)
    lone = []
    mixed = []
    for main in mainshock:
        other = others.get((main.station.code, main.location, main.channel))
        if not (other and main.station.located and main.timed and other.timed):
            lone.append(main.name)
            continue
        key = main.station.code, main.location, main.channel[:-1]
        sensors[key].append((main, replace(other, station=main.station)))
        if not np.isclose(main.dt, other.dt):
            mixed.append(main.name)
    if not sensors:
        raise InputError(
            "no channel has both events, with times and coordinates: check the files and the "
            "stations"
        )
    warnings: list[str] = []
    if lone:
        text = (
            f"{', '.join(lone)} lack(s) the small event, a time or coordinates, and so is not used"
        )
        warnings.append(Notice("unpaired", text))
    if mixed:
        text = (
            f"the events have different sample rates at {', '.join(mixed)}: both are resampled, "
            "but the instrument may have changed too"
        )
        warnings.append(Notice("mixed_sample_rates", text))
    return sensors, warnings


def _arrivals(
    rays: Mapping[tuple[str, str], Duration], picks: tuple[Picks, Picks] | None
) -> dict[tuple[str, str], Floats]:
    """Return the times of both events, by station code and phase."""
    times = {key: np.full(2, ray.travel_time) for key, ray in rays.items()}
    for event, picked in enumerate(picks or ()):
        for phase in "PS":
            keys = [key for key in rays if key[1] == phase]
            errors = [picked[key] - rays[key].travel_time for key in keys if key in picked]
            usual_error = np.median(errors) if errors else 0.0
            for key in keys:
                times[key][event] = picked.get(key, rays[key].travel_time + usual_error)
    return times


def measure_durations(
    mainshock: Sequence[Record],
    small: Sequence[Record],
    hypocenter: Hypocenter,
    model: LayeredModel,
    settings: Measuring,
    *,
    picks: tuple[Picks, Picks] | None = None,
    progress: Stages = silent,
) -> tuple[list[Duration], list[str]]:
    """Measure the apparent duration of each phase at each station, by `deconvolve`.

    A record that cannot be used is named in the warnings, and the others are measured without it.

    Parameters
    ----------
    mainshock, small : sequence of Record
        Of the two events, each with times after its own origin. Both are in the same unit, or in
        counts.
    hypocenter : Hypocenter
        Of the mainshock.
    model : LayeredModel
        In which the rays are traced.
    settings : Measuring
        The band, the windows, and what is accepted.
    picks : (mapping, mapping), optional
        Of the mainshock and of the small event, by (station code, phase), in s after each one's
        origin. A missing one is predicted, with the median error of the others.
    progress : callable, optional
        Is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    durations : list of Duration
        Every attempt, for `invert_durations`. Those that failed say why in `rejected`.
    warnings : list of str
        About the records.
    """
    paired, warnings = _paired(mainshock, small)
    sensors = []
    rays = {}
    errors = []
    for (code, *_), pairs in paired.items():
        try:
            sensor = _Sensor(pairs, settings)
            for phase in "PS":
                rays[code, phase] = traced(hypocenter, model, pairs[0][0].station, phase)[0]
        except InputError as error:
            errors.append(error)
            warnings += [_not_used(main, str(error)) for main, _ in pairs]
        else:
            sensors.append((code, sensor))
    if not sensors:
        raise errors[0]
    times = _arrivals(rays, picks)
    found: list[Duration] = []
    with single_threaded_blas():
        for done, (code, sensor) in enumerate(sensors):
            progress("Deconvolution", done / len(sensors))
            onset = times[code, "P"][1]
            for phase in settings.phases:
                end = np.inf
                if phase == "P":
                    end = times[code, "S"][0] - _S_MARGIN * settings.longest
                found += sensor.measure(rays[code, phase], times[code, phase], onset, end)
            warnings += sensor.warnings
    return _one_a_station(without_outliers(found)), list(dict.fromkeys(warnings))


def _one_a_station(found: list[Duration]) -> list[Duration]:
    """Keep only the sensor that fits best, for each phase at each station."""
    accepted = _accepted(found)
    worst_first = sorted(accepted, key=lambda each: -accepted[each].misfit)
    best = {(each.station, each.phase): each for each in worst_first}
    judged = []
    for each in found:
        if each in accepted and best[each.station, each.phase] is not each:
            reason = Notice("duplicate", "duplicate: another sensor fits better")
            each = replace(each, rejected=reason)
        judged.append(each)
    return judged
