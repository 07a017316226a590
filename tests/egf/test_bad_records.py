"""One bad record costs a measurement of durations nothing but itself."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import ruptinv as ri
from ruptcore import LayeredModel
from ruptinv.data.records import handled

MODEL = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700], qp=1e4, qs=1e4)
START = ri.Hypocenter(36, -120, 10e3)
SETTINGS = ri.Measuring(longest=0.6, phases="S", window=3, band=(1, 10))
DURATION = 0.3 / np.sqrt(3)


def pair(channel, seed):
    """A coda from the S wave's time on, and the same through a boxcar of 0.3 s."""
    random = np.random.default_rng(seed)
    coda = random.normal(size=900) * np.exp(-np.arange(900) / 80)
    coda = signal.sosfilt(signal.butter(4, [2, 15], "band", fs=100, output="sos"), coda)
    small = np.append(np.zeros(1005), coda)
    main = np.convolve(small, np.full(30, 10))[: len(small)]
    small += 1e-4 * random.normal(size=len(small))
    station = ri.Station("ONE", 36.3, -120)
    return [ri.Record(station, channel, values, 0.01, 0.0) for values in (main, small)]


def with_gap(record):
    values = record.values.copy()
    values[1050:1060] = np.nan
    return replace(record, values=values)


@pytest.mark.parametrize("event", [0, 1])
@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (with_gap, "gap or a NaN at 10.50 s"),
        (lambda r: handled(r, problem="its response will not do"), "its response will not do"),
        (lambda r: replace(r, values=0 * r.values), "no signal"),
        (lambda r: replace(r, values=np.nan * r.values), "no samples"),
        (lambda r: replace(r, values=r.values[:1100]), "does not cover"),
        (lambda r: replace(r, direction=(0, 1, 0)), "points another way"),
    ],
)
def test_the_other_horizontal_is_still_measured(event, spoil, reason):
    bad = pair("HHE", 1)
    bad[event] = spoil(bad[event])
    records = zip(pair("HHN", 0), bad, strict=True)
    (lost, kept), (warning,) = ri.measure_durations(*records, START, MODEL, SETTINGS)
    assert (kept.channels, kept.rejected) == ("HHN", "")
    assert kept.duration == pytest.approx(DURATION, rel=0.05)
    assert lost.channels == "HHE"
    assert reason in lost.rejected
    assert warning.startswith("ONE.HHE is not used")
    assert reason in warning


def test_a_horizontal_needs_no_azimuth_but_an_unknown_component_is_left_out():
    records = zip(pair("HH1", 0), pair("HHU", 1), strict=True)
    (lost, kept), warnings = ri.measure_durations(*records, START, MODEL, SETTINGS)
    assert "direction is unknown" in lost.rejected
    assert kept.duration == pytest.approx(DURATION, rel=0.05)
    assert [warning.split()[0] for warning in warnings] == ["ONE.HH1", "ONE.HHU"]


def test_a_slow_channel_and_a_misplaced_station_cost_only_themselves():
    slow = [replace(r, values=r.values[::100], dt=1.0) for r in pair("LHN", 1)]
    far = [replace(r, station=ri.Station("FAR", 36.3, 120)) for r in pair("HHN", 2)]
    records = zip(slow, far, pair("HHN", 0), strict=True)
    (kept,), warnings = ri.measure_durations(*records, START, MODEL, SETTINGS)
    assert kept.duration == pytest.approx(DURATION, rel=0.05)
    assert [warning.split()[0] for warning in warnings] == ["ONE.LHN", "FAR.HHN"]
