"""What the command `egf` does with [site]."""

from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import double_couple
from ruptcore.internal.checks import InputError, place, positive
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.processing import Processing
from ruptinv.data.records import aliases_of
from ruptinv.formats.egf_csv import time_in
from ruptinv.formats.places_csv import ALIASES, position
from ruptinv.formats.records.writing import SAC_UNITS, write_sac
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.table import read_table, write_table
from ruptinv.jobs.egf.site_page import write_site_page
from ruptinv.methods.egf.site import USABLE, SiteEvent, SiteResponse, windowed
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of
from ruptinv.source.fault import Hypocenter

_ANGLES = "strike_deg", "dip_deg", "rake_deg"


class SiteJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None = None) -> None:
        assert project.settings.site
        self._project, self._table, self._where = (
            project,
            project.settings.site,
            f"{project.path}: [site]",
        )
        if project.settings.egf or self._table.files:
            raise InputError(
                f"{self._where} takes its files from the events, and no [egf] beside it: remove one"
            )
        self._channels: dict[str, list[SiteEvent]] = {}
        self._faults: list[str] = []
        columns = "origin_time", "latitude", "longitude", "depth_km", *_ANGLES, "moment_nm", "files"
        for row in read_table(project.file(self._table.events), columns, aliases=ALIASES):
            origin, (depth, moment), at = (
                time_in(row, "origin_time"),
                map(row.number, ("depth_km", "moment_nm")),
                position(row),
            )
            strike, dip, rake = map(row.number, _ANGLES)
            with place(row.place):
                start, tensor = (
                    Hypocenter(*at, 1e3 * depth),
                    double_couple(strike, dip, rake, positive("moment_nm", moment)),
                )
            own = self._table.model_copy(update={"files": [row.text("files")], "exclude": []})
            records = picked_records(project, own, origin, row.place)
            picks = picks_of(project, own, origin, records)
            for record in records:
                if not {*aliases_of(record)} & {*self._table.exclude}:
                    event = SiteEvent(start, tensor, record, picks.get((record.station.code, "S")))
                    self._add(event, row.place)
        if not self._channels and self._faults:
            raise InputError(f"{self._where}: no record can be used: {self._faults[0]}")

    def _add(self, event: SiteEvent, where: str) -> None:
        """Keep an event's record, unless it is faulty."""
        table, record = self._table, event.record
        with place(self._where):
            processing = Processing(
                band=(table.band_hz[0], table.band_hz[1]),
                window=(table.window_s[0], table.window_s[1]),
                fit=record.quantity or table.quantity,
            )
        try:
            windowed(event, self._project.model, processing)
        except InputError as error:
            self._faults.append(f"{where}: {record.name} is not used: {error}")
        else:
            self._project.note(*record.notes)
            self._channels.setdefault(record.name, []).append(event)

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        project, table, sites = self._project, self._table, {}
        few = [name for name, events in self._channels.items() if len(events) < 4]
        if len(few) == len(self._channels):
            raise InputError(f"{self._where}: no channel has four events: add more")
        for done, (name, events) in enumerate(self._channels.items()):
            progress("Site responses", done / len(self._channels))
            with place(self._where):
                if name not in few:
                    sites[name] = SiteResponse(
                        events, project.model, (table.band_hz[0], table.band_hz[1]),
                        (table.window_s[0], table.window_s[1]),
                        waves=table.waves, filtered=table.svd_filter, quantity=table.quantity,
                    )  # fmt: skip
        warnings = [
            f"{name}: the method FAILS cross-validation, with a residual of {site.residual:.2f} "
            f"where 1 is no skill and {USABLE:g} is needed: nothing is predicted there"
            for name, site in sites.items()
            if not site.usable
        ]
        warnings += [f"{', '.join(few)}: too few events"] * bool(few)
        warnings += self._faults + project.notes
        for number, new in enumerate(table.predict, 1):
            with place(f"{project.path}: [[site.predict]] {number}"):
                start = Hypocenter(new.latitude, new.longitude, 1e3 * new.depth_km)
                tensor = double_couple(new.strike_deg, new.dip_deg, new.rake_deg, new.moment_nm)
                for record in (
                    site.predict(start, tensor) for site in sites.values() if site.usable
                ):
                    (target := folder / f"prediction_{number}").mkdir(exist_ok=True)
                    unit = SAC_UNITS[record.quantity or table.quantity]
                    write_sac(
                        target,
                        record,
                        project.settings.event.origin_time,
                        unit,
                        (new.latitude, new.longitude, start.depth),
                    )
        names = [name for name, site in sites.items() for _ in site.residuals]
        sources = [event.record.source for name in sites for event in self._channels[name]]
        values = np.concatenate([site.residuals for site in sites.values()])
        write_table(
            folder / "residuals.csv", {"channel": names, "file": sources, "residual": values}
        )
        with errors_postponed():
            write_site_page(folder / "report.html", project.title, project.text, sites, warnings)
        verdicts = {
            name: {
                "usable": s.usable,
                "residual": s.residual,
                "force_residual": s.force_residual,
                "events": len(s.residuals),
                "rank": s.rank,
            }
            for name, s in sites.items()
        }
        return known | {"sites": verdicts, "warnings": warnings}
