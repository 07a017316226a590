"""The sections on a refinement of the rupture times, and perhaps of the rise times."""

from collections.abc import Iterator

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.refine.refinement import Refinement
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.report.figures import curves
from ruptinv.report.figures.fault_maps import error_map, fault_map, resolution_map, signed_map
from ruptinv.report.page import Picture, Section, Table

_LEAST_SLIP = 0.1  # as a share of the peak: the timing of less is not shown


def timing_sections(result: Refinement) -> Iterator[Section]:
    """Show the refined times, and any scan of rise times and resolution that came with them."""
    yield _refinement_section(result)
    if scan := result.rise_time_scan:
        figure = curves.scan(
            scan.rise_time,
            "Rise time (s)",
            variance_reduction=scan.variance_reduction,
            moment=scan.moment,
        )
        caption = (
            "Fit (circles) and moment (squares) at each rise time. The ringed one is the start."
        )
        yield Section("Rise time scan", pictures=[Picture(figure, caption)])
    if result.resolution:
        yield _resolution_section(result)


def _speed_table(result: Refinement) -> Table:
    """Tabulate each segment's rupture speed, with its interval if there is one."""

    def km_s(speed: float) -> str:
        return f"{speed / 1e3:.2f}" if np.isfinite(speed) else "unknown"

    head = ["Segment", "Speed (km/s)"]
    rows = [[str(number), km_s(speed)] for number, speed in enumerate(result.segment_velocity, 1)]
    if result.segment_velocity_interval is not None:
        head.append("90 %")
        for row, (low, high) in zip(rows, result.segment_velocity_interval, strict=True):
            row.append(f"{km_s(low)} to {km_s(high)}")
    return Table(head, rows)


def _time_maps(result: Refinement) -> Iterator[Picture]:
    """Draw the times that were solved for and their errors, where there is enough slip."""
    source = result.source
    fault = source.fault

    def where_it_slips(values: Floats) -> Floats:
        return np.where(source.slip >= _LEAST_SLIP * source.slip.max(), values, np.nan)

    delay = where_it_slips(source.rupture_time - result.start.rupture_time)
    figure = signed_map(fault, delay, "Delay (s)")
    yield Picture(figure, "How much later than in the starting model the front arrives.")
    if result.rupture_time_std is not None:
        figure = error_map(fault, where_it_slips(result.rupture_time_std), "s")
        yield Picture(figure, "The error of the rupture time.")
    if "rise_time" in result.resolution:
        rise_time = where_it_slips(source.rise_time)
        figure = fault_map(fault, rise_time, "Rise time (s)", colours="viridis")
        yield Picture(figure, "The rise time.")
    if result.rise_time_std is not None:
        figure = error_map(fault, where_it_slips(result.rise_time_std), "s")
        yield Picture(figure, "The error of the rise time.")


def _refinement_section(result: Refinement) -> Section:
    """Show what the iterations changed, and how the objective fell."""
    if isinstance(result.method, RuptureTime):
        title = "Rupture time"
        how = "With the slip held"
    else:
        title = "Rupture time and rise time"
        how = "Fitting spectra"
    iterations = len(result.objective) - 1
    text = (
        f"{how}, {iterations} iterations took the variance reduction from "
        f"{result.start_variance_reduction:.1f} % to {result.fit.variance_reduction:.1f} %. "
        "Subfaults with under a tenth of the peak slip are blank, since the records say little of "
        "their timing."
    )
    descent = Picture(
        curves.line(
            np.arange(iterations + 1), result.objective, "Iteration", "Objective, as a share"
        ),
        "The misfit plus the prior's term, at each iteration.",
    )
    return Section(
        title, text, pictures=[*_time_maps(result), descent], tables=[_speed_table(result)]
    )


def _resolution_section(result: Refinement) -> Section:
    """Show how well the spectra resolve each kind of unknown."""
    pictures = []
    for unknown, diagonal in result.resolution.items():
        name = unknown.replace("_", " ").capitalize()
        caption = f"{name}: {diagonal.sum():.1f} values are resolved."
        pictures.append(Picture(resolution_map(result.source.fault, diagonal), caption))
    return Section(
        "Resolution of the spectra",
        "The diagonal of the resolution matrix: 1 where the records decide, and 0 where the "
        "prior does.",
        pictures=pictures,
    )
