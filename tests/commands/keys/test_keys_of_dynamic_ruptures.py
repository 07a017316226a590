"""The keys of [dynamic], [scenario] and [refit], against the same calls in Python."""

import json
from dataclasses import asdict

import numpy as np
import obspy
import pytest
from support.keys import FAULT, LAYERS, RECORDED, SITES, START, amended, assert_close, job, numbers
from support.projects import column
from support.surveys import GEOD

import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.methods.scenario.fitting import trial_runs

FAULTED = amended(RECORDED, without=["rupture", "waveforms", "inversion", "uncertainty"])
FAULTLESS = amended(FAULTED, without=["fault"])


def assert_same_rupture(folder, expected):
    table = folder / "out/rupture.csv"
    assert_close(column(table, "slip_m"), expected.slip.ravel())
    assert_close(column(table, "stress_drop_mpa"), expected.stress_drop.ravel() / 1e6)
    times = np.where(np.isfinite(expected.rupture_time), expected.rupture_time, np.nan)
    assert_close(numbers(table, "rupture_time_s"), times.ravel())


def test_stress_and_friction_with_a_patch(folder):
    keys = """
    [dynamic]
    duration_s = 2.5
    spacing_km = 1
    whole_space = true
    shear_stress_mpa = [33, 35]
    normal_stress_mpa = 60
    static_friction = 0.6
    dynamic_friction = 0.5
    slip_weakening_m = 0.25
    cohesion_mpa = 0.4
    rake_deg = -70
    nucleation_radius_km = 3
    nucleation_velocity_km_s = 2.1
    threshold_m_s = 0.2
    points_km = [[-2.5, 4.5]]
    source_subfault_km = 4
    [[dynamic.patch]]
    along_km = [-2, 1]
    down_km = [3, 6]
    shear_stress_mpa = 32
    normal_stress_mpa = 58
    static_friction = 0.57
    dynamic_friction = 0.45
    slip_weakening_m = 0.15
    cohesion_mpa = 0.1
    rake_deg = -100
    """
    job(folder, "dynamic", FAULTED, keys)

    def patched(outside, inside):
        def field(along, down):
            within = (along >= -2e3) & (along < 1e3) & (down >= 3e3) & (down < 6e3)
            return np.where(within, inside, outside(down) if callable(outside) else outside)

        return field

    friction = ri.Friction(
        shear_stress=patched(lambda down: 33e6 + 2e6 * down / 8e3, 32e6),
        normal_stress=patched(60e6, 58e6),
        static_friction=patched(0.6, 0.57),
        dynamic_friction=patched(0.5, 0.45),
        slip_weakening_distance=patched(0.25, 0.15),
        cohesion=patched(0.4e6, 0.1e6),
        rake=patched(-70, -100),
        nucleation_radius=3e3,
        nucleation_velocity=2100,
    )
    expected = ri.dynamic_rupture(
        FAULT,
        LAYERS,
        friction,
        2.5,
        spacing=1e3,
        whole_space=True,
        points=[(-2500, 4500)],
        threshold=0.2,
    )
    assert_same_rupture(folder, expected)
    assert_close(column(folder / "out/points.csv", "slip_up_dip_m"), expected.points[0, :, 1])
    assert ri.read_result(folder / "out").source.fault.area == pytest.approx([4e3**2] * 6)


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        (
            """
            [dynamic.recipe]
            overshoot = 1.2
            s_ratio = [0.2, 0.8]
            slip_weakening_m = 0.1
            edge_taper_km = 1
            surface_taper_km = 4
            barriers = 0.3
            """,
            {
                "overshoot": 1.2,
                "s_ratio": (0.2, 0.8),
                "slip_weakening_distance": 0.1,
                "edge_taper": 1e3,
                "surface_taper": 4e3,
                "barriers": 0.3,
            },
        ),
        (
            '[dynamic.recipe]\nstrength = "excess"\nexcess = 0.2',
            {"strength": "excess", "excess": 0.2},
        ),
    ],
)
def test_a_recipe(folder, truth, keys, settings):
    ri.write_rupture(folder / "given.fsp", truth)
    recipe = '[dynamic]\nduration_s = 2.5\nspacing_km = 1\nrecipe = { slip = "given.fsp" }'
    job(folder, "dynamic", FAULTLESS, recipe, keys)
    target = ri.on_one_plane(ri.read_rupture(folder / "given.fsp"), LAYERS, 1e3)
    friction = ri.Recipe(**settings).friction(target)
    assert_same_rupture(folder, ri.dynamic_rupture(target.fault, LAYERS, friction, 2.5))


def sized_fault(magnitude, *, max_width, top, subfault):
    """As a `plane` with the angles 20, 70 and 160 describes it, in m."""
    length, width = ri.rupture_size(magnitude, 160, max_width)
    down = (START.depth - top) / np.sin(np.radians(70))
    segment = ri.Segment.through(
        START,
        (length / 2, down),
        strike=20,
        dip=70,
        rake=160,
        length=length,
        width=width,
        subfault=subfault,
    )
    return ri.Fault([segment], START)


def test_a_scenario_and_its_ground_motion(folder):
    relations = ri.Relations(slowness=1.5, peak=0.9)
    (folder / "relations.json").write_text(json.dumps({"format_version": 1} | asdict(relations)))
    keys = """
    [scenario]
    magnitude = 6.1
    realisations = 2
    seed = 4
    variation = 0.3
    random_hypocenter = false
    slip_rate = "yoffe"
    relations = "relations.json"
    stations = "stations.csv"
    band_hz = [0.02, 0.2]
    duration_s = 24
    map_spacing_km = 16
    map_margin_km = 8
    [scenario.plane]
    strike_deg = 20
    dip_deg = 70
    rake_deg = 160
    top_km = 1
    max_width_km = 7
    subfault_km = 1.4
    """
    job(folder, "scenario", FAULTLESS, keys)
    fault = sized_fault(6.1, max_width=7e3, top=1e3, subfault=1400)
    sources = [
        ri.scenario_source(
            fault, LAYERS, 6.1, seed=seed, variation=0.3, relations=relations, slip_rate="yoffe"
        )
        for seed in (4, 5)
    ]
    assert sorted(path.name for path in folder.glob("out/seed_*")) == ["seed_4", "seed_5"]
    processing = ri.Processing(band=(0.02, 0.2), window=(0, 24), fit="velocity")
    expected = ri.forward_ensemble(sources, SITES, processing)[1]
    (path,) = folder.glob("out/seed_5/*.A.*Z.sac")
    assert_close(obspy.read(path)[0].data, expected.traces[0, 0], 3e-3)

    table = folder / "out/peak_velocity.csv"
    latitude = column(table, "latitude")[len(SITES) :]
    longitude = column(table, "longitude")[len(SITES) :]
    spacing = GEOD.inv(longitude[0], latitude[0], longitude[1], latitude[1])[2]
    assert spacing == pytest.approx(16e3, rel=1e-3)
    # The map's first node lies a margin before the fault's end, measured along strike.
    (segment,) = fault.segments
    azimuth, _, distance = GEOD.inv(segment.longitude, segment.latitude, longitude[0], latitude[0])
    along_strike = distance * np.cos(np.radians(azimuth - 20))
    assert along_strike == pytest.approx(-segment.length / 2 - 8e3, rel=2e-3)


def test_a_refit_runs_its_seeds_on_its_plane(folder):
    keys = """
    [refit]
    magnitude = 6.8
    runs = 2
    seed = 2
    variation = 0.2
    [refit.plane]
    strike_deg = 20
    dip_deg = 70
    rake_deg = 160
    top_km = 1
    max_width_km = 12
    subfault_km = 1.5
    """
    runs = job(folder, "scenario", FAULTLESS, keys)["runs"]
    assert [run["outcome"] for run in runs].count("complete") == 2
    fault = sized_fault(6.8, max_width=12e3, top=1e3, subfault=1500)
    ((_, first),) = trial_runs(fault, LAYERS, 6.8, 0.2, range(2, 3), None, silent)
    assert runs[0]["seed"] == 2
    assert runs[0]["moment_nm"] == pytest.approx(first.moment, rel=1e-4)
