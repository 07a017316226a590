"""The automatic choice of smoothing."""

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST
from support.scenes import BAND, BROADBAND, HYPOCENTER, RUPTURE, STATIONS, away, noisy, segment

import ruptinv as ri
from ruptinv.methods.slip.linear.smoothing import curvature
from ruptinv.solvers.resampling import Blocks

FAULT = ri.Fault([segment(subfault=2e3)], HYPOCENTER)
SLIP = np.outer(np.hanning(6)[1:-1], np.hanning(10)[1:-1]).ravel()


@pytest.fixture(scope="module")
def clean():
    return ri.forward(ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP), STATIONS, BROADBAND)


def solve(clean, noise, smoothing="auto", **selection):
    waveforms = ri.Waveforms(noisy(clean, noise), BAND, **selection)
    settings = ri.Regularisation(smoothing=smoothing)
    return ri.invert(FAULT, CRUST, waveforms, RUPTURE, settings, bootstrap=None)


def test_noise_brings_more_smoothing_and_a_better_slip_than_either_extreme(clean):
    quiet, loud = solve(clean, 1), solve(clean, 15)
    assert loud.smoothing > quiet.smoothing
    errors = [relative_error(solve(clean, 15, s).source.slip, SLIP) for s in (0.01, 30)]
    assert relative_error(loud.source.slip, SLIP) < 0.6 * min(errors)
    assert np.all(loud.trade_off.predicted < loud.trade_off.fitted)
    assert loud.source.slip == pytest.approx(solve(clean, 15, loud.smoothing).source.slip)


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


@pytest.mark.parametrize("rule", ["abic", "lcurve"])
def test_the_other_rules_also_follow_the_noise(clean, rule):
    quiet, loud = solve(clean, 1, rule), solve(clean, 15, rule)
    assert loud.smoothing > 3 * quiet.smoothing
    errors = [relative_error(solve(clean, 15, s).source.slip, SLIP) for s in (0.01, 30)]
    assert relative_error(loud.source.slip, SLIP) < 0.7 * min(errors)
    curve = loud.trade_off
    assert np.all(np.diff(curve.fitted) < 0)
    assert np.all(np.diff(curve.roughness) < 0)
    assert curve.fitted[curve.smoothing == curve.best] == pytest.approx(loud.fit.variance_reduction)


def test_the_curvature_of_a_circle():
    angle = np.linspace(np.pi, 1.5 * np.pi, 9)
    assert curvature(np.exp(2 * np.cos(angle)), np.exp(2 * np.sin(angle)))[1:-1] == pytest.approx(
        0.5
    )


def test_surface_offsets_choose_the_weight_that_predicts_them_unaided():
    fault = ri.Fault([segment((5e3, 7e3), dip=90, subfault=2e3)], HYPOCENTER)
    slip = np.outer([1, 0.9, 0.6, 0.3], np.hanning(10)[1:-1]).ravel()
    clean = ri.forward(ri.SlipModel(fault, CRUST, RUPTURE, slip), STATIONS, BROADBAND)
    waveforms = ri.Waveforms(noisy(clean, 15), BAND)
    offsets = [(*away(40, 2e3 * i - 4e3), slip[i]) for i in range(8)]

    def at(smoothing, **more):
        settings = ri.Regularisation(smoothing=smoothing, **more)
        return ri.invert(fault, CRUST, waveforms, RUPTURE, settings, bootstrap=None)

    curve = at("surface", surface_slip=offsets).trade_off
    tried = curve.best * np.array([0.1, 1, 10])
    errors = [np.sqrt(np.mean((at(w).source.slip[:8] - slip[:8]) ** 2)) for w in tried]
    assert errors[1] == pytest.approx(curve.score.min(), rel=1e-4)
    assert errors[1] == min(errors)
    with pytest.raises(ri.InputError, match="needs measured offsets"):
        at("surface")


def test_a_scan_after_the_choice_equals_one_at_that_weight(clean):
    waveforms = ri.Waveforms(noisy(clean, 15), BAND)
    options = {"velocities": [2000, 2600, 3200], "bootstrap": None}
    chosen = ri.invert(FAULT, CRUST, waveforms, RUPTURE, **options)
    settings = ri.Regularisation(smoothing=chosen.smoothing)
    given = ri.invert(FAULT, CRUST, waveforms, RUPTURE, settings, **options)
    assert chosen.scan.variance_reduction == pytest.approx(given.scan.variance_reduction)
    assert chosen.scan.moment == pytest.approx(given.scan.moment)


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
