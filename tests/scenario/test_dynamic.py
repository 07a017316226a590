from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruptinv as ri
from ruptcore import LayeredModel, Triangle
from ruptinv.methods.scenario import dynamic

UNIFORM = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2670], qp=1e4, qs=1e4)
LAYERS = LayeredModel(
    top=[0, 1500], vp=[3500, 6500], vs=[1700, 3600], density=[2200, 2800], qp=1e4, qs=1e4
)
FRICTION = ri.Friction(
    shear_stress=35e6, normal_stress=60e6, static_friction=0.62, dynamic_friction=0.5,
    slip_weakening_distance=0.15, nucleation_radius=2000,
)  # fmt: skip


def fault(dip=90.0, rake=0.0, top=0.0, spacing=500.0, size=(8e3, 6e3)):
    start = ri.Hypocenter(0, 0, top + size[1] / 2 * np.sin(np.radians(dip)))
    shape = {"strike": 30, "dip": dip, "rake": rake, "length": size[0], "width": size[1]}
    return ri.Fault(
        [ri.Segment.through(start, np.divide(size, 2), subfault=spacing, **shape)], start
    )


def test_a_sudden_drop_slips_at_the_plane_waves_rate():
    friction = replace(FRICTION, static_friction=0.5, nucleation_radius=0)
    run = ri.dynamic_rupture(
        fault(60, 50, 5e3, 200), UNIFORM, friction, 0.4, points=[(0, 3e3)], whole_space=True
    )
    speed = np.polyfit(run.point_time, run.points[0, :, :2], 1)[0]
    way = np.array([np.cos(np.radians(50)), np.sin(np.radians(50))])
    assert speed == pytest.approx(2 * 5e6 / (2670 * 3464) * way, rel=0.02)
    assert run.points[0, -1, 4:] == pytest.approx([*30e6 * way, 60e6], rel=2e-3)


@pytest.mark.parametrize(
    ("dip", "rake", "top", "most"), [(90, 180, 0, 0.04), (45, 90, 0, 0.04), (30, -60, 1500, 0.11)]
)
def test_the_stress_that_is_left_is_okadas(dip, rake, top, most):
    """At a shallow dip the cells are skewed, and so stiffer."""
    points = [(-1400, 3000), (600, 2200), (200, 3800)]
    run = ri.dynamic_rupture(fault(dip, rake, top, 400), UNIFORM, FRICTION, 14, points=points)
    assert run.outcome == "complete"
    source = run.source(400)
    assert source.moment == pytest.approx(run.moment, rel=0.01)
    drop = source.fault.grids(ri.stress_drop(source).values)[0]
    left = run.points[:, -60:, 4:6].mean(axis=1) @ [
        np.cos(np.radians(rake)),
        np.sin(np.radians(rake)),
    ]
    expected = [drop[int(y / 400), int(x / 400 + 10)] for x, y in points]
    assert 35e6 - left == pytest.approx(expected, rel=most)
    time, rate = source.moment_rate(0.05)
    gone = np.linalg.norm(run.history, axis=-1).sum(axis=(1, 2))
    assert np.interp(run.time, time + 0.025, rate.cumsum() / rate.sum()) == pytest.approx(
        gone / gone[-1], abs=0.03
    )


@settings(max_examples=6)
@given(st.floats(15, 90), st.floats(-180, 180), st.sampled_from([0, 200, 900, 2e4]))
def test_any_geometry_is_stable_and_comes_to_rest(dip, rake, top):
    run = ri.dynamic_rupture(
        fault(dip, rake, top, 1000, (6e3, 5e3)), LAYERS, FRICTION, 25, points=[(0, 2e3)]
    )
    assert 0 < run.slip.max() < 30
    assert np.ptp(run.points[0, -50:, 4:], axis=0).max() < 3e5


def test_threads_and_a_resumed_run_change_nothing(tmp_path, monkeypatch):
    def solve(friction=FRICTION, **options):
        return ri.dynamic_rupture(fault(70, 20), LAYERS, friction, 2, points=[(0, 1e3)], **options)

    def interrupt(stage, fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(dynamic, "_SAVE_EVERY", 0.05)
    path, seen = tmp_path / "run.npz", []
    with pytest.raises(KeyboardInterrupt):
        solve(checkpoint=path, progress=interrupt)
    whole = solve(threads=1)
    resumed = solve(checkpoint=path, threads=2, progress=lambda _, done: seen.append(done))
    assert len(seen) < len(whole.point_time)
    assert np.array_equal(whole.history, resumed.history)
    assert np.array_equal(whole.points, resumed.points)
    assert whole.outcome == "unfinished"
    with pytest.raises(ri.InputError, match="another problem"):
        solve(replace(FRICTION, cohesion=1e5), checkpoint=path)
    path.write_text("notes")
    with pytest.raises(ri.InputError, match="not a checkpoint"):
        solve(checkpoint=path)
    assert path.read_text() == "notes"


def test_a_rupture_that_dies_and_a_coarse_grid_are_reported():
    friction = replace(FRICTION, static_friction=1.5, nucleation_radius=1000)
    run = ri.dynamic_rupture(fault(), UNIFORM, friction, 4)
    assert run.outcome == "died"
    assert "DIED" in run.warnings[0]
    assert "cohesive zone" in run.warnings[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nucleation_radius": 0}, "nothing starts"),
        ({"shear_stress": 35, "normal_stress": 60}, "in Pa"),
        ({"cohesion": [1, 2]}, "rows of values"),
        ({"static_friction": lambda x, y: x}, "static_friction is negative"),
    ],
)
def test_bad_friction_is_refused(change, message):
    with pytest.raises(ri.InputError, match=message):
        ri.dynamic_rupture(fault(), UNIFORM, replace(FRICTION, **change), 1)


@pytest.mark.parametrize("strength", ["yield", "excess", "energy"])
def test_each_recipe_gives_an_elliptical_slip_again(strength):
    plane = fault(top=3e3, spacing=750, size=(18e3, 12e3))
    down, along = np.meshgrid(np.linspace(-1, 1, 16), np.linspace(-1, 1, 24), indexing="ij")
    slip = 2 * np.sqrt(np.maximum(1 - along**2 - down**2, 0)).ravel()
    rupture = ri.Rupture(velocity=2500, slip_rate=Triangle(1))
    target = ri.on_one_plane(ri.SlipModel(plane, UNIFORM, rupture, slip), UNIFORM, 750)
    assert target.slip.sum() == pytest.approx(slip.sum())
    friction = ri.Recipe(strength=strength, nucleation_radius=4e3).friction(target)
    run = ri.dynamic_rupture(target.fault, UNIFORM, friction, 9)
    assert np.abs(run.slip.ravel() - target.slip).mean() < 0.2 * target.slip.mean()
