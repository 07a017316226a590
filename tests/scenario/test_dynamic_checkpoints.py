"""A dynamic rupture resumes only from its own state."""

import hashlib
import shutil
from dataclasses import replace

import numpy as np
import pytest

import ruptinv as ri
from ruptcore import LayeredModel
from ruptinv.methods.scenario import dynamic

MODEL = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2000], qp=1e4, qs=1e4)
FRICTION = ri.Friction(
    shear_stress=35e6,
    normal_stress=60e6,
    static_friction=0.62,
    dynamic_friction=0.5,
    slip_weakening_distance=0.15,
    nucleation_radius=2000,
)
START = ri.Hypocenter(0, 0, 3e3)
SHAPE = {"strike": 30, "dip": 90, "rake": 0, "length": 8e3, "width": 6e3, "subfault": 500}
FAULT = ri.Fault([ri.Segment.through(START, (4e3, 3e3), **SHAPE)], START)


def as_version_1(path):
    """Its digest is of the law and the elements' weights, which hold only ratios to the density."""
    plan = dynamic.Simulation(FAULT, MODEL, FRICTION, 1, False, (), 1e-3)
    parts = [plan._law, *plan.grid.weights(), np.array([plan.steps, 1e-3])]
    digest = hashlib.sha256(b"".join(part.tobytes() for part in parts) + b"[]").hexdigest()
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {"format_version": 1, "problem": digest})


@pytest.mark.parametrize("version", [1, 2])
def test_another_density_is_another_problem(tmp_path, monkeypatch, version):
    def interrupt(stage, done):
        if done > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(dynamic, "_SAVE_EVERY", 0.0)
    path = tmp_path / "run.npz"
    with pytest.raises(KeyboardInterrupt):
        ri.dynamic_rupture(FAULT, MODEL, FRICTION, 1, checkpoint=path, progress=interrupt)
    if version == 1:
        as_version_1(path)
    before = path.read_bytes()
    heavy = replace(MODEL, density=2 * MODEL.density)
    with pytest.raises(ri.InputError, match="another problem"):
        ri.dynamic_rupture(FAULT, heavy, FRICTION, 1, checkpoint=path)
    assert path.read_bytes() == before
    seen = []
    resumed = ri.dynamic_rupture(
        FAULT, MODEL, FRICTION, 1.0, checkpoint=path, progress=lambda _, done: seen.append(done)
    )
    assert min(seen) > 0.5
    assert np.array_equal(resumed.history, ri.dynamic_rupture(FAULT, MODEL, FRICTION, 1).history)


def test_a_checkpoint_that_cannot_be_saved(tmp_path):
    path = tmp_path / "gone/run.npz"
    with pytest.raises(ri.InputError, match="there is no folder"):
        ri.dynamic_rupture(FAULT, MODEL, FRICTION, 1, checkpoint=path)
    path.parent.mkdir()
    run = ri.dynamic_rupture(
        FAULT,
        MODEL,
        FRICTION,
        1,
        checkpoint=path,
        progress=lambda *_: shutil.rmtree(path.parent, ignore_errors=True),
    )
    assert run.moment > 0
    assert any("could not be saved" in warning for warning in run.warnings)
