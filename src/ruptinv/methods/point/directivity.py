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

_LOWEST_TOP = 2.0  # Hz, of a band that can stand for a Wood-Anderson
_WIDEST_GAP = 240.0  # degrees of azimuth
_LEAST_AMPLITUDE = 0.01  # of a cosine that is resolved, in the logarithm of the ratio


@dataclass(frozen=True, eq=False)
class Directivity:
    """The fit of a cosine of azimuth to the logarithm of the ratios of mainshock to aftershock.

    Attributes
    ----------
    azimuths : ndarray, shape (station,)
        Of the stations, in degrees.
    ratios : ndarray, shape (station,)
        The mainshock's amplitude ratio over the aftershock's.
    azimuth, azimuth_std : float
        Towards which the short periods are strongest, and its standard error, in degrees.
    contrast : float
        The fitted ratio there, over that in the opposite direction.
    resolved : bool
        Whether the cosine is at least twice its standard error.
    """

    azimuths: Floats
    ratios: Floats
    azimuth: float
    azimuth_std: float
    contrast: float
    resolved: bool


def _peaks(records: Sequence[Record], processing: Processing, instrument: str) -> Floats:
    """Return each record's largest amplitude, as an instrument would have written it."""
    prepared = prepare(Waveforms(records, replace(processing, instrument=instrument)))
    for verdict in prepared.verdicts:
        if not verdict.used:
            raise InputError(f"trace {verdict.name}: {verdict.reason}")
    return np.array([np.abs(trace.values).max() for trace in prepared.traces])


def amplitude_ratios(
    records: Sequence[Record], window: tuple[float, float], quantity: str | None = None
) -> dict[Station, float]:
    """Measure how rich in short periods each station's records are, for `directivity`.

    The measure is the peak of a Wood-Anderson over that of a long-period one, at equal gain
    (Dreger, 1993, eq. 4.1).

    Parameters
    ----------
    records : sequence of Record
        Of one event, with at least 7 samples a second.
    window : (float, float)
        In which the peaks are sought, in s after the origin time.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the records hold, if they do not say.

    Returns
    -------
    dict of Station to float
        The ratio, averaged over the station's components.
    """
    top = min(INSTRUMENTS["wood_anderson"].top, 0.3 / max(record.dt for record in records))
    if top < _LOWEST_TOP:
        raise InputError("a Wood-Anderson needs records of at least 7 samples a second: give those")
    processing = Processing(band=(0, top), window=window, quantity=quantity)
    short_period = _peaks(records, processing, "wood_anderson")
    long_period = _peaks(records, processing, "wood_anderson_long")
    by_station: dict[Station, list[float]] = {}
    for record, ratio in zip(records, short_period / long_period, strict=True):
        by_station.setdefault(record.station, []).append(ratio)
    return {station: float(np.mean(ratios)) for station, ratios in by_station.items()}


def directivity(azimuths: ArrayLike, mainshock: ArrayLike, aftershock: ArrayLike) -> Directivity:
    """Find the azimuth towards which a rupture ran, from its excess of short periods.

    A small aftershock shares the paths and the sites, so they cancel. Least squares fits
    ``log(mainshock / aftershock) = a + b cos(station's azimuth - azimuth)`` to the ratios of
    Dreger (1993, eq. 4.1).

    Parameters
    ----------
    azimuths : array_like, shape (station,)
        From the epicentre to four stations or more, in degrees. They must span 120 degrees.
    mainshock, aftershock : array_like, shape (station,)
        The `amplitude_ratios` of the two events.

    Returns
    -------
    Directivity
        The `azimuth` in degrees, its error, and whether it is `resolved`.

    Examples
    --------
    >>> found = directivity([0, 90, 180, 270], [1.0, 2.0, 1.0, 0.5], [1.0, 1.0, 1.0, 1.0])
    >>> round(found.azimuth), round(found.contrast), found.resolved
    (90, 4, True)
    """
    angles = vector("azimuths", azimuths)
    main = vector("mainshock", mainshock)
    small = vector("aftershock", aftershock)
    if not len(angles) == len(main) == len(small) >= 4:
        raise InputError("directivity needs an azimuth and both ratios at four stations or more")
    positive("a ratio", min(main.min(), small.min()))
    in_order = np.sort(angles % 360)
    if np.diff(in_order, append=in_order[0] + 360).max() > _WIDEST_GAP:
        raise InputError("the stations span under 120 degrees of azimuth: add some on other sides")

    radians = np.radians(angles)
    design = np.column_stack([np.ones(len(angles)), np.cos(radians), np.sin(radians)])
    inverse = np.linalg.pinv(design)
    logarithms = np.log(main / small)
    coefficients = inverse @ logarithms
    _, north, east = coefficients
    amplitude = max(float(np.hypot(north, east)), 1e-12)
    azimuth = np.arctan2(east, north)

    # The errors of the vector (north, east), along it and across it.
    variance = np.sum((design @ coefficients - logarithms) ** 2) / (len(angles) - 3)
    rotation = np.array([[np.cos(azimuth), np.sin(azimuth)], [-np.sin(azimuth), np.cos(azimuth)]])
    along, across = np.sqrt(variance) * np.linalg.norm(rotation @ inverse[1:], axis=1)
    determined = np.linalg.matrix_rank(design) == 3
    return Directivity(
        azimuths=angles,
        ratios=main / small,
        azimuth=float(np.degrees(azimuth) % 360),
        azimuth_std=float(min(np.degrees(across / amplitude), 180)),
        contrast=float(np.exp(2 * amplitude)),
        resolved=bool(determined and amplitude > max(2 * along, _LEAST_AMPLITUDE)),
    )
