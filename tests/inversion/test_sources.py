"""Cracks, asperities and fields of rupture speed, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from support.closed_forms import full_space
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE
from support.scenes import FAULT, HYPOCENTER, RUPTURE, away, segment

import ruptcore
import ruptinv as ri
from ruptcore.mechanism import fault_axes

DEEP = replace(HYPOCENTER, depth=17e3)
SHAPE = {"strike": 40, "dip": 65, "rake": 130, "length": 8e3, "width": 8e3, "subfault": 250}
PLANE = ri.Fault([ri.Segment.through(DEEP, (4e3, 4e3), **SHAPE)], DEEP)
ALONG, DOWN = (x.ravel() for x in np.meshgrid(*[np.arange(-3875, 4000, 250)] * 2))
CRACK = {"moment": 1e18, "radius": 3e3, "velocity": 2500}


@pytest.mark.parametrize("centre", [(0, 0), (800, -500)])
def test_a_cracks_final_slip_is_eshelbys_whatever_its_speeds(centre):
    stress_drop = 7 * 1e18 / (16 * 3e3**3)
    x, z = np.meshgrid(*[np.arange(-3995, 4000, 10)] * 2)
    squares = np.maximum(3e3**2 - (x - centre[0]) ** 2 - (z - centre[1]) ** 2, 0)
    shape = np.sqrt(squares).reshape(32, 25, 32, 25).mean(axis=(1, 3)).ravel()
    exact = 24 * stress_drop / (7 * np.pi * HALF_SPACE.rigidity(0)) * shape
    for changes in [(), [(0.4, 1200), (0.9, 3000)]]:
        crack = ri.crack_source(PLANE, HALF_SPACE, **CRACK, centre=centre, speed_changes=changes)
        assert relative_error(crack.slip, exact) < 0.003
        assert crack.moment == pytest.approx(1e18)


def test_a_cracks_moment_grows_as_the_cube_of_its_radius():
    crack = ri.crack_source(PLANE, HALF_SPACE, **CRACK, speed_changes=[(0.6, 1250)], delay=0.3)
    reach = np.hypot(ALONG, DOWN)
    assert crack.rupture_time == pytest.approx(np.interp(reach, [0, 1500, 6500], [0.3, 0.9, 4.9]))
    time, rate = crack.moment_rate(0.01)
    radius = np.interp(time + 0.005, [0.3, 0.9, 2.1], [0, 1500, 3e3])
    error = np.cumsum(rate) * 0.01 / 1e18 - (radius / 3e3) ** 3
    assert np.abs(error[np.abs(time - 2.1) > 0.1]).max() < 0.01  # the stop is blurred


def test_the_leading_edge_of_a_lopsided_crack_has_the_speed():
    crack = ri.crack_source(PLANE, HALF_SPACE, **CRACK | {"radius": 2e3}, centre=(1e3, 0))
    time = PLANE.grids(crack.rupture_time)[0][16]
    assert 250 / np.diff(time)[[25, 12]] == pytest.approx([2500, -2500 / 3], rel=0.02)


def test_the_waves_of_a_crack_in_full_space():
    """Sum the exact solution over a fine grid, and over the steps of each place's slip."""
    crack, width = ri.crack_source(PLANE, HALF_SPACE, **CRACK, speed_changes=[(0.6, 1500)]), 0.12
    station = ri.Station("B", *away(100, 6e3), depth=14e3)
    processing = ri.Processing(band=(0, 4), window=(-2, 7), zero_phase=True, corners=8, dt=0.04)
    ours = ri.forward(crack, [station], processing)
    time, (along, down, _) = np.arange(0, 4.8, 0.04), fault_axes(40, 65)
    kernel = np.exp(-0.5 * ((time[:, None] - ours.time) / width - 6) ** 2)
    smoothed = ours.traces[0] @ kernel.T * 0.04 / (width * np.sqrt(2 * np.pi))

    at = np.array([6e3 * np.cos(np.radians(100)), 6e3 * np.sin(np.radians(100)), -3e3])
    radii = np.interp(time + 0.02, [0, 0.6, 1.6], [0, 1500, 3e3])
    tensor = ruptcore.double_couple(40, 65, 130, 1e18 * 200**2 / (2 * np.pi / 3 * 3e3**3))
    exact = np.zeros((3, len(time)))
    for a, b in np.ndindex(30, 30):
        a, b = 200 * a - 2900, 200 * b - 2900
        steps = np.diff(np.sqrt(np.maximum(radii**2 - a * a - b * b, 0)), prepend=0)
        waves = full_space(HALF_SPACE, tensor, at - a * along - b * down, time, width)
        exact += [np.convolve(each, steps)[: len(time)] for each in waves]
    assert relative_error(smoothed, exact) < 0.02


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"radius": 300}, "two subfaults"),
        ({"centre": (3e3, 0)}, "inside the crack"),
        ({"speed_changes": [(5, 2000)]}, "before the change"),
        ({"speed_changes": [(0.5, 2000), (0.2, 3000)]}, "increase"),
        ({"velocity": 2.5}, "m/s"),
        ({"moment": 6.0}, "N m"),
    ],
)
def test_impossible_cracks(change, message):
    with pytest.raises(ri.InputError, match=message):
        ri.crack_source(PLANE, HALF_SPACE, **CRACK | change)


def test_asperities_take_their_shares_and_weights_the_rest():
    asperity = ri.Asperity(along=(0, 6e3), down=(4e3, 8e3), share=0.6)
    weights = [1, 1, 0, 0, 9, 2, 0, 1]
    source = ri.weighted_source(
        FAULT, HALF_SPACE, RUPTURE, 1e18, weights=weights, asperities=[asperity]
    )
    shares = source.slip * FAULT.area * HALF_SPACE.rigidity(0) / 1e18
    assert shares == pytest.approx([0.1, 0.1, 0, 0, 0.4, 0.3, 0, 0.1])
    layered = ri.weighted_source(FAULT, CRUST, replace(RUPTURE, windows=2), 1e18)
    assert layered.window_moment == pytest.approx([5e17, 5e17])
    assert layered.slip[0] > layered.slip[4]


@pytest.mark.parametrize(
    ("asperities", "message"),
    [
        ([{"along": (0, 20e3)}], "asperity 1.*16 km"),
        ([{"share": 0.7}] * 2, "add up to 1.4"),
        ([{"along": (0, 16e3)}], "nowhere to go"),
        ([{"segment": 1}], "only 1 segment"),
        ([{"share": 50}], "not per cent"),
    ],
)
def test_impossible_asperities(asperities, message):
    usual = {"along": (0, 4e3), "down": (0, 8e3), "share": 0.5}
    with pytest.raises(ri.InputError, match=message):
        ri.weighted_source(
            FAULT, CRUST, RUPTURE, 1e18, asperities=[ri.Asperity(**usual | a) for a in asperities]
        )


def arrivals(fault, factor):
    rupture = replace(RUPTURE, delay=0, speed_factor=factor)
    return ri.SlipModel(fault, CRUST, rupture, 1).rupture_time


def test_a_front_in_a_gradient_follows_circles():
    speed = 2600 + 0.2 * DOWN
    exact = np.arccosh(1 + 0.2**2 * (ALONG**2 + DOWN**2) / (2 * 2600 * speed)) / 0.2
    inside = DOWN < 3e3  # deeper rays would leave the fault
    assert arrivals(PLANE, speed / 2600)[inside] == pytest.approx(exact[inside], rel=0.01)


def test_a_front_obeys_snell_and_sends_back_a_head_wave():
    def fastest(x, z):
        if z < 1e3:
            legs, cosine = 2e3 - z, np.sqrt(0.75)
            head = abs(x) / 5200 + legs * cosine / 2600
            return min(np.hypot(x, z) / 2600, head if abs(x) > legs * 0.5 / cosine else np.inf)
        return optimize.minimize_scalar(
            lambda c: np.hypot(c, 1e3) / 2600 + np.hypot(x - c, z - 1e3) / 5200
        ).fun

    exact = [fastest(x, z) for x, z in zip(ALONG, DOWN, strict=True)]
    assert arrivals(PLANE, 1 + (DOWN > 1e3)) == pytest.approx(exact, rel=0.01)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_any_field_lies_between_its_extremes_on_two_segments(seed):
    second = replace(segment(), latitude=61.1, longitude=-149.83, strike=60)
    fault = ri.Fault([segment(), second], HYPOCENTER)
    plain = arrivals(fault, None)
    time = arrivals(fault, np.random.default_rng(seed).uniform(0.6, 1.4, len(fault)))
    assert np.all((plain / 1.4 < time) & (time < plain / 0.6))
    nearly_even = 1 + 1e-6 * np.arange(len(fault))
    assert arrivals(fault, nearly_even) == pytest.approx(plain, rel=0.005)
