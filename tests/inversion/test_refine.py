"""The two non-linear methods, on records whose source is known."""

from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST
from support.scenes import BAND, BROADBAND, FAULT, RUPTURE, SLIP, SOURCE, STATIONS, noisy
from support.surveys import gnss

import ruptcore
import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.refine.frequency_domain import SpectralProblem
from ruptinv.methods.slip.refine.rupture_time import TimeProblem
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.forward import planned_records
from ruptinv.predict.geodetic import geodetic_sets
from ruptinv.predict.waves import Greens
from ruptinv.source.unknowns import Unknowns

FULL = SLIP + 0.4
TIMES = SOURCE.rupture_time + np.array([0.5, -0.2, 0.3, -0.4, 0.2, 0.0, 0.6, 0.4])
RISES = np.array([2.0, 2.6, 1.6, 2.0, 2.4, 1.7, 2.2, 2.8])
START = ri.SlipModel(FAULT, CRUST, RUPTURE, FULL)
PULSES = [
    ruptcore.Triangle(2.0),
    ruptcore.Boxcar(2.0),
    ruptcore.Trapezoid(2.0, 0.5),
    ruptcore.Exponential(2.0),
    ruptcore.SmoothRamp(2.0),
    ruptcore.Yoffe(2.0, 0.3),
]


def recorded(**changes):
    truth = ri.SlipModel(FAULT, CRUST, RUPTURE, FULL, **changes)
    return ri.forward(truth, STATIONS, BROADBAND)


@pytest.fixture(scope="module")
def shifted():
    return ri.Waveforms(recorded(rupture_time=TIMES).records(), BAND)


def linearised(source, waveforms, method, rake_range=0.0):
    """Of records, with one station delayed, and of offsets."""
    sets = [planned_records(source, waveforms, Greens(1e-3, ()))]
    sets += geodetic_sets(FAULT, CRUST, gnss(START, STATIONS, 0.05), "okada")
    for each in sets:
        each.compute(1, silent)
    data, delays = DataSets(sets), {STATIONS[0]: 0.2}
    if isinstance(method, ri.RuptureTime):
        return TimeProblem(data, source, delays, method, 1)
    constraints = Constraints(Unknowns(FAULT, CRUST, 1, rake_range), ri.Regularisation())
    return SpectralProblem(data, source, delays, method, constraints, 1)


def assert_misfits_are_the_fits(problem, x, percent):
    residuals = problem.residuals(x)
    for each in problem.data:
        fit = each.fit(problem.source(x), problem.delays, 1.0).variance_reduction
        misfit = np.sum(problem.of_set(each, residuals) ** 2)
        assert 100 * (1 - misfit / each.power) == pytest.approx(fit, abs=percent)


def assert_exact_derivatives(problem):
    x = problem.start + np.random.default_rng(0).uniform(0, 0.3, len(problem.start))
    for step, row in zip(1e-5 * np.eye(len(x)), np.hstack(problem.jacobian(x)), strict=True):
        below, above = (np.concatenate(problem.residuals(x + sign * step)) for sign in (-1, 1))
        assert relative_error(row, (below - above) / 2e-5) < 1e-6
    return x


def test_time_derivatives_and_misfit_for_several_windows(shifted):
    source = ri.SlipModel(FAULT, CRUST, replace(RUPTURE, windows=2), np.c_[FULL, SLIP])
    problem = linearised(source, shifted, ri.RuptureTime())
    assert_misfits_are_the_fits(problem, assert_exact_derivatives(problem), 1e-3)


@pytest.mark.parametrize("rake_range", [0, 30])
@pytest.mark.parametrize("pulse", PULSES, ids=lambda pulse: type(pulse).__name__)
def test_spectral_derivatives_and_parseval(shifted, pulse, rake_range):
    source = ri.SlipModel(FAULT, CRUST, replace(RUPTURE, slip_rate=pulse), FULL)
    problem = linearised(source, shifted, ri.FrequencyDomain(), rake_range)
    assert len(problem.data) == 2
    assert_misfits_are_the_fits(problem, assert_exact_derivatives(problem), 0.5)


def test_both_solvers_find_the_true_times(shifted):
    svd, sirt = (
        ri.refine(START, shifted, ri.RuptureTime(smoothing=0, solver=name), bootstrap=None)
        for name in ("svd", "sirt")
    )
    assert svd.source.rupture_time == pytest.approx(TIMES, abs=0.01)
    assert sirt.source.rupture_time == pytest.approx(svd.source.rupture_time, abs=1e-3)
    assert svd.source.slip == pytest.approx(FULL)
    assert svd.start_variance_reduction < 98 < 99.99 < svd.fit.variance_reduction
    assert svd.converged
    assert sirt.converged


def test_smoothing_leaves_only_a_common_shift(shifted):
    result = ri.refine(START, shifted, ri.RuptureTime(smoothing=1e3, cutoff=1e-5), bootstrap=None)
    shifts = result.source.rupture_time - START.rupture_time
    assert np.ptp(shifts) < 0.01 < shifts.mean()


def test_a_short_step_is_kept_and_an_unfinished_descent_says_so(shifted):
    method = ri.RuptureTime(max_step=0.02, max_iterations=3)
    result = ri.refine(START, shifted, method, bootstrap=None)
    assert np.abs(result.source.rupture_time - START.rupture_time).max() == pytest.approx(
        0.06, 0.02
    )
    assert not result.converged
    assert "did not converge in 3 iterations" in result.fit.warnings[0]


def test_nothing_breaks_before_the_origin_time(shifted):
    early = [replace(record, start=record.start - 1.0) for record in shifted.records]
    result = ri.refine(START, replace(shifted, records=early), ri.RuptureTime(), bootstrap=None)
    assert TIMES[5] - 1 < 0 < result.source.rupture_time[5] < 0.2
    assert result.source.rupture_time[[3, 7]] == pytest.approx(TIMES[[3, 7]] - 1, abs=0.25)


def test_spectra_give_slip_rupture_time_and_rise_time_together():
    clean = recorded(rupture_time=TIMES, slip_rates=[*map(ruptcore.Triangle, RISES)])
    waveforms = ri.Waveforms(clean.records(), replace(BAND, band=(0.05, 0.5)))
    start = ri.SlipModel(FAULT, CRUST, RUPTURE, 0.8)
    result = ri.refine(start, waveforms, ri.FrequencyDomain(data_std=0.003), bootstrap=None)
    assert result.source.slip == pytest.approx(FULL, abs=0.01)
    assert result.source.rupture_time == pytest.approx(TIMES, abs=0.03)
    assert result.source.rise_time == pytest.approx(RISES, abs=0.06)
    assert min(each.min() for each in result.resolution.values()) > 0.9
    assert result.converged


def test_a_firm_prior_holds_its_unknowns_and_leaves_them_unresolved(shifted):
    method = ri.FrequencyDomain(slip_std=1e-4, rise_time_std=0, data_std=0.05)
    result = ri.refine(START, shifted, method, bootstrap=None)
    assert result.source.slip == pytest.approx(FULL, abs=1e-3)
    assert result.source.rise_time == pytest.approx(2.0)
    assert result.source.rupture_time == pytest.approx(TIMES, abs=0.03)
    assert result.resolution["slip"].max() < 0.01 < 0.9 < result.resolution["rupture_time"].min()
    assert "rise_time" not in result.resolution


def test_a_scan_finds_the_rise_time_or_warns_at_its_edge():
    waveforms = ri.Waveforms(recorded(slip_rates=[ruptcore.Triangle(3.0)] * 8).records(), BAND)
    wide, narrow = (
        ri.refine(START, waveforms, ri.FrequencyDomain(rise_times=times), bootstrap=None)
        for times in ([4, 1, 2, 3], [1, 2])
    )
    scan = wide.rise_time_scan
    assert scan.rise_time[scan.variance_reduction.argmax()] == 3
    assert scan.moment[2] == pytest.approx(START.moment, rel=0.03)
    assert not wide.fit.warnings
    assert "edge of the scan" in narrow.fit.warnings[0]


@pytest.mark.parametrize("method", [ri.RuptureTime(smoothing=0.05), ri.FrequencyDomain()])
def test_error_bars_of_the_times_match_their_scatter_under_noise(method):
    clean, settings = recorded(), ri.Bootstrap(model_error=0)
    results = [
        ri.refine(START, ri.Waveforms(noisy(clean, 8, seed), BAND), method, bootstrap=settings)
        for seed in range(8)
    ]
    errors = [(r.source.rupture_time - START.rupture_time) / r.rupture_time_std for r in results]
    assert 0.3 < np.sqrt(np.mean(np.square(errors))) < 1.3
    low, high = np.transpose([result.segment_velocity_interval[0] for result in results])
    assert np.mean((low < 2600) & (high > 2600)) >= 0.75
    assert np.median(high - low) < 2000


def test_an_inversion_hands_on_its_delays_and_error_bars(shifted):
    settings = ri.Regularisation(smoothing=0.1)
    first = ri.invert(FAULT, CRUST, shifted, RUPTURE, settings, max_station_delay=0.5)
    result = ri.refine(first, shifted, ri.RuptureTime())
    assert result.start_variance_reduction == pytest.approx(first.fit.variance_reduction, abs=0.01)
    assert result.fit.variance_reduction > first.fit.variance_reduction
    assert result.uncertainty is first.uncertainty


@pytest.mark.parametrize(
    ("rupture", "slip", "method", "message"),
    [
        (RUPTURE, 0, ri.RuptureTime(), "zero everywhere"),
        (RUPTURE, 1, "svd", "method must be"),
        (replace(RUPTURE, windows=2), 1, ri.FrequencyDomain(), "2 time windows"),
        (
            replace(RUPTURE, slip_rate=ruptcore.Sampled([0, 1, 0], 1.0)),
            *(1, ri.FrequencyDomain(), "no rise time to solve for"),
        ),
    ],
)
def test_refusals(shifted, rupture, slip, method, message):
    with pytest.raises(ri.InputError, match=message):
        ri.refine(ri.SlipModel(FAULT, CRUST, rupture, slip), shifted, method)
