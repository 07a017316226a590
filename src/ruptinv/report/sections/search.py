"""The sections on what a search has found, and on the weights that the evidence has chosen."""

from collections.abc import Iterator

from ruptinv.methods.slip.evidence.stage import EvidenceFit
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.methods.slip.study import Study
from ruptinv.report.figures import curves
from ruptinv.report.figures.fault_maps import slip_map
from ruptinv.report.page import Picture, Section, Table
from ruptinv.source.fault import Fault


def search_sections(study: Study) -> Iterator[Section]:
    """Show what was solved for beside the slip."""
    if searched := study.searched:
        if searched.solved:
            yield _geometry_section(study, searched)
        if searched.rival:
            yield _rival_section(study, searched)
        if searched.station_faults:
            yield _faults_section(searched)
    if study.evidence:
        yield _weights_section(study.evidence)


def _values(fault: Fault) -> dict[str, str]:
    start = fault.hypocenter
    segment = fault.segments[fault.start.segment]
    return {
        "Latitude": f"{start.latitude:.3f}°",
        "Longitude": f"{start.longitude:.3f}°",
        "Depth": f"{start.depth / 1e3:.1f} km",
        "Strike": f"{round(segment.strike)}°",
        "Dip": f"{round(segment.dip)}°",
        "Rake": f"{round(segment.rake)}°",
        "Size": f"{segment.length / 1e3:.3g} by {segment.width / 1e3:.3g} km",
    }


def _geometry_section(study: Study, searched: Searched) -> Section:
    intervals = study.uncertainty.intervals if study.uncertainty else {}

    def interval(name: str, unit: float, words: str, digits: int) -> str:
        if name not in intervals:
            return ""
        low, high = (round(end / unit, digits) + 0.0 for end in intervals[name])
        return f"{low:.{digits}f} to {high:.{digits}f}{words}"

    ranges = {
        "Latitude": interval("hypocenter_north", 1e3, " km north", 1),
        "Longitude": interval("hypocenter_east", 1e3, " km east", 1),
        "Depth": interval("hypocenter_depth", 1e3, " km", 1),
        "Strike": interval("strike", 1, "°", 0),
        "Dip": interval("dip", 1, "°", 0),
        "Rake": interval("rake", 1, "°", 0),
    }
    given = _values(searched.given)
    rows = [
        [name, given[name], found, ranges.get(name, "")]
        for name, found in _values(study.source.fault).items()
    ]
    if "onset" in searched.solved:
        rows.append(
            ["Rupture starts", "", f"{searched.onset:+.1f} s", interval("onset", 1, " s", 1)]
        )
    text = "The hypocentre and its segment, as they were given and as the search has found them."
    if searched.time_zero:
        text += (
            f" Rupture starts {-searched.time_zero:.2g} s before the origin time that was given, "
            "so all other times on this page count from that start."
        )
    if searched.lead and searched.other_plane:
        other = _values(searched.other_plane.fault)
        text += (
            f" The other nodal plane ended at {other['Strike']}/{other['Dip']}/{other['Rake']}. It "
            f"trails by {searched.lead.size:.0f} ± {searched.lead.error:.0f} in twice the "
            f"logarithm of the evidence, so it is {'not ' if searched.rival else ''}ruled out."
        )
    return Section(
        "Geometry and timing", text, tables=[Table(["", "Given", "Found", "90 %"], rows)]
    )


def _rival_section(study: Study, searched: Searched) -> Section:
    rival = searched.rival
    assert rival
    text = (
        "The data do not rule out this plane, on which the earthquake has Mw "
        f"{rival.magnitude:.2f} and a peak slip of {rival.slip.max():.2g} m. The intervals on this "
        "page are for the first."
    )
    figure = slip_map(rival, max(rival.slip.max(), study.source.slip.max()))
    caption = "Slip on the other nodal plane. Contours count seconds from the start of rupture."
    return Section("The other plane", text, pictures=[Picture(figure, caption)])


def _faults_section(searched: Searched) -> Section:
    rows = [
        [fault.station.name, fault.cause, "mended" if fault.can_be_mended else "set aside"]
        for fault in searched.station_faults
    ]
    text = "Each station was compared with what the others predict for it."
    table = Table(["Station", "Likely cause", "What was done"], rows, align_left=True)
    return Section("Faulty stations", text, tables=[table])


def _weights_section(chosen: EvidenceFit) -> Section:
    text = (
        f"The evidence has chosen a prior of {chosen.deviation:.2g} m at most for each window's "
        f"slip, correlated over {chosen.length / 1e3:.2g} km. The data decide "
        f"{chosen.resolved:.0f} unknowns, and {chosen.explained:.0f} % of their weighted power is "
        "explained."
    )
    if chosen.predicted is None:
        return Section("Weights", text)
    text += f" Of a station that is left out, {chosen.predicted:.0f} % is predicted."
    figure = curves.bars(chosen.station_weights, "Share (%)")
    caption = "Each station's share in the unknowns that the records decide."
    return Section("Weights", text, pictures=[Picture(figure, caption)])
