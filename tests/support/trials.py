"""Random earthquakes, recorded with noise through layers that the inversion knows only roughly."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

import ruptinv as ri
from ruptcore import LayeredModel, Triangle
from support.models import CRUST
from support.scenes import HYPOCENTER, away

BAND = ri.Processing(band=(0.05, 0.3), window=(0, 35), zero_phase=True)
VELOCITIES = [2200, 2400, 2600, 2800, 3000]


@dataclass
class Trial:
    """`slip` is the truth, averaged over the inversion's subfaults."""

    result: ri.Inversion
    slip: np.ndarray
    moment: float
    velocity: float

    def held(self):
        """How often the 90 % intervals hold the moment, the slip, its top fifth and the speed."""
        errors = self.result.uncertainty
        inside = np.abs(self.result.source.slip - self.slip) <= 1.645 * errors.slip_std
        return (
            errors.moment_interval[0] <= self.moment <= errors.moment_interval[1],
            inside.mean(),
            inside[self.slip >= np.quantile(self.slip, 0.8)].mean(),
            errors.velocity_interval[0] <= self.velocity <= errors.velocity_interval[1],
        )


def trial(seed, stations=10, noise=0.3, wrong=0.03, windows=1, threads=None, **bootstrap):
    """`noise` is a share of each station's rms in the band; `wrong` is of each layer's speeds."""
    rng = np.random.default_rng(seed)
    shape = {
        "strike": rng.uniform(0, 360),
        "dip": rng.uniform(45, 90),
        "length": 20e3,
        "width": 8e3,
    }
    shape["rake"], position = rng.uniform(-180, 180), (rng.uniform(2e3, 18e3), 6e3)
    fine, coarse = (
        ri.Fault([ri.Segment.through(HYPOCENTER, position, subfault=size, **shape)], HYPOCENTER)
        for size in (1e3, 2e3)
    )
    k = 2 * np.pi * np.hypot(*np.meshgrid(*[np.fft.fftfreq(64)] * 2))
    spectrum = (1 + (5 * k) ** 2) ** -0.875  # von Karman: 5 km, and a Hurst exponent of 0.75
    field = np.fft.ifft2(np.fft.fft2(rng.normal(size=k.shape)) * spectrum).real[:8, :20]
    slip = np.maximum(1 + 0.8 * (field - field.mean()) / field.std(), 0)
    vs = CRUST.vs * (1 + wrong * rng.normal(size=len(CRUST)))
    vp = CRUST.vp * vs / CRUST.vs * (1 + wrong / 2 * rng.normal(size=len(CRUST)))
    earth = LayeredModel(CRUST.top, vp, vs, CRUST.density, CRUST.qp, CRUST.qs)
    rupture = ri.Rupture(velocity=rng.uniform(2400, 2800), slip_rate=Triangle(2.0), delay=0.5)
    truth = ri.SlipModel(fine, earth, rupture, slip.ravel())
    sites = [
        ri.Station(f"S{i}", *away(360 * (i + rng.random()) / stations, rng.uniform(20e3, 50e3)))
        for i in range(stations)
    ]
    clean = ri.forward(truth, sites, BAND, threads=threads)
    band = signal.butter(4, BAND.band, "bandpass", fs=1 / clean.dt, output="sos")
    hiss = signal.sosfiltfilt(band, rng.normal(size=(stations, 3, 600)))[..., 200:][
        ..., : len(clean.time)
    ]
    size = noise * clean.traces.std(axis=(1, 2), keepdims=True) / hiss.std()
    records = replace(clean, traces=clean.traces + size * hiss).records()
    result = ri.invert(
        *(coarse, CRUST, ri.Waveforms(records, replace(BAND, prefiltered=True))),
        replace(rupture, windows=windows),
        velocities=VELOCITIES,
        bootstrap=ri.Bootstrap(seed=seed, **bootstrap),
        threads=threads,
    )
    averaged = slip.reshape(4, 2, 10, 2).mean(axis=(1, 3)).ravel()
    return Trial(result, averaged, truth.moment, rupture.velocity)


def coverage(seed, **options):
    """One trial on one core, for a pool of processes."""
    return trial(seed, threads=1, **options).held()
