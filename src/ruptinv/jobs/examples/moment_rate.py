"""The synthetic test of a moment rate."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ruptcore import Sampled, double_couple
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.formats.result_folder import Outcome, staged, write_summary
from ruptinv.jobs.examples import unpack
from ruptinv.jobs.forward.job import write_synthetics
from ruptinv.jobs.moment_rate.job import RateJob
from ruptinv.methods.egf.nucleation import crack_jerk
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.waves import forward_points
from ruptinv.project.load import Project

_WEAK, _STOP, _DT = 0.2, 0.55, 0.002  # s


def run(output: Path, threads: int | None = None, progress: Stages = silent) -> Outcome:
    """The source is a point with the moment rate that such a crack shows from straight above."""
    time, view = np.arange(0, 1, _DT), (1 - (2.8 / 6 * np.sin(np.radians(20))) ** 2) ** -2
    jerk = view * crack_jerk(1, 2800) * np.where(time < _WEAK, 5e5, 1e7)
    rate = np.cumsum(np.cumsum(jerk)) * _DT**2
    rate = np.minimum(
        rate, np.interp(_STOP, time, rate) * np.clip((0.9 - time) / (0.9 - _STOP), 0, 2)
    )
    moment = float(rate.sum() * _DT)
    with staged(output) as folder:
        project = Project(unpack("moment_rate", folder), faultless=True)
        source = PointSource(
            project.hypocenter, double_couple(320, 20, 90, moment), Sampled(rate / moment, _DT)
        )
        band = Processing(
            band=(0, 30), window=(-1, 5), fit="velocity", zero_phase=True, corners=8, dt=0.005
        )
        clean = forward_points(
            source, project.model, [Station("TOP", 36.002, -120.0)], band, threads=threads
        )
        noise = (
            1e-3
            * np.abs(clean.traces[:, 0]).max()
            * np.random.default_rng(0).normal(size=clean.traces.shape)
        )
        write_synthetics(
            folder / "waveforms", project, replace(clean, traces=clean.traces + noise), ""
        )
        truth = {"moment_nm": moment, "sustained_stress_drop_mpa": 10.0, "nucleation_s": _WEAK}
        entries = RateJob(project, threads).write(folder, progress, synthetic=True, truth=truth)
        written = write_summary(folder, "example", entries)
    return Outcome(output, written)
