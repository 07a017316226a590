"""Strong-motion formats, responses and directions."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from scipy import signal
from support.measures import relative_error
from support.samples import POLES, RECORDS, WAVE, inventory
from support.scenes import BAND, BROADBAND, HYPOCENTER, SOURCE, STATIONS

import ruptinv as ri
from ruptinv.formats import text as text_module

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ORIGIN = obspy.UTCDateTime(2000, 1, 1)
SOUTH_WEST = (0, -np.sqrt(0.75), -0.5)


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
@pytest.mark.parametrize("name", RECORDS)
def test_each_format_gives_si_units_time_place_and_direction(tmp_path, name, encoding):
    (tmp_path / "r").write_text(RECORDS[name], encoding, newline="\r\n")
    first, *others = ri.read_records(tmp_path / "r", ORIGIN)
    assert first.values == pytest.approx(WAVE / 100, abs=1e-6)
    assert (first.dt, first.quantity) == (0.02, "acceleration")
    assert first.axis == pytest.approx((0, 0, 1) if name == "esm" else SOUTH_WEST)
    assert [record.axis for record in others] == [(-1, 0, 0)] * (name == "csmip")
    if name == "peer":
        assert (first.timed, first.station.code) == (False, "Here, there")
    else:
        station = first.station
        assert (station.code, station.latitude, station.longitude) == ("00123", 35.5, -120.25)
        assert (first.start, first.high_pass) == (1.5, 0.1)


def test_a_scale_is_never_applied_on_top_of_a_stated_unit(tmp_path):
    (tmp_path / "r").write_text(RECORDS["esm"])
    assert ri.read_records(tmp_path / "r", ORIGIN, scale=0.01)[0].values == pytest.approx(
        WAVE / 100
    )
    with pytest.raises(ri.InputError, match="remove scale"):
        ri.read_records(tmp_path / "r", ORIGIN, scale=9.81)


def test_a_code_that_a_spreadsheet_shortened_still_matches(tmp_path):
    (tmp_path / "r").write_text(RECORDS["esm"])
    (record,) = ri.read_records(tmp_path / "r", ORIGIN, [ri.Station("123", 35.501, 239.75)])
    assert (record.station.code, record.station.latitude, record.notes) == ("00123", 35.501, ())


def test_times_and_azimuths_by_hand(tmp_path):
    (tmp_path / "r").write_text(RECORDS["peer"].replace("S30W", "H1"))
    given = {"start_times": {"Here, there": -2}, "azimuths": {"Here, there.1": 210}}
    assert ri.read_records(tmp_path / "r", ORIGIN)[0].axis is None
    (record,) = ri.read_records(tmp_path / "r", ORIGIN, **given)
    assert (record.timed, record.start, *record.axis) == pytest.approx((1, -2, *SOUTH_WEST))
    with pytest.raises(ri.InputError, match="matches no record"):
        ri.read_records(tmp_path / "r", ORIGIN, start_times={"There": 1})


def test_knet_as_obspy_ships_it():
    if not (path := Path(obspy.__file__).parent / "io/nied/tests/data/test.knet").exists():
        pytest.skip("this ObsPy has no test data")
    (record,) = ri.read_records(path, "1996-08-10T18:12:00")
    assert (record.component, record.start, record.station.latitude) == ("E", 24, 39.6069)
    assert np.abs(record.values - record.values.mean()).max() == pytest.approx(0.04383, rel=1e-3)


@pytest.mark.parametrize("name", ["GSE2", "SLIST", "SH_ASC", "SACXY"])
def test_other_formats_of_obspy(tmp_path, name):
    header = {"station": "A", "channel": "BHZ", "delta": 0.5, "starttime": ORIGIN + 3}
    obspy.Trace(np.arange(30, dtype=np.int32), header).write(str(tmp_path / "r"), name)
    (record,) = ri.read_records(tmp_path / "r", ORIGIN, scale=2)
    assert (record.name, record.start, record.values[-1]) == ("A.BHZ", 3, 58)


def test_a_pickle_is_not_opened_and_limits_come_first(tmp_path, monkeypatch):
    (tmp_path / "r").write_bytes(pickle.dumps(obspy.Stream([obspy.Trace(np.ones(9))])))
    with pytest.raises(ri.InputError, match="not a whole SAC"):
        ri.read_records(tmp_path / "r", ORIGIN)
    (tmp_path / "r").write_text(RECORDS["peer"].replace("     20", "9999999999"))
    with pytest.raises(ri.InputError, match="limit of 100,000,000"):
        ri.read_records(tmp_path / "r", ORIGIN)
    monkeypatch.setitem(text_module.LIMITS, "bytes", 100)
    with pytest.raises(ri.InputError, match="bytes are more than the limit"):
        ri.read_records(tmp_path / "r", ORIGIN)


def stream_of(records):
    return obspy.Stream(
        obspy.Trace(
            np.array(r.values),
            {"network": "XX", "station": r.station.code, "channel": r.channel, "delta": r.dt}
            | {"starttime": ORIGIN + r.start},
        )
        for r in records
    )


def worst(records, processing):
    fit = ri.compare(SOURCE, ri.Waveforms(records, processing))
    assert len(fit.traces) == len(records)
    return max(relative_error(t.observed, t.predicted) for t in fit.traces)


@pytest.mark.parametrize(
    ("fit", "units", "zeros", "poles"),
    [
        ("acceleration", "M/S**2", [], [-900 + 900j, -900 - 900j]),
        ("velocity", "M/S", [0, 0], [-0.037 + 0.037j, -0.037 - 0.037j, -250]),
        ("velocity", "M/S", [0, 0], [-4.44 + 4.44j, -4.44 - 4.44j]),
    ],
)
def test_the_static_offset_survives_a_response_and_turned_sensors(
    tmp_path, fit, units, zeros, poles
):
    """The instrument is simulated in the time domain."""
    clean = ri.forward(SOURCE, STATIONS[:1], replace(BROADBAND, fit=fit, dt=0.01))
    up, north, east = clean.traces[0]
    turned = {
        "HH3": -up,
        "HH1": 0.5 * north + 0.75**0.5 * east,
        "HH2": 0.5 * east - 0.75**0.5 * north,
    }
    angles = {"HH3": (0, 90), "HH1": (60, 0), "HH2": (150, 0)}
    inventory(STATIONS[:1], angles, zeros, poles, units).write(
        str(tmp_path / "i.xml"), "STATIONXML"
    )
    gain = 4e5 / abs(signal.freqs_zpk(zeros, poles, 1, [10 * np.pi])[1][0])
    counts = [
        ri.Record(
            STATIONS[0],
            name,
            700 + signal.lsim((zeros, poles, gain), values, clean.time + 15)[1],
            0.01,
            -15,
        )
        for name, values in turned.items()
    ]
    records = ri.read_records(stream_of(counts), ORIGIN, responses=tmp_path / "i.xml")
    assert {(record.station, record.quantity) for record in records} == {(STATIONS[0], fit)}
    assert worst(records, ri.Processing(band=(0, 0.2), window=(0, 35))) < 0.02


def test_poles_and_zeros_for_displacement_and_a_missing_epoch(tmp_path):
    (tmp_path / "pz").write_text(POLES)
    time = 0.01 * np.arange(3000)
    velocity = 1e-3 * np.exp(-(((time - 20) / 1.5) ** 2))
    counts = signal.lsim(([0, 0], [-4.44 + 4.44j, -4.44 - 4.44j], 2e8), velocity, time)[1]
    stream = stream_of([ri.Record(ri.Station("A", 0, 0), "HHZ", counts, 0.01, -10)])
    (record,) = ri.read_records(stream, ORIGIN, responses=tmp_path / "pz")
    assert record.quantity == "velocity"
    assert relative_error(record.values, velocity) < 2e-3
    (tmp_path / "pz").write_text(POLES.replace("1999", "2005"))
    records = ri.read_records(stream, ORIGIN, responses=tmp_path / "pz")
    with pytest.raises(ri.InputError, match="no response is given for this channel and date"):
        ri.compare(SOURCE, ri.Waveforms(records, BAND))


def test_radial_and_transverse_as_obspy_rotates_them():
    stream, start = stream_of(ri.forward(SOURCE, STATIONS[2:3], BROADBAND).records()), HYPOCENTER
    site = STATIONS[2]
    back = obspy.geodetics.gps2dist_azimuth(
        start.latitude, start.longitude, site.latitude, site.longitude
    )[2]
    for trace, azimuth in zip(stream[1:], (0, 90), strict=True):
        trace.stats.sac = {"cmpaz": azimuth, "cmpinc": 90}
    stream.rotate("NE->RT", back)
    records = ri.read_records(stream, ORIGIN, [site], epicenter=(start.latitude, start.longitude))
    assert worst(records, BAND) < 0.01


def test_files_as_networks_wrote_them(outside_data):
    folder = outside_data("record_formats")
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    responses = [folder / "sac_pz/SAC_PZs*", folder / "mseed_stationxml/*.xml"]
    for number, row in enumerate(rows):
        start = obspy.UTCDateTime(row["start_utc"] or ORIGIN)
        records = ri.read_records(folder / row["file"], start + 10, responses=responses)
        record = records[sum(other["file"] == row["file"] for other in rows[:number])]
        peak = np.abs(record.values).argmax()
        assert (record.station.code, record.quantity) == (row["station"], "acceleration")
        assert (len(record.values), record.dt) == pytest.approx(
            (int(row["npts"]), float(row["dt_s"]))
        )
        slack = 1e-3 if "counts" in row["file_units"] else 1e-5  # the mean is that before the event
        assert record.values[peak] == pytest.approx(float(row["peak_m_s2"]), rel=slack)
        assert peak * record.dt == pytest.approx(float(row["peak_time_s"]), abs=1e-3)
        assert (
            record.start == pytest.approx(-10, abs=1e-3) if row["start_utc"] else not record.timed
        )
        if (azimuth := row["component"].split()[0]).isdecimal():
            angle = np.radians(int(azimuth))
            assert record.axis == pytest.approx((0, np.cos(angle), np.sin(angle)))
    assert len(rows) == 19
