"""The cost of [moment_rate], whose records are fitted in turn."""

import math
from collections.abc import Sequence

import numpy as np

from ruptcore.internal.checks import InputError
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record
from ruptinv.greens.point_waves import PointWaves
from ruptinv.jobs.estimates import FLOPS, WINDOW_SECONDS, Estimate, record_bytes
from ruptinv.jobs.moment_rate.schema import MomentRate
from ruptinv.methods.egf.durations import traced
from ruptinv.methods.egf.moment_rate import DEFAULT_TOLERANCE, FEWEST_KNOTS, MOST_KNOTS
from ruptinv.project.load import Project

# As `moment_rate` has them.
_CYCLES = 25  # of the highest frequency within the duration, by default
_SAMPLES_A_CYCLE = 4  # of the highest frequency, at least
_SPARE_KNOTS = 9  # beyond those within the duration


def moment_rate_cost(project: Project, table: MomentRate, records: Sequence[Record]) -> Estimate:
    """Return the cost of fitting the records, unless the settings suit none of them."""
    costs = []
    refusals = []
    for record in records:
        try:
            costs.append(_record_cost(project, table, record))
        except InputError as error:
            refusals.append(error)
    if refusals and not costs:
        raise refusals[0]
    return Estimate(
        shared=sum(cost.shared for cost in costs),
        serial=sum(cost.serial for cost in costs),
        memory=max((cost.memory for cost in costs), default=0.0) + record_bytes(records),
    )


def tolerance_of(project: Project) -> float:
    """Return that of [greens] if it is written. The first P wave needs a finer default."""
    table = project.settings.greens
    return table.tolerance if "tolerance" in table.model_fields_set else DEFAULT_TOLERANCE


def _record_cost(project: Project, table: MomentRate, record: Record) -> Estimate:
    """Return the cost of a Green's function until the window ends, and of the fit of the knots."""
    resolved = 1 / (_SAMPLES_A_CYCLE * record.dt)
    highest = table.max_frequency_hz or min(_CYCLES / table.duration_s, resolved)
    knots = math.ceil(2 * highest * table.duration_s) + _SPARE_KNOTS
    if not FEWEST_KNOTS <= knots <= MOST_KNOTS:
        raise InputError(
            f"the moment rate would have {knots:.6g} knots, outside {FEWEST_KNOTS} to "
            f"{MOST_KNOTS}: change duration_s or max_frequency_hz"
        )
    hypocenter = project.hypocenter
    arrival = traced(hypocenter, project.model, record.station, "P")[1]
    window = arrival, arrival + table.duration_s + _SPARE_KNOTS / (2 * highest)
    waves = PointWaves(
        hypocenter,
        depths=np.array([hypocenter.depth]),
        model=project.model,
        stations=[record.station],
        operator=Operator(Processing(band=(0, highest), window=window), [record.dt]),
        tolerance=tolerance_of(project),
        libraries=(),
    )
    kernel_size = knots * waves.sampling.nfft
    return Estimate(
        shared=waves.supply.seconds + 50 * knots**3 / FLOPS,
        serial=10 * WINDOW_SECONDS + 5e-8 * kernel_size,
        memory=waves.supply.memory + 50.0 * kernel_size,
    )
