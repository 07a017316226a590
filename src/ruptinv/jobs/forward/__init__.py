"""The command `forward`."""

from ruptinv.jobs.command import Command

COMMAND = Command(
    name="forward",
    help=(
        "Compute seismograms from a given slip.\n\n"
        "Results go to PROJECT-synthetics, beside the project file, unless --output names another "
        "folder."
    ),
    job="ruptinv.jobs.forward.job:ForwardJob",
    terminal="ruptinv.jobs.invert.terminal:slip_lines",
    implied_by=lambda project: project.predicts,
    folder_suffix="synthetics",
    needs_fault=True,
)
