"""Made-up geodetic data, and made-up earthquakes shaped like Landers and like 1906."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pyproj import Geod

import ruptcore
import ruptinv as ri
from ruptinv.data.waveforms import prepare
from ruptinv.jobs.invert import example
from ruptinv.project.load import Project


def scattered(fault, count, reach, seed=0):
    """Stations around a fault, none within 1 km of it."""
    rng = np.random.default_rng(seed)
    places = fault.cells.centre[rng.integers(len(fault), size=3 * count)] * [1, 1, 0]
    places += rng.normal(size=places.shape) * [reach, reach, 0]
    clear = np.min([plane.distance(places) for plane in fault.cells.planes], axis=0) > 1e3
    found = np.transpose(fault.cells.frame.locate(*places[clear][:count, :2].T))
    return [ri.Station(f"G{i}", *at) for i, at in enumerate(found.tolist())]


def gnss(source, stations, sigma, seed=0, **options):
    clean = ri.static_offsets(source, stations, **options)
    errors = sigma * np.array([3, 1, 1])
    return ri.Gnss(
        stations,
        clean + errors * np.random.default_rng(seed).normal(size=clean.shape),
        sigma=errors,
    )


def noisy_records(source, stations, processing, share, seed):
    """With noise that has `share` of each station's rms within the band and the window."""
    low, high = processing.band
    broad = ri.Processing(
        band=(0, 2 * high), window=(-20, processing.window[1] + 3 / low), zero_phase=True
    )
    clean = ri.forward(source, stations, broad)
    noise = np.random.default_rng(seed).normal(size=clean.traces.shape)
    power = []
    for traces in (clean.traces, noise):
        group = ri.Waveforms(replace(clean, traces=traces).records(), processing)
        own = [t.values @ t.values for t in prepare(group).traces]
        power.append(np.reshape(own, (-1, 3)).sum(axis=1))
    size = share * np.sqrt(power[0] / power[1])[:, None, None]
    return ri.Waveforms(replace(clean, traces=clean.traces + size * noise).records(), processing)


@cache
def landers():
    """The example's project and its true source."""
    project = Project(Path(example.__file__).with_name("project.toml"))
    return project, project.stations(0), example.true_source(project)


@cache
def long_rupture():
    """480 km on a bent trace: 3.9 km/s for 330 km to the north, and 2.9 km/s to the south."""
    trace = [(40.27, -124.4), (39.3, -123.86), (37.73, -122.52), (36.82, -121.5)]
    segments = ri.trace_segments(trace, dip=90, rake=180, width=12e3, subfault=(10e3, 12e3))
    fault = ri.Fault(segments, ri.Hypocenter(37.73, -122.52, 10e3))
    model = ruptcore.LayeredModel([0, 25e3], [6000, 7900], [3400, 4500], [2700, 3300], 600, 300)
    speeds = {0: 3900.0, 1: 3900.0, 2: 2900.0}
    rupture = ri.Rupture(velocity=2700, slip_rate=ruptcore.Triangle(6), segment_velocity=speeds)
    along = np.arange(len(fault))
    return ri.SlipModel(fault, model, rupture, 5.5 - along / 18 + 2 * np.sin(along / 3))


GEOD = Geod(ellps="WGS84")


def moved(stations, offsets):
    found = []
    for s, (_, north, east) in zip(stations, offsets, strict=True):
        azimuth = np.degrees(np.arctan2(east, north))
        longitude, latitude, _ = GEOD.fwd(s.longitude, s.latitude, azimuth, np.hypot(north, east))
        found.append(ri.Station(s.code, latitude, longitude))
    return found


def angles_between(stations, corners):
    def azimuth(a, b):
        return GEOD.inv(
            stations[a].longitude, stations[a].latitude, stations[b].longitude, stations[b].latitude
        )[0]

    return np.array([(azimuth(at, b) - azimuth(at, a)) % 360 for at, a, b in corners])
