import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruptinv as ri
from ruptcore import LayeredModel
from ruptinv.methods.scenario.pseudo_dynamic import two_triangles
from ruptinv.methods.scenario.random_slip import von_karman

MODEL = LayeredModel(
    top=[0, 3e3], vp=[5000, 6000], vs=[2900, 3464], density=[2500, 2700], qp=600, qs=300
)
START = ri.Hypocenter(60, 10, 8e3)


def fault(length=20e3, width=10e3, subfault=1e3):
    shape = {"strike": 40, "dip": 70, "rake": 160, "length": length, "width": width}
    return ri.Fault(
        [ri.Segment.through(START, (length / 3, 6e3), subfault=subfault, **shape)], START
    )


def test_the_size_of_songs_earthquake():
    assert ri.rupture_size(7.5, 180) == pytest.approx((150e3, 15e3), rel=0.06)


@settings(max_examples=8)
@given(st.floats(6, 7), st.integers(0, 999), st.sampled_from(["two_triangles", "yoffe"]))
def test_the_moment_is_exact_and_the_seed_decides(magnitude, seed, shape):
    one, same, other = (
        ri.scenario_source(
            fault(), MODEL, magnitude, seed=s, slip_rate=shape, random_hypocenter=True
        )
        for s in (seed, seed, seed + 1)
    )
    assert one.moment == pytest.approx(10 ** (1.5 * magnitude + 9.1), rel=1e-9)
    assert np.array_equal(one.rupture_time, same.rupture_time)
    assert not np.allclose(one.slip, other.slip)
    assert one.rupture_time.min() < 0.05
    assert np.corrcoef(one.slip, one.rupture.speed_factor)[0, 1] > 0.5


def test_the_spectrum_falls_as_von_karmans():
    segment, random = fault(256e3, 64e3, 500).segments[0], np.random.default_rng(0)
    fields = np.array([von_karman(segment, 7, random) for _ in range(5)])
    power = np.mean(np.abs(np.fft.rfft(fields * np.hanning(512))) ** 2, axis=(0, 1))
    k = 2 * np.pi * np.fft.rfftfreq(512, 500)
    ratio = power * (1 + (1e4 * k) ** 2) ** 1.25  # along a line, the power is Hurst's plus a half
    means = [ratio[band].mean() for band in (slice(2, 8), slice(8, 25), slice(25, 80))]
    assert means == pytest.approx([means[1]] * 3, rel=0.25)


def test_two_triangles_have_their_peak_width_and_rise_time():
    rate, time = two_triangles(0.9, 1.0, 3.0), np.arange(0, 12, 0.005)
    early, half, late = np.interp([0.1, 0.5, 0.8], 0.005 * rate(time).cumsum(), time)
    assert [rate(time).max(), half, late - early] == pytest.approx([0.9, 1, 3], rel=0.07)


def test_an_ensemble_is_each_sources_own_motion_on_threads_or_an_executor():
    base = fault(subfault=2e3)
    sources = [ri.scenario_source(base, MODEL, 6.4, seed=s, random_hypocenter=True) for s in (0, 1)]
    stations = [ri.Station("A", 60.2, 10.1), ri.Station("B", 59.9, 10.3)]
    band = ri.Processing(band=(0, 0.3), window=(0, 30), fit="velocity")
    here = ri.forward_ensemble(sources, stations, band)
    with ThreadPoolExecutor(1) as pool:
        there = ri.forward_ensemble(
            pickle.loads(pickle.dumps(sources)), stations, band, executor=pool
        )
    alone = ri.forward(sources[1], stations, band).traces
    assert np.abs(here[1].traces - alone).max() < 0.005 * np.abs(alone).max()
    assert np.array_equal(here[1].traces, there[1].traces)
    with pytest.raises(ri.InputError, match="same segments"):
        ri.forward_ensemble([sources[0], ri.scenario_source(fault(), MODEL, 6)], stations, band)


def test_relations_set_the_speed():
    static = ri.scenario_source(fault(), MODEL, 6.4)
    fast = replace(ri.Relations(), slowness=0.8, slowness_slope=0)
    rupture = ri.pseudo_dynamic(static, relations=fast).rupture
    assert rupture.velocity * max(rupture.speed_factor) == pytest.approx(3464 / 0.8)
