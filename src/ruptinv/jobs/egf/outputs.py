"""The tables and the summary of the command `egf`."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.mechanism import fault_axes
from ruptinv.formats.table import write_table
from ruptinv.jobs.egf.schema import Egf
from ruptinv.jobs.outputs import summary
from ruptinv.methods.egf.durations import Duration
from ruptinv.methods.egf.moments import MomentInversion

_LEAST_MENTIONED = 0.5  # per cent, of a correction to the durations
# The key in the summary of each quantity of the second moments.
_KEYS = {
    "length": "length_m",
    "width": "width_m",
    "duration": "duration_s",
    "area": "area_m2",
    "speed": "centroid_velocity_km_s",
    "directivity": "directivity_ratio",
}


def _accuracy(used: Sequence[Duration], result: MomentInversion) -> str:
    """Say what was corrected, and which errors the intervals leave out."""
    misfits = [each.misfit for each in used if np.isfinite(each.misfit)]
    if not misfits:
        return (
            "The durations are taken as given, with equal weights. The intervals hold only their "
            "scatter, and no bias of their measurement, wrong plane or wrong model."
        )
    misfit = float(np.median(misfits))
    text = "Poor fits count for less"
    percent = 100 * np.expm1(result.shortening * misfit)
    if percent >= _LEAST_MENTIONED:
        text += f", and come out short: at that misfit they are lengthened by {percent:.0f} %"
    return (
        f"The median misfit is {misfit:.2f}. {text}. The intervals allow for errors that grow with "
        "the misfit, but not for a wrong plane, a wrong model or a small event unlike the "
        "mainshock. If the rupture is shallow for its size and lies under slow layers, its length "
        "may be up to a quarter too short and its width far too small, even beyond the intervals."
    )


def _stress_drops(table: Egf, result: MomentInversion) -> tuple[float | None, list[float] | None]:
    """Return the stress drop and its 90 % interval in MPa, as far as they are known."""
    if not (table.moment_nm and result.width_resolved):
        return None, None
    along, down, _ = fault_axes(table.strike_deg, table.dip_deg)
    rake = np.radians(table.rake_deg)
    slip = np.cos(rake) * along - np.sin(rake) * down
    best = result.moments.stress_drop(table.moment_nm, slip)
    if best is None or not result.replicates:
        return summary.plain(best, 1e6), None
    # A replicate with no width has a stress drop larger than any other's.
    drawn = [each.stress_drop(table.moment_nm, slip) or np.nan for each in result.replicates]
    low, high = np.quantile(np.nan_to_num(drawn, nan=np.nanmax(drawn)), [0.05, 0.95])
    return summary.plain(best, 1e6), summary.plain([min(low, best), max(high, best)], 1e6)


def _of_inversion(table: Egf, used: Sequence[Duration], result: MomentInversion) -> dict[str, Any]:
    intervals = {
        _KEYS[name]: summary.plain(ends, 1e3 if name == "speed" else 1)
        for name, ends in result.intervals.items()
    }
    stress_drop, stress_interval = _stress_drops(table, result)
    if stress_interval:
        intervals["stress_drop_mpa"] = stress_interval
    other_plane = {"angles_deg": result.other_plane, "misfit_s2": result.other_misfit}
    return summary.of_moments(result.moments) | {
        "stress_drop_mpa": stress_drop,
        "intervals": intervals,
        "direction_resolved": result.direction_resolved,
        "accuracy": _accuracy(used, result),
        "misfit_s2": result.misfit,
        "plane_preference": result.preference,
        "other_plane": other_plane | summary.of_moments(result.other),
        "area_bounds": {
            "misfit_s2": summary.plain(result.allowed),
            "largest_m2": [each.area for each in result.largest],
            "smallest_m2": [each.area for each in result.smallest],
        },
    }


def egf_entries(
    table: Egf, durations: Sequence[Duration], result: MomentInversion | None
) -> dict[str, Any]:
    """Return the entries of the summary. With no `result`, the dimensions are null."""
    used = [each for each in durations if not each.rejected]
    entries: dict[str, Any] = dict.fromkeys(
        [*_KEYS.values(), "rupture_azimuth_deg", "rupture_plunge_deg", "stress_drop_mpa"]
    )
    if result:
        entries |= _of_inversion(table, used, result)
    ratios = [each.deconvolution.moment_ratio for each in used if each.deconvolution]
    return entries | {
        "moment_ratio": float(np.median(ratios)) if ratios else None,
        "durations_used": len(used),
        "rejected": [
            {
                "station": each.station,
                "phase": each.phase,
                "channels": each.channels,
                "reason": each.rejected,
            }
            for each in durations
            if each.rejected
        ],
    }


def write_egf_tables(
    folder: Path, durations: Sequence[Duration], result: MomentInversion | None
) -> None:
    """Write durations.csv, and source_time_functions.csv if any function was found."""
    _write_durations(folder / "durations.csv", durations, result)
    _write_functions(folder / "source_time_functions.csv", durations)


def _write_durations(
    path: Path, durations: Sequence[Duration], result: MomentInversion | None
) -> None:
    used = np.array([not each.rejected for each in durations], dtype=bool)
    predicted = np.full(len(durations), np.nan)
    weights = np.full(len(durations), np.nan)
    if result:
        predicted[used] = result.predicted
        weights[used] = result.weights
    moment_ratios = [
        each.deconvolution.moment_ratio if each.deconvolution else np.nan for each in durations
    ]
    columns = {
        "station": [each.station for each in durations],
        "phase": [each.phase for each in durations],
        "channels": [each.channels for each in durations],
        "used": used.astype(int).tolist(),
        "azimuth_deg": [each.azimuth for each in durations],
        "takeoff_deg": [each.takeoff for each in durations],
        "speed_km_s": [each.speed / 1e3 for each in durations],
        "duration_s": [each.duration for each in durations],
        "predicted_s": predicted,
        "misfit": [each.misfit for each in durations],
        "moment_ratio": moment_ratios,
        "reason": [each.rejected for each in durations],
        "weight": weights,
        # Other programs' tables have a column "misfit" too, so only this name is read back.
        "waveform_misfit": [each.misfit for each in durations],
        "travel_time_s": [each.travel_time for each in durations],
        "band_top_hz": [each.max_frequency for each in durations],
    }
    write_table(path, columns)


def _write_functions(path: Path, durations: Sequence[Duration]) -> None:
    """Write a row for each sample of each source time function, if there is any."""
    columns: dict[str, list[Any]] = defaultdict(list)
    for each in durations:
        if function := each.deconvolution:
            samples = len(function.rate)
            columns["station"] += [each.station] * samples
            columns["phase"] += [each.phase] * samples
            columns["channels"] += [each.channels] * samples
            columns["time_s"].extend(function.time.round(9))
            columns["rate_per_s"].extend(function.rate)
    if columns:
        write_table(path, columns)
