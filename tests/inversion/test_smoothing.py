"""The automatic choice of smoothing."""

from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST
from support.scenes import BAND, BROADBAND, HYPOCENTER, RUPTURE, STATIONS, segment

import ruptinv as ri
from ruptinv.solvers.resampling import Blocks

FAULT = ri.Fault([segment(subfault=2e3)], HYPOCENTER)
SLIP = np.outer(np.hanning(6)[1:-1], np.hanning(10)[1:-1]).ravel()


@pytest.fixture(scope="module")
def clean():
    return ri.forward(ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP), STATIONS, BROADBAND)


def solve(clean, noise, smoothing="auto", **selection):
    size = noise * np.diff(clean.traces).std(axis=(1, 2), keepdims=True)
    traces = clean.traces + size * np.random.default_rng(0).normal(size=clean.traces.shape)
    waveforms = ri.Waveforms(replace(clean, traces=traces).records(), BAND, **selection)
    return ri.invert(FAULT, CRUST, waveforms, RUPTURE, ri.Regularisation(smoothing=smoothing))


def test_noise_brings_more_smoothing_and_a_better_slip_than_either_extreme(clean):
    quiet, noisy = solve(clean, 1), solve(clean, 15)
    assert noisy.smoothing > quiet.smoothing
    errors = [relative_error(solve(clean, 15, s).source.slip, SLIP) for s in (0.01, 30)]
    assert relative_error(noisy.source.slip, SLIP) < 0.6 * min(errors)
    assert np.all(noisy.trade_off.predicted < noisy.trade_off.fitted)
    assert noisy.source.slip == pytest.approx(solve(clean, 15, noisy.smoothing).source.slip)


def test_the_score_is_that_of_stations_left_out_by_hand(clean):
    result = solve(clean, 15)
    weight, scores = result.smoothing, []
    for station in STATIONS:
        others = solve(clean, 15, weight, exclude=[station.code]).source
        fitted = [t for t in result.fit.traces if t.station == station]
        own = ri.forward(others, [station], BAND).traces[0]
        scores.append(100 * (1 - relative_error(own, np.array([t.observed for t in fitted])) ** 2))
    (reported,) = result.trade_off.predicted[result.trade_off.smoothing == weight]
    assert reported == pytest.approx(np.mean(scores), abs=0.5)


def test_too_few_stations(clean):
    result = solve(clean, 1, include=["S0", "S1", "S2"])
    assert (result.smoothing, result.trade_off) == (0.3, None)
    assert "needs 5 stations and there are 3" in result.fit.warnings[0]


def test_the_edge_of_the_range_is_reported():
    uniform = ri.forward(ri.SlipModel(FAULT, CRUST, RUPTURE, 1.0), STATIONS, BROADBAND)
    assert "edge of the range" in solve(uniform, 0).fit.warnings[0]


def test_blocks_keep_the_normal_equations():
    rng = np.random.default_rng(0)
    kernels = [rng.normal(size=(9, 4)) @ rng.normal(size=(4, samples)) for samples in (6, 40, 12)]
    data = [rng.normal(size=kernel.shape[1]) for kernel in kernels]
    blocks, x = Blocks(2, zip([0, 0, 1], kernels, data, strict=True)), rng.normal(size=9)
    matrix, values = np.hstack(kernels[:2]).T, np.concatenate(data[:2])
    gram, target = blocks.normal_equations(np.array([1, 0]))
    assert gram == pytest.approx(matrix.T @ matrix)
    assert target == pytest.approx(values @ matrix)
    assert blocks.misfit(x, np.array([1, 0])) == pytest.approx(np.sum((matrix @ x - values) ** 2))
