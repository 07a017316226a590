"""A kind of data that the package has never seen takes part in every method."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import CRUST
from support.scenes import BAND, BROADBAND, FAULT, RUPTURE, SLIP, STATIONS, noisy

import ruptinv as ri
from ruptcore import InputError
from ruptinv.jobs.outputs.geodesy import write_geodesy
from ruptinv.notices import codes
from ruptinv.predict.blocks import Block, Response
from ruptinv.predict.data_set import DataSet
from ruptinv.predict.frequencies import Frequencies
from ruptinv.predict.static_data import StaticData

OMEGA = np.linspace(0, 1.2, 7)  # rad/s
SIGMA = 0.01  # m


class Meter(Block):
    """The real and imaginary parts of the spectrum of the slip rate at one subfault's centre."""

    frequencies = Frequencies(1j * OMEGA, highest=OMEGA[-1] / (2 * np.pi))

    def __init__(self, subfault, spectrum):
        self.unit = subfault
        self.data = spectrum.view(float) / SIGMA

    def samples(self, sensed):
        return np.ascontiguousarray(sensed[0]).reshape(-1, len(OMEGA)).view(float) / SIGMA


class SlipMeters(DataSet):
    """The toy: a meter in every subfault, which senses slip along the segment's rake."""

    name = "meters"
    shortest_period = 2 * np.pi / OMEGA[-1]

    def __init__(self, spectra, weight=None):
        self.blocks = [Meter(subfault, spectrum) for subfault, spectrum in enumerate(spectra)]
        self.independent_samples = 2 * spectra.size
        self.weight = weight

    def responses(self, unit, use):
        times = unit.front(FAULT.segment_index, FAULT.cells.centre)
        if unit.shift is not None:
            times = times + unit.shift
        along = np.cos(np.radians(unit.rakes - FAULT.rake))
        spectra = along[..., None] * Meter.frequencies.lateness(times)
        for block in self.blocks:
            own = np.arange(len(FAULT)) == block.unit
            yield use(Response(block, (spectra * own[:, None])[:, :, None]))


TRUE_SLIP = SLIP + 0.5
TRUTH = ri.SlipModel(FAULT, CRUST, RUPTURE, TRUE_SLIP)
LATE = TRUTH.rupture_time + np.array([0.5, -0.2, 0.3, -0.4, 0.2, 0.0, 0.6, 0.4])
WRONG_START = ri.SlipModel(FAULT, CRUST, RUPTURE, 1.0)
ROUGH = ri.Regularisation(smoothing=0.01)


def meters(times=TRUTH.rupture_time, errors=SIGMA, seed=0, **options):
    """From the closed form for a triangle of 2 s, with noise."""
    pulse = np.sinc(OMEGA / (2 * np.pi)) ** 2 * np.exp(-1j * OMEGA)
    clean = TRUE_SLIP[:, None] * pulse * np.exp(-1j * np.outer(times, OMEGA))
    noise = np.random.default_rng(seed).normal(size=(*clean.shape, 2)) @ [1, 1j]
    return SlipMeters(clean + errors * noise, **options)


@pytest.fixture(scope="module")
def poor_records():
    """One noisy station, from which little can be learnt."""
    return ri.Waveforms(noisy(ri.forward(TRUTH, STATIONS[6:], BROADBAND), 20), BAND)


def worst(found, truth):
    return np.abs(found - truth).max()


def test_it_decides_the_linear_inversion_and_gets_its_weight(poor_records):
    alone, joint = (
        ri.invert(FAULT, CRUST, poor_records, RUPTURE, ROUGH, geodesy=data, bootstrap=None)
        for data in ((), meters(errors=2 * SIGMA))
    )
    assert worst(joint.source.slip, TRUE_SLIP) < 0.03 < 0.3 < worst(alone.source.slip, TRUE_SLIP)
    (fit,) = joint.geodesy
    assert fit.name == "meters"
    assert fit.weight == pytest.approx(0.5, rel=0.15)
    assert fit.misfit == pytest.approx(2, rel=0.15)


def test_it_chooses_the_rupture_velocity(poor_records):
    faster = ri.SlipModel(FAULT, CRUST, replace(RUPTURE, velocity=3000), TRUE_SLIP)
    data = meters(faster.rupture_time)
    result = ri.invert(
        FAULT, CRUST, poor_records, RUPTURE, ROUGH, velocities=[2600, 3000, 3400], geodesy=data
    )
    assert result.source.rupture.velocity == 3000
    assert result.uncertainty.velocity_interval == (2800, 3200)


def test_it_takes_part_in_the_choice_of_smoothing(poor_records):
    def chosen(rule, errors):
        data = meters(errors=errors)
        settings = ri.Regularisation(smoothing=rule)
        return ri.invert(
            FAULT, CRUST, poor_records, RUPTURE, settings, geodesy=data, bootstrap=None
        )

    assert chosen("abic", SIGMA).smoothing < 0.2 * chosen("abic", 100 * SIGMA).smoothing
    # One station is too few to leave out, so it is the meters that are.
    crossed = chosen("auto", SIGMA)
    assert "too_few_to_cross_validate" not in codes(crossed.fit.warnings)
    assert crossed.trade_off.fitted[0] > 99 > 90 > crossed.trade_off.predicted.max() > 50


def test_it_decides_the_rupture_times(poor_records):
    result = ri.refine(TRUTH, poor_records, ri.RuptureTime(smoothing=0), geodesy=meters(LATE))
    assert worst(result.source.rupture_time, LATE) < 0.04
    # A time's error is sigma over the root of the summed squares of slip x omega x pulse.
    gain = np.linalg.norm(OMEGA * np.sinc(OMEGA / (2 * np.pi)) ** 2)
    assert result.rupture_time_std == pytest.approx(SIGMA / (TRUE_SLIP * gain), rel=0.25)


@pytest.mark.parametrize(("errors", "noise"), [(SIGMA / 10, 20), (30 * SIGMA, 0.1)])
def test_the_better_data_decide_the_times_though_none_state_their_errors(errors, noise):
    late = ri.SlipModel(FAULT, CRUST, RUPTURE, TRUE_SLIP, rupture_time=LATE)
    records = ri.Waveforms(noisy(ri.forward(late, STATIONS, BROADBAND), noise), BAND)
    data = meters(LATE, errors)
    data.states_errors = False
    result = ri.refine(TRUTH, records, ri.RuptureTime(smoothing=0), geodesy=data, bootstrap=None)
    assert worst(result.source.rupture_time, LATE) < 0.01
    assert result.geodesy[0].weight == pytest.approx(SIGMA / errors, rel=0.2)


def test_it_decides_the_frequency_domain_inversion(poor_records):
    result = ri.refine(WRONG_START, poor_records, ri.FrequencyDomain(), geodesy=meters(LATE))
    assert worst(result.source.slip, TRUE_SLIP) < 0.03
    assert worst(result.source.rupture_time, LATE) < 0.15
    assert result.resolution["slip"].min() > 0.99
    assert result.converged


def test_it_decides_the_sampling(poor_records):
    method = ri.Metropolis(chains=2, warmup=100, draws=300)
    result = ri.sample(WRONG_START, poor_records, RUPTURE, method, geodesy=meters(weight=1))
    assert worst(result.source.slip, TRUE_SLIP) < 0.02
    assert result.velocities.mean() == pytest.approx(2600, abs=10)
    gain = np.linalg.norm(np.sinc(OMEGA / (2 * np.pi)) ** 2)
    assert result.uncertainty.slip_std == pytest.approx(SIGMA / gain, rel=0.2)


def test_its_errors_are_the_error_bars(poor_records):
    bootstrap = ri.Bootstrap(model_error=0, replicates=1000)
    data = meters(errors=3 * SIGMA)
    result = ri.invert(
        FAULT, CRUST, poor_records, RUPTURE, ROUGH, geodesy=data, bootstrap=bootstrap
    )
    gain = np.linalg.norm(np.sinc(OMEGA / (2 * np.pi)) ** 2)
    assert result.uncertainty.slip_std == pytest.approx(3 * SIGMA / gain, rel=0.2)
    appraisal = ri.appraise(result, poor_records)
    assert appraisal.resolution() == pytest.approx(np.eye(8), abs=0.01)
    assert appraisal.posterior().std == pytest.approx(3 * SIGMA / gain, rel=0.2)
    assert appraisal.checkerboard(4e3).error < 0.05


def test_the_review_judges_its_fit(poor_records):
    result = ri.refine(
        TRUTH, poor_records, ri.RuptureTime(max_iterations=1), geodesy=meters(errors=5)
    )
    assert any(each.startswith("meters: the variance reduction") for each in result.fit.warnings)


class Trenches(StaticData):
    """A kind that senses only the final slip needs nothing but its rows."""

    def rows(self):
        subfaults = len(self.fault)
        return (
            np.column_stack([np.eye(subfaults), np.zeros((subfaults, subfaults)), TRUE_SLIP])
            / SIGMA
        )


def test_a_static_kind_needs_only_its_rows(poor_records):
    trenches = Trenches("trenches", FAULT, count=8, weight=1)
    static = ri.invert_static(FAULT, CRUST, trenches, ROUGH)
    spectral = ri.refine(WRONG_START, poor_records, ri.FrequencyDomain(), geodesy=trenches)
    method = ri.Metropolis(chains=2, warmup=50, draws=100)
    sampled = ri.sample(WRONG_START, poor_records, RUPTURE, method, geodesy=trenches)
    for result in (static, spectral, sampled):
        assert worst(result.source.slip, TRUE_SLIP) < 0.02
    assert ri.invert_static(FAULT, CRUST, trenches).trade_off.rule == "auto"


def test_its_fit_reaches_the_summary(tmp_path):
    static = ri.invert_static(FAULT, CRUST, Trenches("trenches", FAULT, count=8, weight=1), ROUGH)
    entries = write_geodesy(tmp_path, static.geodesy)
    assert entries["variance_reduction_percent"]["trenches"] > 99.9
    assert entries["geodesy"]["trenches"]["weight"] == 1


def test_a_kind_that_breaks_the_rules_is_refused():
    with pytest.raises(InputError, match="space them evenly"):
        Frequencies(1j * np.geomspace(0.1, 1, 5), highest=0.2)
    trenches = Trenches("trenches", FAULT, count=8)
    turned = ri.Fault([replace(FAULT.segments[0], rake=10)], FAULT.hypocenter)
    with pytest.raises(InputError, match="trenches was set against another fault"):
        ri.invert_static(turned, CRUST, trenches)
    rows = trenches.rows()
    for wrong, message in ((rows[:, 8:], "17 columns"), (rows * np.nan, "not finite")):
        trenches.rows = wrong.copy
        with pytest.raises(InputError, match=f"trenches: .*{message}"):
            ri.invert_static(FAULT, CRUST, trenches)
