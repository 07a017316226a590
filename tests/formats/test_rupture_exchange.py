"""Rakes that turn, headers that mislead, and what other programs need of our files."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.measures import relative_error
from support.models import CRUST
from support.projects import FORWARD, MODEL, STATIONS, succeed
from support.samples import FSP
from support.scenes import BAND, FAULT, RUPTURE, SLIP, SOURCE
from support.scenes import STATIONS as SITES

import ruptinv as ri
from ruptcore import Triangle
from ruptinv.formats.ruptures.exchange import exported

TIME = datetime(2020, 1, 2, 3, 4, 5, 600000, UTC)
NEAR = [ri.Station("A", 42.1, 13.1), ri.Station("B", 41.95, 12.85)]
PULSE = np.array([0, 100, 200, 300, 200, 100, 0.0])
EARLY = np.pad(PULSE, (0, 40))
LATE = np.pad(PULSE, (40, 0))
NONE = np.zeros(0)


def srf(first, second):
    """Two points with these rates in cm/s, along a rake of 20 degrees and across it."""
    text = "2.0\nPLANE 1\n13.0 42.0 2 1 2.0 1.0\n0 90 5.0 0 0.5\nPOINTS 2\n"
    for latitude, onset in ((41.995498, 0.2), (42.004502, 0.5)):
        text += f"13.0 {latitude} 5.5 0 90 1e10 {onset} 0.1 3.52e5 2.7\n"
        text += f"20 {first.sum() / 10:g} {len(first)} {second.sum() / 10:g} {len(second)} 0 0\n"
        text += "".join(" ".join(map(str, rate)) + "\n" for rate in (first, second) if len(rate))
    return text


def read(tmp_path, text):
    (tmp_path / "r").write_text(text)
    return ri.read_rupture(tmp_path / "r")


def waves(model):
    """With one front within the subfaults, whatever the file's times suggest."""
    front = ri.Rupture(velocity=3000, slip_rate=model.slip_rate or Triangle(1))
    return ri.forward(ri.imported_source(model, CRUST, front), NEAR, BAND).traces


@pytest.mark.parametrize(("first", "second"), [(EARLY, LATE), (-LATE, 0.3 * PULSE)])
def test_a_turning_rake_gives_the_sum_of_its_two_components(tmp_path, first, second):
    both = waves(read(tmp_path, srf(first, second)))
    apart = waves(read(tmp_path, srf(first, NONE))) + waves(read(tmp_path, srf(NONE, second)))
    assert relative_error(both, apart) < 1e-6


def test_a_component_that_goes_and_comes_back(tmp_path):
    both = waves(read(tmp_path, srf(EARLY, EARLY - LATE)))
    parts = [(EARLY, NONE), (NONE, EARLY), (NONE, -LATE)]
    assert relative_error(both, sum(waves(read(tmp_path, srf(*p))) for p in parts)) < 1e-6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["srf", "srf1"])
def test_an_srf_keeps_the_turn(tmp_path, name):
    model = read(tmp_path, srf(EARLY, LATE))
    ri.write_rupture(tmp_path / "out", model, format=name)
    assert relative_error(waves(ri.read_rupture(tmp_path / "out")), waves(model)) < 1e-4


def test_other_formats_keep_the_turn_in_windows_or_say_that_it_is_lost(tmp_path):
    model = read(tmp_path, srf(EARLY, LATE))
    with pytest.warns(UserWarning, match="only in time windows"):
        ri.write_rupture(tmp_path / "a.fsp", model)
        ri.write_rupture(tmp_path / "CMTSOLUTION", model, origin_time=TIME)
    again = ri.read_rupture(tmp_path / "a.fsp")
    assert again.slip == pytest.approx(model.slip, rel=1e-5)
    assert relative_error(waves(again), waves(model)) < 0.01
    # Each component's moment, and its mean time, on a vertical fault that strikes north.
    events = obspy.read_events(tmp_path / "CMTSOLUTION")
    times = [event.preferred_origin().time - obspy.UTCDateTime(TIME) for event in events]
    tensors = [event.focal_mechanisms[0].moment_tensor.tensor for event in events]
    parts = np.array([-t.m_tp + 1j * t.m_rp for t in tensors]) * np.exp(-1j * np.radians(20))
    for moments, mean in ((parts.real, 0.65), (parts.imag, 4.65)):
        assert moments.sum() == pytest.approx(2700 * 3520**2 * 2e6 * 0.9, rel=1e-4)
        assert np.average(times, weights=moments) == pytest.approx(mean, abs=1e-3)
    with pytest.warns(UserWarning, match="only the final slip"):
        ri.write_rupture(tmp_path / "a.geojson", model)


def test_windows_with_rakes_of_their_own_survive_an_srf(tmp_path):
    rupture = replace(RUPTURE, windows=2, window_step=3.0)
    rakes = np.tile([90.0, 170.0], (8, 1))
    source = ri.SlipModel(FAULT, CRUST, rupture, np.outer(SLIP, [1, 0.7]), rake=rakes)
    ri.write_rupture(tmp_path / "a.srf", source)
    again = ri.imported_source(ri.read_rupture(tmp_path / "a.srf"), CRUST)
    assert relative_error(*(ri.forward(s, SITES[:2], BAND).traces for s in (again, source))) < 0.01


def test_the_command_forward_keeps_the_turn_in_its_waves_and_its_result(tmp_path):
    (tmp_path / "model.csv").write_text(MODEL)
    (tmp_path / "stations.csv").write_text(STATIONS)
    project = FORWARD[: FORWARD.index("[[fault")] + FORWARD[FORWARD.index("[[waveforms") :]
    (tmp_path / "p.toml").write_text(project.replace("slip_m = 0.5", 'slip = "r.srf"'))
    found = {}
    for name, rates in {"u1": (EARLY, NONE), "u2": (NONE, LATE), "both": (EARLY, LATE)}.items():
        (tmp_path / "r.srf").write_text(srf(*rates))
        succeed("forward", tmp_path / "p.toml", output=tmp_path / name)
        files = sorted((tmp_path / name / "waveforms").glob("*.sac"))
        found[name] = np.array([obspy.read(file)[0].data for file in files])
    assert relative_error(found["both"], found["u1"] + found["u2"]) < 1e-4
    stored = exported(ri.read_result(tmp_path / "both").source)
    assert relative_error(waves(stored), waves(ri.read_rupture(tmp_path / "r.srf"))) < 1e-6


@pytest.mark.parametrize("name", ["srf", "srf1"])
def test_an_srf_has_each_line_where_sw4_reads_it(tmp_path, name):
    """SW4 takes a line for the version, one for PLANE, two a plane, and then one for POINTS."""
    ri.write_rupture(tmp_path / "r", SOURCE, format=name, origin_time=TIME)
    lines = iter((tmp_path / "r").read_text().splitlines())
    head = [next(lines) for _ in range(5)]
    assert (head[1], head[4]) == ("PLANE 1", "POINTS 8")
    for slip in SLIP:
        dt = float(next(lines).split()[7])
        count = int(next(lines).split()[2])
        rate = []
        while len(rate) < count:
            rate += map(float, next(lines).split())
        assert sum(rate) * dt == pytest.approx(100 * slip, rel=1e-5)


def test_the_origin_time_is_read_from_above_the_planes_too(tmp_path):
    text = srf(EARLY, NONE).replace("PLANE", f"# Origin time: {TIME.isoformat()}\nPLANE")
    assert read(tmp_path, text).origin_time == TIME


@pytest.mark.parametrize(
    "name", ["Test, dip = 40", "strk=10 Mo = 5 Nsg = 3 Dx = 9 avVr = 1 [b]", "given for centres"]
)
def test_the_name_of_an_event_is_no_part_of_the_header(tmp_path, name):
    plain = read(tmp_path, FSP)
    ri.write_rupture(tmp_path / "ours.fsp", replace(plain, name=name))
    theirs = read(tmp_path, FSP.replace("A quake", name))
    for model in (theirs, ri.read_rupture(tmp_path / "ours.fsp")):
        assert model.name.startswith(name)
        assert (model.fault.segments[0].strike, model.fault.segments[0].dip) == (90, 30)
        assert model.fault.depth == pytest.approx(plain.fault.depth)
        assert (model.moment, model.velocity) == pytest.approx((1.2e18, 2500))


def test_a_remark_does_not_override_the_header(tmp_path):
    model = read(tmp_path, FSP.replace("% Loc ", "% Note: an earlier model had dip = 40\n% Loc "))
    assert model.fault.segments[0].dip == 30


def test_columns_with_no_per_cent_sign_and_windows_with_no_length(tmp_path):
    slip = read(tmp_path, FSP).slip
    assert read(tmp_path, FSP.replace("%   LAT ", "    LAT ")).slip == pytest.approx(slip)
    text = FSP.replace("LEN = 0.6", "LEN = -99")
    model = read(tmp_path, text)
    assert (model.window_step, model.slip_rate.rise_time) == (0.2, 0.4)
    model = read(tmp_path, text.replace("SHF = 0.2", "SHF = 0"))
    assert model.window_slip[:, 0] == pytest.approx(slip)
    assert "not used" in model.notes[0]


@pytest.mark.parametrize(("times", "speed"), [(SOURCE.rupture_time, 2600), (1.0, None)])
def test_a_source_with_times_and_no_front_states_no_false_velocity(tmp_path, times, speed):
    at_once = ri.Rupture(velocity=1e6, slip_rate=Triangle(1))
    source = ri.SlipModel(FAULT, CRUST, at_once, SLIP, rupture_time=times)
    ri.write_rupture(tmp_path / "a.fsp", source)
    stated = ri.read_rupture(tmp_path / "a.fsp").velocity
    assert stated == (speed and pytest.approx(speed, rel=1e-4))


def test_the_velocity_is_that_of_the_segments(tmp_path):
    rupture = replace(RUPTURE, segment_velocity={0: 1800})
    ri.write_rupture(tmp_path / "a.fsp", ri.SlipModel(FAULT, CRUST, rupture, SLIP))
    assert ri.read_rupture(tmp_path / "a.fsp").velocity == pytest.approx(1800)


@given(
    longitude=st.sampled_from([180, -180, 179.9999996, -179.9999993, 179.99, 180.02]),
    latitude=st.sampled_from([0, -38, 52]),
    strike=st.sampled_from([0, 90, 180, 270, 33]),
    dip=st.sampled_from([0, 30, 89.7, 89.99, 90]),
)
def test_geojson_is_valid_at_the_date_line(tmp_path_factory, longitude, latitude, strike, dip):
    sizes = {"length": 8e3, "width": 4e3, "subfault": 2e3, "top": 1e3, "rake": 0}
    plane = ri.Segment(latitude=latitude, longitude=longitude, strike=strike, dip=dip, **sizes)
    fault = ri.Fault([plane], ri.Hypocenter(latitude, longitude, 1e3))
    path = tmp_path_factory.mktemp("map") / "a.geojson"
    ri.write_rupture(path, ri.SlipModel(fault, CRUST, RUPTURE, 1.0))
    area = 0.0
    for feature in json.loads(path.read_text())["features"][:-1]:
        kind, parts = feature["geometry"]["type"], feature["geometry"]["coordinates"]
        for part in parts if kind.startswith("Multi") else [parts]:
            points = np.array(part[0] if "Polygon" in kind else part)
            assert np.abs(points[:, 0]).max() <= 180
            assert np.ptp(points[:, 0]) < 1
            assert np.diff(points, axis=0).any(axis=1).all()
            assert len(points) >= (4 if "Polygon" in kind else 2)
            if "Polygon" in kind:
                x, y = (points - points[0]).T
                assert (x[-1], y[-1]) == (0, 0)
                own = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
                assert own > 0
                area += own * 111.2e3**2 * np.cos(np.radians(latitude))
    assert area == pytest.approx(32e6 * np.cos(np.radians(dip)), rel=0.02, abs=2e5)


def test_files_that_were_refused_or_misread(outside_data):
    folder = outside_data("misread_files/ruptures")
    assert len(ri.read_rupture(folder / "3631380.fsp").fault) == 108
    assert len(ri.read_rupture(folder / "s1948FUKUIJichi.fsp").fault) == 120
    turn, u1, u2 = (waves(ri.read_rupture(folder / f"{n}.srf")) for n in ("turn", "u1", "u2"))
    assert relative_error(turn, u1 + u2) < 1e-6
