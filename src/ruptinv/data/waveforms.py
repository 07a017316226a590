"""Groups of records: which are used, what they look like processed, and how much each counts."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import (
    Floats,
    InputError,
    computable,
    one_of,
    place,
    positive,
    suggestion,
    within,
)
from ruptinv.data.baseline import corrected
from ruptinv.data.covariance import TheoryCovariance, require_matching_band, uncovered_stations
from ruptinv.data.doubts import doubts
from ruptinv.data.notes import merged
from ruptinv.data.operator import Operator, Span
from ruptinv.data.processing import DERIVATIVES, Processing, recorded_quantity
from ruptinv.data.quality import impossible_size
from ruptinv.data.records import Record, Station, aliases_of
from ruptinv.data.small_event import SmallEvent, usable_records


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Records that are treated alike.

    A name picks a station ("LUC", "XX.LUC") or one trace ("LUC.Z", "LUC.HNZ", "XX.LUC..HNZ").

    Args:
        records, processing: the data, and what is done to them.
        include, exclude: names to use (by default all), and names to leave out.
        normalize: "station" gives each station the same power, "trace" each trace, and "none"
            keeps amplitudes as they are relative to each other.
        weight, weights: a factor on the amplitudes of the whole group, and factors by name.
        model: the velocity model for these stations, if it is not the common one.
        covariance: of the errors of the theory, from `calibrate`. The misfit is weighted by its
            inverse.
        small_event: whose records take the place of computed Green's functions.
        distance_exponent: amplitudes are also multiplied by the distance to this power.
    """

    records: Sequence[Record]
    processing: Processing
    _: KW_ONLY
    include: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    normalize: str = "station"
    weight: float = 1.0
    weights: Mapping[str, float] = field(default_factory=dict)
    model: LayeredModel | None = None
    covariance: TheoryCovariance | None = None
    small_event: SmallEvent | None = None
    distance_exponent: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "records", tuple(self.records))
        if not self.records:
            raise InputError("a group of waveforms needs at least one record")
        one_of("normalize", self.normalize, ("station", "trace", "none"))
        computable("weight", positive("weight", self.weight), 1e-30, 1e30)
        within("distance_exponent", self.distance_exponent, -3, 3, "(no unit)")
        if self.covariance:
            require_matching_band(self.covariance, self.processing)
            if self.normalize != "station":
                raise InputError('a covariance is relative to each station: normalize by "station"')
        for name, weight in self.weights.items():
            positive(f"the weight of {name}", weight, or_zero=True)
            computable(f"the weight of {name}", weight, 0, 1e30)
        known = {alias for record in self.records for alias in aliases_of(record)}
        for key in ("include", "exclude", "weights"):
            if isinstance(names := getattr(self, key) or (), str):
                raise InputError(f"{key} must be a list of names, such as [{names!r}]")
            for name in names:
                if name not in known:
                    raise InputError(
                        f"{key} names {name!r}, which matches no record{suggestion(name, known)}: "
                        "correct or remove it"
                    )
        stated = [r.quantity for r in self.records if r.quantity and not exclusion_of(self, r)]
        if stated and not self.processing.quantity:
            self._assume(max(DERIVATIVES, key=stated.count))
        held = {record.quantity or recorded_quantity(self.processing) for record in self.records}
        if self.processing.correct_baseline and "acceleration" not in held:
            raise InputError("only accelerograms have a baseline to correct: remove that setting")

    def _assume(self, quantity: str) -> None:
        """Take the records that do not say what they hold for this, and tell the user."""
        doubt = f"nothing says what it holds, so it is taken for {quantity}: give the quantity"
        records = [
            record
            if record.quantity or record.handling.label == quantity
            else replace(record, notes=(*record.notes, f"{record.name}: {doubt}"))
            for record in self.records
        ]
        object.__setattr__(self, "records", tuple(records))
        object.__setattr__(self, "processing", replace(self.processing, quantity=quantity))

    @cached_property
    def _quantity_is_wrong(self) -> bool:
        """Whether the processing names a quantity that can be meant for none of the records."""
        return all(
            record.quantity not in (None, recorded_quantity(self.processing))
            for record in self.records
        )


@dataclass(frozen=True)
class Path:
    """To a station: when a wave can first arrive, the epicentral distance, and its own window."""

    first_arrival: float = 0.0
    distance: float = 1.0
    window: tuple[float, float] | None = None


@dataclass(frozen=True)
class Verdict:
    """Whether a record is used, and if not, why.

    A `fatal` reason is a fault that the user can mend. It is fatal to this record alone.
    """

    name: str
    used: bool
    reason: str = ""
    fatal: bool = False
    source: str = ""


@dataclass(frozen=True, eq=False)
class Trace:
    """A processed record. `weight` multiplies its samples in the misfit.

    `given_weight` is the part of that which the user gave, for its group and by name.
    """

    record: Record
    span: Span
    time: Floats
    values: Floats
    weight: float = 1.0
    given_weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Prepared:
    """A group after screening and processing."""

    operator: Operator
    traces: list[Trace]
    verdicts: list[Verdict]
    warnings: list[str]


class _Rejected(Exception):
    """A record has nothing to offer. An InputError, in contrast, is a fault to be mended."""


def _screen(group: Waveforms, record: Record) -> None:
    """Everything that can be told without looking at the samples."""
    p = group.processing
    if reason := exclusion_of(group, record):
        raise _Rejected(reason)
    if record.handling.problem:
        raise InputError(record.handling.problem)
    if record.handling.response:
        raise InputError("it is still in counts: remove its response")
    if not record.timed:
        raise _Rejected(
            f'it has no absolute time: give start_s = {{ "{record.station.code}" = seconds after '
            'the origin }, or start_s = "auto" to find it by correlation'
        )
    if group._quantity_is_wrong and not record.handling.restitution:
        raise InputError(
            f"it holds {record.quantity}, not {recorded_quantity(p)}: correct quantity"
        )
    if min(record.end, p.window[1]) - max(record.start, p.window[0]) < min(
        2 / p.band[1], (p.window[1] - p.window[0]) / 2
    ):
        raise _Rejected(
            f"it covers {record.start:,.1f} to {record.end:,.1f} s after the origin time, too "
            f"little of the window from {p.window[0]:g} to {p.window[1]:g} s"
        )
    if not record.station.located:
        raise InputError("the station has no coordinates: add it to the station file")
    if record.axis is None:
        raise InputError(
            "the sensor's direction is unknown or contradicts the channel's name: give "
            f'azimuth_deg = {{ "{record.name}" = degrees east of north }}'
        )
    if p.band[1] * record.dt >= 0.5:
        raise InputError(
            f"the band reaches {p.band[1]:g} Hz, at or past the record's Nyquist frequency of "
            f"{0.5 / record.dt:g} Hz: lower the band"
        )
    if group.small_event:
        with place(f"the small event at {record.station.name}"):
            usable_records(group.small_event, record.station, np.array([record.axis]), p.window[1])


def _process(operator: Operator, record: Record, path: Path) -> Trace:
    window, first_arrival = operator.processing.window, path.first_arrival
    if min(record.end, window[1]) <= first_arrival:
        raise _Rejected(
            f"no signal: the {'window' if window[1] < record.end else 'record'} ends before any "
            f"wave can arrive, at {first_arrival:.1f} s"
        )
    if fault := impossible_size(record.values):
        raise InputError(fault)
    accelerogram = (record.quantity or recorded_quantity(operator.processing)) == "acceleration"
    if operator.processing.correct_baseline and accelerogram and np.ptp(record.values) != 0:
        record = corrected(record, first_arrival)
    span = replace(operator.span(record, first_arrival), window=path.window)
    time, raw = operator.used(record, span)
    if not (good := np.isfinite(raw)).all():
        raise InputError(
            f"it has a gap or a NaN at {time[good.argmin()]:.2f} s after the origin time: end the "
            "window sooner, repair it"
        )
    if np.ptp(raw) == 0:
        raise _Rejected("no signal: every sample is the same, so the channel is dead")
    if len(used := operator.samples(span)) < 2:
        raise _Rejected("no signal: the window holds fewer than two samples")
    samples = operator.samples(span, start=min(window[0], 0))
    values = operator.observed(record, span, first_arrival, samples)
    inside = samples >= used[0]
    if np.abs(values[inside]).max() < 0.01 * np.abs(values).max():
        raise _Rejected(
            f"no signal: the shaking is over before the window starts at "
            f"{operator.time(used[0]):g} s"
        )
    return Trace(record, span, operator.time(samples[inside]), values[inside])


def _weighted(group: Waveforms, traces: list[Trace], paths: dict[Station, Path]) -> list[Trace]:
    """Divide by the root of the power, as Cohee (1995, section 2.3) does by station."""

    def key(trace: Trace) -> object:
        return trace if group.normalize == "trace" else trace.record.station

    powers: dict[object, float] = defaultdict(float)
    for trace in traces:
        powers[key(trace)] += float(trace.values @ trace.values)
    distances = np.array([max(paths[station].distance, 1) for station in paths])
    relative = distances / np.exp(np.log(distances).sum() / max(len(paths), 1))
    gains = dict(zip(paths, relative**group.distance_exponent, strict=True))
    if group.normalize == "none" and powers:
        total = sum(gains[t.record.station] ** 2 * float(t.values @ t.values) for t in traces)
        powers = dict.fromkeys(powers, total / len(powers))
    return [
        replace(
            t,
            weight=group.weight
            * weight_of(group, t.record)
            * float(gains[t.record.station])
            / powers[key(t)] ** 0.5,
            given_weight=group.weight * weight_of(group, t.record),
        )
        for t in traces
    ]


def prepare(group: Waveforms, path: Callable[[Station], Path] = lambda _: Path()) -> Prepared:
    """Give every record a verdict, and process those that pass."""
    verdicts: dict[Record, Verdict] = {}

    def attempt(record: Record, step: Callable[[Record], object]) -> bool:
        try:
            step(record)
        except (_Rejected, InputError) as error:
            fatal = isinstance(error, InputError)
            reason = f'{error}, or exclude "{record.name}"' if fatal else str(error)
            verdicts[record] = Verdict(record.name, False, reason, fatal, record.source)
        return record not in verdicts

    screened = [r for r in group.records if attempt(r, lambda record: _screen(group, record))]
    operator = Operator(group.processing, {record.dt for record in screened})
    traces: dict[tuple[str, str], Trace] = {}

    path = cache(path)

    def add(record: Record) -> None:
        trace = _process(operator, record, path(record.station))
        other = traces.setdefault((record.station.name, record.component), trace).record
        if other is not trace.record:
            raise InputError(
                f"the station already has this component in {other.source or other.name}: "
                "remove one of them"
            )

    for record in screened:
        if attempt(record, add):
            verdicts[record] = Verdict(record.name, True, source=record.source)
    used = list(traces.values())
    in_order = [verdicts[record] for record in group.records]
    warnings = doubts(group.processing, {trace.record: trace.values for trace in used})
    if group.small_event:
        codes = {trace.record.station.code for trace in used}
        notes = (n for r in group.small_event.records if r.station.code in codes for n in r.notes)
        warnings += [f"of the small event, {note}" for note in merged(notes)]
    if group.covariance:
        warnings += uncovered_stations(
            group.covariance, {trace.record.station.name for trace in used}
        )
    return Prepared(
        operator,
        _weighted(group, used, {t.record.station: path(t.record.station) for t in used}),
        in_order,
        warnings,
    )


def exclusion_of(group: Waveforms, record: Record) -> str | None:
    """How the user has left the record out, if so."""
    if set(aliases_of(record)) & set(group.exclude):
        return "excluded"
    if group.include is not None and not set(aliases_of(record)) & set(group.include):
        return "not included"
    return None if weight_of(group, record) else "excluded by a weight of 0"


def weight_of(group: Waveforms, record: Record) -> float:
    return next((group.weights[name] for name in aliases_of(record) if name in group.weights), 1.0)
