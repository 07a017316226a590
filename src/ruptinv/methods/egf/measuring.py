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
from ruptinv.data.waveforms import Path, Waveforms, prepare
from ruptinv.methods.egf.deconvolution import Deconvolution, deconvolved, lags
from ruptinv.methods.egf.durations import Duration, traced
from ruptinv.methods.egf.flaws import flaw_of_pair, is_clipped, is_vertical, why_unusable
from ruptinv.source.fault import Hypocenter

Picks = Mapping[tuple[str, str], float]  # by station code and phase, in s after the origin time
_Pair = tuple[Record, Record]  # one channel's records of the mainshock and of the small event


@dataclass(frozen=True, kw_only=True)
class Measuring:
    """How durations are measured.

    Args:
        longest, max_shift, smoothing, damping: as for `deconvolve`.
        band: in Hz; by default 0.4 to 10 over `longest`, as far as the sampling rate allows.
        window: how long after the arrival is fitted; by default twice `longest`.
        phases: P is measured on the vertical, and S on the horizontals.
        max_misfit, min_snr: the worst misfit and the lowest ratio of signal to noise to accept.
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
        reason = ""
        if not found.moment_ratio:
            reason = "misfit: no positive function fits; check the polarity"
        elif found.misfit > self.max_misfit:
            reason = f"misfit: {found.misfit:.2f}, over {self.max_misfit:g}"
        elif found.length > self.longest:
            reason = f"too long: it lasts {found.length:.3g} s"
        return replace(
            ray, duration=found.duration, deconvolution=found, misfit=found.misfit, rejected=reason
        )


def without_outliers(found: Sequence[Duration]) -> list[Duration]:
    """Every station must see about the same ratio of moments. A false tail adds to it."""
    ratios = {d: d.deconvolution.moment_ratio for d in found if d.deconvolution and not d.rejected}
    usual = np.median([*ratios.values()] or [1])
    spread = 1.48 * np.median(np.abs(np.log(np.array([*ratios.values()] or [1]) / usual)))
    most = min(np.exp(max(4 * spread, 0.05)), 3) if len(ratios) >= 8 else 3
    return [
        replace(d, rejected=f"moment ratio: {ratios[d]:.3g}, against {usual:.3g} elsewhere")
        if d in ratios and not 1 / most < ratios[d] / usual < most
        else d
        for d in found
    ]


def _window(
    record: Record, band: tuple[float, float], dt: float, start: float, samples: int
) -> Floats:
    """Filtered velocity, or whatever a seismometer gives."""
    held = record.quantity or ("acceleration" if record.channel[1:2] in ("N", "L") else "velocity")
    zero = min(record.start, start) - 1  # times count from before the record, which may be unnamed
    window = start - zero, start - zero + (samples - 1) * dt
    processing = Processing(band=band, window=window, fit="velocity", quantity=held, dt=dt)
    moved = replace(record, start=record.start - zero, direction=(1.0, 0.0, 0.0))
    prepared = prepare(Waveforms([moved], processing), lambda _: Path(-zero))
    if not prepared.traces:
        # The verdict's own times count from that zero, and would mislead.
        raise InputError(why_unusable(record, band, start, start + (samples - 1) * dt))
    if len(values := prepared.traces[0].values) < samples:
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

    Attributes:
        warnings: about the components that had to be left out.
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
                found.append(replace(alone, rejected="clipped"))
            elif span < settings.longest:
                reason = "the S wave follows too soon"
                if span == settings.window:
                    reason = "the window is shorter than the longest duration"
                found.append(replace(alone, rejected=f"unusable: {reason}"))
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
        self.warnings.append(f"{record.name} is not used: {reason}")
        return replace(ray, rejected=f"unusable: {reason}")

    def _cut(
        self, main: Record, small: Record, arrivals: Floats, onset: float, span: float
    ) -> _Windows:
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
            if quiet > 10:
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
            return replace(ray, rejected=reason)
        try:
            found = deconvolved(main, small, self._dt, first, settings.smoothing, settings.damping)
        except InputError as error:
            return replace(ray, rejected=f"unusable: {error}")
        return settings.judged(ray, found)


def _notes(main: Record, small: Record) -> list[str]:
    """Return what the user should know of a pair that is used."""
    notes = [*main.notes, *small.notes]
    if main.axis is None:
        notes.append(f"{main.name} has no known direction, and is taken as horizontal by its name")
    return notes


def _paired(
    mainshock: Sequence[Record], small: Sequence[Record]
) -> tuple[dict[tuple[str, str, str], list[_Pair]], list[str]]:
    """Return the pairs of each sensor, by station code, location and kind; and warnings."""
    # Of several pieces of one channel, that nearest to the origin time comes last and is kept.
    pieces = sorted(small, key=lambda record: -max(record.start, -record.end, 0))
    others = {(r.station.code, r.location, r.channel): r for r in pieces}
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
    warnings = []
    if lone:
        warnings.append(
            f"{', '.join(lone)} lack(s) the small event, a time or coordinates, and so is not used"
        )
    if mixed:
        warnings.append(
            f"the events have different sample rates at {', '.join(mixed)}: both are resampled, "
            "but the instrument may have changed too"
        )
    return sensors, warnings


def _arrivals(
    rays: Mapping[tuple[str, str], Duration], picks: tuple[Picks, Picks] | None
) -> dict[tuple[str, str], Floats]:
    """Return the times of both events, by station code and phase."""
    times = {key: np.full(2, ray.travel_time) for key, ray in rays.items()}
    for event, own in enumerate(picks or ()):
        for phase in "PS":
            keys = [key for key in rays if key[1] == phase]
            late = np.median(
                [own[key] - rays[key].travel_time for key in keys if key in own] or [0]
            )
            for key in keys:
                times[key][event] = own.get(key, times[key][event] + late)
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
    """Deconvolve each phase at each station. Return every attempt, and warnings.

    Each event's records have times after its own origin, and both the same unit or counts. `picks`
    are of the mainshock and of the small event, by (station code, phase). A missing one is
    predicted, with the median error of the others. A record that cannot be used is named in the
    warnings, and the others are measured without it.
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
            warnings += [f"{main.name} is not used: {error}" for main, _ in pairs]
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
                end = times[code, "S"][0] - 0.1 * settings.longest if phase == "P" else np.inf
                found += sensor.measure(rays[code, phase], times[code, phase], onset, end)
            warnings += sensor.warnings
    return _one_a_station(without_outliers(found)), list(dict.fromkeys(warnings))


def _one_a_station(found: list[Duration]) -> list[Duration]:
    misfits = {d: d.deconvolution.misfit for d in found if d.deconvolution and not d.rejected}
    best = {(d.station, d.phase): d for d in sorted(misfits, key=lambda d: -misfits[d])}
    return [
        replace(d, rejected="duplicate: another sensor fits better")
        if d in misfits and best[d.station, d.phase] is not d
        else d
        for d in found
    ]
