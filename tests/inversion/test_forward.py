"""Finite sources against closed forms and against sums made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod
from scipy import signal
from support.closed_forms import full_space, okada_strike_slip
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE, gaussian_rate
from support.scenes import BAND, FAULT, HYPOCENTER, RUPTURE, SLIP, SOURCE, STATIONS, away, segment

import ruptcore
import ruptinv as ri
from ruptcore.internal import kernels
from ruptcore.mechanism import fault_axes


def test_a_spreading_rupture_in_full_space():
    """Deep sensors hear no surface within the window: sum the exact solution over a fine grid."""
    start, width = replace(HYPOCENTER, depth=14e3), 0.06
    shape = {"strike": 40, "dip": 65, "rake": 130, "length": 1600, "width": 800, "subfault": 800}
    fault = ri.Fault([ri.Segment.through(start, (300, 500), **shape)], start)
    pulse = ruptcore.Sampled(gaussian_rate(width, 0.005), 0.005)
    rupture = ri.Rupture(velocity=2800, slip_rate=pulse, delay=0.033)
    sites = [(30, 2500, 13e3), (170, 500, 14.1e3), (300, 1500, 15e3)]
    stations = [ri.Station(f"B{a}", *away(a, r), depth=z) for a, r, z in sites]
    processing = ri.Processing(band=(0, 12), window=(0, 2.5), zero_phase=True, corners=8, dt=0.02)
    ours = ri.forward(ri.SlipModel(fault, HALF_SPACE, rupture, [0.3, 0.1]), stations, processing)

    along, down, _ = fault_axes(40, 65)
    tensor = ruptcore.double_couple(40, 65, 130, HALF_SPACE.rigidity(0) * 25**2)
    for (azimuth, r, depth), traces in zip(sites, ours.traces, strict=True):
        at = np.array(
            [r * np.cos(np.radians(azimuth)), r * np.sin(np.radians(azimuth)), depth - 14e3]
        )
        exact = sum(
            full_space(
                *(HALF_SPACE, tensor * (0.3 if a < 500 else 0.1), at - a * along - b * down),
                *(ours.time - 0.033 - np.hypot(a, b) / 2800, width),
            )
            for a in np.arange(-287.5, 1300, 25)
            for b in np.arange(-487.5, 300, 25)
        )
        assert relative_error(traces, exact) < 3e-3


@pytest.mark.parametrize("off_trace", [20.0, -300.0, 6e3])
def test_the_static_offset_beside_a_surface_rupture_is_okadas(off_trace):
    start, dip = ri.Hypocenter(0, 0, 0), np.radians(70)
    shape = {"strike": 0, "dip": 70, "rake": 0, "length": 12e3, "width": 6e3, "subfault": 3e3}
    fault = ri.Fault([ri.Segment.through(start, (6e3, 0), **shape)], start)
    source = ri.SlipModel(fault, HALF_SPACE, replace(RUPTURE, slip_rate=ruptcore.Triangle(8)), 2.0)
    where = away(np.degrees(np.arctan2(off_trace, 1e3)), np.hypot(off_trace, 1e3), start)
    processing = ri.Processing(band=(0, 0.1), window=(0, 150))
    up, north, east = ri.forward(source, [ri.Station("A", *where)], processing).traces[0, :, -1]
    poisson = 0.5 - 0.5 / (6000**2 / 3464**2 - 1)
    y = 6e3 * np.cos(dip) - off_trace
    exact = 2 * okada_strike_slip(7e3, y, 6e3 * np.sin(dip), 70, 12e3, 6e3, poisson)
    assert relative_error(np.array([north, -east, up]), exact) < 3e-3


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("fit", ["displacement", "velocity"])
def test_a_tiny_fault_is_a_point_source_seen_from_the_stations_own_north(fit, zero_phase):
    """The meridians differ by five degrees here. The reference is filtered by SciPy."""
    tiny = segment((50, 50), length=100, width=100, subfault=100)
    rupture = replace(RUPTURE, velocity=1e6, delay=1.3)
    source = ri.SlipModel(ri.Fault([tiny], HYPOCENTER), CRUST, rupture, 1.0)
    station = ri.Station("FAR", *away(80, 300e3))
    processing = ri.Processing(
        band=(0.03, 0.1), window=(10.5, 150), fit=fit, zero_phase=zero_phase, dt=0.5, filter_dt=0.25
    )
    ours = ri.forward(source, [station], processing)

    rate = ruptcore.Sampled(ruptcore.Triangle(2)(np.arange(0, 4, 0.01) - 1.3), 0.01)
    greens = ruptcore.greens_functions(CRUST, [7e3], [300e3], 0.25, 2400, max_frequency=0.8)
    tensor = ruptcore.double_couple(40, 65, 130, 2700 * 3520**2 * 1e4)
    up, north, east = getattr(greens, fit)(tensor, [80], rate)[0, 0]
    back = Geod(ellps="WGS84").inv(-150, 61, station.longitude, station.latitude)[1]
    turned = (north + 1j * east) * np.exp(1j * np.radians(back + 180 - 80))
    sections = signal.butter(4, (0.03, 0.1), "bandpass", fs=4, output="sos")
    expected = signal.sosfilt(sections, [up, turned.real, turned.imag])
    if zero_phase:
        expected = signal.sosfilt(sections, expected[:, ::-1])[:, ::-1]
    assert ours.time == pytest.approx(np.arange(10.5, 150.1, 0.5))
    assert relative_error(ours.traces[0], expected[:, 42:601:2]) < 0.01


def test_subfault_size_threads_and_instruction_set_change_nothing(monkeypatch):
    coarse = ri.forward(SOURCE, STATIONS, BAND, threads=1).traces
    assert np.array_equal(coarse, ri.forward(SOURCE, STATIONS, BAND, threads=3).traces)
    monkeypatch.setenv(kernels.VARIABLE, "baseline")
    slip = np.kron(SLIP.reshape(2, 4), np.ones((5, 5))).ravel()
    fine = ri.SlipModel(ri.Fault([segment(subfault=800)], HYPOCENTER), CRUST, RUPTURE, slip)
    assert fine.moment == pytest.approx(SOURCE.moment)
    assert relative_error(coarse, ri.forward(fine, STATIONS, BAND).traces, axis=(1, 2)).max() < 3e-3


def test_windows_are_delayed_copies():
    both = ri.SlipModel(
        FAULT, CRUST, replace(RUPTURE, windows=2, window_step=1.37), np.c_[SLIP, SLIP[::-1]]
    )
    second = ri.SlipModel(
        FAULT, CRUST, RUPTURE, SLIP[::-1], rupture_time=SOURCE.rupture_time + 1.37
    )
    total, *parts = (ri.forward(s, STATIONS[:2], BAND).traces for s in (both, SOURCE, second))
    assert relative_error(total, sum(parts)) < 1e-9
    assert both.window_moment == pytest.approx([SOURCE.moment, second.moment])
    assert both.centroid_rupture_time[1] == pytest.approx(SOURCE.rupture_time[1])
    assert both.centroid_rupture_time[0] == pytest.approx(SOURCE.rupture_time[0] + 1.37 * 0.6)
    assert both.rise_time[:2] == pytest.approx([3.37, 2])


def test_moment_counts_the_rigidity_of_each_layer_crossed():
    fault = ri.Fault([segment((5e3, 7e3), dip=90, subfault=8e3)], HYPOCENTER)
    by_hand = 16e3 * (1500 * 2300 * 1980**2 + 2500 * 2600 * 3150**2 + 4000 * 2700 * 3520**2)
    assert ri.SlipModel(fault, CRUST, RUPTURE, 2.0).moment == pytest.approx(2 * by_hand)


def test_moment_rate_of_a_line_source_is_a_trapezoid():
    fault = ri.Fault([segment((0, 10), length=20e3, width=20, subfault=(500, 20))], HYPOCENTER)
    rupture = ri.Rupture(velocity=2500, slip_rate=ruptcore.Boxcar(2), delay=1)
    source = ri.SlipModel(fault, CRUST, rupture, 1.0)
    time, rate = source.moment_rate(0.05)
    assert rate.sum() * 0.05 == pytest.approx(source.moment)
    assert relative_error(rate, source.moment * ruptcore.Trapezoid(10, 2)(time - 1)) < 5e-3


def test_a_station_on_the_fault_or_across_the_world_is_refused():
    on = ri.Station("ON", HYPOCENTER.latitude, HYPOCENTER.longitude, depth=7e3)
    for station, message in (
        (on, "ON: it lies on the fault"),
        (ri.Station("E", 61, 150), "negative"),
    ):
        with pytest.raises(ri.InputError, match=message):
            ri.forward(SOURCE, [station], BAND)
