"""The tables and the summary of the command `egf`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.mechanism import fault_axes
from ruptinv.formats.table import write_table
from ruptinv.jobs.outputs import summary
from ruptinv.methods.egf.durations import Duration
from ruptinv.methods.egf.moments import MomentInversion
from ruptinv.project.schema.egf import Egf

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
    if (percent := 100 * np.expm1(result.shortening * misfit)) >= 0.5:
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
    slip = np.cos(np.radians(table.rake_deg)) * along - np.sin(np.radians(table.rake_deg)) * down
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
            {"station": d.station, "phase": d.phase, "channels": d.channels, "reason": d.rejected}
            for d in durations
            if d.rejected
        ],
    }


def write_egf_tables(
    folder: Path, durations: Sequence[Duration], result: MomentInversion | None
) -> None:
    """Write durations.csv, and source_time_functions.csv if any function was found."""
    used = np.array([not each.rejected for each in durations], dtype=bool)
    predicted = np.full(len(durations), np.nan)
    weights = np.full(len(durations), np.nan)
    if result:
        predicted[used] = result.predicted
        weights[used] = result.weights
    write_table(
        folder / "durations.csv",
        {
            "station": [d.station for d in durations],
            "phase": [d.phase for d in durations],
            "channels": [d.channels for d in durations],
            "used": used.astype(int).tolist(),
            "azimuth_deg": [d.azimuth for d in durations],
            "takeoff_deg": [d.takeoff for d in durations],
            "speed_km_s": [d.speed / 1e3 for d in durations],
            "duration_s": [d.duration for d in durations],
            "predicted_s": predicted,
            "misfit": [d.misfit for d in durations],
            "moment_ratio": [getattr(d.deconvolution, "moment_ratio", np.nan) for d in durations],
            "reason": [d.rejected for d in durations],
            "weight": weights,
            # Other programs' tables have a column "misfit" too, so only this name is read back.
            "waveform_misfit": [d.misfit for d in durations],
            "travel_time_s": [d.travel_time for d in durations],
            "band_top_hz": [d.max_frequency for d in durations],
        },
    )
    samples = [
        (d.station, d.phase, d.channels, time, rate)
        for d in durations
        if d.deconvolution
        for time, rate in zip(d.deconvolution.time.round(9), d.deconvolution.rate, strict=True)
    ]
    if samples:
        names = "station", "phase", "channels", "time_s", "rate_per_s"
        write_table(
            folder / "source_time_functions.csv",
            dict(zip(names, zip(*samples, strict=True), strict=True)),
        )
