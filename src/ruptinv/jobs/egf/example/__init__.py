"""The synthetic test of second moments: a rupture that runs one way, and a small event on it."""

from dataclasses import replace

import numpy as np

from ruptcore import Triangle, double_couple
from ruptcore.internal.parallel import Stages
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.egf.job import EgfJob, EgfStudy
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.job import Entries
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

_STRIKE = 320
_DIP = 50
_RAKE = 150
_LENGTH = 2e3  # m
_WIDTH = 1e3  # m
_MOMENT = 2e16  # N m
_RUPTURE = Rupture(velocity=2800, slip_rate=Triangle(0.3))
_SMALL_MOMENT = 2e13  # N m
_SMALL_DURATION = 0.02  # s
_DISTANCES = np.linspace(5e3, 40e3, 20)  # m
_TURN = 2.4  # radians from one station to the next: near the golden angle, for even cover
_PROCESSING = Processing(band=(0, 4), window=(-3, 17), fit="velocity", corners=8)
_NOISE = 1e-3  # its standard deviation, over each event's peak


class _Test(EgfJob):
    """The job, with a summary that holds the true moments too."""

    def write(self, draft: Draft, result: EgfStudy) -> Entries:
        # The records follow the front within each subfault, and the truth must do so as closely.
        truth = second_moments(_mainshock(self.project, subfault=100))
        known = {"synthetic": True, "truth": summary.of_moments(truth)}
        return known | super().write(draft, result)


def plan(project: Project, threads: int | None, progress: Stages) -> EgfJob:
    """Write noisy records of both earthquakes, and plan their study."""
    mainshock = _mainshock(project, subfault=1e3)
    fault = mainshock.fault
    centre = Hypocenter(fault.latitude.mean(), fault.longitude.mean(), project.hypocenter.depth)
    tensor = double_couple(_STRIKE, _DIP, _RAKE, _SMALL_MOMENT)
    small = PointSource(centre, tensor, Triangle(_SMALL_DURATION))
    stations = _spiral_of_stations(fault)

    progress("Test records", 0.0)
    motions = {
        "mainshock": forward(mainshock, stations, _PROCESSING, threads=threads),
        "small": forward_points(small, project.model, stations, _PROCESSING, threads=threads),
    }
    random = np.random.default_rng(0)
    for name, clean in motions.items():
        noise = _NOISE * np.abs(clean.traces).max() * random.normal(size=clean.traces.shape)
        noisy = replace(clean, traces=clean.traces + noise)
        write_synthetics(project.folder / name, project, noisy)
    progress("Test records", 1.0)
    return _Test(project, threads)


def _mainshock(project: Project, subfault: float) -> SlipModel:
    """Return uniform slip that starts in the middle of one end, on subfaults of this size in m."""
    segment = Segment.through(
        project.hypocenter,
        (0, _WIDTH / 2),
        strike=_STRIKE,
        dip=_DIP,
        rake=_RAKE,
        length=_LENGTH,
        width=_WIDTH,
        subfault=subfault,
    )
    return weighted_source(Fault([segment], project.hypocenter), project.model, _RUPTURE, _MOMENT)


def _spiral_of_stations(fault: Fault) -> list[Station]:
    places = _DISTANCES * np.exp(1j * _TURN * np.arange(len(_DISTANCES)))  # north + i east
    positions = np.transpose(fault.cells.frame.locate(places.real, places.imag)).tolist()
    return [
        Station(f"S{number:02}", latitude, longitude)
        for number, (latitude, longitude) in enumerate(positions)
    ]
