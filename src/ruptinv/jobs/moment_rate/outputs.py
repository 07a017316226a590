"""The tables and the summary of the command `moment-rate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptinv.formats.table import write_table
from ruptinv.jobs.job import Entries
from ruptinv.jobs.outputs.summary import plain
from ruptinv.methods.egf.moment_rate import MomentRate, RateFit
from ruptinv.methods.egf.network import NetworkRate

# The columns of moment_rate.csv, and the member of a fit's growth that each holds.
_CURVES = {
    "time_s": "time",
    "moment_rate_nm_s": "rate",
    "acceleration_nm_s2": "acceleration",
    "jerk_nm_s3": "jerk",
    "stress_drop_pa": "stress_drop",
}


def chosen_fit(result: MomentRate, positive: bool) -> RateFit:
    """Return the fit that is held positive, or else the free one."""
    return result.positive if positive else result.free


def of_network(network: NetworkRate, thresholds_mpa: list[float]) -> Entries:
    """Return the entries of the summary that the traces give together."""
    moments = network.station_moments.values()
    return {
        "verdict": network.verdict,
        "flags": network.flags,
        "moment_nm": network.moment,
        "moment_is_lower_bound": "outlasts" in network.flags,
        "moment_range_nm": [min(moments), max(moments)] if moments else None,
        "peak_stress_drop_mpa": plain(network.peak_stress_drop, 1e6),
        "sustained_stress_drop_mpa": plain(network.sustained_stress_drop, 1e6),
        "thresholds_mpa": thresholds_mpa,
        "nucleation_s": [network.nucleation(1e6 * level) for level in thresholds_mpa],
        "stations_used": len(moments),
        "traces_used": [each.name for each in network.used],
    }


def of_trace(result: MomentRate, network: NetworkRate, thresholds_mpa: list[float]) -> Entries:
    """Return the entry of the summary for one trace that could be fitted."""
    fit = chosen_fit(result, network.positive)
    reason = network.rejected.get(result.name, "")
    return {
        "used": not reason,
        "reason": reason,
        "moment_nm": fit.moment,
        "moment_is_lower_bound": result.outlasts,
        "peak_stress_drop_mpa": fit.growth.peak_stress_drop / 1e6,
        "sustained_stress_drop_mpa": fit.growth.sustained_stress_drop / 1e6,
        "nucleation_s": [fit.growth.nucleation(1e6 * level) for level in thresholds_mpa],
        "variance_reduction_percent": {
            "positive": result.positive.variance_reduction,
            "free": result.free.variance_reduction,
        },
        "view_factor": result.view,
        "radiation": result.radiation,
    }


def write_curves(path: Path, results: Sequence[MomentRate], network: NetworkRate) -> None:
    """Write a row for each time of each trace, with the other fit's rate beside the chosen one."""
    chosen = [chosen_fit(each, network.positive).growth for each in results]
    others = [chosen_fit(each, not network.positive).growth for each in results]
    names = [each.name for each in results for _ in each.free.growth.time]
    columns: dict[str, Any] = {"trace": names}
    for column, member in _CURVES.items():
        columns[column] = np.concatenate([getattr(growth, member) for growth in chosen])
    columns["other_moment_rate_nm_s"] = np.concatenate([growth.rate for growth in others])
    columns["used"] = [int(name not in network.rejected) for name in names]
    columns["reason"] = [network.rejected.get(name, "") for name in names]
    write_table(path, columns)


def write_trace_table(path: Path, traces: dict[str, Entries], unusable: dict[str, str]) -> None:
    """Write one row a trace, with empty figures for those that could not be fitted."""
    rows = list(traces.values())
    rows += [{"used": False, "reason": reason} for reason in unusable.values()]
    columns: dict[str, Any] = {"trace": [*traces, *unusable]}
    columns["used"] = [int(row["used"]) for row in rows]
    for key in ("moment_nm", "peak_stress_drop_mpa", "sustained_stress_drop_mpa", "radiation"):
        columns[key] = [row.get(key, np.nan) for row in rows]
    columns["variance_reduction_percent"] = [
        row.get("variance_reduction_percent", {}).get("positive", np.nan) for row in rows
    ]
    columns["reason"] = [row["reason"] for row in rows]
    columns["moment_is_lower_bound"] = [int(row.get("moment_is_lower_bound", 0)) for row in rows]
    write_table(path, columns)
