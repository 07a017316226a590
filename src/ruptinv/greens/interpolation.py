"""Interpolation in depth and distance: weights, an estimate of their error, and grids that meet it.

The estimate applies the weights to the hardest things that a Green's function contains: the slowest
wave at the highest frequency, a surface wave that dies away from an interface, and a near field
that falls as the cube of distance. Real seismograms are mixtures of these and easier things.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, Indices, non_negative, positive
from ruptcore.internal.plan import checked_tolerance
from ruptcore.internal.summation import slowest_wave

SLACK = 1e-3  # m: this near to a node is on it
BAND_EDGE = 1.1  # times the last flat frequency: where the band limit has halved the amplitude
_ORDER = 8  # nodes to a polynomial
_SURFACE_WAVE = 10.0  # at an interface, over the body waves
_NEAR_FIELD = 7  # it needs the nodes of a wave whose wavenumber is this over the distance
_MOST_NODES = 200_000


@dataclass(frozen=True)
class Stencils:
    """How to interpolate at some targets along one axis.

    Attributes
    ----------
    index, weight : ndarray, shape (target, 8)
        The nodes that serve each target, and their weights.
    error : ndarray, shape (target,)
        The relative error to expect. It is infinite where no node can serve.
    """

    index: Indices
    weight: Floats
    error: Floats


def lagrange(nodes: Floats, targets: Floats, order: int = _ORDER) -> tuple[Indices, Floats]:
    """Return the nodes around each target, and their weights in Lagrange's polynomial."""
    order = min(order, len(nodes))
    first = np.clip(np.searchsorted(nodes, targets) - order // 2, 0, len(nodes) - order)
    index = first[:, None] + np.arange(order)
    x = nodes[index]
    weight = np.ones(index.shape)
    for j in range(order):
        others = np.arange(order) != j
        weight[:, others] *= (targets - x[:, j])[:, None] / (x[:, others] - x[:, [j]])
    gaps = np.abs(x - targets[:, None])
    on_node = gaps.min(axis=1) <= SLACK / 2
    weight[on_node] = np.eye(order)[gaps[on_node].argmin(axis=1)]
    padding = ((0, 0), (0, _ORDER - order))
    return np.pad(index, padding, mode="edge"), np.pad(weight, padding)


def _stencils(
    nodes: Floats,
    targets: Floats,
    wavenumber: float,
    pole: complex,
    interfaces: Sequence[float] = (),
    decay: float = 0.0,
) -> Stencils:
    """Return the weights, and their largest error for the hardest parts of the motion.

    Those are waves of up to `wavenumber` in rad/m; a near field that is infinite at `pole`; and
    surface waves that die away from each of the `interfaces` at a rate of `decay` in 1/m.
    """
    index, weight = lagrange(nodes, targets)
    x = nodes[index]
    offsets = x - targets[:, None]
    nearest = np.abs(offsets).min(axis=1)

    def miss(at_nodes: Floats, exact: Floats | float) -> Floats:
        return np.abs(np.sum(weight * at_nodes, axis=1) - exact)

    # On a coarse grid the shortest wave can alias to a smooth one, so try a longer one too.
    longer = np.minimum(wavenumber, 2 / nearest[:, None].clip(SLACK))
    errors = [miss(np.exp(1j * k * offsets), 1) for k in (wavenumber, longer, 0.6 * wavenumber)]
    near_field = ((targets[:, None] - pole) / (x - pole)) ** 3
    errors.append(miss(near_field, 1))
    for interface in interfaces:
        at_nodes = np.exp(-decay * np.abs(x - interface))
        exact = np.exp(-decay * np.abs(targets - interface))
        errors.append(_SURFACE_WAVE * miss(at_nodes, exact))
    on_node = (np.count_nonzero(weight, axis=1) == 1) & (nearest <= SLACK / 2)
    return Stencils(index, weight, np.where(on_node, 0, np.max(errors, axis=0)))


def in_distance(
    model: LayeredModel, frequency: float, height: float, nodes: Floats, targets: Floats
) -> Stencils:
    """Return stencils in distance, for sources at least `height` m above or below the receiver."""
    wavenumber = 2 * math.pi * frequency / slowest_wave(model, frequency)
    return _stencils(nodes, targets, wavenumber, pole=1j * max(height, 1e-9))


def in_depth(
    model: LayeredModel,
    frequency: float,
    receiver_depth: float,
    distance: float,
    nodes: Floats,
    targets: Floats,
) -> Stencils:
    """Return stencils in depth, for receivers at least `distance` m away.

    Only nodes in the target's own layer are used.
    """
    index = np.zeros((len(targets), _ORDER), np.intp)
    weight = np.zeros(index.shape)
    error = np.full(len(targets), np.inf)
    omega = 2 * math.pi * frequency
    decay = omega / slowest_wave(model, frequency)
    layer_of_target = model.layer_index(targets)
    for layer in np.unique(layer_of_target).tolist():
        in_layer = layer_of_target == layer
        own_nodes = np.flatnonzero(model.layer_index(nodes) == layer)
        if not len(own_nodes):
            continue
        interfaces = [model.top[layer]]
        if np.any(model.vs[layer + 1 :] < model.vs[layer]):  # slow waves reach up from below
            interfaces.append(model.top[layer + 1])
        stencils = _stencils(
            nodes[own_nodes],
            targets[in_layer],
            wavenumber=omega / model.vs[layer],
            pole=receiver_depth + 1j * max(distance, 1e-9),
            interfaces=interfaces,
            decay=decay,
        )
        index[in_layer] = own_nodes[stencils.index]
        weight[in_layer] = stencils.weight
        error[in_layer] = stencils.error
    return Stencils(index, weight, error)


def _phase_along(
    low: float, high: float, wavenumber: float, pole: complex
) -> tuple[Floats, Floats]:
    """Return positions that crowd near the pole, and how far the motion has turned by each."""
    scale = max(pole.imag, SLACK)
    first, last = np.arcsinh((np.array([low, high]) - pole.real) / scale)
    positions = np.clip(pole.real + scale * np.sinh(np.linspace(first, last, 4000)), low, high)
    middles = (positions[1:] + positions[:-1]) / 2
    radians_a_metre = np.hypot(wavenumber, _NEAR_FIELD / np.abs(middles - pole))
    return positions, np.append(0, np.cumsum(radians_a_metre * np.diff(positions)))


def _fewest_nodes(
    low: float,
    high: float,
    wavenumber: float,
    pole: complex,
    stencils: Callable[[Floats, Floats], Stencils],
    allowed: float,
) -> Floats:
    """Return nodes between which `stencils(nodes, targets)` err by no more than is `allowed`.

    They follow the waves and the near field, and crowd at the ends, where stencils are lopsided.
    """
    if high - low <= SLACK:
        return np.array([low])
    positions, phase = _phase_along(low, high, wavenumber, pole)
    intervals = max(int(phase[-1] / 2), 1)
    while intervals < _MOST_NODES:
        from_end = np.minimum(np.arange(intervals), np.arange(intervals)[::-1])
        widths = np.minimum((from_end + 0.6) / 3.5, 1)
        shares = np.append(0, widths.cumsum()) / widths.sum()
        nodes = np.interp(shares * phase[-1], phase, positions)
        nodes[0] = low
        nodes[-1] = high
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
    """Choose depths and distances between which interpolation errs by less than `tolerance`.

    Each layer gets its own depths, the last of them 1 mm above the next interface.

    Parameters
    ----------
    model : LayeredModel
        The medium.
    depth_range, distance_range : (float, float)
        The least and greatest depth of the sources, and horizontal distance, in m.
    max_frequency : float
        The frequency in Hz up to which the library will be flat.
    receiver_depth : float
        In m.
    tolerance : float
        The relative error, of which each axis may make half.

    Returns
    -------
    depths, distances : ndarray
        In m and in rising order, for `build_library`.
    """
    depth_pair = non_negative("depth_range", depth_range)
    distance_pair = non_negative("distance_range", distance_range)
    if any(len(pair) != 2 or pair[0] > pair[1] for pair in (depth_pair, distance_pair)):
        raise InputError("a range of depths or distances must be two numbers, the lower first")
    top, bottom = depth_pair
    near, far = distance_pair
    height = max(top - receiver_depth, receiver_depth - bottom, 0)
    if math.hypot(height, near) < 1:
        raise InputError(
            "the ranges include a source on the receiver, where the motion is infinite: start the "
            "depths or the distances a little above zero"
        )
    frequency = BAND_EDGE * positive("max_frequency", max_frequency)
    omega = 2 * math.pi * frequency
    allowed = checked_tolerance(tolerance) / 2
    distances = _fewest_nodes(
        low=near,
        high=far,
        wavenumber=omega / slowest_wave(model, frequency),
        pole=1j * height,
        stencils=partial(in_distance, model, frequency, height),
        allowed=allowed,
    )
    layer_bottoms = np.append(model.top[1:] - SLACK, np.inf)
    depths = [
        _fewest_nodes(
            low=max(model.top[layer], top),
            high=min(layer_bottoms[layer], bottom),
            wavenumber=omega / model.vs[layer],
            pole=receiver_depth + 1j * near,
            stencils=partial(in_depth, model, frequency, receiver_depth, near),
            allowed=allowed,
        )
        for layer in range(model.layer_index(top), model.layer_index(bottom) + 1)
    ]
    return np.concatenate(depths), distances
