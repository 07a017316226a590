"""Rays, the two halves of the wave field, and the angle between mechanisms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.closed_forms import matrix
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE, TENSOR, gaussian_rate

import ruptcore
from ruptcore.mechanism import decomposition

LAYER = ruptcore.LayeredModel([0, 30e3], [6000, 8000], [3500, 4600], [2700, 3300])


@pytest.mark.parametrize(("wave", "upper", "lower"), [("P", 6000, 8000), ("S", 3500, 4600)])
def test_a_layer_over_a_half_space(wave, upper, lower):
    x, critical = np.array([0, 20e3, 50e3, 80e3, 300e3]), np.arcsin(upper / lower)
    rays = ruptcore.travel_times(LAYER, 10e3, x, wave)
    direct, head = np.hypot(x, 10e3) / upper, x / lower + 50e3 * np.cos(critical) / upper
    head[x < 50e3 * np.tan(critical)] = np.inf
    assert rays.direct.time == pytest.approx(direct, rel=1e-12)
    assert rays.direct.takeoff == pytest.approx(180 - np.degrees(np.arctan2(x, 10e3)))
    assert rays.direct.slowness == pytest.approx(x / direct / upper**2, abs=1e-15)
    assert rays.head.time == pytest.approx(head, rel=1e-12)
    assert rays.first.time == pytest.approx(np.minimum(direct, head))
    assert (rays.first.takeoff[-1], rays.first.slowness[-1]) == pytest.approx(
        (np.degrees(critical), 1 / lower)
    )


def test_a_source_in_the_half_space_obeys_snell():
    below = np.radians([5, 40, 80])
    above = np.arcsin(np.sin(below) * 6 / 8)
    rays = ruptcore.travel_times(LAYER, 45e3, 15e3 * np.tan(below) + 30e3 * np.tan(above))
    assert rays.first.time == pytest.approx(15e3 / np.cos(below) / 8e3 + 30e3 / np.cos(above) / 6e3)
    assert rays.first.takeoff == pytest.approx(180 - np.degrees(below))
    assert np.isinf(rays.head.time).all()


def parts(model, depths, distance, receiver=0.0, npts=400):
    return [
        ruptcore.greens_functions(
            model, depths, [distance], 0.1, npts, receiver, leaving=leaving
        ).displacement(TENSOR, [50], gaussian_rate(0.3, 0.1))[:, 0]
        for leaving in (None, "up", "down")
    ]


@pytest.mark.parametrize("receiver", [0.0, 9e3])
def test_up_and_down_add_up_to_the_whole(receiver):
    whole, up, down = parts(CRUST, [1e3, 7e3, 28e3], 60e3, receiver)
    assert relative_error(up + down, whole) < 1e-4
    assert min(np.linalg.norm(up), np.linalg.norm(down)) > 0.2 * np.linalg.norm(whole)


def test_what_leaves_upwards_comes_first_and_what_leaves_downwards_is_the_reflection():
    (whole,), (up,), (down,) = parts(LAYER, [10e3], 15e3)
    (alone,), _, (nothing,) = parts(
        ruptcore.LayeredModel([0], [6000], [3500], [2700]), [10e3], 15e3
    )
    early = int(10 * np.hypot(50e3, 15e3) / 6000)
    assert not nothing.any()
    assert relative_error(up[:, :early], alone[:, :early]) < 2e-3
    assert np.abs(down[:, :early]).max() < 0.02 * np.abs(down).max() < 0.02 * np.abs(whole).max()
    (buried,), (rising,), (sinking,) = parts(HALF_SPACE, [100e3], 5e3, 110e3, 100)
    assert relative_error(sinking, buried) < 1e-3 > np.abs(rising).max() / np.abs(buried).max()


def test_the_kagan_angle_is_that_of_the_rotation():
    first = ruptcore.double_couple(40, 65, 130)
    for angle, axis in zip((3, 40, 85), np.random.default_rng(0).normal(size=(3, 3)), strict=True):
        turn = Rotation.from_rotvec(np.radians(angle) * axis / np.linalg.norm(axis)).as_matrix()
        second = (turn @ matrix(first) @ turn.T)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        assert ruptcore.kagan_angle(first, 7 * second) == pytest.approx(angle)
    assert ruptcore.kagan_angle(first, -first) == pytest.approx(90)


def test_the_decomposition():
    assert decomposition(np.array([1.0, 1, 1, 0, 0, 0])) == pytest.approx((1, 0, 0))
    assert decomposition(np.array([-2.0, 1, 1, 0, 0, 0])) == pytest.approx((0, 0, -1))
    assert decomposition(np.array([3.0, 1, 1, 0, 0, 0])) == pytest.approx((5 / 9, 0, 4 / 9))
    assert decomposition(ruptcore.double_couple(40, 65, 130)) == pytest.approx((0, 1, 0))
