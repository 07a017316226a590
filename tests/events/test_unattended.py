"""Real earthquakes with no setting chosen by hand, against published answers."""

from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod
from support.projects import column
from support.samples import cmtsolution

import ruptinv as ri

pytestmark = pytest.mark.slow
HERE = Path(__file__).parent


def assert_published(result, moments, plane, peaks, allowed=None):
    """The moment is within 30 % of the published range, and its interval meets that range."""
    summary = result.summary
    least, most = allowed or (0.7 * moments[0], 1.3 * moments[1])
    assert least <= summary["moment_nm"] <= most
    low, high = summary["moment_interval_nm"]
    assert low <= moments[1]
    assert high >= moments[0]
    (segment,) = result.source.fault.segments
    assert abs((segment.strike - plane[0] + 180) % 360 - 180) < 20
    assert abs(segment.dip - plane[1]) < 12
    assert peaks[0] <= summary["peak_slip_m"] <= peaks[1]
    assert result.verdict != "failed"


def event_file(folder, *arguments):
    (folder / "event").write_text(cmtsolution(*arguments))
    return folder / "event"


def test_ridgecrest(outside_data, tmp_path):
    data = outside_data("ridgecrest_2019")
    result = ri.auto(data / "event.xml", data / "records", output=tmp_path / "p.toml")
    assert_published(result, (4.2e19, 5e19), (322, 81), (2.5, 6.5))


def test_gorkha(outside_data, tmp_path):
    data = outside_data("nepal_2015")
    options = {"model": data / "avouac.mod", "quantity": "displacement"}
    result = ri.auto(data / "event.xml", data / "records", output=tmp_path / "p.toml", **options)
    assert_published(result, (6.7e20, 8.4e20), (287, 6), (3, 9))
    centroid = result.summary["centroid"]
    assert (
        Geod(ellps="WGS84").inv(85.32, 27.9, centroid["longitude"], centroid["latitude"])[2] < 30e3
    )


def test_chihshang(outside_data, tmp_path):
    data = outside_data("chihshang_2022")
    result = ri.auto(
        data / "event.xml", data / "records", output=tmp_path / "p.toml", quantity="acceleration"
    )
    assert_published(result, (5.4e19, 5.4e19), (201, 61), (2, 6))
    assert {each["name"] for each in result.summary["search"]["stations"]} == {"TW.S054", "TW.S055"}


def test_illapel_from_near_the_source(outside_data, tmp_path):
    data = outside_data("illapel_2015")
    model = data / "wisp/vel_model.txt"
    result = ri.auto(
        data / "CMTSOLUTION", data / "near_source", output=tmp_path / "p.toml", model=model
    )
    assert_published(result, (3.15e21, 3.26e21), (7, 19), (4, 12), allowed=(1.8e21, 4.2e21))


def test_laquila(outside_data, tmp_path):
    data = outside_data("laquila_2009")
    event = event_file(
        tmp_path, "2009  4  6  1 32 39.00", 42.339, 13.381, 8.8, (140, 50, -90), 3.4e18
    )
    result = ri.auto(
        event, data / "waveforms", output=tmp_path / "p.toml", model=data / "model.csv"
    )
    assert_published(result, (2.4e18, 3.1e18), (140, 50), (0.4, 1.2))
    assert 1 < result.summary["search"]["onset_s"] < 3


def with_its_fault(data, event, quantity, tmp_path):
    return ri.auto(
        event,
        data / "waveforms",
        output=tmp_path / "p.toml",
        model=data / "model.csv",
        stations=data / "stations.csv",
        quantity=quantity,
        fault=HERE / f"{data.name}.toml",
    )


def test_landers_with_only_its_segments_given(outside_data, tmp_path):
    event = event_file(
        tmp_path, "1992  6 28 11 57 34.00", 34.2, -116.43, 4.5, (341, 89, 180), 1.1e20
    )
    result = with_its_fault(outside_data("landers_1992"), event, "acceleration", tmp_path)
    assert 6e19 <= result.summary["moment_nm"] <= 11e19


def test_siv_with_only_its_plane_given(outside_data, tmp_path):
    data = outside_data("siv_inv1")
    event = event_file(
        tmp_path, "2000  1  1  0  0  0.00", -0.022609, 0.082645, 14, (90, 80, 180), 1.06e19
    )
    result = with_its_fault(data, event, "displacement", tmp_path)
    true = np.reshape(column(data / "true_slip.csv", "slip_m"), (9, 2, 18, 2)).mean(axis=(1, 3))
    assert np.corrcoef(true.ravel(), result.source.slip)[0, 1] >= 0.92
