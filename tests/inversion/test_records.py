"""Records and synthetics must stay alike, whatever has happened to the records."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support.measures import relative_error
from support.scenes import BAND, BROADBAND, SOURCE, STATIONS

import ruptinv as ri
from ruptinv.data.traces import StationPath
from ruptinv.data.waveforms import prepare


@pytest.fixture(scope="module")
def records():
    return {
        fit: ri.forward(SOURCE, STATIONS[:3], replace(BROADBAND, fit=fit, dt=0.05)).records()
        for fit in ("displacement", "velocity", "acceleration")
    }


def cut(record, start, end, step=1):
    first, last = (round((t - record.start) / record.dt) for t in (start, end))
    values = record.values[first:last:step]
    return replace(
        record, values=values, start=record.start + first * record.dt, dt=record.dt * step
    )


def worst(records, processing):
    fit = ri.compare(SOURCE, ri.Waveforms(records, processing))
    assert len(fit.traces) == len(records)
    return max(relative_error(t.observed, t.predicted) for t in fit.traces)


@pytest.mark.parametrize("band", [(0.05, 0.2), (0, 0.2)])
@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("quantity", ["displacement", "velocity", "acceleration"])
def test_any_quantity_with_an_offset_gives_the_same_traces(records, quantity, zero_phase, band):
    processing = replace(BAND, band=band, quantity=quantity, zero_phase=zero_phase, dt=0.5)
    shifted = [replace(r, values=r.values + 0.7) for r in records[quantity]]
    fit = ri.compare(SOURCE, ri.Waveforms(shifted, processing))
    direct = ri.forward(SOURCE, STATIONS[:3], processing).traces
    for name in ("observed", "predicted"):
        traces = np.reshape([getattr(t, name) for t in fit.traces], direct.shape)
        assert relative_error(traces, direct, axis=(1, 2)).max() < 0.02, name


def test_differentiation(records):
    assert (
        worst(records["displacement"], replace(BAND, quantity="displacement", fit="acceleration"))
        < 0.02
    )


@pytest.mark.parametrize("quantity", ["displacement", "velocity", "acceleration"])
def test_records_that_start_late_end_early_and_differ_in_rate(records, quantity):
    short = [cut(r, 6.35 + 0.3 * i, 28, 1 + i % 3) for i, r in enumerate(records[quantity])]
    fit = ri.compare(SOURCE, ri.Waveforms(short, replace(BAND, quantity=quantity)))
    assert fit.variance_reduction > 99.5
    assert all(t.time[0] >= 6.35 and t.time[-1] <= 28 for t in fit.traces)


@pytest.mark.parametrize("zero_phase", [False, True])
def test_prefiltered_records_are_not_filtered_again(records, zero_phase):
    sections, filtered = signal.butter(3, (0.08, 0.3), "bandpass", fs=20, output="sos"), []
    for record in records["velocity"]:
        values = signal.sosfilt(sections, record.values)
        values = signal.sosfilt(sections, values[::-1])[::-1] if zero_phase else values
        filtered.append(cut(replace(record, values=values), 0, 30, 10))
    processing = ri.Processing(
        band=(0.08, 0.3), window=(0, 35), fit="velocity", corners=3, zero_phase=zero_phase,
        prefiltered=True, filter_dt=0.05,
    )  # fmt: skip
    assert worst(filtered, processing) < 0.02
    assert worst(filtered, replace(processing, prefiltered=False)) > 0.1


def test_a_sine_keeps_its_phase_and_gets_the_butterworth_gain():
    time = np.arange(-50.013, 400, 0.01)
    record = ri.Record(STATIONS[0], "HNZ", np.sin(2 * np.pi * 0.3 * time), 0.01, time[0])
    processing = replace(BAND, quantity="acceleration", window=(150.2, 200))
    (trace,) = prepare(ri.Waveforms([record], processing), lambda _: StationPath(0.0)).traces
    expected = -0.5 * np.sin(2 * np.pi * 0.3 * trace.time) / (2 * np.pi * 0.3) ** 2
    assert relative_error(trace.values, expected) < 0.02


def test_a_turned_sensor(records):
    _, north, east = records["displacement"][:3]
    turned = replace(north, channel="HN1", values=0.6 * north.values - 0.8 * east.values)
    assert worst([replace(turned, direction=(0, 0.6, -0.8))], BAND) < 0.01


def test_weights(records):
    def powers(**options):
        group = ri.Waveforms(records["displacement"], BAND, **options)
        return np.array(
            [
                t.weight**2 * t.values @ t.values
                for t in prepare(group, lambda _: StationPath(1)).traces
            ]
        )

    plain = powers()
    assert plain.reshape(3, 3).sum(axis=1) == pytest.approx([1, 1, 1])
    assert powers(normalize="trace") == pytest.approx(np.ones(9))
    assert powers(normalize="none").sum() == pytest.approx(3)
    by_hand = powers(weight=2, weights={"S0": 3, "XX.S0.N": 0.5})
    assert by_hand / plain == pytest.approx([36, 1, 36] + [4] * 6)
    assert powers(exclude=["S1", "S2.Z"]).sum() == pytest.approx(2)
    assert len(powers(include=["S1", "S2.BXZ"], exclude=["S1.E"])) == 3


def test_every_record_gets_a_verdict(records):
    z, n, e, z1, n1, e1, z2, *_ = records["displacement"]
    holed = np.where(np.arange(len(n1.values)) == 500, np.nan, n1.values)
    group = [
        (z, True, False, ""),
        (replace(n, values=0 * n.values + 3), False, False, "every sample is the same"),
        (replace(e, start=3600), False, False, "too little of the window"),
        (replace(z1, channel="BX2"), False, True, "direction is unknown"),
        (replace(n1, values=holed), False, True, "NaN at 10.00 s"),
        (cut(e1, -10, 60, 40), False, True, "Nyquist"),
        (replace(z, channel="HNZ"), False, True, "already has this component"),
        (replace(z2, station=ri.Station("LOST", np.nan, np.nan)), False, True, "no coordinates"),
    ]
    verdicts = prepare(
        ri.Waveforms([row[0] for row in group], BAND), lambda _: StationPath(1.0)
    ).verdicts
    for verdict, (_, used, fatal, reason) in zip(verdicts, group, strict=True):
        assert (verdict.used, verdict.fatal) == (used, fatal)
        assert reason in verdict.reason
    fit = ri.compare(SOURCE, ri.Waveforms([row[0] for row in group[:3]], BAND))
    assert [warning.split()[0] for warning in fit.warnings] == ["XX.S0.BXN", "XX.S0.BXE"]


@pytest.mark.parametrize(
    ("window", "message"),
    [((0, 1), "before any wave"), ((300, 400), "too little"), ((58, 68), "shaking is over")],
)
def test_a_window_with_no_signal(records, window, message):
    processing = replace(BAND, band=(0.1, 0.3), fit="velocity", window=window)
    with pytest.raises(ri.InputError, match=message):
        ri.compare(SOURCE, ri.Waveforms(records["velocity"], processing))


def test_a_misspelt_name_is_not_ignored(records):
    with pytest.raises(ri.InputError, match=r"did you mean 'S1\.Z'"):
        ri.Waveforms(records["velocity"], BAND, exclude=["s1.z"])
