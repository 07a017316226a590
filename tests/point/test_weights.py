"""A station with a tiny weight counts as excluded in all that a point inversion reports."""

from dataclasses import replace

import numpy as np
import pytest
from support.regional import LONG, SC, START, TRUTH, recorded, ring

import ruptinv as ri
from ruptinv.notices import Notice, codes

STATIONS = ring(10, 45, 80, 125, 170, 200, 230, 265, 300, 320, 340)
RECORDS = recorded(TRUTH, STATIONS, noise=1.0)


def solve(records, search, **selection):
    search = {"depths": [8e3, 11e3, 14e3], "durations": [1.0], "max_shift": 2} | search
    group = ri.Waveforms(records, LONG, **selection)
    return ri.invert_point(START, SC, group, ri.PointSearch(replicates=40, starts=4, **search))


def noise_at(stations, records):
    random = np.random.default_rng(1)
    return [
        replace(record, values=np.cumsum(random.normal(0, 1e-6, len(record.values))))
        if record.station in stations
        else record
        for record in records
    ]


def weighted_and_excluded(records, kept, search):
    others = [station for station in STATIONS if station not in kept]
    names = [station.name for station in others]
    records = noise_at(others, records)
    return (
        solve(records, search, weights=dict.fromkeys(names, 0.001)),
        solve(records, search, exclude=names),
    )


@pytest.mark.parametrize(
    ("kept", "search"),
    [
        (STATIONS[1::2], {}),
        (STATIONS[1::2], {"misfit": "correlation"}),
        (STATIONS[1::4], {"kind": "deviatoric"}),
        (STATIONS[2:3], {}),
    ],
    ids=["five stations", "correlation", "three stations", "one station"],
)
def test_a_tiny_weight_is_as_good_as_exclusion(kept, search):
    weighted, excluded = weighted_and_excluded(RECORDS, kept, search)
    assert weighted.flags == excluded.flags
    assert weighted.fit.warnings == excluded.fit.warnings
    assert weighted.source.tensor == pytest.approx(excluded.source.tensor, abs=1e-3 * TRUTH.moment)
    for name in ("moment_interval", "depth_interval", "plane_intervals", "kagan_angle"):
        expected = getattr(excluded.uncertainty, name)
        assert getattr(weighted.uncertainty, name) == pytest.approx(expected, rel=0.01)
    if excluded.source_types:
        for name in ("degrees_of_freedom", "limit", "moment_interval"):
            expected = getattr(excluded.source_types, name)
            assert getattr(weighted.source_types, name) == pytest.approx(expected, rel=0.01)


def test_the_shifts_of_stations_with_no_say_do_not_raise_what_noise_can_reach():
    weighted, excluded = weighted_and_excluded(noise_at(STATIONS, RECORDS), STATIONS[1::2], {})
    assert weighted.flags["noise"] == excluded.flags["noise"]
    assert all(
        isinstance(flag, Notice) and flag.code == key for key, flag in weighted.flags.items()
    )


def test_a_weight_that_only_tames_a_loud_station_leaves_it_a_say():
    records = [record for record in RECORDS if record.station in STATIONS[::3]]
    loud = [
        replace(record, values=1000 * record.values) if record.station.code == "A10" else record
        for record in records
    ]
    result = solve(loud, {}, normalize="none", weights={"A10": 0.001})
    assert "few_stations" not in codes(result.fit.warnings)


def test_uneven_weights_draw_a_warning_about_the_error_bars():
    records = [record for record in RECORDS if record.station in STATIONS[1::2]]
    assert "uneven_weights" in codes(solve(records, {}, weights={"A45": 3}).fit.warnings)
    assert "uneven_weights" not in codes(solve(records, {}, weights={"A45": 1.2}).fit.warnings)
