"""Geodetic data: offsets of stations, and along a radar's line of sight."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial.distance import cdist

from ruptcore.internal.checks import Floats, InputError, one_of, positive, require_memory, vector
from ruptinv.data.measurements import Measurements, checked_measurements, shaped
from ruptinv.data.records import Station

RAMPS = {"none": 0, "offset": 1, "linear": 3, "quadratic": 6}  # the number of terms of each
LOOK_RULE = (
    "must be a unit vector from the ground up to the satellite, with offsets positive towards it"
)
_METRES_PER_DEGREE = 111.2e3
_Data = TypeVar("_Data", bound="Geodesy")


class Geodesy:
    """What all kinds of geodetic data share.

    Parameters
    ----------
    measurements : Measurements
        The values and their errors, as a linear function of the offsets of some sites.
    weight : float or None
        As for `Gnss`.
    at_sites : callable
        Given a mark for each site, it makes the data set that needs no site but those marked.
    """

    kind: ClassVar[str]

    def __init__(
        self, measurements: Measurements, weight: float | None, at_sites: Callable[[Floats], Self]
    ) -> None:
        self.measurements = measurements
        self.weight = None if weight is None else positive("weight", weight)
        self._subset = at_sites


class Gnss(Geodesy):
    """Permanent offsets of stations, from GNSS or any other survey.

    Parameters
    ----------
    stations : sequence of Station
        Where the offsets were measured.
    offsets : array_like, shape (station, 3)
        Up, north and east, in m. NaN marks a missing component.
    sigma : array_like, optional
        The standard deviations in m: one number, one for each component, or one for each offset.
    covariance : array_like, shape (value, value), optional
        In place of `sigma`, in square metres: of the offsets that are not NaN, in their order.
    weight : float, optional
        1 takes the errors at face value, and 2 at half. By default it is estimated from the
        residuals.

    Examples
    --------
    >>> stations = [Station("A", 42.2, 13.1), Station("B", 41.8, 13.2)]
    >>> Gnss(stations, [[-0.02, 0.05, 0.01], [np.nan, -0.03, 0.02]], sigma=0.002).kind
    'gnss'
    """

    kind = "gnss"

    def __init__(
        self,
        stations: Sequence[Station],
        offsets: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        weight: float | None = None,
    ) -> None:
        self.stations = tuple(stations)
        self.offsets = shaped("offsets", offsets, len(stations), 3)
        used = ~np.isnan(self.offsets)
        site, component = np.nonzero(used)
        pairs = zip(site.tolist(), component, strict=True)
        measurements = checked_measurements(
            sites=[station.name for station in stations],
            places=np.array([(station.latitude, station.longitude) for station in stations]),
            labels=[f"{stations[index].name}.{'ZNE'[axis]}" for index, axis in pairs],
            values=self.offsets[used],
            operator=sparse.eye_array(used.size, format="csr")[used.ravel()],
            sigma=None if sigma is None else shaped("sigma", sigma, *used.shape)[used],
            covariance=covariance,
            groups=site,
        )
        super().__init__(measurements, weight, self._at_sites)

    def _at_sites(self, kept: Floats) -> Self:
        used = ~np.isnan(self.offsets)
        errors = self.measurements.errors_of(kept[np.nonzero(used)[0]])
        if "sigma" in errors:
            sigma = np.ones(used.shape)
            sigma[used] = self.measurements.sigma
            errors["sigma"] = sigma[kept]
        stations = [station for station, keep in zip(self.stations, kept, strict=True) if keep]
        return type(self)(stations, self.offsets[kept], weight=self.weight, **errors)


def is_look_vector(looks: Floats) -> Floats:
    """Whether each (up, north, east) on the last axis has unit length and does not point down."""
    return (np.abs(np.linalg.norm(looks, axis=-1) - 1) < 0.02) & (looks[..., 0] > -0.01)


def _about_the_centre(places: Floats) -> Floats:
    """Latitudes and longitudes as metres north and east of their mean, roughly."""
    degrees = (places - places[0] + 180) % 360 - 180
    shrinkage = np.cos(np.radians(places[:, 0].mean()))
    return _METRES_PER_DEGREE * (degrees - degrees.mean(axis=0)) * [1, shrinkage]


def _exponential_covariance(positions: Floats, sigma: ArrayLike, length: float) -> Floats:
    """Of errors whose correlation falls by e over `length`. A hundredth is each point's own."""
    points = len(positions)
    require_memory(48.0 * points**2, "the covariance", "thin out the points")
    deviations = shaped("sigma", sigma, points)
    positive("sigma", deviations.min())
    correlation = 0.99 * np.exp(-cdist(positions, positions) / length) + 0.01 * np.eye(points)
    return correlation * np.outer(deviations, deviations)


class Insar(Geodesy):
    """Offsets along a radar's line of sight, at points already thinned out of an interferogram.

    Parameters
    ----------
    latitude, longitude : array_like, shape (point,)
        In degrees.
    offsets : array_like, shape (point,)
        In m, positive towards the satellite.
    look : array_like, shape (3,) or (point, 3)
        The unit vector (up, north, east) from the ground to the satellite.
    sigma : array_like, optional
        The standard deviation in m: one number, or one a point.
    covariance : array_like, shape (point, point), optional
        In place of `sigma`, in square metres.
    correlation_length : float, optional
        In m, over which the correlation of the errors in `sigma` falls by e.
    ramp : {"none", "offset", "linear", "quadratic"}, optional
        The surface that is solved for beside the slip, to take up errors of the orbit.
    weight : float, optional
        As for `Gnss`.
    """

    kind = "insar"

    def __init__(
        self,
        latitude: ArrayLike,
        longitude: ArrayLike,
        offsets: ArrayLike,
        look: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        correlation_length: float = 0.0,
        ramp: str = "linear",
        weight: float | None = None,
    ) -> None:
        values = vector("offsets", offsets)
        points = len(values)
        places = np.column_stack(
            [shaped("latitude", latitude, points), shaped("longitude", longitude, points)]
        )
        self._looks = shaped("look", look, points, 3)
        self._ramp = ramp
        sound = is_look_vector(self._looks)
        if not sound.all():
            raise InputError(f"the look vector of point {sound.argmin() + 1} {LOOK_RULE}")
        positions = _about_the_centre(places)
        if positive("correlation_length", correlation_length, or_zero=True):
            if sigma is None or covariance is not None:
                raise InputError("correlation_length goes with sigma, not with a covariance")
            covariance = _exponential_covariance(positions, sigma, correlation_length)
            sigma = None
        north, east = positions.T / (np.abs(positions).max() or 1)
        terms = np.transpose([east**0, east, north, east**2, east * north, north**2])
        labels = [f"point {number}" for number in range(1, points + 1)]
        # Each value is its own point's three offsets, along the look vector.
        entries = self._looks.ravel(), np.arange(3 * points), 3 * np.arange(points + 1)
        measurements = checked_measurements(
            sites=labels,
            places=places,
            labels=labels,
            values=values,
            operator=sparse.csr_array(entries),
            sigma=sigma,
            covariance=covariance,
            nuisance=terms[:, : RAMPS[one_of("ramp", ramp, RAMPS)]],
            # Neighbours share their errors, so they are left out in squares.
            groups=np.floor(5.5 * east) + 19 * np.floor(5.5 * north),
        )
        super().__init__(measurements, weight, self._at_sites)

    def _at_sites(self, kept: Floats) -> Self:
        measured = self.measurements
        latitude, longitude = measured.places[kept].T
        fewer = type(self)(
            latitude,
            longitude,
            measured.values[kept],
            self._looks[kept],
            ramp=self._ramp,
            weight=self.weight,
            **measured.errors_of(kept),
        )
        return annotated(fewer, [], [measured.sites[index] for index in np.flatnonzero(kept)])


def annotated(data: _Data, warnings: Sequence[str], sites: Sequence[str] | None = None) -> _Data:
    """Give a data set the warnings of what was left out of it, and other names for its sites."""
    measured = data.measurements
    data.measurements = replace(
        measured,
        omissions=(*measured.omissions, *warnings),
        sites=measured.sites if sites is None else list(sites),
    )
    return data


def without_sites(data: _Data, dropped: Floats, warnings: Sequence[str]) -> _Data:
    """A new data set with no measurement at the sites marked, and its covariance cut to match."""
    return annotated(data._subset(~dropped), [*data.measurements.omissions, *warnings])
