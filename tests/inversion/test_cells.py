"""What a solver asks of a fault's shape."""

import numpy as np
import pytest
from support.scenes import HYPOCENTER, segment

import ruptinv as ri


@pytest.fixture(scope="module")
def cells():
    planes = [segment(subfault=(4e3, 2e3)), segment(strike=100, dip=30, subfault=3e3)]
    return ri.Fault(planes, HYPOCENTER).cells


def test_outlines_sizes_and_top_centres_are_those_of_each_rectangle(cells):
    for index, patch in enumerate(cells.patches):
        along = np.array([0, 1, 1, 0]) * patch.length
        down = np.array([0, 0, 1, 1]) * patch.width
        assert cells.outlines[index] == pytest.approx(patch.at(along, down))
        assert cells.top_centres[index] == pytest.approx(patch.at(patch.length / 2, 0))
        assert (cells.lengths[index], cells.widths[index]) == (patch.length, patch.width)


@pytest.mark.parametrize(("rule", "shortfall"), [("gauss", 0), ("midpoint", 1 / 9)])
def test_quadrature_gives_each_cells_centre_and_spread(cells, rule, shortfall):
    points = cells.quadrature(3, rule)
    offset = points.position - cells.centre[points.owner]
    assert np.bincount(points.owner, points.share) == pytest.approx(1)
    for component in offset.T:
        assert np.bincount(points.owner, points.share * component) == pytest.approx(0, abs=1e-6)
    spread = np.bincount(points.owner, points.share * np.sum(offset**2, axis=1))
    assert spread == pytest.approx((1 - shortfall) * (cells.lengths**2 + cells.widths**2) / 12)


def test_quadrature_of_some_cells_is_a_part_of_the_whole(cells):
    whole = cells.quadrature(2)
    some = cells.quadrature(2, members=np.array([3, len(cells) - 1]))
    chosen = np.isin(whole.owner, [3, len(cells) - 1])
    assert np.array_equal(some.position, whole.position[chosen])
    assert np.array_equal(some.owner, whole.owner[chosen])


def test_distance_is_to_the_nearest_part_of_any_plane(cells):
    points = np.random.default_rng(0).uniform([-2e4, -2e4, 0], 2e4, (30, 3))
    dense = cells.quadrature(40, "midpoint").position
    nearest = np.linalg.norm(points[:, None] - dense, axis=2).min(axis=1)
    assert cells.distance(points) == pytest.approx(nearest, abs=70)


def test_neighbours_are_found_once_and_share_an_edge():
    cells = ri.Fault([segment(subfault=2e3)], HYPOCENTER).cells
    assert cells.neighbours is cells.neighbours
    first, second = cells.centre[cells.neighbours.pairs.T]
    assert np.linalg.norm(first - second, axis=1) == pytest.approx(np.full(4 * 7 + 3 * 8, 2e3))
