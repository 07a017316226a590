"""Writing computed seismograms as SAC files."""

from dataclasses import replace
from pathlib import Path

from ruptinv.data.synthetics import Synthetics
from ruptinv.formats.records.writing import SAC_UNITS, write_sac
from ruptinv.project.load import Project
from ruptinv.source.fault import Hypocenter


def write_synthetics(
    folder: Path,
    project: Project,
    synthetics: Synthetics,
    location: str = "",
    hypocenter: Hypocenter | None = None,
) -> None:
    """Write a file a trace, with this location code and by default the project's hypocentre."""
    folder.mkdir(exist_ok=True)
    hypocenter = hypocenter or project.hypocenter
    for record in synthetics.records():
        write_sac(
            folder,
            replace(record, location=location),
            origin_time=project.settings.event.origin_time,
            unit=SAC_UNITS[synthetics.quantity],
            event=(hypocenter.latitude, hypocenter.longitude, hypocenter.depth),
        )
