"""The flat frame in which waves are computed: azimuthal equidistant about the epicentre."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from ruptcore.internal.checks import Floats

_WGS84 = Geod(ellps="WGS84")
_AT_THE_CENTRE = 1e-3  # m, within which a place has no azimuth


@dataclass(frozen=True)
class Frame:
    """A map of north and east in m. Away from its centre, true north is turned against its own."""

    latitude: float
    longitude: float

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return north and east in m, and the azimuth in degrees of true north in the frame."""
        zero = np.zeros(np.shape(latitude))
        azimuth, back, distance = _WGS84.inv(
            zero + self.longitude,
            zero + self.latitude,
            np.add(zero, longitude),
            np.add(zero, latitude),
        )
        turn = np.where(distance > _AT_THE_CENTRE, (azimuth - back) % 360 - 180, 0)
        north = distance * np.cos(np.radians(azimuth))
        east = distance * np.sin(np.radians(azimuth))
        return north, east, turn

    def locate(self, north: ArrayLike, east: ArrayLike) -> tuple[Floats, Floats]:
        """Return the latitude and longitude in degrees of places given in m."""
        zero = np.zeros(np.shape(north))
        azimuth = np.degrees(np.arctan2(east, north))
        distance = np.hypot(north, east)
        longitude, latitude, _ = _WGS84.fwd(
            zero + self.longitude, zero + self.latitude, azimuth, distance
        )
        return latitude, longitude
