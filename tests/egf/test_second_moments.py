import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import ruptinv as ri
from ruptcore import LayeredModel, Triangle, double_couple
from ruptinv.methods.egf.durations import slowness_of
from ruptinv.source.second_moments import SecondMoments

MODEL = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700], qp=1e4, qs=1e4)
START, PLANE = ri.Hypocenter(36, -120, 60e3), {"strike": 20, "dip": 40, "rake": 60}


def seen(azimuths, *, noise=0.0, seed=0, width=400.0):
    """Of a line front that runs 1 km north at 2.5 km/s on a vertical plane, in closed form."""
    random, found = np.random.default_rng(seed), []
    for i, azimuth in enumerate(azimuths):
        takeoff, speed = random.uniform(60, 170), (6000, 3464)[i % 2]
        north = np.cos(np.radians(azimuth)) * np.sin(np.radians(takeoff))
        times = 1000 * (1 / 2500 - north / speed), width * np.cos(np.radians(takeoff)) / speed, 0.1
        duration = np.linalg.norm(times) / np.sqrt(3) * np.exp(noise * random.normal())
        ray = {"azimuth": azimuth, "takeoff": takeoff, "speed": speed}
        found.append(ri.Duration(station=f"S{i}", phase="PS"[i % 2], duration=duration, **ray))
    return found


def test_exact_durations_give_the_closed_form():
    found = ri.invert_durations(seen(range(0, 360, 12)), 0, 90, 0, replicates=20)
    moments = found.moments
    assert np.sqrt(3) * np.array(
        [moments.length, moments.width, moments.duration]
    ) == pytest.approx([1000, 400, np.hypot(0.4, 0.1)], rel=1e-4)
    assert moments.velocity == pytest.approx([2500 * 16 / 17, 0, 0], abs=0.5)
    assert (found.preference, found.warnings) == (1, ())
    wrong = ri.invert_durations(seen(range(0, 360, 12)), 90, 90, 180, replicates=20)
    assert any("other nodal plane" in warning for warning in wrong.warnings)


def test_a_known_length_gives_the_rupture_velocity():
    speed, way = ri.rupture_velocity(seen(range(0, 360, 12), width=0), 1000, 0, 90)
    assert speed == pytest.approx(2500, rel=0.05)
    assert way == pytest.approx([1, 0, 0], abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_constrained_fit_is_that_of_another_solver_and_lies_within_its_bounds(seed):
    durations = seen(range(0, 360, 18), noise=0.15, seed=seed, width=50)
    found = ri.invert_durations(durations, 0, 90, 0, replicates=0)
    rays = np.array([[*-1e3 * slowness_of(each)[::2], 1] for each in durations])
    variance = np.array([each.duration for each in durations]) ** 2 / 4
    other = optimize.least_squares(
        lambda root: 100 * (np.sum((rays @ root.reshape(3, 3)) ** 2, axis=1) - variance),
        0.1 * np.eye(3).ravel(),
        ftol=1e-12,
    )
    assert found.misfit == pytest.approx(np.sqrt(np.mean(other.fun**2)) / 100, rel=1e-4)
    assert np.linalg.eigvalsh(found.moments.matrix).min() > -1e-9
    assert found.smallest[0].area <= found.moments.area <= found.largest[0].area
    assert found.largest[-1].area > 1.2 * found.largest[0].area
    for bound, allowed in zip([*found.largest, *found.smallest], [*found.allowed] * 2, strict=True):
        own = np.array([[*-slowness_of(each), 1] for each in durations])
        misfit = np.sqrt(np.mean((np.sum(own @ bound.matrix * own, axis=1) - variance) ** 2))
        assert misfit <= allowed * (1 + 1e-6)


def test_poor_coverage_is_refused_or_warned_of():
    with pytest.raises(ri.InputError, match="at least 7 durations"):
        ri.invert_durations(seen(range(0, 360, 72)), 0, 90, 0)
    with pytest.raises(ri.InputError, match="too few directions"):
        ri.invert_durations(seen([90] * 12), 0, 90, 0)
    found = ri.invert_durations(seen(range(70, 110, 3), noise=0.1), 0, 90, 0, replicates=0)
    assert "gap of 321 degrees" in found.warnings[0]


@given(st.floats(10, 1e4))
def test_a_round_crack_has_eshelbys_stress_drop(radius):
    found = SecondMoments(np.diag([radius**2 / 5] * 2 + [0, 1]))
    assert found.stress_drop(1e15) == pytest.approx(7e15 / 16 / radius**3, rel=1e-4)


@pytest.mark.parametrize(
    "kind",
    ["unilateral", *(pytest.param(k, marks=pytest.mark.slow) for k in ("bilateral", "circular"))],
)
def test_the_engines_records_give_the_moments_of_the_source(kind):
    hypocentre, length, width = {
        "unilateral": ((0, 600), 2400, 1200),
        "bilateral": ((1200, 600), 2400, 1200),
        "circular": ((1000, 1000), 2000, 2000),
    }[kind]
    fault = ri.Fault(
        [ri.Segment.through(START, hypocentre, length=length, width=width, subfault=200, **PLANE)],
        START,
    )
    if kind == "circular":
        main = ri.crack_source(fault, MODEL, moment=1e16, radius=1000, velocity=2800)
    else:
        rupture = ri.Rupture(velocity=2800, slip_rate=Triangle(0.2))
        main = ri.weighted_source(fault, MODEL, rupture, 1e16)
    centre = ri.Hypocenter(fault.latitude.mean(), fault.longitude.mean(), fault.depth.mean())
    small = ri.PointSource(centre, double_couple(*PLANE.values(), 1e13), Triangle(0.01))
    places = np.linspace(0.15, 1.0, 24) * np.exp(2.4j * np.arange(24))
    stations = [ri.Station(f"S{i}", 36 + z.real, -120 + z.imag) for i, z in enumerate(places)]
    band = ri.Processing(band=(0, 4), window=(5, 42), fit="velocity", corners=8)
    records = ri.forward(main, stations, band), ri.forward_points(small, MODEL, stations, band)
    settings = ri.Measuring(longest=2, band=(0.2, 3), window=2.4, min_snr=0)
    durations, _ = ri.measure_durations(*(r.records() for r in records), centre, MODEL, settings)
    found = ri.invert_durations(durations, *PLANE.values(), replicates=0).moments
    true = ri.second_moments(main)
    if kind == "circular":
        assert true.length == pytest.approx(2000 / np.sqrt(5), rel=0.03)
    else:
        assert [true.length, true.width] == pytest.approx([2400 / 3**0.5, 1200 / 3**0.5], rel=0.01)
    for name in ("length", "width", "duration"):
        assert getattr(found, name) == pytest.approx(getattr(true, name), rel=0.1), name
    assert np.linalg.norm(found.velocity - true.velocity) < 0.1 * true.length / true.duration
