"""What the command `egf` does with [site]."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import double_couple
from ruptcore.internal.checks import InputError, place, positive, suggestion
from ruptcore.internal.parallel import Stages
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record, aliases_of
from ruptinv.formats.egf_csv import time_in
from ruptinv.formats.places_csv import ALIASES, position
from ruptinv.formats.records.writing import SAC_UNITS, write_sac
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.table import Row, read_table, write_table
from ruptinv.jobs.egf.estimate import site_cost
from ruptinv.jobs.egf.schema import NewSource, Site
from ruptinv.jobs.egf.site_page import site_page
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.methods.egf.site import USABLE, SiteEvent, SiteResponse, windowed
from ruptinv.notices import Notice
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of
from ruptinv.report.page import Page
from ruptinv.source.fault import Hypocenter

_ANGLES = "strike_deg", "dip_deg", "rake_deg"
_EVENT_COLUMNS = "origin_time", "latitude", "longitude", "depth_km", *_ANGLES, "moment_nm", "files"
_FEWEST_EVENTS = 4  # for a channel's response

Responses = dict[str, SiteResponse]  # by the name of the channel


@dataclass(frozen=True)
class SiteStudy:
    """Each channel's response; and for each [[site.predict]], the records at the usable ones."""

    responses: Responses
    predictions: list[list[Record]]


class SiteJob(ProjectJob[SiteStudy]):
    """The response of each channel to a cluster of small events, and what it predicts of others."""

    remedy = "use fewer events, a shorter window or a lower band"

    def __init__(self, project: Project, threads: int | None = None) -> None:
        super().__init__(project, threads)
        self._where = f"{project.path}: [site]"
        self.subject = f"{self._where}: the job"
        table = project.table("site", Site)
        assert table
        if "egf" in project.command_tables or table.files:
            raise InputError(
                f"{self._where} takes its files from the events, and no [egf] beside it: remove one"
            )
        self._table = table
        self._band = table.band_hz[0], table.band_hz[1]
        self._window = table.window_s[0], table.window_s[1]

        self._channels: dict[str, list[SiteEvent]] = {}
        self._unusable: list[str] = []  # a warning for each faulty record
        self._names: set[str] = set()  # by which any record could be excluded
        for row in read_table(project.file(table.events), _EVENT_COLUMNS, aliases=ALIASES):
            for event in self._read_event(row):
                self._add(event, row.place)
        for name in sorted(set(table.exclude) - self._names):
            text = f"[site] exclude names {name!r}, which matches no record"
            project.note(Notice("unused_setting", text + suggestion(name, self._names)))
        if not self._channels and self._unusable:
            raise InputError(f"{self._where}: no record can be used: {self._unusable[0]}")
        if not any(len(events) >= _FEWEST_EVENTS for events in self._channels.values()):
            raise InputError(f"{self._where}: no channel has four events: add more")

    def _read_event(self, row: Row) -> list[SiteEvent]:
        """Read the earthquake of one row, as seen by each channel that is not excluded."""
        origin = time_in(row, "origin_time")
        depth_km = row.number("depth_km")
        moment = row.number("moment_nm")
        latitude, longitude = position(row)
        strike, dip, rake = map(row.number, _ANGLES)
        with place(row.place):
            hypocenter = Hypocenter(latitude, longitude, 1e3 * depth_km)
            tensor = double_couple(strike, dip, rake, positive("moment_nm", moment))
        # An excluded channel need not have recorded every event, so the reader is not told of it.
        table = self._table.model_copy(update={"files": [row.text("files")], "exclude": []})
        records = picked_records(self.project, table, origin, row.place)
        self._names.update(name for record in records for name in aliases_of(record))
        picks = picks_of(self.project, table, origin, records)
        return [
            SiteEvent(hypocenter, tensor, record, picks.get((record.station.code, "S")))
            for record in records
            if set(aliases_of(record)).isdisjoint(self._table.exclude)
        ]

    def _add(self, event: SiteEvent, where: str) -> None:
        """Keep an event's record, unless it is faulty."""
        record = event.record
        with place(self._where):
            quantity = record.quantity or self._table.quantity
            processing = Processing(band=self._band, window=self._window, fit=quantity)
        try:
            windowed(event, self.project.model, processing)
        except InputError as error:
            self._unusable.append(f"{where}: {record.name} is not used: {error}")
        else:
            self.project.note(*record.notes)
            self._channels.setdefault(record.name, []).append(event)

    def lines(self) -> list[str]:
        return [f"{self.project.title}: the inputs of egf can be read"]

    def warnings(self) -> list[str]:
        few = [name for name, events in self._channels.items() if len(events) < _FEWEST_EVENTS]
        if few:
            return [f"{', '.join(few)}: too few events", *self._unusable]
        return list(self._unusable)

    def estimate(self) -> Estimate:
        with place(self._where):
            return site_cost(self._table, self._channels)

    def run(self, progress: Stages, checkpoint: Path | None) -> SiteStudy:
        table = self._table
        responses = {}
        for done, (name, events) in enumerate(self._channels.items()):
            progress("Site responses", done / len(self._channels))
            if len(events) < _FEWEST_EVENTS:
                continue
            with place(self._where):
                responses[name] = SiteResponse(
                    events,
                    self.project.model,
                    band=self._band,
                    window=self._window,
                    waves=table.waves,
                    filtered=table.svd_filter,
                    quantity=table.quantity,
                )
        predictions = []
        for number, source in enumerate(table.predict, 1):
            with place(self._prediction_place(number)):
                predictions.append(_predicted(responses, source))
        return SiteStudy(responses, predictions)

    def _prediction_place(self, number: int) -> str:
        return f"{self.project.path}: [[site.predict]] {number}"

    def write(self, draft: Draft, result: SiteStudy) -> Entries:
        responses = result.responses
        predicted = zip(self._table.predict, result.predictions, strict=True)
        for number, (source, records) in enumerate(predicted, 1):
            with place(self._prediction_place(number)):
                self._write_prediction(draft.folder / f"prediction_{number}", source, records)
        residuals: dict[str, Any] = {
            "channel": [name for name, response in responses.items() for _ in response.residuals],
            "file": [event.record.source for name in responses for event in self._channels[name]],
            "residual": np.concatenate([response.residuals for response in responses.values()]),
        }
        write_table(draft.folder / "residuals.csv", residuals)

        failures = [
            f"{name}: the method FAILS cross-validation, with a residual of "
            f"{response.residual:.2f} where 1 is no skill and {USABLE:g} is needed: nothing is "
            "predicted there"
            for name, response in responses.items()
            if not response.usable
        ]
        return {
            "sites": {name: _of_response(response) for name, response in responses.items()},
            "warnings": [*failures, *self.warnings(), *self.project.notes],
        }

    def _write_prediction(self, folder: Path, source: NewSource, records: list[Record]) -> None:
        for record in records:
            folder.mkdir(exist_ok=True)
            write_sac(
                folder,
                record,
                origin_time=self.project.settings.event.origin_time,
                unit=SAC_UNITS[record.quantity or self._table.quantity],
                event=(source.latitude, source.longitude, 1e3 * source.depth_km),
            )

    def page(self, result: SiteStudy, entries: Entries) -> Page:
        project = self.project
        return site_page(project.title, project.text, result.responses, entries["warnings"])


def _predicted(responses: Responses, source: NewSource) -> list[Record]:
    hypocenter = Hypocenter(source.latitude, source.longitude, 1e3 * source.depth_km)
    tensor = double_couple(source.strike_deg, source.dip_deg, source.rake_deg, source.moment_nm)
    return [each.predict(hypocenter, tensor) for each in responses.values() if each.usable]


def _of_response(response: SiteResponse) -> Entries:
    return {
        "usable": response.usable,
        "residual": response.residual,
        "force_residual": response.force_residual,
        "events": len(response.residuals),
        "rank": response.rank,
    }
