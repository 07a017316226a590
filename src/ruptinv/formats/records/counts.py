"""From counts to ground motion; and telling the records that are ground motion already."""

import math
from dataclasses import replace

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import Floats
from ruptinv.data.doubts import LARGEST_MOTION
from ruptinv.data.quality import clipping
from ruptinv.data.response import Response
from ruptinv.data.restitution import restituted
from ruptinv.formats.records.instruments import Instrument, Match
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.units import QUANTITIES, Unit

_REST = 120.0  # s before the origin time, from which a response is removed
_WIDEST_MOTION = 2 * max(LARGEST_MOTION.values())  # from trough to peak, in SI units
_SHORT_PERIODS = 1.0  # Hz, up to which any sensor is expected to record
_DIGITISER = 1e3  # counts for an SI unit: a lower gain may be that of a processed channel
_FAINT = 3e-4  # in SI units: about what the strongest motion becomes, if it is taken for counts
_WHOLE = 0.02  # counts by which a step may miss a whole number, after rounding
_FEWEST_SAMPLES = 4
_SEISMIC_SENSORS = "HLNP"  # as the second letter of a SEED channel


def _in_whole_steps(values: Floats) -> bool:
    """Whether the samples differ by whole numbers, as counts do even without their mean."""
    steps = np.diff(values[np.isfinite(values)])
    moves = np.abs(steps).max(initial=0) > 0.5
    return bool(moves and np.abs(steps - steps.round()).max() < _WHOLE)


def _range(values: Floats) -> float:
    """The size from trough to peak, outside any gaps."""
    good = values[np.isfinite(values)]
    return float(np.ptp(good)) if len(good) else 0.0


def _without_response(raw: Raw, match: Match, scale: float) -> Raw:
    """A record that no one response matches, with that as its problem if it may be in counts."""
    too_large = _range(raw.values) * abs(scale) > _WIDEST_MOTION
    # Whole numbers with a scale may be the millimetres of GNSS, but not from a seismic sensor.
    seismic = len(raw.channel) == 3 and raw.channel[1] in _SEISMIC_SENSORS
    whole = _in_whole_steps(raw.values) and (seismic or abs(scale) == 1)
    if too_large or whole or (match.listed and not raw.said_to_hold):
        return replace(raw, problem=match.problem)
    return raw


def _removed(raw: Raw, response: Response, origin: UTCDateTime, remove: bool) -> Raw:
    """The record without its response, or with it attached, from `_REST` before the origin on.

    The counts' offset is their mean before the origin. Gaps are bridged for the removal alone.
    """
    duration = raw.dt * len(raw.values)
    lead = origin - raw.start if raw.start else math.inf
    if lead > duration:  # the record's time is wrong, or is still to be given
        lead = min(duration / 10, _REST)
    first = max(math.floor((lead - _REST) / raw.dt), 0)
    counts = raw.values[first:]
    good = np.isfinite(counts)
    if good.sum() < _FEWEST_SAMPLES:
        return replace(raw, problem="it has no samples to speak of: replace it")
    index = np.arange(len(counts))
    counts = np.interp(index, index[good], counts[good])
    trimmed = replace(
        raw,
        values=raw.values[first:],
        start=None if raw.start is None else raw.start + first * raw.dt,
        unit=Unit(QUANTITIES[response.order], 1.0),
        clipped=clipping(raw.name, counts, in_counts=True),
    )
    if not remove:
        return replace(trimmed, response=response)
    rest_duration = max(min(lead, _REST), 1.0)  # s
    rest = counts[: max(round(rest_duration / raw.dt), 2)]
    with np.errstate(all="ignore"):
        motion, restitution = restituted(counts - rest.mean(), raw.dt, response)
    if not np.isfinite(motion).all():
        return replace(raw, problem="its response cannot be inverted: replace it")
    notes = list(raw.notes)
    low, high = restitution.band
    if low > 0 or high < min(_SHORT_PERIODS, 0.3 / raw.dt):
        top = min(high, 0.5 / raw.dt)
        notes.append(f"its response can be undone only from {low:.2g} to {top:.2g} Hz")
    return replace(
        trimmed,
        notes=notes,
        values=np.where(good, motion, np.nan),
        restitution=restitution,
    )


def _as_it_is(raw: Raw) -> Raw:
    """A record that comes with a response, though that has been removed from it already."""
    doubt = "its samples are too small to be counts, so its response is not removed a second time"
    if raw.said_to_hold:
        raw = replace(raw, unit=raw.label or Unit(raw.said_to_hold, 1.0))
    return raw.with_notes(doubt)


def _with_response(
    raw: Raw, instrument: Instrument, response: Response, origin: UTCDateTime, remove: bool
) -> Raw:
    """The record with its response removed, unless its samples show that to be done already."""
    span = _range(raw.values)
    has_fractions = span > 0 and not _in_whole_steps(raw.values)
    may_be_motion = has_fractions and response.flat_gain() > _DIGITISER
    doubts = list(instrument.response_doubts)
    if may_be_motion and span < _WIDEST_MOTION:
        # Weak motion outside the sensor's band gives few counts too, but comes back at full size.
        if_counts = _removed(raw, response, origin, remove=True)
        faint = _range(if_counts.values) < _FAINT
        if raw.said_to_hold or (faint and span < 1):
            return _as_it_is(raw)
        if faint:
            doubts.append(
                f"it spans only {span:.2g} counts: if it is in SI units already, take its response "
                "away, which is now removed a second time"
            )
    elif may_be_motion and raw.said_to_hold:
        doubts.append(
            f"its header says {raw.said_to_hold}, but it is taken to be in counts: if its response "
            "is removed already, take that away and give scale"
        )
    raw = replace(raw, unit_from=f"response in {instrument.name}").with_notes(*doubts)
    return _removed(raw, response, origin, remove)


def as_motion(raw: Raw, match: Match, origin: UTCDateTime, *, scale: float, remove: bool) -> Raw:
    """The record with its response removed, or as it is if it needs none, or with its problem.

    Parameters
    ----------
    raw : Raw
        A record whose format does not give its unit.
    match : Match
        The instrument that was found for it.
    origin : UTCDateTime
        The time before which the ground is at rest.
    scale : float
        The user's factor for records that have no response.
    remove : bool
        False keeps the counts, and attaches the response instead.
    """
    instrument = match.instrument
    if not instrument:
        return _without_response(raw, match, scale)
    response = instrument.response
    if isinstance(response, str):
        problem = f"its response in {instrument.source} will not do ({response}): replace it"
        return _without_response(raw, Match(problem=problem), scale)
    return _with_response(raw, instrument, response, origin, remove)
