"""The commands, from files to files."""

import json
import re
import subprocess
import sys

import numpy as np
import obspy
import pytest
from scipy.integrate import trapezoid
from support.projects import FORWARD, INVERT, column, run, succeed

import ruptcore
import ruptinv


def test_forward_then_invert_returns_the_source(project):
    summary = json.loads((project / "result/summary.json").read_text())
    top = 6e3 - 5e3 * np.sin(np.radians(50))
    shallow = (3e3 - top) / np.sin(np.radians(50))
    moment = 0.5 * 12e3 * (shallow * 2400 * 2500**2 + (8e3 - shallow) * 2700 * 3500**2)
    assert summary["moment_nm"] == pytest.approx(moment, rel=3e-3)
    assert summary["segment_moment_nm"] == pytest.approx([summary["moment_nm"]])
    assert summary["mw"] == pytest.approx((np.log10(moment) - 9.1) / 1.5, abs=0.002)
    assert summary["variance_reduction_percent"]["waveforms"] > 99.9
    assert (summary["format_version"], summary["rupture_velocity_km_s"]) == (1, 2.5)
    table = project / "result/slip.csv"
    assert table.read_text().startswith(
        "segment,latitude,longitude,depth_km,slip_m,slip_std_m,rake_deg,rupture_time_s,rise_time_s\n"
    )
    assert column(table, "slip_m") == pytest.approx([0.5] * 6, abs=0.005)
    assert column(table, "rupture_time_s")[0] == pytest.approx(np.hypot(1, 3) / 2.5)
    rates = project / "result/moment_rate.csv"
    area = trapezoid(column(rates, "moment_rate_nm_s"), column(rates, "time_s"))
    assert area == pytest.approx(moment, rel=3e-3)
    assert (project / "result/project.toml").read_text() == INVERT


def test_sac_files_carry_time_place_and_unit(project):
    stats = obspy.read((project / "truth/waveforms/XX.A..BXE.sac").open("rb"))[0].stats
    assert abs(stats.starttime - obspy.UTCDateTime("2019-12-31T23:59:50.1234")) < 1e-5
    assert (stats.sac.stla, stats.sac.cmpaz, stats.sac.evdp) == pytest.approx((42.15, 90, 6))
    assert stats.sac.kuser0 == "m/s"


def test_the_report_is_self_contained_and_escaped(project):
    page = (project / "result/report.html").read_text()
    assert "&lt;b&gt;Test" in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert page.count("<img") == 7


def test_a_result_predicts_its_own_fit_whatever_the_order_of_rows(project):
    text = INVERT.replace("rise_time_s = 1.5", "rise_time_s = 1.0\nwindows = 3").replace(
        "2.5", "2.9"
    )
    (project / "invert.toml").write_text(text + '[forward]\nslip = "shuffled.csv"\n')
    inverted = succeed("invert", project / "invert.toml", output=project / "result")
    header, *rows = (project / "result/windows.csv").read_text().splitlines()
    (project / "shuffled.csv").write_text("\n".join([header, *rows[::-1]]))
    predicted = succeed("forward", project / "invert.toml", output=project / "again")
    for key in ("window_moment_nm", "variance_reduction_percent"):
        assert predicted[key] == pytest.approx(inverted[key], rel=1e-6)
    assert run("check", project / "invert.toml").stdout.count("Estimate") == 2


@pytest.mark.parametrize(
    ("keys", "centroid"),
    [
        ('"boxcar"\nrise_time_s = 3', 1.5),
        ('"trapezoid"\nrise_time_s = 3\nramp_time_s = 1', 1.5),
        ('"exponential"\nrise_time_s = 1', 0.5),
        ('"smooth_ramp"\nrise_time_s = 2', 1.0),
        ('"yoffe"\nrise_time_s = 4\nsmoothing_time_s = 0.3', 1.3),
        ('"sampled"\nsamples = [0, 3, 1, 0]\nsample_dt_s = 0.4', 0.5),
    ],
)
def test_each_slip_rate_moves_the_centroid(project, keys, centroid):
    def mean_time(folder):
        table = project / folder / "moment_rate.csv"
        return np.average(column(table, "time_s"), weights=column(table, "moment_rate_nm_s"))

    text = FORWARD.replace("rise_time_s = 1.5", f"slip_rate = {keys}").replace("0.8]", "0.2]")
    (project / "forward.toml").write_text(text)
    succeed("forward", project / "forward.toml", output=project / "other")
    assert mean_time("other") - mean_time("truth") == pytest.approx(centroid - 0.75, abs=0.01)


def test_check_lists_every_trace_and_writes_nothing(project, tmp_path):
    text = INVERT.replace("window_s", 'exclude = ["B"]\nweights = {A.Z = 0, C = 2}\nwindow_s')
    (tmp_path / "elsewhere.toml").write_text(text)
    before = set(tmp_path.rglob("*"))
    result = run("check", tmp_path / "elsewhere.toml", "--data", project)
    assert result.exit_code == 0
    assert len(re.findall(r"BX. +used", result.stdout)) == 8
    assert len(re.findall(r"BX. +rejected +excluded", result.stdout)) == 4
    assert re.search(r"time about \d+ s, memory about 0\.\d GB", result.stdout)
    assert set(tmp_path.rglob("*")) == before


def test_the_example_recovers_its_source_and_leaves_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Synthetic" in run("example").stdout
    folder = tmp_path / "landers-example"
    summary = json.loads((folder / "summary.json").read_text())
    truth, found = (column(folder / name, "slip_m") for name in ("true_slip.csv", "slip.csv"))
    assert (len(found), len(summary["traces"])) == (204, 54)
    assert np.corrcoef(truth, found)[0, 1] > 0.8
    assert summary["moment_nm"] == pytest.approx(summary["true_moment_nm"], rel=0.2)
    assert run("invert", "landers-example/project.toml").exit_code == 0
    assert column(folder / "project-results/slip.csv", "slip_m") == pytest.approx(found)


def test_help_and_the_engine_import_little():
    program = (
        "import sys, ruptinv.cli; print(*sys.modules, '\\n'); import ruptcore; print(*sys.modules)"
    )
    output = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    command, engine = (set(part.split()) for part in output.stdout.split("\n\n"))
    assert not command & {"numpy", "pydantic"}
    assert not engine & {"matplotlib", "obspy", "scipy.signal"}


@pytest.mark.parametrize("package", [ruptcore, ruptinv])
def test_every_public_name_is_documented(package, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/python.md").read_text()
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert re.search(rf"`{name}\b", manual), name
