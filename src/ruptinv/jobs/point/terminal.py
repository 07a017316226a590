"""What the terminal shows of a point source."""

from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import interval, tabulated

_PART_LABELS = {"isotropic": "Isotropic", "double_couple": "Double couple", "clvd": "CLVD"}


def point_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return the mechanism, moment, depth and fit. Any reason not to believe them comes first."""
    rows = {}
    if not summary["reliable"]:
        rows["NOT AN ANSWER"] = f"see the warnings on: {', '.join(summary['flags'])}"
    rows["Strike/dip/rake"] = _mechanism(summary)
    rows["Moment"] = f"{summary['moment_nm']:.3g} N m (Mw {summary['mw']:.2f})"
    rows["Moment"] += interval(summary["moment_interval_nm"])
    rows["Depth"] = f"{summary['depth_km']:g} km" + interval(summary["depth_interval_km"])
    rows["Variance reduction"] = f"{summary['variance_reduction_percent']:.1f} %"
    if summary["source_type"]:
        rows |= _source_type_rows(summary)
    if stress_drop := summary["stress_drop_mpa"]:
        duration = summary["duration_s"]
        rows["Duration"] = f"{duration:g} s, for a stress drop of {stress_drop:.2g} MPa"
    if summary.get("synthetic"):
        rows["From the truth"] = f"{summary['true_kagan_angle_deg']:.1f} degrees"
        rows["Project to edit"] = str(folder / "project.toml")
    return tabulated(rows)


def _mechanism(summary: dict[str, Any]) -> str:
    planes = [f"{strike:.0f}/{dip:.0f}/{rake:.0f}" for strike, dip, rake in summary["planes_deg"]]
    text = " or ".join(planes)
    shares = summary["decomposition_percent"]
    if shares["double_couple"] < max(map(abs, shares.values())):
        text += ", of a minor double couple"
    if summary["depth_interval_km"]:
        text += f"; 90 %: within {summary['kagan_angle_deg']:.0f} degrees"
    return text


def _source_type_rows(summary: dict[str, Any]) -> dict[str, str]:
    """Return the type and its parts. Of a type that is not resolved, the intervals come first."""
    verdict = summary["source_type"]
    if verdict["resolved"]:
        rows = {"Source type": f"mostly {' and '.join(verdict['allowed'])}"}
    else:
        rows = {"Source type": f"NOT RESOLVED: {' or '.join(verdict['allowed'])}"}
    for part, label in _PART_LABELS.items():
        if part == "isotropic" and summary["kind"] == "deviatoric":
            continue
        best = round(summary["decomposition_percent"][part])
        low, high = map(round, summary["decomposition_intervals_percent"][part])
        if verdict["resolved"]:
            rows[f"  {label}"] = f"{best} %; 90 %: {low} to {high}"
        else:
            rows[f"  {label}"] = f"90 %: {low} to {high} %; the best fit has {best} %"
    return rows
