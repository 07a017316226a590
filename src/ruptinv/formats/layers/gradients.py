"""TauP's models, whose values vary linearly between nodes, as flat layers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.formats.layers.layers import Columns, Layers
from ruptinv.formats.layers.liquids import CORE_VP, NO_SHEAR

_STEP = 0.02  # the largest relative change of a speed from one layer to the next
_MOST_STEPS = 200  # between two nodes
_SLOWEST = 0.1  # km/s: the change of a lower speed is taken relative to this
_DEEPEST = 800.0  # km: the half-space starts at the first node from here on


@dataclass(frozen=True)
class _Layer:
    top: float  # km
    values: Floats  # vp, vs and whatever else the file has
    line: int  # that of the node above it


def in_flat_layers(columns: Columns, lines: list[int]) -> Layers:
    """Cut the gradients between nodes into a staircase, whose treads are centred on the line.

    `columns` are depth, vp, vs and any others, in that order, with a value for each node.
    """
    depth = columns["depth"]
    if len(depth) < 2 or depth[0] != 0 or np.diff(depth).min() < 0:
        raise InputError("the depths must start at 0 and go down: correct the first column")
    names = [name for name in columns if name != "depth"]
    nodes = np.column_stack([columns[name] for name in names])

    layers: list[_Layer] = []
    for node in range(len(nodes) - 1):
        above = nodes[node]
        below = nodes[node + 1]
        if layers and (_is_liquid(above) or _is_liquid(below) or depth[node] >= _DEEPEST):
            break
        for top, values in _treads(depth[node], depth[node + 1], above, below):
            if layers and top == layers[-1].top:
                layers.pop()  # it would have no thickness
            if not (layers and np.allclose(values, layers[-1].values, rtol=1e-9)):
                layers.append(_Layer(top, values, lines[node]))

    flat = dict(zip(names, np.transpose([layer.values for layer in layers]), strict=True))
    flat["top"] = np.array([layer.top for layer in layers])
    note = (
        f"it is cut into {len(layers)} flat layers, with steps of at most {100 * _STEP:g} % in a "
        f"gradient and a half-space from {layers[-1].top:g} km"
    )
    return Layers(flat, [layer.line for layer in layers], [note])


def _is_liquid(node: Floats) -> bool:
    vp, vs = node[:2]
    return bool(vs <= 0 or (vs <= NO_SHEAR and vp > CORE_VP))


def _treads(
    upper: float, lower: float, above: Floats, below: Floats
) -> Iterator[tuple[float, Floats]]:
    """The top and the values of each layer between two nodes, at the depths `upper` and `lower`.

    The first and the last have the nodes' own values, and are half as thick as the others.
    """
    if lower == upper:  # a discontinuity
        yield upper, below
        return
    change = np.abs(below - above)[:2] / np.maximum(np.abs(above[:2]), _SLOWEST)
    steps = math.ceil(min(change.max() / _STEP, _MOST_STEPS))
    yield upper, above
    for step in range(1, steps + 1):
        top = upper + (lower - upper) * (step - 0.5) / steps
        yield top, above + (below - above) * step / steps
