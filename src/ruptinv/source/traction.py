"""The static stress that slip leaves on its own plane, in a uniform half-space."""

import numpy as np
from scipy import fft

from ruptcore import Dislocations, double_couple
from ruptcore.internal.checks import Floats
from ruptcore.mechanism import fault_axes
from ruptinv.source.fault import Segment

TWICE = np.array([1, 1, 1, 2, 2, 2])  # how often each of a tensor's six parts occurs in it
_PAIRS_AT_ONCE = 10**6  # of source rows and centres, which bounds the memory
_NO_SLIP = 1e-9  # of the largest slip: a row with less is passed over


def shear_resolver(strike: float, dip: float) -> Floats:
    """Return the (6, 2) matrix that takes a stress to its traction along strike and up dip."""
    return (double_couple(strike, dip, [0, 90]) * TWICE / 2).T


def on_itself(segment: Segment, slip: Floats, poisson: float, threads: int | None) -> Floats:
    """Return the shear traction that a segment's slip leaves at its subfaults' centres.

    The slip and the traction are as `grid_traction` has them.
    """
    rows, columns = slip.shape
    return grid_traction(
        slip,
        length=segment.length / columns,
        width=segment.width / rows,
        top=segment.top,
        dip=segment.dip,
        poisson=poisson,
        threads=threads,
    )


def grid_traction(
    slip: Floats,
    *,
    length: float,
    width: float,
    top: float,
    dip: float,
    poisson: float,
    threads: int | None,
) -> Floats:
    """Return the shear traction at the centres of a plane's equal cells, for a rigidity of one.

    Along strike it depends only on the distance, so each row's part in it is a convolution.

    Parameters
    ----------
    slip : complex ndarray, shape (down dip, along strike)
        In m: along strike, plus i times up dip. The traction has the same form.
    length, width : float
        The size of a cell in m.
    top, dip : float
        The depth in m of the first row's upper edge, and the dip in degrees.
    poisson : float
        Poisson's ratio.
    threads : int or None
        By default one a processor.
    """
    rows, columns = slip.shape
    down = fault_axes(0, dip)[1]
    first_column = (np.arange(rows) + 0.5)[:, None, None] * width * down
    first_row = np.outer(np.arange(columns), [length, 0, 0]) + np.array([0, 0, top])
    centres = (first_column + first_row).reshape(-1, 3)
    resolve = shear_resolver(0, dip)
    period = 2 * columns
    spectrum = np.zeros((rows, columns + 1, 2), complex)
    rows_at_once = 1 + _PAIRS_AT_ONCE // slip.size
    for component, part in enumerate((slip.real, slip.imag)):
        slipping = np.flatnonzero(np.abs(part).max(axis=1) > _NO_SLIP * np.abs(slip).max())
        # Along strike, the traction parallel to the slip is even, and the other is odd.
        parity = np.where(np.arange(2) == component, 1, -1)
        for first in range(0, len(slipping), rows_at_once):
            row = slipping[first : first + rows_at_once]
            sources = Dislocations(
                east=row * width * down[1],
                top=np.maximum(top + row * width * down[2], 0),
                length=length,
                width=width,
                strike=0,
                dip=dip,
                rake=90 * component,
                poisson=poisson,
            )
            ahead = sources.stress(centres, 1, each=True, threads=threads) @ resolve
            ahead = ahead.reshape(len(row), rows, columns, 2)
            behind = ahead[:, :, :0:-1] * parity
            kernel = np.concatenate([ahead, np.zeros_like(ahead[:, :, :1]), behind], axis=2)
            spectrum += np.einsum(
                "srfc,sf->rfc", fft.rfft(kernel, axis=2), fft.rfft(part[row], period)
            )
    return fft.irfft(spectrum, period, axis=1)[:, :columns] @ [1, 1j]
