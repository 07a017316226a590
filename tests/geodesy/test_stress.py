"""Stress drop and Coulomb stress against closed forms."""

import numpy as np
import pytest
from support.models import HALF_SPACE
from support.scenes import HYPOCENTER, RUPTURE, away, segment

import ruptinv as ri
from ruptinv.predict.offsets import poisson_ratio
from ruptinv.source import averaged_traction
from ruptinv.source.traction import on_itself

RIGIDITY = HALF_SPACE.rigidity(0)


def plane(depth, position, **shape):
    start = ri.Hypocenter(61.0, -150.0, depth)
    return ri.Fault([ri.Segment.through(start, position, **shape)], start)


@pytest.mark.parametrize(("dip", "rake"), [(90, 180), (35, 60)])
def test_a_deep_circular_crack_has_eshelbys_uniform_drop(dip, rake):
    fault = plane(200e3, (1e3, 1e3), strike=20, dip=dip, rake=0, length=2e3, width=2e3, subfault=25)
    square = np.sum((fault.cells.centre - fault.start.position) ** 2, axis=1) / 1e6
    slip = 24 / (7 * np.pi) * 3e6 / RIGIDITY * 1e3 * np.sqrt(np.maximum(1 - square, 0))
    direction = np.exp(1j * np.radians(rake))
    poisson = poisson_ratio(fault, HALF_SPACE)
    traction = on_itself(fault.segments[0], fault.grids(slip * direction)[0], poisson, 1).ravel()
    assert -RIGIDITY * (traction / direction).real[square < 0.6] == pytest.approx(3e6, rel=0.01)
    drop = ri.stress_drop(ri.SlipModel(fault, HALF_SPACE, RUPTURE, slip, rake=rake))
    assert drop.values[square < 0.1] == pytest.approx(3e6, rel=0.01)
    assert drop.values.max() < 1.3 * 3e6  # the averaging overshoots inside the rim
    assert drop.mean == pytest.approx(3e6, rel=0.02)
    assert drop.values[square > 1.1].max() < 0


@pytest.fixture(scope="module")
def long_crack():
    """Knopoff's: a drop of 2 MPa from the surface to 10 km."""
    fault = plane(
        5e3, (1e6, 5e3), strike=0, dip=90, rake=180, length=2e6, width=1e4, subfault=(4e5, 100)
    )
    return ri.SlipModel(fault, HALF_SPACE, RUPTURE, 4e6 / RIGIDITY * np.sqrt(1e8 - fault.depth**2))


def test_a_long_surface_rupture_has_knopoffs_drop(long_crack):
    assert ri.stress_drop(long_crack).mean == pytest.approx(2e6, rel=0.015)


def test_its_coulomb_stress_on_other_faults(long_crack):
    x = np.array([2e3, 1e4, 3e4])
    shadow, places = 2e6 * (x / np.hypot(x, 1e4) - 1), np.transpose([away(90, each) for each in x])
    parallel = ri.coulomb_stress(long_crack, *places, 0, strike=0, dip=90, rake=180)
    assert parallel.coulomb == pytest.approx(shadow, rel=0.02)
    # Right-lateral shear on north-south planes squeezes those that strike north-west.
    oblique = ri.coulomb_stress(long_crack, *places, 0, strike=315, dip=90, rake=180, friction=0.6)
    assert oblique.normal == pytest.approx(-shadow, rel=0.02)
    assert oblique.coulomb == pytest.approx(oblique.shear + 0.6 * oblique.normal)


def test_segments_act_on_each_other_as_parts_of_one(monkeypatch):
    rng, whole = np.random.default_rng(0), ri.Fault([segment(subfault=1e3)], HYPOCENTER)
    slip, rake = rng.uniform(1, 2, 128), rng.uniform(90, 170, 128)
    one = ri.SlipModel(whole, HALF_SPACE, RUPTURE, slip, rake=rake)
    latitude, longitude = whole.cells.frame.locate(
        *whole.cells.planes[0].at(np.array([4e3, 12e3]), 0)[:, :2].T
    )
    turns = whole.cells.frame.project(latitude, longitude)[2]
    halves = [
        ri.Segment(
            **vars(whole.segments[0])
            | {"latitude": a, "longitude": b, "length": 8e3, "strike": 40 - turn}
        )
        for a, b, turn in zip(latitude, longitude, turns, strict=True)
    ]
    order = np.arange(128).reshape(8, 2, 8).swapaxes(0, 1).ravel()
    two = ri.SlipModel(
        ri.Fault(halves, HYPOCENTER), HALF_SPACE, RUPTURE, slip[order], rake=rake[order]
    )
    expected = ri.stress_drop(one)
    assert ri.stress_drop(two).values == pytest.approx(
        expected.values[order], abs=0.01 * expected.mean
    )
    assert ri.stress_drop(two).mean == pytest.approx(expected.mean, rel=1e-3)
    monkeypatch.setattr(averaged_traction, "_BLOCKS_AWAY", 1e3)  # so that no slip is merged
    assert ri.stress_drop(two).values == pytest.approx(
        expected.values[order], abs=1e-3 * expected.mean
    )
