"""What the terminal shows of a slip model, from `invert` or from `forward`."""

from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import interval, tabulated

_MOST_LISTED = 12  # segments whose moments and speeds fit on a line
_SMOOTHING_RULES = {
    "auto": "cross-validation",
    "abic": "ABIC",
    "lcurve": "the L-curve",
    "surface": "the surface slip",
}
_VELOCITY_BASES = {
    "common": " on the segments with none of their own",
    "mean": ", the mean over the fault",
    "fitted": ", from the given rupture times",
}


def slip_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return the size of the source, how it was found, and how well it fits."""
    rows = (
        _source_rows(summary) | _search_rows(summary) | _method_rows(summary) | _fit_rows(summary)
    )
    if summary.get("synthetic"):
        rows["True moment"] = f"{summary['true_moment_nm']:.3g} N m"
        rows["Slip correlation"] = f"{summary['slip_correlation']:.2f} (true against recovered)"
        rows["Project to edit"] = str(folder / "project.toml")
    return [*_verdict_lines(summary), *tabulated(rows)]


def _verdict_lines(summary: dict[str, Any]) -> list[str]:
    if "verdict" not in summary:
        return []
    word = summary["verdict"]
    lines = tabulated({"Verdict": word if word == "reliable" else f"{word.upper()}, because"})
    return lines + [f"  - {reason['text']}" for reason in summary["verdict_reasons"]]


def _search_rows(summary: dict[str, Any]) -> dict[str, str]:
    found = summary.get("search")
    if not found:
        return {}

    def angles(plane: dict[str, float]) -> str:
        return "/".join(str(round(plane[f"{name}_deg"])) for name in ("strike", "dip", "rake"))

    plane = found["plane"]
    rows = {}
    if "strike" in found["solved"]:
        rows["Plane"] = f"{angles(plane)}, {plane['length_km']:.3g} by {plane['width_km']:.3g} km"
    elif "rake" in found["solved"]:
        rows["Rake"] = f"{plane['rake_deg']:.0f} degrees" + interval(
            summary.get("intervals", {}).get("rake_deg")
        )
    if other := found.get("other_plane"):
        outcome = "ruled out" if other["ruled_out"] else "NOT ruled out"
        rows["Other plane"] = (
            f"{angles(other)} is {outcome}: it trails "
            f"by {other['lead']:.0f} +/- {other['lead_error']:.0f}"
        )
    if "rake" in found["solved"]:
        rows["Hypocentre"] = _place(found["hypocenter"])
    if "onset" in found["solved"]:
        rows["Rupture starts"] = f"{found['onset_s']:+.1f} s from the origin time that was given"
    return rows


def _of_rougher_draws(summary: dict[str, Any], key: str) -> str:
    """The interval of a figure that the smoothness of the estimate lowers."""
    ends = summary.get("intervals", {}).get(key)
    is_under = ends and summary[key] < 0.999 * ends[0]
    return interval(ends) + (" (the estimate is smoother than the draws)" if is_under else "")


def _place(place: dict[str, float]) -> str:
    return f"{place['latitude']:.3f}, {place['longitude']:.3f}, {place['depth_km']:.1f} km deep"


def _source_rows(summary: dict[str, Any]) -> dict[str, str]:
    moment = summary["moment_nm"]
    intervals = summary.get("intervals", {})
    rows = {"Moment": f"{moment:.3g} N m (Mw {summary['mw']:.2f})"}
    rows["Moment"] += interval(summary.get("moment_interval_nm"))
    if 1 < len(summary["segment_moment_nm"]) <= _MOST_LISTED:
        shares = [f"{100 * part / moment:.0f}" for part in summary["segment_moment_nm"]]
        rows["By segment"] = f"{' / '.join(shares)} %"
    rows["Peak slip"] = f"{summary['peak_slip_m']:.3g} m" + _of_rougher_draws(
        summary, "peak_slip_m"
    )
    if intervals:
        rows["Centroid"] = _place(summary["centroid"]) + interval(
            intervals.get("centroid_depth_km")
        )
    if "duration_s" in intervals and "second_moments" in summary:
        duration = summary["second_moments"]["duration_s"]
        rows["Duration (2 sigma)"] = f"{duration:.3g} s" + interval(intervals["duration_s"])

    basis = _VELOCITY_BASES.get(summary.get("rupture_velocity_basis", ""), "")
    if velocity := summary["rupture_velocity_km_s"]:
        text = f"{velocity:.4g} km/s{basis}"
        if summary.get("refinement"):
            text += ", at the start"
        rows["Rupture velocity"] = text + interval(summary.get("rupture_velocity_interval_km_s"))
    rows["Stress drop"] = f"{summary['stress_drop_mpa']:.2g} MPa" + _of_rougher_draws(
        summary, "stress_drop_mpa"
    )
    if basis and "sampling" not in summary:
        speeds = summary["segment_velocity_km_s"]
        if 1 < len(speeds) <= _MOST_LISTED:
            rows["Segment speeds"] = _listed_speeds(speeds)
    return rows


def _method_rows(summary: dict[str, Any]) -> dict[str, str]:
    rows = {}
    if refined := summary.get("refinement"):
        rows["Segment speeds"] = _listed_speeds(refined["segment_velocity_km_s"])
        before = refined["start_variance_reduction_percent"]
        rows["Iterations"] = f"{refined['iterations']}, from a variance reduction of {before:.1f} %"
    if sampled := summary.get("sampling"):
        rows["Section speeds"] = _listed_speeds(sampled["section_velocity_km_s"])
        rows["R-hat"] = f"{max(sampled['r_hat'].values()):.3f} at worst"
    if "smoothing_scan" in summary:
        rule = _SMOOTHING_RULES[summary["smoothing_rule"]]
        rows["Smoothing"] = f"{summary['smoothing']:.2g}, by {rule}"
    if (chosen := summary.get("evidence")) and chosen["predicted_percent"] is not None:
        rows["Left-out stations"] = (
            f"{chosen['predicted_percent']:.0f} % of their weighted power is predicted"
        )
    if summary.get("converged") is False:
        rows["Converged"] = "NO: see the warnings"
    return rows


def _fit_rows(summary: dict[str, Any]) -> dict[str, str]:
    rows = {}
    if "traces" in summary:
        rows["Variance reduction"] = (
            f"{summary['variance_reduction_percent']['waveforms']:.1f} % "
            f"({len(summary['traces'])} traces used, {len(summary['rejected'])} not)"
        )
    for name, fit in summary.get("geodesy", {}).items():
        count = f"{fit['values']} values, " if "values" in fit else ""
        rows[f"Fit to {name}"] = (
            f"{fit['variance_reduction_percent']:.1f} % ({count}weight {fit['weight']:.2g})"
        )
    return rows


def _listed_speeds(speeds: list[float | None]) -> str:
    return " / ".join(f"{speed:.2f}" if speed else "none" for speed in speeds) + " km/s"
