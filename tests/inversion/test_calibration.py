"""Aftershocks rank models and bands, and their residuals weight an inversion."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE
from support.scenes import BAND, BROADBAND, FAULT, HYPOCENTER, RUPTURE, SLIP, SOURCE, STATIONS, away

import ruptcore
import ruptinv as ri

MODELS = {"uniform": HALF_SPACE, "crust": CRUST}
LOW = (0.02, 0.08)


def spoiled(clean):
    """Two sites misbehave for every earthquake: one has a loud echo, one a reversed vertical."""
    traces = clean.traces.copy()
    traces[1] += 1.5 * np.roll(traces[1], 10, axis=-1)
    traces[4, 0] *= -1
    return replace(clean, traces=traces)


def aftershock(number, change=lambda clean: clean, **given):
    place = ri.Hypocenter(*away(40, 3e3 * number), 5e3 + 1e3 * number)
    shape = {"strike": 40 + 30 * number, "dip": 65, "rake": 130 - 50 * number}
    plane = ri.Segment.through(place, (5, 5), length=10, width=10, subfault=10, **shape)
    rupture = ri.Rupture(velocity=3000, slip_rate=ruptcore.Triangle(0.3))
    source = ri.weighted_source(ri.Fault([plane], place), CRUST, rupture, 1e15)
    records = change(ri.forward(source, STATIONS, BROADBAND)).records()
    return ri.Aftershock(hypocenter=place, waveforms=ri.Waveforms(records, BAND), **shape | given)


@pytest.fixture(scope="module")
def covariance():
    events = [aftershock(number, spoiled, moment=1e15) for number in range(3)]
    return ri.calibrate(events, {"crust": CRUST}).covariance("crust", BAND.band)


def test_the_true_model_ranks_first_and_a_wrong_one_does_best_at_long_periods():
    result = ri.calibrate([aftershock(0), aftershock(1)], MODELS, [BAND.band, LOW])
    assert [row[:2] for row in result.ranking()[2:]] == [("uniform", LOW), ("uniform", BAND.band)]
    assert result.variance_reduction[1].min() > 99.9
    assert result.moments[1] == pytest.approx(1e15, rel=3e-3)
    assert not result.warnings


def test_a_given_moment_is_kept_and_a_wrong_mechanism_is_reported():
    half = ri.calibrate([aftershock(0, moment=5e14)], {"crust": CRUST})
    assert half.variance_reduction.item() == pytest.approx(75, abs=0.3)
    assert "check its mechanism" in ri.calibrate([aftershock(0, rake=-50)], MODELS).warnings[-1]


def test_the_covariance_singles_out_bad_sites_and_components(covariance):
    unexplained = {name: np.trace(matrix) for name, matrix in covariance.stations.items()}
    assert unexplained["XX.S1"] > 5 * unexplained["XX.S0"]
    up, north, east = np.diag(covariance.stations["XX.S4"])
    assert up > 5 * max(north, east)


def test_the_covariance_improves_an_inversion_with_those_sites(covariance):
    records = spoiled(ri.forward(SOURCE, STATIONS, BROADBAND)).records()
    plain, weighted = (
        ri.invert(
            *(FAULT, CRUST, ri.Waveforms(records, BAND, covariance=each), RUPTURE),
            ri.Regularisation(smoothing=0.03),
        )
        for each in (None, covariance)
    )
    errors = [relative_error(result.source.slip, SLIP) for result in (plain, weighted)]
    assert errors[1] < 0.5 * errors[0]
    assert np.all(np.abs(weighted.source.slip - SLIP) < 3 * weighted.uncertainty.slip_std)


def test_a_covariance_must_match_and_names_the_stations_it_lacks(covariance):
    extra = ri.Station("NEW", *away(10, 30e3, HYPOCENTER))
    records = ri.forward(SOURCE, [*STATIONS[:2], extra], BROADBAND).records()
    fit = ri.compare(SOURCE, ri.Waveforms(records, BAND, covariance=covariance))
    assert "no entry for NEW" in fit.warnings[0]
    with pytest.raises(ri.InputError, match="calibrate again"):
        ri.Waveforms(records, replace(BAND, band=LOW), covariance=covariance)


def test_a_stored_covariance_reads_back(covariance, tmp_path):
    ri.write_covariance(tmp_path / "c.json", covariance)
    again = ri.read_covariance(tmp_path / "c.json")
    assert (again.band, again.fit, again.dt) == (covariance.band, covariance.fit, covariance.dt)
    assert np.array_equal(again.correlation, covariance.correlation)
    assert np.array_equal(again.stations["XX.S4"], covariance.stations["XX.S4"])


VERSION_1 = {
    "format": "ruptinv theory covariance",
    "format_version": 1,
    "band_hz": [0.05, 0.3],
    "fit": "displacement",
    "stations": {"XX.S0": [[0.2, 0, 0], [0, 0.1, 0.05], [0, 0.05, 0.1]]},
    "dt_s": 0.4,
    "correlation": [1, 0.5, 0],
}


def test_version_1_opens(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(VERSION_1))
    assert ri.read_covariance(tmp_path / "c.json").stations["XX.S0"][1, 2] == 0.05


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"format": "summary"}, "not a theory covariance"),
        ({"stations": {"A": (-np.eye(3)).tolist()}}, "station A.*negative variance"),
        ({"stations": [1]}, "wrong type"),
        ({"band_hz": ["a", "b"]}, "band|wrong type"),
        ({"correlation": [0.5]}, "start at 1"),
        ({"dt_s": None}, "dt|wrong type"),
    ],
)
def test_damaged_covariances(tmp_path, change, message):
    (tmp_path / "c.json").write_text(json.dumps(VERSION_1 | change))
    with pytest.raises(ri.InputError, match=f"c.json.*({message})"):
        ri.read_covariance(tmp_path / "c.json")
