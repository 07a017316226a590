"""report.html: one file that needs no network."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np

from ruptinv._version import __version__
from ruptinv.data.processing import UNITS
from ruptinv.data.records import Station
from ruptinv.finite.forward import Synthetics
from ruptinv.finite.inversion import Inversion
from ruptinv.finite.observations import Fit
from ruptinv.finite.source import SlipModel
from ruptinv.report import source_figures
from ruptinv.report.style import data_url, house_style
from ruptinv.report.waveform_figures import Curves, StationRow, seismograms

_ROWS_A_FIGURE = 40
_MOST_PREDICTIONS = 120  # stations drawn, of a group that has no records


@dataclass(frozen=True)
class Page:
    """What a report shows. Without an inversion, it is of a prediction."""

    title: str
    settings: str
    source: SlipModel
    fit: Fit | None
    inversion: Inversion | None
    synthetics: Sequence[Synthetics] = ()
    truth: SlipModel | None = None


def _groups(page: Page) -> Iterator[tuple[str, str, dict[Station, list[Curves]]]]:
    """A caption, the quantity and the curves of each group of waveforms."""
    traces = page.fit.traces if page.fit else ()
    for group in dict.fromkeys(trace.group for trace in traces):
        curves: dict[Station, list[Curves]] = {}
        for t in (members := [t for t in traces if t.group == group]):
            drawn = Curves(t.component, t.time, t.predicted, t.observed, t.variance_reduction)
            curves.setdefault(t.station, []).append(drawn)
        caption = "recorded (black) and predicted (orange), with each trace's variance reduction"
        yield f"Group {group + 1}: {members[0].quantity}, {caption}", members[0].quantity, curves
    for s in page.synthetics:
        step = math.ceil(len(s.stations) / _MOST_PREDICTIONS)
        curves = {
            station: [Curves(c, s.time, values) for c, values in zip("ZNE", motion, strict=True)]
            for station, motion in zip(s.stations[::step], s.traces[::step], strict=True)
        }
        some = f" at one station in {step}" if step > 1 else ""
        yield f"Predicted {s.quantity}{some}", s.quantity, curves


def _waveform_figures(page: Page) -> Iterator[tuple[str, list[str]]]:
    for caption, quantity, curves in _groups(page):
        rows = [
            StationRow(
                s.code,
                float(np.hypot(*page.source.fault._frame.project(s.latitude, s.longitude)[:2])),
                c,
            )
            for s, c in curves.items()
        ]
        rows.sort(key=lambda row: row.distance)
        parts = [rows[i : i + _ROWS_A_FIGURE] for i in range(0, len(rows), _ROWS_A_FIGURE)]
        yield caption, [data_url(seismograms(part, UNITS[quantity])) for part in parts]


def write_page(path: Path, page: Page) -> None:
    source, truth = page.source, page.truth
    stations = [t.station for t in page.fit.traces] if page.fit else []
    stations += [station for synthetics in page.synthetics for station in synthetics.stations]
    largest = max(source.slip.max(), truth.slip.max() if truth else 0)
    inversion = page.inversion
    scanned = inversion.scan if inversion and len(inversion.scan.velocity) > 1 else None
    trade_off = inversion.trade_off if inversion else None
    with house_style():
        figures = {
            "map": source_figures.station_map(source.fault, list(dict.fromkeys(stations))),
            "slip": source_figures.slip(source, largest),
            "true_slip": source_figures.slip(truth, largest) if truth else None,
            "trade_off": source_figures.trade_off(trade_off) if trade_off else None,
            "moment_rate": source_figures.moment_rate(source, truth),
            "scan": source_figures.velocity_scan(scanned) if scanned else None,
        }
        images = {name: data_url(figure) for name, figure in figures.items() if figure}
        waveforms = list(_waveform_figures(page))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    html = environment.get_template("report.html.jinja").render(
        **vars(page),
        images=images,
        waveforms=waveforms,
        version=__version__,
        correlation=np.corrcoef(truth.slip, source.slip)[0, 1] if truth else None,
    )
    path.write_text(html, encoding="utf-8")
