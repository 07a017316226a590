"""The synthetic Sierra Madre test, with the source, stations and models of Dreger (1993, ch. 4)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ruptcore import LayeredModel, Triangle, double_couple, kagan_angle
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.processing import Processing
from ruptinv.formats.result_folder import Outcome, staged, write_summary
from ruptinv.formats.stations_csv import read_stations
from ruptinv.jobs.examples import unpack
from ruptinv.jobs.forward.job import write_synthetics
from ruptinv.jobs.point.job import PointJob
from ruptinv.jobs.point.outputs import write_point
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.waves import forward_points
from ruptinv.project.load import Project

_NOISE, _SPEEDS = 0.03, 0.015  # of each station's peak; and of the layers, as a standard deviation


def run(output: Path, threads: int | None = None, progress: Stages = silent) -> Outcome:
    """Make records, invert them as `ruptinv point` would, and leave project and results."""
    random = np.random.default_rng(1991)
    with staged(output) as folder:
        project = Project(unpack("sierra_madre", folder), faultless=True)
        tensor = double_couple(235, 50, 74, 2.5e17)
        truth = PointSource(replace(project.hypocenter, depth=11e3), tensor, Triangle(1.0))
        for station in read_stations(folder / "stations.csv"):
            near = station.code == "PAS"
            known = project.read_model("pasadena.csv") if near else project.model
            off = 1 + _SPEEDS * random.normal(size=len(known))
            model = LayeredModel(
                known.top, known.vp * off, known.vs * off, known.density, known.qp, known.qs
            )
            band, end = ((0, 2.0), 40) if near else ((0, 0.6), 130)
            broad = Processing(band=band, window=(-30, end), zero_phase=True)
            clean = forward_points(truth, model, [station], broad, threads=threads)
            noise = _NOISE * np.abs(clean.traces).max() * random.normal(size=clean.traces.shape)
            write_synthetics(
                folder / "waveforms", project, replace(clean, traces=clean.traces + noise), ""
            )
        study = PointJob(project, threads).run(progress)
        progress("Report", 0.0)
        angle = float(kagan_angle(tensor, study.result.source.tensor))
        known_figures = {
            "synthetic": True,
            "true_moment_nm": truth.moment,
            "true_kagan_angle_deg": angle,
        }
        summary = write_summary(
            folder, "example", known_figures | write_point(folder, project, study, truth)
        )
    return Outcome(output, summary)
