"""The findings of Cohee (1995, section 2.5.3), on the Landers example."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ruptinv as ri
from ruptinv.jobs.invert import example as landers
from ruptinv.project.load import Project

HIS_NOISE = 2.2  # times the signal's power, which leaves his variance reduction of about 30 %


@pytest.fixture(scope="module")
def example():
    project = Project(Path(landers.__file__).with_name("project.toml"))
    truth, processing = landers.true_source(project), project.processing(0)
    clean = ri.forward(truth, project.stations(0), landers.BROADBAND)

    def waveforms(noise):
        return ri.Waveforms(landers.with_noise(clean, processing, noise).records(), processing)

    return truth, project.rupture, waveforms


@pytest.mark.parametrize(("solver", "start"), [("svd", 2000), ("svd", 2800), ("sirt", 2400)])
def test_the_true_slip_gives_back_each_segments_speed(example, solver, start):
    truth, rupture, waveforms = example
    even = replace(rupture, windows=1, velocity=start)
    source = ri.SlipModel(
        truth.fault, truth.model, even, truth.slip, slip_rates=truth.history.slip_rates
    )
    result = ri.refine(source, waveforms(0), ri.RuptureTime(solver=solver), bootstrap=None)
    assert result.segment_velocity == pytest.approx([2200, 2800, 2500], abs=150)
    assert result.fit.variance_reduction > 99.5
    assert result.converged


def one_and_three(example, noise):
    truth, rupture, waveforms = example
    return [
        ri.invert(
            *(truth.fault, truth.model, waveforms(noise), replace(rupture, windows=windows)),
            ri.Regularisation(smoothing=0.15, bottom=0.075),
            velocities=np.arange(2200, 2901, 100),
            bootstrap=None,
        )
        for windows in (1, 3)
    ]


def test_without_noise_three_windows_fit_better_and_one_finds_the_mean_speed(example):
    one, three = one_and_three(example, 0)
    assert 2300 <= one.source.rupture.velocity <= 2500
    assert three.fit.variance_reduction > max(one.fit.variance_reduction + 2, 99)
    assert three.source.moment == pytest.approx(example[0].moment, rel=0.05)


@pytest.mark.parametrize("noise", [1, HIS_NOISE])
@pytest.mark.slow
def test_with_noise_three_windows_give_more_moment_than_one(example, noise):
    one, three = one_and_three(example, noise)
    assert three.source.moment > one.source.moment > 1.1 * example[0].moment
    assert 0 < three.fit.variance_reduction - one.fit.variance_reduction < 5
