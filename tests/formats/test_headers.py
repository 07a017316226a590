"""Directions, depths and units from headers and names; pieces of records; and written SAC."""

import math

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.samples import RECORDS
from support.sensors import BROADBAND, ORIGIN, START, write_inventory

import ruptinv as ri
from ruptinv.jobs.convert.job import Conversion, run_convert

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UP, DOWN = (1, 0, 0), (-1, 0, 0)


def level(azimuth):
    return 0, math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))


def trace(channel="BHZ", start=0.0, values=range(10), delta=0.5, **sac):
    header = {"network": "XX", "station": "AAA", "channel": channel, "delta": delta}
    header |= {"starttime": START + start, "sac": sac}
    return obspy.Trace(np.array(values, np.float32), header)


def assert_point(records, expected):
    for record, direction in zip(records, expected, strict=True):
        assert record.axis == (direction and pytest.approx(direction, abs=1e-3)), record.channel


# By component: cmpaz, cmpinc, and the direction that they mean.
SENSORS = {
    "SAC's own": {"Z": (0, 0, UP), "1": (30, 90, level(30)), "2": (120, 90, level(120))},
    "SEED's dip": {"Z": (0, -90, UP), "1": (30, 0, level(30)), "2": (120, 0, level(120))},
    "dip, and 1 to the north": {"1": (0, 0, level(0)), "2": (90, 0, level(90))},
    "dip, and one horizontal": {"Z": (0, -90, UP), "1": (0, 0, level(0))},
    "dip, and down": {"Z": (0, 90, DOWN), "N": (0, 0, level(0)), "E": (90, 0, level(90))},
    "dip, and 3 down": {"3": (0, 90, DOWN), "1": (10, 0, level(10)), "2": (100, 0, level(100))},
    "1 is the vertical": {"1": (0, 0, UP), "2": (0, 90, level(0)), "3": (90, 90, level(90))},
    "1 is the vertical, without 3": {"1": (0, 0, UP), "2": (30, 90, level(30))},
    "1 alone points down": {"1": (0, 180, DOWN)},
    "tilted": {"Z": (0, 25, (0.9063, 0.4226, 0)), "1": (0, 115, (-0.4226, 0.9063, 0))},
    "down": {"Z": (0, 180, DOWN)},
    "90 for all": {"Z": (0, 90, UP), "N": (0, 90, level(0)), "E": (90, 90, level(90))},
    "placeholders": {"Z": (0, 0, UP), "N": (0, 0, level(0)), "E": (0, 0, level(90))},
    "placeholders on numbers": {"Z": (0, 0, UP), "1": (0, 0, None), "2": (0, 0, None)},
    "a lone placeholder": {"2": (0, 0, None)},
    "parallel": {"1": (0, 90, None), "2": (0, 90, None)},
    "reversed": {"N": (180, 90, level(180)), "E": (270, 90, level(270))},
    "oblique": {"U": (0, 54.7356, (0.57735, 0.8165, 0))},
}


@pytest.mark.parametrize("name", SENSORS)
def test_the_angles_of_a_sac_header(name):
    rows = SENSORS[name]
    stream = obspy.Stream([trace(f"BH{c}", cmpaz=a, cmpinc=i) for c, (a, i, _) in rows.items()])
    records = ri.read_records(stream, ORIGIN)
    assert_point(records, [direction for *_, direction in rows.values()])
    assert any(record.notes for record in records) == (name == "90 for all")


@pytest.mark.parametrize("tilt", [0, 90, -90])
@pytest.mark.parametrize("path_in_header", [False, True])
@pytest.mark.parametrize("written", ["at the source", "at the station", "north and east"])
def test_radial_and_transverse_are_level_and_follow_the_path(tilt, path_in_header, written):
    epicentre, place = (41.3, 129.1), {"stla": 47.0, "stlo": 142.8}
    _, leaving, back = obspy.geodetics.gps2dist_azimuth(*epicentre, *place.values())
    radial = {"at the source": leaving, "at the station": back - 180, "north and east": 0}[written]
    place |= {"az": leaving, "baz": back} if path_in_header else {}
    pair = [
        trace("BHR", cmpaz=radial, cmpinc=tilt, **place),
        trace("BHT", cmpaz=radial + 90, cmpinc=tilt, **place),
    ]
    records = ri.read_records(obspy.Stream(pair), ORIGIN, epicenter=epicentre)
    assert_point(records, [level(back + 180), level(back + 270)])
    assert not any(record.notes for record in records)


def test_an_azimuth_left_from_before_the_rotation_is_named():
    stream = obspy.Stream([trace("BHT", cmpaz=87, cmpinc=90, az=60, baz=228)])
    (record,) = ri.read_records(stream, ORIGIN)
    assert_point([record], [level(138)])
    assert "does not suit its back azimuth" in record.notes[0]


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ({"HHZ": (None, 90)}, [DOWN]),
        ({"HH3": (None, -90)}, [UP]),
        ({"HH1": (30, None)}, [level(30)]),
        ({"HH1": (0, 0)}, [level(0)]),
        ({"HHZ": (0, 0), "HHN": (0, 0), "HHE": (0, 0)}, [UP, level(0), level(90)]),
        ({"HH1": (0, 0), "HH2": (0, 0)}, [None, None]),
        ({"HHN": (270, 0), "HHE": (0, 0)}, [level(270), level(0)]),
        ({"DP1": (0, -90)}, [UP]),
        ({"DP1": (0, -90), "DP2": (0, 0)}, [UP, level(0)]),
        ({"HHZ": (0, 0), "HHN": (0, -90), "HHE": (90, 0)}, [level(0), UP, level(90)]),
        ({"HHZ": (0, 0), "HHN": (0, 90), "HHE": (90, 90)}, [UP, level(0), level(90)]),
        ({"HHZ": (0, -65), "HH1": (0, 25)}, [(0.9063, 0.4226, 0), (-0.4226, 0.9063, 0)]),
    ],
)
def test_the_angles_of_stationxml(tmp_path, channels, expected):
    epochs = [BROADBAND.epoch(azimuth=azimuth, dip=dip) for azimuth, dip in channels.values()]
    for epoch, code in zip(epochs, channels, strict=True):
        epoch.code = code
    stream = obspy.Stream([trace(code) for code in channels])
    path = write_inventory(tmp_path / "i.xml", *epochs)
    assert_point(ri.read_records(stream, ORIGIN, responses=path), expected)


@pytest.mark.parametrize(
    ("header", "expected"),
    [({"DIP": 0}, UP), ({"DIP": -90}, UP), ({"DIP": 180}, DOWN), ({"DIP_(SEED)": 90}, DOWN)],
)
def test_the_dip_of_poles_and_zeros(tmp_path, header, expected):
    (path := tmp_path / "SAC_PZs_XX_AAA_BHZ").write_text(BROADBAND.poles_and_zeros(**header))
    assert_point(ri.read_records(obspy.Stream([trace()]), ORIGIN, responses=path), [expected])


@pytest.mark.parametrize(
    ("component", "expected"),
    [
        *(("BHZ00", UP), ("HNE10", level(90)), ("HLN", level(0)), ("UD2", UP), ("EW1", level(90))),
        *(("BH1", None), ("HN200", None), ("2", None), ("002", level(2)), ("2 DEG", level(2))),
    ],
)
def test_a_channels_digit_is_no_azimuth(tmp_path, component, expected):
    (tmp_path / "r").write_text(RECORDS["peer"].replace("S30W", component))
    assert_point(ri.read_records(tmp_path / "r", ORIGIN), [expected])


def test_components_that_are_spelt_out():
    names = {"EAST": level(90), "NORTH": level(0), "WEST": level(270), "BHN01": level(0)}
    names |= {"VERT": UP, "VRT": UP, "LYU": UP, "BHZ01": UP, "DWN": DOWN, "DOWN": DOWN}
    stream = obspy.Stream([trace(name) for name in names])
    assert_point(ri.read_records(stream, ORIGIN), names.values())


@pytest.mark.parametrize("stem", ["BMR", "BMR.disp"])
@pytest.mark.parametrize("station", ["BMR", ""])
def test_a_suffix_names_the_component(tmp_path, stem, station):
    for suffixes in ("rtz", "enu"):
        for suffix in suffixes:
            own = trace("", stla=1.0, stlo=0.0)
            own.stats.station = station
            own.write(str(tmp_path / f"{stem}.{suffix}"), "SAC")
        paths = [tmp_path / f"{stem}.{suffix}" for suffix in suffixes]
        records = ri.read_records(paths, ORIGIN, epicenter=(0, 0))
        assert {record.station.code for record in records} == {"BMR"}
        first, second = (0, 90) if suffixes == "rtz" else (90, 0)
        assert_point(records, [level(first), level(second), UP])


def test_a_sensors_depth_survives_a_station_table(tmp_path):
    inventory = write_inventory(tmp_path / "i.xml", BROADBAND.epoch(depth=2000))
    table = tmp_path / "s.csv"
    for cell, depth in (("", 2000), ("0", 0), ("1990", 1990)):
        table.write_text(f"station,latitude,longitude,depth_m\nAAA,42.2,13.1,{cell}\n")
        stations = ri.read_stations(table)
        (by_response,) = ri.read_records(BROADBAND.stream(), ORIGIN, stations, responses=inventory)
        (by_header,) = ri.read_records(obspy.Stream([trace(stdp=2000)]), ORIGIN, stations)
        assert by_response.station.depth == by_header.station.depth == depth
    assert ri.read_stations(inventory)[0].depth == 2000
    run_convert(Conversion(source=inventory, target=tmp_path / "t.csv"))
    assert ri.read_stations(tmp_path / "t.csv")[0].depth == 2000


@pytest.mark.parametrize("header", [{"stdp": -3}, {"stdp": 1e6}, {"stdp": 840, "stel": 840}])
def test_a_depth_that_cannot_be_is_named(header):
    (record,) = ri.read_records(obspy.Stream([trace(**header)]), ORIGIN)
    assert record.station.depth == 0
    assert "give depth_m" in record.notes[0]


@given(st.data())
def test_pieces_that_overlap_repeat_or_round_their_rate_are_one_record(data):
    values = np.random.default_rng(0).integers(-999, 999, 400)
    cuts = sorted(data.draw(st.lists(st.integers(1, 399), max_size=5, unique=True)))
    spans = [
        (max(first - data.draw(st.integers(0, 50)), 0), stop)
        for first, stop in zip([0, *cuts], [*cuts, 400], strict=True)
    ]
    spans += data.draw(st.lists(st.sampled_from([*spans, (100, 120)]), max_size=2))
    jitter, rounding = st.floats(-0.002, 0.002), st.floats(-1e-5, 1e-5)
    pieces = [
        trace("HHZ", 0.01 * a + data.draw(jitter), values[a:b], 0.01 * (1 + data.draw(rounding)))
        for a, b in data.draw(st.permutations(spans))
    ]
    (record,) = ri.read_records(obspy.Stream(pieces), ORIGIN)
    assert np.array_equal(record.values, values)
    assert record.notes == ()


def test_a_rounded_rate_does_not_add_up_to_a_gap():
    pieces = [trace("HHZ", 20 * i, range(2000 * i, 2000 * i + 2000), 0.01) for i in range(9)]
    pieces[0].stats.sampling_rate = 100.01
    (record,) = ri.read_records(obspy.Stream(pieces), ORIGIN)
    assert np.array_equal(record.values, range(18000))
    assert record.end - record.start == pytest.approx(179.99, abs=0.003)


def test_pieces_that_disagree_are_named():
    first = trace(values=range(100))
    (record,) = ri.read_records(obspy.Stream([first, trace(start=49, values=range(50))]), ORIGIN)
    assert record.values.tolist() == [*range(100), *range(2, 50)]
    assert "different samples" in record.notes[0]
    assert len(ri.read_records(obspy.Stream([first, trace(values=range(5, 99))]), ORIGIN)) == 2


def test_written_sac_has_its_location_and_only_a_true_origin(tmp_path):
    counts = BROADBAND.stream(location="10")
    counts.write(str(tmp_path / "a.mseed"), "MSEED")
    inventory = write_inventory(tmp_path / "i.xml", BROADBAND.epoch("10", depth=80))
    job = {"target": tmp_path / "a", "wanted": "sac", "responses": [inventory]}
    run_convert(Conversion(source=tmp_path / "a.mseed", **job))
    (written,) = obspy.read(tmp_path / "a/*")
    assert (written.id, written.stats.starttime) == ("XX.AAA.10.HHZ", START)
    assert written.stats.sac.stdp == 80
    assert "o" not in written.stats.sac

    trace(b=-30, o=0, evla=40, evlo=15, evdp=8).write(str(tmp_path / "b.sac"), "SAC")
    run_convert(Conversion(source=tmp_path / "b.sac", target=tmp_path / "b", wanted="sac"))
    stats = obspy.read(tmp_path / "b/*")[0].stats
    assert stats.starttime == START
    assert [stats.sac[key] for key in ("b", "o", "evla", "evdp")] == [-30, 0, 40, 8]


def test_converted_sac_keeps_its_idep_and_angles_that_make_no_sense(tmp_path):
    trace("BHN", cmpaz=60, cmpinc=90, idep=7).write(str(tmp_path / "a.sac"), "SAC")
    run_convert(Conversion(source=tmp_path / "a.sac", target=tmp_path / "a", wanted="sac"))
    (record,) = ri.read_records(tmp_path / "a/*", ORIGIN)
    assert (record.axis, record.handling.label) == (None, "velocity")


def test_other_spellings_of_the_archives(tmp_path):
    cosmos = RECORDS["cosmos"]
    texts = [cosmos[: cosmos.index("End-of")] + "/&\n"]
    texts.append(RECORDS["csmip"].replace("STATION NO.", "Station Id."))
    for text, name in zip(texts, ("cosmos", "csmip"), strict=True):
        assert text != RECORDS[name]
        (tmp_path / "odd").write_text(text)
        (tmp_path / "usual").write_text(RECORDS[name])
        odd, usual = (ri.read_records(tmp_path / each, ORIGIN)[0] for each in ("odd", "usual"))
        assert (odd.station, *odd.values) == (usual.station, *usual.values)
