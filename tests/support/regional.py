"""Made-up regional records, in the crust SC of Dreger (1993)."""

from dataclasses import replace

import numpy as np

import ruptinv as ri
from ruptcore import LayeredModel, Triangle, double_couple
from support.scenes import away

SC = LayeredModel(
    [0, 5.5e3, 16e3, 35e3],
    [5500, 6300, 6700, 7800],
    [3180, 3640, 3870, 4500],
    [2400, 2670, 2800, 3000],
    600,
    300,
)
START = ri.Hypocenter(34.0, -118.0, 11e3)
TRUTH = ri.PointSource(START, double_couple(75, 65, 45, 1e16), Triangle(1.0))
LONG = ri.Processing(band=(0.02, 0.1), window=(0, 110))
BODY = ri.Processing(band=(0, 0.3), window=(0, 110), instrument="press_ewing", phase="body")


def ring(*azimuths, distance=150e3):
    return [ri.Station(f"A{a}", *away(a, distance, START)) for a in azimuths]


def recorded(sources, stations, noise=0.0, seed=0, top=0.5, model=SC):
    made = ri.forward_points(
        sources, model, stations, ri.Processing(band=(0, top), window=(-40, 130), zero_phase=True)
    )
    hiss = noise * made.traces.std() * np.random.default_rng(seed).normal(size=made.traces.shape)
    return replace(made, traces=made.traces + hiss).records()
