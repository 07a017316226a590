"""Simulated instruments, and directivity."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support.measures import relative_error
from support.models import CRUST, HALF_SPACE
from support.scenes import (
    BROADBAND,
    FAULT,
    HYPOCENTER,
    RUPTURE,
    SLIP,
    SOURCE,
    STATIONS,
    away,
    segment,
)

import ruptinv as ri
from ruptcore import Triangle, double_couple

SLOW, FAST = -2 * np.pi / 90, -2 * np.pi / 30
ROOTS = {
    "wood_anderson": (2, [-6.283 + 4.712j, -6.283 - 4.712j]),
    "wood_anderson_long": (2, [-0.8378 + 0.6283j, -0.8378 - 0.6283j]),
    "press_ewing": (3, [SLOW, SLOW, FAST, FAST]),
}


@pytest.mark.parametrize("name", ROOTS)
def test_each_is_its_differential_equation(name):
    fine = ri.Processing(band=(0, 0.6), window=(0, 60), dt=0.01)
    plain, through = (
        ri.forward(SOURCE, STATIONS[:1], replace(fine, instrument=i)) for i in (None, name)
    )
    system = signal.ZerosPolesGain([0] * ROOTS[name][0], ROOTS[name][1], 1)
    gain = np.abs(signal.freqresp(system, np.geomspace(1e-2, 1e3, 3000))[1]).max()
    expected = signal.lsim(system, plain.traces[0, 1], plain.time)[1] / gain
    assert relative_error(through.traces[0, 1], expected) < 0.01


def test_one_filters_a_slip_inversion_of_accelerograms():
    records = ri.forward(SOURCE, STATIONS, replace(BROADBAND, fit="acceleration")).records()
    seen = ri.Processing(
        band=(0, 0.3),
        window=(0, 35),
        quantity="acceleration",
        instrument="press_ewing",
        phase="body",
    )
    result = ri.invert(
        FAULT,
        CRUST,
        ri.Waveforms(records, seen),
        RUPTURE,
        ri.Regularisation(smoothing=0),
        bootstrap=None,
    )
    assert result.source.slip == pytest.approx(SLIP, abs=0.02)


def test_amplitude_ratios_point_along_a_one_way_rupture():
    fault = ri.Fault(
        [segment((0, 500), strike=230, dip=90, length=4e3, width=1e3, subfault=1e3)], HYPOCENTER
    )
    main = ri.SlipModel(fault, HALF_SPACE, ri.Rupture(velocity=2700, slip_rate=Triangle(0.3)), 1.0)
    small = ri.PointSource(HYPOCENTER, double_couple(230, 90, 130, 1e13), Triangle(0.1))
    azimuths, broad = (
        np.arange(25, 360, 45),
        ri.Processing(band=(0, 3), window=(-3, 22), dt=0.05, corners=8),
    )
    stations = [ri.Station(f"S{a}", *away(a, 30e3)) for a in azimuths]
    made = ri.forward(main, stations, broad), ri.forward_points(small, HALF_SPACE, stations, broad)
    found = ri.directivity(
        azimuths, *([*ri.amplitude_ratios(each.records(), (0, 15)).values()] for each in made)
    )
    assert found.resolved
    assert found.azimuth == pytest.approx(230, abs=15)
    assert not ri.directivity(azimuths, [1, 2, 1, 2, 1, 2, 1, 2], np.ones(8)).resolved


def test_the_true_hypocentre_ranks_first():
    def source(position):
        plane = segment(position, length=4e3, width=3e3, subfault=1e3)
        return ri.SlipModel(
            ri.Fault([plane], HYPOCENTER),
            HALF_SPACE,
            ri.Rupture(velocity=2700, slip_rate=Triangle(0.5)),
            1.0,
        )

    records = ri.forward(
        source((200, 2850)),
        STATIONS,
        ri.Processing(band=(0, 1.5), window=(-5, 30), zero_phase=True),
    ).records()
    group = ri.Waveforms(records, ri.Processing(band=(0.1, 0.8), window=(0, 18)))
    ranking = ri.rank_hypocentres(source((2e3, 1.5e3)), group, max_station_delay=1.5)
    assert ranking.positions[0] == pytest.approx([200, 2850])
    assert ranking.variance_reduction[0] > 90 > ranking.variance_reduction[3]
