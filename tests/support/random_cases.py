"""Seeded random models and geometries, for comparing one tolerance with a much tighter one."""

from dataclasses import dataclass

import numpy as np

import ruptcore
from support.measures import relative_error


@dataclass
class Case:
    model: ruptcore.LayeredModel
    arguments: dict
    tensor: np.ndarray
    azimuths: np.ndarray
    rate: ruptcore.SlipRate
    quantity: str

    def traces(self, tolerance):
        greens = ruptcore.greens_functions(self.model, **self.arguments, tolerance=tolerance)
        return getattr(greens, self.quantity)(self.tensor, self.azimuths, self.rate)

    def errors(self, *tolerances):
        """The worst depth and distance at each tolerance."""
        exact = self.traces(1e-7)
        return [relative_error(self.traces(t), exact, axis=(2, 3)).max() for t in tolerances]


def random_case(seed, longest=1024):
    """Shallow and deep, soft and stiff, short and long; always with the S wave in the window."""
    rng = np.random.default_rng(seed)

    def log_uniform(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    n = rng.integers(1, 9)
    top = np.append(0, np.sort(log_uniform(30, 40e3, n - 1)))
    top[-1] += 100 * (n > 1)
    vs = np.sort(log_uniform(rng.choice([200, 1000, 2500]), 4700, n))
    if rng.random() < 0.3:
        rng.shuffle(vs[:-1])
    qs = np.full(n, np.inf) if rng.random() < 0.35 else log_uniform(10, 1000, n)
    vp = vs * np.where(vs < 1000, rng.uniform(1.7, 5, n), rng.uniform(1.5, 2, n))
    model = ruptcore.LayeredModel(top, vp, vs, rng.uniform(1700, 3300, n), 2 * qs, qs)

    receiver = 0.0 if rng.random() < 0.7 else rng.choice([*top, log_uniform(10, 10e3)])
    depths = log_uniform(rng.choice([1, 100, 3000]), 60e3, rng.integers(1, 4))
    if rng.random() < 0.25:
        depths[0] = rng.choice([receiver, *top])
    distances = log_uniform(0.003, 1, rng.integers(1, 4)) * log_uniform(3e3, 600e3)
    if rng.random() < 0.2 and receiver not in depths:
        distances[0] = 0
    if seed % 10 == 9:  # a table, for which the product takes another path
        distances = np.append(distances, distances.max() * np.linspace(0.02, 1, 200))

    # An upper bound on the S time: to some depth, along it, and on to the receiver.
    def vertical(a, b):
        return np.diff(np.clip(np.append(top, np.inf), min(a, b), max(a, b))) @ (1 / vs)

    arrival = max(
        min(
            vertical(z, level) + vertical(level, receiver) + distances.max() / vs[layer]
            for level in (z, receiver, *top)
            for layer in [model.layer_index(level)]
        )
        for z in depths
    )
    npts = int(log_uniform(32, longest))
    dt = arrival * log_uniform(1.05, 12) / npts
    band = None if rng.random() < 0.7 else log_uniform(0.03, 0.5) / dt
    rise_time = log_uniform(0.1, 20) * dt
    shape = [ruptcore.Triangle, ruptcore.Boxcar, ruptcore.Exponential, ruptcore.SmoothRamp]
    return Case(
        model,
        {
            "depths": depths,
            "distances": distances,
            "dt": dt,
            "npts": npts,
            "receiver_depth": receiver,
            "max_frequency": band,
        },
        1e15 * rng.normal(size=6),
        rng.uniform(0, 360, len(distances)),
        shape[rng.integers(4)](min(rise_time, 0.2 * npts * dt)),
        rng.choice(["displacement", "velocity", "acceleration"]),
    )
