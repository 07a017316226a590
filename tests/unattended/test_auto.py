"""`auto`, as a command and as a call."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from support import quake
from support.keys import amended, numbers, write_csv
from support.projects import contents, run, succeed
from support.samples import cmtsolution, inventory
from support.scenes import away

import ruptinv as ri

pytestmark = pytest.mark.usefixtures("no_drawing")

CATALOGUE = cmtsolution("2020  1  1  0  0  0.00", 42.015, 12.99, 10.5, (37, 54, 104), 7e18)
OPTIONS = "--model", "model.csv", "--stations", "stations.csv", "--quantity", "velocity"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quake.write_inputs(tmp_path)
    (tmp_path / "records").mkdir()
    (tmp_path / "records.mseed").rename(tmp_path / "records/all.mseed")
    (tmp_path / "event").write_text(CATALOGUE)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def assert_recovered(source):
    assert source.magnitude == pytest.approx(quake.truth().magnitude, abs=0.06)
    assert quake.angle_between(source.fault.segments[0], quake.truth().fault.segments[0]) < 6


def test_the_project_that_is_left_gives_the_same_answer_again(tmp_path):
    result = run("auto", "event", "records", *OPTIONS, "--threads", 1)
    assert result.exit_code == 0, result.output
    assert result.output.split()[:2] == ["Verdict", "reliable"]
    folder = tmp_path / "project-results"
    first = summary_in(folder)
    assert_recovered(ri.read_result(folder).source)
    again = succeed("invert", "project.toml", "--threads", 2, output=tmp_path / "again")
    for key in ("moment_nm", "moment_interval_nm", "peak_slip_m"):
        assert again[key] == pytest.approx(first[key], rel=1e-6)

    for key in ("peak_slip_m", "centroid_depth_km", "duration_s", "stress_drop_mpa", "dip_deg"):
        draws = numbers(folder / "figure_draws.csv", key)
        assert first["intervals"][key] == pytest.approx(np.quantile(draws, [0.05, 0.95]), rel=1e-5)
    assert 0 < numbers(folder / "resolved.csv", "resolved").mean() <= 1
    assert "would be lost" in run("auto", "event", "records", *OPTIONS).stderr

    # What was found can be held, and handed to any other method.
    tables = amended((tmp_path / "project.toml").read_text(), without=["search", "fault"])
    solved = (folder / "solved.toml").read_text()
    (tmp_path / "held.toml").write_text(amended(tables, solved, "[uncertainty]\nreplicates = 0"))
    held = succeed("invert", "held.toml", output=tmp_path / "held")
    assert held["mw"] == pytest.approx(first["mw"], abs=0.03)
    assert held["variance_reduction_percent"]["waveforms"] > 85


def test_obspys_objects_are_taken_and_saved_beside_the_project(tmp_path):
    stream = obspy.read("records/all.mseed")
    for trace in stream:
        trace.data = trace.data * 4e6
    channels = {"BXZ": (0, -90), "BXN": (0, 0), "BXE": (90, 0)}
    sensors = inventory(quake.STATIONS, channels, poles=(-1e6,), units="M/S", gain=4e6)
    before = stream.copy()
    result = ri.auto(
        obspy.read_events("event"),
        stream,
        stations=sensors,
        model=quake.layers(),
        output="a/quake.toml",
    )
    assert result.verdict == "reliable"
    assert_recovered(result.source)
    assert stream == before
    assert "quake-inputs/records" in (tmp_path / "a/quake.toml").read_text()
    assert run("check", "a/quake.toml").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"event": 7}, "event is a int"),
        ({"records": [1, 2]}, "records is a list"),
        ({"records": obspy.Stream()}, "empty Stream"),
        ({"mechanism": (30, 60)}, "strike, dip and rake"),
        ({"model": 3.5}, "model is a float"),
        ({"records": None}, "there are no data"),
        ({"model": quake.layers(), "prefilter": (0.2, 0.1)}, "prefilter"),
        ({"zero_phase": True}, "--prefilter"),
        ({"fault": "model.csv"}, "model.csv"),
        ({"fault": "nowhere.toml"}, "nowhere.toml"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(tmp_path, arguments, message):
    before = contents(tmp_path)
    with pytest.raises(ri.InputError, match=message):
        ri.auto(**{"event": "event", "records": "records"} | arguments)
    assert contents(tmp_path) == before


def test_geodesy_alone_needs_no_records(tmp_path):
    random = np.random.default_rng(0)
    sites = [
        ri.Station(f"G{i}", *away(random.uniform(0, 360), random.uniform(6e3, 35e3), quake.START))
        for i in range(160)
    ]
    offsets = ri.static_offsets(quake.truth(), sites) + 0.002 * random.normal(size=(160, 3))
    places = [(each.latitude, each.longitude) for each in sites]
    rows = [(f"G{i}", *places[i], *offsets[i]) for i in range(20)]
    write_csv(tmp_path / "gnss.csv", "station,latitude,longitude,up_m,north_m,east_m", rows)
    rows = [(*places[i], offsets[i] @ (0.8, 0, 0.6), 0.8, 0, 0.6) for i in range(20, 160)]
    write_csv(tmp_path / "los.csv", "latitude,longitude,los_m,look_up,look_north,look_east", rows)
    result = run(
        "auto", "event", "--model", "model.csv", "--gnss", "gnss.csv", "--insar", "los.csv"
    )
    assert result.exit_code == 0, result.output
    found = ri.read_result("project-results")
    assert_recovered(found.source)
    # The plane may move, but these data cannot tell where on it the rupture began.
    assert found.source.fault.hypocenter.depth == pytest.approx(10.5e3, abs=1.5e3)
    assert min(found.summary["variance_reduction_percent"].values()) > 90


def test_what_obspy_has_done_to_a_stream_is_known():
    stream = obspy.read("records/all.mseed")
    channels = {"BXZ": (0, -90), "BXN": (0, 0), "BXE": (90, 0)}
    sensors = inventory(quake.STATIONS, channels, poles=(-1e6,), units="M/S", gain=1.0)
    stream.remove_response(sensors, output="VEL", taper=False, zero_mean=False)
    stream.filter("highpass", freq=0.08, corners=2)
    result = ri.auto("event", stream, stations=sensors, model="model.csv")
    with Path("project.toml").open("rb") as file:
        (group,) = tomllib.load(file)["waveforms"]
    assert (group["quantity"], group["prefilter_hz"], group["corners"]) == (
        "velocity",
        [0.08, 0],
        2,
    )
    assert_recovered(result.source)


@pytest.mark.slow
def test_a_gentle_filter_that_nobody_has_told_of(tmp_path):
    stream = obspy.read("records/all.mseed")
    stream.filter("highpass", freq=0.08, corners=2).write("records/all.mseed", "MSEED")
    assert run("auto", "event", "records", *OPTIONS).exit_code == 0
    assert_recovered(ri.read_result("project-results").source)


def test_a_catalogue_depth_of_zero(tmp_path):
    shallow = cmtsolution("2020  1  1  0  0  0.00", 42.0, 13.0, 0.0, (140, 80, 180), 7e18)
    (tmp_path / "event").write_text(shallow)
    assert project_of(tmp_path, *OPTIONS)[0]["event"]["depth_km"] == 0


def project_of(tmp_path, *more):
    result = run("init", "event", "records", *more)
    assert result.exit_code == 0, result.output
    return tomllib.loads((tmp_path / "project.toml").read_text()), result


def write_records(tmp_path, processing):
    records = ri.forward(quake.truth(), quake.STATIONS, processing, tolerance=1e-2).records()
    quake.write_inputs(tmp_path, records)
    (tmp_path / "records.mseed").replace(tmp_path / "records/all.mseed")


def test_high_rate_gnss_keeps_its_offsets(tmp_path):
    write_records(
        tmp_path, ri.Processing(band=(0, 0.7), window=(-20, 60), zero_phase=True, dt=0.25)
    )
    project, _ = project_of(tmp_path, *OPTIONS[:4], "--quantity", "displacement")
    assert project["waveforms"][0]["band_hz"][0] == 0


@pytest.mark.parametrize("zero_phase", [False, True])
def test_a_filter_is_noticed_with_its_phase(tmp_path, zero_phase):
    filtered = ri.Processing(band=(0.07, 1.0), window=(-40, 90), fit="velocity", dt=0.25)
    write_records(tmp_path, replace(filtered, zero_phase=zero_phase))
    project, result = project_of(tmp_path, *OPTIONS)
    (group,) = project["waveforms"]
    assert group["band_hz"][0] == pytest.approx(0.075, rel=0.3)
    assert ("prefilter_hz" in group) != zero_phase
    assert "seem to carry" in result.stderr


def test_a_filter_and_a_fault_may_be_given(tmp_path):
    (tmp_path / "fault.toml").write_text(quake.PROJECT)
    project, _ = project_of(tmp_path, *OPTIONS, "--prefilter", 0.05, 0.25, "--fault", "fault.toml")
    assert (
        project["waveforms"][0]["prefilter_hz"]
        == project["waveforms"][0]["band_hz"]
        == [0.05, 0.25]
    )
    assert project["search"]["geometry"] == "hypocenter"
    assert project["fault"]["segment"][0]["length_km"] == 33
