"""The command `point`, and what it prints."""

from pathlib import Path
from typing import Any

import typer

from ruptinv.cli.console import one_message, print_table, print_warnings, progress_bars
from ruptinv.cli.options import Data, Figures, Output, ProjectFile, Threads, figure_kinds

app = typer.Typer()


def _source_type_lines(summary: dict[str, Any]) -> dict[str, str]:
    """Of a type that is not resolved, the intervals come first."""
    verdict = summary["source_type"]
    if verdict["resolved"]:
        lines = {"Source type": f"mostly {' and '.join(verdict['allowed'])}"}
    else:
        lines = {"Source type": f"NOT RESOLVED: {' or '.join(verdict['allowed'])}"}
    labels = {"isotropic": "Isotropic", "double_couple": "Double couple", "clvd": "CLVD"}
    if summary["kind"] == "deviatoric":
        del labels["isotropic"]
    for part, label in labels.items():
        best = round(summary["decomposition_percent"][part])
        low, high = map(round, summary["decomposition_intervals_percent"][part])
        if verdict["resolved"]:
            lines[f"  {label}"] = f"{best} %; 90 %: {low} to {high}"
        else:
            lines[f"  {label}"] = f"90 %: {low} to {high} %; the best fit has {best} %"
    return lines


def print_point(folder: Path, summary: dict[str, Any]) -> None:
    print_warnings(summary)
    lines = (
        {}
        if summary["reliable"]
        else {"NOT AN ANSWER": f"see the warnings on: {', '.join(summary['flags'])}"}
    )
    lines |= {
        "Strike/dip/rake": " or ".join(
            "{:.0f}/{:.0f}/{:.0f}".format(*p) for p in summary["planes_deg"]
        ),
        "Moment": f"{summary['moment_nm']:.3g} N m (Mw {summary['mw']:.2f})",
        "Depth": f"{summary['depth_km']:g} km",
        "Variance reduction": f"{summary['variance_reduction_percent']:.1f} %",
    }
    shares = summary["decomposition_percent"]
    if shares["double_couple"] < max(map(abs, shares.values())):
        lines["Strike/dip/rake"] += ", of a minor double couple"
    if summary["moment_interval_nm"]:
        lines["Moment"] += "; 90 %: {:.3g} to {:.3g}".format(*summary["moment_interval_nm"])
    if summary["depth_interval_km"]:
        lines["Strike/dip/rake"] += f"; 90 %: within {summary['kagan_angle_deg']:.0f} degrees"
        lines["Depth"] += "; 90 %: {:.3g} to {:.3g}".format(*summary["depth_interval_km"])
    if summary["source_type"]:
        lines |= _source_type_lines(summary)
    if summary["stress_drop_mpa"]:
        lines["Duration"] = (
            f"{summary['duration_s']:g} s, for a stress drop of {summary['stress_drop_mpa']:.2g} "
            f"MPa"
        )
    if summary.get("synthetic"):
        print("Synthetic test: these are not real records.")
        lines["From the truth"] = f"{summary['true_kagan_angle_deg']:.1f} degrees"
        lines["Project to edit"] = str(folder / "project.toml")
    print_table(lines | {"Report": str(folder / "report.html")})


@app.command()
def point(
    project: ProjectFile,
    data: Data = None,
    output: Output = None,
    threads: Threads = None,
    figures: Figures = "",
) -> None:
    """Find mechanism, moment and depth from a few stations.

    Results go to PROJECT-point, beside the project file, unless --output names another folder.
    """
    with one_message():
        from ruptinv.jobs.point.job import run_point
        from ruptinv.project.load import Project

        with progress_bars() as progress:
            outcome = run_point(
                Project(project, data, faultless=True),
                output,
                threads,
                progress,
                figure_kinds(figures),
            )
        print_point(outcome.folder, outcome.summary)
