"""The static stress that slip leaves on its own plane, in a uniform half-space."""

import numpy as np
from scipy import fft

from ruptcore import Dislocations, double_couple
from ruptcore.internal.checks import Floats
from ruptcore.mechanism import fault_axes
from ruptinv.source.fault import Segment

TWICE = np.array([1, 1, 1, 2, 2, 2])


def on_itself(segment: Segment, slip: Floats, poisson: float, threads: int | None) -> Floats:
    """The shear traction of one segment's slip, both complex: along strike, and up dip.

    The rigidity is one. Along strike it depends only on the distance, and is a convolution.
    """
    rows, columns = slip.shape
    length, width = segment.length / columns, segment.width / rows
    down = fault_axes(0, segment.dip)[1]
    centres = np.add.outer(np.arange(rows) + 0.5, np.zeros(columns))[..., None] * width * down
    centres += np.outer(np.arange(columns), [length, 0, 0]) + np.array([0, 0, segment.top])
    resolve = (double_couple(0, segment.dip, [0, 90]) * TWICE / 2).T
    size, traction = 2 * columns, np.zeros((rows, columns + 1, 2), complex)
    for first in range(0, rows, step := 1 + 10**6 // slip.size):
        row = np.arange(first, min(first + step, rows))
        for k, part in enumerate((slip.real, slip.imag)):
            if np.abs(part[row]).max() <= 1e-9 * np.abs(slip).max():
                continue
            sources = Dislocations(
                east=row * width * down[1], top=segment.top + row * width * down[2], length=length,
                width=width, strike=0, dip=segment.dip, rake=90 * k, poisson=poisson,
            )  # fmt: skip
            ahead = sources.stress(centres.reshape(-1, 3), 1, each=True, threads=threads) @ resolve
            ahead = ahead.reshape(len(row), rows, columns, 2)
            behind = ahead[:, :, :0:-1] * np.where(np.arange(2) == k, 1, -1)
            kernel = np.concatenate([ahead, 0 * ahead[:, :, :1], behind], axis=2)
            traction += np.einsum(
                "srfc,sf->rfc", fft.rfft(kernel, axis=2), fft.rfft(part[row], size)
            )
    return fft.irfft(traction, size, axis=1)[:, :columns] @ [1, 1j]
