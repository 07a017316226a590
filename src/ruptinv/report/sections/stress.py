"""The section on the static change of stress."""

from collections.abc import Mapping

from ruptcore.internal.checks import Floats
from ruptinv.predict.stress import StressDrop
from ruptinv.report.figures.fault_maps import signed_map
from ruptinv.report.figures.ground_maps import coulomb_map
from ruptinv.report.page import Picture, Section
from ruptinv.source.fault import Fault


def stress_section(fault: Fault, drop: StressDrop, coulomb: Mapping[str, Floats]) -> Section:
    """Show the stress drop, and the Coulomb stress if the columns of coulomb.csv are given."""
    caption = (
        "The stress drop along each subfault's rake, averaged over its surroundings so that steps "
        f"in the slip do not count. Its mean, weighted by slip, is {drop.mean / 1e6:.3g} MPa. "
        "Smoothing lowers it."
    )
    pictures = [Picture(signed_map(fault, drop.values / 1e6, "Stress drop (MPa)"), caption)]
    if coulomb:
        caption = "On the given faults, at their depths. Red is nearer to failure."
        pictures.append(Picture(coulomb_map(fault, coulomb), caption))
    return Section("Static stress", pictures=pictures)
