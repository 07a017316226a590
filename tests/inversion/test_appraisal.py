"""Resolution, posterior and recovery tests, against matrices built by hand."""

from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST
from support.scenes import BAND, BROADBAND, FAULT, RUPTURE, SLIP, SOURCE, STATIONS, noisy

import ruptinv as ri


@pytest.fixture(scope="module")
def waveforms():
    return ri.Waveforms(noisy(ri.forward(SOURCE, STATIONS, BROADBAND), 20), BAND)


def appraised(waveforms, smoothing, rupture=RUPTURE, **weights):
    settings = ri.Regularisation(smoothing=smoothing, **weights)
    result = ri.invert(FAULT, CRUST, waveforms, rupture, settings, bootstrap=None)
    return result, ri.appraise(result, waveforms)


def weighted(fit, name):
    return np.concatenate([trace.weight * getattr(trace, name) for trace in fit.traces])


def test_the_posterior_is_cohees_in_the_space_of_the_data(waveforms):
    result, appraisal = appraised(waveforms, 0.3)
    units = [ri.SlipModel(FAULT, CRUST, RUPTURE, slip) for slip in np.eye(8)]
    kernel = np.transpose([weighted(ri.compare(unit, waveforms), "predicted") for unit in units])
    data = weighted(result.fit, "observed")
    independent = 2 * 0.25 * 35 * 21
    variance = np.sum((data - weighted(result.fit, "predicted")) ** 2) / independent
    mean, prior = np.linspace(0.2, 0.9, 8), 0.01 * 0.6 ** np.abs(np.subtract.outer(*[range(8)] * 2))
    gain = (
        prior @ kernel.T @ np.linalg.inv(kernel @ prior @ kernel.T + variance * np.eye(len(data)))
    )
    ours = appraisal.posterior(mean, covariance=prior)
    assert ours.slip == pytest.approx(mean + gain @ (data - kernel @ mean), abs=2e-3)
    assert relative_error(ours.covariance, prior - gain @ kernel @ prior) < 0.01
    moments = np.array([unit.moment for unit in units])
    assert ours.moment == pytest.approx(ours.slip @ moments)
    assert ours.moment_std == pytest.approx(np.sqrt(moments @ ours.covariance @ moments))


@pytest.mark.parametrize(("windows", "turn"), [(1, 0), (3, 20)])
def test_a_firm_prior_comes_back(waveforms, windows, turn):
    rupture = replace(RUPTURE, windows=windows)
    ours = appraised(waveforms, 0.3, rupture, rake_range=turn)[1].posterior(SLIP[::-1], std=1e-5)
    assert ours.slip == pytest.approx(SLIP[::-1], abs=1e-4)
    assert ours.std == pytest.approx(1e-5, rel=1e-3)


@pytest.mark.parametrize(("windows", "turn"), [(1, 0), (2, 30)])
def test_the_resolution_matrix_predicts_a_recovery(waveforms, windows, turn):
    rupture = replace(RUPTURE, windows=windows, delay=0.0 if windows > 1 else 0.5)
    appraisal = appraised(waveforms, 3, rupture, rake_range=turn)[1]
    matrix, truth = appraisal.resolution(), SLIP + 2
    assert matrix.sum(axis=1) == pytest.approx(1)
    assert np.diag(matrix).min() < 0.8
    assert appraisal.recover(truth, noise=0).source.slip == pytest.approx(matrix @ truth, abs=0.005)


def test_with_no_smoothing_all_is_resolved(waveforms):
    result, appraisal = appraised(waveforms, 0)
    assert appraisal.resolution() == pytest.approx(np.eye(8), abs=1e-6)
    test = appraisal.checkerboard(4e3, noise=0)
    assert test.truth.slip / test.truth.slip[0] == pytest.approx([1, 0, 1, 0, 0, 1, 0, 1])
    assert test.truth.moment == pytest.approx(result.source.moment)
    assert test.error < 1e-4


def test_recovery_noise_does_what_the_same_noise_in_records_does(waveforms):
    clean, settings = ri.forward(SOURCE, STATIONS, BROADBAND), ri.Regularisation(smoothing=0)
    real = [
        ri.invert(
            *(FAULT, CRUST, ri.Waveforms(noisy(clean, 20, seed), BAND), RUPTURE, settings),
            bootstrap=None,
        ).source.slip
        for seed in range(12)
    ]
    appraisal = appraised(waveforms, 0)[1]
    made = [appraisal.recover(SOURCE, seed=seed).source.slip for seed in range(12)]
    assert np.std(made - SLIP) == pytest.approx(np.std(real - SLIP), rel=0.35)
    assert np.array_equal(made[3], appraisal.recover(SLIP, seed=3).source.slip)


def test_a_target_moment_follows_the_test(waveforms):
    test = appraised(waveforms, 0.1, moment=SOURCE.moment)[1].recover(3 * SLIP, noise=0)
    assert test.source.moment == pytest.approx(3 * SOURCE.moment, rel=1e-3)


def test_refusals(waveforms):
    result, appraisal = appraised(waveforms, 1)
    for call, message in [
        (lambda: ri.appraise(result, replace(waveforms, exclude=["S1"])), "same waveforms"),
        (lambda: appraisal.checkerboard(50e3), "covers the fault"),
        (lambda: appraisal.recover(np.ones(5)), "shape"),
        (lambda: appraisal.recover(0), "zero everywhere"),
        (lambda: appraisal.posterior(covariance=-np.eye(8)), "no negative variance"),
        (lambda: appraisal.posterior(std=1, covariance=np.eye(8)), "either"),
    ]:
        with pytest.raises(ri.InputError, match=message):
            call()
