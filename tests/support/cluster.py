"""Small earthquakes whose S waves reach a site of known response, from the far-field formula."""

import numpy as np

import ruptinv as ri
from ruptcore import LayeredModel, double_couple

MODEL = LayeredModel(top=[0], vp=[6000], vs=[3464], density=[2700], qp=1e4, qs=1e4)
STATION, DT = ri.Station("SITE", 0.0, 30.0), 0.01


def cluster(count, *, coherent=True, noise=0.05):
    """Yield each event with its angles. The site rings with both the motion and its gradient."""
    random, time = np.random.default_rng(1), DT * np.arange(2000)
    frequency = np.fft.rfftfreq(2000, DT)
    site = random.normal(size=(12, 2000)) * np.exp(-time / 0.7)
    for _ in range(count):
        place = np.array([8e3, 5e3, 10e3]) + random.uniform(-4e3, 4e3, 3)
        angles = random.uniform([0, 30, -180], [360, 90, 180])
        tensor = double_couple(*angles, 1e13)
        ray, distance = -place / np.linalg.norm(place), np.linalg.norm(place)
        push = tensor[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]] @ ray
        motion = (push - ray * (ray @ push)) / (4 * np.pi * 2700 * 3464**3 * distance)
        if not coherent:
            site = random.normal(size=(12, 2000)) * np.exp(-time / 0.7)
        strain = np.outer(motion, ray) + np.outer(ray, motion)
        spectrum = np.fft.rfft(np.append(motion, strain / 2) @ site)
        values = np.fft.irfft(spectrum * np.exp(-2j * np.pi * frequency * distance / 3464))
        values += noise * values.std() * random.normal(size=2000)
        start = ri.Hypocenter(place[0] / 110574, 30 + place[1] / 111319, place[2])
        yield ri.SiteEvent(start, tensor, ri.Record(STATION, "HHN", values, DT, 0.0)), angles
