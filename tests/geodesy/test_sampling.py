"""The sampler against posteriors that are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support.models import CRUST
from support.scenes import BAND, FAULT, RUPTURE, SLIP, SOURCE, STATIONS, away
from support.surveys import gnss, long_rupture, noisy_records, scattered

import ruptinv as ri
from ruptinv.data.waveforms import prepare
from ruptinv.solvers.convergence import diagnostics
from ruptinv.solvers.metropolis import Chain, Posterior
from ruptinv.source.slip_model import changed


class Banana(Posterior):
    """Cut off at zero, bent, and with slopes that are wrong on purpose."""

    precision, pull, rough = np.array([[1.0, 0.6], [0.6, 1.0]]), np.array([-0.5, 0.8]), 1

    def misfit(self, x):
        return (x[1] - x[0] ** 2) ** 2

    def slopes(self, x):
        return np.eye(2), np.array([0.5, -1.0])


def test_a_wrong_approximation_still_gives_the_exact_posterior():
    target, grid = Banana(), (np.indices((300, 300)).reshape(2, -1) + 0.5) / 50
    density = np.exp([-target.energy(x) for x in grid.T])
    chain = Chain(np.random.default_rng(0), np.ones(2), [np.ones(2)])
    chain.advance(target, 20_000, 200, np.zeros(1))
    draws = np.array(chain.path[200:]).T
    assert draws.mean(axis=1) == pytest.approx(np.average(grid, 1, density), abs=0.02)
    assert np.cov(draws) == pytest.approx(np.cov(grid, aweights=density), abs=0.02)


def test_diagnostics_of_known_chains():
    draws = signal.lfilter(
        [1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 5000, 3)), axis=1
    )
    draws[0, :, 1] += 2
    draws[:, :, 2] = np.arange(4)[:, None]
    r_hat, size = diagnostics(draws)
    assert r_hat[0] < 1.01 < 1.1 < r_hat[1] < r_hat[2]
    assert size[0] == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)


@pytest.mark.parametrize("geodetic", [False, True])
def test_the_closed_form_of_a_linear_gaussian_case(geodetic):
    truth, stations = ri.SlipModel(FAULT, CRUST, RUPTURE, 3 + SLIP), scattered(FAULT, 60, 9e3)
    records, units = (
        noisy_records(truth, STATIONS[:3], BAND, 0.3, 0),
        [changed(SOURCE, slip=one) for one in np.eye(8)],
    )
    method = ri.Metropolis(velocity_std=0, noise=0.3, warmup=50)
    if geodetic:
        data = gnss(truth, stations, 0.02)
        prior = ri.invert_static(FAULT, CRUST, data, ri.Regularisation(smoothing=0))
        errors = np.array([0.06, 0.02, 0.02]) / prior.geodesy[0].weight
        static = np.reshape([ri.static_offsets(unit, stations) / errors for unit in units], (8, -1))
        precision, pull = static @ static.T, static @ (data.offsets / errors).ravel()
    else:
        prior, method = (
            changed(SOURCE, slip=3.5),
            replace(method, slip_std=0.5, correlation_length=0),
        )
        precision, pull = 4 * np.eye(8), np.full(8, 14.0)
    fits = [ri.compare(unit, records).traces for unit in units]
    kernel = np.array([np.concatenate([t.weight * t.predicted for t in fit]) for fit in fits])
    seen = np.concatenate([t.weight * t.observed for t in fits[0]])
    variance = 0.3**2 * (seen @ seen) / (9 * 2 * 0.25 * 35)  # twice bandwidth times duration
    covariance = np.linalg.inv(precision + kernel @ kernel.T / variance)
    mean, std = covariance @ (pull + kernel @ seen / variance), np.sqrt(np.diag(covariance))
    result = ri.sample(prior, records, RUPTURE, method)
    assert np.abs((result.source.slip - mean) / std).max() < 0.12
    assert (
        np.abs((np.cov(result.uncertainty.slips.T) - covariance) / np.outer(std, std)).max() < 0.15
    )
    assert result.converged


def test_the_errors_do_not_shrink_with_finer_samples():
    records = noisy_records(SOURCE, STATIONS[:3], BAND, 0.5, 0)
    finer = replace(records, processing=replace(BAND, dt=0.1))
    assert len(prepare(finer).traces[0].time) > 300
    method = ri.Metropolis(chains=2, warmup=100, draws=300)
    first, second = (
        ri.sample(SOURCE, group, RUPTURE, method).velocities for group in (records, finer)
    )
    assert first.std() == pytest.approx(second.std(), rel=0.2)
    assert abs(first.mean() - 2600) < 3 * first.std() < 400


@pytest.mark.parametrize("misfit", ["waveform", "envelope"])
def test_supershear_rupture_is_found_from_a_subshear_prior(misfit):
    truth = long_rupture()
    prior = ri.invert_static(
        truth.fault, truth.model, gnss(truth, scattered(truth.fault, 70, 20e3), 0.2)
    )
    paths = [(350, 500e3), (20, 400e3), (80, 300e3), (130, 400e3), (280, 350e3)]
    stations = [
        ri.Station(f"S{i}", *away(*path, truth.fault.hypocenter)) for i, path in enumerate(paths)
    ]
    records = noisy_records(
        truth, stations, ri.Processing(band=(0.015, 0.06), window=(0, 260)), 0.5, 0
    )
    if misfit == "envelope":  # which a station of the wrong polarity cannot mislead
        flipped = [
            replace(r, values=-r.values) if r.station.code == "S0" else r for r in records.records
        ]
        records = replace(records, records=flipped)
    method = ri.Metropolis(sections=[0, 0, 1], misfit=misfit, chains=2, warmup=100, draws=150)
    result = ri.sample(prior, records, replace(truth.rupture, segment_velocity={}), method)
    assert result.prior_velocities.tolist() == [2700, 2700]
    assert result.velocities.mean(axis=1) == pytest.approx(np.tile([3900, 2900], (2, 1)), abs=100)


def test_chains_go_on_from_a_checkpoint_with_the_same_result(tmp_path):
    records, path = noisy_records(SOURCE, STATIONS[:2], BAND, 0.5, 0), tmp_path / "chains.npz"
    method = ri.Metropolis(chains=2, warmup=70, draws=60)

    def interrupt(stage, done):
        if stage == "Sampling":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ri.sample(SOURCE, records, RUPTURE, method, checkpoint=path, progress=interrupt)
    stages = []
    ri.sample(
        SOURCE,
        records,
        RUPTURE,
        replace(method, draws=20),
        checkpoint=path,
        progress=lambda s, _: stages.append(s),
    )
    resumed = ri.sample(SOURCE, records, RUPTURE, method, checkpoint=path)
    assert "Search" not in stages
    assert np.array_equal(
        resumed.slips, ri.sample(SOURCE, records, RUPTURE, method, threads=1).slips
    )
    assert not resumed.converged
    assert "R-hat" in resumed.fit.warnings[0]
    other = ri.sample(SOURCE, records, RUPTURE, replace(method, seed=1), checkpoint=path)
    assert "other data or settings" in other.fit.warnings[-1]
    assert not np.array_equal(other.slips, resumed.slips)
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(ri.InputError, match="damaged"):
        ri.sample(SOURCE, records, RUPTURE, method, checkpoint=path)
