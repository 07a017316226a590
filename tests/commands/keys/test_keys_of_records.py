"""The keys of [[waveforms]] and [calibration], against the same calls in Python."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from support.keys import (
    FAULT,
    GAIN,
    LAYERS,
    ORIGIN,
    PROCESSING,
    RECORDED,
    RUPTURE,
    SITES,
    SMOOTHING,
    assert_close,
    job,
    write_bare_records,
    write_stations,
)
from support.projects import column

import ruptinv as ri

LATER = ORIGIN + timedelta(hours=1)


def assert_inverts_as(folder, *groups):
    """The result folder holds the traces and the slip that these groups give."""
    expected = ri.invert(FAULT, LAYERS, groups, RUPTURE, SMOOTHING, bootstrap=None)
    found = ri.read_result(folder / "out")
    assert list(found.traces) == [(trace.group, trace.name) for trace in expected.fit.traces]
    for trace in expected.fit.traces:
        time, observed, predicted = found.traces[trace.group, trace.name]
        assert time == pytest.approx(trace.time, abs=1e-6)
        assert_close(observed, trace.observed)
        assert_close(predicted, trace.predicted)
    assert_close(found.source.slip, expected.source.slip)


def test_the_files_their_unit_and_the_filter(folder, read):
    moved = [replace(site, latitude=site.latitude + 0.01) for site in SITES]
    write_stations(folder / "moved.csv", moved)
    keys = """
    [[waveforms]]
    files = "cm.mseed"
    stations = "moved.csv"
    scale = 0.01
    quantity = "velocity"
    fit = "displacement"
    band_hz = [0.04, 0.25]
    corners = 3
    zero_phase = true
    window_s = [1, 25]
    dt_s = 0.4
    """
    job(folder, "invert", RECORDED, keys)
    processing = ri.Processing(
        band=(0.04, 0.25),
        window=(1, 25),
        fit="displacement",
        quantity="velocity",
        corners=3,
        zero_phase=True,
        dt=0.4,
    )
    assert_inverts_as(folder, ri.Waveforms(read(stations=moved), processing))


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            "[[waveforms]]\nprefiltered = true\nfilter_dt_s = 0.5",
            {"prefiltered": True, "filter_dt": 0.5},
        ),
        (
            '[[waveforms]]\nphase = "body"\nmargins_s = [1, 9]\ninstrument = "wood_anderson_long"',
            {"phase": "body", "margins": (1, 9), "instrument": "wood_anderson_long"},
        ),
    ],
)
def test_further_processing(folder, read, keys, settings):
    job(folder, "invert", RECORDED, keys)
    assert_inverts_as(folder, ri.Waveforms(read(), replace(PROCESSING, **settings)))


def test_the_baseline_of_accelerograms(folder, read, truth):
    broad = ri.Processing(band=(0, 0.6), window=(-20, 90), fit="acceleration", dt=0.2)
    clean = ri.forward(truth, SITES, broad)
    tilted = replace(clean, traces=clean.traces + 1e-4 * (clean.time > 8)).records()
    write_bare_records(folder / "tilted.mseed", tilted, ORIGIN)
    keys = """
    [[waveforms]]
    files = "tilted.mseed"
    quantity = "acceleration"
    fit = "velocity"
    correct_baseline = true
    """
    job(folder, "invert", RECORDED, keys)
    processing = replace(PROCESSING, quantity="acceleration", correct_baseline=True)
    assert_inverts_as(folder, ri.Waveforms(read("tilted.mseed"), processing))


def test_responses_start_times_and_azimuths(folder, read):
    keys = """
    [[waveforms]]
    files = "counts.mseed"
    responses = "responses.xml"
    start_s = { A = -19.4 }
    azimuth_deg = { "B.BXN" = 20, "B.BXE" = 110 }
    """
    job(folder, "invert", RECORDED, keys)
    records = read(
        "counts.mseed",
        responses=[folder / "responses.xml"],
        start_times={"A": -19.4},
        azimuths={"B.BXN": 20, "B.BXE": 110},
    )
    assert_inverts_as(folder, ri.Waveforms(records, PROCESSING))


def test_the_choice_and_the_weights_of_traces_and_groups(folder, read):
    keys = """
    [[waveforms]]
    include = ["A", "B", "C"]
    exclude = ["B.Z"]
    normalize = "trace"
    weights = { A = 2, "C.N" = 0.3 }
    distance_exponent = 1.5
    [[waveforms]]
    files = "si.mseed"
    stations = "stations.csv"
    quantity = "velocity"
    band_hz = [0.05, 0.3]
    window_s = [0, 30]
    include = ["D"]
    model = "slow.csv"
    weight = 3
    """
    job(folder, "invert", RECORDED, keys)
    first = ri.Waveforms(
        read(),
        PROCESSING,
        include=["A", "B", "C"],
        exclude=["B.Z"],
        normalize="trace",
        weights={"A": 2, "C.N": 0.3},
        distance_exponent=1.5,
    )
    slow = ri.read_model(folder / "slow.csv")
    second = ri.Waveforms(read(), PROCESSING, include=["D"], model=slow, weight=3)
    assert_inverts_as(folder, first, second)


def test_a_covariance_weights_the_misfit(folder, read):
    shock = ri.Aftershock(
        hypocenter=FAULT.hypocenter,
        strike=140,
        dip=50,
        rake=-90,
        waveforms=ri.Waveforms(read(), PROCESSING),
    )
    covariance = ri.calibrate([shock], {"own": LAYERS}).covariance("own", PROCESSING.band)
    ri.write_covariance(folder / "covariance.json", covariance)
    job(folder, "invert", RECORDED, '[[waveforms]]\ncovariance = "covariance.json"')
    assert_inverts_as(folder, ri.Waveforms(read(), PROCESSING, covariance=covariance))


@pytest.mark.parametrize("in_counts", [False, True])
def test_a_small_event_stands_in_for_greens_functions(folder, read, velocities, in_counts):
    keys = """
    [waveforms.small_event]
    origin_time = 2020-01-01T01:00:00.1234Z
    latitude = 41.99
    longitude = 13.02
    depth_km = 7
    moment_nm = 2e15
    files = "small.mseed"
    phase_velocity_km_s = 3.1
    """
    write_bare_records(folder / "small.mseed", velocities, LATER, 0.1 * GAIN)
    if in_counts:
        unit = '[waveforms.small_event]\nresponses = "responses.xml"'
        records = read("small.mseed", LATER, responses=[folder / "responses.xml"])
        quantity = None
    else:
        unit = '[waveforms.small_event]\nscale = 2e-7\nquantity = "acceleration"'
        records = read("small.mseed", LATER, scale=2e-7)
        quantity = "acceleration"
    job(folder, "invert", RECORDED, keys, unit)
    small = ri.SmallEvent(
        records,
        latitude=41.99,
        longitude=13.02,
        depth=7e3,
        moment=2e15,
        quantity=quantity,
        phase_velocity=3100,
    )
    assert_inverts_as(folder, ri.Waveforms(read(), PROCESSING, small_event=small))


AFTERSHOCK = """
[[calibration.aftershock]]
origin_time = 2020-01-01T01:00:00.1234Z
latitude = 41.99
longitude = 13.02
depth_km = 7
strike_deg = 135
dip_deg = 55
rake_deg = -80
files = "small.mseed"
"""


def assert_calibrates_as(folder, waveforms, models, bands, **options):
    shock = ri.Aftershock(
        hypocenter=ri.Hypocenter(41.99, 13.02, 7e3),
        strike=135,
        dip=55,
        rake=-80,
        waveforms=waveforms,
        **options,
    )
    expected = ri.calibrate([shock], models, bands)
    fits = [expected.fits[model, band][0] for model in models for band in bands]
    reductions = [trace.variance_reduction for fit in fits for trace in fit.traces]
    table = folder / "out/calibration.csv"
    assert_close(column(table, "variance_reduction_percent"), reductions)
    assert_close(column(table, "moment_nm"), np.repeat(expected.moments, len(fits[0].traces)))


def test_calibration_tries_models_and_bands_after_those_of_a_group(folder, read, velocities):
    write_bare_records(folder / "small.mseed", velocities, LATER, 0.1 * GAIN)
    keys = """
    [[waveforms]]
    [[waveforms]]
    files = "si.mseed"
    stations = "stations.csv"
    quantity = "velocity"
    band_hz = [0.04, 0.2]
    window_s = [0, 30]
    [calibration]
    group = 2
    models = ["slow.csv"]
    bands_hz = [[0.05, 0.12]]
    [[calibration.aftershock]]
    responses = "responses.xml"
    duration_s = 3
    """
    job(folder, "calibrate", RECORDED, AFTERSHOCK, keys)
    records = read("small.mseed", LATER, responses=[folder / "responses.xml"])
    waveforms = ri.Waveforms(records, replace(PROCESSING, band=(0.04, 0.2)))
    models = {"model.csv": LAYERS, "slow.csv": ri.read_model(folder / "slow.csv")}
    assert_calibrates_as(folder, waveforms, models, [(0.04, 0.2), (0.05, 0.12)], duration=3)


def test_an_aftershock_can_differ_from_its_group(folder, read, velocities):
    write_bare_records(folder / "small.mseed", velocities, LATER, 0.1)
    moved = [replace(site, latitude=site.latitude + 0.01) for site in SITES]
    write_stations(folder / "moved.csv", moved)
    keys = """
    [[calibration.aftershock]]
    moment_nm = 1e15
    stations = "moved.csv"
    scale = 0.01
    window_s = [1, 20]
    include = ["A", "B", "C"]
    exclude = ["B.Z"]
    """
    for more, settings in [
        ('[[calibration.aftershock]]\nquantity = "acceleration"', {"quantity": "acceleration"}),
        ("[[calibration.aftershock]]\nprefiltered = true", {"prefiltered": True}),
    ]:
        job(folder, "calibrate", RECORDED, AFTERSHOCK, keys, more)
        waveforms = ri.Waveforms(
            read("small.mseed", LATER, moved, scale=0.01),
            replace(PROCESSING, window=(1, 20), **settings),
            include=["A", "B", "C"],
            exclude=["B.Z"],
        )
        assert_calibrates_as(folder, waveforms, {"own": LAYERS}, [PROCESSING.band], moment=1e15)
