"""Geometry, rupture fronts and the mesh."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod
from support.models import CRUST
from support.scenes import FAULT, HYPOCENTER, RUPTURE, away, segment

import ruptinv as ri
from ruptinv.solvers import roughness
from ruptinv.source.rupture import Front

START = ri.Hypocenter(0.0, 0.0, 3e3)


def piece(north, east=0.0, **changes):
    """A segment near the equator, by the centre of its top edge in m."""
    place = away(np.degrees(np.arctan2(east, north)), np.hypot(north, east), START)
    shape = {"top": 0, "strike": 0, "dip": 90, "rake": 0, "length": 12e3, "width": 6e3}
    return ri.Segment(latitude=place[0], longitude=place[1], subfault=2e3, **shape | changes)


def arrivals(fault, **changes):
    return ri.SlipModel(fault, CRUST, replace(RUPTURE, delay=0, **changes), 1.0).rupture_time


def test_subfault_centres_lie_down_dip_to_the_right_of_strike():
    fault = ri.Fault([segment((2e3, 2e3), strike=90, dip=30)], HYPOCENTER)
    azimuth, _, distance = Geod(ellps="WGS84").inv(
        [-150.0] * 8, [61.0] * 8, fault.longitude, fault.latitude
    )
    assert (distance[0], fault.depth[0]) == pytest.approx((0, 7e3), abs=1e-3)
    assert (azimuth[3], distance[3]) == pytest.approx((90, 12e3))
    assert (azimuth[4] % 360, distance[4], fault.depth[4]) == pytest.approx((180, 3464.1016, 9e3))


def test_strike_is_from_north_at_the_segment():
    """At 61 degrees, meridians 200 km apart differ by three degrees."""
    latitude, longitude = away(90, 200e3)
    far = replace(segment(), latitude=latitude, longitude=longitude, strike=0, dip=90)
    fault = ri.Fault([segment(), far], HYPOCENTER)
    assert fault.longitude[8:] == pytest.approx(longitude, abs=1e-4)


def test_a_fault_across_the_date_line():
    start = ri.Hypocenter(-20, 179.99, 7e3)
    shape = {"strike": 90, "dip": 65, "rake": 0, "length": 16e3, "width": 8e3, "subfault": 4e3}
    fault = ri.Fault([ri.Segment.through(start, (5e3, 6e3), **shape)], start)
    assert fault.longitude.min() < -179 < 179 < fault.longitude.max()
    assert arrivals(fault) == pytest.approx(arrivals(FAULT))


def test_cutting_a_plane_in_two_changes_neither_front_nor_mesh():
    whole = ri.Fault([piece(6e3, length=24e3)], START)
    halves = ri.Fault([piece(0), piece(12e3)], START)
    order = np.concatenate([part.ravel() for part in np.hsplit(np.arange(36).reshape(3, 12), 2)])
    assert arrivals(whole) == pytest.approx(
        np.linalg.norm(whole.cells.centre - [0, 0, 3e3], axis=1) / 2600
    )
    assert arrivals(halves) == pytest.approx(arrivals(whole)[order], abs=2e-3)
    slip, roughnesses = np.random.default_rng(0).random(36), []
    for fault, values in ((whole, slip), (halves, slip[order])):
        cells = fault.cells.neighbours
        first = roughness.gradient(cells.pairs, cells.conductance, 36) @ values
        roughnesses.append([first @ first, len(cells.bottom), len(cells.surface)])
    assert roughnesses[0] == pytest.approx(roughnesses[1])


def test_the_front_turns_a_corner_and_takes_each_segments_speed_and_delay():
    fault = ri.Fault([piece(0), piece(6e3, 6e3, strike=90)], START)
    level = arrivals(fault, segment_velocity={1: 4000}, segment_delay={1: 1.5})[24:30]
    assert level == pytest.approx(6e3 / 2600 + 1.5 + np.arange(1e3, 12e3, 2e3) / 4000, abs=2e-3)


def test_the_front_enters_a_branch_where_they_meet_and_spreads_both_ways():
    fault = ri.Fault([piece(0, length=40e3), piece(20e3, strike=90)], START)
    expected = (20e3 + np.abs(np.arange(-5e3, 6e3, 2e3))) / 2600
    assert arrivals(fault)[66:72] == pytest.approx(expected, rel=0.25)
    assert arrivals(fault)[66:69] == pytest.approx(arrivals(fault)[69:72][::-1], abs=1e-3)
    assert np.all(arrivals(fault)[66:72] >= np.hypot(20e3, np.arange(-5e3, 6e3, 2e3)) / 2600 - 1e-3)


def test_the_front_crosses_a_wide_gap_but_smoothing_does_not():
    fault = ri.Fault([piece(0), piece(25e3)], START)
    assert arrivals(fault)[24] == pytest.approx(20e3 / 2600, abs=2e-3)
    assert not np.diff(fault.segment_index[fault.cells.neighbours.pairs]).any()


def test_a_segment_below_another_takes_over_the_bottom():
    cells = ri.Fault([piece(0), piece(0, top=6e3, dip=45)], START).cells.neighbours
    assert sorted(cells.bottom) == list(range(30, 36))
    assert sorted(cells.surface) == list(range(6))
    assert {(12 + i, 18 + i) for i in range(6)} <= set(map(tuple, cells.pairs))


def test_roughness_is_the_integral_over_the_fault():
    fault = ri.Fault([replace(piece(0), subfault=(200, 300))], START)
    cells, k = fault.cells.neighbours, np.array([2 * np.pi / 12e3, np.pi / 6e3])
    slip = np.cos(k[0] * (fault.cells.centre[:, 0] + 6e3)) * np.cos(k[1] * fault.depth)
    first = roughness.gradient(cells.pairs, cells.conductance, len(fault)) @ slip
    second = roughness.laplacian(cells.pairs, cells.conductance, fault.area) @ slip
    assert first @ first == pytest.approx(k @ k * 72e6 / 4, rel=0.01)
    assert second @ second == pytest.approx((k @ k) ** 2 * 72e6 / 4, rel=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: segment((5e3, 8e3), dip=90), "1 km above ground"),
        (lambda: segment((-5e3, 6e3)), "off the segment"),
        (lambda: piece(0, dip=100), "add 180"),
        (lambda: piece(0, top=-10), "above ground"),
        (lambda: piece(0, length=12, width=6), "check the unit"),
        (lambda: ri.Fault([piece(0, 4e3)], START), "4 km off the fault"),
        (lambda: ri.Fault([piece(0), piece(0)], START), "are the same"),
        (lambda: ri.Fault([replace(piece(0), subfault=2)], START), "too many"),
        (lambda: ri.Hypocenter(-116, 34, 5e3), "swapped"),
        (lambda: replace(RUPTURE, velocity=2.8), "unit"),
        (lambda: Front(FAULT, replace(RUPTURE, segment_delay={1: 1.0})), "from 0 to 0"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ri.InputError, match=message):
        make()
