"""Small ruptures with known second moments, and the engine's records of them."""

from dataclasses import dataclass, replace

import numpy as np

import ruptinv as ri
from ruptcore import LayeredModel, Triangle, double_couple
from ruptinv.source.second_moments import SecondMoments

HALF_SPACE = LayeredModel(top=[0], vp=[6000], vs=[3500], density=[2700], qp=1000, qs=500)
LAYERED = LayeredModel(
    top=[0, 3000],
    vp=[4800, 6000],
    vs=[2750, 3500],
    density=[2400, 2700],
    qp=[300, 1000],
    qs=[150, 500],
)
SETTINGS = ri.Measuring(longest=1.8, band=(0.2, 3), window=2.4)


@dataclass(frozen=True)
class Pair:
    """The records of a mainshock and of a small event at its centre."""

    mainshock: list[ri.Record]
    small: list[ri.Record]
    hypocenter: ri.Hypocenter
    model: LayeredModel
    mechanism: tuple[float, float, float]
    truth: SecondMoments

    def durations(self, settings=SETTINGS):
        found = ri.measure_durations(
            self.mainshock, self.small, self.hypocenter, self.model, settings
        )
        return found[0]


def with_noise(records, share, random):
    """Add white noise whose deviation is a share of the largest sample of all."""
    level = share * max(np.abs(record.values).max() for record in records)
    return [replace(r, values=r.values + random.normal(0, level, len(r.values))) for r in records]


def random_pair(seed, depths=(8e3, 25e3)):
    """A rectangle of any mechanism, between two depths in m, under 20 stations within 40 km.

    By turns it starts at one end, in the middle and anywhere. Odd seeds have a slow top layer.
    """
    random = np.random.default_rng(seed)
    start = ri.Hypocenter(36, -120, random.uniform(*depths))
    model = LAYERED if seed % 2 else HALF_SPACE
    mechanism = random.uniform(0, 360), random.uniform(25, 90), random.uniform(-180, 180)
    length = random.uniform(1400, 2200)
    width = length * random.uniform(0.4, 0.9)
    along, down = [(0, 0.5), (0.5, 0.5), random.uniform(0, 1, 2)][seed % 3]
    rupture = ri.Rupture(
        velocity=random.uniform(2400, 3100), slip_rate=Triangle(random.uniform(0.15, 0.3))
    )

    def source(subfault):
        segment = ri.Segment.through(
            start,
            (along * length, down * width),
            length=length,
            width=width,
            subfault=subfault,
            **dict(zip(("strike", "dip", "rake"), mechanism, strict=True)),
        )
        return ri.weighted_source(ri.Fault([segment], start), model, rupture, 2e16)

    main = source((length / 2, width / 2))
    fault = main.fault
    centre = ri.Hypocenter(fault.latitude.mean(), fault.longitude.mean(), fault.depth.mean())
    small = ri.PointSource(centre, double_couple(*mechanism, 2e13), Triangle(0.02))
    places = np.linspace(0.045, 0.36, 20) * np.exp(2.4j * np.arange(20) + 1j * seed)
    stations = [
        ri.Station(f"S{i}", 36 + z.real, -120 + z.imag / 0.81) for i, z in enumerate(places)
    ]
    band = ri.Processing(band=(0, 4), window=(-3, 19), fit="velocity", corners=8)
    noise = 10 ** random.uniform(-3.7, -2.6)
    return Pair(
        mainshock=with_noise(ri.forward(main, stations, band).records(), noise, random),
        small=with_noise(ri.forward_points(small, model, stations, band).records(), noise, random),
        hypocenter=start,
        model=model,
        mechanism=mechanism,
        truth=ri.second_moments(source((length / 16, width / 16))),
    )
