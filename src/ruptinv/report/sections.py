"""The parts of an inversion's page that depend on what was asked for."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ruptinv.methods.slip.refine.refinement import Refinement
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.study import Study
from ruptinv.report import curves, sampling_section
from ruptinv.report.fault_maps import fault_map
from ruptinv.report.html import Section

_small_map = partial(fault_map, tallest=2.4)
_RULES = {
    "auto": "Cross-validation. The ringed weight, {}, is the smoothest that predicts left-out "
    "stations about as well as any.",
    "abic": "Akaike's Bayesian information criterion. The ringed weight, {}, is the most probable.",
    "lcurve": "The L-curve, labelled with weights. The ringed one, {}, is at its sharpest bend.",
    "surface": "The ringed weight, {}, best predicts the mapped offsets when they are not fitted.",
}


def _errors(study: Study) -> Iterator[Section]:
    errors, settings, source = study.uncertainty, study.bootstrap, study.source
    if study.sampling:
        yield sampling_section.posterior(study.sampling)
    if study.sampling or not (errors and settings):
        return
    section = Section(
        "Error bars",
        f"From {settings.replicates} replicates (seed {settings.seed}) that redraw the data, "
        f"change the layers' speeds by {100 * settings.model_error:g} % and add unresolved "
        "roughness. They leave out errors of the fault's geometry and of any timing, offset or "
        "moment that was given, and the lowering of peaks by the smoothing.",
    )
    section.add(
        _small_map(source.fault, errors.slip_std, "Standard deviation (m)", "Purples"),
        "The error of the slip.",
    )
    yield section.add(
        curves.moments(errors, source.moment),
        "The moments of the replicates, the estimate (line) and its 90 % interval (shaded). Noise "
        "adds to slip that cannot be negative; if the replicates lie high, the estimate may too.",
    )


def _speeds(result: Refinement) -> list[list[str]]:
    def km_s(speed: float) -> str:
        return f"{speed / 1e3:.2f}" if np.isfinite(speed) else "unknown"

    rows = [[str(i), km_s(speed)] for i, speed in enumerate(result.segment_velocity, 1)]
    if result.segment_velocity_interval is None:
        return [["Segment", "Speed (km/s)"], *rows]
    ranges = (" to ".join(map(km_s, ends)) for ends in result.segment_velocity_interval)
    return [
        ["Segment", "Speed (km/s)", "90 %"],
        *([*row, ends] for row, ends in zip(rows, ranges, strict=True)),
    ]


def _timing(result: Refinement) -> Iterator[Section]:
    source, held = result.source, isinstance(result.method, RuptureTime)
    steps = len(result.objective) - 1
    section = Section(
        "Rupture time" if held else "Rupture time and rise time",
        f"{'With the slip held,' if held else 'Fitting spectra,'} {steps} iterations took the "
        f"variance reduction from {result.start_variance_reduction:.1f} % to "
        f"{result.fit.variance_reduction:.1f} %. Subfaults with under a tenth of the peak slip are "
        "blank, since the records say little of their timing.",
        _speeds(result),
    )
    blank = np.where(source.slip >= 0.1 * source.slip.max(), 0, np.nan)
    late = source.rupture_time - result.start.rupture_time + blank
    most = float(np.nanmax(np.abs(late))) or 1.0
    section.add(
        _small_map(source.fault, late, "Delay (s)", "coolwarm", (-most, most)),
        "How much later than in the starting model the front arrives.",
    )
    rise = source.rise_time if "rise_time" in result.resolution else None
    for values, label, colours, caption in (
        (
            result.rupture_time_std,
            "Standard deviation (s)",
            "Purples",
            "The error of the rupture time.",
        ),
        (rise, "Rise time (s)", "viridis", "The rise time."),
        (result.rise_time_std, "Standard deviation (s)", "Purples", "The error of the rise time."),
    ):
        if values is not None:
            section.add(_small_map(source.fault, values + blank, label, colours), caption)
    yield section.add(
        curves.line(np.arange(steps + 1), result.objective, "Iteration", "Objective, as a share"),
        "The misfit plus the prior's term, at each iteration.",
    )
    if scan := result.rise_time_scan:
        yield Section("Rise time scan").add(
            curves.scan(scan.rise_time, "Rise time (s)", scan.variance_reduction, scan.moment),
            "Fit (circles) and moment (squares) at each rise time. The ringed one is the start.",
        )
    if result.resolution:
        section = Section(
            "Resolution of the spectra",
            "The diagonal of the resolution matrix: 1 where the records decide, and 0 where the "
            "prior does.",
        )
        for name, values in result.resolution.items():
            section.add(
                _small_map(source.fault, values, "Resolution", "Greens"),
                f"{name.replace('_', ' ').capitalize()}: {values.sum():.1f} values are resolved.",
            )
        yield section


def _choices(study: Study) -> Iterator[Section]:
    scan, errors = study.scan, study.uncertainty
    if scan and len(scan.velocity) > 1:
        likely = (
            np.divide(errors.velocity_interval, 1e3)
            if errors and errors.velocity_interval
            else None
        )
        yield Section("Rupture velocity scan").add(
            curves.scan(
                scan.velocity / 1e3,
                "Rupture velocity (km/s)",
                scan.variance_reduction,
                scan.moment,
                likely,
            ),
            "Fit (circles) and moment (squares) at each rupture velocity. The ringed one is used."
            + " The 90 % interval is shaded; it cannot pass the scan's ends."
            * (likely is not None),
        )
    if study.linear and (curve := study.linear.trade_off):
        caption = _RULES[curve.rule].format(f"{curve.best:.2g}")
        yield Section("Smoothing").add(curves.trade_off(curve), caption)
    if delays := study.station_delays:
        short = len({station.code for station in delays}) == len(delays)
        yield Section("Station delays").add(
            curves.bars({s.code if short else s.name: d for s, d in delays.items()}, "Delay (s)"),
            "How much later each station's synthetics are made, clockwise from the south.",
        )


def _appraisal(study: Study) -> Iterator[Section]:
    fault = study.source.fault
    if study.resolution is not None:
        yield Section("Resolution").add(
            _small_map(fault, np.diag(study.resolution), "Resolution", "Greens"),
            "The share of each subfault's slip that the linear inversion puts back in its place, "
            f"without positivity. It resolves {np.trace(study.resolution):.1f} values in all.",
        )
    if posterior := study.posterior:
        section = Section(
            "Posterior",
            "With a Gaussian prior in place of smoothing and positivity, the moment is "
            f"{posterior.moment:.3g} N m, with a standard deviation of {posterior.moment_std:.2g}. "
            "That holds only if the velocity model is right.",
        )
        most = float(np.abs(posterior.slip).max())
        section.add(
            _small_map(fault, posterior.slip, "Slip (m)", "coolwarm", (-most, most)),
            "The posterior mean.",
        )
        yield section.add(
            _small_map(fault, posterior.std, "Standard deviation (m)", "Purples"), "Its error."
        )
    for number, test in enumerate(study.recoveries, 1):
        section = Section(
            f"Recovery test {number}",
            f"Synthetics of a made-up slip, with {100 * test.noise:.0f} % noise, inverted as the "
            f"records were. The slip's error is {100 * test.error:.0f} %, and the moment is "
            f"{test.source.moment / test.truth.moment:.2f} of the true one.",
        )
        limits = 0, max(test.truth.slip.max(), test.source.slip.max())
        for source, caption in ((test.truth, "Put in."), (test.source, "Recovered.")):
            section.add(_small_map(fault, source.slip, "Slip (m)", limits=limits), caption)
        yield section


def sections(study: Study) -> list[Section]:
    timing = _timing(study.refinement) if study.refinement else ()
    return [*_errors(study), *timing, *_choices(study), *_appraisal(study)]
