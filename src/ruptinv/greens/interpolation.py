"""Interpolation in depth and distance: weights, an estimate of their error, and grids that meet it.

The estimate applies the weights to the hardest things that a Green's function contains: the slowest
wave at the highest frequency, a surface wave that dies away from an interface, and a near field
that falls as the cube of distance. Real seismograms are mixtures of these and easier things.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, Indices, non_negative, positive
from ruptcore.internal.plan import checked_tolerance
from ruptcore.internal.summation import slowest_wave

SLACK = 1e-3  # m: this near to a node is on it
BAND_EDGE = 1.1  # times the last flat frequency: where the band limit has halved the amplitude
_ORDER = 8
_SURFACE_WAVE = 10.0  # at an interface, over the body waves
_MOST_NODES = 200_000


@dataclass(frozen=True)
class Stencils:
    """For each target, nodes and their weights, and the relative error to expect."""

    index: Indices
    weight: Floats
    error: Floats


def _lagrange(nodes: Floats, targets: Floats) -> tuple[Indices, Floats]:
    n = min(_ORDER, len(nodes))
    first = np.clip(np.searchsorted(nodes, targets) - n // 2, 0, len(nodes) - n)
    index = first[:, None] + np.arange(n)
    x, weight = nodes[index], np.ones(index.shape)
    for j in range(n):
        others = np.arange(n) != j
        weight[:, others] *= (targets - x[:, j])[:, None] / (x[:, others] - x[:, [j]])
    gaps = np.abs(x - targets[:, None])
    on = gaps.min(axis=1) <= SLACK / 2
    weight[on] = np.eye(n)[gaps[on].argmin(axis=1)]
    padding = (0, 0), (0, _ORDER - n)
    return np.pad(index, padding, mode="edge"), np.pad(weight, padding)


def _stencils(
    nodes: Floats,
    targets: Floats,
    wavenumber: float,
    pole: complex,
    faces: tuple[tuple[float, float], ...] = (),
) -> Stencils:
    """`pole` is where the near field is infinite; `faces` are (position, decay rate) of waves."""
    index, weight = _lagrange(nodes, targets)
    x, at = nodes[index], targets[:, None]

    def miss(values: Floats, exact: Floats | float) -> Floats:
        return np.abs(np.sum(weight * values, axis=1) - exact)

    # On a coarse grid the shortest wave can alias to a smooth one, so try a longer one too.
    longer = np.minimum(wavenumber, 2 / np.abs(x - at).min(axis=1, keepdims=True).clip(SLACK))
    errors = [miss(np.exp(1j * k * (x - at)), 1) for k in (wavenumber, longer, 0.6 * wavenumber)]
    errors.append(miss(((at - pole) / (x - pole)) ** 3, 1))
    for face, rate in faces:
        exact = np.exp(-rate * np.abs(targets - face))
        errors.append(_SURFACE_WAVE * miss(np.exp(-rate * np.abs(x - face)), exact))
    exact_hit = np.count_nonzero(weight, axis=1) == 1
    exact_hit &= np.abs(x - at).min(axis=1) <= SLACK / 2
    return Stencils(index, weight, np.where(exact_hit, 0, np.max(errors, axis=0)))


def in_distance(
    model: LayeredModel, frequency: float, height: float, nodes: Floats, targets: Floats
) -> Stencils:
    """For sources at least `height` above or below the receiver."""
    wavenumber = 2 * math.pi * frequency / slowest_wave(model, frequency)
    return _stencils(nodes, targets, wavenumber, 1j * max(height, 1e-9))


def in_depth(
    model: LayeredModel,
    frequency: float,
    receiver_depth: float,
    distance: float,
    nodes: Floats,
    targets: Floats,
) -> Stencils:
    """For receivers at least `distance` away. Only nodes in the target's own layer are used."""
    shape = len(targets), _ORDER
    result = Stencils(np.zeros(shape, np.intp), np.zeros(shape), np.full(len(targets), np.inf))
    omega, layers = 2 * math.pi * frequency, model.layer_index(targets)
    decay = omega / slowest_wave(model, frequency)
    for layer in np.unique(layers).tolist():
        here, own = layers == layer, np.flatnonzero(model.layer_index(nodes) == layer)
        if not len(own):
            continue
        faces = [(model.top[layer], decay)]
        if np.any(model.vs[layer + 1 :] < model.vs[layer]):
            faces.append((model.top[layer + 1], decay))
        pole = receiver_depth + 1j * max(distance, 1e-9)
        part = _stencils(nodes[own], targets[here], omega / model.vs[layer], pole, tuple(faces))
        result.index[here], result.weight[here] = own[part.index], part.weight
        result.error[here] = part.error
    return result


def _fewest_nodes(
    low: float,
    high: float,
    wavenumber: float,
    pole: complex,
    stencils: Callable[[Floats, Floats], Stencils],
    allowed: float,
) -> Floats:
    """Nodes that follow the waves and the near field, and crowd at the ends."""
    if high - low <= SLACK:
        return np.array([low])
    turn = np.arcsinh((np.array([low, high]) - pole.real) / max(pole.imag, SLACK))
    x = np.clip(
        pole.real + max(pole.imag, SLACK) * np.sinh(np.linspace(turn[0], turn[1], 4000)), low, high
    )
    density = np.hypot(wavenumber, 7 / np.abs((x[1:] + x[:-1]) / 2 - pole))
    phase = np.append(0, np.cumsum(density * np.diff(x)))
    intervals = max(int(phase[-1] / 2), 1)
    while intervals < _MOST_NODES:
        from_end = np.minimum(np.arange(intervals), np.arange(intervals)[::-1])
        widths = np.minimum((from_end + 0.6) / 3.5, 1)
        nodes = np.interp(np.append(0, widths.cumsum()) / widths.sum() * phase[-1], phase, x)
        nodes[[0, -1]] = low, high
        probes = (nodes[:-1, None] + np.diff(nodes)[:, None] * [0.25, 0.5, 0.75]).ravel()
        if stencils(nodes, probes).error.max() <= allowed:
            return nodes
        intervals += 1 + intervals // 30
    raise InputError("the grid would be too fine to store: lower the band or shorten the ranges")


def library_grid(
    model: LayeredModel,
    depth_range: tuple[float, float],
    distance_range: tuple[float, float],
    max_frequency: float,
    *,
    receiver_depth: float = 0.0,
    tolerance: float = 1e-3,
) -> tuple[Floats, Floats]:
    """Depths and distances, in m, between which interpolation errs by less than `tolerance`.

    Each layer gets its own depths, the last of them 1 mm above the next interface.
    """
    ranges = (
        non_negative("depth_range", depth_range),
        non_negative("distance_range", distance_range),
    )
    if any(len(pair) != 2 or pair[0] > pair[1] for pair in ranges):
        raise InputError("a range of depths or distances must be two numbers, the lower first")
    (top, bottom), (near, far) = ranges
    height = max(top - receiver_depth, receiver_depth - bottom, 0)
    if math.hypot(height, near) < 1:
        raise InputError(
            "the ranges include a source on the receiver, where the motion is infinite: start the "
            "depths or the distances a little above zero"
        )
    frequency = BAND_EDGE * positive("max_frequency", max_frequency)
    allowed, omega = checked_tolerance(tolerance) / 2, 2 * math.pi * frequency
    distances = _fewest_nodes(
        *(near, far, omega / slowest_wave(model, frequency), 1j * height),
        lambda *grid: in_distance(model, frequency, height, *grid),
        allowed,
    )
    ends = np.append(model.top[1:] - SLACK, np.inf)
    depths = [
        _fewest_nodes(
            *(max(model.top[layer], top), min(ends[layer], bottom)),
            *(omega / model.vs[layer], receiver_depth + 1j * near),
            lambda *grid: in_depth(model, frequency, receiver_depth, near, *grid),
            allowed,
        )
        for layer in range(model.layer_index(top), model.layer_index(bottom) + 1)
    ]
    return np.concatenate(depths), distances
