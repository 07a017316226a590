import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.closed_forms import matrix
from support.measures import relative_error
from support.models import CRUST, TENSOR

import ruptcore

PULSES = [
    ruptcore.Triangle(2.0),
    ruptcore.Boxcar(1.5),
    ruptcore.Trapezoid(3.0, 0.5),
    ruptcore.Exponential(0.8),
    ruptcore.SmoothRamp(2.5),
    ruptcore.Yoffe(2.0, 0.2),
    ruptcore.Yoffe(0.3, 0.4),
]
STEP = 1e-4
TIME = np.arange(-1, 12, STEP) + STEP / 2


@pytest.mark.parametrize("pulse", PULSES, ids=repr)
def test_shape_spectrum_and_times_agree(pulse):
    rate = pulse(TIME)
    assert rate.min() >= 0
    assert not rate[TIME < 0].any()
    assert rate.sum() * STEP == pytest.approx(1, abs=1e-6)
    assert rate[pulse.duration > TIME].sum() * STEP > 0.999
    assert rate @ TIME * STEP == pytest.approx(pulse.centroid, abs=1e-6)
    s = np.array([0, 0.3, 2j, 0.1 + 9j, 2j * np.pi / 2.5])
    assert pulse.spectrum(s) == pytest.approx(np.exp(-np.outer(s, TIME)) @ rate * STEP, abs=1e-6)


def test_yoffe_is_the_singular_function_under_a_triangle():
    angle = (np.arange(4000) + 0.5) * np.pi / 8000  # t = T sin^2 removes the singularity
    time = np.linspace(0, 2.5, 40)
    triangle = np.maximum(0.2 - np.abs(time[:, None] - 2 * np.sin(angle) ** 2 - 0.2), 0) / 0.04
    expected = triangle @ np.cos(angle) ** 2 / 2000
    assert ruptcore.Yoffe(2.0, 0.2)(time) == pytest.approx(expected, abs=1e-5)


def test_samples_fine_or_coarse_give_the_seismogram_of_their_shape():
    greens = ruptcore.greens_functions(CRUST, [5e3], [20e3], 0.1, 200)
    triangle = ruptcore.Triangle(2.0)
    expected = greens.velocity(TENSOR, [10], triangle)
    for dt in (0.005, 1.0):
        sampled = ruptcore.Sampled(triangle(np.arange(0, 2.001, dt)), dt)
        assert relative_error(greens.velocity(TENSOR, [10], sampled), expected) < 1e-3


@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
def test_a_double_couple_has_its_moment_and_no_trace(strike, dip, rake):
    values = np.linalg.eigvalsh(matrix(ruptcore.double_couple(strike, dip, rake, 5.0)))
    assert values == pytest.approx([-5, 0, 5], abs=1e-12)


def test_signs_of_mechanisms_and_magnitude():
    assert ruptcore.double_couple(0, 90, 0) == pytest.approx([0, 0, 0, 1, 0, 0], abs=1e-15)
    assert ruptcore.double_couple(0, 45, 90) == pytest.approx([0, -1, 1, 0, 0, 0], abs=1e-15)
    assert ruptcore.moment_magnitude(10**19.6) == pytest.approx(7.0)
