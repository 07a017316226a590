"""Records of unlike sensors in one group, and what noise does to those that were integrated."""

from dataclasses import replace

import numpy as np
import obspy
import pytest
from support.measures import relative_error
from support.scenes import BAND, BROADBAND, SOURCE, STATIONS
from support.sensors import ACCELEROMETER, GEOPHONE, ORIGIN, Sensor, pair, write_inventory

import ruptinv as ri
from ruptinv.data.traces import StationPath
from ruptinv.data.waveforms import prepare

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def motion():
    return {
        fit: ri.forward(SOURCE, STATIONS[:3], replace(BROADBAND, fit=fit, dt=0.02)).records()
        for fit in ("displacement", "velocity", "acceleration")
    }


def recorded(sensor, counts, dt, start, path, station=STATIONS[0]):
    header = {"network": "XX", "station": station.code, "channel": sensor.channel, "delta": dt}
    stream = obspy.Stream([obspy.Trace(counts, header | {"starttime": ORIGIN + start})])
    place = {"latitude": station.latitude, "longitude": station.longitude}
    write_inventory(path, sensor.epoch(**place), code=station.code, place=place.values())
    return ri.read_records(stream, ORIGIN, responses=path)[0]


def errors(records, processing):
    fit = ri.compare(SOURCE, ri.Waveforms(records, processing))
    return [relative_error(trace.observed, trace.predicted) for trace in fit.traces], fit.warnings


def test_synthetics_remember_their_quantity(motion):
    assert {record.quantity for record in motion["velocity"]} == {"velocity"}
    assert max(errors(motion["velocity"], BAND)[0]) < 0.01


@pytest.mark.parametrize("fit", ["displacement", "velocity"])
def test_each_record_is_taken_for_what_it_holds(motion, fit):
    unstated = [replace(record, quantity=None) for record in motion["displacement"][:3]]
    records = unstated + motion["velocity"][3:6] + motion["acceleration"][6:]
    found, warnings = errors(records, replace(BAND, fit=fit, quantity="displacement"))
    assert (len(found), warnings) == (9, ())
    assert max(found) < 0.01
    (warning,) = errors(records, replace(BAND, fit=fit))[1]
    assert warning.startswith("XX.S0.BXZ, XX.S0.BXN, XX.S0.BXE: nothing says what it holds")


def test_faulty_records_cost_only_themselves(motion):
    z, n, e, z1, *others = motion["velocity"]
    faulty = [
        replace(z, values=np.where(np.arange(len(z.values)) == 1200, np.nan, z.values)),
        replace(n, channel="BX1"),
        replace(e, values=1e-300 * e.values),
        replace(z1, station=ri.Station("LOST", np.nan, np.nan)),
    ]
    found, warnings = errors(faulty + others, BAND)
    assert found == errors(others, BAND)[0]
    assert [line.partition(" is not used")[0] for line in warnings] == [r.name for r in faulty]


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("span", [slice(None), slice(2100)], ids=["whole", "cut short"])
def test_a_short_period_sensor_fits_synthetics(motion, tmp_path, zero_phase, span):
    sensor = Sensor(poles=tuple(pair(1, 0.7)), gain=1e8, frequency=5)
    true = motion["velocity"][0]
    counts = sensor.recording(true.values, true.dt)[span].round()
    record = recorded(sensor, counts, true.dt, true.start, tmp_path / "i.xml")
    (error,), warnings = errors([record], replace(BAND, zero_phase=zero_phase))
    assert error < 0.01
    assert warnings == ()
    (warning,) = errors([record], replace(BAND, band=(0, 0.2), zero_phase=zero_phase))[1][-1:]
    assert "lets the noise there drift" in warning


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("gap", [False, True])
def test_the_drift_of_a_geophones_noise_stays_out_of_the_band(tmp_path, zero_phase, gap):
    time = np.arange(-120, 20, 0.002)
    velocity = 1e-6 * np.exp(-(((time - 3) / 0.3) ** 2)) * np.sin(2 * np.pi * 3 * time)
    noise = np.random.default_rng(0).normal(300, 2, len(time))
    counts = (GEOPHONE.recording(velocity, 0.002) + noise).round()
    if gap:
        counts[20_000:20_500] = np.nan
    record = recorded(GEOPHONE, counts, 0.002, -120, tmp_path / "i.xml")
    assert np.nanmax(np.abs(record.values)) > 10 * velocity.max()
    true = ri.Record(record.station, "EPZ", velocity, 0.002, -120, quantity="velocity")
    band = ri.Processing(band=(1.5, 8), window=(0, 8), fit="velocity", zero_phase=zero_phase)
    found, wanted = (
        prepare(ri.Waveforms([r], band), lambda _: StationPath(1.5)) for r in (record, true)
    )
    assert relative_error(found.traces[0].values, wanted.traces[0].values) < 0.01
    assert found.warnings == []


def test_what_is_left_of_an_accelerometers_response_is_undone_in_the_band(tmp_path):
    sensor = replace(ACCELEROMETER, poles=tuple(pair(100, 0.7)))
    time = np.arange(-5, 10, 0.0002)
    pulse = np.exp(-(((time - 5) / 0.1) ** 2)) * np.sin(2 * np.pi * 12 * time)
    record = recorded(sensor, sensor.recording(pulse, 0.0002)[::25], 0.005, -5, tmp_path / "i.xml")
    assert relative_error(record.values, pulse[::25]) > 0.1
    true = ri.Record(record.station, "HNZ", pulse[::25], 0.005, -5, quantity="acceleration")
    band = ri.Processing(band=(2, 20), window=(3, 8), fit="acceleration")
    found, wanted = (prepare(ri.Waveforms([r], band)).traces[0].values for r in (record, true))
    assert relative_error(found, wanted) < 0.002


def test_a_headers_idep_is_compared_with_the_quantity(motion):
    true = motion["velocity"][0]
    header = {"station": "S0", "channel": "BXZ", "delta": true.dt, "sac": {"idep": 8}}
    trace = obspy.Trace(np.array(true.values), header | {"starttime": ORIGIN + true.start})
    records = ri.read_records(obspy.Stream([trace]), ORIGIN, STATIONS)
    (warning,) = errors(records, replace(BAND, quantity="velocity"))[1]
    assert "says acceleration: is velocity right?" in warning
