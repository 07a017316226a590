"""Setting keys of a project file, to see what they do.

A test gives its keys as pieces of TOML under their tables' headings. That is also where
test_every_key.py looks for them.
"""

import csv
import tomllib
from datetime import UTC, datetime

import numpy as np
import obspy

import ruptcore
import ruptinv as ri
from support.extremes import as_toml
from support.projects import COMMON, succeed
from support.samples import inventory

# What support.projects describes, in the library's terms.
ORIGIN = datetime(2020, 1, 1, 0, 0, 0, 123400, UTC)
LAYERS = ruptcore.LayeredModel(
    top=[0, 3e3],
    vp=[4500, 6200],
    vs=[2500, 3500],
    density=[2400, 2700],
    qp=[200, 600],
    qs=[100, 300],
)
START = ri.Hypocenter(42.0, 13.0, 6e3)
PLANE = ri.Segment.through(
    START, (3e3, 5e3), strike=140, dip=50, rake=-90, length=12e3, width=8e3, subfault=4e3
)
FAULT = ri.Fault([PLANE], START)
RUPTURE = ri.Rupture(velocity=2500, slip_rate=ruptcore.Triangle(1.5))
SITES = [
    ri.Station("A", 42.15, 13.1),
    ri.Station("B", 41.9, 13.2),
    ri.Station("C", 41.85, 12.8),
    ri.Station("D", 42.1, 12.75),
]

# A project for the files of the fixture `folder`, and its settings in the library's terms.
RECORDED = f"""{COMMON}
[[waveforms]]
files = "si.mseed"
stations = "stations.csv"
quantity = "velocity"
band_hz = [0.05, 0.3]
window_s = [0, 30]

[inversion]
smoothing = 0.1

[uncertainty]
replicates = 0
"""
PROCESSING = ri.Processing(band=(0.05, 0.3), window=(0, 30), fit="velocity", quantity="velocity")
SMOOTHING = ri.Regularisation(smoothing=0.1)

GAIN = 4e6  # counts for 1 m/s
_CHANNELS = {"BXZ": (0, -90), "BXN": (0, 0), "BXE": (90, 0)}


def _merge(tables, changes):
    for key, new in changes.items():
        old = tables.get(key)
        if isinstance(old, dict):
            _merge(old, new)
        elif isinstance(old, list) and old and isinstance(old[0], dict):
            repeated = new if isinstance(new, list) else [new]
            for table, change in zip(old, repeated, strict=False):
                _merge(table, change)
            old += repeated[len(old) :]
        else:
            tables[key] = new


def amended(text, *changes, without=()):
    """A project with the keys of some pieces of TOML added, in place of any that it has.

    Repeated tables are matched in order. `without` are the dotted names of keys or tables to drop.
    """
    tables = tomllib.loads(text)
    for change in changes:
        _merge(tables, tomllib.loads(change))
    for name in without:
        *path, key = name.split(".")
        table = tables
        for step in path:
            table = table[step][0] if isinstance(table[step], list) else table[step]
        del table[key]
    return "\n".join(f"{name} = {as_toml(value)}" for name, value in tables.items())


def job(folder, command, text, *changes, without=()):
    """Run a command on an amended project, into the folder `out`, and return the summary."""
    (folder / "p.toml").write_text(amended(text, *changes, without=without))
    return succeed(command, folder / "p.toml", output=folder / "out")


def numbers(path, name):
    """A column of a table, with NaN for its empty cells."""
    with path.open() as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


def write_csv(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def write_subfault_csv(path, fault, **columns):
    rows = zip(fault.latitude, fault.longitude, fault.depth / 1e3, *columns.values(), strict=True)
    write_csv(path, ",".join(["latitude", "longitude", "depth_km", *columns]), rows)


def write_stations(path, stations):
    rows = [(station.code, station.latitude, station.longitude) for station in stations]
    write_csv(path, "station,latitude,longitude", rows)


def write_bare_records(path, records, origin, factor=1.0):
    """Write miniSEED, which says neither where nor what was recorded, times a factor."""
    stream = obspy.Stream()
    for record in records:
        header = {
            "network": "XX",
            "station": record.station.code,
            "channel": f"BX{record.component}",
            "delta": record.dt,
            "starttime": obspy.UTCDateTime(origin) + record.start,
        }
        stream += obspy.Trace(factor * np.array(record.values), header)
    stream.write(str(path), "MSEED")


def write_responses(path, stations, gain=GAIN):
    """Write StationXML for sensors that give so many counts for 1 m/s."""
    sensors = inventory(stations, _CHANNELS, poles=(-1e6,), units="M/S", gain=gain)
    sensors.write(str(path), "STATIONXML")


def assert_close(found, expected, tolerance=1e-4):
    """No value may be off by more than a share of the largest one expected."""
    expected = np.asarray(expected, dtype=float)
    assert np.shape(found) == expected.shape
    assert np.nanmax(np.abs(expected)) > 0
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.nanmax(abs(expected)))
