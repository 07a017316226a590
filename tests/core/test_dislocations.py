"""Okada's rectangle, and the layered offsets of rectangles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.closed_forms import okada_strike_slip
from support.models import CRUST, HALF_SPACE, split

import ruptcore
from ruptcore import Dislocations, InputError
from ruptcore.internal.kernels import VARIABLE, available
from ruptcore.internal.offsets import layered_offsets
from ruptcore.internal.patches import Patch, point_sources
from ruptcore.mechanism import fault_axes

SHAPE = {"top": 1e3, "length": 6e3, "width": 4e3, "strike": 0, "rake": 35, "opening": 0.4}


def worst(ours, theirs, floor=0.0):
    return np.abs(np.ravel(ours) - np.ravel(theirs)).max() / max(np.abs(theirs).max(), floor)


@pytest.mark.parametrize("build", available())
def test_every_reference_case(outside_data, build, monkeypatch):
    monkeypatch.setenv(VARIABLE, build)
    cases = np.genfromtxt(outside_data("okada/cases.csv"), delimiter=",", names=True)
    assert len(cases) == 445
    for c in cases:
        source = Dislocations(
            north=c["top_north_m"], east=c["top_east_m"], top=c["top_depth_m"],
            **{name: c[f"{name}_m"] for name in ("length", "width", "slip", "opening")},
            **{name: c[f"{name}_deg"] for name in ("strike", "dip", "rake")},
            poisson=c["lambda_pa"] / (2 * c["lambda_pa"] + 2 * c["mu_pa"]),
        )  # fmt: skip
        at = [c["north_m"], c["east_m"], c["depth_m"]]
        gradient = [c[f"du{i}_d{j}"] for i in "ned" for j in "ned"]
        stress = [c[f"s{part}_pa"] for part in ("nn", "ee", "dd", "ne", "nd", "ed")]
        assert worst(source.displacement(at), [-c["ud_m"], c["un_m"], c["ue_m"]], 1e-6) < 1e-6
        assert worst(source.gradient(at), gradient, 1e-10) < 1e-6
        assert worst(source.stress(at, c["mu_pa"]), stress, 3) < 1e-6


def test_his_formula_for_the_surface():
    dip = np.radians(70)
    top = {"north": 1.5, "east": -2 * np.cos(dip), "top": 4 - 2 * np.sin(dip)}
    up, north, east = Dislocations(**top, length=3, width=2, strike=0, dip=70).displacement(
        [2, -3, 0]
    )[0]
    assert [north, -east, up] == pytest.approx(okada_strike_slip(2, 3, 4, 70, 3, 2, 0.25))


@given(st.sampled_from([0, 1e-4, 30, 88.85, 88.86, 89.99999, 90]), st.integers(0, 999))
def test_it_solves_the_problem_that_defines_it(dip, seed):
    """Equilibrium, a free surface, and the right jump."""
    rng, source = np.random.default_rng(seed), Dislocations(**SHAPE, dip=dip, poisson=0.3)
    along, down, normal = fault_axes(0, dip)
    point = rng.uniform([-9e3, 5e3, 100], [9e3, 9e3, 9e3]) * [1, rng.choice([-1, 1]), 1]
    steps = point + np.vstack([np.eye(3), -np.eye(3)])
    moved = source.displacement(steps)[:, [1, 2, 0]] * [1, 1, -1]
    assert worst((moved[:3] - moved[3:]).T / 2, source.gradient(point)) < 1e-5
    stress = source.stress(steps, 1)[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    slopes = stress[:3] - stress[3:]
    assert np.abs(np.einsum("iij", slopes)).max() < 1e-4 * np.abs(slopes).max()
    surface = source.stress(point * [1, 1, 0], 1)[0]
    assert np.abs(surface[[2, 4, 5]]).max() < 1e-9 * np.abs(surface).max()
    inside = [0, 0, 1e3] + rng.uniform(-2.9e3, 2.9e3) * along + rng.uniform(100, 3.9e3) * down
    jump = np.subtract(*source.displacement([inside + 1e-5 * normal, inside - 1e-5 * normal]))
    expected = np.cos(np.radians(35)) * along - np.sin(np.radians(35)) * down + 0.4 * normal
    assert jump[[1, 2, 0]] * [1, 1, -1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("dip", [0, 45, 90])
@pytest.mark.parametrize("spot", [(3e3, 9e3), (-3e3, -500), (-8e3, 0), (8e3, 4e3), (5e3, 2e3)])
def test_the_extensions_of_the_edges_are_ordinary(dip, spot):
    source, (along, down, _) = Dislocations(**SHAPE, dip=dip), fault_axes(0, dip)
    point = [0, 0, 1e3] + spot[0] * along + spot[1] * down
    for field in (source.displacement, source.gradient):
        assert worst(*field([point, point + 1e-4])) < 1e-5


def test_parts_add_up_on_any_number_of_threads():
    points = np.random.default_rng(0).uniform(0, 9e3, (301, 3))
    halves = Dislocations(**SHAPE | {"length": 3e3}, north=[-1.5e3, 1.5e3], dip=50)
    whole = Dislocations(**SHAPE, dip=50).gradient(points)
    assert worst(halves.gradient(points, each=True).sum(axis=0), whole) < 1e-10
    assert np.array_equal(halves.gradient(points, threads=1), halves.gradient(points, threads=3))


@pytest.mark.parametrize(
    ("changes", "point", "message"),
    [
        ({}, [0, 0, 1e3], "on an edge"),
        ({}, [0, 0, -1], "above ground"),
        ({"dip": 91}, [0, 0, 0], "dip is 91"),
        ({"dip": 0, "top": 0}, [0, 0, 0], "in the surface"),
        ({"north": [1, 2], "east": [1, 2, 3]}, [0, 0, 0], "one a rectangle"),
    ],
)
def test_refusals(changes, point, message):
    with pytest.raises(InputError, match=message):
        Dislocations(**SHAPE | {"dip": 60} | changes).displacement(point)


@pytest.mark.parametrize("dip", [90, 60, 12])
def test_uniform_layers_give_okadas_offsets_next_to_the_trace(dip):
    patch = Patch(np.array([-5e3, 0, 0]), *fault_axes(0, dip)[:2], 1e4, 8e3)
    points = np.array(
        [[x, y, 0] for x in (0, 4900, -2e4) for y in (-200, 200, 5, 3e3, -2e5)], float
    )
    tensors, model = ruptcore.double_couple(0, dip, [[0, 90]]), split(HALF_SPACE, [30, 700, 5e3])
    ours = layered_offsets([patch], tensors, model, points[:, :2], 2)[:, :, 0].swapaxes(0, 1)
    source = Dislocations(top=0, length=1e4, width=8e3, strike=0, dip=dip, rake=[0, 90])
    exact = source.displacement(points, each=True)
    assert (np.linalg.norm(ours - exact, axis=2) / np.linalg.norm(exact, axis=2)).max() < 5e-4


def test_a_long_fault_under_a_soft_layer_matches_the_sum_of_images():
    """Rybicki (1971): slip from the surface to a depth within a layer over a half-space."""
    model, x = (
        ruptcore.LayeredModel([0, 5e3], [3500, 6000], [2000, 3500], [2500, 2500]),
        np.array([200, 2e3, 9e3]),
    )
    patch = Patch(np.array([-1e6, 0, 0]), *fault_axes(0, 90)[:2], 2e6, 4e3)
    places = np.column_stack([0 * x, x])
    ours = layered_offsets([patch], ruptcore.double_couple(0, 90, [[0]]), model, places, 1)
    contrast, m = (4 - 3.5**2) / (4 + 3.5**2), np.arange(1, 60)[:, None]
    images = contrast**m * (np.arctan((1e4 * m + 4e3) / x) - np.arctan((1e4 * m - 4e3) / x))
    assert ours[:, 0, 0, 1] == pytest.approx(
        (np.arctan(4e3 / x) + images.sum(axis=0)) / np.pi, rel=1e-3
    )


def test_layered_offsets_are_the_sum_of_point_sources():
    patch = Patch(np.array([0, 0, 500.0]), *fault_axes(70, 40)[:2], 5e3, 8e3)
    tensor, receiver = ruptcore.double_couple(70, 40, 110), np.array([[-1e3, 4e3, 0]])
    points, total = point_sources([patch], CRUST, receiver, 1.0, 3e3), np.zeros(3)
    for depth in np.unique(points.position[:, 2]):
        row = points.position[:, 2] == depth
        north, east, _ = (receiver - points.position[row]).T
        greens = ruptcore.static_greens_functions(CRUST, [depth], np.hypot(north, east))
        offsets = greens.displacement(tensor, np.degrees(np.arctan2(east, north)))[0]
        total += CRUST.rigidity(depth) * points.area[row] @ offsets
    assert (
        worst(layered_offsets([patch], tensor[None, None], CRUST, receiver[:, :2], 1), total) < 3e-4
    )
