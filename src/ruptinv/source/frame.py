"""The flat frame in which waves are computed: azimuthal equidistant about the epicentre."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from ruptcore.internal.checks import Floats

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Frame:
    """North and east in m. Away from the centre, true north is turned against the frame's."""

    latitude: float
    longitude: float

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """North, east, and the azimuth in degrees that true north has in the frame there."""
        zero = np.zeros(np.shape(latitude))
        azimuth, back, distance = _WGS84.inv(
            zero + self.longitude,
            zero + self.latitude,
            np.add(zero, longitude),
            np.add(zero, latitude),
        )
        turn = np.where(distance > 1e-3, (azimuth - back) % 360 - 180, 0)
        return distance * np.cos(np.radians(azimuth)), distance * np.sin(np.radians(azimuth)), turn

    def locate(self, north: ArrayLike, east: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude."""
        zero = np.zeros(np.shape(north))
        azimuth, distance = np.degrees(np.arctan2(east, north)), np.hypot(north, east)
        longitude, latitude, _ = _WGS84.fwd(
            zero + self.longitude, zero + self.latitude, azimuth, distance
        )
        return latitude, longitude
