"""Static offsets of rectangular patches at the surface of a layered medium.

A patch is cut into strips, each narrow beside its gap to the nearest receiver. Their Gauss points
down dip are lines, which the kernel integrates along strike for each receiver as it needs.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ruptcore.greens import static_functions_of, static_greens_functions
from ruptcore.internal.checks import Floats, InputError
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop, run, slices
from ruptcore.internal.patches import ON_THE_FAULT, Patch, gauss_points, within_layers
from ruptcore.model import LayeredModel

_STEP = 0.08  # between tabulated distances, relative to the distance from the source
_MOST_POINTS = 64  # of the Gauss rules along a line
_RECEIVERS_A_TASK = 32

# Columns of the table of lines, which start with north and east.
_DEPTH = 2
_LENGTH = 5  # after the north and east of the direction
_WEIGHT = 6  # the width that a line stands for, times the rigidity
_OWNER = 7


def _strips(patch: Patch, receivers: Floats) -> Iterator[tuple[Patch, int]]:
    """Cut a patch into strips, each with the number of Gauss points that it needs down dip."""
    gap = float(patch.distance(receivers).min())
    if gap < ON_THE_FAULT:
        raise InputError("a receiver lies on the fault, where the ground motion has two values")
    if patch.width <= gap / 6:
        yield patch, 2
    elif patch.width <= gap / 2:
        yield patch, 3
    elif patch.width <= gap:
        yield patch, 4
    else:
        for down in (0, patch.width / 2):
            yield from _strips(patch.part(0, down, patch.length, patch.width / 2), receivers)


def _lines(patches: list[Patch], model: LayeredModel, receivers: Floats) -> Floats:
    """Return the kernel's table of lines, with the patch that owns each as a last column."""
    rows = []
    for owner, patch in enumerate(patches):
        for piece in within_layers(patch, model):
            for strip, count in _strips(piece, receivers):
                rows += [
                    [*strip.at(0, down), *strip.along[:2], strip.length, width, owner]
                    for down, width in strip.width * np.transpose(gauss_points(count))
                ]
    lines = np.array(rows)
    # Rounding lets lines at one depth share their Green's functions.
    lines[:, _DEPTH] = np.maximum(lines[:, _DEPTH].round(5), 1e-5)
    lines[:, _WEIGHT] *= model.rigidity(lines[:, _DEPTH])
    return lines


def _tabulated_distances(patches: list[Patch], lines: Floats, receivers: Floats) -> Floats:
    """Return distances that cover all those needed: evenly at first, and then in proportion."""
    least_gap = min(patch.distance(receivers).min() for patch in patches)
    nearest = max(least_gap / 2, ON_THE_FAULT)
    extent = np.ptp(np.vstack([receivers[:, :2], lines[:, :2]]), axis=0)
    farthest = np.hypot(*extent) + lines[:, _LENGTH].max()
    return nearest * np.sinh(np.arange(0, np.arcsinh(farthest / nearest) + 6 * _STEP, _STEP))


def layered_offsets(
    patches: list[Patch], tensors: Floats, model: LayeredModel, places: Floats, threads: int
) -> Floats:
    """Compute the offsets in m of 1 m of slip, as (receiver, tensor, patch, ZNE).

    `tensors` is (patch, tensor, component), for a unit moment; `places` is (receiver, north-east).
    """
    receivers = np.column_stack([places, np.zeros(len(places))])
    lines = _lines(patches, model, receivers)
    depths, depth_index = np.unique(lines[:, _DEPTH], return_inverse=True)
    distances = _tabulated_distances(patches, lines, receivers)
    greens = static_greens_functions(model, depths, distances, threads=threads)
    gauss = np.zeros((_MOST_POINTS + 1, 2, _MOST_POINTS))
    for count in range(1, _MOST_POINTS + 1):
        gauss[count, :, :count] = gauss_points(count)
    owner = lines[:, _OWNER].astype(np.intp)
    out = np.zeros((len(places), tensors.shape[1], len(patches), 3))

    def block(part: slice, stop: Stop) -> None:
        kernels().sum_lines(
            functions=static_functions_of(greens),
            distances=distances,
            lines=lines,
            depth_index=depth_index,
            owner=owner,
            tensors=np.ascontiguousarray(tensors),
            gauss=gauss,
            receivers=receivers[part],
            out=out[part],
            stop=stop,
        )

    run([partial(block, part) for part in slices(len(places), _RECEIVERS_A_TASK)], threads)
    return out
