"""The fit over source types, the intervals of the shares, and the judgement of poor fits."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.transform import Rotation
from support.projects import run, succeed
from support.regional import BODY, LONG, SC, START, TRUTH, recorded, ring
from support.source_types import imperfect_records, tensor_with, trial

import ruptinv as ri
from ruptcore.mechanism import decomposition, scalar_moment
from ruptinv.methods.point import lune, source_types

STATIONS = ring(10, 80, 170, 230, 300)
EXPLOSION = replace(TRUTH, tensor=1e16 * np.array([1.0, 1, 1, 0, 0, 0]))


def solve(records, processing=LONG, **search):
    search = {"depths": [11e3], "durations": [1.0], "replicates": 0, "kind": "full"} | search
    return ri.invert_point(START, SC, ri.Waveforms(records, processing), ri.PointSearch(**search))


def held(truth, types):
    """Whether the intervals hold the three shares and the moment. A share may be off by 0.5 %."""
    pairs = zip(truth.decomposition, types.share_intervals.values(), strict=True)
    shares = [low - 0.005 <= share <= high + 0.005 for share, (low, high) in pairs]
    return [*shares, types.moment_interval[0] <= truth.moment <= types.moment_interval[1]]


@pytest.mark.parametrize(
    ("eigenvalues", "place"),
    [
        ((1, 0, -1), (0, 0)),
        ((2, -1, -1), (-30, 0)),
        ((1, 1, -2), (30, 0)),
        ((1, 0, 0), (-30, np.degrees(np.arcsin(3**-0.5)))),
        ((0, -1, -1), (-30, -np.degrees(np.arccos(3**-0.5)))),
    ],
)
def test_known_sources_have_their_places_on_the_lune(eigenvalues, place):
    tensor = tensor_with(eigenvalues, np.random.default_rng(0))
    assert lune.position(tensor) == pytest.approx(place, abs=1e-5)


def test_a_tensor_comes_back_from_its_place_and_axes():
    tensors = np.random.default_rng(1).normal(size=(50, 6))
    eigenvalues = lune.eigenvalues_at(*lune.position(tensors))
    rebuilt = lune.assembled(eigenvalues, lune.axes_of(tensors)) * scalar_moment(tensors)[:, None]
    assert rebuilt == pytest.approx(tensors)
    assert lune.shares(eigenvalues) == pytest.approx(np.array([*map(decomposition, tensors)]))
    for axis in range(3):
        moved = lune.turned(tensors, np.tile(1e-6 * np.eye(3)[axis], (50, 1)))
        rates = lune.turning_rates(tensors)[:, axis]
        assert (moved - tensors) / 1e-6 == pytest.approx(rates, abs=1e-4)


def test_the_limit_is_an_f_test_that_counts_traces_by_their_weight():
    assert source_types.degrees_of_freedom(np.ones(9), 500, 6) == 21
    assert source_types.degrees_of_freedom(np.append(np.ones(9), np.zeros(20)), 500, 6) == 21
    assert source_types.degrees_of_freedom(np.ones(9), 16, 6) == 10
    assert source_types.degrees_of_freedom(np.ones(900), 5e4, 6) == 50
    rise = stats.t.ppf(0.95, 21) ** 2 * (0.2 / 21 + 0.01**2)
    assert source_types.misfit_limit(0.2, 21) == pytest.approx(0.2 + rise)


def test_the_lune_and_the_moments_agree_with_a_general_optimizer_on_the_seismograms():
    records = recorded(TRUTH, STATIONS, noise=1.0)
    result = solve(records)
    types = result.source_types
    weights = np.repeat([t.weight for t in result.fit.traces], len(result.fit.traces[0].time))
    digital = replace(LONG, filter_dt=records[0].dt)
    columns = [
        ri.forward_points(replace(TRUTH, tensor=1e16 * unit), SC, STATIONS, digital).traces.ravel()
        for unit in np.eye(6)
    ]
    kernel = (weights * columns).T
    seen = weights * np.concatenate([t.observed for t in result.fit.traces])

    def misfit(tensor):
        return np.sum((kernel @ tensor - seen) ** 2) / (seen @ seen)

    def of_type(x, eigenvalues):
        axes = Rotation.from_rotvec(x[:3]).as_matrix()
        matrix = x[3] ** 2 * axes @ np.diag(eigenvalues) @ axes.T
        return misfit(matrix[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])

    random = np.random.default_rng(2)
    for row, column in ((18, 10), (18, 0), (24, 15), (30, 5), (8, 20)):
        eigenvalues = lune.eigenvalues_at(types.longitudes[column], types.latitudes[row])
        starts = np.column_stack([random.normal(size=(6, 3)), np.ones(6)])
        least = min(optimize.minimize(of_type, x, (eigenvalues,)).fun for x in starts)
        assert types.misfit[row, column] == pytest.approx(least, abs=3e-3)
        assert misfit(types.tensors[row, column] / 1e16) == pytest.approx(least, abs=3e-3)

    allowed = {"type": "ineq", "fun": lambda tensor: types.limit - misfit(tensor)}
    start = result.source.tensor / 1e16
    smallest = optimize.minimize(scalar_moment, start, constraints=allowed).fun
    largest = -optimize.minimize(lambda m: -scalar_moment(m), start, constraints=allowed).fun
    assert types.moment_interval == pytest.approx((1e16 * smallest, 1e16 * largest), rel=0.03)


@pytest.mark.parametrize(
    ("truth", "name", "search"),
    [
        (TRUTH, "double couple", {}),
        (TRUTH, "double couple", {"kind": "deviatoric"}),
        (TRUTH, "double couple", {"misfit": "correlation"}),
        (EXPLOSION, "explosion", {}),
    ],
)
def test_a_well_recorded_source_is_resolved_and_not_flagged(truth, name, search):
    random = np.random.default_rng(3)
    stations = [*ring(0, 90, 180, 270, distance=90e3), *ring(45, 135, 225, 315)]
    records = imperfect_records(
        truth, stations, random, shared=0.01, own=0.01, noise=0.1, band=(0.02, 0.1), sites=0.05
    )
    result = solve(records, depths=[7e3, 11e3, 15e3], max_shift=3, replicates=50, **search)
    assert result.source_types.allowed == (name,)
    assert result.source_types.resolved
    assert not result.fit.warnings
    assert all(held(truth, result.source_types))


def test_a_mixture_that_is_well_known_is_resolved():
    mixed = replace(TRUTH, tensor=TRUTH.tensor + EXPLOSION.tensor)
    result = solve(recorded(mixed, STATIONS), BODY)
    assert {*result.source_types.allowed} == {"explosion", "double couple"}
    assert not result.flags


def test_surface_waves_of_a_shallow_explosion_do_not_resolve_its_type():
    shallow = replace(EXPLOSION, hypocenter=replace(START, depth=600))
    band = (0.02, 0.05)
    records = imperfect_records(
        shallow, STATIONS, np.random.default_rng(4), shared=0.02, own=0.02, noise=0.3, band=band
    )
    result = solve(records, replace(LONG, band=band), depths=[600], max_shift=4, replicates=50)
    types = result.source_types
    assert "not resolved" in result.flags["source_type"]
    assert {"explosion", "negative CLVD"} <= {*types.allowed}
    moments = scalar_moment(types.tensors[types.misfit <= types.limit])
    low, high = result.uncertainty.moment_interval
    assert low <= moments.min() < moments.max() <= high


def test_an_unresolved_clvd_share_is_a_flag_only_if_the_best_tensor_claims_a_clvd():
    clvd = replace(TRUTH, tensor=tensor_with((2, -1, -1), np.random.default_rng(5)))
    few = ring(10, 100)
    fault, exotic = (solve(recorded(s, few, noise=1.0), kind="deviatoric") for s in (TRUTH, clvd))
    assert "source_type" not in fault.flags
    assert any("CLVD share" in warning for warning in fault.fit.warnings)
    assert "CLVD share" in exotic.flags["source_type"]
    assert fault.source_types.share_intervals["isotropic"] == (0, 0)


@pytest.mark.slow
def test_the_intervals_hold_the_truth_in_a_wrong_crust():
    trials = [trial(seed, replicates=0) for seed in range(20)]
    coverage = np.mean([held(truth, result.source_types) for truth, result in trials], axis=0)
    assert (coverage >= 0.8).all()


@pytest.mark.parametrize("max_shift", [0, 2])
@pytest.mark.parametrize("kind", ["double_couple", "deviatoric", "full"])
def test_a_fit_that_leaves_most_of_the_power_is_flagged(kind, max_shift):
    result = solve(recorded(TRUTH, STATIONS, noise=3.5), kind=kind, max_shift=max_shift)
    assert 25 < result.fit.variance_reduction < 50
    assert "not explained" in result.flags["fit"]
    assert ("allow time shifts" in result.flags["fit"]) == (max_shift == 0)


def test_a_fit_that_one_loud_station_carries_is_flagged():
    random = np.random.default_rng(6)
    far = [
        replace(record, values=random.normal(0, 0.5 * record.values.std(), len(record.values)))
        for record in recorded(TRUTH, STATIONS[:3])
    ]
    near = recorded(TRUTH, ring(260, distance=40e3))
    group = ri.Waveforms(near + far, LONG, normalize="none", weights={"A260": 10})
    search = ri.PointSearch(depths=[11e3], durations=[1.0], replicates=0)
    result = ri.invert_point(START, SC, group, search)
    assert result.fit.variance_reduction > 70
    assert "at 3 of the 4" in result.flags["fit"]


def test_synthetics_that_are_out_of_step_draw_a_warning():
    late = dict(zip(STATIONS, (1.3, -1.5, 1.0, -1.2, 1.6), strict=True))
    records = [replace(r, start=r.start + late[r.station]) for r in recorded(TRUTH, STATIONS)]
    (warning,) = solve(records, kind="double_couple").fit.warnings
    assert "out of step" in warning
    assert not solve(records, kind="double_couple", max_shift=3).fit.warnings


@pytest.mark.slow
def test_the_command_gives_the_table_the_intervals_and_the_figure(tmp_path):
    folder = tmp_path / "example"
    assert succeed("example", "sierra-madre", output=folder)["source_type"] is None
    project = folder / "project.toml"
    text = project.read_text().replace('# kind = "deviatoric"', 'kind = "full"')
    project.write_text(text)
    printed = run("point", project, "--output", tmp_path / "out").stdout
    assert "mostly double couple" in printed
    assert "NOT" not in printed
    assert "lune of Tape and Tape" in (tmp_path / "out/report.html").read_text()
    with (tmp_path / "out/source_types.csv").open() as file:
        best = min(csv.DictReader(file), key=lambda row: float(row["misfit"]))
    assert float(best["double_couple_percent"]) > 80
    assert float(best["moment_nm"]) == pytest.approx(2.5e17, rel=0.1)
    assert (best["allowed"], best["depth_km"]) == ("1", "11")


def test_the_nuclear_test_of_2017_may_be_the_published_explosion(outside_data, tmp_path):
    project = outside_data("dprk_2017") / "full_tensor.toml"
    summary = succeed("point", project, output=tmp_path / "out")
    low, high = summary["decomposition_intervals_percent"]["isotropic"]
    assert low < 0 < 56 < high
    assert summary["moment_interval_nm"][0] < 10 ** (1.5 * 5.07 + 9.1)
    assert "explosion" in summary["source_type"]["allowed"]
    assert "source_type" in summary["flags"]
    assert not summary["reliable"]
    assert "Not resolved" in (tmp_path / "out/report.html").read_text()
