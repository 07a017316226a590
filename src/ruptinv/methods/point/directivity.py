"""Directivity from short-period against long-period amplitudes (Dreger, 1993, eq. 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError
from ruptcore.internal.checks import Floats, positive, vector
from ruptinv.data.processing import INSTRUMENTS, Processing
from ruptinv.data.records import Record, Station
from ruptinv.data.waveforms import Waveforms, prepare


@dataclass(frozen=True, eq=False)
class Directivity:
    """The fit of a cosine of azimuth to the logarithm of the ratios of mainshock to aftershock.

    Attributes:
        azimuth, azimuth_std: in degrees, towards which the short periods are strongest.
        contrast: the fitted ratio there, over that in the opposite direction.
        resolved: whether the cosine is at least twice its standard error.
    """

    azimuths: Floats
    ratios: Floats
    azimuth: float
    azimuth_std: float
    contrast: float
    resolved: bool


def amplitude_ratios(
    records: Sequence[Record], window: tuple[float, float], quantity: str | None = None
) -> dict[Station, float]:
    """By station, the peak of a Wood-Anderson over that of a long-period one, at equal gain.

    The ratio is averaged over the components. `quantity` is what the records hold.
    """
    top = min(INSTRUMENTS["wood_anderson"].top, 0.3 / max(record.dt for record in records))
    if top < 2:
        raise InputError("a Wood-Anderson needs records of at least 7 samples a second: give those")
    peaks, processing = [], Processing(band=(0, top), window=window, quantity=quantity)
    for name in ("wood_anderson", "wood_anderson_long"):
        prepared = prepare(Waveforms(records, replace(processing, instrument=name)))
        if bad := [verdict for verdict in prepared.verdicts if not verdict.used]:
            raise InputError(f"trace {bad[0].name}: {bad[0].reason}")
        peaks.append([np.abs(trace.values).max() for trace in prepared.traces])
    ratios: dict[Station, list[float]] = {}
    for record, ratio in zip(records, np.divide(peaks[0], peaks[1]), strict=True):
        ratios.setdefault(record.station, []).append(ratio)
    return {station: float(np.mean(own)) for station, own in ratios.items()}


def directivity(azimuths: ArrayLike, mainshock: ArrayLike, aftershock: ArrayLike) -> Directivity:
    """From each station's azimuth in degrees, and its `amplitude_ratios` for both events."""
    given = {"azimuths": azimuths, "mainshock": mainshock, "aftershock": aftershock}
    angles, main, small = (vector(name, values) for name, values in given.items())
    if not len(angles) == len(main) == len(small) >= 4:
        raise InputError("directivity needs an azimuth and both ratios at four stations or more")
    positive("a ratio", min(main.min(), small.min()))
    if np.diff(np.sort(angles % 360), append=np.min(angles % 360) + 360).max() > 240:
        raise InputError("the stations span under 120 degrees of azimuth: add some on other sides")
    design = np.column_stack([angles**0, np.cos(np.radians(angles)), np.sin(np.radians(angles))])
    inverse, logs = np.linalg.pinv(design), np.log(main / small)
    _, north, east = fitted = inverse @ logs
    variance = np.sum((design @ fitted - logs) ** 2) / (len(logs) - 3)
    size, turn = max(float(np.hypot(north, east)), 1e-12), np.arctan2(east, north)
    rotated = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]) @ inverse[1:]
    along, across = np.sqrt(variance) * np.linalg.norm(rotated, axis=1)
    spread, pinned = min(np.degrees(across / size), 180), np.linalg.matrix_rank(design) == 3
    return Directivity(
        angles, main / small, float(np.degrees(turn) % 360), float(spread), float(np.exp(2 * size)),
        bool(pinned and size > max(2 * along, 0.01)),
    )  # fmt: skip
