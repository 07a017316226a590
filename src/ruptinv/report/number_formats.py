"""The ways of writing a number that several pages share."""

import math
from collections.abc import Iterable

from ruptcore import moment_magnitude
from ruptinv.report.page import Html


def scientific(value: float) -> Html:
    """Write a number to three figures, times a raised power of ten."""
    if not value:
        return Html("0")
    mantissa, exponent = f"{value:.2e}".split("e")
    return Html(f"{mantissa}&times;10<sup>{int(exponent)}</sup>")


def speed_in_km_s(speed: float) -> str:
    """Write a speed that is given in m/s, and may be NaN, with its unit."""
    return f"{speed / 1e3:.4g} km/s" if math.isfinite(speed) else "unknown"


def strike_dip_rake(plane: Iterable[float]) -> str:
    """Write the three angles of a nodal plane in whole degrees, as 320/80/175."""
    return "/".join(f"{angle:.0f}" for angle in plane)


def interval_note(interval: Iterable[float], unit: float = 1.0) -> str:
    """Write the ends of a 90 % interval to three figures, as multiples of `unit`."""
    low, high = interval
    return f"90 %: {low / unit:.3g} to {high / unit:.3g}"


def magnitude_note(moment_interval: Iterable[float]) -> str:
    """Write a 90 % interval of moments in N m as one of magnitudes."""
    low, high = moment_interval
    return f"90 %: {moment_magnitude(low):.2f} to {moment_magnitude(high):.2f}"
