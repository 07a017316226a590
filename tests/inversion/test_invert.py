"""Inversion of records whose source is known."""

from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE
from support.scenes import (
    BAND,
    BROADBAND,
    FAULT,
    HYPOCENTER,
    RUPTURE,
    SLIP,
    SOURCE,
    STATIONS,
    away,
    segment,
)

import ruptinv as ri

SURFACE = ri.Fault([segment((5e3, 7e3), dip=90, subfault=2e3)], HYPOCENTER)


@pytest.fixture(scope="module")
def waveforms():
    return ri.Waveforms(ri.forward(SOURCE, STATIONS, BROADBAND).records(), BAND)


def solve(waveforms, fault=FAULT, rupture=RUPTURE, velocities=None, **weights):
    settings = ri.Regularisation(**{"smoothing": 0} | weights)
    return ri.invert(
        fault, CRUST, waveforms, rupture, settings, velocities=velocities, bootstrap=None
    )


def test_a_scan_finds_the_velocity_and_the_slip(waveforms):
    result = solve(waveforms, velocities=[3000, 2200, 2600, 2400])
    assert result.source.rupture.velocity == 2600
    assert result.source.slip == pytest.approx(SLIP, abs=0.005)
    assert result.source.moment == pytest.approx(SOURCE.moment, rel=2e-3)
    assert result.scan.velocity == pytest.approx([2200, 2400, 2600, 3000])
    assert result.fit.variance_reduction == pytest.approx(result.scan.variance_reduction[2])
    assert not result.fit.warnings


def test_windows_are_told_apart():
    rupture = replace(RUPTURE, windows=3, window_step=2.0)
    truth = ri.SlipModel(FAULT, CRUST, rupture, np.c_[SLIP, 0 * SLIP, SLIP[::-1]])
    records = ri.forward(truth, STATIONS, BROADBAND).records()
    result = solve(ri.Waveforms(records, BAND), rupture=rupture)
    assert result.source.window_slip == pytest.approx(truth.window_slip, abs=0.02)


def test_groups_with_their_own_band_quantity_model_and_depth(waveforms):
    buried = [replace(station, depth=300.0 * (i % 2)) for i, station in enumerate(STATIONS[:3])]
    other = ri.forward(SOURCE, buried, replace(BROADBAND, fit="velocity"), model=HALF_SPACE)
    processing = ri.Processing(band=(0.03, 0.2), window=(2, 30), fit="velocity")
    second = ri.Waveforms(other.records(), processing, model=HALF_SPACE, exclude=["S0.Z"])
    result = solve([waveforms, second])
    assert result.source.slip == pytest.approx(SLIP, abs=0.01)
    assert [t.group for t in result.fit.traces] == [0] * 21 + [1] * 8
    assert min(t.variance_reduction for t in result.fit.traces) > 99.9


def test_variance_reduction_by_hand(waveforms):
    doubled = ri.compare(ri.SlipModel(FAULT, CRUST, RUPTURE, 1.5 * SLIP), waveforms)
    assert doubled.variance_reduction == pytest.approx(75, abs=0.3)
    result = solve(replace(waveforms, weights={"S2": 3}), smoothing=1, velocities=[2000])
    misfit = sum(t.weight**2 * np.sum((t.observed - t.predicted) ** 2) for t in result.fit.traces)
    assert result.fit.variance_reduction == pytest.approx(100 * (1 - misfit / 15))
    assert result.scan.variance_reduction == pytest.approx([result.fit.variance_reduction])


@pytest.mark.parametrize("order", [1, 2])
def test_smoothing_trades_fit_for_flatness(waveforms, order):
    results = [solve(waveforms, smoothing=s, smoothing_order=order) for s in (0.1, 3, 3000)]
    assert np.all(np.diff([r.fit.variance_reduction for r in results]) < 0)
    assert np.all(np.diff([r.source.slip.std() for r in results]) < 0)
    assert results[-1].source.slip.std() < 0.01 * results[-1].source.slip.mean()


@pytest.mark.parametrize("order", [1, 2])
def test_smoothing_means_the_same_on_any_grid_and_at_any_amplitude(waveforms, order):
    louder = [replace(record, values=10 * record.values) for record in waveforms.records]
    coarse, fine = (
        solve(
            data, ri.Fault([segment(subfault=size)], HYPOCENTER), smoothing=3, smoothing_order=order
        )
        for data, size in ((waveforms, 1600), (replace(waveforms, records=louder, weight=5), 800))
    )
    averaged = fine.source.slip.reshape(5, 2, 10, 2).mean(axis=(1, 3)).ravel() / 10
    assert relative_error(averaged, coarse.source.slip) < 0.05


def test_moment_damping_and_target(waveforms):
    assert solve(waveforms, moment=2 * SOURCE.moment).source.moment == pytest.approx(
        2 * SOURCE.moment, rel=1e-3
    )
    moments = [solve(waveforms, damping=weight).source.moment for weight in (0, 1, 10)]
    assert moments[0] > 1.01 * moments[1] > 1.1 * moments[2]


def test_bottom_and_surface_constraints(waveforms):
    rupture = replace(RUPTURE, windows=2)
    free = solve(waveforms, SURFACE, rupture, smoothing=1).source.slip
    offsets = [(*away(40, 2.1e3), 2.0), (*away(42, 1.8e3), 3.0), (*away(220, 4e3), 0.0)]
    tied = solve(
        waveforms,
        SURFACE,
        rupture,
        smoothing=1,
        bottom=100,
        surface_slip=offsets,
        surface_weight=100,
    ).source.slip
    assert tied[[3, 0]] == pytest.approx([2.5, 0], abs=0.01)
    assert tied[-8:].max() < 0.01 * free[-8:].max()
    closed = solve(waveforms, SURFACE, smoothing=1, surface_slip=0, surface_weight=100).source.slip
    assert closed[:8].max() < 0.01 * free[:8].max()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"velocities": [1800, 2000]}, "edge of the scan"),
        ({"rupture": replace(RUPTURE, velocity=300)}, "after every trace has ended"),
        ({"rupture": replace(RUPTURE, delay=12)}, "variance reduction is only"),
    ],
)
def test_doubtful_results_carry_a_warning(waveforms, change, message):
    assert any(message in warning for warning in solve(waveforms, **change).fit.warnings)


def test_records_in_cm_carry_a_warning(waveforms):
    records = [replace(record, values=100 * record.values) for record in waveforms.records]
    assert "SI units" in solve(replace(waveforms, records=records)).fit.warnings[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fault": ri.Fault([segment(rake=-50, subfault=16e3)], HYPOCENTER)}, "check the rake"),
        ({"rupture": replace(RUPTURE, delay=60)}, "no signal"),
        ({"rupture": replace(RUPTURE, windows=10**5)}, "GB of memory"),
        (
            {"fault": SURFACE, "surface_slip": [(62.0, -150.0, 1.0)]},
            "offset 1.*from the fault's trace",
        ),
        ({"moment": 7.2}, "N m"),
    ],
)
def test_refusals(waveforms, change, message):
    with pytest.raises(ri.InputError, match=message):
        solve(waveforms, **change)
