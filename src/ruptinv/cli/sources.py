"""The commands that study a small earthquake, and how a command runs its job."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from ruptinv.cli.console import one_message, print_table, print_warnings, progress_bars
from ruptinv.cli.options import Data, Figures, Output, ProjectFile, Threads, figure_kinds

app = typer.Typer()


def print_figures(
    folder: Path, summary: dict[str, Any], names: dict[str, str], more: dict[str, str]
) -> None:
    """`names` are labels by key. An example's truth stands beside each figure."""
    print_warnings(summary)
    if summary.get("synthetic"):
        print("Synthetic test: these are not real records.")
    lines = {}
    for key, name in names.items():
        if (value := summary.get(key)) is not None:
            lines[name] = f"{value:.4g}"
            if ends := summary.get("intervals", {}).get(key):
                lines[name] += "; 90 %: {:.3g} to {:.3g}".format(*ends)
            if key in summary.get("truth", ()):
                lines[name] += f"; true: {summary['truth'][key]:.4g}"
    print_table(lines | more | {"Report": str(folder / "report.html")})


def _verdict(summary: dict[str, Any]) -> dict[str, str]:
    """Return a line for a result that is flagged, and none for one that is not."""
    if not summary.get("flags"):
        return {}
    name = "NOT AN ANSWER" if summary["verdict"] == "failed" else "DOUBTFUL"
    return {name: f"see the warnings on: {', '.join(summary['flags'])}"}


def print_egf(folder: Path, summary: dict[str, Any]) -> None:
    names = {"length_m": "Length (m)", "width_m": "Width (m)", "duration_s": "Duration (s)"}
    names |= {"centroid_velocity_km_s": "Centroid (km/s)", "directivity_ratio": "Directivity ratio"}
    names |= {
        "rupture_azimuth_deg": "Towards (degrees)",
        "stress_drop_mpa": "Stress drop (MPa)",
        "durations_used": "Durations used",
    }
    more = {
        name: f"residual {site['residual']:.2f}: " + ("works" if site["usable"] else "FAILS")
        for name, site in summary.get("sites", {}).items()
    }
    if not summary.get("direction_resolved", True):
        azimuth = summary["rupture_azimuth_deg"]
        more[names["rupture_azimuth_deg"]] = f"{azimuth:.0f}, but the centroid may be at rest"
    if "accuracy" in summary:
        more["Accuracy"] = textwrap.fill(summary["accuracy"], 80).replace("\n", "\n" + 20 * " ")
    print_figures(folder, summary, names, more | _verdict(summary))


def print_rate(folder: Path, summary: dict[str, Any]) -> None:
    names = {"moment_nm": "Moment (N m)", "sustained_stress_drop_mpa": "Stress drop (MPa)"}
    more = {}
    unreached = "never"
    if summary.get("moment_is_lower_bound"):
        more[names["moment_nm"]] = f"at least {summary['moment_nm']:.4g}: only a lower bound"
        unreached = "not within the window"
    if summary["moment_nm"] is not None:
        for level, time in zip(summary["thresholds_mpa"], summary["nucleation_s"], strict=True):
            more[f"To reach {level:g} MPa"] = unreached if time is None else f"{time:.3f} s"
    if summary["stations_used"] > 1:
        more["Stations' moments"] = "{:.3g} to {:.3g} N m".format(*summary["moment_range_nm"])
    used = len(summary["traces_used"])
    more["Traces used"] = f"{used} of {used + len(summary['rejected'])}"
    print_figures(folder, summary, names, more | _verdict(summary))


def run_command(
    name: str,
    show: Callable[[Path, dict[str, Any]], None],
    path: Path,
    data: Path | None,
    output: Path | None,
    threads: int | None,
    figures: str,
    **options: Any,
) -> None:
    with one_message():
        from ruptinv.jobs.runner import run_job
        from ruptinv.project.load import Project

        project, kinds = Project(path, data, faultless=True), figure_kinds(figures)
        with progress_bars() as progress:
            outcome = run_job(name, project, output, threads, progress, kinds, **options)
        show(outcome.folder, outcome.summary)


def add_command(name: str, purpose: str, show: Callable[[Path, dict[str, Any]], None]) -> None:
    """One whose job computes and writes in one go."""

    def command(
        project: ProjectFile,
        data: Data = None,
        output: Output = None,
        threads: Threads = None,
        figures: Figures = "",
    ) -> None:
        run_command(name, show, project, data, output, threads, figures)

    where = f"Results go to PROJECT-{name}, beside the project file, unless --output names another."
    app.command(name, help=f"{purpose}\n\n{where}")(command)


add_command("egf", "Find source time functions and second moments, or site responses.", print_egf)
add_command("moment-rate", "Find the moment rate and nucleation from a near P wave.", print_rate)
