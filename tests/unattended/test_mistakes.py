"""The usual mistakes of a hand-written project are named; and with a search, most are mended."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import quake
from support.keys import amended
from support.projects import run

import ruptinv as ri

pytestmark = pytest.mark.usefixtures("no_drawing")

SMOOTHED = "[inversion]\nsmoothing = 0.3"
SEARCH = "[search]"
# By name: the change to the project, and the code of the warning that names it.
MISTAKES = {
    "velocity as displacement": ('[[waveforms]]\nquantity = "displacement"', "wrong_quantity"),
    "rake off by 180": ("[[fault.segment]]\nrake_deg = -70", "opposite_rake"),
    "hypocentre across the fault": (
        "[event]\nlatitude = 41.955\nlongitude = 13.105",
        "hypocenter_elsewhere",
    ),
    "hypocentre along the fault": (
        "[event]\nlatitude = 42.078\nlongitude = 13.06\n[[fault.segment]]\nhypocenter_km = [19, "
        "10]",
        "hypocenter_elsewhere",
    ),
    "fault half the size": (
        "[[fault.segment]]\nhypocenter_km = [4, 6]\nlength_km = 14\nwidth_km = 8\nsubfault_km = 2",
        "fault_too_small",
    ),
    "rise time too long": ("[rupture]\nrise_time_s = 8", "rise_time_too_long"),
    "auxiliary plane": (
        "[[fault.segment]]\nstrike_deg = 174\ndip_deg = 36\nrake_deg = 59\nhypocenter_km = [24, "
        "10]",
        "other_plane",
    ),
}


def inverted(folder, *changes, records=None, factor=1.0):
    quake.write_inputs(folder, records, factor)
    (folder / "p.toml").write_text(amended(quake.PROJECT, *changes))
    result = run("invert", folder / "p.toml")
    assert result.exit_code == 0, result.output
    return json.loads((folder / "p-results/summary.json").read_text()), result


def reasons(summary):
    return {reason["code"]: reason["text"] for reason in summary["verdict_reasons"]}


def three_clocks_off():
    records = quake.records()
    for code, late in (("S1", 10), ("S4", -10), ("S8", 10)):
        records = quake.spoilt(records, code, late=late)
    return records


def assert_recovered(summary, folder):
    found = ri.read_result(folder / "p-results").source
    assert summary["mw"] == pytest.approx(quake.truth().magnitude, abs=0.06)
    assert np.linalg.norm(quake.centroid(found) - quake.centroid(quake.truth())) < 2e3
    assert quake.angle_between(found.fault.segments[0], quake.truth().fault.segments[0]) < 6


def test_a_sound_project_is_reliable_and_says_so_first(tmp_path):
    summary, result = inverted(tmp_path, SMOOTHED)
    assert (summary["verdict"], summary["warnings"]) == ("reliable", [])
    assert list(summary)[3] == "verdict"
    assert result.output.split()[:2] == ["Verdict", "reliable"]
    assert "Verdict: reliable" in (tmp_path / "p-results/report.html").read_text()


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(tmp_path, name):
    change, code = MISTAKES[name]
    summary, result = inverted(tmp_path, SMOOTHED, change)
    assert summary["verdict"] != "reliable"
    text = reasons(summary)[code]
    assert text in summary["warnings"]
    assert result.output.index(text) < result.output.index("Moment")


@pytest.mark.parametrize("method", [SMOOTHED, SEARCH])
def test_g_read_as_metres_is_named(tmp_path, method):
    summary, _ = inverted(tmp_path, method, factor=1 / 9.81)
    assert summary["verdict"] == "failed"
    assert "g was read as m/s2" in reasons(summary)["magnitude_far_off"]
    # The catalogue's magnitude must have no pull on the result.
    assert summary["mw"] == pytest.approx(quake.truth().magnitude - 0.661, abs=0.06)


def test_three_clocks_are_named(tmp_path):
    summary, _ = inverted(tmp_path, SMOOTHED, records=three_clocks_off())
    texts = [
        each["text"] for each in summary["verdict_reasons"] if each["code"] == "station_faulty"
    ]
    assert sorted(text.split()[0] for text in texts) == ["XX.S1", "XX.S4", "XX.S8"]
    assert all("its clock is" in text for text in texts)


def test_a_search_mends_three_clocks(tmp_path):
    summary, _ = inverted(tmp_path, SEARCH, records=three_clocks_off())
    stations = {each["name"]: each for each in summary["search"]["stations"]}
    assert sorted(stations) == ["XX.S1", "XX.S4", "XX.S8"]
    assert all(each["mended"] and each["code"] == "clock" for each in stations.values())
    assert "early" in stations["XX.S4"]["cause"]
    assert_recovered(summary, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(MISTAKES)[1:])
def test_a_search_mends_a_mistake(tmp_path, name):
    summary, _ = inverted(tmp_path, SEARCH, MISTAKES[name][0])
    assert_recovered(summary, tmp_path)
    told = {"rake": "opposite of the rake", "hypocentre": "has moved", "rise": "too long"}
    if words := told.get(name.split()[0]):
        assert any(words in warning for warning in summary["warnings"])


def test_a_search_names_the_wrong_quantity(tmp_path):
    summary, _ = inverted(tmp_path, SEARCH, MISTAKES["velocity as displacement"][0])
    assert summary["verdict"] == "failed"
    assert "seems to hold velocity, not displacement" in reasons(summary)["wrong_quantity"]


def test_a_filter_that_is_not_declared_is_named(tmp_path):
    high_pass = ri.Processing(
        band=(0.15, 1.0), window=(-20, 60), fit="velocity", zero_phase=True, dt=0.25
    )
    filtered = ri.forward(quake.truth(), quake.STATIONS, high_pass, tolerance=1e-2).records()
    summary, _ = inverted(tmp_path, SMOOTHED, "[review]\nsecond_opinion = false", records=filtered)
    assert "high-pass at about 0.1" in reasons(summary)["filter_carried"]


def test_delays_that_drift_together_are_named(tmp_path):
    late = [replace(record, start=record.start + 2) for record in quake.records()]
    change = "[inversion]\nmax_station_delay_s = 3\n[review]\nsecond_opinion = false"
    summary, _ = inverted(tmp_path, SMOOTHED, change, records=late)
    assert "share +" in reasons(summary)["delays_drift"]
