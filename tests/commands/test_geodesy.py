"""Geodetic data, sampling and stress through the command."""

import json

import numpy as np
import pytest
from support.projects import COMMON, FORWARD, INVERT, column, refused, run, succeed
from support.survey_files import write_surveys

import ruptinv as ri

STATIC = COMMON[: COMMON.index("[rupture]")]
GNSS = '[[gnss]]\nfile = "gnss.csv"\n'
OTHERS = """
[[insar]]
file = "los.csv"
look_east = 0.6
look_north = 0
look_up = 0.8
sigma_m = 0.003
[[line_lengths]]
file = "lines.csv"
stations = "gnss.csv"
[[angles]]
file = "angles.csv"
stations = "gnss.csv"
sigma_arcsec = 0.02
[coulomb]
file = "shocks.csv"
strike_deg = 140
dip_deg = 50
rake_deg = -90
[report]
aftershocks = "shocks.csv"
[uncertainty]
resolution = true
[[recovery]]
"""


@pytest.fixture
def surveyed(project):
    return write_surveys(project)


def job(folder, text, command="invert"):
    (folder / "p.toml").write_text(text)
    assert "Nothing is wrong" in run("check", folder / "p.toml").stdout
    return succeed(command, folder / "p.toml", output=folder / "out")


def test_a_static_inversion_of_every_kind_of_data(surveyed):
    summary, out = job(surveyed, STATIC + GNSS + OTHERS), surveyed / "out"
    truth = json.loads((surveyed / "truth/summary.json").read_text())
    for key in ("moment_nm", "stress_drop_mpa"):
        assert summary[key] == pytest.approx(truth[key], rel=0.02)
    assert [*summary["variance_reduction_percent"]] == ["gnss", "insar", "line_lengths", "angles"]
    assert [fit["rms_sigmas"] for fit in summary["geodesy"].values()] == pytest.approx(
        [1] * 4, abs=0.3
    )
    assert summary["rupture_velocity_km_s"] is None
    assert summary["recovery"][0]["moment_nm"] == pytest.approx(truth["moment_nm"], rel=0.2)
    assert 0.9 < summary["resolved_subfaults"] <= 6
    assert column(out / "angles_offsets.csv", "east_m")[0] == pytest.approx(
        column(out / "gnss.csv", "east_m")[0], abs=0.005
    )
    assert len(column(out / "coulomb.csv", "coulomb_mpa")) == 400
    assert "aftershocks within 5 km" in (out / "report.html").read_text()
    assert (out / "slip.csv").read_text().splitlines()[1].endswith(",,")
    assert not (out / "rupture.srf").exists()
    loaded = ri.read_result(out)
    assert loaded.source.slip == pytest.approx(ri.read_rupture(out / "rupture.fsp").slip, abs=1e-4)
    assert np.isnan(loaded.source.rupture_time).all()


@pytest.mark.parametrize(
    ("more", "key"),
    [
        ("", "velocity_scan"),
        ("[geodesy]\npartitioned = true\n", "refinement"),
        ("[sampling]\nchains = 2\nwarmup = 40\ndraws = 60\n", "sampling"),
    ],
)
def test_with_records(surveyed, more, key):
    summary = job(surveyed, INVERT + GNSS + more)
    assert summary[key]
    assert summary["mean_slip_m"] == pytest.approx(0.5, rel=0.03)
    assert [*summary["variance_reduction_percent"]] == ["waveforms", "gnss"]
    assert min(summary["variance_reduction_percent"].values()) > 98
    assert min(column(surveyed / "out/slip.csv", "slip_std_m")) > 0
    assert not list(surveyed.glob("*chains*"))


def test_forward_needs_no_records_for_offsets(surveyed):
    summary = job(surveyed, STATIC + GNSS + "[forward]\nslip_m = 0.5\n", "forward")
    assert summary["geodesy"]["gnss"]["rms_sigmas"] == pytest.approx(1, abs=0.25)


def test_a_small_event_in_a_project(project):
    small = FORWARD.replace("[3, 5]", "[0.01, 0.01]").replace(
        "rise_time_s = 1.5", "rise_time_s = 0.01"
    )
    for size in ("length_km = 12", "width_km = 8", "subfault_km = 4"):
        small = small.replace(size, size.split("=")[0] + "= 0.02")
    moment = job(project, small, "forward")["moment_nm"]
    (project / "out").rename(project / "small")
    event = COMMON[COMMON.index("origin_time") : COMMON.index("[model]")]
    text = f'[waveforms.small_event]\n{event}moment_nm = {moment}\nfiles = "small/waveforms/*"\n'
    summary = job(
        project, INVERT.replace("[inversion]", text + "[inversion]").replace("0.3]", "0.15]")
    )
    assert summary["variance_reduction_percent"]["waveforms"] > 70
    assert summary["mean_slip_m"] == pytest.approx(0.5, rel=0.4)


def test_a_covariance_file_is_east_north_up_and_follows_the_selection(surveyed):
    np.savetxt(surveyed / "c.txt", np.diag((1e-3 * (1 + np.arange(36))) ** 2))
    job(surveyed, STATIC + GNSS + 'covariance = "c.txt"\ncomponents = "NE"\nexclude = ["G0"]\n')
    assert column(surveyed / "out/gnss.csv", "sigma_north_m")[:2] == pytest.approx([0.005, 0.008])


@pytest.mark.parametrize(
    ("text", "change", "message"),
    [
        (STATIC, None, "there are no data"),
        (STATIC + GNSS, (",1,1,1\n", ",1,0,1\n"), "gnss.csv, line 2: sigma_north is 0"),
        (STATIC + GNSS, (",1,1,1\n", ",1,,1\n"), "line 2: there is no sigma_north_m"),
        (STATIC + GNSS, ("up_mm,north_mm", "up,north_mm"), "column up"),
        (STATIC + GNSS, ("G1,", "G0,"), "line 3: G0 is listed twice"),
        (STATIC + GNSS + 'exclude = ["G44"]', None, "did you mean 'G4'"),
        (STATIC + GNSS + 'covariance = "model.csv"', None, "model.csv: line 1"),
        (STATIC + OTHERS, ("G3,", "X,"), "'G3' is not in the station file"),
        (INVERT + "[geodesy]\npartitioned = true", None, "no geodetic data"),
        (INVERT + "[sampling]", None, "the prior needs"),
        (INVERT + GNSS + "[sampling]\nsections = [[1, 2]]", None, "segments 1 to 1"),
    ],
)
def test_bad_input(surveyed, text, change, message):
    (surveyed / "p.toml").write_text(text)
    if change:
        (surveyed / "gnss.csv").write_text((surveyed / "gnss.csv").read_text().replace(*change))
    assert message in refused(surveyed, "invert", surveyed / "p.toml")
