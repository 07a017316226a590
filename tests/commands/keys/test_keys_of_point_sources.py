"""The keys of [point], against the same calls in Python with SI arguments."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from support.keys import (
    GAIN,
    LAYERS,
    ORIGIN,
    PROCESSING,
    RECORDED,
    SITES,
    START,
    amended,
    assert_close,
    job,
    write_bare_records,
)
from support.projects import column

import ruptcore
import ruptinv as ri

POINT = amended(
    RECORDED,
    "[point]\ndepths_km = [5]\ndurations_s = [3]\nstarts = 4",
    without=["fault", "rupture", "inversion"],
)
SEARCH = ri.PointSearch(depths=[5e3], durations=[3], starts=4, replicates=0)


@pytest.fixture
def waveforms(read):
    return ri.Waveforms(read(), PROCESSING)


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            """
            [point]
            depths_km = [4, 7]
            durations_s = [2, 4]
            misfit = "correlation"
            max_shift_s = 0.8
            """,
            {"depths": [4e3, 7e3], "durations": [2, 4], "misfit": "correlation", "max_shift": 0.8},
        ),
        ('[point]\nkind = "deviatoric"', {"kind": "deviatoric"}),
    ],
)
def test_the_search(folder, waveforms, keys, settings):
    summary = job(folder, "point", POINT, keys)
    expected = ri.invert_point(START, LAYERS, waveforms, replace(SEARCH, **settings))
    assert_close(summary["moment_tensor_nm"], expected.source.tensor)
    assert_close(column(folder / "out/scan.csv", "misfit"), expected.scan.misfit.ravel())
    assert len(column(folder / "out/iterations.csv", "misfit")) == len(expected.iterations)


def test_other_models(folder, waveforms):
    keys = '[point]\nstation_models = { B = "slow.csv" }\nmodels = ["slow.csv"]'
    summary = job(folder, "point", POINT, keys)
    slow = ri.read_model(folder / "slow.csv")
    search = replace(SEARCH, station_models={"B": slow})
    for name, model in {"model.csv": LAYERS, "slow.csv": slow}.items():
        expected = ri.invert_point(START, model, waveforms, search).source
        assert summary["models"][name]["moment_nm"] == pytest.approx(expected.moment, rel=1e-4)


def test_subevents(folder, waveforms):
    keys = "[[point.subevent]]\ndepth_km = 4\nduration_s = 2.5\nlags_s = [0.4, 3]"
    (found,) = job(folder, "point", POINT, keys)["subevents"]["sources"]
    result = ri.invert_point(START, LAYERS, waveforms, SEARCH)
    (expected,) = ri.fit_subevents(result, [ri.Subevent(4e3, 2.5, [0.4, 3])]).sources
    assert (found["depth_km"], found["duration_s"], found["lag_s"]) == (4, 2.5, 0.4)
    assert found["moment_nm"] == pytest.approx(expected.moment, rel=1e-4)


def test_starts_of_rupture_are_ranked_on_a_small_fault(folder, waveforms):
    keys = """
    [point.hypocentres]
    length_km = 6
    width_km = 4
    velocity_km_s = 2.2
    rise_time_s = 1.2
    positions_km = [[1, 3], [5, 1]]
    [[point.hypocentres.asperity]]
    segment = 1
    along_km = [0, 3]
    down_km = [2, 4]
    moment_percent = 60
    """
    summary = job(folder, "point", POINT, keys)
    strike, dip, rake = summary["planes_deg"][0]
    centroid = replace(START, depth=5e3)
    segment = ri.Segment.through(
        centroid,
        (3e3, 2e3),
        strike=strike,
        dip=dip,
        rake=rake,
        length=6e3,
        width=4e3,
        subfault=(750, 500),
    )
    source = ri.weighted_source(
        ri.Fault([segment], centroid),
        LAYERS,
        ri.Rupture(velocity=2200, slip_rate=ruptcore.Triangle(1.2)),
        summary["moment_nm"],
        asperities=[ri.Asperity(along=(0, 3e3), down=(2e3, 4e3), share=0.6)],
    )
    expected = ri.rank_hypocentres(source, waveforms, [(1e3, 3e3), (5e3, 1e3)])
    found = [row for row in summary["hypocentres"] if row["plane"] == 1]
    assert_close([row["position_km"] for row in found], expected.positions / 1e3)
    assert_close([row["variance_reduction_percent"] for row in found], expected.variance_reduction)


@pytest.mark.parametrize("unit", ["counts", "acceleration"])
def test_an_aftershock_gives_amplitude_ratios(folder, read, velocities, unit):
    later = ORIGIN + timedelta(hours=1)
    random = np.random.default_rng(0)
    fine = [replace(record, values=np.repeat(record.values, 4), dt=0.05) for record in velocities]
    shocks = [replace(record, values=random.normal(0, 1e-5, 1600)) for record in fine]
    write_bare_records(folder / "si.mseed", fine, ORIGIN)
    write_bare_records(folder / "small.mseed", shocks, later, GAIN)
    keys = """
    [point.aftershock]
    origin_time = 2020-01-01T01:00:00.1234Z
    latitude = 42.0
    longitude = 13.0
    depth_km = 6
    files = "small.mseed"
    """
    if unit == "counts":
        more = '[point.aftershock]\nresponses = "responses.xml"'
        small = read("small.mseed", later, responses=[folder / "responses.xml"])
        quantity = "velocity"
    else:
        more = '[point.aftershock]\nscale = 1e-7\nquantity = "acceleration"'
        small = read("small.mseed", later, scale=1e-7)
        quantity = "acceleration"
    found = job(folder, "point", POINT, keys, more)["directivity"]
    of_mainshock = ri.amplitude_ratios(read(), (0, 30), "velocity")
    of_aftershock = ri.amplitude_ratios(small, (0, 30), quantity)
    expected = ri.directivity(
        found["azimuths_deg"], [*of_mainshock.values()], [*of_aftershock.values()]
    )
    assert len(found["ratios"]) == len(SITES)
    assert_close(found["ratios"], expected.ratios)
