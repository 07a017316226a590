"""Groups of records that are treated alike, and their preparation for a fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import (
    InputError,
    computable,
    one_of,
    place,
    positive,
    suggestion,
    within,
)
from ruptinv.data.covariance import TheoryCovariance, require_matching_band, uncovered_stations
from ruptinv.data.doubts import doubts
from ruptinv.data.operator import Operator
from ruptinv.data.processing import DERIVATIVES, Processing, recorded_quantity
from ruptinv.data.records import Record, Station, aliases_of
from ruptinv.data.small_event import SmallEvent, notes_at, usable_records
from ruptinv.data.traces import (
    ProcessedTrace,
    StationPath,
    processed,
    require_suitable_header,
    require_timed_motion,
)
from ruptinv.data.verdicts import Rejected, Verdict, acceptance, refusal
from ruptinv.data.weighting import weighted
from ruptinv.notices import Notice


@dataclass(frozen=True, eq=False)
class Waveforms:
    """A group of records that are processed and weighted alike.

    A name picks a station ("LUC", "XX.LUC") or one trace ("LUC.Z", "LUC.HNZ", "XX.LUC..HNZ").

    Parameters
    ----------
    records : sequence of Record
        The data, in SI units.
    processing : Processing
        What is done to them and to their synthetics.
    include : sequence of str, optional
        The names to use; by default all.
    exclude : sequence of str
        The names to leave out.
    normalize : str
        "station" gives each station the same power (Cohee, 1995, section 2.3), "trace" each trace,
        and "none" keeps amplitudes as they are relative to each other.
    weight : float
        A factor on the amplitudes of the whole group.
    weights : mapping from str to float
        Further factors, by name. A factor of zero leaves a record out.
    model : LayeredModel, optional
        The velocity model for these stations, if it is not the common one.
    covariance : TheoryCovariance, optional
        That of the errors of the theory, from `calibrate`. The misfit is weighted by its inverse.
    small_event : SmallEvent, optional
        An earthquake whose records take the place of computed Green's functions.
    distance_exponent : float
        Amplitudes are also multiplied by the distance to this power.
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
        self._check_weighting()
        self._check_names()
        stated = [
            record.quantity
            for record in self.records
            if record.quantity and not exclusion_of(self, record)
        ]
        if stated and not self.processing.quantity:
            self._assume(max(DERIVATIVES, key=stated.count))
        held = {record.quantity or recorded_quantity(self.processing) for record in self.records}
        if self.processing.correct_baseline and "acceleration" not in held:
            raise InputError("only accelerograms have a baseline to correct: remove that setting")

    def _check_weighting(self) -> None:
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

    def _check_names(self) -> None:
        known = {alias for record in self.records for alias in aliases_of(record)}
        for key in ("include", "exclude", "weights"):
            names = getattr(self, key) or ()
            if isinstance(names, str):
                raise InputError(f"{key} must be a list of names, such as [{names!r}]")
            for name in names:
                if name not in known:
                    raise InputError(
                        f"{key} names {name!r}, which matches no record{suggestion(name, known)}: "
                        "correct or remove it"
                    )

    def _assume(self, quantity: str) -> None:
        """Take the records that do not say what they hold for this, and tell the user."""
        doubt = f"nothing says what it holds, so it is taken for {quantity}: give the quantity"
        records = []
        for record in self.records:
            if not record.quantity and record.handling.label != quantity:
                note = Notice("assumed_quantity", f"{record.name}: {doubt}")
                record = replace(record, notes=(*record.notes, note))
            records.append(record)
        object.__setattr__(self, "records", tuple(records))
        object.__setattr__(self, "processing", replace(self.processing, quantity=quantity))


def weight_of(group: Waveforms, record: Record) -> float:
    """Return the weight under the record's most particular name in `weights`, or else one."""
    for name in aliases_of(record):
        if name in group.weights:
            return group.weights[name]
    return 1.0


def exclusion_of(group: Waveforms, record: Record) -> str | None:
    """Return the way in which the user has left the record out, if any."""
    names = set(aliases_of(record))
    if not names.isdisjoint(group.exclude):
        return "excluded"
    if group.include is not None and names.isdisjoint(group.include):
        return "not included"
    if not weight_of(group, record):
        return "excluded by a weight of 0"
    return None


@dataclass(frozen=True, eq=False)
class Prepared:
    """A group after screening and processing.

    Attributes
    ----------
    operator : Operator
        The processing, which the synthetics must get too.
    traces : list of ProcessedTrace
        One for each record that is used.
    verdicts : list of Verdict
        One for each record, in their order.
    warnings : list of Notice
        Doubts about the records that are used.
    """

    operator: Operator
    traces: list[ProcessedTrace]
    verdicts: list[Verdict]
    warnings: list[str]


def _screen(group: Waveforms, record: Record, quantity_is_wrong: bool) -> None:
    """Refuse a record for whatever can be told without looking at its samples."""
    processing = group.processing
    if exclusion := exclusion_of(group, record):
        raise Rejected("excluded", exclusion)
    require_timed_motion(record)
    if quantity_is_wrong and not record.handling.restitution:
        raise InputError(
            f"it holds {record.quantity}, not {recorded_quantity(processing)}: correct quantity"
        )
    require_suitable_header(record, processing)
    if group.small_event:
        with place(f"the small event at {record.station.name}"):
            direction = np.array([record.axis])
            usable_records(group.small_event, record.station, direction, processing.window[1])


def _warnings(group: Waveforms, traces: Sequence[ProcessedTrace]) -> list[str]:
    """Return the doubts about the traces that are used, and about what serves to fit them."""
    warnings = doubts(group.processing, {trace.record: trace.values for trace in traces})
    stations = {trace.record.station for trace in traces}
    if group.small_event:
        warnings += notes_at(group.small_event, {station.code for station in stations})
    if group.covariance:
        warnings += uncovered_stations(group.covariance, {station.name for station in stations})
    return warnings


def prepare(
    group: Waveforms, path: Callable[[Station], StationPath] = lambda _: StationPath()
) -> Prepared:
    """Give every record a verdict, and process and weight those that pass.

    `path` gives the way from the source to a station.
    """
    path = cache(path)
    # The processing's quantity is wrong only if it can be meant for none of the records.
    meant = (None, recorded_quantity(group.processing))
    quantity_is_wrong = all(record.quantity not in meant for record in group.records)

    verdicts: dict[Record, Verdict] = {}
    screened = []
    for record in group.records:
        try:
            _screen(group, record, quantity_is_wrong)
        except (Rejected, InputError) as error:
            verdicts[record] = refusal(record, error)
        else:
            screened.append(record)

    operator = Operator(group.processing, {record.dt for record in screened})
    by_component: dict[tuple[str, str], ProcessedTrace] = {}
    for record in screened:
        component = (record.station.name, record.component)
        try:
            trace = processed(operator, record, path(record.station))
            other = by_component.setdefault(component, trace).record
            if other is not trace.record:
                raise InputError(
                    f"the station already has this component in {other.source or other.name}: "
                    "remove one of them"
                )
        except (Rejected, InputError) as error:
            verdicts[record] = refusal(record, error)
        else:
            verdicts[record] = acceptance(record)

    traces = [
        replace(trace, given_weight=group.weight * weight_of(group, trace.record))
        for trace in by_component.values()
    ]
    stations = [trace.record.station for trace in traces]
    return Prepared(
        operator=operator,
        traces=weighted(
            traces,
            normalize=group.normalize,
            distances={station: path(station).distance for station in stations},
            distance_exponent=group.distance_exponent,
        ),
        verdicts=[verdicts[record] for record in group.records],
        warnings=_warnings(group, traces),
    )
