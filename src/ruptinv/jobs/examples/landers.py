"""The synthetic Landers test, after Cohee (1995), section 2.5.

The segments, stations, slips, rise times and rupture speeds are his. The outlines of the four
asperities are ours.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ruptcore import Triangle
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing
from ruptinv.data.synthetics import Synthetics
from ruptinv.formats.result_folder import Outcome, staged, write_summary
from ruptinv.jobs.examples import unpack
from ruptinv.jobs.forward.job import observe, write_synthetics
from ruptinv.jobs.invert.job import InversionJob
from ruptinv.jobs.outputs import tables
from ruptinv.jobs.outputs.source import Outputs
from ruptinv.predict.forward import forward
from ruptinv.project.load import Project
from ruptinv.source.slip_model import SlipModel

_SPEEDS = {0: 2200.0, 1: 2800.0, 2: 2500.0}
# Segment, rows, columns, slip in m and rise time in s. Later entries lie on top of earlier ones.
_ASPERITIES = [
    (0, slice(1, 4), slice(0, 2), 2.0, 2.0),
    (0, slice(0, 3), slice(3, 6), 2.0, 4.0),
    (1, slice(0, 5), slice(3, 8), 2.0, 3.0),
    (1, slice(1, 4), slice(4, 7), 4.0, 3.0),
    (2, slice(0, 4), slice(4, 11), 2.0, 4.0),
    (2, slice(0, 3), slice(6, 9), 4.0, 4.0),
]
_BROADBAND = Processing(band=(0, 0.5), window=(-20, 120), zero_phase=True, dt=0.25)
_SEED = 1992


def _true_source(project: Project) -> SlipModel:
    fault = project.fault
    cells, slip, rise_time = (
        fault.grids(np.arange(len(fault))),
        np.zeros(len(fault)),
        np.full(len(fault), 2.0),
    )
    for segment, rows, columns, metres, seconds in _ASPERITIES:
        patch = cells[segment][rows, columns]
        slip[patch], rise_time[patch] = metres, seconds
    rupture = replace(project.rupture, windows=1, segment_velocity=_SPEEDS)
    return SlipModel(fault, project.model, rupture, slip, slip_rates=[*map(Triangle, rise_time)])


def _with_noise(clean: Synthetics, processing: Processing, share: float = 1.0) -> Synthetics:
    """Add white noise that, after filter and window, has `share` of each station's power."""
    noise = np.random.default_rng(_SEED).normal(size=clean.traces.shape)
    operator, power = Operator(processing, [clean.dt]), []
    for traces in (clean.traces, noise):
        sums = []
        for record in replace(clean, traces=traces).records():
            span = operator.span(record, 0.0)
            sums.append(np.sum(operator.observed(record, span, 0.0, operator.samples(span)) ** 2))
        power.append(np.reshape(sums, (-1, 3)).sum(axis=1))
    size = np.sqrt(share * power[0] / power[1])
    return replace(clean, traces=clean.traces + size[:, None, None] * noise)


def run(output: Path, threads: int | None = None, progress: Stages = silent) -> Outcome:
    """Make records, invert them as `ruptinv invert` would, and leave project and results."""
    with staged(output) as folder:
        project = Project(unpack("landers", folder))
        truth = _true_source(project)
        clean = forward(
            *(truth, project.stations(0), _BROADBAND),
            threads=threads,
            progress=lambda stage, done: progress(f"Test records: {stage}", done),
        )
        write_synthetics(
            folder / "waveforms", project, _with_noise(clean, project.processing(0)), ""
        )
        tables.write_slip(folder / "true_slip.csv", truth)
        result = InversionJob(project, observe(project), threads).run(progress)
        progress("Report", 0.0)
        known = {
            "synthetic": True,
            "true_moment_nm": truth.moment,
            "slip_correlation": float(np.corrcoef(truth.slip, result.source.slip)[0, 1]),
        }
        figures = Outputs(project, threads).write_study(folder, result, truth)
        summary = write_summary(folder, "example", known | figures)
    return Outcome(output, summary)
