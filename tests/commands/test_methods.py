"""Error bars, refinement, appraisal, calibration and sources, from the project file."""

import json

import numpy as np
import pytest
from support.projects import FORWARD, INVERT, MODEL, column, refused, run, succeed

AFTERSHOCK = """
[calibration]
models = "slow.csv"
bands_hz = [[0.02, 0.1]]

[[calibration.aftershock]]
origin_time = 2020-01-01T01:00:00.1234+01:00
latitude = 42.0
longitude = 13.0
depth_km = 6.0
strike_deg = 140
dip_deg = 50
rake_deg = -90
duration_s = 1.5
files = "small/waveforms/*.sac"
"""


def job(project, text, command="invert", output="out"):
    (project / "p.toml").write_text(text)
    assert run("check", project / "p.toml").exit_code == 0
    summary = succeed(command, project / "p.toml", output=project / output)
    return summary, (project / output / "report.html").read_text()


def table_with(project, name, values):
    """The true slip's table, with one column set."""
    header, *rows = (row.split(",") for row in (project / "truth/slip.csv").read_text().split())
    keep = [i for i, title in enumerate(header) if title != name]
    cells = zip([header, *rows], [name, *values], strict=True)
    text = "\n".join(",".join([*(row[i] for i in keep), str(new)]) for row, new in cells)
    (project / "table.csv").write_text(text)


def test_error_bars_come_by_default_and_can_be_turned_off(project):
    summary, page = job(project, INVERT.replace("= 2.5", "= [2.0, 2.5, 3.0]"))
    low, high = summary["moment_interval_nm"]
    assert 0.6 * summary["moment_nm"] < low < summary["moment_nm"] < high < 2.5 * low
    assert summary["mw_interval"] == pytest.approx((np.log10([low, high]) - 9.1) / 1.5)
    slowest, fastest = summary["rupture_velocity_interval_km_s"]
    assert 2 <= slowest < 2.5 < fastest <= 3
    assert all(0 < std < 0.3 for std in column(project / "out/slip.csv", "slip_std_m"))
    summary, bare = job(project, INVERT + "[uncertainty]\nreplicates = 0\n")
    assert summary["moment_interval_nm"] is None
    assert ",," in (project / "out/slip.csv").read_text()
    assert bare.count("<img") < page.count("<img")


@pytest.mark.parametrize(("rule", "key"), [("abic", "abic"), ("lcurve", "curvature")])
def test_the_rule_and_its_curve_are_reported(project, rule, key):
    summary, _ = job(project, INVERT.replace("0.1\n", f'"{rule}"\n'))
    scan = summary["smoothing_scan"]
    assert (summary["smoothing_rule"], len(scan[key])) == (rule, 13)
    assert summary["smoothing"] in scan["smoothing"]


def test_free_rakes_and_delays_are_written_and_predict_their_own_fit(project):
    text = INVERT.replace("-90", "-75").replace("1.5\n", "1.5\nwindows = 2\n")
    text += "rake_range_deg = 30\ntime_smoothing = 0.01\n"
    summary, _ = job(project, text)
    assert column(project / "out/slip.csv", "rake_deg") == pytest.approx([-90] * 6, abs=2)
    again, _ = job(project, text + '[forward]\nslip = "out"\n', "forward", "again")
    for key in ("moment_nm", "variance_reduction_percent"):
        assert again[key] == pytest.approx(summary[key], rel=1e-6)
    late = INVERT.replace("1.5\n", "1.5\ndelay_s = 0.6\n") + "max_station_delay_s = 1\n"
    delays = job(project, late)[0]["station_delays_s"]
    assert delays == pytest.approx(dict.fromkeys("ABCD", -0.6), abs=0.03)


@pytest.mark.parametrize("start", ["truth", "truth/slip.csv"])
def test_rupture_times_from_an_earlier_slip(project, start):
    text = (
        INVERT.replace("= 2.5", "= 2.9") + f'[rupture_time]\nslip = "{start}"\nsmoothing = 0.02\n'
    )
    summary, _ = job(project, text)
    assert summary["refinement"]["segment_velocity_km_s"] == pytest.approx([2.5], abs=0.05)
    truth = column(project / "truth/slip.csv", "rupture_time_s")
    assert column(project / "out/timing.csv", "rupture_time_s") == pytest.approx(truth, abs=0.08)
    assert column(project / "out/slip.csv", "slip_m") == [0.5] * 6


def test_a_spectral_result_predicts_its_own_fit(project):
    text = INVERT.replace("1.5\n", "2.5\n") + "[frequency_domain]\nrise_times_s = [0.5, 1.5, 2.5]\n"
    summary, _ = job(project, text)
    assert summary["refinement"]["mean_rise_time_s"] == pytest.approx(1.5, abs=0.2)
    assert all(0 < x <= 1 for x in column(project / "out/timing.csv", "slip_resolution"))
    for name in ("slip.csv", "windows.csv"):
        again, _ = job(project, text + f'[forward]\nslip = "out/{name}"\n', "forward", "again")
        fit = summary["variance_reduction_percent"]
        assert again["variance_reduction_percent"] == pytest.approx(fit, abs=1e-3)


@pytest.mark.parametrize("method", ["rupture_time", "frequency_domain"])
def test_no_convergence_is_in_the_summary_and_the_report(project, method):
    summary, page = job(
        project, INVERT.replace("= 2.5", "= 3.2") + f"[{method}]\nmax_iterations = 1\n"
    )
    assert summary["converged"] is False
    assert "did not converge" in summary["warnings"][0]
    assert "did not converge" in page


def test_resolution_posterior_and_recovery(project):
    table_with(project, "slip_m", [1, 0, 0, 0, 2, 0])
    summary, _ = job(
        project,
        INVERT
        + '[uncertainty]\nresolution = true\n[posterior]\nslip = "table.csv"\nslip_std_m = 1\n'
        + "[[recovery]]\ncheckerboard_km = 4\n"
        + '[[recovery]]\nslip = "table.csv"\nnoise_percent = 5\n',
    )
    out = project / "out"
    assert np.trace(np.load(out / "resolution.npy")) == pytest.approx(summary["resolved_subfaults"])
    assert column(out / "posterior.csv", "slip_m") == pytest.approx([0.5] * 6, abs=0.01)
    variances = np.diag(np.load(out / "posterior_covariance_m2.npy"))
    assert column(out / "posterior.csv", "slip_std_m") == pytest.approx(np.sqrt(variances), 1e-4)
    assert column(out / "recovery_2.csv", "slip_m") == pytest.approx([1, 0, 0, 0, 2, 0], abs=0.1)
    assert summary["recovery"][0]["slip_correlation"] > 0.99
    assert summary["recovery"][1]["noise_percent"] == 5


def test_calibration_ranks_models_and_feeds_an_inversion(project):
    small = FORWARD.replace("[3, 5]", "[0.05, 0.05]")
    for size in ("h_km = 12", "h_km = 8", "t_km = 4"):
        small = small.replace(size, size[:7] + "0.1")
    moment = job(project, small, "forward", "small")[0]
    (project / "slow.csv").write_text(MODEL.replace("6.2,3.5", "5.4,3.0"))
    summary, _ = job(project, INVERT + AFTERSHOCK, "calibrate", "calibration")
    assert [row["model"] for row in summary["ranking"]] == ["model.csv"] * 2 + ["slow.csv"] * 2
    found = column(project / "calibration/calibration.csv", "moment_nm")[0]
    assert found == pytest.approx(moment["moment_nm"], rel=0.01)
    job(project, INVERT.replace("window_s", 'covariance = "calibration/covariance.json"\nwindow_s'))
    assert column(project / "out/slip.csv", "slip_m") == pytest.approx([0.5] * 6, abs=0.01)


def test_asperities_and_a_crack(project):
    text = FORWARD.replace("slip_m = 0.5", "moment_nm = 1e18").replace("0.8]", "0.3]")
    asperity = "[[forward.asperity]]\nalong_km = [4, 8]\ndown_km = [4, 8]\nmoment_percent = 50\n"
    summary, _ = job(project, text + asperity, "forward")
    assert summary["peak_slip_m"] == pytest.approx(5e17 / (16e6 * 2700 * 3500**2))
    crack = "[forward.crack]\nradius_km = 2.5\nchange_times_s = 0.4\nvelocities_km_s = 1.5\n"
    summary, _ = job(
        project, text.replace("subfault_km = 4", "subfault_km = 0.4") + crack, "forward"
    )
    peak = 1.5 * 1e18 / (np.pi * 2500**2 * 2700 * 3500**2)
    assert (summary["moment_nm"], summary["peak_slip_m"]) == pytest.approx((1e18, peak), rel=0.01)
    rates = project / "out/moment_rate.csv"
    time, rate = (np.array(column(rates, name)) for name in ("time_s", "moment_rate_nm_s"))
    assert time[rate > rate.max() / 2].max() == pytest.approx(1.4, abs=0.05)


def test_a_field_of_speeds(project):
    table_with(project, "velocity_km_s", [2, 1, 1, 2, 1, 1])
    job(project, FORWARD.replace("velocity_km_s = 2.5", 'velocity_field = "table.csv"'), "forward")
    times = column(project / "out/slip.csv", "rupture_time_s")
    assert times[0] == pytest.approx(np.hypot(1, 3) / 2, rel=0.01)
    assert times[5] == pytest.approx(6.56, rel=0.01)
    assert json.loads((project / "out/summary.json").read_text())["rupture_velocity_km_s"] == 1.2


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("rake_range_deg = 90", "rake_range_deg"),
        ("[uncertainty]\nreplicates = 3", "[uncertainty]"),
        ("[rupture_time]\n[frequency_domain]", "not both"),
        ('[rupture_time]\nsolver = "lsqr"', "sirt"),
        ('[rupture_time]\nslip = "nothing"', "no file"),
        ('[rupture_time]\nslip = "truth"\n[geodesy]\npartitioned = true', "each give the"),
        ("[frequency_domain]\ndamping = 7", "[frequency_domain]"),
        ('[posterior]\nslip = "truth"\nslip_m = 1', "not both"),
        ("[[recovery]]\ncheckerboard_km = 50", "[[recovery]] 1"),
        (AFTERSHOCK, "[[calibration.aftershock]] 1: no file matches"),
    ],
)
def test_bad_methods(project, more, message):
    (project / "p.toml").write_text(INVERT + more)
    assert message in refused(project, "check", project / "p.toml")


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("[forward.crack]\nradius_km = 9", "moment_nm is missing"),
        ("moment_nm = 1e18\n[forward.crack]\nradius_km = 3", "two subfaults"),
        ("moment_nm = 1e18\n[forward.crack]\nradius_km = 9\nchange_times_s = 1", "for each"),
        ("moment_nm = 1e18\nslip_m = 1", "remove it"),
        ("moment_nm = 6.2", "N m"),
    ],
)
def test_bad_sources(project, new, message):
    (project / "p.toml").write_text(FORWARD.replace("slip_m = 0.5", new))
    assert message in refused(project, "forward", project / "p.toml")
