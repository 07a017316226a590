"""Slip for an earthquake that has not happened."""

import math

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Floats, positive, within
from ruptinv.methods.scenario.recipe import edge_taper
from ruptinv.source.fault import Segment

_HURST = 0.75


def _checked(magnitude: float) -> float:
    return within("the magnitude", magnitude, 4, 9, "Mw")


def moment_of(magnitude: float) -> float:
    """Return the moment in N m of a scenario's moment magnitude, which must be from 4 to 9."""
    return 10 ** (1.5 * _checked(magnitude) + 9.1)


def rupture_size(magnitude: float, rake: float, max_width: float = 15e3) -> tuple[float, float]:
    """Give the size of a rupture: a square of the usual area, unless that is too wide.

    The area A in km^2 is that of Wells and Coppersmith (1994): log10 A = -3.42 + 0.90 Mw for
    strike slip, and otherwise -3.49 + 0.91 Mw.

    Parameters
    ----------
    magnitude : float
        The moment magnitude, from 4 to 9.
    rake : float
        In degrees. Within about 45 of the horizontal it counts as strike slip.
    max_width : float
        The greatest width down dip, in m.

    Returns
    -------
    length, width : float
        In m.
    """
    is_strike_slip = abs(math.cos(math.radians(rake))) > 0.7
    intercept, slope = (-3.42, 0.90) if is_strike_slip else (-3.49, 0.91)
    area = 1e6 * 10 ** (intercept + slope * _checked(magnitude))
    width = min(math.sqrt(area), positive("max_width", max_width))
    return area / width, width


def _scaled_wavenumbers(correlation_length: float, side: float, cells: int) -> Floats:
    """Return the wavenumbers times the correlation length, on twice a side of so many cells."""
    return 2 * np.pi * correlation_length * fft.fftfreq(2 * cells, side / cells)


def von_karman(segment: Segment, magnitude: float, random: np.random.Generator) -> Floats:
    """Draw a field (down dip, along strike) of zero mean and unit variance.

    Its spectrum is von Karman's, with the correlation lengths of Mai and Beroza (2002).
    """
    rows, columns = segment.shape
    length_down_dip = 1e3 * 10 ** (magnitude / 3 - 1.5)
    length_along_strike = 1e3 * 10 ** (magnitude / 2 - 2.5)
    down = _scaled_wavenumbers(length_down_dip, segment.width, rows)
    along = _scaled_wavenumbers(length_along_strike, segment.length, columns)
    amplitude = (1 + down[:, None] ** 2 + along**2) ** (-(_HURST + 1) / 2)
    phase = np.exp(2j * np.pi * random.random(amplitude.shape))
    field = fft.ifft2(amplitude * phase).real[:rows, :columns]  # half, so that it does not wrap
    return (field - field.mean()) / (field.std() or 1)


def random_slip(
    segment: Segment, magnitude: float, variation: float, random: np.random.Generator
) -> Floats:
    """Draw a map of slip with a mean of one, tapered over a fifth of the shorter side."""
    slip = np.maximum(1 + variation * von_karman(segment, magnitude, random), 0)
    slip *= edge_taper(segment, min(segment.length, segment.width) / 5)
    return slip / slip.mean()
