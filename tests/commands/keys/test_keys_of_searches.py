"""The keys of [search] and [review], and the others that serve an unattended inversion."""

import pytest
from support import quake
from support.keys import amended, job
from support.projects import run

COARSE = "[[fault.segment]]\nsubfault_km = 5\nstrike_deg = 38"


@pytest.fixture
def invert(tmp_path):
    quake.write_inputs(tmp_path, quake.spoilt(quake.records(), "S2", factor=-1))
    return lambda *changes, **more: job(tmp_path, "invert", quake.PROJECT, COARSE, *changes, **more)


def test_an_empty_table_searches_for_everything_and_needs_no_rupture(invert):
    summary = invert("[search]", without=["rupture"])
    found = summary["search"]
    assert found["solved"] == ["north", "east", "depth", "strike", "dip", "rake", "onset", "speed"]
    assert found["other_plane"]["ruled_out"]
    assert found["plane"]["length_km"] != 33
    assert [each["name"] for each in found["stations"]] == ["XX.S2"]
    assert summary["smoothing_rule"] == "evidence"


def test_both_planes_and_resize(invert):
    found = invert("[search]\nboth_planes = false\nresize = false")["search"]
    assert "other_plane" not in found
    assert found["plane"]["length_km"] == pytest.approx(33)
    assert found["plane"]["strike_deg"] == pytest.approx(30, abs=4)


def test_geometry_timing_and_stations(invert):
    summary = invert(
        '[search]\ngeometry = "fixed"\ntiming = false\nstations = false\nresize = false'
    )
    assert summary["search"]["solved"] == summary["search"]["stations"] == []
    assert summary["search"]["plane"]["strike_deg"] == pytest.approx(38, abs=0.2)
    assert summary["rupture_velocity_km_s"] == 2.9
    assert "station_delays_s" not in summary
    assert any("[search] resize plays no part" in warning for warning in summary["warnings"])
    assert any(warning.startswith("XX.S2 disagrees") for warning in summary["warnings"])


def test_a_refinement_may_follow_a_search(invert):
    summary = invert('[search]\ngeometry = "hypocenter"', "[rupture_time]")
    assert summary["refinement"]["iterations"] > 0
    assert summary["search"]["solved"][:2] == ["along", "down"]


def test_second_opinion_and_magnitude(invert):
    mistaken = "[inversion]\nsmoothing = 0.3\n[rupture]\nrise_time_s = 8\n[event]\nmagnitude = 5.5"

    def codes(summary):
        return {reason["code"] for reason in summary["verdict_reasons"]}

    checked = invert(mistaken)
    unchecked = invert(mistaken, "[review]\nsecond_opinion = false")
    assert "rise_time_too_long" in codes(checked) - codes(unchecked)
    assert "magnitude_far_off" in codes(unchecked)
    assert checked["moment_nm"] == unchecked["moment_nm"]


def test_prefilter_hz(invert):
    held = "[inversion]\nsmoothing = 0.3\n[review]\nsecond_opinion = false"
    plain = invert(held)["variance_reduction_percent"]["waveforms"]
    filtered = invert(held, "[[waveforms]]\nprefilter_hz = [0.1, 0]")
    assert filtered["variance_reduction_percent"]["waveforms"] < plain - 15


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("[sampling]\nslip_m = 1", "solved.toml"),
        ("[search]\ntiming = false\n[rupture]\nvelocity_km_s = [2, 3]", "cannot scan"),
    ],
)
def test_what_cannot_go_with_a_search_is_refused(tmp_path, change, message):
    quake.write_inputs(tmp_path)
    (tmp_path / "p.toml").write_text(amended(quake.PROJECT, "[search]", change))
    result = run("invert", tmp_path / "p.toml")
    assert (result.exit_code, message in result.stderr) == (2, True)
