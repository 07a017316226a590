"""The synthetic test of a moment rate: a crack that starts weakly, seen from straight above."""

from dataclasses import replace

import numpy as np

from ruptcore import Sampled, double_couple
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.job import Entries
from ruptinv.jobs.moment_rate.job import RateJob, RateStudy
from ruptinv.methods.egf.nucleation import crack_jerk
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.waves import forward_points
from ruptinv.project.load import Project

_STRIKE = 320
_DIP = 20
_RAKE = 90
_RUPTURE_SPEED = 2800  # m/s
_P_SPEED = 6000  # m/s
_WEAK_STRESS_DROP = 5e5  # Pa, during the nucleation
_STRESS_DROP = 1e7  # Pa, after it
_NUCLEATION = 0.2  # s
_PEAK = 0.55  # s: the crack grows until then
_END = 0.9  # s: its moment rate then falls evenly to zero
_DT = 0.002  # s
_STATION = Station("TOP", 36.002, -120.0)
_PROCESSING = Processing(
    band=(0, 30), window=(-1, 5), fit="velocity", zero_phase=True, corners=8, dt=0.005
)
_NOISE = 1e-3  # its standard deviation, over the vertical's peak


class _Test(RateJob):
    """The job, with a summary that holds the truth too."""

    def write(self, draft: Draft, result: RateStudy) -> Entries:
        truth = {
            "moment_nm": float(_moment_rate().sum() * _DT),
            "sustained_stress_drop_mpa": _STRESS_DROP / 1e6,
            "nucleation_s": _NUCLEATION,
        }
        return {"synthetic": True, "truth": truth} | super().write(draft, result)


def plan(project: Project, threads: int | None, progress: Stages) -> RateJob:
    """Write a noisy record of a point with the crack's moment rate, and plan its study."""
    rate = _moment_rate()
    moment = float(rate.sum() * _DT)
    tensor = double_couple(_STRIKE, _DIP, _RAKE, moment)
    source = PointSource(project.hypocenter, tensor, Sampled(rate / moment, _DT))
    clean = forward_points(source, project.model, [_STATION], _PROCESSING, threads=threads)
    size = _NOISE * np.abs(clean.traces[:, 0]).max()
    noise = size * np.random.default_rng(0).normal(size=clean.traces.shape)
    noisy = replace(clean, traces=clean.traces + noise)
    write_synthetics(project.folder / "waveforms", project, noisy)
    return _Test(project, threads)


def _moment_rate() -> Floats:
    """Return the moment rate in N m/s, as it appears along a ray that leaves straight up."""
    time = np.arange(0, 1, _DT)
    view = (1 - (_RUPTURE_SPEED / _P_SPEED * np.sin(np.radians(_DIP))) ** 2) ** -2
    stress_drop = np.where(time < _NUCLEATION, _WEAK_STRESS_DROP, _STRESS_DROP)
    jerk = view * crack_jerk(1, _RUPTURE_SPEED) * stress_drop
    growing = np.cumsum(np.cumsum(jerk)) * _DT**2
    falling = np.interp(_PEAK, time, growing) * np.clip((_END - time) / (_END - _PEAK), 0, 2)
    return np.minimum(growing, falling)
