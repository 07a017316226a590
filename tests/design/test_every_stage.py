"""Whichever stage comes last, it fits all data, honours the constraints, and is reviewed."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.models import CRUST
from support.scenes import (
    BAND,
    BROADBAND,
    FAULT,
    HYPOCENTER,
    RUPTURE,
    SLIP,
    STATIONS,
    noisy,
    segment,
)
from support.surveys import gnss, scattered

import ruptinv as ri
from ruptcore import InputError
from ruptinv.notices import codes

TRUTH = ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP + 0.5)
# Its top is at the ground, so that it can have offsets.
OUTCROP = ri.Fault([segment((5e3, 7e3 / np.sin(np.radians(65))))], HYPOCENTER)
BRIEFLY = ri.Metropolis(chains=2, warmup=80, draws=120)


def records_of(source, noise=3, gain=1.0, stations=STATIONS):
    clean = ri.forward(source, stations, BROADBAND)
    return ri.Waveforms(noisy(replace(clean, traces=gain * clean.traces), noise), BAND)


def linear(start, waveforms, regularisation=None, **options):
    settings = replace(regularisation or ri.Regularisation(), smoothing=0.03)
    return ri.invert(start.fault, CRUST, waveforms, RUPTURE, settings, bootstrap=None, **options)


def spectral(start, waveforms, **options):
    return ri.refine(start, waveforms, ri.FrequencyDomain(), bootstrap=None, **options)


def sampled(start, waveforms, **options):
    return ri.sample(start, waveforms, RUPTURE, BRIEFLY, **options)


def timed(start, waveforms, **options):
    return ri.refine(start, waveforms, ri.RuptureTime(), bootstrap=None, **options)


frees_the_slip = pytest.mark.parametrize("method", [linear, spectral, sampled])


@pytest.fixture(scope="module")
def too_loud():
    """Records that ask for 1.5 times the moment, and offsets that know better."""
    return records_of(TRUTH, gain=1.5), gnss(TRUTH, scattered(FAULT, 60, 9e3), 3e-4)


@frees_the_slip
def test_offsets_hold_the_moment_against_records_that_are_too_loud(too_loud, method):
    waveforms, offsets = too_loud
    assert method(TRUTH, waveforms).source.moment == pytest.approx(1.5 * TRUTH.moment, rel=0.06)
    joint = method(TRUTH, waveforms, geodesy=offsets)
    assert joint.source.moment == pytest.approx(TRUTH.moment, rel=0.02)
    assert joint.geodesy[0].weight == pytest.approx(1, rel=0.2)


def test_a_refinement_keeps_the_offsets_and_constraints_of_its_inversion(too_loud):
    waveforms, offsets = too_loud
    refined = spectral(linear(TRUTH, waveforms, geodesy=offsets), waveforms)
    assert refined.source.moment == pytest.approx(TRUTH.moment, rel=0.02)
    assert refined.geodesy[0].variance_reduction > 99.9
    held = linear(TRUTH, waveforms, ri.Regularisation(moment=0.8 * TRUTH.moment))
    again = pickle.loads(pickle.dumps(held))
    assert spectral(again, waveforms).source.moment == pytest.approx(0.8 * TRUTH.moment, rel=0.01)


@frees_the_slip
@pytest.mark.parametrize("rake_range", [0, 40])
def test_a_target_moment_is_met(method, rake_range):
    truth = ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP + 0.5, rake=130 + rake_range / 2)
    settings = ri.Regularisation(moment=0.7 * TRUTH.moment, rake_range=rake_range)
    result = method(TRUTH, records_of(truth), regularisation=settings)
    assert result.source.moment == pytest.approx(0.7 * TRUTH.moment, rel=0.01)
    assert not codes(result.fit.warnings) & {"moment_off_target", "weights_unsettled"}
    assert result.fit.variance_reduction > 80


@frees_the_slip
def test_a_free_rake_is_found(method):
    truth = ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP + 0.5, rake=155)
    result = method(TRUTH, records_of(truth, 1), regularisation=ri.Regularisation(rake_range=45))
    assert np.average(result.source.rake, weights=truth.slip) == pytest.approx(155, abs=3)
    assert result.source.moment == pytest.approx(truth.moment, rel=0.05)


@frees_the_slip
def test_the_edges_and_the_damping_bind_the_slip(method):
    truth = ri.SlipModel(OUTCROP, CRUST, RUPTURE, 1.0)
    waveforms = records_of(truth)

    def rows(**settings):
        result = method(truth, waveforms, regularisation=ri.Regularisation(**settings))
        assert "unused_setting" not in codes(result.fit.warnings)
        return OUTCROP.grids(result.source.slip)[0]

    assert rows().mean() == pytest.approx(1, abs=0.1)
    assert rows(surface_slip=0.3, surface_weight=100)[0] == pytest.approx(0.3, abs=0.02)
    assert rows(bottom=300)[-1].max() < 0.03
    damped = linear(truth, waveforms, ri.Regularisation(damping=5)).source.slip.mean()
    assert damped < 0.6
    assert rows(damping=5).mean() == pytest.approx(damped, abs=0.1)


def test_a_setting_that_a_stage_cannot_use_is_named():
    waveforms = records_of(TRUTH)
    settings = ri.Regularisation(smoothing=2.0, bottom=0.5, time_smoothing=1.0)

    def unused(result):
        return {each.split()[0] for each in result.fit.warnings if each.code == "unused_setting"}

    assert unused(linear(TRUTH, waveforms, settings)) == {"time_smoothing"}
    for method in (spectral, sampled):
        found = unused(method(TRUTH, waveforms, regularisation=settings))
        assert found == {"smoothing", "time_smoothing"}
    found = unused(timed(TRUTH, waveforms, regularisation=settings))
    assert found == {"smoothing", "time_smoothing", "bottom"}


@pytest.mark.parametrize("method", [linear, spectral, sampled, timed])
def test_every_result_is_judged_by_its_own_fit(method):
    hiss = records_of(TRUTH, noise=300)
    assert "poor_fit" in codes(method(TRUTH, hiss).fit.warnings)
    assert "poor_fit" not in codes(method(TRUTH, records_of(TRUTH)).fit.warnings)


def test_a_reversed_group_cannot_hide_among_sound_ones():
    sound = records_of(TRUTH, stations=STATIONS[1:])
    reversed_group = replace(records_of(TRUTH, gain=-1, stations=STATIONS[:1]), weight=0.5)
    fit = linear(TRUTH, [sound, reversed_group]).fit
    assert fit.variance_reduction > 50
    (warning,) = (each for each in fit.warnings if "variance reduction" in each)
    assert warning.startswith("waveform group 2 has")


def test_what_a_later_stage_cannot_take_is_refused_or_named(too_loud):
    waveforms, offsets = too_loud
    static = ri.invert_static(FAULT, CRUST, offsets, bootstrap=None)
    joint = linear(TRUTH, waveforms, geodesy=offsets)
    with pytest.raises(InputError, match="would count twice"):
        sampled(static, waveforms, geodesy=offsets)
    with pytest.raises(InputError, match="timed"):
        spectral(static, waveforms)
    with pytest.raises(InputError, match="give a result's source"):
        sampled(joint, waveforms)
    warnings = timed(joint, waveforms, kernel="okada").fit.warnings
    assert any(each.startswith("kernel plays no part") for each in warnings)
    windows = ri.sample(TRUTH, waveforms, replace(RUPTURE, windows=2), BRIEFLY)
    assert "windows_not_sampled" in codes(windows.fit.warnings)


def test_a_poor_start_is_not_held_against_a_good_result():
    late = ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP + 0.5, rupture_time=TRUTH.rupture_time + 1.3)
    result = timed(TRUTH, records_of(late, 1))
    assert result.start_variance_reduction < 20 < 90 < result.fit.variance_reduction
    assert not result.fit.warnings


@pytest.mark.parametrize("method", [linear, spectral])
def test_the_weight_of_a_lone_group_counts_against_the_offsets(method):
    waveforms = records_of(TRUTH, gain=1.5)
    surveyed = gnss(TRUTH, scattered(FAULT, 30, 9e3), 0.01)
    offsets = ri.Gnss(surveyed.stations, surveyed.offsets, sigma=0.01, weight=1)
    moments = [
        method(TRUTH, replace(waveforms, weight=weight), geodesy=offsets).source.moment
        for weight in (0.02, 50)
    ]
    assert moments == pytest.approx([TRUTH.moment, 1.5 * TRUTH.moment], rel=0.08)


def test_the_weight_of_a_lone_group_counts_against_a_static_prior():
    waveforms = records_of(TRUTH, gain=1.5)
    offsets = gnss(TRUTH, scattered(FAULT, 30, 9e3), 0.003)
    prior = ri.invert_static(FAULT, CRUST, offsets, ri.Regularisation(smoothing=0))
    results = [sampled(prior, replace(waveforms, weight=weight)) for weight in (0.02, 50)]
    moments = [result.source.moment for result in results]
    assert moments == pytest.approx([TRUTH.moment, 1.5 * TRUTH.moment], rel=0.08)
    # No weight makes the posterior narrower than the records alone would.
    alone = sampled(TRUTH, waveforms).moments.std()
    assert results[1].moments.std() == pytest.approx(alone, rel=0.3)


def test_a_large_weight_on_offsets_cannot_narrow_the_posterior():
    waveforms = records_of(TRUTH, noise=30, stations=STATIONS[:1])
    stations = scattered(FAULT, 20, 9e3)
    measured = gnss(TRUTH, stations, 3e-3).offsets
    sigma = [9e-3, 3e-3, 3e-3]
    offsets = [ri.Gnss(stations, measured, sigma=sigma, weight=weight) for weight in (1, 10)]
    stated, favoured = (
        sampled(TRUTH, waveforms, geodesy=each).uncertainty.slip_std for each in offsets
    )
    assert 0.9 < favoured.mean() / stated.mean() < 1.5


def test_a_later_stage_goes_on_from_the_fields_that_were_replaced():
    waveforms = records_of(TRUTH, stations=STATIONS[:2])
    result = linear(TRUTH, waveforms)
    smoother = ri.invert(FAULT, CRUST, waveforms, RUPTURE, ri.Regularisation(smoothing=5))
    resolution = ri.appraise(replace(result, smoothing=5), waveforms).resolution()
    assert resolution == pytest.approx(ri.appraise(smoother, waveforms).resolution(), abs=1e-6)
    assert timed(result, waveforms).converged
    refined = timed(replace(result, converged=False), waveforms)
    assert not refined.converged
    assert "start_unconverged" in codes(refined.fit.warnings)


def test_a_station_of_tiny_weight_counts_as_good_as_excluded():
    waveforms = records_of(TRUTH, noise=6)
    names = [station.code for station in STATIONS[2:]]
    muted = replace(waveforms, weights=dict.fromkeys(names, 0.001))
    excluded = replace(waveforms, exclude=names)

    def error_bars(group):
        first = ri.invert(FAULT, CRUST, group, RUPTURE, bootstrap=ri.Bootstrap(model_error=0))
        assert {"too_few_for_error_bars", "too_few_to_cross_validate"} <= codes(first.fit.warnings)
        method = ri.Metropolis(chains=2, warmup=100, draws=400)
        return [
            ri.appraise(first, group).posterior().moment_std,
            ri.sample(TRUTH, group, RUPTURE, method).moments.std(),
            spectral(TRUTH, group).resolution["slip"].sum(),
            first.uncertainty.slip_std.mean(),
        ]

    assert error_bars(muted) == pytest.approx(error_bars(excluded), rel=0.15)


def test_one_favoured_station_does_not_stop_cross_validation():
    favoured = replace(records_of(TRUTH), weights={"S0": 5})
    assert ri.invert(FAULT, CRUST, favoured, RUPTURE, bootstrap=None).trade_off.rule == "auto"


def test_errors_of_the_layers_widen_the_draws_as_they_do_the_bootstrap():
    waveforms = records_of(TRUTH, noise=1)
    method = replace(BRIEFLY, velocity_std=0)
    exact, widened = (
        ri.sample(TRUTH, waveforms, RUPTURE, method, model_error=error) for error in (0, 0.03)
    )
    settings = ri.Regularisation(smoothing=0)
    bootstrap = ri.invert(FAULT, CRUST, waveforms, RUPTURE, settings).uncertainty
    assert widened.moments.std() > 3 * exact.moments.std()
    assert widened.moments.std() == pytest.approx(bootstrap.moments.std(), rel=0.25)
    assert np.array_equal(widened.source.slip, exact.source.slip)
    low, high = widened.uncertainty.moment_interval
    assert low < TRUTH.moment < high
