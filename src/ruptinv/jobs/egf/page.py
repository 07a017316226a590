"""The page of source time functions and second moments."""

from collections.abc import Iterator, Sequence
from typing import Any

from ruptinv.jobs.egf.page_figures import bounds_figure, durations_figure, functions_figure
from ruptinv.methods.egf.durations import Duration
from ruptinv.methods.egf.moments import MomentInversion
from ruptinv.report.number_formats import interval_note, strike_dip_rake
from ruptinv.report.page import Headline, Page, Picture, Section, Table
from ruptinv.report.style import house_style

# By the key of the summary: a name and a unit.
_HEADLINES = {
    "length_m": ("Length", " m"),
    "width_m": ("Width", " m"),
    "duration_s": ("Duration", " s"),
    "centroid_velocity_km_s": ("Centroid velocity", " km/s"),
    "directivity_ratio": ("Directivity ratio", ""),
    "stress_drop_mpa": ("Stress drop", " MPa"),
    "moment_ratio": ("Moment ratio", ""),
}
_FUNCTIONS_A_FIGURE = 36


@house_style()
def egf_page(
    title: str,
    settings: str,
    durations: Sequence[Duration],
    result: MomentInversion | None,
    entries: dict[str, Any],
    warnings: Sequence[str],
) -> Page:
    """Make the page of the durations, and of any second moments. `entries` are the summary's."""
    return Page(
        title=title,
        kind="Second moments",
        verdict="" if result else "Not an answer: no length, width or duration could be found.",
        warnings=warnings,
        headlines=list(_headlines(entries)),
        sections=list(_sections(durations, result, entries)),
        settings=settings,
    )


def _headlines(entries: dict[str, Any]) -> Iterator[Headline]:
    """Give those of the rupture's measures that were found, with their intervals."""
    intervals = entries.get("intervals", {})
    for key, (name, unit) in _HEADLINES.items():
        if entries.get(key) is not None:
            rounded = float(f"{entries[key]:.3g}")  # so that 1234 is 1230, and not 1.23e+03
            note = interval_note(intervals[key]) if key in intervals else ""
            yield Headline(name, f"{rounded:g}{unit}", note)


def _sections(
    durations: Sequence[Duration], result: MomentInversion | None, entries: dict[str, Any]
) -> Iterator[Section]:
    """Show the result and then its data. With no result, the rejected functions are drawn too."""
    used = [each for each in durations if not each.rejected]
    rejected = [each for each in durations if each.rejected]
    if result:
        yield Section("How far to trust it", entries["accuracy"])
    if used:
        picture = Picture(
            durations_figure(used, result),
            "Twice each function's standard deviation. They are shortest ahead of the rupture.",
        )
        yield Section("Apparent durations", _direction_text(result, entries), pictures=[picture])
    if result:
        yield _nodal_plane_section(result)
        picture = Picture(
            bounds_figure(result),
            "The ruptures of largest (orange) and smallest (black) area within each misfit. The "
            "smallest is a local minimum.",
        )
        yield Section("Bounds on the area", pictures=[picture])
    yield from _function_sections("Source time functions", used)
    if rejected:
        rows = [[each.station, each.phase, each.channels, each.rejected] for each in rejected]
        yield Section("Rejected", tables=[Table(["Station", "Phase", "Channels", "Reason"], rows)])
    if not result:
        yield from _function_sections("Rejected functions", rejected)


def _direction_text(result: MomentInversion | None, entries: dict[str, Any]) -> str:
    """Say which way the rupture runs, as far as that is known."""
    sentences = []
    if result:
        sentences.append(
            f"The centroid moves towards {entries['rupture_azimuth_deg']:.0f}°, and "
            f"{round(entries['rupture_plunge_deg'])}° downwards."
        )
        if not result.direction_resolved:
            sentences.append("But within its errors it may be at rest, as in a two-way rupture.")
    if one_way := entries.get("one_way_rupture"):
        speed = one_way["velocity_km_s"]
        sentences.append(f"One way over the given length, it runs at {speed:.2f} km/s.")
    return " ".join(sentences)


def _nodal_plane_section(result: MomentInversion) -> Section:
    """Tabulate the moments on the given plane and on the other, and say which fits better."""
    text = ""
    if result.preference is not None:
        text = f"The given one fits better in {100 * result.preference:.0f} % of the replicates."
    head = ["Plane", "Misfit (s²)", "Length (m)", "Width (m)", "Duration (s)", "Velocity (km/s)"]
    planes = {
        "Given": (result.moments, result.misfit),
        strike_dip_rake(result.other_plane): (result.other, result.other_misfit),
    }
    rows = []
    for name, (moments, misfit) in planes.items():
        values = [misfit, moments.length, moments.width, moments.duration, moments.speed / 1e3]
        rows.append([name, *(f"{value:.3g}" for value in values)])
    return Section("Nodal planes", text, tables=[Table(head, rows)])


def _function_sections(title: str, durations: Sequence[Duration]) -> Iterator[Section]:
    """Yield one section of functions and their fits, if any of the durations has them."""
    solved = [each for each in durations if each.deconvolution]
    solved.sort(key=lambda each: each.azimuth % 360)
    caption = (
        "By azimuth: the function; the mainshock (black) and its fit; and misfit against length, "
        "with the choice."
    )
    pictures = [
        Picture(functions_figure(solved[first : first + _FUNCTIONS_A_FIGURE]), caption)
        for first in range(0, len(solved), _FUNCTIONS_A_FIGURE)
    ]
    if pictures:
        yield Section(title, pictures=pictures)
