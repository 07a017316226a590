"""The synthetic Sierra Madre test, with the source, stations and models of Dreger (1993, ch. 4)."""

from dataclasses import replace

import numpy as np

from ruptcore import LayeredModel, Triangle, double_couple, kagan_angle
from ruptcore.internal.parallel import Stages
from ruptinv.data.processing import Processing
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.stations_csv import read_stations
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.job import Entries
from ruptinv.jobs.point.job import PointJob
from ruptinv.jobs.point.page import PointStudy
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.waves import forward_points
from ruptinv.project.load import Project

_MECHANISM = 235, 50, 74  # strike, dip and rake
_MOMENT = 2.5e17  # N m
_DEPTH = 11e3  # m
_DURATION = 1.0  # s
_NOISE = 0.03  # its standard deviation, over each station's peak
_SPEED_ERROR = 0.015  # the relative standard deviation of each layer's speeds, on each path
_SEED = 1991
_NEAR = Processing(band=(0, 2.0), window=(-30, 40), zero_phase=True)  # for Pasadena
_REGIONAL = Processing(band=(0, 0.6), window=(-30, 130), zero_phase=True)


class _Test(PointJob):
    """The inversion, with a summary that sets it against the truth."""

    def write(self, draft: Draft, result: PointStudy) -> Entries:
        assert self.truth
        angle = kagan_angle(self.truth.tensor, result.result.source.tensor)
        known = {
            "synthetic": True,
            "true_moment_nm": self.truth.moment,
            "true_kagan_angle_deg": float(angle),
        }
        return known | super().write(draft, result)


def plan(project: Project, threads: int | None, progress: Stages) -> PointJob:
    """Write noisy records, each through a slightly wrong model, and plan their inversion."""
    random = np.random.default_rng(_SEED)
    tensor = double_couple(*_MECHANISM, _MOMENT)
    truth = PointSource(replace(project.hypocenter, depth=_DEPTH), tensor, Triangle(_DURATION))
    for station in read_stations(project.folder / "stations.csv"):
        near = station.code == "PAS"
        assumed = project.read_model("pasadena.csv") if near else project.model
        model = _perturbed(assumed, random)
        processing = _NEAR if near else _REGIONAL
        clean = forward_points(truth, model, [station], processing, threads=threads)
        noise = _NOISE * np.abs(clean.traces).max() * random.normal(size=clean.traces.shape)
        noisy = replace(clean, traces=clean.traces + noise)
        write_synthetics(project.folder / "waveforms", project, noisy)
    return _Test(project, threads, truth=truth)


def _perturbed(model: LayeredModel, random: np.random.Generator) -> LayeredModel:
    factors = 1 + _SPEED_ERROR * random.normal(size=len(model))
    return LayeredModel(
        top=model.top,
        vp=model.vp * factors,
        vs=model.vs * factors,
        density=model.density,
        qp=model.qp,
        qs=model.qs,
    )
