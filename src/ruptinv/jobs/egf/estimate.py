"""The cost of the deconvolutions of [egf], and of the responses of [site]."""

from collections.abc import Mapping, Sequence

from ruptcore.internal.checks import InputError
from ruptinv.data.operator import Operator
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record
from ruptinv.jobs.egf.schema import Site
from ruptinv.jobs.estimates import FLOPS, WINDOW_SECONDS, Estimate, record_bytes
from ruptinv.methods.egf.deconvolution import lags
from ruptinv.methods.egf.measuring import Measuring
from ruptinv.methods.egf.site import SiteEvent

_CYCLES = 10  # of the highest frequency within the longest duration, if no band is given
_SAMPLES_A_CYCLE = 5  # of the highest frequency
_SITE_TERMS = 9  # of a response: three forces and six moments
_SITE_DAMPINGS = 7  # that are tried


def windows_cost(settings: Measuring, dt: float, count: int) -> Estimate:
    """Return the cost of so many deconvolutions, each about a hundred non-negative fits."""
    first, last = lags(settings.longest, dt, settings.max_shift)
    size = last - first + 1
    seconds = 6 * WINDOW_SECONDS + 1e-6 * size**2 + 2e-9 * size**3
    return Estimate(serial=count * seconds, memory=100.0 * size**2)


def _sensor(record: Record) -> tuple[str, str, str]:
    return record.station.code, record.location, record.channel[:-1]


def records_cost(
    settings: Measuring, mainshock: Sequence[Record], small: Sequence[Record]
) -> Estimate:
    """Return the cost of deconvolving each sensor's phases, unless the settings suit no sensor."""
    highest = settings.band[1] if settings.band else _CYCLES / settings.longest
    if highest <= 0:
        raise InputError(f"band_hz ends at {highest:g}: give frequencies above zero")
    # A sensor is measured at the coarsest interval of its records.
    intervals = {_sensor(record): 1 / (_SAMPLES_A_CYCLE * highest) for record in mainshock}
    for record in (*mainshock, *small):
        sensor = _sensor(record)
        if sensor in intervals:
            intervals[sensor] = max(intervals[sensor], record.dt)

    costs = []
    refusals = []
    for dt in intervals.values():
        try:
            costs.append(windows_cost(settings, dt, len(settings.phases)))
        except InputError as error:
            refusals.append(error)
    if refusals and not costs:
        raise refusals[0]
    working_memory = max((cost.memory for cost in costs), default=0.0)
    return Estimate(
        serial=sum(cost.serial for cost in costs),
        memory=working_memory + record_bytes(mainshock) + record_bytes(small),
    )


def site_cost(table: Site, channels: Mapping[str, Sequence[SiteEvent]]) -> Estimate:
    """Return the cost of each channel's response and its cross-validation."""
    start, end = table.window_s
    processing = Processing(band=(table.band_hz[0], table.band_hz[1]), window=(start, end))
    total = Estimate()
    working_memory = 0.0
    for events in channels.values():
        records = [event.record for event in events]
        samples = (end - start) / Operator(processing, [records[0].dt]).dt
        frequencies = 2 * samples
        count = len(events)
        # Each event is left out in turn, with and without the moment terms.
        fit_seconds = frequencies * (3e-6 * _SITE_DAMPINGS + 2e-8 * _SITE_TERMS * count)
        if table.svd_filter:
            fit_seconds += 40 * count * samples * min(count, samples) / FLOPS
        spectra_bytes = 16 * frequencies * count * _SITE_TERMS
        total += Estimate(
            serial=count * (2 * WINDOW_SECONDS + 1.5 * fit_seconds),
            memory=record_bytes(records) + spectra_bytes,
        )
        working_memory = max(working_memory, 5 * spectra_bytes)
    return total + Estimate(memory=working_memory)
