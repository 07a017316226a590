from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import ruptinv as ri
from ruptcore import LayeredModel, Triangle, double_couple

MODEL = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700], qp=1e4, qs=1e4)
START, PLANE = ri.Hypocenter(36, -120, 20e3), (0, 40, 90)
ABOVE = [ri.Station("TOP", 36.001, -120)]
BAND = ri.Processing(
    band=(0, 14), window=(0, 7), fit="velocity", zero_phase=True, corners=8, dt=0.005
)


@pytest.mark.parametrize(
    ("velocity", "bars", "printed"),
    [
        (2.8, 6, 2), (2.8, 10, 3), (2.8, 30, 8), (2.8, 60, 16), (2.8, 100, 28),
        (2.2, 20, 3), (2.8, 20, 6), (3.2, 20, 8),
    ],
)  # fmt: skip
def test_cohees_table_6_1(velocity, bars, printed):
    assert ri.crack_jerk(1e5 * bars, 1e3 * velocity) / 1e17 == pytest.approx(printed, abs=0.6)


def crack(**growth):
    shape = dict(zip(("strike", "dip", "rake"), PLANE, strict=True))
    segment = ri.Segment.through(START, (2e3, 2e3), length=4e3, width=4e3, subfault=160, **shape)
    source = ri.crack_source(ri.Fault([segment], START), MODEL, moment=1e17, radius=2e3, **growth)
    record = ri.forward(source, ABOVE, BAND).records()[0]
    return ri.moment_rate(record, START, MODEL, PLANE, 1.6, max_frequency=10, quantity="velocity")


# Kostrov's slip grows with the dynamic stress drop, which is 24 / 7 pi of Eshelby's static one.
STRESS = 24 / (7 * np.pi) * 7e17 / 16 / 2e3**3


def test_an_expanding_crack_gives_back_its_stress_drop_and_moment():
    found = crack(velocity=2800)
    for fit in (found.positive, found.free):
        assert fit.growth.sustained_stress_drop == pytest.approx(STRESS, rel=0.1)
        assert fit.moment == pytest.approx(1e17, rel=0.05)
        assert fit.growth.nucleation(STRESS / 2) < 0.05
        assert fit.growth.nucleation(10 * STRESS) is None


@pytest.mark.slow
def test_a_crack_that_creeps_at_first_gives_back_how_long():
    found = crack(velocity=500, speed_changes=[(0.5, 2800)])
    assert found.positive.growth.nucleation(STRESS) == pytest.approx(0.5, rel=0.1)


def test_an_instrument_is_convolved_in_and_a_wrong_sign_is_warned_of():
    source = ri.PointSource(START, double_couple(*PLANE, 1e15), Triangle(0.6))
    record = ri.forward_points(source, MODEL, ABOVE, BAND).records()[0]
    response = [0, 0], [-4.4 + 4.4j, -4.4 - 4.4j], 1e8
    counts = signal.lsim(response, record.values, record.dt * np.arange(len(record.values)))[1]
    found, flipped = (
        ri.moment_rate(
            replace(record, values=sign * counts), START, MODEL, PLANE, 1.0,
            max_frequency=10, quantity="velocity", response=response,
        )
        for sign in (1, -1)
    )  # fmt: skip
    time, rate = found.positive.growth.time, found.positive.growth.rate
    assert rate == pytest.approx(np.interp(time, [0, 0.3, 0.6], [0, 1e15 / 0.3, 0]), abs=1e14)
    assert not found.warnings
    assert any("polarity" in warning for warning in flipped.warnings)


def test_a_stack_lines_records_up_and_weighs_them_by_their_noise():
    random, time = np.random.default_rng(0), 0.01 * np.arange(3000)
    picks, levels = [20.0, 20.123, 19.876], np.array([0.01, 0.02, 0.1])

    def pulse(time):
        return np.exp(-(((time - 0.5) / 0.1) ** 2))

    records = [
        ri.Record(ABOVE[0], "HHZ", pulse(time - pick) + random.normal(0, level, 3000), 0.01, 0.0)
        for pick, level in zip(picks, levels, strict=True)
    ]
    mean, weights = ri.stack(records, picks)
    assert weights == pytest.approx(levels**-2 / np.sum(levels**-2), rel=0.15)
    error = mean.values - pulse(mean.start + 0.01 * np.arange(len(mean.values)) - 20)
    assert error.std() == pytest.approx(np.sum(levels**-2) ** -0.5, rel=0.05)


def test_cohees_tables_6_2_and_6_3_scale_as_he_found():
    """Moment in N m and duration at 50 bars. As he does, we leave the Chiba array out."""
    events = [
        (6.3e15, 0.18), (3.2e15, 0.02), (1.6e15, 0.20), (8.9e15, 0.06), (3.2e15, 0.05),
        (8.9e15, 0.04), (1.6e15, 0.05), (5.8e17, 0.62), (5.2e17, 0.78), (8.6e17, 0.16),
        (2.7e20, 1.52), (1.1e18, 0.10), (1.2e18, 1.98), (9.7e17, 0.12),
        (1.4e21, 1.15), (9.0e19, 1.75), (2.4e19, 1.25), (2.8e19, 0.65), (1.0e19, 0.30),
        (6.0e18, 0.47), (4.8e18, 0.24), (5.8e18, 0.36), (2.0e18, 0.37), (1.4e18, 0.08),
        (7.5e17, 0.01), (4.8e17, 0.45), (2.8e17, 0.33), (8.9e16, 0.09), (2.4e16, 0.11),
        (2.4e16, 0.21), (1.3e16, 0.80), (2.0e15, 0.04), (1.4e15, 0.03), (5.0e14, 0.06),
        (3.5e14, 0.03), (2.5e14, 0.03), (1.8e14, 0.01), (1.3e14, 0.08),
    ]  # fmt: skip
    doubles = [(2.2e15, 5.03), (3.2e15, 3.51)]  # each follows a small foreshock
    whole, single = (ri.nucleation_scaling(*np.transpose(e)) for e in (events + doubles, events))
    assert whole.exponent == pytest.approx(0.2, abs=0.03)
    assert single.exponent == pytest.approx(0.2, abs=0.07)
