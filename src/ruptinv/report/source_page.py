"""The page of an inversion or a prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ruptcore import moment_magnitude
from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.data.synthetics import Synthetics
from ruptinv.methods.slip.study import Study
from ruptinv.predict.geodetic import GeodeticFit
from ruptinv.predict.stress import StressDrop
from ruptinv.report import fault_maps, geodetic_sections, source_figures, trace_sections
from ruptinv.report.html import Section, render
from ruptinv.report.sections import sections
from ruptinv.report.style import data_url, house_style
from ruptinv.source.front_speed import FrontSpeed
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True)
class Page:
    """What a report shows. Without a study, it is of a prediction."""

    title: str
    settings: str
    source: SlipModel
    warnings: Sequence[str]
    fit: Fit | None
    drop: StressDrop
    geodesy: Sequence[GeodeticFit]
    coulomb: Mapping[str, Floats]  # columns, by name
    aftershocks: Floats | None  # latitude, longitude and depth
    reach: float  # how far from the fault those are drawn, in m
    study: Study | None = None
    synthetics: Sequence[Synthetics] = ()
    truth: SlipModel | None = None
    speed: FrontSpeed | None = None


def _km_s(speed: float) -> str:
    return f"{speed / 1e3:.4g} km/s" if np.isfinite(speed) else "unknown"


def _waveforms(page: Page) -> Section:
    section, frame = (
        Section("Waveform fits" if page.fit else "Waveforms"),
        page.source.fault.cells.frame,
    )
    parts = [trace_sections.fits(page.fit, frame)] if page.fit else []
    if page.fit and page.study and page.study.refinement and page.study.refinement.resolution:
        parts.append(trace_sections.spectra(page.fit, frame))
    for part in parts + [trace_sections.predictions(each, frame) for each in page.synthetics]:
        for figure, caption in part:
            section.add(figure, caption)
    return section


def write_page(path: Path, page: Page) -> None:
    source, truth, study = page.source, page.truth, page.study
    stations = [t.station for t in page.fit.traces] if page.fit else []
    stations += [station for synthetics in page.synthetics for station in synthetics.stations]
    largest = max(source.slip.max(), truth.slip.max() if truth else 0)
    errors = study.uncertainty if study else None
    near = (
        None
        if page.aftershocks is None
        else fault_maps.on_fault(source.fault, page.aftershocks, page.reach)
    )
    with house_style():
        figures = {
            "map": source_figures.station_map(source.fault, list(dict.fromkeys(stations)))
            if stations
            else None,
            "slip": fault_maps.slip(source, largest, near),
            "true_slip": fault_maps.slip(truth, largest) if truth else None,
            "moment_rate": source_figures.moment_rate(source, truth)
            if source.history.timed
            else None,
        }
        render(
            *(path, "report.html.jinja"),
            **vars(page),
            kind="Slip inversion" if study else "Ground motion from a given source",
            images={name: data_url(figure, name) for name, figure in figures.items() if figure},
            sections=[
                *(sections(study) if study else ()),
                geodetic_sections.stresses(source.fault, page.drop, page.coulomb),
                *geodetic_sections.fits(source.fault, page.geodesy),
            ],
            near=near,
            km_s=_km_s,
            waveforms=_waveforms(page),
            magnitudes=tuple(map(moment_magnitude, errors.moment_interval)) if errors else None,
            turned=not np.allclose(source.rake, source.fault.rake),
            correlation=np.corrcoef(truth.slip, source.slip)[0, 1] if truth else None,
        )
