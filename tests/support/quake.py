"""A made-up earthquake of Mw 6.5 with ten stations, for inversions that choose their own settings.

Its slip lies on finer cells than any inversion's, and its records are made in other layers.
"""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

import ruptcore
import ruptinv as ri
from support.keys import write_bare_records, write_stations
from support.scenes import away

ORIGIN = datetime(2020, 1, 1, tzinfo=UTC)
START = ri.Hypocenter(42.0, 13.0, 9e3)
ANGLES = {"strike": 30, "dip": 60, "rake": 110}
VS = np.array([2600, 3400, 3800])
MODEL = "top_km,vp_km_s,vs_km_s,rho_g_cm3,qp,qs\n0,4.55,2.6,2.4,400,200\n"
MODEL += "2,5.95,3.4,2.7,600,300\n22,6.65,3.8,2.9,800,400\n"
BAND = ri.Processing(band=(0.04, 0.3), window=(0, 35), quantity="velocity")
STATIONS = [
    ri.Station(f"S{i}", *away(37 * i + 5, 18e3 + 2.5e3 * (7 * i % 10), START), network="XX")
    for i in range(10)
]
PROJECT = """
[event]
origin_time = 2020-01-01T00:00:00Z
latitude = 42.0
longitude = 13.0
depth_km = 9.0
magnitude = 6.5

[model]
file = "model.csv"

[[fault.segment]]
hypocenter_km = [9, 10]
strike_deg = 30
dip_deg = 60
rake_deg = 110
length_km = 33
width_km = 15
subfault_km = 3

[[waveforms]]
files = "records.mseed"
stations = "stations.csv"
quantity = "velocity"
fit = "displacement"
band_hz = [0.04, 0.3]
window_s = [0, 35]

[rupture]
velocity_km_s = 2.9
rise_time_s = 1.6
windows = 3

[uncertainty]
replicates = 0
"""


def layers(factor=1.0):
    vs = VS * factor
    return ruptcore.LayeredModel(
        [0, 2e3, 22e3], 1.75 * vs, vs, [2400, 2700, 2900], [400, 600, 800], [200, 300, 400]
    )


def plane(start=START, position=(9e3, 10e3), **changes):
    """A fault of one segment; by default with room for the true slip."""
    shape = ANGLES | {"length": 33e3, "width": 15e3, "subfault": 3e3} | changes
    return ri.Fault([ri.Segment.through(start, position, **shape)], start)


@cache
def truth(**angles):
    """Two patches, on a fault of 27 by 12 km that breaks mostly one way."""
    fault = plane(position=(6e3, 8.5e3), length=27e3, width=12e3, subfault=1.5e3, **angles)
    down, along = (np.indices((8, 18)) + 0.5) * 1.5
    slip = 1.3 * np.exp(-(((along - 7) / 5) ** 2) - ((down - 7) / 4) ** 2)
    slip += 1.9 * np.exp(-(((along - 19) / 5) ** 2) - ((down - 5) / 4) ** 2)
    rupture = ri.Rupture(velocity=2700, slip_rate=ruptcore.Triangle(1.5))
    return ri.SlipModel(fault, layers([1.03, 0.99, 1.01]), rupture, slip.ravel())


@cache
def records(**angles):
    """Velocities in m/s, with noise of a quarter of each station's rms."""
    broad = ri.Processing(band=(0, 0.7), window=(-20, 60), fit="velocity", zero_phase=True, dt=0.25)
    clean = ri.forward(truth(**angles), STATIONS, broad, tolerance=1e-2)
    noise = np.random.default_rng(1).normal(size=clean.traces.shape)
    size = 0.25 * clean.traces.std(axis=(1, 2), keepdims=True)
    return tuple(replace(clean, traces=clean.traces + size * noise).records())


def spoilt(given, code, *, factor=1.0, late=0.0, components="ZNE", swap=False):
    """The records, with a fault at one station."""
    own = {each.component: each for each in given if each.station.code == code}
    partners = {"N": "E", "E": "N"} if swap else {}

    def changed(record):
        if record.station.code != code or record.component not in components:
            return record
        values = own[partners.get(record.component, record.component)].values
        return replace(record, values=factor * values, start=record.start + late)

    return [changed(record) for record in given]


def write_inputs(folder, given=None, factor=1.0):
    """Write the files that `PROJECT` names."""
    (folder / "model.csv").write_text(MODEL)
    write_stations(folder / "stations.csv", STATIONS)
    write_bare_records(folder / "records.mseed", given or records(), ORIGIN, factor)


def centroid(source):
    """In m north and east of the true epicentre, and in depth."""
    north, east, _ = truth().fault.cells.frame.project(
        source.fault.latitude, source.fault.longitude
    )
    rigidity = source.model.rigidity(source.fault.depth)
    return np.average([north, east, source.fault.depth], axis=1, weights=source.slip * rigidity)


def angle_between(first, second):
    """That of two segments' planes, in degrees."""
    normals = [ruptcore.mechanism.fault_axes(each.strike, each.dip)[2] for each in (first, second)]
    return np.degrees(np.arccos(min(abs(normals[0] @ normals[1]), 1)))
