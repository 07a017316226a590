"""A quick search beside an inversion whose settings were all given, to name what is wrong in them.

It changes no number of that inversion.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ruptcore import InputError, moment_magnitude
from ruptcore.internal.parallel import Stages, silent
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.evidence.stage import EvidenceInversion
from ruptinv.methods.slip.linear.stage import LinearFit
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.search import doubts
from ruptinv.methods.slip.search.probes import is_long
from ruptinv.methods.slip.search.searcher import Outcome, Searcher
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem
from ruptinv.methods.slip.verdict import verdict_on
from ruptinv.notices import Notice
from ruptinv.predict.sketches import can_move
from ruptinv.solvers.nnls import SolverError
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel, window_moments

GOOD_FIT = 90.0  # per cent of variance reduction, at which a result with no doubt is left alone
_SUBFAULTS = 70
_MOST_WINDOWS = 6
_OUTSIDE = 0.25  # of the moment
_MOST_STATIC_SUBFAULTS = 1500
_STATIC_DRAWS = 100
_TOO_NARROW = 0.05  # in Mw
_OTHER_MAGNITUDE = 0.15


def is_wanted(reviewed: Reviewed) -> bool:
    """Whether there is any reason for a second opinion, and a way to get one."""
    data = reviewed.problem.data
    if not data.timed:
        solution = reviewed.solution
        is_small = len(solution.source.fault) <= _MOST_STATIC_SUBFAULTS
        is_held = reviewed.problem.regularisation.moment is not None
        return bool(solution.uncertainty and solution.found(LinearFit) and is_small and not is_held)
    if not (reviewed.fit and all(map(can_move, data))):
        return False
    fits_well = reviewed.fit.variance_reduction >= GOOD_FIT
    has_long_pulse = is_long(reviewed.solution.source.rupture.slip_rate, data.shortest_period)
    return has_long_pulse or not fits_well or bool(verdict_on(reviewed.warnings).reasons)


def coarsened(fault: Fault) -> Fault:
    """The same segments, in no more subfaults than a quick search can afford."""
    side = math.sqrt(fault.area.sum() / _SUBFAULTS)
    if len(fault) <= _SUBFAULTS:
        return fault
    segments = [
        replace(each, subfault=(min(side, each.length), min(side, each.width)))
        for each in fault.segments
    ]
    return Fault(segments, fault.hypocenter)


def _searcher(problem: Problem, source: SlipModel) -> Searcher:
    rupture = replace(
        source.rupture, windows=min(source.rupture.windows, _MOST_WINDOWS), speed_factor=None
    )
    regularisation = replace(problem.regularisation, rake_range=0.0)
    quick = replace(problem, fault=coarsened(problem.fault), regularisation=regularisation)
    return Searcher(quick, rupture, Search(), fewest_subfaults=_SUBFAULTS)


def _share_outside(given: Fault, found: SlipModel) -> float:
    """Of the moment that was found, the share beyond the given plane's edges."""
    (plane,) = given.cells.planes
    north, east, _ = given.cells.frame.project(found.fault.latitude, found.fault.longitude)
    offsets = np.column_stack([north, east, found.fault.depth]) - plane.corner
    along = offsets @ plane.along
    down = offsets @ plane.down
    inside = (along > 0) & (along < plane.length) & (down > 0) & (down < plane.width)
    return float(window_moments(found)[~inside].sum() / found.moment)


def _of_geometry(searcher: Searcher, outcome: Outcome) -> Iterator[Notice]:
    given = searcher.problem.fault
    found = outcome.best.source
    angles = doubts.angles_of(found.fault.segments[0])
    if searcher.reversed_rake:
        text = (
            f"the data ask for the opposite rake, as in {angles}: turn it by 180 degrees, or check "
            "their polarity"
        )
        yield Notice("opposite_rake", text)
        return
    normals = [
        np.cross(each.cells.planes[0].along, each.cells.planes[0].down)
        for each in (given, found.fault)
    ]
    is_auxiliary = abs(normals[0] @ normals[1]) < 0.5
    if is_auxiliary and not (outcome.lead and outcome.lead.is_clear):
        return
    if is_auxiliary:
        yield Notice("other_plane", f"the other nodal plane, {angles}, fits clearly better: try it")
    elif (angle := doubts.angle_turned(given, found.fault)) > doubts.FAR_TURNED:
        text = (
            f"a mechanism {angle:.0f} degrees away, {angles}, fits better: check the fault's angles"
        )
        yield Notice("mechanism_turned", text)
    if (distance := doubts.distance_moved(given, found.fault)) > doubts.FAR_MOVED:
        text = (
            f"the records put the hypocentre {distance / 1e3:.0f} km away, at "
            f"{doubts.place_of(found.fault)}: correct it, or let a search solve for it"
        )
        yield Notice("hypocenter_elsewhere", text)
    if searcher.resizes and not is_auxiliary and (share := _share_outside(given, found)) > _OUTSIDE:
        text = (
            f"given room, {100 * share:.0f} % of the moment lies beyond the fault's edges: enlarge "
            "it, or let a search resize it"
        )
        yield Notice("fault_too_small", text)


def _findings(searcher: Searcher, outcome: Outcome, source: SlipModel) -> Iterator[Notice]:
    if searcher.other_quantities:
        yield from searcher.other_quantities
        return
    found = outcome.best.source
    if not found.moment:
        return
    yield from _of_geometry(searcher, outcome)
    yield from (fault.warning for fault in (searcher.review.faults if searcher.review else ()))
    if searcher.shortened_pulse:
        yield Notice(
            "rise_time_too_long", f"{doubts.shorter_pulse(searcher, found)}: shorten the rise time"
        )
    # Windows can make up for a late start, so only what they cannot reach counts.
    elif (shift := doubts.onset_shift(outcome)) and not 0 < shift < source.rupture.lags[-1]:
        text = f"{doubts.in_words(shift)}: change the rupture's delay or the origin time"
        yield Notice("onset_elsewhere", text)
    if abs(found.magnitude - source.magnitude) > _OTHER_MAGNITUDE:
        text = (
            f"a search with a Gaussian prior gives Mw {found.magnitude:.2f} in place of "
            f'{source.magnitude:.2f}, so the size rests on the settings: try smoothing = "evidence"'
        )
        yield Notice("other_moment", text)


def _if_too_narrow(reviewed: Reviewed) -> list[Notice]:
    """A warning, if the Gaussian prior allows moments far outside a static inversion's interval.

    Smoothing carries the slip on into what the data cannot see, and its replicates all do the same.
    """
    stage = EvidenceInversion(reviewed.problem, bootstrap=Bootstrap(replicates=_STATIC_DRAWS))
    theirs = stage.run(None, silent).uncertainty
    own = reviewed.solution.uncertainty
    if not (theirs and own):
        return []
    low, high = map(moment_magnitude, theirs.moment_interval)
    own_low, own_high = map(moment_magnitude, own.moment_interval)
    if max(own_low - low, high - own_high) <= _TOO_NARROW:
        return []
    text = (
        f"the interval of Mw rests on the smoothing, for a Gaussian prior allows {low:.2f} to "
        f'{high:.2f}: give smoothing = "evidence", whose error bars count the slip that is not seen'
    )
    return [Notice("narrow_interval", text)]


def second_opinion(reviewed: Reviewed, progress: Stages) -> Reviewed:
    """The same result, with a warning for each setting that a quick search contradicts."""
    source = reviewed.solution.source
    try:
        if not reviewed.problem.data.timed:
            return reviewed.with_warnings(_if_too_narrow(reviewed))
        searcher = _searcher(reviewed.problem, source)
        outcome = searcher.run(lambda _, done: progress("Second opinion", done), quick=True)
    except (InputError, SolverError, np.linalg.LinAlgError) as error:
        text = f"the settings could not be checked by a search: {error}"
        return reviewed.with_warnings([Notice("no_second_opinion", text)])
    # Its stations were each predicted without themselves, which is the better test.
    return reviewed.with_warnings(
        list(_findings(searcher, outcome, source)), in_place_of="station_faulty"
    )
