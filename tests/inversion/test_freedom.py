"""What a linear inversion can free or tie beside the slip: rake, delays and time windows."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import CRUST
from support.scenes import BAND, BROADBAND, FAULT, RUPTURE, SLIP, SOURCE, STATIONS

import ruptinv as ri
from ruptinv.methods.slip.linear import station_delays

TURNS = np.array([-25, 10, 0, 0, 20, -15, 0, 28])
DELAYS = dict(zip(STATIONS, [0.9, -0.6, 0.0, 0.35, -1.1, 0.2, 0.25], strict=True))


def solve(records, rupture=RUPTURE, most=0.0, **weights):
    return ri.invert(
        *(FAULT, CRUST, ri.Waveforms(records, BAND), rupture),
        ri.Regularisation(**{"smoothing": 0} | weights),
        max_station_delay=most,
        bootstrap=None,
    )


@pytest.fixture(scope="module")
def turned():
    truth = ri.SlipModel(FAULT, CRUST, RUPTURE, SLIP, rake=130 + TURNS)
    return ri.forward(truth, STATIONS, BROADBAND).records()


@pytest.fixture(scope="module")
def late():
    records = ri.forward(SOURCE, STATIONS, BROADBAND).records()
    return [replace(record, start=record.start + DELAYS[record.station]) for record in records]


def test_a_free_rake_is_recovered(turned):
    source = solve(turned, rake_range=30).source
    assert source.slip == pytest.approx(SLIP, abs=0.005)
    assert source.rake[SLIP > 0] == pytest.approx(130 + TURNS[SLIP > 0], abs=0.5)
    assert source.moment == pytest.approx(SOURCE.moment, rel=3e-3)


def test_the_rake_stays_in_its_range(turned):
    turns = solve(turned, rake_range=12).source.rake - 130
    assert turns[[0, 4, 5, 7]] == pytest.approx([-12, 12, -12, 12])
    assert np.abs(turns).max() < 12 + 1e-9


def test_a_target_moment_counts_slip_that_has_turned(turned):
    source = solve(turned, rake_range=45, moment=1.1 * SOURCE.moment, smoothing=0.1).source
    assert source.moment == pytest.approx(1.1 * SOURCE.moment, rel=3e-3)


def test_a_rake_that_turns_with_time_is_the_sum_of_its_windows():
    rupture = replace(RUPTURE, windows=2, window_step=3.0)
    rakes = np.full((8, 2), [100.0, 160.0])
    truth = ri.SlipModel(FAULT, CRUST, rupture, np.c_[SLIP, SLIP], rake=rakes)
    assert truth.slip == pytest.approx(np.sqrt(3) * SLIP)
    parts = [
        ri.forward(ri.SlipModel(FAULT, CRUST, timing, SLIP, rake=rake), STATIONS, BROADBAND)
        for timing, rake in ((RUPTURE, 100), (replace(RUPTURE, delay=3.5), 160))
    ]
    records = replace(parts[0], traces=parts[0].traces + parts[1].traces).records()
    assert ri.compare(truth, ri.Waveforms(records, BAND)).variance_reduction > 99.99
    found = solve(records, rupture, rake_range=40).source
    assert found.window_rake[SLIP > 0.4] == pytest.approx(rakes[SLIP > 0.4], abs=1)


def test_smoothing_in_time_evens_out_the_windows(turned):
    rupture = replace(RUPTURE, windows=3)
    free, tied = (solve(turned, rupture, time_smoothing=w).source for w in (0, 300))
    assert free.window_moment[0] > 0.8 * free.moment
    assert tied.window_moment == pytest.approx([tied.moment / 3] * 3, rel=0.01)


def test_clock_errors_are_found(late):
    result = solve(late, most=1.5)
    assert result.station_delays == pytest.approx(DELAYS, abs=0.02)
    assert result.source.slip == pytest.approx(SLIP, abs=0.02)
    assert result.fit.variance_reduction > 99.9 > 80 > solve(late).fit.variance_reduction
    assert all(trace.delay == result.station_delays[trace.station] for trace in result.fit.traces)
    assert result.converged


def test_a_delay_at_its_bound_is_reported(late):
    result = solve(late, most=0.8)
    assert max(map(abs, result.station_delays.values())) == pytest.approx(0.8)
    assert "at its bound of 0.8 s" in result.fit.warnings[-1]
    assert "XX.S4" in result.fit.warnings[-1]


def test_delays_that_do_not_converge_say_so(late, monkeypatch):
    monkeypatch.setattr(station_delays, "MOST_SOLVES", 1)
    result = solve(late, most=1.5)
    assert not result.converged
    assert "delays did not converge" in result.fit.warnings[0]
