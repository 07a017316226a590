"""The keys of the event, the layers, the fault and the slip, as `forward` understands them."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from support.keys import (
    FAULT,
    LAYERS,
    PLANE,
    RUPTURE,
    START,
    amended,
    assert_close,
    job,
    write_csv,
    write_subfault_csv,
)
from support.projects import COMMON, column, refused

import ruptcore
import ruptinv as ri

UNIFORM = amended(COMMON, "[forward]\nslip_m = 0.5")
BY_MOMENT = amended(COMMON, "[forward]\nmoment_nm = 1e18")


def source_of(folder, text, *changes, without=()):
    job(folder, "forward", text, *changes, without=without)
    return ri.read_result(folder / "out").source


def assert_same_segments(found, expected):
    names = ("latitude", "longitude", "top", "strike", "dip", "rake", "length", "width", "shape")
    for one, other in zip(found, expected, strict=True):
        for name in names:
            assert getattr(one, name) == pytest.approx(getattr(other, name)), name


def assert_same_layers(found, expected):
    for name in ("top", "vp", "vs", "density", "qp", "qs"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name)), name


def test_the_event_the_layers_and_a_segment_are_read_in_their_units(folder):
    keys = """
    [event]
    name = "Somewhere"
    origin_time = 2001-02-03T04:05:06-02:00
    latitude = -10.0
    longitude = 120.0
    depth_km = 7
    [model]
    top_km = [0, 0.5]
    vp_km_s = [4, 6]
    vs_km_s = [2, 3]
    rho_g_cm3 = [2.2, 2.5]
    qp = [100, 500]
    qs = 70
    [[fault.segment]]
    latitude = -10.01
    longitude = 120.0
    top_km = 1.5
    strike_deg = 0
    dip_deg = 90
    rake_deg = 170
    length_km = 12
    width_km = 8
    subfault_km = [4, 2]
    [forward]
    slip_m = 0.3
    """
    source = source_of(folder, COMMON, keys, without=["model.file", "fault.segment.hypocenter_km"])
    result = ri.read_result(folder / "out")
    assert result.title == "Somewhere"
    assert result.origin_time == datetime(2001, 2, 3, 6, 5, 6, tzinfo=UTC)
    assert source.fault.hypocenter == ri.Hypocenter(-10, 120, 7e3)
    layers = ruptcore.LayeredModel([0, 500], [4e3, 6e3], [2e3, 3e3], [2200, 2500], [100, 500], 70)
    assert_same_layers(source.model, layers)
    segment = ri.Segment(
        latitude=-10.01,
        longitude=120,
        top=1500,
        strike=0,
        dip=90,
        rake=170,
        length=12e3,
        width=8e3,
        subfault=(4e3, 2e3),
    )
    assert_same_segments(source.fault.segments, [segment])
    assert source.moment == pytest.approx(2500 * 3000**2 * 12e3 * 8e3 * 0.3)


def test_only_a_known_version_of_the_file_is_read(folder):
    assert source_of(folder, UNIFORM, "format_version = 1").slip == pytest.approx(0.5)
    (folder / "p.toml").write_text(amended(UNIFORM, "format_version = 2"))
    assert "format_version is 2" in refused(folder, "forward", folder / "p.toml")


@pytest.mark.parametrize(
    ("keys", "vp"),
    [('[model]\nformat = "fk"', 2000), ('[model]\nformat = "fk-ratio"', 2400)],
)
def test_the_format_of_a_model_says_what_its_columns_are(folder, keys, vp):
    (folder / "layers.txt").write_text("0 1.2 2.0 2.5 100 200\n")
    model = source_of(folder, UNIFORM, '[model]\nfile = "layers.txt"', keys).model
    assert (model.vp[0], model.vs[0]) == pytest.approx((vp, 1200))


def test_a_segment_has_its_own_speed_and_delay(folder):
    keys = """
    [[fault.segment]]
    hypocenter_km = [2, 6]
    velocity_km_s = 2
    delay_s = 0.7
    [rupture]
    velocity_km_s = 3
    delay_s = 0.2
    """
    source = source_of(folder, UNIFORM, keys)
    along, down = np.meshgrid([2, 6, 10], [2, 6])
    distance = np.hypot(along - 2, down - 6).ravel()
    assert source.rupture_time == pytest.approx(0.9 + distance / 2, abs=1e-3)
    assert source.rupture.velocity == 3000


@pytest.mark.parametrize(
    ("keys", "centres"),
    [
        ("[[fault.trace]]\npoints = [[41.9, 13.02], [42.0, 13], [42.1, 13]]", False),
        ('[[fault.trace]]\nfile = "trace.csv"\ncentres = true', True),
    ],
)
def test_a_trace_becomes_segments(folder, keys, centres):
    points = [(41.9, 13.02), (42.0, 13), (42.1, 13)]
    write_csv(folder / "trace.csv", "latitude,longitude", points)
    shape = """
    [[fault.trace]]
    top_km = 0.5
    dip_deg = 88
    rake_deg = 10
    width_km = 8
    subfault_km = [5, 4]
    velocity_km_s = 1.7
    """
    source = source_of(folder, UNIFORM, shape, keys, without=["fault.segment"])
    segments = ri.trace_segments(
        points, dip=88, rake=10, width=8e3, subfault=(5e3, 4e3), top=500, centres=centres
    )
    assert_same_segments(source.fault.segments, segments)
    assert source.rupture.segment_velocity == dict.fromkeys(range(len(segments)), 1700)


def test_a_fault_is_borrowed_from_a_file_and_cut_anew(folder, truth):
    ri.write_rupture(folder / "other.fsp", truth)
    keys = '[fault]\nfile = "other.fsp"\nsubfault_km = [2, 1]'
    (segment,) = source_of(folder, UNIFORM, keys, without=["fault.segment"]).fault.segments
    assert (segment.length, segment.width, segment.dip) == pytest.approx((12e3, 8e3, 50))
    assert segment.shape == (8, 6)


@pytest.mark.parametrize(
    ("keys", "pulse"),
    [
        ("[rupture]\nrise_time_s = 0.8", ruptcore.Triangle(0.8)),
        ('[rupture]\nslip_rate = "trapezoid"\nramp_time_s = 0.4', ruptcore.Trapezoid(1.5, 0.4)),
        ('[rupture]\nslip_rate = "yoffe"\nsmoothing_time_s = 0.3', ruptcore.Yoffe(1.5, 0.3)),
    ],
)
def test_the_slip_rate(folder, keys, pulse):
    assert source_of(folder, UNIFORM, keys).rupture.slip_rate == pulse


def test_a_sampled_slip_rate_has_unit_area(folder):
    keys = '[rupture]\nslip_rate = "sampled"\nsamples = [0, 3, 1, 0]\nsample_dt_s = 0.5'
    pulse = source_of(folder, UNIFORM, keys, without=["rupture.rise_time_s"]).rupture.slip_rate
    assert list(pulse.values) == pytest.approx([0, 1.5, 0.5, 0])
    assert pulse.dt == 0.5


def test_windows_share_the_slip_and_follow_at_their_step(folder):
    source = source_of(folder, UNIFORM, "[rupture]\nwindows = 3\nwindow_step_s = 1.2")
    assert source.window_slip == pytest.approx(np.full((6, 3), 0.5 / 3))
    assert source.rupture.lags == pytest.approx([0, 1.2, 2.4])


def test_a_field_of_speeds_sets_the_times(folder):
    write_subfault_csv(folder / "speeds.csv", FAULT, velocity_km_s=[1.5] * 6)
    keys = '[rupture]\nvelocity_field = "speeds.csv"'
    source = source_of(folder, UNIFORM, keys, without=["rupture.velocity_km_s"])
    along, down = np.meshgrid([2, 6, 10], [2, 6])
    distance = np.hypot(along - 3, down - 5).ravel()
    assert source.rupture_time == pytest.approx(distance / 1.5, rel=0.02)


def test_a_table_of_slip_is_scaled_to_a_moment(folder):
    source = source_of(folder, COMMON, '[forward]\nslip = "slip.csv"\nmoment_nm = 3e17')
    assert source.moment == pytest.approx(3e17)
    assert source.slip / source.slip[0] == pytest.approx(np.array([8, 4, 2, 4, 6, 1]) / 8)


def test_an_asperity_takes_its_share_on_its_segment(folder):
    keys = """
    [[fault.segment]]
    [[fault.segment]]
    latitude = 41.85
    longitude = 13.2
    top_km = 4
    strike_deg = 140
    dip_deg = 90
    rake_deg = 0
    length_km = 6
    width_km = 4
    subfault_km = 2
    [[forward.asperity]]
    segment = 2
    along_km = [4, 6]
    down_km = [0, 2]
    moment_percent = 30
    """
    source = source_of(folder, BY_MOMENT, keys)
    on_second = source.fault.grids(source.slip)[1]
    assert on_second[0, 2] == pytest.approx(0.3e18 / (2e3 * 2e3 * 2700 * 3500**2))


def test_a_crack(folder):
    keys = """
    [[fault.segment]]
    subfault_km = 0.8
    [forward.crack]
    radius_km = 2.5
    centre_km = [1, -0.5]
    change_times_s = [0.4]
    velocities_km_s = [1.5]
    """
    source = source_of(folder, BY_MOMENT, keys)
    expected = ri.crack_source(
        ri.Fault([replace(PLANE, subfault=800)], START),
        LAYERS,
        moment=1e18,
        radius=2500,
        velocity=RUPTURE.velocity,
        speed_changes=[(0.4, 1500)],
        centre=(1e3, -500),
    )
    assert_close(source.slip, expected.slip)
    assert_close(source.rupture_time, expected.rupture_time)


def test_coulomb_stress_on_given_planes(folder):
    write_csv(
        folder / "places.csv", "latitude,longitude,depth_km", [(42.1, 13, 5), (41.9, 12.9, 9)]
    )
    keys = """
    [coulomb]
    file = "places.csv"
    strike_deg = 20
    dip_deg = 70
    rake_deg = 130
    friction = 0.7
    """
    source = source_of(folder, UNIFORM, keys)
    stress = ri.coulomb_stress(
        source, [42.1, 41.9], [13, 12.9], [5e3, 9e3], strike=20, dip=70, rake=130
    )
    table = folder / "out/coulomb.csv"
    assert_close(column(table, "shear_mpa"), stress.shear / 1e6)
    assert_close(column(table, "coulomb_mpa"), (stress.shear + 0.7 * stress.normal) / 1e6)


def test_aftershocks_are_shown_within_a_distance(folder):
    below_the_hypocentre = [(42, 13, depth) for depth in (6, 7, 8, 12)]  # 0, 0.6, 1.3, 4 km off
    write_csv(folder / "shocks.csv", "latitude,longitude,depth_km", below_the_hypocentre)
    keys = '[report]\naftershocks = "shocks.csv"\naftershock_distance_km = 2'
    job(folder, "forward", UNIFORM, keys)
    assert "the 3 of 4 aftershocks within 2 km" in (folder / "out/report.html").read_text()
