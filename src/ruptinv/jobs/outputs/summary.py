"""The entries of summary.json."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import moment_magnitude
from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.methods.slip.refine.refinement import Refinement
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.sampling.sampler import Samples
from ruptinv.methods.slip.study import Study
from ruptinv.source.front_speed import FrontSpeed
from ruptinv.source.second_moments import SecondMoments
from ruptinv.source.slip_model import SlipModel, mean_rise_time

_SCORE_BY_RULE = {
    "auto": "predicted_percent",
    "abic": "abic",
    "lcurve": "curvature",
    "surface": "surface_misfit_m",
}


def plain(values: ArrayLike | None, unit: float = 1) -> Any:
    """Return numbers as JSON holds them, with None for what is unknown or infinite.

    They are divided by `unit`, such as 1e3 for km, and lose the noise that this adds.
    """
    if values is None:
        return None
    array = np.asarray(values, dtype=float) / unit
    rounded = array if unit == 1 else array.round(12)
    return np.where(np.isfinite(array), rounded, np.array(None)).tolist()


def of_source(source: SlipModel) -> dict[str, Any]:
    """Return the entries for the size of a source."""
    return {
        "moment_nm": source.moment,
        "mw": source.magnitude,
        "segment_moment_nm": source.segment_moment.tolist(),
        "window_moment_nm": source.window_moment.tolist(),
        "mean_slip_m": float(np.average(source.slip, weights=source.fault.area)),
        "peak_slip_m": float(source.slip.max()),
    }


def of_speed(speed: FrontSpeed | None) -> dict[str, Any]:
    """Return the entries for the rupture velocity, which are null for static slip."""
    return {
        "rupture_velocity_km_s": plain(speed.velocity, 1e3) if speed else None,
        "rupture_velocity_basis": speed.basis if speed else None,
        "segment_velocity_km_s": plain(speed.segments, 1e3) if speed else None,
    }


def of_fit(fit: Fit) -> dict[str, Any]:
    """Return the entries for how well each trace is fitted, and for those that were left out."""
    traces = [
        {
            "name": trace.name,
            "group": trace.group + 1,
            "variance_reduction_percent": trace.variance_reduction,
        }
        for trace in fit.traces
    ]
    rejected = [
        {"name": verdict.name, "reason": verdict.reason}
        for verdict in fit.verdicts
        if not verdict.used
    ]
    return {"traces": traces, "rejected": rejected}


def _of_trade_off(curve: TradeOff) -> dict[str, Any]:
    scan = {
        "smoothing": plain(curve.smoothing),
        "fitted_percent": plain(curve.fitted),
        _SCORE_BY_RULE[curve.rule]: plain(curve.score),
    }
    if curve.roughness is not None:
        scan["roughness_m"] = plain(curve.roughness)
    return {"smoothing_rule": curve.rule, "smoothing_scan": scan}


def _of_refinement(result: Refinement) -> dict[str, Any]:
    figures = {
        "method": "rupture_time" if isinstance(result.method, RuptureTime) else "frequency_domain",
        "iterations": len(result.objective) - 1,
        "objective": plain(result.objective),
        "start_variance_reduction_percent": result.start_variance_reduction,
        "start_moment_nm": result.start.moment,
        "segment_velocity_km_s": plain(result.segment_velocity, 1e3),
        "segment_velocity_interval_km_s": plain(result.segment_velocity_interval, 1e3),
        "mean_rise_time_s": mean_rise_time(result.source),
    }
    if result.resolution:
        figures["resolved"] = {name: float(each.sum()) for name, each in result.resolution.items()}
    if scan := result.rise_time_scan:
        figures["rise_time_scan"] = {
            "rise_time_s": plain(scan.rise_time),
            "variance_reduction_percent": plain(scan.variance_reduction),
            "moment_nm": plain(scan.moment),
        }
    return figures


def _of_samples(samples: Samples) -> dict[str, Any]:
    low, middle, high = np.quantile(samples.velocities, [0.05, 0.5, 0.95], axis=(0, 1))
    return {
        "section_velocity_km_s": plain(middle, 1e3),
        "section_velocity_interval_km_s": plain(np.transpose([low, high]), 1e3),
        "r_hat": {name: float(each.max()) for name, each in samples.r_hat.items()},
        "effective_size": {
            name: float(each.min()) for name, each in samples.effective_size.items()
        },
        "acceptance": plain(samples.acceptance),
    }


def _of_appraisal(study: Study) -> dict[str, Any]:
    """The entries for the resolution, the posterior and the recovery tests, where asked for."""
    figures: dict[str, Any] = {}
    if study.resolution is not None:
        figures["resolved_subfaults"] = float(np.trace(study.resolution))
    if posterior := study.posterior:
        figures["posterior"] = {
            "moment_nm": posterior.moment,
            "moment_std_nm": posterior.moment_std,
        }
    if study.recoveries:
        figures["recovery"] = [
            {
                "noise_percent": 100 * test.noise,
                "slip_correlation": plain(test.correlation),
                "slip_error_percent": 100 * test.error,
                "true_moment_nm": test.truth.moment,
                "moment_nm": test.source.moment,
            }
            for test in study.recoveries
        ]
    return figures


def _by_name(delays: Mapping[Station, float]) -> dict[str, float]:
    """The delays by name, and by place where two sites share one, as GNSS and a sensor can."""
    uses = Counter(station.name for station in delays)
    named = {}
    for station, delay in delays.items():
        name = station.name
        if uses[name] > 1:
            name += f" at {station.latitude}, {station.longitude}, {station.depth:g} m"
        named[name] = delay
    return named


def of_study(study: Study) -> dict[str, Any]:
    """Return the entries for how a source was found, and how well it is known."""
    inversion = study.linear
    figures: dict[str, Any] = {
        "moment_interval_nm": None,
        "mw_interval": None,
        "rupture_velocity_interval_km_s": None,
        "converged": study.converged,
        "smoothing": inversion.smoothing if inversion else None,
        "velocity_scan": None,
    }
    if errors := study.uncertainty:
        figures["moment_interval_nm"] = plain(errors.moment_interval)
        figures["mw_interval"] = [moment_magnitude(end) for end in errors.moment_interval]
        figures["rupture_velocity_interval_km_s"] = plain(errors.velocity_interval, 1e3)
    if scan := study.scan:
        figures["velocity_scan"] = {
            "rupture_velocity_km_s": plain(scan.velocity, 1e3),
            "variance_reduction_percent": plain(scan.variance_reduction),
            "moment_nm": plain(scan.moment),
        }
    if inversion and inversion.trade_off:
        figures |= _of_trade_off(inversion.trade_off)
    if study.station_delays:
        figures["station_delays_s"] = _by_name(study.station_delays)
    if study.sampling:
        figures["sampling"] = _of_samples(study.sampling)
    if study.refinement:
        figures["refinement"] = _of_refinement(study.refinement)
    return figures | _of_appraisal(study)


def of_direction(vector: Floats) -> dict[str, float]:
    """Return the entries for the direction of rupture, from a vector north, east and down."""
    north, east, down = vector
    plunge = np.degrees(np.arctan2(down, np.hypot(north, east)))
    return {
        "rupture_azimuth_deg": float(np.degrees(np.arctan2(east, north)) % 360),
        "rupture_plunge_deg": float(plunge),
    }


def of_moments(moments: SecondMoments) -> dict[str, float]:
    """Return the entries for the extent, duration and directivity that second moments give."""
    return {
        "length_m": moments.length,
        "width_m": moments.width,
        "area_m2": moments.area,
        "duration_s": moments.duration,
        "centroid_velocity_km_s": moments.speed / 1e3,
        "directivity_ratio": moments.directivity,
    } | of_direction(moments.velocity)
