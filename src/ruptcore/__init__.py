"""Seismic waves in a layered half-space: physics on arrays, in SI units.

The names in ``__all__`` are the public interface. Submodules may change.
"""

from ruptcore.dislocations import Dislocations
from ruptcore.greens import (
    GreensFunctions,
    StaticGreensFunctions,
    greens_functions,
    static_greens_functions,
)
from ruptcore.internal.checks import InputError
from ruptcore.internal.kernels import instruction_set
from ruptcore.mechanism import double_couple, kagan_angle, moment_magnitude
from ruptcore.model import LayeredModel
from ruptcore.rays import travel_times
from ruptcore.slip_rate import (
    Boxcar,
    Exponential,
    Sampled,
    SlipRate,
    SmoothRamp,
    Trapezoid,
    Triangle,
    Yoffe,
)

__all__ = [
    "Boxcar",
    "Dislocations",
    "Exponential",
    "GreensFunctions",
    "InputError",
    "LayeredModel",
    "Sampled",
    "SlipRate",
    "SmoothRamp",
    "StaticGreensFunctions",
    "Trapezoid",
    "Triangle",
    "Yoffe",
    "double_couple",
    "greens_functions",
    "instruction_set",
    "kagan_angle",
    "moment_magnitude",
    "static_greens_functions",
    "travel_times",
]
