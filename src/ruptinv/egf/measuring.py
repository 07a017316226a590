"""Durations from the records of two events, with a reason for each that is rejected."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore._checks import Floats, one_of, positive
from ruptcore._parallel import Stages, silent, single_threaded_blas
from ruptinv.data.processing import Processing
from ruptinv.data.quality import clipping, in_counts
from ruptinv.data.records import Record
from ruptinv.data.waveforms import Path, Waveforms, prepare
from ruptinv.egf.deconvolution import Deconvolution, deconvolved, lags
from ruptinv.egf.durations import Duration, traced
from ruptinv.fault.geometry import Hypocenter

Picks = Mapping[tuple[str, str], float]  # by station code and phase, in s after the origin time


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
        if found.misfit > self.max_misfit:
            reason = f"misfit: {found.misfit:.2f}, over {self.max_misfit:g}"
        elif found.length > self.longest:
            reason = f"too long: it lasts {found.length:.3g} s"
        return replace(ray, duration=found.duration, deconvolution=found, rejected=reason)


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
        raise InputError(
            prepared.verdicts[0].reason.split(": ")[0].replace("it ", f"{record.channel} ")
        )
    if len(values := prepared.traces[0].values) < samples:
        raise InputError(f"{record.channel} does not cover the window")
    return values


class _Sensor:
    """The components of one instrument that recorded both events."""

    def __init__(self, pairs: list[tuple[Record, Record]], settings: Measuring) -> None:
        self._pairs, self._settings = pairs, settings
        slowest = max(record.dt for pair in pairs for record in pair)
        self._band = settings.band or (
            0.4 / settings.longest,
            min(10 / settings.longest, 0.3 / slowest),
        )
        self._dt = max(1 / (5 * self._band[1]), slowest)
        self._lags = lags(settings.longest, self._dt, settings.max_shift)

    def measure(self, ray: Duration, arrivals: Floats, onset: float, end: float) -> list[Duration]:
        """`arrivals` are of both events; `onset` is the small one's P; `end` shuts the window."""
        pairs, found = [], []
        for pair in self._pairs:
            vertical = abs(axis[0]) > 0.7 if (axis := pair[0]._axis) else False
            if vertical != (ray.phase == "P"):
                continue
            if any(
                clipping("", in_counts(r.values), in_counts=True)
                or any("clipped" in n for n in r.notes)
                for r in pair
            ):
                found.append(replace(ray, channels=pair[0].channel, rejected="clipped"))
            else:
                pairs.append(pair)
        if pairs:
            ray = replace(ray, channels=" ".join(main.channel for main, _ in pairs))
            try:
                found.append(self._deconvolved(ray, pairs, arrivals, onset, end))
            except InputError as error:
                found.append(replace(ray, rejected=f"unusable: {error}"))
        return found

    def _deconvolved(
        self,
        ray: Duration,
        pairs: list[tuple[Record, Record]],
        arrivals: Floats,
        onset: float,
        end: float,
    ) -> Duration:
        settings, dt, (first, last) = self._settings, self._dt, self._lags
        if (
            span := min(settings.window or 2 * settings.longest, end - arrivals[0])
        ) < settings.longest:
            raise InputError("the S wave follows too soon")
        samples, start = round(span / dt) - first + 1, arrivals + first * dt
        main = np.array([_window(r, self._band, dt, start[0], samples) for r, _ in pairs])
        # What precedes the record lies before the P wave, and is taken as rest.
        missing = max(int(np.ceil((max(r.start for _, r in pairs) - start[1]) / dt + last)), 0)
        small = np.array(
            [
                _window(
                    r,
                    self._band,
                    dt,
                    start[1] + (missing - last) * dt,
                    samples + last - first - missing,
                )
                for _, r in pairs
            ]
        )
        small = np.pad(small, [(0, 0), (missing, 0)])
        quiet = min(samples, int((onset + first * dt - max(r.start for _, r in pairs)) / dt))
        if quiet > 10:
            noise = [
                _window(r, self._band, dt, onset + (first - quiet) * dt, quiet) for _, r in pairs
            ]
            if (ratio := small[:, last - first :].std() / np.std(noise)) < settings.min_snr:
                return replace(
                    ray, rejected=f"noise: the small event is only {ratio:.1f} times as strong"
                )
        return settings.judged(
            ray, deconvolved(main, small, dt, first, settings.smoothing, settings.damping)
        )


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
    predicted, with the median error of the others.
    """
    others = {(r.station.code, r.location, r.channel): r for r in small}
    sensors: dict[tuple[str, str, str], list[tuple[Record, Record]]] = defaultdict(list)
    lone, mixed = [], []
    for main in mainshock:
        other = others.get((main.station.code, main.location, main.channel))
        if other and main.station._located and main.timed and other.timed:
            sensors[main.station.code, main.location, main.channel[:-1]].append(
                (main, replace(other, station=main.station))
            )
            mixed += [main.name] * (not np.isclose(main.dt, other.dt))
        else:
            lone.append(main.name)
    if not sensors:
        raise InputError(
            "no channel has both events, with times and coordinates: check the files and the "
            "stations"
        )
    warnings = [
        f"{', '.join(lone)} lack(s) the small event, a time or coordinates, and so is not used"
    ] * bool(lone)
    warnings += [
        f"the events have different sample rates at {', '.join(mixed)}: both are resampled, but "
        f"the instrument may have changed too"
    ] * bool(mixed)
    rays = {
        (code, phase): traced(hypocenter, model, pairs[0][0].station, phase)
        for (code, *_), pairs in sensors.items()
        for phase in "PS"
    }
    times = {key: np.full(2, time) for key, (_, time) in rays.items()}
    for event, own in enumerate(picks or ()):
        for phase in "PS":
            keys = [key for key in rays if key[1] == phase]
            late = np.median([own[key] - rays[key][1] for key in keys if key in own] or [0])
            for key in keys:
                times[key][event] = own.get(key, times[key][event] + late)
    found: list[Duration] = []
    with single_threaded_blas():
        for done, ((code, *_), pairs) in enumerate(sensors.items()):
            progress("Deconvolution", done / len(sensors))
            sensor = _Sensor(pairs, settings)
            for phase in settings.phases:
                end = times[code, "S"][0] - 0.1 * settings.longest if phase == "P" else np.inf
                found += sensor.measure(
                    rays[code, phase][0], times[code, phase], times[code, "P"][1], end
                )
    return _one_a_station(without_outliers(found)), warnings


def _one_a_station(found: list[Duration]) -> list[Duration]:
    misfits = {d: d.deconvolution.misfit for d in found if d.deconvolution and not d.rejected}
    best = {(d.station, d.phase): d for d in sorted(misfits, key=lambda d: -misfits[d])}
    return [
        replace(d, rejected="duplicate: another sensor fits better")
        if d in misfits and best[d.station, d.phase] is not d
        else d
        for d in found
    ]
