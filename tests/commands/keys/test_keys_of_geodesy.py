"""The keys of geodetic data, against the same calls in Python with SI arguments."""

from itertools import combinations

import numpy as np
import pytest
from support.keys import (
    FAULT,
    LAYERS,
    RECORDED,
    SMOOTHING,
    amended,
    assert_close,
    job,
    write_csv,
    write_stations,
)
from support.projects import column
from support.surveys import GEOD, angles_between, moved, scattered

import ruptinv as ri

STATIC = amended(RECORDED, without=["waveforms", "rupture"])
BENCHMARKS = scattered(FAULT, 7, 8e3)
GNSS = '[[gnss]]\nfile = "gnss.csv"'


@pytest.fixture
def offsets(folder, truth):
    """At the benchmarks, as up, north and east, with 5 mm of noise. They are in gnss.csv too."""
    noise = np.random.default_rng(0).normal(0, 0.005, (len(BENCHMARKS), 3))
    measured = ri.static_offsets(truth, BENCHMARKS) + noise
    rows = [
        (site.code, site.latitude, site.longitude, *offset)
        for site, offset in zip(BENCHMARKS, measured, strict=True)
    ]
    write_csv(folder / "gnss.csv", "station,latitude,longitude,up_m,north_m,east_m", rows)
    write_stations(folder / "benchmarks.csv", BENCHMARKS)
    return measured


def assert_inverts_as(folder, summary, data, **options):
    expected = ri.invert_static(FAULT, LAYERS, data, SMOOTHING, bootstrap=None, **options)
    assert_close(ri.read_result(folder / "out").source.slip, expected.source.slip)
    (found,) = summary["geodesy"].values()
    (fit,) = expected.geodesy
    assert found["values"] == len(fit.observed)
    assert found["rms_sigmas"] == pytest.approx(fit.misfit, rel=1e-4)
    assert found["weight"] == pytest.approx(fit.weight, rel=1e-4)


def correlated(size, sigma):
    """A covariance in which neighbouring values share their errors."""
    apart = np.subtract.outer(np.arange(size), np.arange(size))
    return sigma**2 * 0.6 ** np.abs(apart)


def test_a_choice_of_gnss_offsets_in_a_half_space(folder, offsets):
    keys = """
    [[gnss]]
    sigma_m = 0.004
    weight = 2
    components = "NE"
    include = ["G0", "G1", "G2", "G3", "G4"]
    exclude = ["G1.N"]
    [geodesy]
    kernel = "okada"
    """
    summary = job(folder, "invert", STATIC, GNSS, keys)
    chosen = offsets[:5].copy()
    chosen[:, 0] = np.nan
    chosen[1, 1] = np.nan
    data = ri.Gnss(BENCHMARKS[:5], chosen, sigma=0.004, weight=2)
    assert_inverts_as(folder, summary, data, kernel="okada")


def test_the_covariance_of_gnss_runs_east_north_up(folder, offsets):
    east_north_up = np.tile([0.002, 0.003, 0.009], len(BENCHMARKS))
    np.savetxt(folder / "covariance.txt", np.diag(east_north_up**2))
    summary = job(folder, "invert", STATIC, GNSS, '[[gnss]]\ncovariance = "covariance.txt"')
    assert_inverts_as(folder, summary, ri.Gnss(BENCHMARKS, offsets, sigma=[0.009, 0.003, 0.002]))


def test_a_partitioned_inversion_takes_its_slip_from_the_offsets_alone(folder, offsets):
    keys = "[[gnss]]\nsigma_m = 0.004\n[geodesy]\npartitioned = true"
    summary = job(folder, "invert", RECORDED, GNSS, keys)
    assert_inverts_as(folder, summary, ri.Gnss(BENCHMARKS, offsets, sigma=0.004))
    assert summary["refinement"]["method"] == "rupture_time"


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            '[[insar]]\nsigma_m = 0.003\ncorrelation_length_km = 4\nramp = "offset"\nweight = 0.5',
            {"sigma": 0.003, "correlation_length": 4e3, "ramp": "offset", "weight": 0.5},
        ),
        ('[[insar]]\ncovariance = "covariance.npy"', {"covariance": correlated(30, 0.003)}),
    ],
)
def test_an_interferogram(folder, truth, keys, settings):
    pixels = scattered(FAULT, 30, 9e3, seed=1)
    latitude = [pixel.latitude for pixel in pixels]
    longitude = [pixel.longitude for pixel in pixels]
    look = [0.8, -0.36, 0.48]
    noise = np.random.default_rng(0).normal(0.02, 0.003, 30)
    values = ri.static_offsets(truth, pixels) @ look + noise
    rows = zip(latitude, longitude, values, strict=True)
    write_csv(folder / "los.csv", "latitude,longitude,los_m", rows)
    np.save(folder / "covariance.npy", correlated(30, 0.003))
    scene = '[[insar]]\nfile = "los.csv"\nlook_east = 0.48\nlook_north = -0.36\nlook_up = 0.8'
    summary = job(folder, "invert", STATIC, scene, keys)
    assert_inverts_as(folder, summary, ri.Insar(latitude, longitude, values, look, **settings))


def distance(start, end):
    return GEOD.inv(start.longitude, start.latitude, end.longitude, end.latitude)[2]


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        ("[[line_lengths]]\nsigma_m = 0.002\nweight = 3", {"sigma": 0.002, "weight": 3}),
        ('[[line_lengths]]\ncovariance = "covariance.npy"', {"covariance": correlated(21, 0.002)}),
    ],
)
def test_line_lengths(folder, offsets, keys, settings):
    lines = list(combinations(BENCHMARKS, 2))
    lines_after = combinations(moved(BENCHMARKS, offsets), 2)
    changes = [distance(*new) - distance(*old) for old, new in zip(lines, lines_after, strict=True)]
    rows = [
        (start.code, end.code, change) for (start, end), change in zip(lines, changes, strict=True)
    ]
    write_csv(folder / "lines.csv", "from,to,change_m", rows)
    np.save(folder / "covariance.npy", correlated(21, 0.002))
    survey = '[[line_lengths]]\nfile = "lines.csv"\nstations = "benchmarks.csv"'
    summary = job(folder, "invert", STATIC, survey, keys)
    assert_inverts_as(folder, summary, ri.LineLengths(lines, changes, **settings))


def test_angles_have_their_errors_in_seconds_of_arc(folder, offsets):
    corners = [(at, (at + 1) % 7, (at + step) % 7) for at in range(7) for step in (2, 4)]
    surveys = {"before": BENCHMARKS, "after": moved(BENCHMARKS, offsets)}
    rows = [
        (*(f"G{index}" for index in corner), survey, angle)
        for survey, stations in surveys.items()
        for corner, angle in zip(corners, angles_between(stations, corners), strict=True)
    ]
    write_csv(folder / "angles.csv", "at,from,to,survey,angle_deg", rows)
    keys = """
    [[angles]]
    file = "angles.csv"
    stations = "benchmarks.csv"
    sigma_arcsec = 0.09
    weight = 0.7
    """
    summary = job(folder, "invert", STATIC, keys)
    data = ri.Angles(
        [[BENCHMARKS[index] for index in corner] for corner in corners * 2],
        [row[-1] for row in rows],
        after=[row[-2] == "after" for row in rows],
        sigma=2.5e-5,
        weight=0.7,
    )
    assert_inverts_as(folder, summary, data)
    assert column(folder / "out/angles.csv", "sigma_deg") == pytest.approx([2.5e-5] * len(rows))
