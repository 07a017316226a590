"""Dynamic ruptures against the SCEC benchmarks, and Song's (2007) Landers."""

import numpy as np
import pytest
from support.projects import column, succeed
from support.scec import EVENTS, solved, table, tpv3_errors, tpv5_errors


def test_tpv3(outside_data, tmp_path):
    data = outside_data("scec_tpv3")
    time, slip = tpv3_errors(solved("scec_tpv3", tmp_path), data)
    ours, exact = table(tmp_path / "out/points.csv"), table(data / "bi_100m_inplane.csv")
    ours = ours[ours["along_strike_km"] > 7]
    assert time < 0.05
    assert slip < 0.02
    for own, name, unit, most in (
        ("slip_strike_m", "slip_m", 1, 0.05),
        ("shear_strike_pa", "shear_stress_mpa", 1e6, 0.7),
    ):
        error = np.interp(exact["time_s"], ours["time_s"], ours[own]) / unit - exact[name]
        assert np.sqrt(np.mean(error**2)) < most


@pytest.mark.slow
def test_tpv5(outside_data, tmp_path):
    data = outside_data("scec_tpv5")
    onset, slip = tpv5_errors(solved("scec_tpv5", tmp_path), data)
    assert onset < 0.2
    assert slip < 0.05


def test_tpv10_has_the_pattern_of_its_coarse_reference(outside_data, tmp_path):
    path = outside_data("scec_tpv10") / "eqdyna_500m_at_5s.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True)
    rows = rows[(rows["slip_dip_m"] < -0.1) & (rows["down_dip_m"] > 1e3)]
    at, places = solved("scec_tpv10", tmp_path, 0.5, 5), (rows["x_m"], rows["down_dip_m"])
    slip, late = (
        at("slip_up_dip_m", *places),
        at("rupture_time_s", *places) - rows["rupture_time_s"],
    )
    assert np.linalg.norm(slip - rows["slip_dip_m"]) < 0.1 * np.linalg.norm(slip)
    assert np.isnan(late).mean() < 0.1
    assert np.sqrt(np.nanmean(late**2)) < 0.4


@pytest.mark.slow
def test_tpv10_converges(tmp_path):
    places = np.meshgrid(np.linspace(-8e3, 8e3, 17), np.linspace(3e3, 14e3, 12))
    coarse, middle, fine = (
        solved("scec_tpv10", tmp_path / str(h), h, 5)("rupture_time_s", *places)
        for h in (0.5, 0.3, 0.18)
    )
    steps = np.abs([coarse - middle, middle - fine])[:, np.isfinite(coarse)].mean(axis=1)
    assert steps[1] < 0.6 * steps[0]


@pytest.mark.slow
def test_landers_runs_the_length_of_its_fault(outside_data, tmp_path):
    project, data = EVENTS / "landers_1992_dynamic.toml", outside_data("rupture_models")
    found = succeed("dynamic", project, "--data", data, output=tmp_path / "out")
    along, slip = (
        np.array(column(tmp_path / "out/rupture.csv", n)) for n in ("along_strike_km", "slip_m")
    )
    assert found["outcome"] == "complete"
    assert np.ptp(along[slip > 0.2]) > 80
    assert found["slip_correlation"] >= 0.8
