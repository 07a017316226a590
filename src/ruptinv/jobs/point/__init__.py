"""The command `point`."""

from ruptinv.jobs.command import Command, Example, OwnTable

COMMAND = Command(
    name="point",
    help=(
        "Find mechanism, moment and depth from a few stations.\n\n"
        "Results go to PROJECT-point, beside the project file, unless --output names another "
        "folder."
    ),
    job="ruptinv.jobs.point.job:PointJob",
    terminal="ruptinv.jobs.point.terminal:point_lines",
    tables=(OwnTable(name="point", schema="ruptinv.jobs.point.schema:Point"),),
    # Every key of [point] has a default, so a project with no other use needs no such table.
    implied_by=lambda project: not (project.faulted or project.command_tables),
    example=Example(name="sierra-madre", package="ruptinv.jobs.point.example"),
)
