"""The Gaussian prior, the evidence, and their error bars, against closed forms and known slip."""

import numpy as np
import pytest
from scipy import optimize
from support import quake
from support.models import HALF_SPACE
from support.scenes import away

import ruptcore
import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.methods.slip.evidence.solving import Rows, solved, with_best_deviation
from ruptinv.methods.slip.linear.stage import LinearInversion
from ruptinv.methods.slip.plan import Plan
from ruptinv.methods.slip.priors.space_time import SlipPrior
from ruptinv.methods.slip.search.second_opinion import is_wanted, second_opinion
from ruptinv.methods.slip.stage import Problem
from ruptinv.notices import codes
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.geodetic import geodetic_sets
from ruptinv.source.edges import buried_sides
from ruptinv.source.unknowns import Unknowns

EVIDENCE = ri.Regularisation(smoothing="evidence")
TRENCH = ri.Hypocenter(-30.0, -72.0, 20e3)
THRUST = ri.Fault(
    [
        ri.Segment.through(
            TRENCH,
            (80e3, 60e3),
            strike=0,
            dip=18,
            rake=90,
            length=160e3,
            width=120e3,
            subfault=13e3,
        )
    ],
    TRENCH,
)


def small_prior(rake_range=0.0):
    return SlipPrior.first(Unknowns(quake.plane(subfault=5e3), HALF_SPACE, 2, rake_range), 6e3)


@pytest.mark.parametrize("rake_range", [0.0, 20.0])
def test_the_draws_of_the_prior_have_the_inverse_of_its_precision(rake_range):
    prior = small_prior(rake_range)
    root = prior.coloured(np.eye(len(prior.unknowns)))
    np.testing.assert_allclose(root.T @ root @ prior.precision, np.eye(len(root)), atol=1e-6)


def test_the_deviation_is_the_one_that_makes_the_data_most_probable():
    prior = small_prior()
    random = np.random.default_rng(0)
    kernel = random.normal(size=(len(prior.unknowns), 120))
    # So much slip that no unknown is held at zero, and the evidence has a closed form.
    observed = 2 * prior.factors @ kernel + 0.5 * random.normal(size=120)
    rows = Rows(DataSets([]), kernel, observed)
    estimate = with_best_deviation(
        solved(rows, np.full(120, 0.25), prior.with_deviation(30.0), None)
    )
    assert estimate.x.min() > 0

    def minus_twice_log_evidence(deviation):
        covariance = deviation**2 * kernel.T @ np.linalg.solve(prior.precision, kernel)
        covariance += 0.25 * np.eye(120)
        return observed @ np.linalg.solve(covariance, observed) + np.linalg.slogdet(covariance)[1]

    best = optimize.minimize_scalar(minus_twice_log_evidence, bounds=(0.01, 30)).x
    assert estimate.prior.deviation == pytest.approx(best, rel=0.12)
    expected = minus_twice_log_evidence(estimate.prior.deviation) - 120 * np.log(0.25)
    assert estimate.objective + estimate.complexity == pytest.approx(expected, rel=1e-8)


def test_only_buried_sides_are_tapered():
    assert buried_sides(quake.plane()) == [{"bottom", "first", "far"}]
    assert buried_sides(quake.plane(position=(9e3, 5e3))) == [{"top", "bottom", "first", "far"}]


def test_a_fault_far_too_large_gains_no_moment_and_its_ends_are_not_resolved():
    fault = quake.plane(position=(60e3, 10e3), length=130e3, width=30e3, subfault=5e3)
    rupture = ri.Rupture(velocity=2800, slip_rate=ruptcore.Triangle(1.6), windows=3)
    waveforms = ri.Waveforms(quake.records(), quake.BAND)
    found = ri.invert(
        fault, quake.layers(), waveforms, rupture, EVIDENCE, velocities=[2000, 2800, 3800]
    )
    assert found.source.magnitude == pytest.approx(quake.truth().magnitude, abs=0.08)
    assert found.source.rupture.velocity == 2800
    assert np.isnan(found.smoothing)
    assert found.uncertainty.velocity_interval[0] < 2700 < found.uncertainty.velocity_interval[1]
    (resolved,) = fault.grids(found.uncertainty.resolved)
    assert not resolved[-1, [0, -1]].any()
    assert found.uncertainty.resolved[found.source.slip.argmax()]


def offshore(seed):
    """A thrust whose slip lies anywhere under the sea, and GNSS on the coast and inland."""
    random = np.random.default_rng(seed)
    down, along = (np.indices(THRUST.segments[0].shape) + 0.5) * 13.3
    slip = 0.0
    for _ in range(3):
        centre = random.uniform(40, 120), random.uniform(10, 75)
        size = random.uniform(15, 35)
        slip += random.uniform(1, 4) * np.exp(
            -((along - centre[0]) ** 2 + (down - centre[1]) ** 2) / size**2
        )
    source = ri.SlipModel(
        THRUST, HALF_SPACE, ri.Rupture(velocity=2500, slip_rate=ruptcore.Triangle(5)), slip.ravel()
    )
    places = zip(random.uniform(-110e3, 110e3, 20), random.uniform(50e3, 150e3, 20), strict=True)
    stations = [
        ri.Station(
            f"G{i}", *away(np.degrees(np.arctan2(east, north)), np.hypot(north, east), TRENCH)
        )
        for i, (north, east) in enumerate(places)
    ]
    sigma = np.array([0.012, 0.004, 0.004])
    offsets = ri.static_offsets(source, stations, kernel="okada") + sigma * random.normal(
        size=(20, 3)
    )
    return source, ri.Gnss(stations, offsets, sigma=sigma)


def test_static_intervals_hold_offshore_slip_as_often_as_they_claim():
    held = 0
    widths = []
    for seed in range(30):
        truth, gnss = offshore(seed)
        low, high = ri.invert_static(
            THRUST, HALF_SPACE, gnss, EVIDENCE, kernel="okada"
        ).uncertainty.moment_interval
        held += low <= truth.moment <= high
        widths.append(np.log10(high / low) / 1.5)
    assert held >= 24
    assert np.median(widths) < 0.2


def test_the_trench_is_marked_as_unresolved_and_the_coast_as_resolved():
    found = ri.invert_static(THRUST, HALF_SPACE, offshore(0)[1], EVIDENCE, kernel="okada")
    (resolved,) = THRUST.grids(found.uncertainty.resolved)
    assert not resolved[0].any()
    assert resolved[-2, 3:-3].all()


def test_offsets_with_east_and_up_swapped_are_doubted():
    _, gnss = offshore(1)
    swapped = ri.Gnss(gnss.stations, gnss.offsets[:, ::-1], sigma=0.005)
    found = ri.invert_static(THRUST, HALF_SPACE, swapped, kernel="okada", bootstrap=None)
    assert "poor_fit" in codes(found.verdict.reasons)


def test_the_plotted_moments_of_a_smoothing_have_its_interval_as_their_quantiles():
    found = ri.invert_static(THRUST, HALF_SPACE, offshore(2)[1], kernel="okada")
    errors = found.uncertainty
    assert errors.moment_interval == pytest.approx(np.quantile(errors.moments, [0.05, 0.95]))
    assert np.median(errors.moments) == pytest.approx(found.source.moment, rel=1e-3)
    assert {"peak_slip", "centroid_depth", "stress_drop_factor"} <= errors.intervals.keys()


def test_a_smoothed_static_interval_that_is_too_narrow_is_doubted():
    def codes_with(stations, smoothing):
        gnss = offshore(3)[1]
        few = ri.Gnss(
            gnss.stations[:stations], gnss.offsets[:stations], sigma=[0.012, 0.004, 0.004]
        )
        data = DataSets(geodetic_sets(THRUST, HALF_SPACE, few, "okada"))
        problem = Problem(THRUST, HALF_SPACE, data, ri.Regularisation(smoothing=smoothing), 1)
        reviewed = Plan(problem, [LinearInversion(problem, bootstrap=ri.Bootstrap())], {}).run()
        assert is_wanted(reviewed)
        return codes(second_opinion(reviewed, silent).verdict.reasons)

    assert "narrow_interval" in codes_with(4, 30.0)
    assert "narrow_interval" not in codes_with(20, "auto")
