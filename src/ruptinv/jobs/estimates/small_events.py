"""The cost of the commands `egf` and `moment-rate`. Their jobs have checked the tables already."""

import math

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record
from ruptinv.formats.egf_csv import read_windows
from ruptinv.formats.table import read_table
from ruptinv.greens.point_waves import PointWaves
from ruptinv.jobs.estimates import FLOPS, Estimate
from ruptinv.jobs.estimates.geodetic import line_count
from ruptinv.methods.egf.deconvolution import lags
from ruptinv.methods.egf.durations import traced
from ruptinv.methods.egf.flaws import is_vertical
from ruptinv.methods.egf.moment_rate import FEWEST_KNOTS, MOST_KNOTS
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records
from ruptinv.project.schema.egf import Egf, MomentRate

_PREPARING_SECONDS = 5e-3  # for filtering one window of a record
_REPLICATE_SECONDS = 0.01  # for the second moments on both planes
_SPARE_KNOTS = 9  # beyond those within the duration
_SITE_TERMS = 9
_SITE_DAMPINGS = 7


def _record_bytes(records: list[Record]) -> float:
    return 8.0 * sum(len(record.values) for record in records)


def _deconvolution_cost(table: Egf, dt: float, count: int) -> Estimate:
    """Of so many deconvolutions, each with about a hundred non-negative fits of falling size."""
    assert table.longest_s
    first, last = lags(table.longest_s, dt, table.max_shift_s)
    size = last - first + 1
    seconds = 6 * _PREPARING_SECONDS + 1e-6 * size**2 + 2e-9 * size**3
    return Estimate(serial=count * seconds, memory=100.0 * size**2)


def egf_cost(project: Project) -> Estimate:
    """Return the cost of [egf]: the durations, and the second moments with their replicates."""
    table = project.settings.egf
    assert table
    where = f"{project.path}: [egf]"
    total = Estimate(serial=_REPLICATE_SECONDS * project.settings.uncertainty.replicates)
    if table.measurements:
        return total + Estimate(serial=1e-3 * line_count(project, table.measurements))
    assert table.longest_s
    if table.windows:
        dt, windows = read_windows(project.file(table.windows.mainshock))
        with place(where):
            return total + _deconvolution_cost(table, dt, len(windows))
    records = picked_records(project, table, project.settings.event.origin_time, where)
    intervals = {(r.station.code, r.location, r.channel[:-1]): r.dt for r in records}
    highest = table.band_hz[1] if table.band_hz else 10 / table.longest_s
    if highest <= 0:
        raise InputError(f"{where}: band_hz ends at {highest:g}: give frequencies above zero")
    for dt in intervals.values():
        with place(where):
            own = _deconvolution_cost(table, max(0.2 / highest, dt), len(table.phases))
        total += Estimate(serial=own.serial, memory=own.memory / len(intervals))
    return total + Estimate(memory=2 * _record_bytes(records))


def _rate_cost(project: Project, table: MomentRate, record: Record) -> Estimate:
    """Of one record: a Green's function until the window ends, and a fit with so many knots."""
    highest = table.max_frequency_hz or min(25 / table.duration_s, 0.25 / record.dt)
    knots = math.ceil(2 * highest * table.duration_s) + _SPARE_KNOTS
    if not FEWEST_KNOTS <= knots <= MOST_KNOTS:
        raise InputError(
            f"the moment rate would have {knots:.6g} knots, outside {FEWEST_KNOTS} to "
            f"{MOST_KNOTS}: change duration_s or max_frequency_hz"
        )
    start = project.hypocenter
    arrival = traced(start, project.model, record.station, "P")[1]
    window = arrival, arrival + table.duration_s + _SPARE_KNOTS / (2 * highest)
    operator = Operator(Processing(band=(0, highest), window=window), [record.dt])
    waves = PointWaves(
        start, np.array([start.depth]), project.model, [record.station], operator, 1e-4, ()
    )
    return Estimate(
        shared=waves.supply.seconds + 50 * knots**3 / FLOPS,
        serial=10 * _PREPARING_SECONDS + 5e-8 * knots * waves.sampling.nfft,
        memory=waves.supply.memory + 50.0 * knots * waves.sampling.nfft,
    )


def moment_rate_cost(project: Project) -> Estimate:
    """Return the cost of [moment_rate], whose vertical records are fitted in turn."""
    table = project.settings.moment_rate
    assert table
    where = f"{project.path}: [moment_rate]"
    records = picked_records(project, table, project.settings.event.origin_time, where, counts=True)
    verticals = [r for r in records if r.station.located and is_vertical(r)]
    costs = []
    refusals = []
    for record in verticals[:1] if table.stack else verticals:
        try:
            costs.append(_rate_cost(project, table, record))
        except InputError as error:
            refusals.append(error)
    if refusals and not costs:
        raise InputError(f"{where}: {refusals[0]}")
    return Estimate(
        shared=sum(cost.shared for cost in costs),
        serial=sum(cost.serial for cost in costs),
        memory=max((cost.memory for cost in costs), default=0.0) + _record_bytes(records),
    )


def site_cost(project: Project) -> Estimate:
    """Return the cost of [site], taking every event to have the channels of the first."""
    table = project.settings.site
    assert table
    where = f"{project.path}: [site]"
    rows = read_table(project.file(table.events), ["files"])
    first = table.model_copy(update={"files": [rows[0].text("files")], "exclude": []})
    records = picked_records(project, first, project.settings.event.origin_time, where)
    start, end = table.window_s
    with place(where):
        processing = Processing(band=(table.band_hz[0], table.band_hz[1]), window=(start, end))
        samples = (end - start) / Operator(processing, [records[0].dt]).dt
    events = len(rows)
    frequencies = 2 * samples
    # Each event is left out in turn, with and without the moment terms.
    fit_seconds = frequencies * (3e-6 * _SITE_DAMPINGS + 2e-8 * _SITE_TERMS * events)
    if table.svd_filter:
        fit_seconds += 40 * events * samples * min(events, samples) / FLOPS
    channel_seconds = events * (2 * _PREPARING_SECONDS + 1.5 * fit_seconds)
    spectra = 16 * frequencies * events
    return Estimate(
        serial=len(records) * channel_seconds,
        memory=events * _record_bytes(records) + spectra * _SITE_TERMS * (len(records) + 5),
    )
