import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import ruptinv as ri
from ruptcore import LayeredModel

DT = 0.01
MODEL = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700], qp=1e4, qs=1e4)
START = ri.Hypocenter(36, -120, 10e3)


def coda(seed, samples=400):
    noise = np.random.default_rng(seed).normal(size=samples) * np.exp(-np.arange(samples) / 80)
    return signal.sosfilt(signal.butter(4, [2, 15], "band", fs=1 / DT, output="sos"), noise)


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(12, 50), st.integers(0, 20))
def test_a_boxcar_comes_back_with_its_size_length_and_delay(seed, length, delay):
    small, rate = coda(seed), np.r_[np.zeros(delay), np.full(length, 300 / length)]
    found = ri.deconvolve(np.convolve(small, rate)[:400], small, DT, 0.8)
    assert found.moment_ratio == pytest.approx(300, rel=0.02)
    assert found.duration == pytest.approx(length * DT / np.sqrt(3), rel=0.03)
    centre = np.average(found.time, weights=found.rate)
    assert centre == pytest.approx(DT * (delay + (length - 1) / 2), abs=DT)


def test_smoothing_smooths_and_damping_takes_moment_away():
    small = coda(1)
    main = np.convolve(small, np.hanning(30))[:400] + 0.2 * coda(2)
    plain, smooth, damped = (
        ri.deconvolve(main, small, DT, 0.6, **how)
        for how in ({}, {"smoothing": 1}, {"damping": 0.1})
    )
    assert np.diff(smooth.rate, 2).std() < 0.5 * np.diff(plain.rate, 2).std()
    assert damped.moment_ratio < 0.9 * plain.moment_ratio


def test_unlike_windows_are_refused():
    with pytest.raises(ri.InputError, match="same shape"):
        ri.deconvolve(coda(1), coda(1)[::2], DT, 0.5)


def pair(code, seed, *, clip=np.inf, noise=0.0, other=None, step=1):
    station, quiet = ri.Station(code, 36.3, -120), np.zeros(584)
    small = np.r_[quiet, coda(seed, 900)]
    main = np.convolve(np.r_[quiet, coda(other or seed, 900)], np.full(30, 10))[: len(small)]
    main = np.clip(main, *clip * np.abs(main).max() * np.array([-1, 1]))
    small = small + (noise + 1e-4) * np.random.default_rng(0).normal(size=len(small))
    return (
        ri.Record(station, "HHZ", main, DT, 0.0),
        ri.Record(station, "HHZ", small[::step], step * DT, 0.0),
    )


def test_each_flaw_gets_its_reason_and_unlike_rates_a_warning():
    pairs = [
        pair("GOOD", 1),
        pair("SLOW", 1, step=2),
        pair("CLIP", 2, clip=0.3),
        pair("LOUD", 3, noise=1),
        pair("ELSE", 4, other=5),
    ]
    how = ri.Measuring(longest=0.6, phases="P", window=3, band=(1, 10), max_misfit=0.3)
    found, warnings = ri.measure_durations(*zip(*pairs, strict=True), START, MODEL, how)
    assert [each.rejected.partition(":")[0] for each in found] == [
        "", "", "clipped", "noise", "misfit"
    ]  # fmt: skip
    assert [each.duration for each in found[:2]] == pytest.approx([0.3 / np.sqrt(3)] * 2, rel=0.05)
    assert "different sample rates at SLOW" in warnings[0]
