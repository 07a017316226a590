"""Static, joint and partitioned inversions, and faults from traces."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import CRUST
from support.scenes import BAND, FAULT, RUPTURE, SLIP, SOURCE, STATIONS
from support.surveys import GEOD, gnss, landers, noisy_records, scattered

import ruptinv as ri
from ruptcore import Triangle
from ruptinv.source.slip_model import changed


def test_static_error_bars_hold_the_truth():
    _, _, truth = landers()
    held = []
    for seed in range(10):
        data = gnss(truth, scattered(truth.fault, 40, 15e3, seed), 0.01, seed, kernel="okada")
        result = ri.invert_static(truth.fault, truth.model, data, kernel="okada")
        errors = result.uncertainty
        assert np.corrcoef(result.source.slip, truth.slip)[0, 1] > 0.8
        inside = np.abs(result.source.slip - truth.slip) < 1.645 * errors.slip_std
        held.append(
            [errors.moment_interval[0] < truth.moment < errors.moment_interval[1], inside.mean()]
        )
    assert (np.mean(held, axis=0) >= 0.8).all()


def test_error_bars_are_those_of_least_squares_when_the_data_decide():
    truth, stations = ri.SlipModel(FAULT, CRUST, RUPTURE, 1 + SLIP), scattered(FAULT, 150, 8e3)
    data, settings = gnss(truth, stations, 0.002), ri.Regularisation(smoothing=0)
    result = ri.invert_static(FAULT, CRUST, data, settings, bootstrap=ri.Bootstrap(replicates=2000))
    units = [
        ri.static_offsets(ri.SlipModel(FAULT, CRUST, RUPTURE, one), stations) for one in np.eye(8)
    ]
    kernel = (units / np.array([0.006, 0.002, 0.002])).reshape(8, -1)
    assert result.uncertainty.slip_std == pytest.approx(
        np.diag(np.linalg.inv(kernel @ kernel.T)) ** 0.5, rel=0.1
    )


def test_a_free_rake_is_found_and_static_slip_has_no_times():
    truth = ri.SlipModel(FAULT, CRUST, RUPTURE, 1 + SLIP, rake=130 + 10 * SLIP)
    data, settings = (
        gnss(truth, scattered(FAULT, 40, 8e3), 1e-6),
        ri.Regularisation(smoothing=0, rake_range=30),
    )
    result = ri.invert_static(FAULT, CRUST, data, settings)
    assert result.source.rake == pytest.approx(truth.rake, abs=0.1)
    assert np.isnan([result.source.rupture_time, result.source.rise_time]).all()
    with pytest.raises(ri.InputError, match="no timing"):
        ri.forward(result.source, STATIONS, BAND)
    assert result.timed(RUPTURE).rupture_time == pytest.approx(truth.rupture_time)


def test_each_weight_follows_the_true_errors_unless_it_is_given():
    honest, hopeful = (
        gnss(SOURCE, scattered(FAULT, 50, 8e3, k), s, k) for k, s in enumerate((0.002, 0.01))
    )
    hopeful = ri.Gnss(hopeful.stations, hopeful.offsets, sigma=[0.003, 0.001, 0.001])
    fits = ri.invert_static(FAULT, CRUST, [honest, hopeful]).geodesy
    assert [fit.weight for fit in fits] == pytest.approx([1, 0.1], rel=0.15)
    assert [fit.name for fit in fits] == ["gnss_1", "gnss_2"]
    hopeful.weight = 1
    assert (
        ri.invert_static(FAULT, CRUST, [honest, hopeful]).geodesy[0].misfit > 1.1 * fits[0].misfit
    )


@pytest.mark.parametrize("smoothing", [0.05, "abic"])
def test_a_joint_inversion_beats_the_records_alone_and_its_tests_use_both(smoothing):
    records, data = (
        noisy_records(SOURCE, STATIONS[:4], BAND, 1.0, 0),
        gnss(SOURCE, scattered(FAULT, 30, 8e3), 0.002),
    )
    three, settings = (
        replace(RUPTURE, windows=3),
        ri.Regularisation(smoothing=smoothing, rake_range=20),
    )
    alone, joint = (
        ri.invert(FAULT, CRUST, records, three, settings, geodesy=g) for g in ((), data)
    )
    errors = [np.linalg.norm(result.source.slip - SLIP) for result in (alone, joint)]
    assert errors[1] < 0.7 * errors[0]
    assert joint.geodesy[0].weight == pytest.approx(1, abs=0.2)
    assert joint.uncertainty.slip_std.mean() < 0.7 * alone.uncertainty.slip_std.mean()
    tests = [ri.appraise(result, records) for result in (alone, joint)]
    assert np.trace(tests[1].resolution()) > np.trace(tests[0].resolution())
    assert tests[1].recover(SLIP[::-1]).error < 0.25


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.slow
def test_geodetic_slip_gives_better_times_than_seismic_slip(known):
    """Unless the rise times are known, what the records tell is when slip is half done."""
    project, stations, truth = landers()
    fault, model, settings = truth.fault, truth.model, ri.Regularisation(bottom=0.25)
    records = noisy_records(truth, stations, project.processing(0), 1.0, 0)
    rupture = replace(project.rupture, windows=1, velocity=2500, slip_rate=Triangle(3))
    data, errors = gnss(truth, scattered(fault, 60, 15e3), 0.01), []
    for start in (
        ri.invert(fault, model, records, rupture, settings, bootstrap=None).source,
        ri.invert_static(fault, model, data, settings, bootstrap=None).timed(rupture),
    ):
        start = changed(start, slip_rates=truth.history.slip_rates) if known else start
        found = ri.refine(start, records, ri.RuptureTime(), bootstrap=None).source
        late = found.rupture_time - truth.rupture_time + (found.rise_time - truth.rise_time) / 2
        errors.append(np.average(late**2, weights=truth.slip) ** 0.5)
    assert errors[1] < 0.85 * errors[0]


def test_a_dense_trace_is_cut_into_joined_segments_that_follow_it():
    turn = np.linspace(0, 1, 400)
    points = np.transpose([60 + 0.4 * np.sin(turn), 179.7 + 0.8 * (1 - np.cos(turn))])
    segments = ri.trace_segments(points, dip=70, rake=90, width=10e3, subfault=5e3)
    fault = ri.Fault(segments, ri.Hypocenter(*points[0], 0))
    assert sum(s.length for s in segments) == pytest.approx(
        GEOD.line_length(*points.T[::-1]), rel=2e-3
    )
    assert np.median([s.length for s in segments]) == pytest.approx(5e3, rel=0.03)
    assert [segments[0].strike, segments[-1].strike] == pytest.approx([3, 54], abs=2)
    assert len(fault.cells.neighbours.pairs) == 3 * len(segments) - 2
    with pytest.raises(ri.InputError, match="turns back"):
        ri.trace_segments(points[[0, 300, 100]], dip=70, rake=90, width=10e3, subfault=5e3)
