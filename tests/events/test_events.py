"""Real and benchmark data against published answers."""

from pathlib import Path

import numpy as np
import pytest
from support.projects import column, succeed

import ruptcore
import ruptinv as ri
from ruptinv.project.load import Project

HERE = Path(__file__).parent


def invert(name, data, output):
    return succeed("invert", HERE / f"{name}.toml", "--data", data, output=output / name)


@pytest.mark.slow
def test_landers_in_one_window(outside_data, tmp_path):
    summary = invert("landers_1992_single", outside_data("landers_1992"), tmp_path)
    assert len(summary["traces"]) == 45
    assert 2.4 <= summary["rupture_velocity_km_s"] <= 2.8
    assert summary["variance_reduction_percent"]["waveforms"] >= 38
    assert 4e19 <= summary["moment_nm"] <= 7e19


@pytest.mark.slow
@pytest.mark.parametrize(("method", "gain"), [("rupture_time", 2), ("frequency_domain", 8)])
def test_freeing_the_times_improves_on_one_window(outside_data, tmp_path, method, gain):
    text = (HERE / "landers_1992_single.toml").read_text()
    (tmp_path / "p.toml").write_text(f"{text}\n[uncertainty]\nreplicates = 0\n[{method}]\n")
    data = outside_data("landers_1992")
    summary = succeed("invert", tmp_path / "p.toml", "--data", data, output=tmp_path / "out")
    linear = max(summary["velocity_scan"]["variance_reduction_percent"])
    assert summary["variance_reduction_percent"]["waveforms"] > linear + gain
    assert 4e19 <= summary["moment_nm"] <= 9e19
    assert summary["converged"]


def test_landers_in_three_windows(outside_data, tmp_path):
    summary = invert("landers_1992", outside_data("landers_1992"), tmp_path)
    assert summary["variance_reduction_percent"]["waveforms"] >= 55
    assert 6.5e19 <= summary["moment_nm"] <= 11e19
    shares = np.array(summary["segment_moment_nm"]) / summary["moment_nm"]
    assert shares == pytest.approx([0.2, 0.5, 0.3], abs=0.1)


def test_the_true_siv_source_predicts_the_benchmark_records(outside_data):
    data = outside_data("siv_inv1")
    project = Project(HERE / "siv_inv1.toml", data)
    (coarse,) = project.fault.segments
    fault = ri.Fault([ri.Segment(**vars(coarse) | {"subfault": 1e3})], project.fault.hypocenter)
    samples = np.loadtxt(
        data / "true_slip_rate.csv", delimiter=",", skiprows=1, usecols=range(2, 39)
    )
    idle = ruptcore.Triangle(1)
    rates = [ruptcore.Sampled(4 * row / row.sum(), 0.25) if row.any() else idle for row in samples]
    source = ri.SlipModel(
        *(fault, project.model, ri.Rupture(velocity=1e6, slip_rate=idle)),
        column(data / "true_slip.csv", "slip_m"),
        rupture_time=0,
        slip_rates=rates,
    )
    assert source.moment == pytest.approx(1.054e19, rel=0.005)
    assert ri.compare(source, project.waveforms(0)).variance_reduction > 99


@pytest.mark.slow
def test_siv_slip_is_recovered(outside_data, tmp_path):
    data = outside_data("siv_inv1")
    summary = invert("siv_inv1", data, tmp_path)
    fine = np.reshape(column(data / "true_slip.csv", "slip_m"), (18, 36))
    truth = fine.reshape(9, 2, 18, 2).mean(axis=(1, 3))
    slip, std = (
        np.reshape(column(tmp_path / "siv_inv1/slip.csv", name), (9, 18))
        for name in ("slip_m", "slip_std_m")
    )
    error = slip - truth
    assert np.corrcoef(np.kron(slip, np.ones((2, 2))).ravel(), fine.ravel())[0, 1] >= 0.92
    assert np.corrcoef(slip.ravel(), truth.ravel())[0, 1] >= 0.95
    assert np.mean(np.abs(error) < 1.645 * std) > 0.8
    assert summary["moment_nm"] == pytest.approx(1.054e19, rel=0.05)
    assert np.linalg.norm(error) < 0.3 * np.linalg.norm(truth)
    assert summary["variance_reduction_percent"]["waveforms"] > 99


def test_laquila_from_raw_accelerograms_and_gps(outside_data, tmp_path):
    summary = invert("laquila_2009", outside_data("laquila_2009"), tmp_path)
    assert len(summary["traces"]) == 24
    assert 2.6e18 <= summary["moment_nm"] <= 3.7e18
    assert 0.45 <= summary["peak_slip_m"] <= 0.9
    assert summary["variance_reduction_percent"]["waveforms"] >= 72


def test_1906_from_its_displacements(outside_data, tmp_path):
    summary = invert("san_francisco_1906", outside_data("san_francisco_1906"), tmp_path)
    slip = column(tmp_path / "san_francisco_1906/slip.csv", "slip_m")
    assert len(slip) == 48
    assert 7.8 <= summary["mw"] <= 7.95
    assert 3.9 <= np.mean(slip) <= 4.8
    assert np.mean(slip[:16]) > 4
    assert summary["variance_reduction_percent"]["gnss"] >= 88


def test_songs_slip_gives_his_displacements(outside_data):
    data = outside_data("san_francisco_1906")
    project = Project(HERE / "san_francisco_1906.toml", data)
    table = np.genfromtxt(data / "fault.csv", delimiter=",", names=True)
    slip = np.where(
        np.isnan(table["geodetic_slip_m"]), table["combined_slip_m"], table["geodetic_slip_m"]
    )
    source = ri.SlipModel(project.fault, project.model, project.rupture, slip)
    ours = ri.static_offsets(source, ri.read_stations(data / "displacements.csv"), kernel="okada")
    his = [
        column(data / "displacements.csv", f"published_predicted_{c}_m") for c in ("north", "east")
    ]
    assert np.median(np.hypot(*(ours[:, 1:].T - his))) < 0.1


@pytest.mark.slow
def test_parkfield_from_records_and_gnss(outside_data, tmp_path):
    summary = invert("parkfield_2004", outside_data("parkfield_2004"), tmp_path)
    assert len(summary["traces"]) == 2 * len(summary["station_delays_s"]) == 60
    assert 1.0e18 <= summary["moment_nm"] <= 1.6e18
    assert summary["variance_reduction_percent"]["waveforms"] >= 50
    assert summary["variance_reduction_percent"]["gnss"] >= 80
