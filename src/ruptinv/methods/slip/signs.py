"""Signs of trouble that a finished inversion shows, and that cost nothing to read."""

import math
from collections.abc import Mapping

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.notices import Notice
from ruptinv.source.edges import SIDES, buried_sides
from ruptinv.source.slip_model import SlipModel, window_moments

_MAGNITUDE_OFF = 0.25  # A catalogue's Mw is good to about 0.1, and an inversion's to half that.
_MAGNITUDE_FAR_OFF = 0.45
_UNIT_MISTAKES = {  # by the factor that each puts on the moment
    1 / 9.81: "g was read as m/s2",
    100.0: "cm were read as m",
    1000.0: "mm were read as m",
}
_LIKE_A_MISTAKE = 0.2  # in Mw
_LAST_WINDOW = 0.2  # of the moment
_FEWEST_WINDOWS = 4  # with which the last is not expected to hold so much
_AT_AN_EDGE = 0.7  # of the slip of the row or column that slips most
_FEWEST_ACROSS = 3  # subfaults, for an edge to differ from the middle
_WIDE_INTERVAL = 0.3  # in Mw
_UNRESOLVED = 0.5  # of the moment
_DRIFT = 0.15  # of the shortest period


def if_unlike_the_catalogue(source: SlipModel, magnitude: float | None) -> list[Notice]:
    """A warning, if the magnitude is far from the catalogue's. That is never a constraint."""
    if magnitude is None or not source.moment:
        return []
    difference = source.magnitude - magnitude
    if abs(difference) <= _MAGNITUDE_OFF:
        return []
    text = f"Mw is {source.magnitude:.2f}, but the catalogue has {magnitude:g}"
    for factor, mistake in _UNIT_MISTAKES.items():
        if abs(difference - math.log10(factor) / 1.5) < _LIKE_A_MISTAKE:
            text += f", as it would be if {mistake}"
    text += ": check the data's units and quantity, and that the catalogue's magnitude is Mw"
    return [
        Notice(
            "magnitude_far_off" if abs(difference) > _MAGNITUDE_FAR_OFF else "magnitude_off", text
        )
    ]


def if_in_the_last_window(source: SlipModel) -> list[Notice]:
    """A warning, if the slip has not ended when its windows do."""
    if source.rupture.windows < _FEWEST_WINDOWS or not source.moment:
        return []
    share = source.window_moment[-1] / source.moment
    if share <= max(_LAST_WINDOW, 1 / source.rupture.windows):
        return []
    text = (
        f"{100 * share:.0f} % of the moment is in the last time window, so the slip is later than "
        "the windows allow: add windows, or lower the rupture velocity"
    )
    return [Notice("last_window", text)]


def _rms(grid: Floats, *, of_rows: bool) -> Floats:
    return np.sqrt(np.mean(grid**2, axis=1 if of_rows else 0))


def if_at_an_edge(source: SlipModel) -> list[Notice]:
    """A warning, if the slip is about as large at a buried edge as it is anywhere."""
    grids = source.fault.grids(source.slip)
    names = []
    for segment, buried in enumerate(buried_sides(source.fault)):
        for side in [side for side in SIDES if side in buried]:
            is_row = side in ("top", "bottom")
            profile = _rms(grids[segment], of_rows=is_row)
            largest = max(_rms(grid, of_rows=is_row).max() for grid in grids)
            at_edge = profile[0 if side in ("top", "first") else -1]
            if len(profile) >= _FEWEST_ACROSS and at_edge > _AT_AN_EDGE * largest:
                name = f"the {side} edge" if is_row else f"the {side} end along strike"
                names.append(name if len(grids) == 1 else f"{name} of segment {segment + 1}")
    if not names:
        return []
    text = (
        f"the slip is large at {' and at '.join(names[:3])}, so the fault may be too small: "
        "enlarge it there, or let a search resize it"
    )
    return [Notice("slip_at_edge", text)]


def if_poorly_known(source: SlipModel, errors: Uncertainty | None) -> list[Notice]:
    """Warnings, if the moment's interval is wide or most of the moment is not resolved."""
    if not (errors and source.moment):
        return []
    warnings = []
    low, high = errors.moment_interval
    width = math.log10(high / max(low, 1e-6 * high)) / 1.5
    if width > _WIDE_INTERVAL:
        text = (
            f"the 90 % interval of Mw is {width:.2f} wide, so the data say little of the size: add "
            "stations or geodetic data"
        )
        warnings.append(Notice("wide_interval", text))
    if errors.resolved is not None:
        share = window_moments(source)[~errors.resolved].sum() / source.moment
        if share > _UNRESOLVED:
            text = (
                f"{100 * share:.0f} % of the moment lies where the slip is not resolved: rely on "
                "the intervals and not on the map, or add data nearer to that part of the fault"
            )
            warnings.append(Notice("unresolved", text))
    return warnings


def if_drifting(delays: Mapping[Station, float], period: float) -> list[Notice]:
    """A warning, if most stations share a delay, which no path explains."""
    if len(delays) < 3:
        return []
    common = float(np.median(list(delays.values())))
    if abs(common) <= _DRIFT * period:
        return []
    text = (
        f"the stations' delays share {common:+.2g} s, which belongs to the start of rupture: add "
        "it to the rupture's delay, or let a search solve for the timing"
    )
    return [Notice("delays_drift", text)]
