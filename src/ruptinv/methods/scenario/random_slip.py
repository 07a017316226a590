"""Slip for an earthquake that has not happened."""

import math

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Floats, positive, within
from ruptinv.methods.scenario.recipe import edge_taper
from ruptinv.source.fault import Segment

_HURST = 0.75


def moment_of(magnitude: float) -> float:
    return 10 ** (1.5 * within("the magnitude", magnitude, 4, 9, "Mw") + 9.1)


def rupture_size(magnitude: float, rake: float, max_width: float = 15e3) -> tuple[float, float]:
    """Length and width in m: a square of Wells and Coppersmith's (1994) area, unless too wide."""
    level, slope = (-3.42, 0.90) if abs(math.cos(math.radians(rake))) > 0.7 else (-3.49, 0.91)
    area = 1e6 * 10 ** (level + slope * within("the magnitude", magnitude, 4, 9, "Mw"))
    width = min(math.sqrt(area), positive("max_width", max_width))
    return area / width, width


def von_karman(segment: Segment, magnitude: float, random: np.random.Generator) -> Floats:
    """A field of zero mean and unit variance, with the lengths of Mai and Beroza (2002)."""
    lengths = 1e3 * 10 ** (magnitude / 3 - 1.5), 1e3 * 10 ** (magnitude / 2 - 2.5)
    (rows, columns), sides = segment.shape, (segment.width, segment.length)
    down, along = (
        2 * np.pi * length * fft.fftfreq(2 * n, side / n)
        for length, n, side in zip(lengths, segment.shape, sides, strict=True)
    )
    amplitude = (1 + down[:, None] ** 2 + along**2) ** (-(_HURST + 1) / 2)
    phase = np.exp(2j * np.pi * random.random(amplitude.shape))
    field = fft.ifft2(amplitude * phase).real[:rows, :columns]  # half, so that it does not wrap
    return (field - field.mean()) / (field.std() or 1)


def random_slip(
    segment: Segment, magnitude: float, variation: float, random: np.random.Generator
) -> Floats:
    """With a mean of one, tapered over a fifth of the shorter side."""
    slip = np.maximum(1 + variation * von_karman(segment, magnitude, random), 0)
    slip *= edge_taper(segment, min(segment.length, segment.width) / 5)
    return slip / slip.mean()
