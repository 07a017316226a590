"""Each kind of geodetic data, against geometry worked out afresh."""

from itertools import combinations

import numpy as np
import pytest
from support.models import CRUST, HALF_SPACE
from support.scenes import FAULT, HYPOCENTER, RUPTURE, SLIP, SOURCE, away
from support.surveys import GEOD, angles_between, moved, scattered

import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.predict.geodetic import geodetic_sets

STATIONS = scattered(FAULT, 14, 9e3)
OFFSETS = ri.static_offsets(SOURCE, STATIONS)
AFTER = moved(STATIONS, OFFSETS)
CORNERS = [(i, (i + a) % 14, (i + b) % 14) for i in range(14) for a, b in ((1, 2), (2, 5), (5, 9))]


def solved(data, smoothing=1e-4):
    return ri.invert_static(
        FAULT, CRUST, data, ri.Regularisation(smoothing=smoothing), bootstrap=None
    )


def survey(first, second, noise=0.0, stations=STATIONS):
    angles = np.append(angles_between(STATIONS, first), angles_between(AFTER, second))
    angles += noise * np.random.default_rng(0).normal(size=len(angles))
    corners = [[stations[i] for i in corner] for corner in first + second]
    return ri.Angles(corners, angles, np.arange(len(angles)) >= len(first), sigma=1e-4), angles


def test_offsets_are_where_the_seismograms_end_and_follow_true_north():
    stations = [ri.Station("A", *away(100, 9e3)), ri.Station("B", *away(260, 150e3))]
    elastic = ri.SlipModel(FAULT, HALF_SPACE, RUPTURE, SLIP)
    late = ri.forward(elastic, stations, ri.Processing(band=(0, 0.1), window=(0, 400))).traces[
        ..., -1
    ]
    for kernel in ("layered", "okada"):
        errors = np.linalg.norm(ri.static_offsets(elastic, stations, kernel=kernel) - late, axis=1)
        assert (errors < 0.01 * np.linalg.norm(late, axis=1)).all()


def test_gnss_with_missing_components():
    offsets = np.where(np.arange(42).reshape(14, 3) % 4, OFFSETS, np.nan)
    assert solved(ri.Gnss(STATIONS, offsets, sigma=1e-3)).source.slip == pytest.approx(
        SLIP, abs=2e-3
    )


def test_a_full_covariance_forgives_a_common_shift():
    shifted, common = OFFSETS + np.array([0.02, 0.05, -0.03]), np.kron(np.ones((14, 14)), np.eye(3))
    assert np.abs(solved(ri.Gnss(STATIONS, shifted, sigma=1e-3)).source.slip - SLIP).max() > 0.2
    aware = ri.Gnss(STATIONS, shifted, covariance=1e-6 * np.eye(42) + common)
    assert solved(aware).source.slip == pytest.approx(SLIP, abs=2e-3)


@pytest.mark.parametrize("length", [0, 3e3])
def test_insar_with_a_ramp(length):
    points, look = scattered(FAULT, 200, 9e3), np.array([0.8, -0.11, 0.59])
    latitude, longitude = np.transpose([(s.latitude, s.longitude) for s in points])
    seen = (
        ri.static_offsets(SOURCE, points) @ look
        + 0.3
        + 0.2 * (latitude - 61)
        - 0.1 * (longitude + 150)
    )
    result = solved(
        ri.Insar(latitude, longitude, seen, look, sigma=0.005, correlation_length=length)
    )
    assert result.source.slip == pytest.approx(SLIP, abs=2e-3)
    assert result.geodesy[0].predicted == pytest.approx(seen, abs=1e-4)


def lines():
    pairs = list(combinations(range(14), 2))[::2]

    def lengths(s):
        return np.array(
            [
                GEOD.inv(s[a].longitude, s[a].latitude, s[b].longitude, s[b].latitude)[2]
                for a, b in pairs
            ]
        )

    changes = lengths(AFTER) - lengths(STATIONS)
    return ri.LineLengths([(STATIONS[a], STATIONS[b]) for a, b in pairs], changes, sigma=1e-3)


@pytest.mark.parametrize("make", [lines, lambda: survey(CORNERS, CORNERS)[0]])
def test_networks_give_the_slip_and_the_stations_offsets(make):
    exact = solved(make())
    assert exact.source.slip == pytest.approx(SLIP, abs=5e-3)
    truth = OFFSETS[[*map(STATIONS.index, exact.geodesy[0].data.stations)]]
    assert exact.geodesy[0].offsets[:, 1:] == pytest.approx(truth[:, 1:], abs=5e-4)
    (rough,) = solved(make(), smoothing=10).geodesy
    errors = [np.linalg.norm((each - truth)[:, 1:]) for each in (rough.offsets, rough.modelled)]
    assert errors[0] < 0.7 * errors[1]


def test_repeated_angles_reduce_to_their_differences():
    """Song (2007), appendix A: the normal equations are half those of the differences."""
    data, angles = survey(CORNERS, CORNERS, noise=2e-4)
    (data_set,) = geodetic_sets(FAULT, CRUST, data, "layered")
    data_set.compute(1, silent)
    rows = data_set.rows()
    units = [
        ri.static_offsets(ri.SlipModel(FAULT, CRUST, RUPTURE, one), STATIONS) for one in np.eye(8)
    ]
    kernel = np.array([angles_between(moved(STATIONS, u), CORNERS) for u in units]) - angles[:42]
    kernel += angles[:42] - angles_between(STATIONS, CORNERS)
    ours, differences = rows.T[:8], angles[42:] - angles[:42]
    assert 2e-8 * ours @ ours.T == pytest.approx(kernel @ kernel.T, rel=1e-3, abs=1e-10)
    assert 2e-8 * ours @ rows[:, -1] == pytest.approx(kernel @ differences, rel=1e-3)


def test_angles_count_though_none_is_repeated_and_the_coordinates_are_rough():
    later = [(i, (i + 3) % 14, (i + b) % 14) for i in range(14) for b in (4, 7, 11)]
    rough = moved(STATIONS, np.random.default_rng(1).normal(0, 10, (14, 3)))
    assert solved(survey(CORNERS, later, stations=rough)[0]).source.slip == pytest.approx(
        SLIP, abs=0.03
    )


@pytest.mark.parametrize("full", [False, True])
def test_what_is_left_out_is_what_a_fit_without_it_lacks(full):
    rng = np.random.default_rng(0)
    places, values = rng.uniform(0, 0.2, (2, 60)), rng.normal(size=60)
    data = ri.Insar(*places, values, [1, 0, 0], sigma=0.1, correlation_length=5e3 * full)
    (out, *_), kept = (
        data.measurements.left_out(data.measurements.data[:, None], 4),
        data.measurements.groups % 4 != 0,
    )
    root = data.measurements.root if full else 0.1 * np.eye(60)
    rest = ri.Insar(
        *places[:, kept], values[kept], [1, 0, 0], covariance=(root @ root.T)[np.ix_(kept, kept)]
    )
    assert np.sum(data.measurements.data**2) - np.sum(out**2) == pytest.approx(
        np.sum(rest.measurements.data**2)
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ri.Gnss(STATIONS, OFFSETS, sigma=[1, 0, 1]), "sigma of G0.N is 0"),
        (lambda: ri.Gnss(STATIONS, OFFSETS), "either sigma or a covariance"),
        (lambda: ri.Gnss(STATIONS, OFFSETS, covariance=np.ones((42, 42))), "not positive definite"),
        (lambda: ri.Gnss(STATIONS, OFFSETS, covariance=np.eye(3)), "42 by 42"),
        (lambda: ri.Gnss(STATIONS, 1e4 * OFFSETS, sigma=1), "mm given for m"),
        (lambda: ri.Gnss(STATIONS, 0 * OFFSETS, sigma=1), "nothing is left"),
        (lambda: ri.Insar([1, 2], [1, 2], [1, 2], [-1, 0, 0], sigma=1), "up to the satellite"),
        (lambda: ri.LineLengths([STATIONS[:1] * 2], [1], sigma=1), "2 different"),
        (lambda: ri.Angles([STATIONS[:3]] * 2, 5, [0, 0], sigma=1), "before and after"),
        (
            lambda: ri.Angles(
                [STATIONS[:3]] * 2, -angles_between(STATIONS, CORNERS)[0], [0, 1], sigma=1
            ),
            "clockwise",
        ),
        (lambda: solved(ri.Gnss(STATIONS, -OFFSETS, sigma=1e-3), 10), "check the rake"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ri.InputError, match=message):
        make()


def test_warnings_and_a_station_on_the_trace():
    assert "mm given for m" in solved(ri.Gnss(STATIONS, 100 * OFFSETS, sigma=0.1)).warnings[0]
    assert "sigma given in mm" in solved(ri.Gnss(STATIONS, OFFSETS, sigma=3)).warnings[0]
    apart = ri.LineLengths(
        [STATIONS[:2], STATIONS[1:3], STATIONS[3:5]], [0.1, -0.1, 0.1], sigma=0.01
    )
    assert "2 parts, with G3, G4 apart" in solved(apart).warnings[0]
    plane = ri.Segment.through(
        HYPOCENTER, (4e3, 7e3), strike=0, dip=90, rake=0, length=8e3, width=8e3, subfault=4e3
    )
    on = ri.Gnss([ri.Station("ON", *away(0, 1e3))], [[0, 1, 0]], sigma=0.1)
    with pytest.raises(ri.InputError, match="ON lies on the fault's trace"):
        ri.invert_static(ri.Fault([plane], HYPOCENTER), CRUST, on)
