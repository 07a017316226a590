"""The command `invert`."""

from typing import TYPE_CHECKING

from ruptinv.jobs.command import Command, Example

if TYPE_CHECKING:
    from ruptinv.project.load import Project


def _is_implied(project: "Project") -> bool:
    """Return whether a project's fault is there to be inverted, not only for another command."""
    if project.predicts:
        return project.inverts
    has_data = bool(project.settings.waveforms) or project.has_geodesy
    return project.faulted and (has_data or not project.command_tables)


COMMAND = Command(
    name="invert",
    help=(
        "Find the slip that fits the records and offsets.\n\n"
        "Results go to PROJECT-results, beside the project file, unless --output names another "
        "folder."
    ),
    job="ruptinv.jobs.invert.job:InvertJob",
    terminal="ruptinv.jobs.invert.terminal:slip_lines",
    implied_by=_is_implied,
    folder_suffix="results",
    needs_fault=True,
    example=Example(name="landers", package="ruptinv.jobs.invert.example"),
)
