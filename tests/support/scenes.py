"""A small earthquake that tests can model and invert in a fraction of a second."""

from dataclasses import replace

import numpy as np
from pyproj import Geod

import ruptinv as ri
from ruptcore import Triangle
from support.models import CRUST

HYPOCENTER = ri.Hypocenter(61.0, -150.0, 7e3)
BROADBAND = ri.Processing(band=(0, 0.8), window=(-15, 70), zero_phase=True, dt=0.2)
BAND = ri.Processing(band=(0.05, 0.3), window=(0, 35), zero_phase=True)


def away(azimuth, distance, start=HYPOCENTER):
    """The latitude and longitude at an azimuth and distance."""
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(
        start.longitude, start.latitude, azimuth, distance
    )
    return latitude, longitude


def segment(position=(5e3, 6e3), **changes):
    shape = {"strike": 40, "dip": 65, "rake": 130, "length": 16e3, "width": 8e3, "subfault": 4e3}
    return ri.Segment.through(HYPOCENTER, position, **shape | changes)


FAULT = ri.Fault([segment()], HYPOCENTER)
RUPTURE = ri.Rupture(velocity=2600, slip_rate=Triangle(2.0), delay=0.5)
SLIP = np.array([0.2, 1.0, 0.6, 0.0, 0.5, 1.5, 0.0, 0.3])
SOURCE = ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP)
STATIONS = [ri.Station(f"S{i}", *away(53 * i, 12e3 + 4e3 * i), network="XX") for i in range(7)]


def noisy(clean, share, seed=0):
    """Records with white noise; `share` is its size over that of each station's steps."""
    size = share * np.diff(clean.traces).std(axis=(1, 2), keepdims=True)
    traces = clean.traces + size * np.random.default_rng(seed).normal(size=clean.traces.shape)
    return replace(clean, traces=traces).records()
