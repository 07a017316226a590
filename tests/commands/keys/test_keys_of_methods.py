"""The keys of the methods of `invert`, against the same calls in Python with SI arguments."""

from dataclasses import replace

import numpy as np
import pytest
from support.keys import (
    FAULT,
    LAYERS,
    PLANE,
    PROCESSING,
    RECORDED,
    RUPTURE,
    SMOOTHING,
    START,
    amended,
    assert_close,
    job,
    write_csv,
)
from support.projects import column

import ruptinv as ri

GIVEN_SLIP = [0.8, 0.4, 0.2, 0.4, 0.6, 0.1]  # of slip.csv
TOO_FAST = amended(RECORDED, "[rupture]\nvelocity_km_s = 3.1")
FAST_RUPTURE = replace(RUPTURE, velocity=3100)


@pytest.fixture
def waveforms(read):
    return ri.Waveforms(read(), PROCESSING)


@pytest.fixture
def linear(waveforms):
    return ri.invert(FAULT, LAYERS, waveforms, RUPTURE, SMOOTHING, bootstrap=None)


def found_source(folder):
    return ri.read_result(folder / "out").source


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            "[inversion]\nsmoothing = 0.4\nsmoothing_order = 2\nbottom = 0.3\ndamping = 0.2",
            {"smoothing": 0.4, "smoothing_order": 2, "bottom": 0.3, "damping": 0.2},
        ),
        (
            "[inversion]\nmoment_nm = 2e18\ntime_smoothing = 0.3\nrake_range_deg = 2",
            {"smoothing": 0.1, "moment": 2e18, "time_smoothing": 0.3, "rake_range": 2},
        ),
    ],
)
def test_regularisation(folder, waveforms, keys, settings):
    job(folder, "invert", RECORDED, "[rupture]\nwindows = 2", keys)
    rupture = replace(RUPTURE, windows=2)
    regularisation = ri.Regularisation(**settings)
    expected = ri.invert(FAULT, LAYERS, waveforms, rupture, regularisation, bootstrap=None)
    assert_close(found_source(folder).window_slip, expected.source.window_slip)
    assert_close(found_source(folder).rake, expected.source.rake)


@pytest.mark.parametrize("tabulated", [False, True])
def test_slip_at_the_surface(folder, waveforms, tabulated):
    plane = ri.Segment.through(
        START, (3e3, 7832.4), strike=140, dip=50, rake=-90, length=12e3, width=8e3, subfault=4e3
    )
    keys = """
    [[fault.segment]]
    hypocenter_km = [3, 7.8324]
    [inversion]
    surface_weight = 0.5
    """
    if tabulated:
        slip = [(plane.latitude, plane.longitude, 1.2)]
        write_csv(folder / "trace.csv", "latitude,longitude,slip_m", slip)
        job(folder, "invert", RECORDED, keys, '[inversion]\nsurface_slip = "trace.csv"')
    else:
        slip = 1.2
        job(folder, "invert", RECORDED, keys, "[inversion]\nsurface_slip_m = 1.2")
    regularisation = replace(SMOOTHING, surface_slip=slip, surface_weight=0.5)
    fault = ri.Fault([plane], START)
    expected = ri.invert(fault, LAYERS, waveforms, RUPTURE, regularisation, bootstrap=None)
    assert_close(found_source(folder).slip, expected.source.slip)


def test_station_delays_stop_at_their_limit(folder):
    keys = "[rupture]\ndelay_s = 0.8\n[inversion]\nmax_station_delay_s = 0.3"
    delays = job(folder, "invert", RECORDED, keys)["station_delays_s"]
    assert list(delays.values()) == pytest.approx([-0.3] * 4, abs=0.02)


def test_error_bars_and_resolution(folder, waveforms):
    keys = "[uncertainty]\nreplicates = 30\nseed = 5\nmodel_error_percent = 7\nresolution = true"
    summary = job(folder, "invert", RECORDED, keys)
    bootstrap = ri.Bootstrap(replicates=30, seed=5, model_error=0.07)
    expected = ri.invert(FAULT, LAYERS, waveforms, RUPTURE, SMOOTHING, bootstrap=bootstrap)
    assert_close(summary["moment_interval_nm"], expected.uncertainty.moment_interval)
    assert_close(ri.read_result(folder / "out").slip_std, expected.uncertainty.slip_std)
    resolution = ri.appraise(expected, waveforms).resolution()
    assert_close(np.load(folder / "out/resolution.npy"), resolution)


@pytest.mark.parametrize(
    ("keys", "mean"),
    [('[posterior]\nslip = "slip.csv"', GIVEN_SLIP), ("[posterior]\nslip_m = 0.7", 0.7)],
)
def test_the_prior_of_a_posterior(folder, waveforms, linear, keys, mean):
    spread = "[posterior]\nslip_std_m = 0.05\ncorrelation_length_km = 6"
    job(folder, "invert", RECORDED, keys, spread)
    expected = ri.appraise(linear, waveforms).posterior(mean, std=0.05, correlation_length=6e3)
    assert_close(column(folder / "out/posterior.csv", "slip_m"), expected.slip)
    assert_close(np.load(folder / "out/posterior_covariance_m2.npy"), expected.covariance)


def test_recovery_tests(folder, waveforms, linear):
    keys = """
    [[recovery]]
    checkerboard_km = 8
    noise_percent = 40
    [[recovery]]
    slip = "slip.csv"
    noise_percent = 0
    """
    summary = job(folder, "invert", RECORDED, keys)
    appraisal = ri.appraise(linear, waveforms)
    expected = [appraisal.checkerboard(8e3, noise=0.4), appraisal.recover(GIVEN_SLIP, noise=0)]
    for number, test in enumerate(expected, 1):
        table = folder / f"out/recovery_{number}.csv"
        assert_close(column(table, "true_slip_m"), test.truth.slip)
        assert_close(column(table, "slip_m"), test.source.slip)
    assert [test["noise_percent"] for test in summary["recovery"]] == [40, 0]


def assert_refines_as(folder, summary, waveforms, method):
    start = ri.SlipModel(FAULT, LAYERS, FAST_RUPTURE, GIVEN_SLIP)
    expected = ri.refine(start, waveforms, method, bootstrap=None)
    assert_close(summary["refinement"]["objective"], expected.objective)
    for name in ("slip", "rupture_time", "rise_time"):
        assert_close(getattr(found_source(folder), name), getattr(expected.source, name))


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            "[rupture_time]\nsmoothing = 0.05\nmax_step_s = 0.1\nmax_iterations = 2",
            {"smoothing": 0.05, "max_step": 0.1, "max_iterations": 2},
        ),
        (
            '[rupture_time]\nsolver = "sirt"\ncutoff = 0.4\nstop = 0.3',
            {"solver": "sirt", "cutoff": 0.4, "stop": 0.3},
        ),
    ],
)
def test_rupture_times(folder, waveforms, keys, settings):
    summary = job(folder, "invert", TOO_FAST, '[rupture_time]\nslip = "slip.csv"', keys)
    assert_refines_as(folder, summary, waveforms, ri.RuptureTime(**settings))


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            """
            [frequency_domain]
            slip_std_m = 0.1
            rupture_time_std_s = 0.3
            rise_time_std_s = 0.2
            correlation_length_km = 6
            data_std_percent = 60
            damping = 0.4
            max_iterations = 3
            """,
            {
                "slip_std": 0.1,
                "rupture_time_std": 0.3,
                "rise_time_std": 0.2,
                "correlation_length": 6e3,
                "data_std": 0.6,
                "damping": 0.4,
                "max_iterations": 3,
            },
        ),
        (
            "[frequency_domain]\nrise_times_s = [1, 2.2]\nstop = 0.3",
            {"rise_times": [1, 2.2], "stop": 0.3},
        ),
    ],
)
def test_the_fit_of_spectra(folder, waveforms, keys, settings):
    summary = job(folder, "invert", TOO_FAST, '[frequency_domain]\nslip = "slip.csv"', keys)
    assert_refines_as(folder, summary, waveforms, ri.FrequencyDomain(**settings))


SHORT_CHAINS = "[sampling]\nchains = 2\nwarmup = 20\ndraws = 20"


def assert_samples_as(folder, prior, waveforms, **settings):
    method = ri.Metropolis(chains=2, warmup=20, draws=20, **settings)
    expected = ri.sample(prior, waveforms, RUPTURE, method)
    assert_close(np.load(folder / "out/slip_draws_m.npy"), expected.slips, 1e-3)
    last = expected.velocities.shape[-1]
    speeds = column(folder / "out/draws.csv", f"velocity_{last}_km_s")
    assert_close(speeds, expected.velocities[..., -1].ravel() / 1e3, 1e-3)


def test_sampling_about_a_table_of_slip(folder, waveforms):
    keys = """
    [sampling]
    slip = "slip.csv"
    slip_std_m = 0.15
    correlation_length_km = 6
    velocity_std_km_s = 0.2
    noise_percent = 60
    seed = 3
    checkpoint = "chains.npz"
    """
    job(folder, "invert", RECORDED, SHORT_CHAINS, keys, without=["inversion", "uncertainty"])
    prior = ri.SlipModel(FAULT, LAYERS, RUPTURE, GIVEN_SLIP)
    assert_samples_as(
        folder,
        prior,
        waveforms,
        slip_std=0.15,
        correlation_length=6e3,
        velocity_std=200,
        noise=0.6,
        seed=3,
    )
    assert (folder / "chains.npz").is_file()


def test_sampling_envelopes_with_one_speed_for_two_segments(folder, waveforms):
    keys = """
    [[fault.segment]]
    [[fault.segment]]
    latitude = 41.92
    longitude = 13.14
    top_km = 3
    strike_deg = 140
    dip_deg = 50
    rake_deg = -90
    length_km = 4
    width_km = 4
    subfault_km = 4
    [sampling]
    slip_m = 0.4
    misfit = "envelope"
    sections = [[1, 2]]
    """
    job(folder, "invert", RECORDED, SHORT_CHAINS, keys, without=["inversion", "uncertainty"])
    second = replace(PLANE, latitude=41.92, longitude=13.14, top=3e3, length=4e3, width=4e3)
    prior = ri.SlipModel(ri.Fault([PLANE, second], START), LAYERS, RUPTURE, 0.4)
    assert_samples_as(folder, prior, waveforms, misfit="envelope", sections=[0, 0])
