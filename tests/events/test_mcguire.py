"""Second moments of two real earthquakes."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support.projects import succeed


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def solved(name, data, folder):
    project = Path(__file__).with_name(f"{name}.toml")
    return succeed("egf", project, "--data", data, output=folder / "out"), rows(
        folder / "out/durations.csv"
    )


def test_fox_creek_from_the_published_durations(outside_data, tmp_path):
    found, _ = solved("toc2me_2016_egf", outside_data("toc2me_2016_egf"), tmp_path)
    keys = "length_m", "width_m", "duration_s", "centroid_velocity_km_s", "directivity_ratio"
    assert [found[key] for key in keys] == pytest.approx([92.6, 42.9, 0.0382, 1.7, 0.7], rel=0.005)


def test_fox_creek_from_the_waveforms(outside_data, tmp_path):
    found, ours = solved(
        "toc2me_2016_egf_waveforms", data := outside_data("toc2me_2016_egf"), tmp_path
    )
    theirs = {
        r["station"]: r["apparent_tau_c_s"]
        for r in rows(data / "measurements.csv")
        if r["used"] == "1"
    }
    both = [
        (r["duration_s"], theirs[r["station"]])
        for r in ours
        if r["used"] == "1" and r["station"] in theirs
    ]
    new, old = np.array(both, float).T
    assert len(both) >= 40
    assert np.corrcoef(new, old)[0, 1] >= 0.8
    assert 0.9 <= np.median(new / old) <= 1.15
    assert found["rupture_azimuth_deg"] == pytest.approx(185, abs=1)


def test_anza_from_the_raw_records(outside_data, tmp_path):
    found, ours = solved("anza_2013_egf", data := outside_data("anza_2013_egf"), tmp_path)
    assert 0.25 <= found["duration_s"] <= 0.4
    used = [(r["azimuth_deg"], r["duration_s"]) for r in ours if r["used"] == "1"]
    azimuth, duration = np.array(used, float).T
    assert 270 < np.median(azimuth[duration.argsort()[:5]]) < 360
    assert 270 < found["rupture_azimuth_deg"] < 360
    flagged = {
        (r["station"], r["channel"])
        for r in rows(data / "channels.csv")
        if r["probably_clipped"] == "1"
    }
    assert {(r["station"], r["channels"]) for r in ours if r["reason"] == "clipped"} == flagged
    assert found["stress_drop_mpa"] is None
