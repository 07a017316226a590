"""Point sources from made-up records."""

from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST
from support.regional import BODY, LONG, SC, START, TRUTH, recorded, ring

import ruptcore
import ruptinv as ri
from ruptcore import Triangle, kagan_angle

STATIONS = ring(10, 80, 170, 230, 300)
RECORDS = recorded(TRUTH, STATIONS)
DEPTHS = [7e3, 9e3, 11e3, 13e3, 15e3]


def solve(records, processing=LONG, **search):
    search = {"depths": DEPTHS, "durations": [1.0], "replicates": 0} | search
    return ri.invert_point(START, SC, ri.Waveforms(records, processing), ri.PointSearch(**search))


def test_a_point_source_is_a_very_small_fault_at_any_latitude():
    start = ri.Hypocenter(75.0, 20.0, 9e3)
    plane = ri.Segment.through(
        start, (5, 5), strike=75, dip=65, rake=45, length=10, width=10, subfault=10
    )
    small = ri.SlipModel(
        ri.Fault([plane], start), SC, ri.Rupture(velocity=1e5, slip_rate=Triangle(1), delay=2), 1.0
    )
    point = ri.PointSource(start, ruptcore.double_couple(75, 65, 45, small.moment), Triangle(1), 2)
    far = [ri.Station("F", 75.2, 27.0)]
    assert (
        relative_error(
            ri.forward_points(point, SC, far, LONG).traces, ri.forward(small, far, LONG).traces
        )
        < 3e-3
    )
    up, down = (
        ri.forward_points(point, SC, far, LONG, leaving=way).traces for way in ("up", "down")
    )
    assert relative_error(up + down, ri.forward_points(point, SC, far, LONG).traces) < 1e-4


@pytest.mark.parametrize("misfit", ["squares", "correlation"])
@pytest.mark.parametrize("kind", ["double_couple", "deviatoric", "full"])
def test_the_source_and_each_stations_shift_come_back(kind, misfit):
    late = dict(zip(STATIONS, (1.3, -2.1, 0.0, 0.45, 2.6), strict=True))
    result = solve(
        [replace(r, start=r.start + late[r.station]) for r in RECORDS],
        kind=kind,
        misfit=misfit,
        max_shift=3,
    )
    assert relative_error(result.source.tensor, TRUTH.tensor) < 0.01
    assert result.source.hypocenter.depth == 11e3
    assert [t.delay for t in result.fit.traces[::3]] == pytest.approx([*late.values()], abs=0.03)
    assert result.scan.variance_reduction.max() == pytest.approx(
        result.fit.variance_reduction, abs=0.05
    )
    assert result.fit.variance_reduction > 99.9
    assert not result.fit.warnings


def test_a_full_tensor_is_the_linear_least_squares_solution():
    blast = replace(TRUTH, tensor=TRUTH.tensor + np.array([9e15, 6e15, 6e15, 0, 0, 0]))
    records = recorded(blast, STATIONS, noise=0.3)
    result = solve(records, kind="full", depths=[11e3])
    weights = np.repeat([t.weight for t in result.fit.traces], len(result.fit.traces[0].time))
    digital = replace(LONG, filter_dt=records[0].dt)
    columns = [
        ri.forward_points(replace(TRUTH, tensor=unit), SC, STATIONS, digital).traces.ravel()
        for unit in np.eye(6)
    ]
    seen = np.concatenate([t.observed for t in result.fit.traces])
    direct = np.linalg.lstsq((weights * columns).T, weights * seen, None)[0]
    assert relative_error(result.source.tensor, direct) < 3e-3
    assert result.source.decomposition == pytest.approx(blast.decomposition, abs=0.05)


def test_correlation_ignores_a_wrong_gain():
    wrong = [replace(r, values=r.values * (8 if r.channel == "BXZ" else 1)) for r in RECORDS]
    errors = [
        kagan_angle(solve(wrong, misfit=m).source.tensor, TRUTH.tensor)
        for m in ("correlation", "squares")
    ]
    assert errors[0] < 0.3 < 5 < errors[1]


def test_duration_and_stress_drop():
    slow = replace(TRUTH, moment_rate=Triangle(4.0))
    result = solve(
        recorded(slow, STATIONS[:3]), BODY, durations=[1, 3, 4, 5, 7], depths=[11e3], max_shift=2
    )
    assert result.source.moment_rate.duration == 4
    assert result.stress_drop == pytest.approx(7 / 16 * 1e16 / (4 * 3640 / 2.62) ** 3, rel=0.01)
    brief = solve(RECORDS, durations=[0.2, 0.6, 1, 1.4], depths=[11e3], max_shift=2)
    assert brief.stress_drop is None
    assert "duration is not resolved" in brief.fit.warnings[0]


def test_a_model_for_one_station():
    records = RECORDS[3:] + recorded(TRUTH, STATIONS[:1], model=CRUST)
    assert solve(records).fit.variance_reduction < 97
    assert solve(records, station_models={"A10": CRUST}).fit.variance_reduction > 99.9
    with pytest.raises(ri.InputError, match="did you mean 'A10'"):
        solve(records, station_models={"A1": CRUST})


def test_windows_follow_the_travel_times_and_weights_the_distance():
    stations = [*ring(10, distance=60e3), *ring(100, distance=240e3)]
    records = recorded(TRUTH, stations)
    body = ri.Waveforms(
        records, replace(BODY, margins=(2, 3)), normalize="none", distance_exponent=0.5
    )
    surface = ri.Waveforms(records, replace(LONG, phase="surface"))
    traces = ri.invert_point(
        START, SC, [body, surface], ri.PointSearch(depths=[11e3], durations=[1])
    ).fit.traces
    p, s = (ruptcore.travel_times(SC, 11e3, [60e3, 240e3], wave) for wave in "PS")
    ends = np.array([trace.time[[0, -1]] for trace in traces[::3]])
    assert ends[:2] == pytest.approx(np.transpose([p.first.time - 2, s.direct.time + 3]), abs=0.4)
    assert (ends[2:, 0] < s.first.time).all()
    assert (ends[2:, 1] > np.array([60, 240]) / 2.7).all()
    assert traces[3].weight / traces[0].weight == pytest.approx(2)
    assert min(trace.variance_reduction for trace in traces) > 99.5


def test_the_bootstrap_holds_the_truth():
    stations, held = ring(*range(0, 360, 45)), []
    clean = recorded(TRUTH, stations)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        noisy = [replace(r, values=r.values + rng.normal(0, 4e-6, len(r.values))) for r in clean]
        result = solve(noisy, depths=[9e3, 11e3, 13e3], replicates=100, starts=4)
        errors = result.uncertainty
        inside = errors.moment_interval[0] < 1e16 < errors.moment_interval[1]
        held.append(
            [kagan_angle(result.source.tensor, TRUTH.tensor) < errors.kagan_angle < 20, inside]
        )
    assert (np.mean(held, axis=0) >= 0.66).all()


def test_a_depth_at_the_edge_is_flagged():
    assert [*solve(RECORDS, depths=[5e3, 7e3, 9e3]).flags] == ["depth"]


@pytest.mark.parametrize(("seed", "traces"), [(0, 3), (1, 3), (2, 6), (3, 15)])
def test_noise_is_flagged(seed, traces):
    rng = np.random.default_rng(seed)
    noise = [
        replace(r, values=np.cumsum(rng.normal(0, 1e-6, len(r.values)))) for r in RECORDS[:traces]
    ]
    assert "no better than" in solve(noise, max_shift=4).flags["noise"]


def test_love_waves_alone_do_not_resolve_the_mechanism_but_one_whole_station_does():
    records = recorded(TRUTH, ring(0))
    lone = solve(records[2:])
    assert "mechanism" in lone.flags
    assert kagan_angle(lone.rivals[0].tensor, lone.source.tensor) > 30
    assert not solve(records, BODY).flags


def test_two_subevents_are_told_apart():
    deep = ri.PointSource(replace(START, depth=15e3), 0.4 * TRUTH.tensor, Triangle(0.5), 3.0)
    result = solve(recorded([TRUTH, deep], STATIONS), BODY, max_shift=3)
    events = [ri.Subevent(11e3, 1.0), ri.Subevent(15e3, 0.5, [0, 1, 2, 3, 4, 5])]
    found = ri.fit_subevents(result, events)
    assert [s.delay for s in found.sources] == [0, 3]
    assert [s.moment for s in found.sources] == pytest.approx([1e16, 4e15], rel=0.05)
    assert found.fit.variance_reduction > 98 > result.fit.variance_reduction
