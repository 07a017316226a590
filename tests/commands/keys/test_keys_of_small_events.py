"""The keys of [egf], [moment_rate] and [site], against the same calls in Python."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import obspy
import pytest
from scipy.ndimage import gaussian_filter1d
from support import cluster
from support.keys import (
    GAIN,
    LAYERS,
    ORIGIN,
    RECORDED,
    START,
    amended,
    assert_close,
    job,
    numbers,
    write_bare_records,
    write_csv,
    write_responses,
    write_stations,
)
from support.projects import column

import ruptcore
import ruptinv as ri

HEAD = amended(RECORDED, without=["fault", "rupture", "waveforms", "inversion"])
LATER = ORIGIN + timedelta(hours=1)
RING = [
    ri.Station(f"S{index}", 42 + 0.3 * np.cos(1.1 * index), 13 + 0.4 * np.sin(1.1 * index))
    for index in range(5)
]
MECHANISM = "[egf]\nstrike_deg = 30\ndip_deg = 70\nrake_deg = 120"
DT = 0.02  # s


def write_picks(path, *events):
    """Each event is its origin time, and its picks in s by station and phase."""
    rows = [
        (station, phase, (origin + timedelta(seconds=time)).isoformat())
        for origin, picks in events
        for (station, phase), time in picks.items()
    ]
    write_csv(path, "station,phase,time_utc", rows)


def pair_of_waves(random, onsets, samples=1500):
    """A small event's wave trains from each onset in s, and those of one 0.5 s long."""
    time = DT * np.arange(samples) - 5
    envelope = sum((time > onset) * np.exp(-np.abs(time - onset) / 0.4) for onset in onsets)
    small = 1e-3 * envelope * gaussian_filter1d(random.normal(size=samples), 1)
    return np.convolve(small, 5 * np.hanning(25))[:samples], small


def assert_same_durations(folder, expected):
    table = folder / "out/durations.csv"
    assert column(table, "used") == [not each.rejected for each in expected]
    rates = [each.deconvolution.rate for each in expected if each.deconvolution]
    assert_close(column(folder / "out/source_time_functions.csv", "rate_per_s"), np.hstack(rates))


@pytest.mark.parametrize("in_counts", [False, True])
def test_durations_are_measured_from_records(folder, read, in_counts):
    random = np.random.default_rng(0)
    picks = {(site.code, "P"): 6.2 for site in RING} | {(site.code, "S"): 10.9 for site in RING}
    mainshock = []
    small = []
    # The noise rises from station to station, so that each limit has one to reject.
    for site, noise in zip(RING, [1e-6, 1e-6, 1e-6, 2e-5, 1e-6], strict=True):
        for component in "ZNE":
            large, little = pair_of_waves(random, [6.2, 10.9])
            if site.code == "S4":
                large += 0.3 * pair_of_waves(random, [6.2, 10.9])[0]
            for records, values in ((mainshock, large), (small, little)):
                values = values + random.normal(0, noise, len(values))
                records.append(ri.Record(site, f"BX{component}", values, DT, -5))
    write_bare_records(folder / "main.mseed", mainshock, ORIGIN, GAIN)
    write_bare_records(folder / "small.mseed", small, LATER, GAIN / 2)
    write_stations(folder / "ring.csv", RING)
    write_responses(folder / "ring.xml", RING)
    write_responses(folder / "half.xml", RING, GAIN / 2)
    write_picks(folder / "picks.csv", (ORIGIN, picks), (LATER, picks))
    keys = """
    [egf]
    files = "main.mseed"
    stations = "ring.csv"
    picks = "picks.csv"
    exclude = ["S1"]
    longest_s = 1.0
    band_hz = [0.6, 6]
    window_s = 2.6
    max_shift_s = 0.2
    phases = "S"
    smoothing = 0.05
    damping = 0.02
    max_misfit = 0.15
    min_snr = 20
    [egf.small_event]
    origin_time = 2020-01-01T01:00:00.1234Z
    latitude = 42.0
    longitude = 13.0
    depth_km = 6
    files = "small.mseed"
    """
    if in_counts:
        units = '[egf]\nresponses = "ring.xml"\n[egf.small_event]\nresponses = "half.xml"'
        mainshock = read("main.mseed", ORIGIN, RING, responses=[folder / "ring.xml"])
        small = read("small.mseed", LATER, RING, responses=[folder / "half.xml"])
    else:
        units = "[egf]\nscale = 2.5e-7\n[egf.small_event]\nscale = 5e-7"
        mainshock = read("main.mseed", ORIGIN, RING, scale=2.5e-7)
        small = read("small.mseed", LATER, RING, scale=5e-7)
    summary = job(folder, "egf", HEAD, MECHANISM, keys, units)
    settings = ri.Measuring(
        longest=1.0,
        band=(0.6, 6),
        window=2.6,
        max_shift=0.2,
        phases="S",
        smoothing=0.05,
        damping=0.02,
        max_misfit=0.15,
        min_snr=20,
    )
    mainshock = [record for record in mainshock if record.station.code != "S1"]
    expected, _ = ri.measure_durations(
        mainshock, small, START, LAYERS, settings, picks=(picks, picks)
    )
    assert_same_durations(folder, expected)
    # The small event's quantity has a meaning only beside records that say their own.
    bare = '[egf.small_event]\nresponses = []\nscale = 5e-7\nquantity = "displacement"'
    before = column(folder / "out/source_time_functions.csv", "rate_per_s")
    warnings = job(folder, "egf", HEAD, MECHANISM, keys, units, bare)["warnings"]
    assert any("quantity plays no part" in each for each in warnings) != in_counts
    assert (column(folder / "out/source_time_functions.csv", "rate_per_s") == before) != in_counts
    assert {each["station"] for each in summary["rejected"]} == {"S3", "S4"}
    assert summary["moment_ratio"] == pytest.approx(60, rel=0.1)


def test_durations_are_measured_from_cut_windows(folder):
    large, little = pair_of_waves(np.random.default_rng(0), [-4.5], samples=200)
    for name, values in {"main.csv": large, "small.csv": little}.items():
        write_csv(folder / name, "time_s,A", zip(DT * np.arange(200), values, strict=True))
    keys = """
    [egf]
    stations = "stations.csv"
    longest_s = 1.0
    [egf.windows]
    mainshock = "main.csv"
    small_event = "small.csv"
    phase = "P"
    """
    job(folder, "egf", HEAD, MECHANISM, keys)
    expected = ri.deconvolve(large, little, DT, 1.0)
    assert_close(column(folder / "out/source_time_functions.csv", "rate_per_s"), expected.rate)
    assert column(folder / "out/durations.csv", "speed_km_s") == pytest.approx([6.2])


def test_second_moments_and_what_a_moment_and_a_length_add(folder):
    strike, dip, rake = np.radians([30, 70, 120])
    along = np.array([np.cos(strike), np.sin(strike), 0])
    down = np.array([-np.sin(strike) * np.cos(dip), np.cos(strike) * np.cos(dip), np.sin(dip)])
    durations = []
    for index in range(24):
        azimuth = 137.5 * index % 360
        takeoff = 35 + 5 * index
        speed = 3500 if index % 2 else 6200
        horizontal = np.sin(np.radians(takeoff)) * np.exp(1j * np.radians(azimuth))
        slowness = np.array([horizontal.real, horizontal.imag, np.cos(np.radians(takeoff))]) / speed
        # A rectangle of 2 by 1.2 km that breaks along strike at 2.5 km/s, with a rise of 0.2 s.
        spans = [2e3 * (1 / 2500 - slowness @ along), 1.2e3 * slowness @ down, 0.2]
        duration = 2 * np.linalg.norm(spans) / np.sqrt(12)
        durations.append(
            ri.Duration(
                station=f"S{index}",
                phase="S" if index % 2 else "P",
                azimuth=azimuth,
                takeoff=takeoff,
                speed=speed,
                duration=duration,
            )
        )
    rows = [
        (each.station, each.phase, each.azimuth, each.takeoff, each.speed / 1e3, each.duration)
        for each in durations
    ]
    header = "station,phase,azimuth_deg,takeoff_deg,speed_km_s,duration_s"
    write_csv(folder / "durations.csv", header, rows)
    keys = '[egf]\nmeasurements = "durations.csv"\nmoment_nm = 3e15\nlength_km = 2'
    summary = job(folder, "egf", HEAD, MECHANISM, keys)
    sides = [summary["length_m"], summary["width_m"]]
    assert sides == pytest.approx(np.array([2e3, 1.2e3]) / np.sqrt(3), rel=0.01)
    moments = ri.invert_durations(durations, 30, 70, 120, replicates=0).moments
    slip = np.cos(rake) * along - np.sin(rake) * down
    assert summary["stress_drop_mpa"] == pytest.approx(moments.stress_drop(3e15, slip) / 1e6, 1e-4)
    speed, _ = ri.rupture_velocity(durations, 2e3, 30, 70)
    assert summary["one_way_rupture"]["velocity_km_s"] == pytest.approx(speed / 1e3)


ARRAY = [ri.Station(f"T{index}", 42.002 + 0.0005 * index, 13.0) for index in range(3)]
RATE = """
[moment_rate]
strike_deg = 320
dip_deg = 40
rake_deg = 90
stations = "array.csv"
duration_s = 0.8
max_frequency_hz = 8
"""


@pytest.fixture(scope="module")
def near_p_waves():
    """Vertical velocities over a source of 1e15 N m, with a little noise."""
    tensor = ruptcore.double_couple(320, 40, 90, 1e15)
    source = ri.PointSource(START, tensor, ruptcore.Triangle(0.5))
    band = ri.Processing(band=(0, 12), window=(-1, 3), fit="velocity", zero_phase=True, dt=0.01)
    clean = ri.forward_points(source, LAYERS, ARRAY, band)
    noise = np.random.default_rng(0).normal(size=clean.traces.shape)
    clean.traces[...] += 2e-3 * np.abs(clean.traces[:, 0]).max() * noise
    return [record for record in clean.records() if record.component == "Z"]


@pytest.fixture
def array(folder, near_p_waves):
    write_bare_records(folder / "array.mseed", near_p_waves, ORIGIN, GAIN)
    write_stations(folder / "array.csv", ARRAY)
    write_responses(folder / "array.xml", ARRAY)


@pytest.mark.usefixtures("array")
def test_a_moment_rate(folder, read):
    write_picks(folder / "picks.csv", (ORIGIN, {("T0", "P"): 0.95}))
    scaling = [(1e12, 0.01), (1e14, 0.1), (1e16, 1), (1e18, 10)]
    write_csv(folder / "catalogue.csv", "moment_nm,nucleation_s", scaling)
    keys = """
    [moment_rate]
    files = "array.mseed"
    scale = 2.5e-7
    quantity = "velocity"
    exclude = ["T1", "T2"]
    picks = "picks.csv"
    smoothing = 0.02
    reach = 2
    velocity_km_s = 2.2
    thresholds_mpa = [0.1, 0.25]
    positive = false
    catalogue = "catalogue.csv"
    """
    summary = job(folder, "moment-rate", HEAD, RATE, keys)
    expected = ri.moment_rate(
        read("array.mseed", stations=ARRAY, scale=2.5e-7)[0],
        START,
        LAYERS,
        (320, 40, 90),
        0.8,
        pick=0.95,
        max_frequency=8,
        quantity="velocity",
        smoothing=0.02,
        velocity=2200,
        reach=2,
    ).free.growth
    curves = folder / "out/moment_rate.csv"
    assert_close(column(curves, "moment_rate_nm_s"), expected.rate)
    assert_close(numbers(curves, "stress_drop_pa"), expected.stress_drop)
    (trace,) = summary["traces"].values()
    assert_close(trace["nucleation_s"], [expected.nucleation(1e5), expected.nucleation(2.5e5)])
    assert summary["scaling"]["exponent"] == pytest.approx(0.5)


@pytest.mark.usefixtures("array")
def test_an_array_in_counts_is_stacked(folder):
    keys = '[moment_rate]\nfiles = "array.mseed"\nresponses = "array.xml"\nstack = true'
    summary = job(folder, "moment-rate", HEAD, RATE, keys)
    assert list(summary["stack_weights"].values()) == pytest.approx([1 / 3] * 3, abs=0.15)
    (trace,) = summary["traces"].values()
    assert trace["moment_nm"] == pytest.approx(1e15, rel=0.1)


@pytest.mark.usefixtures("array")
def test_a_moment_rate_takes_the_tolerance_and_the_store(folder):
    keys = '[moment_rate]\nfiles = "array.mseed"\nresponses = "array.xml"\nexclude = ["T1", "T2"]'

    def moment_and_warnings(greens=""):
        summary = job(folder, "moment-rate", HEAD, RATE, keys, greens)
        passed_over = [each for each in summary["warnings"] if "the store cannot serve" in each]
        return next(iter(summary["traces"].values()))["moment_nm"], passed_over

    usual, _ = moment_and_warnings()
    rough, _ = moment_and_warnings("[greens]\ntolerance = 0.05")
    assert 0 < abs(rough / usual - 1) < 0.1
    ri.build_library(folder / "deep.zarr", LAYERS, [20e3], [1e3], dt=0.1, npts=20)
    moment, passed_over = moment_and_warnings('[greens]\nstore = "deep.zarr"')
    assert (moment, len(passed_over)) == (usual, 1)
    distances = np.arange(100.0, 500.0, 30.0)
    ri.build_library(folder / "near.zarr", LAYERS, [6e3], distances, dt=0.02, npts=200)
    moment, passed_over = moment_and_warnings('[greens]\nstore = "near.zarr"')
    assert not passed_over
    assert 0 < abs(moment / usual - 1) < 0.02


SITE = """
[model]
file = "uniform.csv"
[site]
events = "events.csv"
stations = "site.csv"
band_hz = [1, 6]
window_s = [-0.5, 3]
[[site.predict]]
latitude = 0.07
longitude = 30.04
depth_km = 9
strike_deg = 10
dip_deg = 60
rake_deg = 30
moment_nm = 1e14
"""


@pytest.mark.parametrize("in_counts", [False, True])
def test_a_site_response_predicts_a_new_source(folder, read, in_counts):
    (folder / "uniform.csv").write_text(
        "top_km,vp_km_s,vs_km_s,rho_g_cm3,qp,qs\n0,6,3.464,2.7,1e4,1e4\n"
    )
    write_stations(folder / "site.csv", [cluster.STATION])
    write_responses(folder / "site.xml", [cluster.STATION])
    if in_counts:
        keys = '[site]\nresponses = "site.xml"\nwaves = "PS"'
        reading = {"responses": [folder / "site.xml"]}
        settings = {"waves": "PS"}
    else:
        keys = '[site]\nscale = 2.5e-7\nquantity = "acceleration"\nsvd_filter = true'
        reading = {"scale": 2.5e-7}
        settings = {"quantity": "acceleration", "filtered": True}
    rows = []
    events = []
    picks = []
    for number, (event, angles) in enumerate(cluster.cluster(20)):
        origin = ORIGIN + timedelta(days=number)
        name = f"{number}.mseed"
        both = [event.record, replace(event.record, channel="HHE")]
        write_bare_records(folder / name, both, origin, 1e3 * GAIN)
        start = event.hypocenter
        place = (start.latitude, start.longitude, start.depth / 1e3)
        rows.append((origin.isoformat(), *place, *angles, 1e16, name))
        distance = np.linalg.norm([110574 * place[0], 111319 * (place[1] - 30), start.depth])
        pick = round(distance / 3464 + 0.1, 4)
        picks.append((origin, {("SITE", "S"): pick}))
        records = read(name, origin, [cluster.STATION], **reading)
        (north,) = (record for record in records if record.component == "N")
        events.append(ri.SiteEvent(start, 1e3 * event.tensor, north, pick))
    header = "origin_time,latitude,longitude,depth_km,strike_deg,dip_deg,rake_deg,moment_nm,files"
    write_csv(folder / "events.csv", header, rows)
    write_picks(folder / "picks.csv", *picks)
    chosen = '[site]\npicks = "picks.csv"\nexclude = ["SITE.E", "SIDE"]'
    warnings = job(folder, "egf", HEAD, SITE, chosen, keys)["warnings"]
    (unmatched,) = (each for each in warnings if "matches no record" in each)
    assert "'SIDE'" in unmatched

    site = ri.SiteResponse(events, cluster.MODEL, (1, 6), (-0.5, 3), **settings)
    assert_close(column(folder / "out/residuals.csv", "residual"), site.residuals)
    new = ri.Hypocenter(0.07, 30.04, 9e3)
    expected = site.predict(new, ruptcore.double_couple(10, 60, 30, 1e14))
    (path,) = folder.glob("out/prediction_1/*.sac")
    assert_close(obspy.read(path)[0].data, expected.values)
