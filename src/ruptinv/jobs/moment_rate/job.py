"""What the command `moment-rate` does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages
from ruptinv.data.records import Record
from ruptinv.formats.records.completing import as_labelled
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.table import read_table
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.jobs.moment_rate import outputs, schema
from ruptinv.jobs.moment_rate.estimate import moment_rate_cost, tolerance_of
from ruptinv.jobs.moment_rate.page import rate_page
from ruptinv.methods.egf.durations import Duration, traced
from ruptinv.methods.egf.flaws import flaw, is_horizontal
from ruptinv.methods.egf.moment_rate import MomentRate, moment_rate
from ruptinv.methods.egf.network import NetworkRate, combine_moment_rates
from ruptinv.methods.egf.nucleation import nucleation_scaling
from ruptinv.methods.egf.stacking import stack, unstackable
from ruptinv.notices import Notice
from ruptinv.predict.waves import Greens, stored_or_computed
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of
from ruptinv.report.page import Page

_CATALOGUE_COLUMNS = "moment_nm", "nucleation_s"


@dataclass(frozen=True)
class RateStudy:
    """The fit of each trace, what they give together, and by name why others have no fit."""

    traces: list[MomentRate]
    network: NetworkRate
    unusable: dict[str, str]


class RateJob(ProjectJob[RateStudy]):
    """The moment rate of an earthquake, from the P wave of each near vertical record."""

    subject = "the moment rate"
    remedy = None  # `moment_rate` plans each record's fit, and refuses one that is too large

    def __init__(self, project: Project, threads: int | None = None) -> None:
        super().__init__(project, threads)
        self._where = f"{project.path}: [moment_rate]"
        table = project.table("moment_rate", schema.MomentRate)
        if not table:
            raise InputError(f"{self._where} is missing: add it")
        self._table = table
        self._greens = replace(project.greens(), tolerance=tolerance_of(project))
        origin = project.settings.event.origin_time
        # Unlike instruments cannot be stacked in counts.
        records = picked_records(project, table, origin, self._where, counts=not table.stack)
        picks = picks_of(project, table, origin, records)

        self._unusable: dict[Record, str] = {}  # why each cannot be fitted
        self._stack_weights: dict[str, float] | None = None
        with place(self._where):
            self._onsets = self._verticals(records, picks)
            if table.stack:
                self._onsets = self._stacked(self._onsets)
        unpicked = [each.name for each in self._onsets if (each.station.code, "P") not in picks]
        if unpicked:
            project.note(
                f"{', '.join(unpicked)}: with no pick, nucleation counts from the model's P time"
            )

        self._catalogue = np.empty((0, 2))
        self._scaling = None
        if table.catalogue:
            path = project.file(table.catalogue)
            rows = read_table(path, _CATALOGUE_COLUMNS)
            self._catalogue = np.array([list(map(row.number, _CATALOGUE_COLUMNS)) for row in rows])
            with place(path):
                self._scaling = nucleation_scaling(*self._catalogue.T)

    def _verticals(
        self, records: Sequence[Record], picks: dict[tuple[str, str], float]
    ) -> dict[Record, float]:
        """Return the sound vertical records, with the time of P at each."""
        onsets = {}
        for record in records:
            if is_horizontal(record) and record.component != "Z":
                continue
            record = as_labelled(replace(record, quantity=record.quantity or self._table.quantity))
            try:
                _require_sound(record)
                arrival = self._ray(record).travel_time
            except InputError as error:
                self._unusable[record] = str(error)
            else:
                onsets[record] = picks.get((record.station.code, "P"), arrival)
        if not onsets:
            raise _nothing_to_fit(self._unusable)
        return onsets

    def _ray(self, record: Record) -> Duration:
        return traced(self.project.hypocenter, self.project.model, record.station, "P")[0]

    def _stacked(self, onsets: dict[Record, float]) -> dict[Record, float]:
        """Return the mean of the records that can be stacked, with its time of P."""
        rays = {record: self._ray(record) for record in onsets}
        self._unusable |= unstackable(onsets, rays, self._table.duration_s)
        records = [record for record in onsets if record not in self._unusable]
        if not records:
            raise _nothing_to_fit(self._unusable)
        mean, weights = stack(records, [onsets[record] for record in records])
        names = [record.name for record in records]
        self._stack_weights = dict(zip(names, weights.tolist(), strict=True))
        return {mean: onsets[records[0]]}

    def lines(self) -> list[str]:
        return [f"{self.project.title}: the inputs of moment-rate can be read"]

    def warnings(self) -> list[str]:
        return [f"{each.name} is not used: {reason}" for each, reason in self._unusable.items()]

    def estimate(self) -> Estimate:
        with place(self._where):
            return moment_rate_cost(self.project, self._table, list(self._onsets))

    def run(self, progress: Stages, checkpoint: Path | None) -> RateStudy:
        greens = self._greens
        traces = []
        unusable = dict(self._unusable)
        for done, (record, onset) in enumerate(self._onsets.items()):
            progress("Deconvolution", done / len(self._onsets))
            try:
                fit = partial(self._fitted, record, onset)
                traces.append(stored_or_computed(fit, greens, record.name, self.project.note))
            except InputError as error:
                unusable[record] = str(error).removeprefix(f"trace {record.name}: ")
        if not traces:
            with place(self._where):
                raise _nothing_to_fit(unusable)

        # One channel may come in several pieces, of which only one holds the P wave.
        fitted = {each.name for each in traces}
        reasons = {}
        for record, reason in unusable.items():
            name = f"another piece of {record.name}" if record.name in fitted else record.name
            reasons[name] = reason
        network = combine_moment_rates(traces, positive=self._table.positive)
        return RateStudy(traces, network, reasons)

    def _fitted(self, record: Record, onset: float, greens: Greens) -> MomentRate:
        table = self._table
        return moment_rate(
            record,
            self.project.hypocenter,
            self.project.model,
            mechanism=(table.strike_deg, table.dip_deg, table.rake_deg),
            duration=table.duration_s,
            pick=onset,
            max_frequency=table.max_frequency_hz,
            smoothing=table.smoothing,
            velocity=1e3 * table.velocity_km_s,
            reach=table.reach,
            libraries=greens.libraries,
            tolerance=greens.tolerance,
            threads=self.threads,
        )

    def write(self, draft: Draft, result: RateStudy) -> Entries:
        network = result.network
        thresholds = self._table.thresholds_mpa
        rejected = network.rejected | result.unusable
        traces = {each.name: outputs.of_trace(each, network, thresholds) for each in result.traces}
        outputs.write_curves(draft.folder / "moment_rate.csv", result.traces, network)
        outputs.write_trace_table(draft.folder / "traces.csv", traces, result.unusable)
        left_out = [
            Notice("trace_left_out", f"{name} is not used: {reason}")
            for name, reason in rejected.items()
        ]
        return outputs.of_network(network, thresholds) | {
            "rejected": [{"name": name, "reason": reason} for name, reason in rejected.items()],
            "traces": traces,
            "stack_weights": self._stack_weights,
            "scaling": vars(self._scaling) if self._scaling else None,
            "warnings": [
                *network.flags.values(),
                *left_out,
                *(warning for each in network.used for warning in each.warnings),
                *self.project.notes,
            ],
        }

    def page(self, result: RateStudy, entries: Entries) -> Page:
        return rate_page(
            title=self.project.title,
            settings=self.project.text,
            results=result.traces,
            chosen=[outputs.chosen_fit(each, self._table.positive) for each in result.traces],
            entries=entries,
            catalogue=self._catalogue,
        )


def _require_sound(record: Record) -> None:
    if reason := flaw(record):
        raise InputError(reason)
    if is_horizontal(record):
        raise InputError("its header says that it is horizontal: correct that")
    if not record.quantity:
        raise InputError("nothing says what it holds: give quantity, or its response")


def _nothing_to_fit(unusable: dict[Record, str]) -> InputError:
    """Return the error for when not one record can be fitted, as there is then nothing to show."""
    if not unusable:
        return InputError("there is no vertical record: give one")
    (record, reason), *others = unusable.items()
    more = f" (the {len(others)} other(s) cannot be used either)" if others else ""
    return InputError(f"trace {record.name}: {reason}{more}")
