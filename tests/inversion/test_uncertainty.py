"""Error bars must hold the truth about as often as they claim."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from support.models import CRUST
from support.scenes import BAND, BROADBAND, FAULT, RUPTURE, SOURCE, STATIONS, noisy
from support.trials import coverage

import ruptinv as ri
from ruptinv.solvers import nearby


@pytest.fixture(scope="module")
def clean():
    return ri.forward(SOURCE, STATIONS, BROADBAND)


def solve(clean, noise, threads=None, include=None, **bootstrap):
    return ri.invert(
        *(FAULT, CRUST, ri.Waveforms(noisy(clean, noise), BAND, include=include), RUPTURE),
        ri.Regularisation(smoothing=0.05),
        bootstrap=ri.Bootstrap(**bootstrap),
        threads=threads,
    )


@pytest.mark.slow
def test_the_intervals_hold_the_truth_in_a_hundred_trials():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        moment, slip, peaks, velocity = np.mean(list(pool.map(coverage, range(100))), axis=0)
    assert 0.8 <= moment <= 0.97
    assert 0.8 <= slip <= 0.97
    assert min(peaks, velocity) >= 0.8


def test_bars_grow_with_the_noise_and_with_doubt_of_the_layers(clean):
    quiet, loud, doubtful = (
        solve(clean, noise, model_error=error).uncertainty
        for noise, error in ((1, 0), (4, 0), (1, 0.03))
    )
    assert loud.slip_std.mean() == pytest.approx(4 * quiet.slip_std.mean(), rel=0.25)
    assert np.ptp(doubtful.moment_interval) > 3 * np.ptp(quiet.moment_interval)
    assert quiet.velocity_interval is None


def test_the_seed_decides_the_bars_and_the_threads_do_not(clean):
    one, two, other = (
        solve(clean, 4, threads, seed=seed).uncertainty
        for threads, seed in ((1, 5), (2, 5), (2, 6))
    )
    assert np.array_equal(one.slips, two.slips)
    assert not np.array_equal(one.slips, other.slips)
    assert other.slip_std == pytest.approx(one.slip_std, rel=0.3)


def test_few_stations_get_a_warning(clean):
    assert "at least 4 stations" in solve(clean, 4, include=["S0", "S3"]).fit.warnings[0]


def test_replicates_that_do_not_converge_say_so(clean, monkeypatch):
    monkeypatch.setattr(nearby, "_MOST_STEPS", 1)
    result = solve(clean, 4)
    assert not result.converged
    assert "error bars did not converge" in result.fit.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"model_error": 3}, "not per cent"), ({"replicates": 5}, "20"), ({"seed": -1}, "whole")],
)
def test_refusals(settings, message):
    with pytest.raises(ri.InputError, match=message):
        ri.Bootstrap(**settings)
