"""Waves are not bound to one fault."""

import numpy as np
from support.measures import relative_error
from support.models import CRUST
from support.scenes import BAND, HYPOCENTER, RUPTURE, SLIP, STATIONS, segment

import ruptinv as ri
from ruptcore.internal.patches import point_sources
from ruptinv.data.operator import Operator
from ruptinv.predict.forward import seismograms
from ruptinv.predict.layered_waves import LayeredWaves
from ruptinv.predict.synthesis import Synthesis, receiver_of
from ruptinv.predict.waves import Greens


def test_two_faults_share_one_computation():
    faults = [ri.Fault([each], HYPOCENTER) for each in (segment(), segment(strike=170, dip=40))]
    operator = Operator(BAND)
    receivers = {station: receiver_of(faults[0], station) for station in STATIONS}
    positions = np.array([receiver.position for receiver in receivers.values()])
    point_sets = [
        point_sources(fault.cells.patches, CRUST, positions, operator.frequency, RUPTURE.velocity)
        for fault in faults
    ]
    waves = LayeredWaves(CRUST, point_sets, receivers, operator, Greens(1e-3, ()), advance=0)
    waves.compute(1, None)
    for fault, points in zip(faults, point_sets, strict=True):
        source = ri.SlipModel(fault, CRUST, RUPTURE, SLIP)
        shared = seismograms(Synthesis(fault, CRUST, points, waves), source, threads=1)
        assert relative_error(np.array(shared), ri.forward(source, STATIONS, BAND).traces) < 2e-3
