"""The stress drop depends on the slip, and not on how the fault is cut up or drawn."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import HALF_SPACE
from support.scenes import RUPTURE

import ruptinv as ri
from ruptcore.mechanism import fault_axes
from ruptinv.source.averaged_traction import slip_breadth
from ruptinv.source.frame import Frame

FRAME = Frame(35.0, -118.0)
RIGIDITY = HALF_SPACE.rigidity(0)
WIDTH = 12e3


def piece(north, length=15e3, *, east=0.0, strike=0.0, dip=90, top=0.0, width=WIDTH, cell=3e3):
    """A segment whose top edge starts at a place in the frame."""
    middle = np.array([north, east]) + fault_axes(strike, dip)[0][:2] * length / 2
    latitude, longitude = map(float, FRAME.locate(*middle))
    return ri.Segment(
        latitude=latitude,
        longitude=longitude,
        top=top,
        strike=float(strike - FRAME.project(latitude, longitude)[2]),
        dip=dip,
        rake=180 if dip == 90 else 70,
        length=length,
        width=width,
        subfault=cell,
    )


def fault_of(*segments):
    return ri.Fault(segments, ri.Hypocenter(FRAME.latitude, FRAME.longitude, segments[0].top))


def drop_of(fault, slip):
    return ri.stress_drop(ri.SlipModel(fault, HALF_SPACE, RUPTURE, slip), threads=1)


def bulge(fault):
    """Smooth slip that peaks at the frame's origin, and ends 15 km from it and 12 km down."""
    north, east, depth = fault.cells.centre.T
    return 3 * np.maximum(1 - (np.hypot(north, east) / 15e3) ** 2 - (depth / WIDTH) ** 2, 0) ** 1.5


def rough(count):
    return np.random.default_rng(1).uniform(1, 4, count)


def bent(angle, cell=3e3):
    return fault_of(piece(-15e3, cell=cell), piece(0, strike=angle, cell=cell))


@pytest.mark.parametrize(("angle", "error"), [(0, 0.01), (25, 0.02)])
def test_it_converges_as_smooth_slip_is_sampled_more_finely(angle, error):
    faults = [bent(angle, cell) for cell in (3000, 1500, 750, 300)]
    *means, finest = (drop_of(fault, bulge(fault)).mean for fault in faults)
    assert np.all(np.abs(np.divide(means, finest) - 1) < [0.15, error, error])


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("parts", [2, 3, 16])
def test_dividing_the_cells_of_stepped_slip_changes_little(angle, parts):
    coarse = bent(angle)
    slip = rough(len(coarse))
    fine = bent(angle, 3e3 / parts)
    divided = [np.kron(grid, np.ones((parts, parts))).ravel() for grid in coarse.grids(slip)]
    expected = drop_of(coarse, slip)
    found = drop_of(fine, np.concatenate(divided))
    assert found.mean == pytest.approx(expected.mean, rel=0.02)
    merged = [g.reshape(4, parts, 5, parts).mean(axis=(1, 3)) for g in fine.grids(found.values)]
    assert np.ravel(merged) == pytest.approx(expected.values, abs=0.04 * expected.values.max())


@pytest.mark.parametrize(("dip", "top"), [(90, 0), (20, 0), (50, 700), (0, 5e3)])
def test_cutting_a_plane_along_strike_changes_nothing(dip, top):
    whole = fault_of(piece(-15e3, 30e3, dip=dip, top=top))
    cut = fault_of(piece(-15e3, 9e3, dip=dip, top=top), piece(-6e3, 21e3, dip=dip, top=top))
    slip = rough(40).reshape(4, 10)
    expected = drop_of(whole, slip.ravel())
    found = drop_of(cut, np.append(slip[:, :3], slip[:, 3:]))
    assert found.mean == pytest.approx(expected.mean, rel=1e-3)
    assert np.hstack(cut.grids(found.values)).ravel() == pytest.approx(
        expected.values, abs=0.005 * expected.values.max()
    )


@pytest.mark.parametrize("dip", [90, 30])
def test_cutting_a_plane_down_dip_changes_nothing(dip):
    _, east, top = 3e3 * fault_axes(0, dip)[1]
    whole = fault_of(piece(0, dip=dip))
    cut = fault_of(piece(0, dip=dip, width=3e3), piece(0, dip=dip, width=9e3, east=east, top=top))
    expected = drop_of(whole, rough(20))
    assert drop_of(cut, rough(20)).values == pytest.approx(
        expected.values, abs=0.005 * expected.values.max()
    )


def test_segments_may_be_slivers_or_have_unlike_cells():
    cell = (400, 1500)
    whole = fault_of(piece(-14e3, 28e3, cell=cell))
    middle = [piece(north, 400, cell=cell) for north in range(-2000, 2000, 400)]
    slivers = fault_of(piece(-14e3, 12e3, cell=cell), *middle, piece(2e3, 12e3, cell=cell))
    unlike = fault_of(piece(-15e3, cell=1000), piece(0, cell=700))
    expected = drop_of(whole, bulge(whole)).mean
    assert drop_of(slivers, bulge(slivers)).mean == pytest.approx(expected, rel=0.02)
    assert drop_of(unlike, bulge(unlike)).mean == pytest.approx(expected, rel=0.02)


def test_a_bend_changes_it_smoothly_and_little():
    means = np.array([drop_of(bent(angle), rough(40)).mean for angle in range(0, 33, 4)])
    changes = means / means[0] - 1
    assert abs(changes[1]) < 0.005
    assert np.abs(changes).max() < 0.1
    assert np.abs(np.diff(changes, 2)).max() < 0.01


def test_small_steps_gaps_and_overlaps_change_little():
    expected = drop_of(bent(10), rough(40))
    for north, east in np.random.default_rng(2).uniform(-300, 300, (8, 2)):
        moved = fault_of(piece(-15e3), piece(north, east=east, strike=10))
        found = drop_of(moved, rough(40))
        assert found.mean == pytest.approx(expected.mean, rel=0.03)
        assert found.values == pytest.approx(expected.values, abs=0.2 * expected.values.max())


@pytest.mark.parametrize("strike", [0, 8, 90])
def test_a_centre_on_another_segments_edge_is_no_spike(strike):
    """The second segment starts on a column of the first one's centres, or beside it."""
    drops = [
        drop_of(fault_of(piece(-15e3), piece(-4500 + shift, east=shift, strike=strike)), rough(40))
        for shift in (0, 0.01, 30, 200)
    ]
    for drop in drops[:-1]:
        assert drop.mean == pytest.approx(drops[-1].mean, rel=0.03)
        assert np.abs(drop.values).max() < 1.15 * np.abs(drops[-1].values).max()


def test_distant_segments_act_on_each_other_as_their_coulomb_stress_says():
    near, far = piece(0), piece(10e3, east=50e3, strike=30)
    both = fault_of(near, far)
    slip = np.where(both.segment_index == 0, 2.0, 0)
    source = ri.SlipModel(both, HALF_SPACE, RUPTURE, slip)
    places = both.latitude[20:], both.longitude[20:], both.depth[20:]
    shear = ri.coulomb_stress(source, *places, strike=far.strike, dip=90, rake=180).shear
    assert ri.stress_drop(source).values[20:] == pytest.approx(
        -shear, abs=0.02 * np.abs(shear).max()
    )


def test_the_mean_is_that_of_the_values():
    fault = fault_of(piece(-15e3), piece(0, strike=20, cell=2e3))
    slip = rough(len(fault))
    drop = drop_of(fault, slip)
    assert drop.mean == pytest.approx(np.average(drop.values, weights=slip * fault.area))


def test_a_crack_keeps_its_drop_on_a_fault_far_larger_than_itself():
    fault = fault_of(piece(-30e3, 60e3, top=50e3, width=40e3, cell=400))
    squares = np.sum((fault.cells.centre - [0, 0, 70e3]) ** 2, axis=1)
    slip = 24 / (7 * np.pi) * 3e6 / RIGIDITY * np.sqrt(np.maximum(4e3**2 - squares, 0))
    assert drop_of(fault, slip).mean == pytest.approx(3e6, rel=0.03)


def test_the_breadth_of_uniform_slip_is_the_shorter_side():
    long = piece(0, dip=40)
    for segment, side in ((long, WIDTH), (replace(long, width=30e3), 15e3)):
        cells = fault_of(segment).cells
        assert slip_breadth(cells, np.ones(len(cells))) == pytest.approx(side)
