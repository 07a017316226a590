"""What a search has changed or could not settle, as warnings."""

from collections.abc import Iterator

import numpy as np

from ruptcore import double_couple
from ruptcore.mechanism import kagan_angle
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.methods.slip.search.searcher import Outcome, Searcher
from ruptinv.notices import Notice
from ruptinv.source.fault import Fault, Segment
from ruptinv.source.slip_model import SlipModel, slip_duration

FAR_MOVED = 6e3  # m: twice a catalogue's usual error
FAR_TURNED = 30.0  # degrees of Kagan's angle
_FAR_RETIMED = 3.0  # of the prior's scale
_MOST_SET_ASIDE = 1 / 3  # of the stations


def angles_of(segment: Segment) -> str:
    """Write a segment's strike, dip and rake in whole degrees."""
    return "/".join(str(round(angle)) for angle in (segment.strike, segment.dip, segment.rake))


def place_of(fault: Fault) -> str:
    """Write where a fault's hypocentre is."""
    start = fault.hypocenter
    return f"{start.latitude:.3f}, {start.longitude:.3f} and {start.depth / 1e3:.1f} km deep"


def onset_shift(outcome: Outcome) -> float:
    """The seconds by which rupture starts later than was given, if that is far; or else zero."""
    guess = outcome.best.guess
    if not guess.setting.start:
        return 0.0
    shift = guess.onset - guess.setting.start[0]
    return shift if abs(shift) > _FAR_RETIMED * guess.setting.start_error else 0.0


def in_words(shift: float) -> str:
    """Say how many seconds later or sooner rupture starts."""
    return f"rupture starts {abs(shift):.1f} s {'later' if shift > 0 else 'sooner'} than was given"


def shorter_pulse(searcher: Searcher, found: SlipModel) -> str:
    """Say that the pulse that was given is too long."""
    return (
        f"pulses of {2 * searcher.rupture.slip_rate.centroid:.3g} s are too long for the records, "
        f"which prefer slip that lasts about {slip_duration(found):.2g} s"
    )


def distance_moved(given: Fault, found: Fault) -> float:
    """The distance in m between the hypocentres of two faults."""
    start = found.hypocenter
    north, east, _ = given.cells.frame.project(start.latitude, start.longitude)
    return float(np.linalg.norm(np.array([north, east, start.depth]) - given.start.position))


def angle_turned(given: Fault, found: Fault) -> float:
    """Kagan's angle in degrees between the mechanisms of the first segments of two faults."""
    first, second = (fault.segments[0] for fault in (given, found))
    tensors = (double_couple(each.strike, each.dip, each.rake) for each in (first, second))
    return float(kagan_angle(*tensors))


def _of_stations(searched: Searched, stations: int) -> Iterator[Notice]:
    for fault in searched.station_faults:
        name = fault.station.name
        if fault.can_be_mended:
            yield Notice("station_mended", f"{name} has been mended: {fault.cause}: check it")
        else:
            yield Notice("station_set_aside", f"{name} is set aside: {fault.cause}: check it")
    faulty = sum(fault.code != "delay" for fault in searched.station_faults)
    if faulty > _MOST_SET_ASIDE * stations:
        text = (
            f"{faulty} of {stations} stations disagree with the rest, too "
            "many to be sure who is right: check their responses and clocks, and the layers"
        )
        yield Notice("many_faulty_stations", text)


def _of_geometry(searcher: Searcher, outcome: Outcome, searched: Searched) -> Iterator[Notice]:
    given = searched.given
    found = outcome.best.guess.placement.fault
    if searcher.reversed_rake:
        text = (
            "the data ask for the opposite of the rake that was given, so it has been reversed: "
            "check the rake, or else the polarity of all the data"
        )
        yield Notice("rake_reversed", text)
    elif (angle := angle_turned(given, found)) > FAR_TURNED:
        text = (
            f"the mechanism has turned by {angle:.0f} degrees, to {angles_of(found.segments[0])}: "
            "check the one that was given, and the sensors' directions"
        )
        yield Notice("mechanism_turned", text)
    if (distance := distance_moved(given, found)) > FAR_MOVED:
        text = (
            f"the hypocentre has moved by {distance / 1e3:.0f} km, to {place_of(found)}: check "
            "the one that was given"
        )
        yield Notice("hypocenter_moved", text)
    if other := searched.rival:
        text = (
            f"the data hardly tell the plane {angles_of(found.segments[0])} from "
            f"{angles_of(other.fault.segments[0])}, which gives Mw {other.magnitude:.2f}: choose "
            "by aftershocks or geology, and turn both_planes off"
        )
        yield Notice("plane_undecided", text)


def _of_timing(searcher: Searcher, outcome: Outcome) -> Iterator[Notice]:
    guess = outcome.best.guess
    setting = guess.setting
    if not setting.start:
        return
    if shift := onset_shift(outcome):
        text = f"{in_words(shift)}: check the origin time, unless the earthquake began slowly"
        yield Notice("onset_moved", text)
    if searcher.shortened_pulse:
        text = f"{shorter_pulse(searcher, outcome.best.source)}, so shorter ones have been used"
        yield Notice("rise_time_shortened", text)
    speed = guess.rupture.velocity
    if not 1.02 * setting.slowest < speed < setting.fastest / 1.02:
        text = (
            f"the rupture velocity has run to its bound of {speed / 1e3:.2g} km/s: check the "
            "hypocentre and the origin time"
        )
        yield Notice("velocity_at_bound", text)


def search_doubts(searcher: Searcher, outcome: Outcome, searched: Searched) -> list[Notice]:
    """Every warning of a search."""
    stations = max(data.units for data in searcher.problem.data.leading)
    doubts = [
        *searcher.other_quantities,
        *_of_stations(searched, stations),
        *_of_geometry(searcher, outcome, searched),
        *_of_timing(searcher, outcome),
    ]
    if not outcome.at_rest:
        text = (
            "the search had not come to rest when it ended: start it again from the fault and the "
            "timing that it has found"
        )
        doubts.append(Notice("search_unfinished", text))
    return doubts
