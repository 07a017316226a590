"""The synthetic Landers test, after Cohee (1995), section 2.5.

The segments, stations, slips, rise times and rupture speeds are his. The outlines of the four
asperities are ours.
"""

from dataclasses import dataclass, replace

import numpy as np

from ruptcore import Triangle
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing
from ruptinv.data.synthetics import Synthetics
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.invert.job import InvertJob
from ruptinv.jobs.job import Entries
from ruptinv.jobs.outputs import tables
from ruptinv.methods.slip.study import Study
from ruptinv.predict.forward import forward
from ruptinv.project.load import Project
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, kw_only=True)
class _Patch:
    segment: int
    rows: slice
    columns: slice
    slip: float  # m
    rise_time: float  # s


# Later patches lie on top of earlier ones.
_PATCHES = [
    _Patch(segment=0, rows=slice(1, 4), columns=slice(0, 2), slip=2.0, rise_time=2.0),
    _Patch(segment=0, rows=slice(0, 3), columns=slice(3, 6), slip=2.0, rise_time=4.0),
    _Patch(segment=1, rows=slice(0, 5), columns=slice(3, 8), slip=2.0, rise_time=3.0),
    _Patch(segment=1, rows=slice(1, 4), columns=slice(4, 7), slip=4.0, rise_time=3.0),
    _Patch(segment=2, rows=slice(0, 4), columns=slice(4, 11), slip=2.0, rise_time=4.0),
    _Patch(segment=2, rows=slice(0, 3), columns=slice(6, 9), slip=4.0, rise_time=4.0),
]
_RISE_TIME_ELSEWHERE = 2.0  # s
_SEGMENT_SPEEDS = {0: 2200.0, 1: 2800.0, 2: 2500.0}  # m/s
_SEED = 1992
BROADBAND = Processing(band=(0, 0.5), window=(-20, 120), zero_phase=True, dt=0.25)


class _Test(InvertJob):
    """The inversion, with a summary that sets it against the truth."""

    def write(self, draft: Draft, result: Study) -> Entries:
        assert self.truth
        known = {
            "synthetic": True,
            "true_moment_nm": self.truth.moment,
            "slip_correlation": float(np.corrcoef(self.truth.slip, result.source.slip)[0, 1]),
        }
        return known | super().write(draft, result)


def plan(project: Project, threads: int | None, progress: Stages) -> InvertJob:
    """Write noisy records of the true source, and plan their inversion."""
    truth = true_source(project)
    clean = forward(
        truth,
        project.stations(0),
        BROADBAND,
        threads=threads,
        progress=lambda stage, done: progress(f"Test records: {stage}", done),
    )
    noisy = with_noise(clean, project.processing(0))
    write_synthetics(project.folder / "waveforms", project, noisy)
    tables.write_slip(project.folder / "true_slip.csv", truth)
    return _Test(project, threads, truth=truth)


def true_source(project: Project) -> SlipModel:
    """Return the slip that the test tries to recover, on the fault of the example's project."""
    fault = project.fault
    numbers = fault.grids(np.arange(len(fault)))
    slip = np.zeros(len(fault))
    rise_times = np.full(len(fault), _RISE_TIME_ELSEWHERE)
    for patch in _PATCHES:
        subfaults = numbers[patch.segment][patch.rows, patch.columns]
        slip[subfaults] = patch.slip
        rise_times[subfaults] = patch.rise_time
    rupture = replace(project.rupture, windows=1, segment_velocity=_SEGMENT_SPEEDS)
    slip_rates = [Triangle(rise_time) for rise_time in rise_times]
    return SlipModel(fault, project.model, rupture, slip, slip_rates=slip_rates)


def with_noise(clean: Synthetics, processing: Processing, share: float = 1.0) -> Synthetics:
    """Add white noise that, after filter and window, has `share` of each station's power."""
    noise = np.random.default_rng(_SEED).normal(size=clean.traces.shape)
    operator = Operator(processing, [clean.dt])
    signal_power = _station_power(clean, operator)
    noise_power = _station_power(replace(clean, traces=noise), operator)
    size = np.sqrt(share * signal_power / noise_power)
    return replace(clean, traces=clean.traces + size[:, None, None] * noise)


def _station_power(motion: Synthetics, operator: Operator) -> Floats:
    """Return the sum of squares of each station's three traces, after filter and window."""
    powers = []
    for record in motion.records():
        span = operator.span(record, 0.0)
        processed = operator.observed(record, span, 0.0, operator.samples(span))
        powers.append(np.sum(processed**2))
    return np.reshape(powers, (-1, 3)).sum(axis=1)
