"""The synthetic test of second moments."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore import Triangle, double_couple
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.formats.result_folder import Outcome, staged, write_summary
from ruptinv.jobs.egf.job import EgfJob
from ruptinv.jobs.examples import unpack
from ruptinv.jobs.forward.job import write_synthetics
from ruptinv.jobs.outputs import summary
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.waves import forward_points
from ruptinv.predict.forward import forward
from ruptinv.project.load import Project
from ruptinv.source.asperities import weighted_source
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.kinematic_moments import second_moments
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel


def _mainshock(project: Project, shape: dict[str, Any], subfault: float) -> SlipModel:
    start = project.hypocenter
    segment = Segment.through(start, (0, 500), length=2e3, width=1e3, subfault=subfault, **shape)
    rupture = Rupture(velocity=2800, slip_rate=Triangle(0.3))
    return weighted_source(Fault([segment], start), project.model, rupture, 2e16)


def run(output: Path, threads: int | None = None, progress: Stages = silent) -> Outcome:
    random = np.random.default_rng(0)
    with staged(output) as folder:
        project = Project(unpack("egf", folder), faultless=True)
        start, shape = project.hypocenter, {"strike": 320, "dip": 50, "rake": 150}
        main = _mainshock(project, shape, subfault=1e3)
        fault = main.fault
        centre = Hypocenter(fault.latitude.mean(), fault.longitude.mean(), start.depth)
        small = PointSource(centre, double_couple(*shape.values(), 2e13), Triangle(0.02))  # type: ignore[call-arg]
        places = np.linspace(5e3, 40e3, 20) * np.exp(2.4j * np.arange(20))
        found = np.transpose(fault.cells.frame.locate(places.real, places.imag)).tolist()
        stations = [Station(f"S{i:02}", *at) for i, at in enumerate(found)]
        band = Processing(band=(0, 4), window=(-3, 17), fit="velocity", corners=8)
        progress("Test records", 0.0)
        for name, clean in {
            "mainshock": forward(main, stations, band, threads=threads),
            "small": forward_points(small, project.model, stations, band, threads=threads),
        }.items():
            noise = 1e-3 * np.abs(clean.traces).max() * random.normal(size=clean.traces.shape)
            write_synthetics(
                folder / name, project, replace(clean, traces=clean.traces + noise), ""
            )
        progress("Test records", 1.0)
        # The records follow the front within each subfault, and the truth must do so as closely.
        truth = summary.of_moments(second_moments(_mainshock(project, shape, subfault=100)))
        entries = EgfJob(project).write(folder, progress, synthetic=True, truth=truth)
        written = write_summary(folder, "example", entries)
    return Outcome(output, written)
