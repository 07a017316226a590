"""The model as the kernels see it: complex moduli, and stacks that lead away from the receiver."""

from typing import NamedTuple

import numpy as np

from ruptcore.internal.checks import Complexes, Floats, Indices, InputError
from ruptcore.model import LayeredModel


def dispersion(q: Floats, s: Complexes) -> Complexes:
    """Return the factor on a wave's speed at each s = i omega, as (frequency, layer).

    It is v(omega) / v = 1 + (ln(omega / 2 pi) / pi + i / 2) / Q.
    """
    factor = 1 + np.log(s[:, None] / (2 * np.pi)) / (np.pi * q)
    if factor.real.min() < 0.25:
        raise InputError(
            f"Q of {q.min():g} makes the constant-Q law meaningless at periods as long as this "
            "window: raise Q or shorten the window"
        )
    return factor


def materials(model: LayeredModel, s: Complexes) -> Floats:
    """Return the kernels' `Material` as (frequency, layer, double). s = [0] gives the statics.

    Its parts are the squared wavenumbers of P and of S, the inverse of the latter, (vs / vp)^2, the
    rigidity and its inverse. Each is complex, and the statics are elastic.
    """
    if s.any():
        vp = model.vp * dispersion(model.qp, s)
        vs = model.vs * dispersion(model.qs, s)
        inverse_kb2 = -((vs / s[:, None]) ** 2)
    else:
        vp = model.vp[None] + 0j
        vs = model.vs[None] + 0j
        inverse_kb2 = np.zeros_like(vs)
    ka2 = -((s[:, None] / vp) ** 2)
    kb2 = -((s[:, None] / vs) ** 2)
    mu = model.density * vs**2
    return np.stack([ka2, kb2, inverse_kb2, (vs / vp) ** 2, mu, 1 / mu], axis=-1).view(float)


def rayleigh_speed(vp: Floats, vs: Floats) -> Floats:
    """Return the Rayleigh speed of each material's half-space. No wave in the stack is slower."""
    ratio = (vs / vp) ** 2
    x = np.zeros_like(ratio)  # (c / vs)^2: Newton's method climbs to the cubic's first root
    for _ in range(12):
        value = ((x - 8) * x + 24 - 16 * ratio) * x - 16 * (1 - ratio)
        x -= value / ((3 * x - 16) * x + 24 - 16 * ratio)
    return vs * np.sqrt(x)


def thickness_between(model: LayeredModel, a: float, b: float) -> Floats:
    """Return how many m of each layer lies between two depths."""
    edges = np.clip(np.append(model.top, np.inf), min(a, b), max(a, b))
    return np.diff(edges)


class Side(NamedTuple):
    """The arguments of the kernels' `Side`."""

    material: Indices
    thickness: Floats
    source_layer: Indices
    source_offset: Floats
    upward: bool


def side(model: LayeredModel, receiver_depth: float, depths: Floats, upward: bool) -> Side:
    """Return the layers above or below the receiver, with sources that are sorted away from it."""
    bottom = np.append(model.top[1:], np.inf)
    layer = model.layer_index(depths)
    if upward:
        material = np.flatnonzero(model.top < receiver_depth)[::-1].copy()
        near = np.minimum(bottom, receiver_depth)
        thickness = near - model.top
        position = len(material) - 1 - layer
    else:
        material = np.flatnonzero(bottom > receiver_depth)
        near = np.maximum(model.top, receiver_depth)
        thickness = bottom - near
        position = layer - material[0]
    return Side(
        material=material,
        thickness=thickness[material],
        source_layer=position,
        source_offset=np.abs(depths - near[layer]),
        upward=upward,
    )
