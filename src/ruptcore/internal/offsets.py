"""Static offsets of rectangular patches at the surface of a layered medium.

A patch is cut into strips, each narrow beside its gap to the nearest receiver. Their Gauss points
down dip are lines, which the kernel integrates along strike for each receiver as it needs.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ruptcore.greens import static_greens_functions
from ruptcore.internal.checks import Floats, InputError
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop, run, slices
from ruptcore.internal.patches import ON_THE_FAULT, Patch, gauss_points, within_layers
from ruptcore.model import LayeredModel

_STEP = 0.08  # between tabulated distances, relative to the distance from the source
_MOST_POINTS = 64


def _strips(patch: Patch, receivers: Floats) -> Iterator[tuple[Patch, int]]:
    """Each with the number of Gauss points that it needs."""
    if (gap := float(patch.distance(receivers).min())) < ON_THE_FAULT:
        raise InputError("a receiver lies on the fault, where the ground motion has two values")
    if patch.width <= gap:
        yield patch, 2 + (patch.width > gap / 6) + (patch.width > gap / 2)
        return
    for down in (0, patch.width / 2):
        yield from _strips(patch.part(0, down, patch.length, patch.width / 2), receivers)


def _lines(patches: list[Patch], model: LayeredModel, receivers: Floats) -> Floats:
    """The kernel's rows, and then each one's owner."""
    rows = []
    for owner, patch in enumerate(patches):
        for piece in within_layers(patch, model):
            for strip, count in _strips(piece, receivers):
                rows += [
                    [*strip.at(0, down), *strip.along[:2], strip.length, width, owner]
                    for down, width in strip.width * np.transpose(gauss_points(count))
                ]
    lines = np.array(rows)
    lines[:, 2] = np.maximum(lines[:, 2].round(5), 1e-5)
    lines[:, 6] *= model.rigidity(lines[:, 2])
    return lines


def layered_offsets(
    patches: list[Patch], tensors: Floats, model: LayeredModel, places: Floats, threads: int
) -> Floats:
    """As (receiver, tensor, patch, ZNE), for 1 m of slip.

    `tensors` is (patch, tensor, component), for a unit moment; `places` is (receiver, north-east).
    """
    receivers = np.column_stack([places, np.zeros(len(places))])
    lines = _lines(patches, model, receivers)
    depths, index = np.unique(lines[:, 2], return_inverse=True)
    nearest = max(min(patch.distance(receivers).min() for patch in patches) / 2, ON_THE_FAULT)
    farthest = np.hypot(*np.ptp(np.vstack([places, lines[:, :2]]), axis=0)) + lines[:, 5].max()
    distances = nearest * np.sinh(np.arange(0, np.arcsinh(farthest / nearest) + 6 * _STEP, _STEP))
    functions = static_greens_functions(model, depths, distances, threads=threads)._functions
    gauss = np.zeros((_MOST_POINTS + 1, 2, _MOST_POINTS))
    for count in range(1, _MOST_POINTS + 1):
        gauss[count, :, :count] = gauss_points(count)
    out, owner = (
        np.zeros((len(places), tensors.shape[1], len(patches), 3)),
        lines[:, 7].astype(np.intp),
    )

    def block(part: slice, stop: Stop) -> None:
        kernels().sum_lines(
            *(functions, distances, lines, index, owner, np.ascontiguousarray(tensors), gauss),
            *(receivers[part], out[part], stop),
        )

    run([partial(block, part) for part in slices(len(places), 32)], threads)
    return out
