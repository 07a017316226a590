"""The numbers of a result: the entries of summary.json, and the CSV tables."""

from pathlib import Path
from typing import Any

from ruptinv.finite.inversion import Inversion
from ruptinv.finite.observations import Fit
from ruptinv.finite.source import SlipModel
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.table import write_table


def source_figures(source: SlipModel) -> dict[str, Any]:
    return {
        "moment_nm": source.moment,
        "mw": source.magnitude,
        "segment_moment_nm": source.segment_moment.tolist(),
        "window_moment_nm": source.window_moment.tolist(),
        "peak_slip_m": float(source.slip.max()),
        "rupture_velocity_km_s": round(source.rupture.velocity / 1e3, 12),
    }


def fit_figures(fit: Fit) -> dict[str, Any]:
    return {
        "variance_reduction_percent": {"waveforms": fit.variance_reduction},
        "warnings": list(fit.warnings),
        "traces": [
            {
                "name": t.name,
                "group": t.group + 1,
                "variance_reduction_percent": t.variance_reduction,
            }
            for t in fit.traces
        ],
        "rejected": [{"name": v.name, "reason": v.reason} for v in fit.verdicts if not v.used],
    }


def inversion_figures(result: Inversion) -> dict[str, Any]:
    scan, figures = result.scan, dict[str, Any](smoothing=result.smoothing)
    figures["velocity_scan"] = {
        "rupture_velocity_km_s": (scan.velocity / 1e3).round(12).tolist(),
        "variance_reduction_percent": scan.variance_reduction.tolist(),
        "moment_nm": scan.moment.tolist(),
    }
    if trade_off := result.trade_off:
        figures["smoothing_scan"] = {
            "smoothing": trade_off.smoothing.tolist(),
            "fitted_percent": trade_off.fitted.tolist(),
            "predicted_percent": trade_off.predicted.tolist(),
        }
    return figures


def write_slip(path: Path, source: SlipModel) -> None:
    timing = {"rupture_time_s": source.rupture_time, "rise_time_s": source.rise_time}
    columns = {
        "slip_m": source.slip,
        "slip_std_m": None,
        "rake_deg": source.rake,
        **timing,
    }
    write_subfaults(path, source.fault, columns)


def write_source(folder: Path, source: SlipModel) -> None:
    """slip.csv, windows.csv and moment_rate.csv."""
    write_slip(folder / "slip.csv", source)
    write_subfaults(
        folder / "windows.csv",
        source.fault,
        {
            "slip_m": source.slip,
            "rake_deg": source.rake,
            "rupture_time_s": source.rupture_time,
            "centroid_rupture_time_s": source.centroid_rupture_time,
            **{f"window_{i}_m": slip for i, slip in enumerate(source.window_slip.T, 1)},
        },
    )
    time, rate = source.moment_rate()
    write_table(folder / "moment_rate.csv", {"time_s": time, "moment_rate_nm_s": rate})


def write_fit(folder: Path, fit: Fit) -> None:
    """waveforms.csv: a row a sample of each trace."""
    traces = fit.traces
    write_table(
        folder / "waveforms.csv",
        {
            "group": (t.group + 1 for t in traces for _ in t.time),
            "trace": (t.name for t in traces for _ in t.time),
            "time_s": (x for t in traces for x in t.time.round(9).tolist()),
            "observed_si": (x for t in traces for x in t.observed.tolist()),
            "predicted_si": (x for t in traces for x in t.predicted.tolist()),
        },
    )
