"""What the commands egf and moment-rate say when some or all of their data cannot be used."""

import csv
import json
import shutil

import numpy as np
import obspy
import pytest
from scipy import signal
from support.projects import run, succeed

DIMENSIONS = "length_m", "width_m", "duration_s", "area_m2", "centroid_velocity_km_s"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def egf_example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("egf") / "example"
    return folder, succeed("example", "egf", output=folder)


@pytest.fixture(scope="module")
def rate_example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rate") / "example"
    return folder, succeed("example", "moment-rate", output=folder)


def edited(example, tmp_path, old, new):
    """Return the project file of a copy of an example, with one text replaced."""
    project = shutil.copytree(example[0], tmp_path / "mine") / "project.toml"
    text = project.read_text()
    assert old in text
    project.write_text(text.replace(old, new, 1))
    return project


def with_table(example, tmp_path, change):
    """Return a project that reads the example's durations, each row changed."""
    text = (example[0] / "project.toml").read_text()
    project = edited(example, tmp_path, text[text.index("files =") :], 'measurements = "d.csv"')
    table = [row | change(row) for row in rows(example[0] / "durations.csv")]
    with project.with_name("d.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, table[0])
        writer.writeheader()
        writer.writerows(table)
    return project


def test_the_egf_example_meets_its_truth_in_value_and_interval_by_default(egf_example):
    folder, found = egf_example
    assert "max_misfit" not in (folder / "project.toml").read_text()
    for key in (*DIMENSIONS, "directivity_ratio"):
        assert found[key] == pytest.approx(found["truth"][key], rel=0.1)
        assert found["intervals"][key][0] < found["truth"][key] < found["intervals"][key][1]
    assert (found["verdict"], found["warnings"]) == ("reliable", [])
    assert "How far to trust it" in (folder / "report.html").read_text()


def test_egf_reports_why_every_duration_is_rejected(egf_example, tmp_path):
    project = edited(egf_example, tmp_path, "window_s", "max_misfit = 1e-4\nwindow_s")
    found = succeed("egf", project, output=tmp_path / "out")
    assert found["verdict"] == "failed"
    assert all(found[key] is None for key in (*DIMENSIONS, "stress_drop_mpa", "one_way_rupture"))
    assert "every duration is rejected (misfit: " in found["warnings"][0]
    table = rows(tmp_path / "out/durations.csv")
    assert len(table) == len(found["rejected"]) == 40
    assert all(row["used"] == "0" and row["reason"] for row in table)
    page = (tmp_path / "out/report.html").read_text()
    assert "Not an answer" in page
    assert "Rejected functions" in page


def test_egf_reports_a_table_with_no_duration_in_use(egf_example, tmp_path):
    project = with_table(egf_example, tmp_path, lambda row: {"used": 0})
    result = run("egf", project, "--output", tmp_path / "out")
    assert result.exit_code == 0
    assert "NOT AN ANSWER" in result.stdout
    assert "not used in the table" in (tmp_path / "out/report.html").read_text()


def test_egf_flags_a_centroid_faster_than_the_models_s_wave(egf_example, tmp_path):
    project = with_table(
        egf_example, tmp_path, lambda row: {"speed_km_s": 1.5 * float(row["speed_km_s"])}
    )
    found = succeed("egf", project, output=tmp_path / "out")
    assert found["centroid_velocity_km_s"] > found["shear_speed_km_s"] == 3.5
    assert (found["verdict"], [*found["flags"]]) == ("doubtful", ["supershear"])
    assert "above the S-wave speed" in (tmp_path / "out/report.html").read_text()


def test_egf_flags_a_low_band_also_when_its_durations_are_read_again(egf_example, tmp_path):
    project = edited(egf_example, tmp_path, "[0.2, 3.0]", "[0.2, 1.0]")
    found = succeed("egf", project, output=tmp_path / "out")
    assert (found["verdict"], [*found["flags"]]) == ("doubtful", ["band"])
    assert "the band ends too low" in (tmp_path / "out/report.html").read_text()
    shutil.copy(tmp_path / "out/durations.csv", project.with_name("d.csv"))
    project.write_text(project.read_text().partition("files =")[0] + 'measurements = "d.csv"')
    assert succeed("egf", project, output=tmp_path / "again")["flags"] == found["flags"]


@pytest.mark.parametrize("duration", [0.4, 0.6])
def test_a_short_window_gives_the_nucleation_and_a_lower_bound(rate_example, tmp_path, duration):
    project = edited(rate_example, tmp_path, "duration_s = 1.2", f"duration_s = {duration}")
    result = run("moment-rate", project, "--output", tmp_path / "out")
    found = json.loads((tmp_path / "out/summary.json").read_text())
    assert (found["verdict"], [*found["flags"]]) == ("doubtful", ["outlasts"])
    assert found["moment_is_lower_bound"]
    assert not rate_example[1]["moment_is_lower_bound"]
    assert found["sustained_stress_drop_mpa"] == pytest.approx(10, rel=0.03)
    assert found["nucleation_s"][1] == pytest.approx(0.2, abs=0.01)
    assert "only a lower bound" in result.stdout
    assert "Moment, at least" in (tmp_path / "out/report.html").read_text()
    assert rows(tmp_path / "out/traces.csv")[0]["moment_is_lower_bound"] == "1"


def test_a_dead_window_a_gap_and_an_unknown_station_cost_only_themselves(egf_example, tmp_path):
    text = (egf_example[0] / "project.toml").read_text()
    keys = """stations = "s.csv"
    longest_s = 0.5
    windows = { mainshock = "m.csv", small_event = "e.csv", phase = "S" }"""
    project = edited(egf_example, tmp_path, text[text.index("files =") :], keys)
    project.with_name("s.csv").write_text(
        "station,latitude,longitude\ngood,36.1,-120\ndead,36.2,-120\ngap,36.3,-120\n"
    )
    small = np.random.default_rng(0).normal(size=200)
    for name, values in (("e.csv", small), ("m.csv", np.convolve(small, np.ones(20))[:200])):
        lines = [f"{i / 100},{v},0,{'' if i == 50 else v},{v}" for i, v in enumerate(values)]
        project.with_name(name).write_text("\n".join(["time_s,good,dead,gap,lost", *lines]))
    found = succeed("egf", project, output=tmp_path / "out")
    assert found["moment_ratio"] == pytest.approx(20, rel=0.01)
    assert [each["station"] for each in found["rejected"]] == ["dead", "gap"]
    assert [warning.split()[1] for warning in found["warnings"][1:]] == ["dead", "gap", "lost"]


def add_station(project, code, change, channel="BXZ"):
    """Write a changed copy of the example's vertical record."""
    (trace,) = obspy.read(str(project.parent / "waveforms/*TOP*Z.sac"))
    trace.stats.station = code
    trace.stats.channel = channel
    change(trace)
    trace.write(str(project.parent / f"waveforms/{code}.sac"), "SAC")


def spoil_a_sample(trace):
    trace.data[len(trace) * 6 // 10] = np.nan


def forget_the_direction(trace):
    del trace.stats.sac["cmpinc"], trace.stats.sac["cmpaz"]


def test_moment_rate_names_what_it_leaves_out_everywhere(rate_example, tmp_path):
    project = edited(rate_example, tmp_path, "", "")
    add_station(project, "FLIP", lambda trace: np.negative(trace.data, out=trace.data))
    add_station(project, "GAP", spoil_a_sample)
    add_station(project, "DEAD", lambda trace: trace.data.fill(0))
    add_station(project, "WHICH", forget_the_direction, "BXA")
    add_station(project, "SAME", lambda trace: None)
    found = succeed("moment-rate", project, output=tmp_path / "out")
    assert found["moment_nm"] == pytest.approx(rate_example[1]["moment_nm"])
    assert found["stations_used"] == 2
    reasons = {each["name"]: each["reason"] for each in found["rejected"]}
    words = {"FLIP.BXZ": "polarity", "GAP.BXZ": "gap", "DEAD.BXZ": "signal", "WHICH.BXA": "direct"}
    assert reasons.keys() == words.keys()
    table = {row["trace"]: row["reason"] for row in rows(tmp_path / "out/traces.csv")}
    page = (tmp_path / "out/report.html").read_text()
    assert page.count("left out, for the reasons in the table") == 1
    assert "is not used:" not in page
    for name, word in words.items():
        assert word in reasons[name]
        assert table[name] == reasons[name]
        assert f"{name} is not used: {reasons[name]}" in found["warnings"]
        assert f"<td>{name}</td>" in page
    curves = rows(tmp_path / "out/moment_rate.csv")
    assert {row["trace"] for row in curves if row["used"] == "0"} == {"FLIP.BXZ"}


def poles_and_zeros(code, channel, constant=1e9):
    """Return SAC's text for a seismometer of 1 Hz."""
    return (
        f"* STATION (KSTNM): {code}\n* CHANNEL (KCMPNM): {channel}\n* INPUT UNIT : M\n"
        f"ZEROS 3\nPOLES 2\n-4.4 4.4\n-4.4 -4.4\nCONSTANT {constant}\n"
    )


def to_counts(trace):
    sensor = [0, 0], [-4.4 + 4.4j, -4.4 - 4.4j], 1e9
    trace.data = signal.lsim(sensor, trace.data.astype(float), trace.times())[1].astype("f4")
    for key in ("idep", "kuser0"):
        trace.stats.sac.pop(key, None)


@pytest.mark.parametrize("stack", ["false", "true"])
def test_moment_rate_mixes_records_with_and_without_responses(rate_example, tmp_path, stack):
    keys = f'responses = "*.pz"\nstack = {stack}\nduration_s'
    project = edited(rate_example, tmp_path, "duration_s", keys)
    for code in ("GOOD", "BAD", "NONE"):
        add_station(project, code, to_counts)
    project.with_name("good.pz").write_text(poles_and_zeros("GOOD", "BXZ"))
    project.with_name("bad.pz").write_text(poles_and_zeros("BAD", "BXZ", constant=0))
    found = succeed("moment-rate", project, output=tmp_path / "out")
    assert found["moment_range_nm"] == pytest.approx([rate_example[1]["moment_nm"]] * 2, rel=0.05)
    assert {each["name"] for each in found["rejected"]} == {"BAD.BXZ", "NONE.BXZ"}
    assert {*(found["stack_weights"] or found["traces_used"])} == {"GOOD.BXZ", "TOP.BXZ"}


def test_egf_mixes_records_with_and_without_responses(egf_example, tmp_path):
    project = edited(egf_example, tmp_path, "window_s", 'responses = "*.pz"\nwindow_s')
    for code, constant in (("S01", 1e9), ("S03", 0)):
        for path in project.parent.glob(f"*/*{code}*Z.sac"):
            (trace,) = obspy.read(str(path))
            to_counts(trace)
            trace.write(str(path), "SAC")
        text = poles_and_zeros(code, trace.stats.channel, constant)
        project.with_name(f"{code}.pz").write_text(text)
    found = succeed("egf", project, output=tmp_path / "out")
    assert found["length_m"] == pytest.approx(egf_example[1]["length_m"], rel=0.03)
    assert found["durations_used"] == egf_example[1]["durations_used"] - 1
    assert any("S03" in warning and "is not used" in warning for warning in found["warnings"])


def test_a_stack_does_without_a_gap_a_short_record_and_a_far_station(rate_example, tmp_path):
    project = edited(rate_example, tmp_path, "duration_s", "stack = true\nduration_s")
    add_station(project, "AFAR", lambda trace: trace.stats.sac.update({"stla": 36.1}))
    add_station(project, "SHORT", lambda trace: trace.trim(endtime=trace.stats.starttime + 3.6))
    add_station(project, "GAP", spoil_a_sample)
    add_station(project, "SAME", lambda trace: None)
    found = succeed("moment-rate", project, output=tmp_path / "out")
    assert found["moment_nm"] == pytest.approx(rate_example[1]["moment_nm"], rel=0.02)
    assert {each["name"] for each in found["rejected"]} == {"AFAR.BXZ", "GAP.BXZ", "SHORT.BXZ"}


def test_moment_rate_gives_no_figure_when_no_station_is_left(rate_example, tmp_path):
    project = edited(rate_example, tmp_path, "dip_deg = 20", "dip_deg = 3")
    result = run("moment-rate", project, "--output", tmp_path / "out")
    assert result.exit_code == 0
    assert "NOT AN ANSWER" in result.stdout
    assert "Moment (N m)" not in result.stdout
    assert "nodal" in result.stderr
    page = (tmp_path / "out/report.html").read_text()
    assert "no station is left" in page
    assert "Moment in the window" not in page


@pytest.mark.slow
@pytest.mark.parametrize("mainshock", [True, False])
def test_the_anza_moments_are_near_the_catalogues_or_withheld(outside_data, tmp_path, mainshock):
    """Mw 4.7 is 1.4e16 N m. The aftershock, 1,100 times smaller, is lost in its own coda."""
    origin, place, folder = ("16:56:05.738", (33.5099, -116.4534, 13.011), "mainshock")
    if not mainshock:
        origin, place, folder = ("19:50:07.43", (33.5053, -116.466, 11.77), "egf")
    (project := tmp_path / "project.toml").write_text(f"""
        [event]
        origin_time = 2013-03-11T{origin}Z
        latitude = {place[0]}
        longitude = {place[1]}
        depth_km = {place[2]}
        [model]
        file = "model.csv"
        [moment_rate]
        strike_deg = 307
        dip_deg = 83
        rake_deg = -172
        files = "{folder}/*HHZ.mseed"
        quantity = "velocity"
        stations = "stations.csv"
        picks = "picks.csv"
        duration_s = 1.0
        max_frequency_hz = 10
    """)
    data = outside_data("anza_2013_egf")
    found = succeed("moment-rate", project, "--data", data, output=tmp_path / "out")
    assert "nodal" in found["traces"]["AZ.TRO.HHZ"]["reason"]
    if mainshock:
        assert 0.5 < found["moment_nm"] / 1.4e16 < 2
    else:
        assert (found["verdict"], found["moment_nm"]) == ("failed", None)
